//! Counts the programs that have a pty open.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};

/// inotify merges an event into an unread one just like it, so two opens may count as one. But with
/// the directory watched too, each of the pty's events has one of the directory's before it, and
/// none is merged. That would wake the driver for every other terminal, so `ledger` is only read
/// when `bell`, which watches the pty alone, rings.
pub struct Clients {
    bell: Inotify,
    ledger: Inotify,
    pty: WatchDescriptor,
    pub count: u32,
}

impl Clients {
    /// Goes on with a predecessor's `watches`, which hold what has happened since, or makes its own.
    pub fn watch(pty: &Path, watches: Option<[OwnedFd; 2]>) -> io::Result<Self> {
        let events = AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE;
        let new = || Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC);
        let [bell, ledger] = match watches {
            // SAFETY: they are what `Self::watches` gave, and so inotify instances.
            Some(watches) => watches.map(|watch| unsafe { Inotify::from_owned_fd(watch) }),
            None => [new()?, new()?],
        };
        bell.add_watch(pty, events)?;
        ledger.add_watch(pty.parent().unwrap_or(pty), events)?;
        Ok(Self { pty: ledger.add_watch(pty, events)?, bell, ledger, count: 0 })
    }

    pub fn watches(&self) -> [BorrowedFd<'_>; 2] {
        [self.bell.as_fd(), self.ledger.as_fd()]
    }

    /// Catches up with opens and closes. Gives the lowest count after a close, if there was one.
    pub fn update(&mut self) -> Option<u32> {
        let unread = |inotify: &Inotify| {
            std::iter::from_fn(|| inotify.read_events().ok()).flatten().collect::<Vec<_>>()
        };
        let (rung, mut events) = (unread(&self.bell), unread(&self.ledger));
        // Other terminals have filled the ledger, so the merged events are all that there is.
        if events.iter().any(|event| event.mask.contains(AddWatchFlags::IN_Q_OVERFLOW)) {
            events = rung;
        } else {
            events.retain(|event| event.wd == self.pty);
        }
        let mut lowest: Option<u32> = None;
        for event in events {
            if event.mask.contains(AddWatchFlags::IN_OPEN) {
                self.count += 1;
            } else if event.mask.intersects(AddWatchFlags::IN_CLOSE) {
                self.count = self.count.saturating_sub(1);
                lowest = Some(lowest.map_or(self.count, |lowest| lowest.min(self.count)));
            }
        }
        lowest
    }

    /// Whether nobody has it open, nor has opened it since the last update.
    pub fn are_gone(&self) -> bool {
        let mut unread = [PollFd::new(self.bell.as_fd(), PollFlags::POLLIN)];
        self.count == 0 && poll(&mut unread, PollTimeout::ZERO) == Ok(0)
    }
}

impl AsFd for Clients {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
