//! The files in `/dev` of the CUSE devices, which the kernel and udev have a hand in too.

use std::fs;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

use nix::sys::stat::{Mode, SFlag, major, makedev, minor, mknod};

/// The number of the CUSE device with this name.
pub fn find(name: &str) -> Option<u64> {
    let number = fs::read_to_string(format!("/sys/class/cuse/{name}/dev")).ok()?;
    let (major, minor) = number.trim().split_once(':')?;
    Some(makedev(major.parse().ok()?, minor.parse().ok()?))
}

pub fn is_at(path: &Path, device: u64) -> bool {
    fs::symlink_metadata(path)
        .is_ok_and(|about| about.file_type().is_char_device() && about.rdev() == device)
}

/// False where there is no sysfs to ask.
pub fn is_gone(device: u64) -> bool {
    let devices = Path::new("/sys/dev/char");
    devices.exists() && !devices.join(number(device)).exists()
}

fn number(device: u64) -> String {
    format!("{}:{}", major(device), minor(device))
}

pub fn place(path: &Path, device: u64) -> io::Result<()> {
    // udev sets a new node's owner too, and the last to do so wins.
    if Path::new("/run/udev/control").exists() {
        wait_for(|| fs::metadata(format!("/run/udev/data/c{}", number(device))).ok());
    }
    // The kernel makes no node, and reports nothing, where a stray file is in the way.
    if !is_at(path, device) {
        fs::remove_file(path).ok();
        mknod(path, SFlag::S_IFCHR, Mode::empty(), device)?;
    }
    Ok(())
}

/// Tries for two seconds.
pub fn wait_for<T>(attempt: impl Fn() -> Option<T>) -> Option<T> {
    for _ in 0..200 {
        if let Some(found) = attempt() {
            return Some(found);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    None
}
