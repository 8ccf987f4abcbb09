//! A pty that outlasts its clients, and is raw and unlocked again after each of them.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::termios::{self, BaudRate, FlowArg, FlushArg, LocalFlags, SetArg, Termios};

use crate::link::unlock;

nix::ioctl_read_bad!(get_termios2, libc::TCGETS2, libc::termios2);

pub struct Pty {
    master: OwnedFd,
    /// Held, so that the master never hangs up and a client's lock can be lifted.
    slave: OwnedFd,
    path: PathBuf,
    raw: Termios,
    opens: Inotify,
    /// A guess, as inotify merges events that repeat. So little may depend on it.
    clients: u32,
    was_last_opened: bool,
}

impl Pty {
    /// More than the kernel buffers for a pty.
    pub const CAPACITY: usize = 128 * 1024;

    pub fn open() -> io::Result<Self> {
        let nix::pty::OpenptyResult { master, slave } = nix::pty::openpty(None, None)?;
        for end in [&master, &slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
        }
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let mut raw = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut raw);
        termios::cfsetspeed(&mut raw, BaudRate::B9600)?;
        termios::tcsetattr(&slave, SetArg::TCSANOW, &raw)?;
        let path = nix::unistd::ttyname(&slave)?;
        let opens = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
        opens.add_watch(&path, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE)?;
        Ok(Self { master, slave, path, raw, opens, clients: 0, was_last_opened: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn descriptors(&self, wants_input: bool) -> impl Iterator<Item = BorrowedFd<'_>> {
        [self.opens.as_fd()].into_iter().chain(wants_input.then(|| self.master.as_fd()))
    }

    /// Catches up with opens and closes. Says whether a client has gone.
    pub fn note_clients(&mut self) -> bool {
        let mut has_closed = false;
        while let Ok(events) = self.opens.read_events() {
            for event in events {
                self.was_last_opened = event.mask.contains(AddWatchFlags::IN_OPEN);
                self.clients = if self.was_last_opened {
                    self.clients + 1
                } else {
                    self.clients.saturating_sub(1)
                };
                has_closed |= !self.was_last_opened;
                // Replies are stale once all have gone or, if the count is too high, another comes.
                if self.clients == 0 || self.was_last_opened && self.clients > 1 {
                    self.drop_replies();
                }
            }
        }
        has_closed
    }

    /// Whether somebody has opened it since the last close, as far as can be told.
    pub fn may_have_new_client(&self) -> bool {
        let mut unread = [PollFd::new(self.opens.as_fd(), PollFlags::POLLIN)];
        self.was_last_opened || poll(&mut unread, PollTimeout::ZERO) == Ok(1)
    }

    pub fn is_unused(&self) -> bool {
        !self.may_have_new_client()
    }

    /// Undoes what a client has changed, and drops the replies that it left unread.
    pub fn reset(&self) {
        self.unlock();
        if self.clients == 0 && !self.may_have_new_client() {
            self.drop_replies();
        }
        if !self.may_have_new_client() || !self.is_raw() {
            termios::tcsetattr(&self.slave, SetArg::TCSANOW, &self.raw).ok();
        }
    }

    /// Lifts a client's lock and its stop of the output.
    pub fn unlock(&self) {
        unlock(self.slave.as_fd());
        termios::tcflow(&self.slave, FlowArg::TCOON).ok();
    }

    fn drop_replies(&self) {
        termios::tcflush(&self.slave, FlushArg::TCIFLUSH).ok();
    }

    fn is_raw(&self) -> bool {
        termios::tcgetattr(&self.slave).is_ok_and(|now| {
            !now.output_flags.contains(termios::OutputFlags::OPOST)
                && !now.local_flags.contains(LocalFlags::ICANON)
        })
    }

    /// Gives 0 where nothing waits.
    pub fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        match nix::unistd::read(&self.master, buffer) {
            Err(Errno::EAGAIN | Errno::EINTR) => Ok(0),
            length => Ok(length?),
        }
    }

    /// Reads until nothing waits, or `buffer` is full.
    pub fn read_all(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while let length @ 1.. = self.read(&mut buffer[filled..])? {
            filled += length;
        }
        Ok(filled)
    }

    /// Never waits: replies that find no room are dropped.
    pub fn send(&self, replies: &[u8]) {
        if replies.is_empty() {
            return;
        }
        // A client's echo would bring them back as its own output.
        if let Ok(mut settings) = termios::tcgetattr(&self.slave)
            && settings.local_flags.intersects(LocalFlags::ECHO | LocalFlags::ECHONL)
        {
            settings.local_flags.remove(LocalFlags::ECHO | LocalFlags::ECHONL);
            termios::tcsetattr(&self.slave, SetArg::TCSANOW, &settings).ok();
        }
        nix::unistd::write(&self.master, replies).ok();
    }

    /// The speed that the client has set.
    pub fn baud(&self) -> io::Result<u32> {
        let mut settings = std::mem::MaybeUninit::uninit();
        // SAFETY: TCGETS2 fills the whole of a `termios2`, which is read only where it succeeded.
        let settings = unsafe {
            get_termios2(self.slave.as_raw_fd(), settings.as_mut_ptr())
                .map(|_| settings.assume_init())
        };
        Ok(settings?.c_ospeed)
    }
}
