//! The directory under the mount.
//!
//! A sandbox that does not follow mounts sees it bare once the driver has restarted, and root's
//! `echo` would make plain files there, with no error. So each name is taken by a link to nowhere.

use std::fs;
use std::io;
use std::os::unix::fs::symlink;
use std::path::Path;

use crate::driver::CONTROLS;

pub const DISPLAY_FILE: &str = ".display";
pub const PRINTER_FILE: &str = ".printer";
/// A link to the pty. It dies with the mount, so it never leads to someone else's terminal.
pub const TTY_LINK: &str = ".tty";

/// In a directory that is not there, or a write would create it.
const NOWHERE: &str = "vfdd-is-not-mounted/here";

pub fn create(directory: &Path) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    let controls = CONTROLS.iter().map(|control| control.name);
    for name in [DISPLAY_FILE, PRINTER_FILE, TTY_LINK].into_iter().chain(controls) {
        // A mount point of the user's making may be read-only, which guards it as well.
        symlink(NOWHERE, directory.join(name)).ok();
    }
    Ok(())
}

/// Leaves it where it holds anything else.
pub fn remove(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if fs::read_link(entry.path()).is_ok_and(|target| target == Path::new(NOWHERE)) {
            fs::remove_file(entry.path()).ok();
        }
    }
    fs::remove_dir(directory).ok();
}
