//! Getting the nodes into the file system: mounting, their names, and the hand-over under systemd.

pub mod fuse;
pub mod handover;
mod paths;
mod strays;

pub use handover::Step;
pub use paths::{DISPLAY_FILE, Lock, PRINTER_FILE, Paths, TTY_LINK};
