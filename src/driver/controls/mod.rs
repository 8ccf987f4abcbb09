//! What the user has chosen, and the table of the controls that choose it.

mod change;
mod choices;
mod control;
mod hardware;
mod settings;
mod table;

pub use change::Change;
pub use choices::Controls;
pub use control::{Choice, Control, Form, Refusal};
pub use hardware::Hardware;
pub use settings::{Input, Settings};
pub use table::CONTROLS;
