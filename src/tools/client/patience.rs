//! A time limit for calls on a FUSE file, which the kernel does not give: if the driver is
//! stopped, even an `open` with `O_NONBLOCK` waits for good.

use std::sync::{Mutex, PoisonError, mpsc};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use super::error::Error;

/// The driver answers within a millisecond; the rest is for a till that is swapping.
const LIMIT: Duration = Duration::from_secs(2);

/// While a call is overdue no other is begun, so stuck threads do not pile up.
#[derive(Default)]
pub struct Patience {
    overdue: Mutex<Option<JoinHandle<()>>>,
}

impl Patience {
    /// Runs `call` on a thread of its own, and leaves that behind if it takes too long.
    /// The call is told when that will be.
    pub fn wait_for<T: Send + 'static>(
        &self,
        call: impl FnOnce(Instant) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, receiver) = mpsc::channel();
        let deadline = Instant::now() + LIMIT;
        let thread = self.begin(Box::new(move || drop(sender.send(call(deadline)))))?;
        receiver.recv_timeout(LIMIT).unwrap_or_else(|_| {
            *self.overdue.lock().unwrap_or_else(PoisonError::into_inner) = Some(thread);
            Err(Error::Silent)
        })
    }

    fn begin(&self, call: Box<dyn FnOnce() + Send>) -> Result<JoinHandle<()>, Error> {
        let overdue = self.overdue.lock().unwrap_or_else(PoisonError::into_inner);
        if overdue.as_ref().is_some_and(|thread| !thread.is_finished()) {
            return Err(Error::Silent);
        }
        Builder::new().spawn(call).map_err(Error::NoThread)
    }
}
