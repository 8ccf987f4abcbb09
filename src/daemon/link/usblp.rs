//! A USB printer with a display on it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::{Duration, Instant};

use nix::poll::PollFlags;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unless_blocked, unplugged};
use crate::daemon::sys::wait;

/// How long after the last byte a printer that has only empty answers is still asked.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);

/// The kernel has at most one write under way. Closing the device cancels it.
pub struct Usblp {
    device: File,
    /// Many printers answer each request for input at once, with nothing, so they always poll
    /// readable. This can wait for the unplug alone.
    events: Epoll,
    last_write: usize,
    written_at: Instant,
}

impl Usblp {
    pub fn open(path: &Path) -> Result<Self, OpenError> {
        let device = port::open(path, "join its group (usually lp)")?;
        let events = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).and_then(|events| {
            events.add(&device, EpollEvent::new(EpollFlags::EPOLLIN, 0)).map(|()| events)
        });
        let events =
            events.map_err(|errno| OpenError::Failed { path: path.into(), cause: errno.into() })?;
        Ok(Self { device, events, last_write: 0, written_at: Instant::now() })
    }

    fn listen_for(&self, events: EpollFlags) -> io::Result<()> {
        Ok(self.events.modify(&self.device, &mut EpollEvent::new(events, 0))?)
    }

    fn state(&self) -> io::Result<PollFlags> {
        let wanted = [(self.device.as_fd(), PollFlags::POLLOUT)];
        let state = wait(wanted, Some(Duration::ZERO))?.events(&self.device);
        if state.contains(PollFlags::POLLHUP) { Err(unplugged()) } else { Ok(state) }
    }
}

impl Transport for Usblp {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.events.0.as_fd()]
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        self.state()?;
        // A printer that cannot be read from can still print.
        match unless_blocked(self.device.read(buffer)).unwrap_or(Some(0)) {
            Some(0) if self.written_at.elapsed() > ANSWER_TIMEOUT => {
                self.listen_for(EpollFlags::empty()).map(|()| Received::Nothing)
            }
            Some(0) | None => Ok(Received::Nothing),
            Some(length) => Ok(Received::Bytes(length)),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(length) = unless_blocked(self.device.write(bytes))? else { return Ok(0) };
        (self.last_write, self.written_at) = (length, Instant::now());
        self.listen_for(EpollFlags::EPOLLIN).map(|()| length)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(if self.state()?.contains(PollFlags::POLLOUT) { 0 } else { self.last_write })
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}
