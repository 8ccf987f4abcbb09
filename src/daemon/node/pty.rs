//! A pty that outlasts the programs that use it. After each of them, it is put back in raw mode and
//! exclusive mode (`TIOCEXCL`) is cleared.
//!
//! This process holds both ends, so the master never reports a hang-up. The programs' opens and
//! closes come from inotify instead.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::libc;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};
use nix::sys::termios::{self, BaudRate, FlowArg, FlushArg, LocalFlags, SetArg, Termios};

use crate::daemon::link::unlock;
use crate::daemon::sys::wait_for_input;
use crate::driver::TtyEvent;

nix::ioctl_read_bad!(get_termios2, libc::TCGETS2, libc::termios2);

pub struct Pty {
    master: OwnedFd,
    /// The daemon keeps the slave open, so that the master never hangs up and so that it can clear
    /// a client's exclusive mode (`TIOCEXCL`).
    slave: OwnedFd,
    path: PathBuf,
    raw: Termios,
    watch: OpenWatch,
}

impl Pty {
    /// More bytes than the kernel buffers for a pty, so a read with this limit empties it.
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

    /// The master and the slave, which the next process passes to [`Self::adopt`].
    pub fn ends(&self) -> [BorrowedFd<'_>; 2] {
        [self.master.as_fd(), self.slave.as_fd()]
    }

