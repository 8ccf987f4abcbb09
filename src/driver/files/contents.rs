//! What the display node and the controls read as.

use crate::driver::call::Node;
use crate::driver::controls::{CONTROLS, Control, Form};
use crate::driver::parts::Parts;
use crate::driver::status;

pub fn of_node(node: Node, handles: usize, parts: &mut Parts) -> String {
    parts.compose();
    match node {
        Node::Display | Node::Text => parts.compositor.text(),
        Node::Control(index) if CONTROLS[index].form == Form::Status => {
            status::text(parts, handles)
        }
        Node::Control(index) if CONTROLS[index].form == Form::Trace => parts.line.trace.text(),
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
        Form::Word | Form::Lines | Form::Status | Form::Trace => (control.get)(parts.settings()),
    };
    value + "\n"
}

/// The part of a node's text whose change wakes a poller, for the nodes that have one.
pub fn watched(node: Node, parts: &Parts) -> Option<String> {
    match node {
        Node::Display | Node::Text => Some(parts.compositor.text()),
        Node::Control(index) if CONTROLS[index].form == Form::Status => Some(status::state(parts)),
        Node::Control(_) | Node::Available(_) | Node::Printer | Node::Tty => None,
    }
}
