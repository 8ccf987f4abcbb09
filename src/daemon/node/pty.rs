//! A pty that outlasts its clients, and is raw and unlocked again after each of them.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::libc;
use nix::sys::termios::{self, BaudRate, FlowArg, FlushArg, LocalFlags, SetArg, Termios};

use super::clients::Clients;
use crate::daemon::link::unlock;

nix::ioctl_read_bad!(get_termios2, libc::TCGETS2, libc::termios2);

pub struct Pty {
    master: OwnedFd,
    /// Held, so that the master never hangs up and a client's lock can be lifted.
    slave: OwnedFd,
    path: PathBuf,
    raw: Termios,
    pub(super) clients: Clients,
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
        let pty = Self::adopt([master, slave], None)?;
        termios::tcsetattr(&pty.slave, SetArg::TCSANOW, &pty.raw)?;
        Ok(pty)
    }

    /// What [`Self::adopt`] needs.
    pub fn ends(&self) -> [BorrowedFd<'_>; 2] {
        [self.master.as_fd(), self.slave.as_fd()]
    }

    /// Takes a pty as it is, with what its clients have set and written.
    pub fn adopt([master, slave]: [OwnedFd; 2], watches: Option<[OwnedFd; 2]>) -> io::Result<Self> {
        let mut raw = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut raw);
        termios::cfsetspeed(&mut raw, BaudRate::B9600)?;
        let path = nix::unistd::ttyname(&slave)?;
        let clients = Clients::watch(&path, watches)?;
        Ok(Self { master, slave, path, raw, clients })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn descriptors(&self, wants_input: bool) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.clients.descriptors().chain(wants_input.then(|| self.master.as_fd()))
    }

    /// Catches up with opens and closes. Says whether a client has gone.
    pub fn note_clients(&mut self) -> bool {
        let lowest = self.clients.update();
        // Replies are stale once all have gone, even if another client has come since.
        if lowest == Some(0) {
            self.drop_replies();
        }
        lowest.is_some()
    }

    pub fn is_unused(&self) -> bool {
        self.clients.are_gone()
    }

    /// Undoes what a client has changed, and drops the replies that it left unread.
    pub fn reset(&self) {
        self.unlock();
        let is_unused = self.is_unused();
        if is_unused {
            self.drop_replies();
        }
        if is_unused || !self.is_raw() {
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

    /// Reads until nothing waits, or it has `limit` bytes or more.
    pub fn read(&self, limit: usize) -> io::Result<Vec<u8>> {
        let (mut data, mut buffer) = (Vec::new(), [0; 4096]);
        while data.len() < limit {
            match nix::unistd::read(&self.master, &mut buffer) {
                Ok(0) | Err(Errno::EAGAIN | Errno::EINTR) => break,
                length => data.extend(&buffer[..length?]),
            }
        }
        Ok(data)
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
