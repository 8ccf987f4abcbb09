//! A pty that outlasts its clients, and is raw and unlocked again after each of them.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};
use nix::sys::termios::{self, BaudRate, FlowArg, FlushArg, LocalFlags, SetArg, Termios};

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

/// The kernel tells the two instances in turn, and may be preempted in between.
const LEDGER_LAG: Duration = Duration::from_secs(1);

/// inotify merges an event into an unread one just like it, so two opens may count as one. But with
/// the directory watched too, each of the pty's events has one of the directory's before it, and
/// none is merged. That would wake the driver for every other terminal, so `ledger` is only heeded
/// for a while after `bell`, which watches the pty alone, has rung.
pub struct Clients {
    bell: Inotify,
    ledger: Inotify,
    pty: WatchDescriptor,
    /// None once the ledger has had its time to catch up.
    rung_at: Option<Instant>,
    /// The bell's last event was an open, which `count` may not have yet.
    last_rang_open: bool,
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
        let pty = ledger.add_watch(pty, events)?;
        Ok(Self { bell, ledger, pty, rung_at: None, last_rang_open: false, count: 0 })
    }

    /// What to wait on for [`Self::update`].
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        [self.bell.as_fd()].into_iter().chain(self.rung_at.map(|_| self.ledger.as_fd()))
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
        self.rung_at.take_if(|at| at.elapsed() > LEDGER_LAG);
        if let Some(last) = rung.last() {
            self.rung_at = Some(Instant::now());
            self.last_rang_open = last.mask.contains(AddWatchFlags::IN_OPEN);
        }
        let rang_close = rung.iter().any(|event| event.mask.intersects(AddWatchFlags::IN_CLOSE));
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
        lowest.or(rang_close.then_some(self.count))
    }

    /// Whether nobody has it open, nor has opened it since the last update.
    pub fn are_gone(&self) -> bool {
        let mut unread = [PollFd::new(self.bell.as_fd(), PollFlags::POLLIN)];
        self.count == 0 && !self.last_rang_open && poll(&mut unread, PollTimeout::ZERO) == Ok(0)
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;

    fn watched() -> (Clients, tempfile::TempDir) {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("pty");
        File::create(&path).unwrap();
        (Clients::watch(&path, None).unwrap(), directory)
    }

    fn wakes(clients: &Clients) -> bool {
        let mut all: Vec<_> =
            clients.descriptors().map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        poll(&mut all, PollTimeout::ZERO) != Ok(0)
    }

    #[test]
    fn a_close_that_reaches_the_ledger_after_the_bell_was_heard_is_not_missed() {
        let (mut clients, directory) = watched();
        let client = File::open(directory.path().join("pty")).unwrap();
        assert_eq!((clients.update(), clients.count), (None, 1));
        drop(client);
        // What an update does that comes between the two.
        clients.bell.read_events().unwrap();
        clients.last_rang_open = false;
        assert!(wakes(&clients));
        assert_eq!((clients.update(), clients.are_gone()), (Some(0), true));
    }

    #[test]
    fn a_client_that_only_the_bell_knows_of_is_not_gone() {
        let (mut clients, directory) = watched();
        let client = File::open(directory.path().join("pty")).unwrap();
        clients.ledger.read_events().unwrap();
        assert_eq!((clients.update(), clients.are_gone()), (None, false));
        drop(client);
        clients.ledger.read_events().unwrap();
        assert_eq!((clients.update(), clients.are_gone()), (Some(0), true));
    }

    #[test]
    fn other_terminals_wake_nobody_once_the_ledger_has_caught_up() {
        let (mut clients, directory) = watched();
        clients.rung_at = Instant::now().checked_sub(2 * LEDGER_LAG);
        clients.update();
        File::create(directory.path().join("another")).unwrap();
        assert!(!wakes(&clients));
    }
}
