//! Work that may block, on a thread of its own, so that the poll loop goes on.

use std::io::{self, PipeReader};
use std::os::fd::{AsFd, BorrowedFd};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::wait::wait_for_input;

/// Its descriptor becomes readable when the work is done. Dropping it leaves the work to go on.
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
        wait_for_input([self.as_fd()], Some(timeout)).is_ok_and(|ready| !ready.is_empty())
    }

    pub fn has_ended(&self) -> bool {
        self.ends_within(Duration::ZERO)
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
