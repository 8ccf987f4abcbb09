//! The way from fuser's thread to the poll loop.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, mpsc};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::node::exchange::Request;

pub struct Outbox {
    requests: mpsc::Sender<Option<Request>>,
    bell: Arc<EventFd>,
}

/// The loop's end. It holds one request at most for each thread that is in a system call.
pub struct Inbox {
    requests: mpsc::Receiver<Option<Request>>,
    bell: Arc<EventFd>,
}

pub fn channel() -> nix::Result<(Outbox, Inbox)> {
    let bell = Arc::new(EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?);
    let (sender, receiver) = mpsc::channel();
    Ok((Outbox { requests: sender, bell: bell.clone() }, Inbox { requests: receiver, bell }))
}

impl Outbox {
    /// Once the loop has gone, dropping the request answers it with EIO.
    pub fn send(&self, request: Request) {
        self.post(Some(request));
    }

    pub fn hang_up(&self) {
        self.post(None);
    }

    fn post(&self, message: Option<Request>) {
        if self.requests.send(message).is_ok() {
            self.bell.write(1).ok();
        }
    }
}

impl Inbox {
    /// None once the file system is unmounted.
    pub fn take(&self) -> Option<Vec<Request>> {
        self.bell.read().ok();
        self.requests.try_iter().collect()
    }
}

impl AsFd for Inbox {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