    /// Takes over an existing pty, keeping its terminal settings and any unread data.
    pub fn adopt([master, slave]: [OwnedFd; 2], watches: Option<[OwnedFd; 2]>) -> io::Result<Self> {
        let mut raw = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut raw);
        termios::cfsetspeed(&mut raw, BaudRate::B9600)?;
        let path = nix::unistd::ttyname(&slave)?;
        let watch = OpenWatch::new(&path, watches)?;
        Ok(Self { master, slave, path, raw, watch })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn descriptors(&self, wants_input: bool) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.watch.descriptors().chain(wants_input.then(|| self.master.as_fd()))
    }

    /// The inotify instances that [`Self::adopt`] takes.
    pub fn watches(&self) -> [BorrowedFd<'_>; 2] {
        [self.watch.wakeup.as_fd(), self.watch.history.as_fd()]
    }

    /// The opens and closes since the last call, in their order.
    pub fn opens_and_closes(&mut self) -> Vec<TtyEvent> {
        self.watch.read()
    }

    /// Whether the last event that was read is not an open, and inotify has queued none since.
    pub fn is_settled(&self) -> bool {
        self.watch.is_settled()
    }

    /// Undoes the terminal settings that a program left behind when it closed the pty. If it was
    /// the last client, its unread replies are discarded too, even if another program has opened
    /// the pty since.
    pub fn reset(&self, was_last: bool) {
        self.unlock();
        if was_last {
            termios::tcflush(&self.slave, FlushArg::TCIFLUSH).ok();
        }
        // A program that has the pty open keeps its own settings, as long as they are raw.
        if was_last && self.is_settled() || !self.is_raw() {
            termios::tcsetattr(&self.slave, SetArg::TCSANOW, &self.raw).ok();
        }
    }

    /// Clears a client's exclusive mode (`TIOCEXCL`), and resumes output that it stopped with
    /// `tcflow`.
    pub fn unlock(&self) {
        unlock(self.slave.as_fd());
        termios::tcflow(&self.slave, FlowArg::TCOON).ok();
    }

    fn is_raw(&self) -> bool {
        termios::tcgetattr(&self.slave).is_ok_and(|now| {
            !now.output_flags.contains(termios::OutputFlags::OPOST)
                && !now.local_flags.contains(LocalFlags::ICANON)
        })
    }

    /// Reads what clients have written, until the pty is empty or at least `limit` bytes are read.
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

    /// Writes `replies` for the client to read. It never blocks: bytes that do not fit in the pty's
    /// buffer are dropped.
    pub fn send(&self, replies: &[u8]) {
        if replies.is_empty() {
            return;
        }
        // If a client has turned echo on, the replies would come back as if it had written them.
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

/// fsnotify queues an event on each inotify descriptor separately, so one can be readable before
/// the other. `history` is polled for this long after `wakeup` has reported an event.
const HISTORY_LAG: Duration = Duration::from_secs(1);

/// Reports each open and close of one file.
///
/// inotify merges an event into an unread one just like it, so two opens may count as one. If the
/// directory is watched too, each of the file's events follows one of the directory's, and none is
/// merged. That is `history`. But it also reports every other terminal in `/dev/pts`, so it is
/// polled only for a while after `wakeup`, which watches the file alone, has reported something.
struct OpenWatch {
    wakeup: Inotify,
    history: Inotify,
    /// The file's own watch in `history`.
    file: WatchDescriptor,
    /// When `wakeup` last reported an event. It is cleared after [`HISTORY_LAG`], which stops the
    /// polling of `history`.
    woken_at: Option<Instant>,
    /// Whether the last event in `wakeup` was an open, which `history` may not have yet.
    was_open_last: bool,
}

impl OpenWatch {
    /// Reuses the previous process's inotify `instances` if there are any, since they hold the
    /// events that came during the restart.
    fn new(path: &Path, instances: Option<[OwnedFd; 2]>) -> io::Result<Self> {
        let events = AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE;
        let new = || Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC);
        let [wakeup, history] = match instances {
            // SAFETY: they are what `Pty::watches` gave, and so inotify instances.
            Some(instances) => instances.map(|fd| unsafe { Inotify::from_owned_fd(fd) }),
            None => [new()?, new()?],
        };
        wakeup.add_watch(path, events)?;
        history.add_watch(path.parent().unwrap_or(path), events)?;
        let file = history.add_watch(path, events)?;
        Ok(Self { wakeup, history, file, woken_at: None, was_open_last: false })
    }

    fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        [self.wakeup.as_fd()].into_iter().chain(self.woken_at.map(|_| self.history.as_fd()))
    }

    fn read(&mut self) -> Vec<TtyEvent> {
        let unread = |inotify: &Inotify| {
            std::iter::from_fn(|| inotify.read_events().ok()).flatten().collect::<Vec<_>>()
        };
        let merged = unread(&self.wakeup);
        let mut events = unread(&self.history);
        self.woken_at.take_if(|at| at.elapsed() > HISTORY_LAG);
        if let Some(last) = merged.last() {
            self.woken_at = Some(Instant::now());
            self.was_open_last = last.mask.contains(AddWatchFlags::IN_OPEN);
        }
        // If events of other terminals have overflowed `history`, only the merged events of
        // `wakeup` are left to go by.
        if events.iter().any(|event| event.mask.contains(AddWatchFlags::IN_Q_OVERFLOW)) {
            events = merged;
        } else {
            events.retain(|event| event.wd == self.file);
        }
        let translate = |mask: AddWatchFlags| match mask {
            _ if mask.contains(AddWatchFlags::IN_OPEN) => Some(TtyEvent::Opened),
            _ if mask.intersects(AddWatchFlags::IN_CLOSE) => Some(TtyEvent::Closed),
            _ => None,
        };
        events.iter().filter_map(|event| translate(event.mask)).collect()
    }

    fn is_settled(&self) -> bool {
        let unread = wait_for_input([self.wakeup.as_fd()], Some(Duration::ZERO));
        !self.was_open_last && unread.is_ok_and(|ready| ready.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;

    fn watched() -> (OpenWatch, tempfile::TempDir) {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("pty");
        File::create(&path).unwrap();
        (OpenWatch::new(&path, None).unwrap(), directory)
    }

    fn wakes(watch: &OpenWatch) -> bool {
        !wait_for_input(watch.descriptors(), Some(Duration::ZERO)).unwrap().is_empty()
    }

    #[test]
    fn a_close_that_reaches_the_history_late_is_not_missed() {
        let (mut watch, directory) = watched();
        let client = File::open(directory.path().join("pty")).unwrap();
        assert_eq!(watch.read(), [TtyEvent::Opened]);
        drop(client);
        // This simulates a read that comes after `wakeup` is notified and before `history` is.
        watch.wakeup.read_events().unwrap();
        watch.was_open_last = false;
        assert!(wakes(&watch));
        assert_eq!((watch.read(), watch.is_settled()), (vec![TtyEvent::Closed], true));
    }

    #[test]
    fn an_open_that_is_not_yet_in_the_history_unsettles_it() {
        let (mut watch, directory) = watched();
        let _client = File::open(directory.path().join("pty")).unwrap();
        assert!(!watch.is_settled());
        watch.history.read_events().unwrap();
        assert_eq!((watch.read(), watch.is_settled()), (vec![], false));
    }

    #[test]
    fn other_terminals_wake_nobody_once_the_history_has_caught_up() {
        let (mut watch, directory) = watched();
        watch.woken_at = Instant::now().checked_sub(2 * HISTORY_LAG);
        watch.read();
        File::create(directory.path().join("another")).unwrap();
        assert!(!wakes(&watch));
    }
}
