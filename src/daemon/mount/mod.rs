//! Puts the nodes into the file system: `fuse` mounts the control directory, `paths` creates and
//! removes the names in `/dev`, and `owner` gives the nodes to their group.

pub mod fuse;
mod owner;
mod paths;

pub use fuse::{
    DISPLAY_FILE, JOB_CHECK_FILE, JOB_FILE, PRINTER_FILE, SERIAL_LINK, STATUS_FILE, TTY_LINK,
};
pub use owner::Credentials;
pub use paths::{Paths, StartLock};
