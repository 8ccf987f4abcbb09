//! Pairs the driver's answers with the kernel's requests, for FUSE and CUSE alike.

use std::collections::HashMap;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::PollFlags;

use crate::daemon::process;
use crate::driver::{Answer, Call, Event, Handle, OpenMode, Pid, Readiness, Ticket};

/// The largest write request, in bytes. The kernel splits longer writes.
pub const MAX_WRITE: u32 = 32 * 1024;

/// Sends the answer to one request to the kernel.
pub type Responder = Box<dyn FnOnce(Result<Answer, Errno>) + Send>;
/// Wakes a process that sleeps in `poll(2)`.
pub type Waker = Box<dyn FnOnce() + Send>;

pub enum KernelRequest {
    /// The last field is the calling thread, or 0 if that is outside the driver's pid namespace.
    Call(Ticket, Call, Responder, Pid),
    /// Asks how ready a handle is, and perhaps to be woken once when that changes.
    Poll(Ticket, Handle, Responder, Option<Waker>),
    Interrupt(Ticket),
}

#[derive(Default)]
pub struct Exchange {
    responders: HashMap<Ticket, Responder>,
    wakers: HashMap<Handle, Waker>,
    /// The last calling thread and its process, since one thread makes many calls.
    last_caller: (Pid, Pid),
}

impl Exchange {
    /// Stores the request's responder until the driver answers, and returns the event for the
    /// driver.
    pub fn accept(&mut self, request: KernelRequest) -> Event {
        let (ticket, call, responder, thread) = match request {
            KernelRequest::Call(ticket, call, responder, thread) => {
                (ticket, call, responder, thread)
            }
            KernelRequest::Poll(ticket, handle, responder, waker) => {
                let sleeps = waker.is_some();
                self.wakers.extend(waker.map(|waker| (handle, waker)));
                (ticket, Call::Poll { handle, sleeps }, responder, 0)
            }
            KernelRequest::Interrupt(ticket) => return Event::Interrupt(ticket),
        };
        if let Call::Close(handle) = call {
            self.wakers.remove(&handle);
        }
        self.responders.insert(ticket, responder);
        // `status` names only the processes that open and write.
        let is_named = thread != 0 && matches!(call, Call::Open(..) | Call::Write { .. });
        if is_named && thread != self.last_caller.0 {
            self.last_caller = (thread, process::owner_of(thread));
        }
        Event::Call(ticket, call, is_named.then_some(self.last_caller.1))
    }

    pub fn answer(&mut self, ticket: Ticket, answer: Result<Answer, Errno>) {
        if let Some(respond) = self.responders.remove(&ticket) {
            respond(answer);
        }
    }

    pub fn wake(&mut self, handle: Handle) {
        if let Some(wake) = self.wakers.remove(&handle) {
            wake();
        }
    }
}

/// A poll cannot fail, so a handle that the driver does not know is ready for nothing.
pub fn readiness(answer: &Result<Answer, Errno>) -> Readiness {
    if let Ok(Answer::Ready(readiness)) = answer { *readiness } else { Readiness::default() }
}

pub fn open_mode(flags: i32) -> OpenMode {
    let flags = OFlag::from_bits_retain(flags);
    OpenMode {
        reads: flags & OFlag::O_ACCMODE != OFlag::O_WRONLY,
        writes: flags & OFlag::O_ACCMODE != OFlag::O_RDONLY,
        appends: flags.contains(OFlag::O_APPEND),
        truncates: flags.contains(OFlag::O_TRUNC),
        is_nonblocking: flags.contains(OFlag::O_NONBLOCK),
    }
}

pub fn poll_events(readiness: Readiness) -> u32 {
    let mut events = PollFlags::empty();
    events.set(PollFlags::POLLIN | PollFlags::POLLRDNORM, readiness.can_read);
    events.set(PollFlags::POLLOUT | PollFlags::POLLWRNORM, readiness.can_write);
    events.set(PollFlags::POLLPRI, readiness.has_changed);
    events.bits() as u32
}
