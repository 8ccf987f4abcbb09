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

/// The exit status of a driver that exits in order to be restarted: `EX_TEMPFAIL`. The unit file
/// has the same number.
pub const RESTART_STATUS: u8 = 75;

/// The unit restarts after 50 ms, which suits a crash. An error may persist, so the `remove` step
/// sleeps this long to slow the retries.
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// Why the driver is gone.
#[derive(Debug, PartialEq)]
enum Ending {
    /// It crashed or is being restarted, and the next one takes over its nodes.
    Replaced,
    /// It exited with an error that may not recur.
    Failed,
    /// systemd could not start it. The crash counter then never rises, so the stored nodes must be
    /// dropped here, or their callers would wait for ever.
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
            // Statuses from 200 up are systemd's own, and mean that it could not execute the
            // driver.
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
            // If the driver never ran, these are still in the store, and calls on its mount would
            // hang.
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
        // The names stay in any case. Without them, a write by root would create a plain file.
        Ending::Replaced => paths.unmount(),
        Ending::Failed | Ending::NeverRan | Ending::Final => {
            paths.leave_placeholders(ending == Ending::Failed)
        }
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
