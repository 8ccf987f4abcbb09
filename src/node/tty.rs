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
    is_calling: bool,
    closes: u64,
    /// All that was written before so many closes has been handed to the driver, or read by it.
    closes_handed: u64,
    closes_read: u64,
}

impl Tty {
    pub fn new(pty: Pty, driver: &mut Driver) -> Self {
        let mode = OpenMode { reads: true, writes: true, ..OpenMode::default() };
        driver.call(WRITING, Call::Open(Node::Tty, mode));
        Self {
            pty,
            handle: None,
            queue: VecDeque::new(),
            is_calling: true,
            closes: 0,
            closes_handed: 0,
            closes_read: 0,
        }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.pty.descriptors(!self.is_calling)
    }

    /// Whether [`Self::receive`] has work that no descriptor will tell of.
    pub fn is_due(&self) -> bool {
        !self.is_calling && (!self.queue.is_empty() || self.closes_read < self.closes)
    }

    /// Counts the closes so far, for [`Self::is_behind`].
    pub fn closes(&self) -> u64 {
        self.closes
    }

    /// Whether the driver has yet to read what was written before so many closes. While a printer
    /// holds that up, it does not count.
    pub fn is_behind(&self, closes: u64, driver: &mut Driver) -> bool {
        self.closes_read < closes
            && self
                .handle
                .and_then(|handle| driver.readiness(handle))
                .is_some_and(|tty| tty.can_write)
    }

    pub fn receive(&mut self, driver: &mut Driver) -> io::Result<()> {
        if self.pty.note_clients() {
            self.closes += 1;
            self.note_close()?;
        }
        let Some(handle) = self.handle.filter(|_| !self.is_calling) else { return Ok(()) };
        let input = match self.queue.pop_front() {
            Some(input) => input,
            None => {
                self.closes_read = std::mem::replace(&mut self.closes_handed, self.closes);
                let has_closed = self.closes_read < self.closes;
                let data = self.read(if has_closed { Pty::CAPACITY } else { CHUNK })?;
                if data.is_empty() {
                    self.closes_read = self.closes;
                }
                Input::Bytes(data)
            }
        };
        let call = match input {
            Input::Bytes(data) if data.is_empty() => return Ok(()),
            Input::Bytes(data) => Call::Write { handle, offset: None, data, is_nonblocking: false },
            Input::HangUp => Call::Flush(handle),
        };
        self.is_calling = true;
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

    /// Another program's open and close are nothing to the one that prints. But after the last
    /// close all that is left is read, so that its job ends before the next client's bytes.
    fn note_close(&mut self) -> io::Result<()> {
        self.pty.reset();
        let size = |input: &Input| if let Input::Bytes(data) = input { data.len() } else { CHUNK };
        if self.queue.iter().map(size).sum::<usize>() < Pty::CAPACITY && self.pty.is_unused() {
            let left = self.read(Pty::CAPACITY)?;
            self.queue.extend((!left.is_empty()).then_some(Input::Bytes(left)));
            // If a client has come meanwhile, the last bytes may be the start of its job.
            self.queue.extend(self.pty.is_unused().then_some(Input::HangUp));
        }
        Ok(())
    }

    fn read(&self, limit: usize) -> io::Result<Vec<u8>> {
        let (mut data, mut buffer) = (Vec::new(), [0; CHUNK]);
        while data.len() < limit
            && let length @ 1.. = self.pty.read(&mut buffer)?
        {
            data.extend(&buffer[..length]);
        }
        Ok(data)
    }
}
