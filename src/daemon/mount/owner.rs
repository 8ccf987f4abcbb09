//! Gives the nodes to their group. Under systemd this runs as root, on behalf of an unprivileged
//! driver that may have been compromised.
//!
//! The driver serves the control directory, so it chooses both the group that the directory reports
//! and the target of the link `.tty`. Neither is trusted. The file is opened first and checked
//! through its descriptor, so the driver cannot swap it between the check and the change.

use std::fs::{self, File, Metadata, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, chown};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use nix::libc::O_PATH;
use nix::sys::statfs::{DEVPTS_SUPER_MAGIC, fstatfs};

use crate::daemon::process::field;

const MODE: u32 = 0o660;

/// The user and the groups of the driver's process, as the kernel reports them.
pub struct Credentials {
    uid: u32,
    groups: Vec<u32>,
}

impl Credentials {
    /// `process` is the name of a directory in `/proc`: a process id, or `self`.
    pub fn of(process: &str) -> Result<Self> {
        let numbers = |key: &str| -> Vec<u32> {
            let value = field(process, key).unwrap_or_default();
            value.split_whitespace().filter_map(|number| number.parse().ok()).collect()
        };
        // The second of the four ids is the effective one.
        let uid = *numbers("Uid")
            .get(1)
            .with_context(|| format!("cannot read /proc/{process}/status"))?;
        Ok(Self { uid, groups: [numbers("Gid"), numbers("Groups")].concat() })
    }

    /// Lets the group `gid` use the pty that `link` leads to, which must be the driver's own.
    pub fn share_pty(&self, link: &Path, gid: u32) -> Result<()> {
        self.share(link, gid, |file, metadata| {
            let is_on_devpts =
                fstatfs(file).is_ok_and(|mount| mount.filesystem_type() == DEVPTS_SUPER_MAGIC);
            is_on_devpts && metadata.uid() == self.uid
        })
    }

    /// Lets the group `gid` use the node at `path`, which must have the number `device`.
    pub fn share_device(&self, path: &Path, device: u64, gid: u32) -> Result<()> {
        self.share(path, gid, |_, metadata| metadata.rdev() == device)
    }

    fn share(
        &self,
        path: &Path,
        gid: u32,
        is_own: impl Fn(&File, &Metadata) -> bool,
    ) -> Result<()> {
        ensure!(
            self.uid == 0 || self.groups.contains(&gid),
            "the driver's user is not in group {gid}; add it, with SupplementaryGroups= in the unit"
        );
        // With `O_PATH` the device's own driver is not called, so a wrong file comes to no harm.
        let file = File::options().read(true).custom_flags(O_PATH).open(path)?;
        let metadata = file.metadata()?;
        // A pty that has outlasted a restart is shared already, and may be an earlier dynamic
        // user's.
        if metadata.gid() == gid && metadata.mode() & 0o7777 == MODE {
            return Ok(());
        }
        ensure!(
            metadata.file_type().is_char_device() && is_own(&file, &metadata),
            "{} is not the driver's own device",
            path.display()
        );
        // `fchmod` refuses an `O_PATH` descriptor, but its link in `/proc` names the same inode.
        let opened = format!("/proc/self/fd/{}", file.as_raw_fd());
        chown(&opened, None, Some(gid))?;
        Ok(fs::set_permissions(&opened, Permissions::from_mode(MODE))?)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use nix::unistd::{Gid, Uid, ttyname};

    use super::*;

    /// Tries to share `target` through a link. Returns the outcome and the target's mode after it.
    fn share(driver: &Credentials, target: &Path, gid: u32) -> (Result<(), String>, u32) {
        let directory = tempfile::tempdir().unwrap();
        let link = directory.path().join(".tty");
        symlink(target, &link).unwrap();
        fs::set_permissions(target, Permissions::from_mode(0o600)).unwrap();
        let outcome = driver.share_pty(&link, gid).map_err(|error| error.to_string());
        (outcome, fs::metadata(target).unwrap().mode() & 0o777)
    }

    #[test]
    fn only_the_drivers_own_pty_is_shared_and_only_with_one_of_its_groups() {
        let (uid, gid) = (Uid::effective().as_raw(), Gid::effective().as_raw());
        let pty = nix::pty::openpty(None, None).unwrap();
        let slave = ttyname(&pty.slave).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        let own = Credentials::of("self").unwrap();
        let stranger = Credentials { uid: uid + 1, groups: vec![gid] };
        assert_eq!(share(&own, &slave, gid), (Ok(()), 0o660));
        for (driver, target, gid, why) in [
            (&own, file.path(), gid, "not the driver's own"),
            (&stranger, &slave, gid, "not the driver's own"),
            (&stranger, &slave, gid + 1, "not in group"),
        ] {
            let (outcome, mode) = share(driver, target, gid);
            assert!(outcome.unwrap_err().contains(why));
            assert_eq!(mode, 0o600);
        }
    }
}
