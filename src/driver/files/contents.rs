//! What the display node and the controls read as.

use crate::driver::call::Node;
use crate::driver::controls::{CONTROLS, Control, Form};
use crate::driver::parts::Parts;
use crate::driver::status;

pub fn of_node(node: Node, handles: usize, parts: &mut Parts) -> String {
    parts.compose();
    match node {
        Node::Display => parts.compositor.text(),
        Node::Control(index) if CONTROLS[index].form == Form::Status => {
            status::text(parts, handles)
        }
        Node::Control(index) => of_writable(&CONTROLS[index], parts),
        Node::Available(index) => {
            let values = CONTROLS[index].available.map(|list| list(parts.settings()));
            values.unwrap_or_default().join(" ") + "\n"
        }
        Node::Printer | Node::Tty => String::new(),
    }
}

/// Writing the result to the control gives it the value that it has now.
pub fn of_writable(control: &Control, parts: &mut Parts) -> String {
    let value = match control.form {
        Form::Row(row) => parts.compositor.row_text(row, parts.clocks.now),
        Form::Notice => parts.compositor.notice().unwrap_or_default(),
        Form::Word | Form::Lines | Form::Status => (control.get)(parts.settings()),
    };
    value + "\n"
}
