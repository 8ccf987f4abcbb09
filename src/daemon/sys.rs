//! The system calls that more than one part needs: waiting, worker threads, signals, and the
//! descriptors that systemd passes.

use std::io::{self, PipeReader};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::poll::{PollFd, PollFlags, ppoll};
use signal_hook::consts::SIGURG;
pub use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::backend::SignalDelivery;
use signal_hook::iterator::exfiltrator::SignalOnly;

/// The descriptors that a wait found ready or failed, each with its events.
pub struct Ready(Vec<(RawFd, PollFlags)>);

impl Ready {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, descriptor: impl AsFd) -> bool {
        !self.events(descriptor).is_empty()
    }

    pub fn events(&self, descriptor: impl AsFd) -> PollFlags {
        let found = self.0.iter().find(|(number, _)| *number == descriptor.as_fd().as_raw_fd());
        found.map_or(PollFlags::empty(), |&(_, events)| events)
    }
}

/// `poll(2)`. After a timeout or a signal, nothing is ready.
pub fn wait<'a>(
    wanted: impl IntoIterator<Item = (BorrowedFd<'a>, PollFlags)>,
    timeout: Option<Duration>,
) -> io::Result<Ready> {
    let mut polled: Vec<_> =
        wanted.into_iter().map(|(fd, events)| PollFd::new(fd, events)).collect();
    match ppoll(&mut polled, timeout.map(Into::into), None) {
        Ok(_) | Err(Errno::EINTR) => {}
        Err(errno) => return Err(errno.into()),
    }
    polled.retain(|fd| fd.any() != Some(false));
    let events = |fd: &PollFd| (fd.as_fd().as_raw_fd(), fd.revents().unwrap_or(PollFlags::POLLERR));
    Ok(Ready(polled.iter().map(events).collect()))
}

pub fn wait_for_input<'a>(
    descriptors: impl IntoIterator<Item = BorrowedFd<'a>>,
    timeout: Option<Duration>,
) -> io::Result<Ready> {
    wait(descriptors.into_iter().map(|descriptor| (descriptor, PollFlags::POLLIN)), timeout)
}

/// Work that may block, on a thread of its own. Its descriptor becomes readable when the work is
/// done. Dropping it leaves the work to go on.
pub struct Task<T> {
    thread: JoinHandle<T>,
    done: PipeReader,
}

impl<T: Send + 'static> Task<T> {
    pub fn spawn(work: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        let (done, running) = io::pipe()?;
        let thread = thread::Builder::new().spawn(move || {
            let _running = running;
            work()
        })?;
        Ok(Self { thread, done })
    }

    pub fn ends_within(&self, timeout: Duration) -> bool {
        let end = Instant::now() + timeout;
        loop {
            let left = end.saturating_duration_since(Instant::now());
            match wait_for_input([self.as_fd()], Some(left)) {
                Ok(ready) if !ready.is_empty() => return true,
                // A signal may have ended the wait early.
                Ok(_) if !left.is_zero() => {}
                Ok(_) | Err(_) => return false,
            }
        }
    }

    pub fn has_ended(&self) -> bool {
        self.ends_within(Duration::ZERO)
    }

    /// Makes the system call that the thread sleeps in fail with `EINTR`, if it can be interrupted.
    pub fn interrupt(&self) {
        // SIGURG is otherwise ignored, and only a signal that has a handler interrupts a call.
        static HANDLER: Once = Once::new();
        HANDLER
            .call_once(|| drop(signal_hook::flag::register(SIGURG, Arc::<AtomicBool>::default())));
        // SAFETY: the thread has not been joined, so its id is valid.
        unsafe { nix::libc::pthread_kill(self.thread.as_pthread_t(), SIGURG) };
    }

    /// Waits for the result.
    pub fn join(self) -> T {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl<T> AsFd for Task<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.done.as_fd()
    }
}

/// SIGHUP, SIGINT and SIGTERM, as a descriptor to poll.
pub struct Signals(SignalDelivery<UnixStream, SignalOnly>);

impl Signals {
    pub fn catch() -> io::Result<Self> {
        Self::of(&[SIGHUP, SIGINT, SIGTERM])
    }

    /// Like [`Self::catch`], for a process that has nothing to reload: under `nohup` it leaves
    /// SIGHUP ignored.
    #[cfg(feature = "web")]
    pub fn catch_stops() -> io::Result<Self> {
        // SAFETY: no handler is installed. The next line installs one, unless it was ignored.
        let is_ignored =
            unsafe { nix::libc::signal(SIGHUP, nix::libc::SIG_IGN) } == nix::libc::SIG_IGN;
        if is_ignored { Self::of(&[SIGINT, SIGTERM]) } else { Self::catch() }
    }

    fn of(signals: &[i32]) -> io::Result<Self> {
        let (reader, writer) = UnixStream::pair()?;
        SignalDelivery::with_pipe(reader, writer, SignalOnly, signals).map(Self)
    }

    pub fn take(&mut self) -> Vec<i32> {
        self.0.pending().collect()
    }
}

impl AsFd for Signals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.get_read().as_fd()
    }
}

/// The descriptors that the service manager has passed to this process, with their names. Only the
/// first call gets them, so none can have two owners.
pub fn take_passed_descriptors() -> io::Result<Vec<(String, OwnedFd)>> {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    if IS_TAKEN.swap(true, Ordering::Relaxed) {
        return Ok(Vec::new());
    }
    let own = |(number, name)| {
        // SAFETY: the service manager opened it for this process, and no other code owns it.
        let descriptor = unsafe { OwnedFd::from_raw_fd(number) };
        fcntl(&descriptor, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).ok();
        (name, descriptor)
    };
    Ok(sd_notify::listen_fds_with_names()?.map(own).collect())
}

/// Parsing the config and the models, and searching udev for a device, leave much freed memory in
/// the middle of the heap. glibc would keep that for as long as the driver runs.
pub fn trim_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only returns free memory to the kernel.
    unsafe {
        nix::libc::malloc_trim(0);
    }
}
