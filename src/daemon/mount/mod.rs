//! Getting the nodes into the file system: mounting, their names, and the hand-over under systemd.

mod device;
pub mod fuse;
pub mod handover;
mod owner;
mod paths;
mod point;
mod store;
mod strays;

pub use handover::{RESTART_STATUS, Step};
pub use owner::Credentials;
pub use paths::{Lock, Paths};
pub use point::{DISPLAY_FILE, PRINTER_FILE, TTY_LINK};
pub use store::{Inheritance, Stored};
