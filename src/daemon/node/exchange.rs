//! Where the front ends hand in calls and park their replies.

use std::collections::HashMap;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::PollFlags;

use crate::driver::{Answer, Call, Driver, Handle, Node, OpenMode, Readiness, Ticket};

/// The most that one write brings. The kernel cuts longer ones.
pub const MAX_WRITE: u32 = 32 * 1024;

pub type Reply = Box<dyn FnOnce(Result<Answer, Errno>) + Send>;
pub type Notify = Box<dyn FnOnce() + Send>;

pub enum Request {
    Call(Ticket, Call, Reply),
    Interrupt(Ticket),
    /// Asks how many bytes a node reads as.
    Size(Node, Box<dyn FnOnce(usize) + Send>),
    /// Asks how ready a handle is, and perhaps to be told once when that changes.
    Poll(Handle, Box<dyn FnOnce(Readiness) + Send>, Option<Notify>),
}

#[derive(Default)]
pub struct Exchange {
    replies: HashMap<Ticket, Reply>,
    watchers: HashMap<Handle, (Readiness, Notify)>,
}

impl Exchange {
    pub fn accept(&mut self, request: Request, driver: &mut Driver) {
        match request {
            Request::Call(ticket, call, reply) => {
                self.replies.insert(ticket, reply);
                driver.call(ticket, call);
            }
            Request::Size(node, reply) => reply(driver.size_of(node)),
            Request::Interrupt(ticket) => driver.interrupt(ticket),
            Request::Poll(handle, reply, notify) => {
                let readiness = driver.readiness(handle).unwrap_or_default();
                if let Some(notify) = notify {
                    self.watchers.insert(handle, (readiness, notify));
                }
                reply(readiness);
            }
        }
    }

    pub fn answer(&mut self, ticket: Ticket, answer: Result<Answer, Errno>) {
        if let Some(reply) = self.replies.remove(&ticket) {
            reply(answer);
        }
    }

    pub fn wake_pollers(&mut self, driver: &mut Driver) {
        let changed =
            self.watchers.extract_if(|&handle, (was, _)| driver.readiness(handle) != Some(*was));
        for (_, (_, notify)) in changed {
            notify();
        }
    }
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
