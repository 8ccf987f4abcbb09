//! Serves the nodes as character devices through CUSE, which fuser does not support.
//!
//! A device exists for as long as its channel to `/dev/cuse` is open, so it can outlast this
//! process. The next process then answers the requests that are left in the journal.

mod journal;
mod message;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use crate::daemon::clock;
use crate::daemon::node::exchange::{
    KernelRequest, MAX_WRITE, Waker, open_mode, poll_events, readiness,
};
use crate::daemon::node::ioctl::{Ioctl, SerialPort};
use crate::driver::{Answer, Call, Handle, Node, Ticket};
use journal::{Journal, Slot};
use message::{Message, Operation, Response};

/// One character device. Every request that has been read has a slot in the journal until it is
/// answered.
pub struct Cuse {
    channel: Arc<File>,
    journal: Journal,
    /// The latest poll of each handle whose caller may be asleep. It keeps its journal slot, so
    /// that the next process can wake the caller after a restart.
    sleepers: BTreeMap<Handle, &'static Slot>,
    node: Node,
    port: SerialPort,
    buffer: Vec<u8>,
}

/// Sends the reply to one request, and then frees the journal slot that it holds.
struct Sender {
    channel: Arc<File>,
    unique: u64,
    slot: Option<&'static Slot>,
}

impl Cuse {
    /// Creates the device by answering `CUSE_INIT` on `channel`, a newly opened `/dev/cuse`.
    pub fn create(channel: File, node: Node, name: &str, port: SerialPort) -> io::Result<Self> {
        let mut device = Self::new(channel, None, node, port)?;
        let (length, slot) = device.journal.read(&device.channel, &mut device.buffer)?;
        let Message { unique, operation: Operation::Init, .. } =
            message::parse(&device.buffer[..length])
        else {
            return Err(Errno::EPROTO.into());
        };
        let sender = Sender { channel: device.channel.clone(), unique, slot: Some(slot) };
        sender.send(Response::Init { name, max_transfer: MAX_WRITE });
        Ok(device)
    }

    /// Takes over the previous process's device, and answers the requests that it left unanswered.
    /// Also returns the handles whose release that process read but may not have acted on.
    pub fn adopt(
        channel: File,
        journal: File,
        node: Node,
        port: SerialPort,
    ) -> io::Result<(Self, Vec<Handle>)> {
        let mut device = Self::new(channel, Some(journal), node, port)?;
        device.port.restore(&device.journal.settings()?);
        let mut closed = Vec::new();
        // A request may have been answered just before the crash. A second answer is harmless: the
        // kernel rejects it with ENOENT.
        for (slot, head) in device.journal.unfinished()? {
            let Message { unique, operation, .. } = message::parse(&head);
            let sender = Sender { channel: device.channel.clone(), unique, slot: Some(slot) };
            match operation {
                Operation::Interrupt { .. } => slot.free(),
                Operation::Release(handle) => {
                    closed.push(handle);
                    sender.send(Response::Data(&[]));
                }
                Operation::Poll { waiter, .. } => {
                    if let Some(waiter) = waiter {
                        write(&device.channel, &message::wake(waiter));
                    }
                    sender.send(Response::Events(0));
                }
                Operation::Init
                | Operation::Open { .. }
                | Operation::Read { .. }
                | Operation::Write { .. }
                | Operation::Ioctl { .. }
                | Operation::Unknown => sender.send(Response::Failed(Errno::EIO)),
            }
        }
        Ok((device, closed))
    }

    fn new(channel: File, journal: Option<File>, node: Node, port: SerialPort) -> io::Result<Self> {
        fcntl(&channel, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        Ok(Self {
            channel: Arc::new(channel),
            journal: Journal::open(journal)?,
            sleepers: BTreeMap::new(),
            node,
            port,
            buffer: vec![0; MAX_WRITE as usize + 4096],
        })
    }

    /// The journal's memfd, which the next process passes to [`Self::adopt`] with the channel.
    pub fn journal(&self) -> BorrowedFd<'_> {
        self.journal.as_fd()
    }

