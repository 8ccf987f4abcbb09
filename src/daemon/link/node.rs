//! Opens the device node of a USB display or printer.

use std::fs::File;
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use nix::libc;

use super::error::{Busy, Missing, OpenError};

pub const NO_LINE: &str = "this USB device has no serial line that the computer sets";
pub const NEEDS_RULE: &str =
    "join the group dialout and, for an id of your own, add a udev rule as 70-vfdd.rules shows";

/// It never blocks, and is locked against a second driver. `remedy` says how to get permission.
pub fn open(path: &Path, remedy: &'static str) -> Result<File, OpenError> {
    let opened = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path);
    let file = opened.map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => Missing::Path(path.into()).into(),
        ErrorKind::ResourceBusy => Busy(path.into()).into(),
        ErrorKind::PermissionDenied => OpenError::Denied { path: path.into(), remedy },
        _ => OpenError::Failed { path: path.into(), cause },
    })?;
    // SAFETY: the descriptor is open, and flock touches no memory.
    match unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } {
        0 => Ok(file),
        _ => Err(Busy(path.into()).into()),
    }
}
