//! Wakes the driver when a missing port may have appeared, so that it need not poll.

use std::fs;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::devices::SUBSYSTEMS;
use super::spec::PortSpec;

pub struct Watch {
    udev: Option<udev::MonitorSocket>,
    /// For systems with no udev, and for links that other programs make.
    directory: Option<Inotify>,
}

impl Watch {
    /// None where no event can tell.
    pub fn new(spec: &PortSpec) -> Option<Self> {
        let path = match spec {
            PortSpec::Path(path) => std::path::absolute(path).unwrap_or_default(),
            PortSpec::Usb { .. } | PortSpec::Auto => Path::new("/dev/tty").into(),
            PortSpec::Tcp(_) => return None,
        };
        let udev = || {
            let monitor = udev::MonitorBuilder::new()?;
            SUBSYSTEMS
                .into_iter()
                .try_fold(monitor, |monitor, name| monitor.match_subsystem(name))?
                .listen()
        };
        let directory = || {
            let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok()?;
            let events = AddWatchFlags::IN_CREATE
                | AddWatchFlags::IN_MOVED_TO
                | AddWatchFlags::IN_DELETE_SELF;
            path.ancestors()
                .skip(1)
                .find_map(|ancestor| inotify.add_watch(ancestor, events).ok())?;
            if !matches!(spec, PortSpec::Path(_)) {
                for bus in fs::read_dir("/dev/bus/usb").into_iter().flatten().flatten() {
                    inotify.add_watch(&bus.path(), events).ok();
                }
            }
            Some(inotify)
        };
        Some(Self {
            udev: path.starts_with("/dev").then(udev).and_then(Result::ok),
            directory: directory(),
        })
    }

    /// Whether it is sure to notice. A dangling link comes to life with no event.
    pub fn is_enough_for(&self, spec: &PortSpec) -> bool {
        self.directory.is_some() && !matches!(spec, PortSpec::Path(path) if path.is_symlink())
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        // SAFETY: the monitor owns its socket, and lives as long as `self`.
        let udev =
            self.udev.iter().map(|monitor| unsafe { BorrowedFd::borrow_raw(monitor.as_raw_fd()) });
        udev.chain(self.directory.iter().map(AsFd::as_fd))
    }
}
