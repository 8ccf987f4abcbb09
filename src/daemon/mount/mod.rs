//! Getting the nodes into the file system: mounting, their names, and the hand-over under systemd.

pub mod fuse;
pub mod handover;
mod owner;
mod paths;
mod store;

pub use fuse::{DISPLAY_FILE, PRINTER_FILE, TTY_LINK};
pub use handover::{RESTART_STATUS, RootStep};
pub use owner::Credentials;
pub use paths::{Paths, StartLock};
pub use store::{Inheritance, Stored};
