//! The way from fuser's thread to the poll loop.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::daemon::node::exchange::Request;

struct Shared {
    bell: EventFd,
    is_awaited: AtomicBool,
    /// Every `echo` asks for it, so it is kept here, which spares two trips to the loop.
    display_size: AtomicUsize,
}

pub struct Outbox {
    requests: mpsc::Sender<Option<Request>>,
    shared: Arc<Shared>,
}

/// The loop's end. It holds one request at most for each thread that is in a system call.
pub struct Inbox {
    requests: mpsc::Receiver<Option<Request>>,
    shared: Arc<Shared>,
}

pub fn channel() -> nix::Result<(Outbox, Inbox)> {
    let bell = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
    let shared = Arc::new(Shared {
        bell,
        is_awaited: AtomicBool::new(false),
        display_size: AtomicUsize::new(0),
    });
    let (sender, receiver) = mpsc::channel();
    Ok((Outbox { requests: sender, shared: shared.clone() }, Inbox { requests: receiver, shared }))
}

impl Outbox {
    /// Once the loop has gone, dropping the request answers it with EIO.
    pub fn send(&self, request: Request) {
        self.post(Some(request));
    }

    /// Whether the loop runs. Until then its thread looks at the files itself, to publish them,
    /// and would wait for its own answer.
    pub fn is_read(&self) -> bool {
        self.shared.is_awaited.load(Ordering::Relaxed)
    }

    pub fn display_size(&self) -> usize {
        self.shared.display_size.load(Ordering::Relaxed)
    }

    pub fn hang_up(&self) {
        self.post(None);
    }

    fn post(&self, message: Option<Request>) {
        if self.requests.send(message).is_ok() {
            self.shared.bell.write(1).ok();
        }
    }
}

impl Inbox {
    /// What the loop waits on. From now on the loop's thread must keep out of the directory.
    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.shared.is_awaited.store(true, Ordering::Relaxed);
        self.shared.bell.as_fd()
    }

    pub fn set_display_size(&self, size: usize) {
        self.shared.display_size.store(size, Ordering::Relaxed);
    }

    /// None once the file system is unmounted.
    pub fn take(&self) -> Option<Vec<Request>> {
        self.shared.bell.read().ok();
        self.requests.try_iter().collect()
    }
}
