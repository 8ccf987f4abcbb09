//! The table of open handles, the calls that wait, and the callers that sleep in `poll(2)`.
//!
//! Every call gets exactly one answer. Until then it is parked, and no other call waits for it.

mod authors;
mod control;
mod reader;

use std::collections::BTreeMap;

use nix::errno::Errno;

use super::controls::CONTROLS;
use super::event::{Answer, Handle, Node, OpenMode, Pid, Readiness, Ticket};
use super::writers::Progress;
use super::writers::printer::PrintCall;
use super::writers::serial::SerialCall;
use crate::protocol::time::Moment;
pub use authors::{Author, Authors};
pub use control::ControlWriter;
use reader::Reader;

/// Every open handle costs memory, so their number is bounded.
pub const MAX_HANDLES: usize = 1024;

/// What is left of a call that may have to wait.
pub enum Request {
    /// `after_close` is how many times the pty had been closed when the call came.
    Open {
        node: Node,
        mode: OpenMode,
        is_lasting: bool,
        after_close: u64,
    },
    /// A read of replies, which gives no bytes if none have come by `deadline`.
    Read {
        handle: Handle,
        size: usize,
        deadline: Option<Moment>,
    },
    /// A long write is taken in slices, and `taken` bytes of this one are done.
    WriteDisplay {
        handle: Handle,
        data: Vec<u8>,
        taken: usize,
    },
    /// `without_port` is the answer if there is no port.
    DrainDisplay {
        awaited: Awaited,
        without_port: Result<(), Errno>,
    },
    Print(Handle, PrintCall),
    Serial(SerialCall),
}

/// What a drain of the display waits for.
#[derive(Clone, Copy)]
pub enum Awaited {
    /// For the line to take a frame with this revision of the screen.
    Frame(u64),
    /// For the line's stream to be delivered up to this offset.
    Delivery(u64),
}

/// What a handle may write to.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Reader,
    Display,
    Control,
    Printer,
    Serial,
}

pub struct OpenFile {
    node: Node,
    mode: OpenMode,
    /// Whether it is a handle of a character device, which stays open across a restart.
    is_lasting: bool,
    reader: Reader,
    is_polled: bool,
    control_writer: Option<ControlWriter>,
    /// The process that last wrote to it, or else the one that opened it.
    pub user: Option<Pid>,
}

impl OpenFile {
    fn new(node: Node, mode: OpenMode, is_lasting: bool) -> Self {
        let reader = Reader::default();
        Self { node, mode, is_lasting, reader, is_polled: false, control_writer: None, user: None }
    }

    pub fn node(&self) -> Node {
        self.node
    }

    pub fn reader(&mut self) -> &mut Reader {
        &mut self.reader
    }

    pub fn take_control_writer(&mut self) -> Option<ControlWriter> {
        self.control_writer.take()
    }

    pub fn put_control_writer(&mut self, writer: ControlWriter) {
        self.control_writer = Some(writer);
    }

    /// Whether closing it unwritten clears the display, as `: > file` should. `touch` and `stty`
    /// also open without writing, but they pass `O_NONBLOCK`.
    pub fn clears(&self) -> bool {
        !(self.mode.reads || self.mode.appends || self.mode.is_nonblocking)
    }

    /// Whether closing it unwritten empties a text control.
    pub fn truncates(&self) -> bool {
        self.clears() && self.mode.truncates
    }

    pub fn role(&self) -> Role {
        match self.node {
            _ if !self.mode.writes => Role::Reader,
            Node::Display | Node::Text => Role::Display,
            Node::Serial => Role::Serial,
            Node::Printer | Node::Job | Node::JobCheck => Role::Printer,
            Node::Control(_) | Node::Available(_) | Node::Frame | Node::Status => Role::Control,
        }
    }
}

#[derive(Default)]
pub struct Files {
    open: BTreeMap<Handle, OpenFile>,
    /// How many handles each node has open.
    counts: BTreeMap<Node, usize>,
    last_handle: Handle,
    /// Counts the calls that may have changed the saved state of a character device's handle.
    changes: u64,
    parked: Vec<(Ticket, Request)>,
    answers: Vec<(Ticket, Result<Answer, Errno>)>,
    /// How many open handles have polled for a change of text.
    pollers: usize,
    /// The handles that sleep in `poll(2)` and whose readiness depends only on a node's text, each
    /// with its last readiness.
    text_sleepers: BTreeMap<Handle, Readiness>,
    /// The sleepers that may also wait for replies, or for room to write.
    stream_sleepers: BTreeMap<Handle, Readiness>,
    woken: Vec<Handle>,
}

impl Files {
    /// Takes a handle out of the table.
    pub fn close(&mut self, handle: Handle) -> Result<OpenFile, Errno> {
        let file = self.open.remove(&handle).ok_or(Errno::EBADF)?;
        *self.counts.entry(file.node).or_default() -= 1;
        self.pollers -= usize::from(file.is_polled);
        self.wake(handle);
        Ok(file)
    }

    /// Edge-triggered `epoll` does not poll again after a read, yet wants the next change.
    pub fn note_read(&mut self, handle: Handle) {
        if let Some(readiness) = self.text_sleepers.get_mut(&handle) {
            readiness.has_changed = false;
        }
    }

