//! The commands of legacy programs, and the virtual display that obeys them.

mod animation;
mod canvas;
mod characters;
mod commands;
mod dialect;
mod display;
mod parser;
mod program;
mod reading;
mod running;
mod saved;
mod storage;
mod switches;
mod typist;

pub use canvas::Canvas;
pub use dialect::Dialect;
pub use display::{Aspect, VirtualDisplay};
pub use program::{Effects, GUESS_WINDOW, Printed, Program, holds_display_command};
pub use saved::{Misfit, SavedDisplay};
pub use switches::DialectCharset;
pub use typist::Typist;
