//! The transport for a USB printer (`/dev/usb/lpN`) that has a display attached.
//!
//! A non-blocking write to usblp presumes success, and no later call tells of its failure. So the
//! device is in blocking mode, and is read only when `poll` says that there is something to read.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, Flock, OFlag, fcntl};
use nix::poll::PollFlags;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::stat::{major, minor};

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unplugged};
use super::writer::UsbWriter;
use crate::daemon::sys::wait;

/// A printer whose reads return no data is no longer polled once this long has passed since the
/// last write.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// The most bytes in one write.
const PIECE: usize = 4096;

pub struct Usblp {
    writer: UsbWriter,
    device: Flock<File>,
    /// Many printers complete each read at once with no data, so they always poll readable. With
    /// epoll, `EPOLLIN` can be switched off while an unplug is still reported.
    events: Epoll,
    written_at: Instant,
    /// The file in sysfs that has a value for as long as the printer is plugged in.
    configuration: Option<PathBuf>,
}

impl Usblp {
    pub fn open(path: &Path) -> Result<Self, OpenError> {
        let device = port::open(path, "join its group (usually lp)")?;
        Self::new(device).map_err(|cause| OpenError::Failed { path: path.into(), cause })
    }

    fn new(device: Flock<File>) -> io::Result<Self> {
        fcntl(&*device, FcntlArg::F_SETFL(OFlag::empty()))?;
        let events = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        events.add(&*device, EpollEvent::new(EpollFlags::EPOLLIN, 0))?;
        let writer = UsbWriter::new(&device, PIECE, <[u8]>::to_vec)?;
        let number = device.metadata()?.rdev();
        let configuration = format!(
            "/sys/dev/char/{}:{}/device/../bConfigurationValue",
            major(number),
            minor(number)
        );
        let configuration = fs::canonicalize(configuration).ok();
        Ok(Self { writer, device, events, written_at: Instant::now(), configuration })
    }

    fn listen_for(&self, events: EpollFlags) -> io::Result<()> {
        Ok(self.events.modify(&*self.device, &mut EpollEvent::new(events, 0))?)
    }

    /// Says why the kernel has taken the device away.
    fn gone(&self) -> io::Error {
        let value = self.configuration.as_ref().and_then(|path| fs::read_to_string(path).ok());
        if value.is_none_or(|value| value.trim().is_empty()) {
            return unplugged();
        }
        io::Error::other(
            "another program, such as CUPS, has detached the kernel's usblp driver from it",
        )
    }
}

impl Transport for Usblp {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.writer.descriptor().into_iter().chain([self.events.0.as_fd()]).collect()
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        let state = wait([(self.device.as_fd(), PollFlags::POLLIN)], Some(Duration::ZERO))?
            .events(&*self.device);
        if state.contains(PollFlags::POLLHUP) {
            return Err(self.gone());
        }
        self.writer.check()?;
        if !state.contains(PollFlags::POLLIN) {
            return Ok(Received::Nothing);
        }
        // A printer that cannot be read from can still print.
        match self.device.read(buffer).unwrap_or(0) {
            0 if self.written_at.elapsed() > ANSWER_TIMEOUT => {
                self.listen_for(EpollFlags::empty()).map(|()| Received::Nothing)
            }
            0 => Ok(Received::Nothing),
            length => Ok(Received::Bytes(length)),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written_at = Instant::now();
        self.listen_for(EpollFlags::EPOLLIN)?;
        self.writer.send(bytes)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(self.writer.backlog())
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}