    /// Answers a call, or parks it.
    pub fn conclude(&mut self, ticket: Ticket, progress: Result<Progress<Request>, Errno>) {
        let answer = match progress {
            Ok(Progress::Moved(request) | Progress::Waits(request, _)) => {
                return self.parked.push((ticket, request));
            }
            Ok(Progress::Answered(answer)) => Ok(answer),
            Err(errno) => Err(errno),
        };
        let is_reading = matches!(answer, Ok(Answer::Data(_) | Answer::Ready(_)));
        if matches!(ticket, Ticket::Device(..)) && !is_reading {
            self.note_change();
        }
        self.answers.push((ticket, answer));
    }

    pub fn take_answers(&mut self) -> Vec<(Ticket, Result<Answer, Errno>)> {
        std::mem::take(&mut self.answers)
    }

    /// Takes the parked calls, oldest first. Each must be passed to [`Self::conclude`] again.
    pub fn take_parked(&mut self) -> Vec<(Ticket, Request)> {
        std::mem::take(&mut self.parked)
    }

    /// Takes one parked call, which must be passed to [`Self::conclude`] again.
    pub fn unpark(&mut self, ticket: Ticket) -> Option<Request> {
        let index = self.parked.iter().position(|(own, _)| *own == ticket)?;
        Some(self.parked.remove(index).1)
    }

    /// Whether a long write to the display has been taken only in part.
    pub fn has_sliced_write(&self) -> bool {
        self.parked.iter().any(|(_, request)| matches!(request, Request::WriteDisplay { .. }))
    }

    pub fn open(
        &mut self,
        node: Node,
        mode: OpenMode,
        is_lasting: bool,
    ) -> Result<(Handle, Role), Errno> {
        let control_writer = match node {
            Node::Control(index) if mode.writes && CONTROLS[index].is_writable() => {
                Some(ControlWriter::new(&CONTROLS[index]))
            }
            Node::Control(_) | Node::Available(_) | Node::Frame | Node::Status if mode.writes => {
                return Err(Errno::EACCES);
            }
            _ => None,
        };
        let file = OpenFile { control_writer, ..OpenFile::new(node, mode, is_lasting) };
        let role = file.role();
        self.last_handle += 1;
        self.insert(self.last_handle, file);
        Ok((self.last_handle, role))
    }

    /// Takes over a handle of a character device that an earlier process gave out.
    pub fn restore(&mut self, handle: Handle, node: Node, mode: OpenMode) {
        self.insert(handle, OpenFile::new(node, mode, true));
        self.number_handles_after(handle);
    }

    fn insert(&mut self, handle: Handle, file: OpenFile) {
        *self.counts.entry(file.node).or_default() += 1;
        self.open.insert(handle, file);
    }

    pub fn number_handles_after(&mut self, handle: Handle) {
        self.last_handle = self.last_handle.max(handle);
    }

    /// The handles that outlast a restart.
    pub fn lasting(&self) -> impl Iterator<Item = (Handle, Node, OpenMode)> {
        let lasting = self.open.iter().filter(|(_, file)| file.is_lasting);
        lasting.map(|(&handle, file)| (handle, file.node, file.mode))
    }

    pub fn note_change(&mut self) {
        self.changes += 1;
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn get(&mut self, handle: Handle) -> Result<&mut OpenFile, Errno> {
        self.open.get_mut(&handle).ok_or(Errno::EBADF)
    }

    pub fn user_of(&self, handle: Handle) -> Option<Pid> {
        self.open.get(&handle)?.user
    }

    /// The user of the newest handle of `node` that has one.
    pub fn user_of_node(&self, node: Node) -> Option<Pid> {
        let writers = self.open.values().rev().filter(|file| file.node == node && file.mode.writes);
        writers.filter_map(|file| file.user).next()
    }

    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn has_open(&self, node: Node) -> bool {
        self.counts.get(&node).is_some_and(|&count| count > 0)
    }

    /// Whether `watched`, the text of the handle's node, differs from what the handle last read.
    pub fn poll(&mut self, handle: Handle, watched: Option<&str>) -> bool {
        match (self.open.get_mut(&handle), watched) {
            (Some(file), Some(text)) if file.mode.reads => {
                self.pollers += usize::from(!file.is_polled);
                file.is_polled = true;
                file.reader.poll(text, file.mode.writes)
            }
            _ => false,
        }
    }

    /// Whether any open handle has polled for a change of the rows or of `status`.
    pub fn has_pollers(&self) -> bool {
        self.pollers > 0
    }

    pub fn add_sleeper(&mut self, handle: Handle, readiness: Readiness) {
        let Some(file) = self.open.get(&handle) else { return };
        if matches!(file.node, Node::Printer | Node::Serial) || file.role() == Role::Display {
            self.stream_sleepers.insert(handle, readiness);
        } else {
            self.text_sleepers.insert(handle, readiness);
        }
    }

    pub fn has_sleepers(&self) -> bool {
        !(self.text_sleepers.is_empty() && self.stream_sleepers.is_empty())
    }

    /// The sleepers whose readiness may have changed, each with the readiness that it last had.
    pub fn sleepers(&self, has_text_changed: bool) -> Vec<(Handle, Readiness)> {
        let of_text = has_text_changed.then_some(&self.text_sleepers);
        let sleepers = self.stream_sleepers.iter().chain(of_text.into_iter().flatten());
        sleepers.map(|(&handle, &readiness)| (handle, readiness)).collect()
    }

    pub fn wake(&mut self, handle: Handle) {
        if self.text_sleepers.remove(&handle).or(self.stream_sleepers.remove(&handle)).is_some() {
            self.woken.push(handle);
        }
    }

    pub fn take_woken(&mut self) -> Vec<Handle> {
        std::mem::take(&mut self.woken)
    }
}
