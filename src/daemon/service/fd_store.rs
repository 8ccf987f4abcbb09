//! systemd's file descriptor store, which keeps descriptors open from one process to the next.
//!
//! It is emptied when the unit stops or fails, but not when it restarts.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use sd_notify::NotifyState;

use crate::daemon::sys::take_passed_descriptors;
use crate::protocol::names::keywords;

keywords! {
    /// The next version finds its descriptors by these names, so they must not change.
    pub enum StoredFd {
        /// The `/dev/fuse` channel of the mount, which the root step `prepare` makes anew for each
        /// start.
        Fuse = "fuse",
        /// The `/dev/cuse` channels that `prepare` opens for each start, in case a device must be
        /// created.
        Cuse = "cuse",
        /// The state file.
        Memory = "memory",
        /// A CUSE device exists while its channel is open, and new calls then wait in the kernel.
        Display = "display",
        DisplayJournal = "display-ledger",
        Printer = "printer",
        PrinterJournal = "printer-ledger",
        Serial = "serial",
        SerialJournal = "serial-journal",
        /// With both ends of the pty, programs keep their settings and unread bytes. With its two
        /// inotify watches, no open or close is missed.
        TtyMaster = "tty-master",
        TtySlave = "tty-slave",
        TtyWakeup = "tty-bell",
        TtyHistory = "tty-ledger",
    }
}

impl StoredFd {
    pub const FOR_ONE_START: [Self; 2] = [Self::Fuse, Self::Cuse];

    /// Puts `descriptor` in the store under this name. systemd ignores one that it already holds.
    pub fn keep(self, descriptor: impl AsFd) -> io::Result<()> {
        // Without `FDPOLL=0`, systemd drops a descriptor as soon as it polls as hung up.
        let unwatched = NotifyState::Custom("FDPOLL=0");
        let state = [NotifyState::FdStore, NotifyState::FdName(self.name()), unwatched];
        sd_notify::notify_with_fds(&state, &[descriptor.as_fd()])
    }

    pub fn forget(self) {
        forget(self.name());
    }

    /// Empties the store. Once this process has closed its copies too, programs that hold a node
    /// open get an error.
    pub fn forget_all() {
        Self::names().for_each(forget);
    }
}

fn forget(name: &str) {
    sd_notify::notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]).ok();
}

/// The descriptors that systemd passed to this process, by name. [`Self::take`] removes each one.
pub struct PassedFds(Vec<(String, File)>);

impl PassedFds {
    /// Collects the passed descriptors. Returns `None` if there is no `/dev/fuse` channel among
    /// them, which means that the root step `prepare` has not run.
    pub fn receive() -> Option<Self> {
        let passed = take_passed_descriptors().ok()?.into_iter();
        let passed = Self(passed.map(|(name, descriptor)| (name, descriptor.into())).collect());
        if !passed.0.iter().any(|(name, _)| name == StoredFd::Fuse.name()) {
            return None;
        }
        // These are removed from the store so that this process has the only copy. The kernel then
        // aborts the mount's requests if the driver dies.
        StoredFd::FOR_ONE_START.into_iter().for_each(StoredFd::forget);
        Some(passed)
    }

    pub fn take(&mut self, stored: StoredFd) -> Option<File> {
        let index = self.0.iter().position(|(name, _)| name == stored.name())?;
        Some(self.0.remove(index).1)
    }

    /// Closes the descriptors of earlier processes that have not been taken, and removes them from
    /// the store. Programs that wait on those devices then get an error instead of hanging.
    pub fn drop_old_nodes(&mut self) {
        let is_for_this_start =
            |name: &str| StoredFd::FOR_ONE_START.iter().any(|new| new.name() == name);
        for (name, _) in self.0.extract_if(.., |(name, _)| !is_for_this_start(name)) {
            forget(&name);
        }
    }
}
