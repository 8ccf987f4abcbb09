//! The tty node: the pty, as a client of the driver that makes one call at a time.

use std::collections::VecDeque;
use std::io;
use std::os::fd::BorrowedFd;

use nix::errno::Errno;

use super::pty::Pty;
use crate::driver::{Answer, Call, Driver, Handle, Node, OpenMode, Ticket};

/// Tells this front end's tickets from the others'.
pub const SOURCE: u8 = 3;
const WRITING: Ticket = (SOURCE, 0);
const READING: Ticket = (SOURCE, 1);
const CHUNK: usize = 4096;

enum Input {
    Bytes(Vec<u8>),
    /// The last client has gone.
    HangUp,
}

/// While the driver has not answered a write, the pty is not read, and so its clients block.
pub struct Tty {
    pub pty: Pty,
    /// None until the driver has answered the open.
    handle: Option<Handle>,
    /// What clients have left at their close.
    queue: VecDeque<Input>,
    /// A client has closed, and the queue has had no room yet for what it left.
    has_leftovers: bool,
    is_calling: bool,
    /// Counts the calls but for reads.
    calls: u64,
    /// What `calls` will be once all that came before the latest close has been passed on.
    calls_at_close: u64,
}

impl Tty {
    pub fn new(pty: Pty, driver: &mut Driver) -> Self {
        let mode = OpenMode { reads: true, writes: true, ..OpenMode::default() };
        driver.call(WRITING, Call::Open(Node::Tty, mode));
        Self {
            pty,
            handle: None,
            queue: VecDeque::new(),
            has_leftovers: false,
            is_calling: true,
            calls: 1,
            calls_at_close: 0,
        }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.pty.descriptors(!self.is_calling)
    }

    /// Whether [`Self::receive`] has work that no descriptor will tell of.
    pub fn is_due(&self) -> bool {
        !self.is_calling && (self.has_leftovers || !self.queue.is_empty())
    }

    /// Where the latest close lies in the input, for [`Self::is_behind`].
    pub fn latest_close(&self) -> u64 {
        self.calls_at_close
    }

    /// Whether the driver has yet to read what was written before `close`. While a printer holds
    /// that up, it does not count.
    pub fn is_behind(&self, close: u64, driver: &mut Driver) -> bool {
        self.calls - u64::from(self.is_calling) < close
            && self
                .handle
                .and_then(|handle| driver.readiness(handle))
                .is_some_and(|tty| tty.can_write)
    }

    pub fn receive(&mut self, driver: &mut Driver) -> io::Result<()> {
        if self.pty.note_clients() {
            self.pty.reset();
            self.has_leftovers = true;
        }
        if self.has_leftovers {
            self.queue_leftovers()?;
        }
        let Some(handle) = self.handle.filter(|_| !self.is_calling) else { return Ok(()) };
        let input = match self.queue.pop_front() {
            Some(input) => input,
            None => Input::Bytes(self.pty.read(CHUNK)?),
        };
        let call = match input {
            Input::Bytes(data) if data.is_empty() => return Ok(()),
            Input::Bytes(data) => Call::Write { handle, offset: None, data, is_nonblocking: false },
            Input::HangUp => Call::Flush(handle),
        };
        (self.is_calling, self.calls) = (true, self.calls + 1);
        driver.call(WRITING, call);
        Ok(())
    }

    pub fn answer(&mut self, ticket: Ticket, answer: Result<Answer, Errno>, driver: &mut Driver) {
        self.is_calling &= ticket != WRITING;
        match answer {
            Ok(Answer::Opened(handle)) => self.handle = Some(handle),
            Ok(Answer::Data(replies)) => self.pty.send(&replies),
            // The replies to what the client left are for nobody.
            Ok(Answer::Done) => return self.pty.reset(),
            _ => return,
        }
        if let Some(handle) = self.handle {
            let size = CHUNK;
            driver.call(READING, Call::Read { handle, offset: None, size, is_nonblocking: false });
        }
    }

    /// Another program's open and close are nothing to the one that prints. But the last close ends
    /// its job, before the next client's bytes.
    fn queue_leftovers(&mut self) -> io::Result<()> {
        let size = |input: &Input| match input {
            Input::Bytes(data) => size_of::<Input>() + data.len(),
            Input::HangUp => CHUNK,
        };
        if self.queue.iter().map(size).sum::<usize>() < Pty::CAPACITY {
            let was_last = self.pty.is_unused();
            let left = self.pty.read(Pty::CAPACITY)?;
            self.queue.extend((!left.is_empty()).then_some(Input::Bytes(left)));
            // If a client has come meanwhile, the last bytes may be the start of its job.
            self.queue.extend((was_last && self.pty.is_unused()).then_some(Input::HangUp));
            self.has_leftovers = false;
        }
        self.calls_at_close = self.calls + self.queue.len() as u64;
        Ok(())
    }
}
