//! The privileged steps around a driver that runs with no privileges, as under systemd.
//!
//! `prepare` mounts, and leaves the descriptors with the service manager, which hands them to the
//! driver. None of the steps reads the config, so a broken one never leaves a stale mount.

use std::fs::File;
use std::os::fd::{AsFd, FromRawFd, OwnedFd};

use anyhow::{Context, Result, ensure};
use nix::sched::{CloneFlags, setns};
use sd_notify::NotifyState;

use super::{Paths, fuse};
use crate::names::keywords;

keywords! {
    pub enum Step {
        Prepare = "prepare",
        Publish = "publish",
        Remove = "remove",
    }
}

pub struct Descriptors {
    pub fuse: OwnedFd,
    pub cuse: Vec<File>,
}

impl Step {
    pub fn run(self, paths: &Paths) -> Result<()> {
        // Even a privileged command of a sandboxed unit has a mount namespace of its own.
        let namespace = File::open("/proc/1/ns/mnt").context("this step needs root")?;
        setns(namespace, CloneFlags::CLONE_NEWNS).context("this step needs root")?;
        if self != Self::Publish {
            // A driver that never ran has left them there, and calls on its mount would hang.
            ["fuse", "cuse"].into_iter().for_each(forget);
        }
        match self {
            Self::Prepare => prepare(paths),
            Self::Publish => paths.publish(),
            // A mount that is still served is another driver's.
            Self::Remove if fuse::state(&paths.controls()) == fuse::State::Served => Ok(()),
            Self::Remove => paths.remove(),
        }
    }
}

fn prepare(paths: &Paths) -> Result<()> {
    ensure!(
        std::env::var_os("NOTIFY_SOCKET").is_some(),
        "this step is for a systemd unit; run `vfdd serve` instead"
    );
    let _lock = paths.claim()?;
    let aside = paths.clear()?;
    let fuse = fuse::mount_for_another(&paths.controls())?;
    aside.keep();
    let store = |name, files: &[File]| {
        let state =
            [NotifyState::FdStore, NotifyState::FdName(name), NotifyState::Custom("FDPOLL=0")];
        let descriptors: Vec<_> = files.iter().map(AsFd::as_fd).collect();
        sd_notify::notify_with_fds(&state, &descriptors).context("cannot reach the service manager")
    };
    store("fuse", &[fuse])?;
    open_cuse_channels(paths, true).into_iter().try_for_each(|channel| store("cuse", &[channel]))
}

/// A channel for the display and one for the printer, or none where there can be no devices.
pub fn open_cuse_channels(paths: &Paths, is_root: bool) -> Vec<File> {
    if !is_root || !paths.is_in_dev() {
        return Vec::new();
    }
    let open = || File::options().read(true).write(true).open("/dev/cuse").ok();
    [open(), open()].into_iter().collect::<Option<_>>().unwrap_or_default()
}

fn forget(name: &str) {
    sd_notify::notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]).ok();
}

/// The descriptors that `prepare` left, if it has run.
pub fn receive() -> Option<Descriptors> {
    let (mut fuse, mut cuse) = (None, Vec::new());
    for (number, name) in sd_notify::listen_fds_with_names().ok()? {
        // SAFETY: the service manager passed this descriptor to this process, which asks only once.
        let descriptor = unsafe { OwnedFd::from_raw_fd(number) };
        match name.as_str() {
            "fuse" => fuse = Some(descriptor),
            "cuse" => cuse.push(descriptor.into()),
            _ => continue,
        }
        // With the only copy here, the kernel sees when the driver dies.
        forget(&name);
    }
    Some(Descriptors { fuse: fuse?, cuse })
}