    /// Reads one message, and answers it unless it is for the driver.
    pub fn receive(&mut self) -> io::Result<Option<KernelRequest>> {
        let (length, slot) = match self.journal.read(&self.channel, &mut self.buffer) {
            Err(Errno::EAGAIN | Errno::EINTR | Errno::ENOENT) => return Ok(None),
            read => read?,
        };
        let Message { unique, thread, operation } = message::parse(&self.buffer[..length]);
        let mut sender = Sender { channel: self.channel.clone(), unique, slot: Some(slot) };
        let ticket = Ticket::Device(self.node, unique);
        let is_nonblocking = |flags| open_mode(flags).is_nonblocking;
        let call = match operation {
            Operation::Interrupt { unique } => {
                slot.free();
                return Ok(Some(KernelRequest::Interrupt(Ticket::Device(self.node, unique))));
            }
            Operation::Release(handle) => {
                if let Some(poll) = self.sleepers.remove(&handle) {
                    poll.free();
                }
                Call::Close(handle)
            }
            _ if self.journal.is_last(slot) => {
                return Ok(sender.conclude(Response::Failed(Errno::ENOMEM)));
            }
            Operation::Open { flags } => Call::Open(self.node, open_mode(flags)),
            Operation::Read { handle, size, flags } => {
                // termios settings outlast the program that made them. Only the serial node obeys
                // `VMIN` and `VTIME`, so that `cat` on the printer node blocks even if an earlier
                // program set a timeout.
                let timeout = self.port.read_timeout().filter(|_| self.node == Node::Serial);
                let deadline = timeout.map(|timeout| clock::now() + timeout);
                Call::Read {
                    handle,
                    offset: None,
                    size,
                    is_nonblocking: is_nonblocking(flags),
                    deadline,
                }
            }
            Operation::Write { handle, data, flags } => Call::Write {
                handle,
                offset: None,
                data: data.into(),
                is_nonblocking: is_nonblocking(flags),
            },
            Operation::Poll { handle, waiter } => {
                if waiter.is_some() {
                    sender.slot = self.sleepers.insert(handle, slot);
                }
                return Ok(Some(poll(ticket, handle, waiter, sender)));
            }
            Operation::Ioctl { handle, command, address, input, room } => {
                let answer = self.port.answer(command, address, input, room);
                if let Some(settings) = self.port.take_new_settings() {
                    // The settings are saved for the next process. Otherwise a restart would lose
                    // `VTIME`, and a read that should time out would block for ever.
                    self.journal.keep_settings(&settings)?;
                }
                match answer {
                    Ioctl::Drain => Call::Drain(handle),
                    Ioctl::DiscardInput => Call::DiscardInput(handle),
                    Ioctl::Unread => return Ok(Some(count_unread(ticket, handle, sender))),
                    Ioctl::NeedsInput(size) => {
                        return Ok(sender.conclude(Response::FetchArgument { address, size }));
                    }
                    Ioctl::NeedsOutput(size) => {
                        return Ok(sender.conclude(Response::RetryWithOutput { address, size }));
                    }
                    Ioctl::Done(output) => return Ok(sender.conclude(Response::Ioctl(&output))),
                    Ioctl::Unknown => return Ok(sender.conclude(Response::Failed(Errno::ENOTTY))),
                }
            }
            Operation::Init | Operation::Unknown => {
                return Ok(sender.conclude(Response::Failed(Errno::ENOSYS)));
            }
        };
        let is_ioctl = matches!(call, Call::Drain(_) | Call::DiscardInput(_));
        let reply = move |answer: Result<Answer, Errno>| sender.send(reply_to(&answer, is_ioctl));
        Ok(Some(KernelRequest::Call(ticket, call, Box::new(reply), thread)))
    }
}

impl AsFd for Cuse {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.channel.as_fd()
    }
}

fn reply_to(answer: &Result<Answer, Errno>, is_ioctl: bool) -> Response<'_> {
    match answer {
        Ok(Answer::Opened(handle)) => Response::Opened(*handle),
        Ok(Answer::Data(data)) => Response::Data(data),
        Ok(Answer::Written(length)) => Response::Written(*length),
        Ok(Answer::Done) if is_ioctl => Response::Ioctl(&[]),
        Ok(Answer::Done | Answer::Size(_) | Answer::Ready(_)) => Response::Data(&[]),
        // The kernel sends only handles that are open, so this one's state was lost in a restart.
        Err(Errno::EBADF) => Response::Failed(Errno::EIO),
        Err(errno) => Response::Failed(*errno),
    }
}

fn poll(ticket: Ticket, handle: Handle, waiter: Option<u64>, sender: Sender) -> KernelRequest {
    let channel = sender.channel.clone();
    let notify = |waiter| Box::new(move || write(&channel, &message::wake(waiter))) as Waker;
    let reply = move |answer| sender.send(Response::Events(poll_events(readiness(&answer))));
    KernelRequest::Poll(ticket, handle, Box::new(reply), waiter.map(notify))
}

fn count_unread(ticket: Ticket, handle: Handle, sender: Sender) -> KernelRequest {
    let reply = move |answer| {
        sender.send(Response::Ioctl(&(readiness(&answer).unread as u32).to_ne_bytes()));
    };
    KernelRequest::Poll(ticket, handle, Box::new(reply), None)
}

impl Sender {
    fn send(self, reply: Response) {
        write(&self.channel, &reply.to_bytes(self.unique));
        if let Some(slot) = self.slot {
            slot.free();
        }
    }

    /// Sends `reply` and returns `None`, for a request that is answered without the driver.
    fn conclude(self, reply: Response) -> Option<KernelRequest> {
        self.send(reply);
        None
    }
}

/// Writes a message to the kernel. Errors are ignored, since it fails only if the caller is gone.
fn write(mut channel: &File, message: &[u8]) {
    channel.write_all(message).ok();
}
