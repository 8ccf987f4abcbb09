//! What writers send: text, and the commands of legacy programs with their virtual display.

mod animation;
mod canvas;
mod dialect;
mod display;
mod encoding;
mod parser;
mod program;
mod text;
mod typist;

pub use dialect::Dialect;
pub use display::VirtualDisplay;
pub use encoding::decode_file;
pub use program::{Effects, GUESS_WINDOW, Printed, Program, holds_display_command};
pub use text::{TextDecoder, page_of};
pub use typist::Typist;
