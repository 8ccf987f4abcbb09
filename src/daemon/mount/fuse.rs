//! Mounting and unmounting the control directory.
//!
//! The directory under the mount is filled with dangling links. A sandbox that does not follow
//! mounts sees that directory once the driver has restarted, and without the links an `echo` by
//! root would silently create plain files there.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};
use fuser::{Config, Filesystem, MountOption, Session, SessionACL};
use nix::errno::Errno;
use nix::mount::{MntFlags, MsFlags, umount2};
use nix::sys::statfs::{FUSE_SUPER_MAGIC, statfs};
use nix::unistd::Uid;

use crate::driver::CONTROLS;

#[derive(PartialEq)]
pub enum MountState {
    Unmounted,
    Served,
    /// Its driver has died.
    Stale,
}

pub fn state(directory: &Path) -> MountState {
    let is_fuse =
        |path: &Path| statfs(path).map(|about| about.filesystem_type() == FUSE_SUPER_MAGIC);
    let device = |path: &Path| nix::sys::stat::stat(path).map(|about| about.st_dev);
    match is_fuse(directory) {
        Err(Errno::ENOTCONN | Errno::ECONNABORTED) => MountState::Stale,
        // Another user's mount may be closed even to root.
        Err(Errno::EACCES) => MountState::Served,
        Ok(true) if device(directory) != device(directory.parent().unwrap_or(directory)) => {
            MountState::Served
        }
        _ => MountState::Unmounted,
    }
}

fn open_fuse() -> Result<File> {
    File::options().read(true).write(true).open("/dev/fuse").map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("no permission to use FUSE; run as root, or let this user open /dev/fuse")
        }
        _ => anyhow!(
            "FUSE is not available (/dev/fuse: {error}); install fuse3 and run `modprobe fuse`"
        ),
    })
}

fn create_directory(directory: &Path) -> Result<()> {
    create(directory).with_context(|| {
        format!(
            "cannot create {}; run as root, or give --dev a directory of your own",
            directory.display()
        )
    })
}

/// Mounts as this user. `is_shared` says that other users are meant to get in.
pub fn mount<F: Filesystem>(files: F, directory: &Path, is_shared: bool) -> Result<Session<F>> {
    open_fuse()?;
    create_directory(directory)?;
    let mut config = Config::default();
    config.mount_options = vec![
        MountOption::FSName("vfdd".into()),
        MountOption::Subtype("vfdd".into()),
        MountOption::DefaultPermissions,
    ];
    config.acl =
        if is_shared || Uid::effective().is_root() { SessionACL::All } else { SessionACL::Owner };
    Session::new(files, directory, &config).map_err(|error| {
        // fuser's message spells out the whole system call before the reason, and only the reason
        // is kept.
        let cause = error.to_string().rsplit("): ").next().unwrap_or_default().to_string();
        let remedy = match error.kind() {
            // Root falls back on `fusermount3` only after the kernel has refused it the mount.
            _ if Uid::effective().is_root() && error.kind() == ErrorKind::NotFound
                || cause.contains("not permitted") =>
            {
                "mounting needs CAP_SYS_ADMIN, which a container or a sandbox may withhold"
            }
            ErrorKind::NotFound => "install fuse3",
            _ if cause.contains("user_allow_other") => {
                "add that line to /etc/fuse.conf, or leave out --group"
            }
            _ => "run `modprobe fuse`, and install fuse3 unless you are root",
        };
        anyhow!(
            "cannot mount {}: {}; {remedy}",
            directory.display(),
            cause.trim().replace('\n', " ")
        )
    })
}

/// Mounts as root, for another process to [`adopt`].
pub fn mount_for_another(directory: &Path) -> Result<File> {
    let channel = open_fuse()?;
    create_directory(directory)?;
    let options = format!(
        "fd={},rootmode=40000,user_id=0,group_id=0,allow_other,default_permissions",
        channel.as_raw_fd()
    );
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    nix::mount::mount(Some("vfdd"), directory, Some("fuse.vfdd"), flags, Some(options.as_str()))
        .with_context(|| format!("cannot mount {}", directory.display()))?;
    Ok(channel)
}

pub fn adopt<F: Filesystem>(files: F, channel: OwnedFd) -> Result<Session<F>> {
    Session::from_fd(files, channel, SessionACL::All, Config::default())
        .context("cannot serve the mount that was handed over")
}

/// Detaches at once, even while a client holds a file open.
pub fn unmount(directory: &Path) -> Result<()> {
    match umount2(directory, MntFlags::MNT_DETACH | MntFlags::UMOUNT_NOFOLLOW) {
        Err(Errno::EPERM) => {
            let helper =
                |name| Command::new(name).arg("-uz").arg(directory).stderr(Stdio::null()).status();
            if !["fusermount3", "fusermount"]
                .into_iter()
                .any(|name| helper(name).is_ok_and(|status| status.success()))
            {
                bail!("cannot unmount {0}; as root, run `umount -l {0}`", directory.display());
            }
            Ok(())
        }
        other => other.with_context(|| format!("cannot unmount {}", directory.display())),
    }
}

pub const DISPLAY_FILE: &str = ".display";
pub const PRINTER_FILE: &str = ".printer";
pub const STATUS_FILE: &str = ".status";
pub const JOB_FILE: &str = ".job";
pub const JOB_CHECK_FILE: &str = ".job-check";
/// A link to the pty. It dies with the mount, so it never leads to someone else's terminal.
pub const TTY_LINK: &str = ".tty";
/// The same link, which stands in for the serial node where there is no CUSE.
pub const SERIAL_LINK: &str = ".serial";

/// The target of the dangling links. Its directory does not exist, or a write through a link would
/// create the file.
const NOWHERE: &str = "vfdd-is-not-mounted/here";

pub fn create(directory: &Path) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    let controls = CONTROLS.iter().map(|control| control.name);
    for name in [DISPLAY_FILE, PRINTER_FILE, TTY_LINK, SERIAL_LINK].into_iter().chain(controls) {
        // Errors are ignored: a mount point that the user made may be read-only, and then no file
        // can be created there anyway.
        symlink(NOWHERE, directory.join(name)).ok();
    }
    Ok(())
}

/// Removes the dangling links, and then the directory unless it holds anything else.
pub fn remove(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if fs::read_link(entry.path()).is_ok_and(|target| target == Path::new(NOWHERE)) {
            fs::remove_file(entry.path()).ok();
        }
    }
    fs::remove_dir(directory).ok();
}
