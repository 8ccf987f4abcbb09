//! The privileged steps around a driver that runs with no privileges, as under systemd.
//!
//! `prepare` mounts, and leaves the descriptors with the service manager, which hands them to the
//! driver. None of the steps reads the config, so a broken one never leaves a stale mount.

use std::env;
use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nix::sched::{CloneFlags, setns};

use super::fd_store::StoredFd;
use crate::daemon::mount::{Credentials, Paths, fuse};
use crate::protocol::names::keywords;

keywords! {
    pub enum RootStep {
        Prepare = "prepare",
        Publish = "publish",
        Remove = "remove",
    }
}

/// The exit status of a driver that has made way for the next: `EX_TEMPFAIL`. The unit names it.
pub const RESTART_STATUS: u8 = 75;

/// The unit restarts at once, which is right after a crash. After an error the cause may last.
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// Why the driver is gone.
#[derive(Debug, PartialEq)]
enum Ending {
    /// It crashed or is being restarted, and the next one takes over its nodes.
    Replaced,
    /// An error that the next one may not have.
    Failed,
    /// No driver ran, so none can tell that the callers have waited long enough.
    NeverRan,
    /// It was stopped, or its config is wrong.
    Final,
}

impl Ending {
    /// From the service manager's `$EXIT_STATUS`: a number, or the name of a signal.
    fn new(status: Option<&str>) -> Self {
        match status.map(str::parse) {
            _ if status == Some("TERM") => Self::Final,
            Some(Ok(0 | 2)) => Self::Final,
            Some(Ok(RESTART_STATUS) | Err(_)) => Self::Replaced,
            // From 200 on, the service manager says why it could not run the driver.
            Some(Ok(200..)) | None => Self::NeverRan,
            Some(Ok(_)) => Self::Failed,
        }
    }
}

impl RootStep {
    pub fn run(self, paths: &Paths) -> Result<()> {
        // Even a privileged command of a sandboxed unit has a mount namespace of its own.
        let namespace = File::open("/proc/1/ns/mnt").context("this step needs root")?;
        setns(namespace, CloneFlags::CLONE_NEWNS).context("this step needs root")?;
        if self != Self::Publish {
            // A driver that never ran has left them there, and calls on its mount would hang.
            StoredFd::FOR_ONE_START.into_iter().for_each(StoredFd::forget);
        }
        match self {
            Self::Prepare => prepare(paths),
            Self::Publish => {
                let driver = env::var("MAINPID").context("this step is for a systemd unit")?;
                paths.publish(&Credentials::of(&driver)?)
            }
            Self::Remove => remove(paths, Ending::new(env::var("EXIT_STATUS").ok().as_deref())),
        }
    }
}

fn remove(paths: &Paths, ending: Ending) -> Result<()> {
    if matches!(ending, Ending::NeverRan | Ending::Final) {
        StoredFd::forget_all();
    }
    let removed = match ending {
        // A mount that is still served is another driver's.
        _ if fuse::state(&paths.controls()) == fuse::MountState::Served => Ok(()),
        // With no link in its place, root's next write to a node would make a plain file.
        Ending::Replaced => paths.unmount(),
        Ending::Failed | Ending::NeverRan | Ending::Final => paths.remove(),
    };
    if matches!(ending, Ending::Failed | Ending::NeverRan) {
        std::thread::sleep(PAUSE_AFTER_ERROR);
    }
    removed
}

fn prepare(paths: &Paths) -> Result<()> {
    ensure!(
        env::var_os("NOTIFY_SOCKET").is_some(),
        "this step is for a systemd unit; run `vfdd serve` instead"
    );
    let (_lock, aside) = paths.take_over()?;
    let fuse = fuse::mount_for_another(&paths.controls())?;
    aside.keep();
    StoredFd::Fuse.keep(fuse).context("cannot reach the service manager")?;
    for channel in paths.open_cuse_channels() {
        StoredFd::Cuse.keep(channel).context("cannot reach the service manager")?;
    }
    Ok(())
}
