//! The way from fuser's thread to the poll loop.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::node::exchange::Request;

struct Bell {
    event: EventFd,
    is_awaited: AtomicBool,
}

pub struct Outbox {
    requests: mpsc::Sender<Option<Request>>,
    bell: Arc<Bell>,
}

/// The loop's end. It holds one request at most for each thread that is in a system call.
pub struct Inbox {
    requests: mpsc::Receiver<Option<Request>>,
    bell: Arc<Bell>,
}

pub fn channel() -> nix::Result<(Outbox, Inbox)> {
    let event = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
    let bell = Arc::new(Bell { event, is_awaited: AtomicBool::new(false) });
    let (sender, receiver) = mpsc::channel();
    Ok((Outbox { requests: sender, bell: bell.clone() }, Inbox { requests: receiver, bell }))
}

impl Outbox {
    /// Once the loop has gone, dropping the request answers it with EIO.
    pub fn send(&self, request: Request) {
        self.post(Some(request));
    }

    /// Whether the loop runs. Until then its thread looks at the files itself, to publish them,
    /// and would wait for its own answer.
    pub fn is_read(&self) -> bool {
        self.bell.is_awaited.load(Ordering::Relaxed)
    }

    pub fn hang_up(&self) {
        self.post(None);
    }

    fn post(&self, message: Option<Request>) {
        if self.requests.send(message).is_ok() {
            self.bell.event.write(1).ok();
        }
    }
}

impl Inbox {
    /// What the loop waits on. From now on the loop's thread must keep out of the directory.
    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.bell.is_awaited.store(true, Ordering::Relaxed);
        self.bell.event.as_fd()
    }

    /// None once the file system is unmounted.
    pub fn take(&self) -> Option<Vec<Request>> {
        self.bell.event.read().ok();
        self.requests.try_iter().collect()
    }
}
