//! Getting the nodes into the file system: mounting, their names, and the hand-over under systemd.

pub mod fuse;
mod owner;
mod paths;

pub use fuse::{DISPLAY_FILE, JOB_CHECK_FILE, PRINTER_FILE, SERIAL_LINK, TTY_LINK};
pub use owner::Credentials;
pub use paths::{Paths, StartLock};
