//! The commands of legacy programs, and the virtual display that obeys them.

mod animation;
mod canvas;
mod dialect;
mod display;
mod parser;
mod program;
mod typist;

pub use dialect::Dialect;
pub use display::VirtualDisplay;
pub use program::{Effects, GUESS_WINDOW, Printed, Program, holds_display_command};
pub use typist::Typist;
