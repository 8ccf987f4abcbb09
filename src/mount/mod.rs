//! Getting the nodes into the file system: mounting, their names, and the hand-over under systemd.

pub mod fuse;
pub mod handover;
mod paths;
mod point;
mod strays;

pub use handover::Step;
pub use paths::{Lock, Paths};
pub use point::{DISPLAY_FILE, PRINTER_FILE, TTY_LINK};
