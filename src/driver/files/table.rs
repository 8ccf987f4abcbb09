//! The table of open handles, and the calls that wait.

use std::collections::BTreeMap;
use std::time::Duration;

use nix::errno::Errno;

use super::contents;
use super::open_file::{OpenFile, Writer};
use super::replies::Replies;
use super::tty::MAX_JOBS;
use super::wait::Progress::{Answered, Waits};
use super::wait::{Outcome, Wait};
use crate::driver::call::{Answer, Call, Handle, MOUNT_SOURCE, Node, OpenMode, Readiness, Ticket};
use crate::driver::line::Wire;
use crate::driver::parts::Parts;
use crate::driver::persist::format;
use crate::driver::print::{Report, Spool};
use crate::protocol::time::{Moment, earliest};

/// Every open handle costs memory, so their number is bounded.
const MAX_HANDLES: usize = 1024;

/// A write that can go on does so in the next turn of the loop, after the other callers.
const AT_ONCE: Duration = Duration::from_micros(1);

struct Parked {
    ticket: Ticket,
    handle: Handle,
    wait: Wait,
}

/// Every call gets one answer. Until then it is parked, and nothing else waits for it.
#[derive(Default)]
pub struct Files {
    open: BTreeMap<Handle, OpenFile>,
    last_handle: Handle,
    calls: u64,
    parked: Vec<Parked>,
    answers: Vec<(Ticket, Result<Answer, Errno>)>,
    /// For whichever handle of the printer node reads first.
    printer_status: Replies,
}

impl Files {
    pub fn saved(&self) -> Vec<(Handle, format::File)> {
        let saved = |(&handle, file): (_, &OpenFile)| Some((handle, file.saved()?));
        self.open.iter().filter_map(saved).collect()
    }

    pub fn restore(&mut self, saved: Vec<(Handle, format::File)>, rows: usize) {
        for (handle, file) in saved {
            self.open.insert(handle, OpenFile::restore(file, rows));
            self.number_from(handle);
        }
    }

    pub fn number_from(&mut self, first: Handle) {
        self.last_handle = self.last_handle.max(first);
    }

    /// Counts the calls and the failures that may have changed a handle.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    pub fn call(&mut self, ticket: Ticket, call: Call, parts: &mut Parts) {
        self.pass_on_reports(parts);
        self.calls += u64::from(!matches!(call, Call::Read { .. }));
        let (handle, outcome) = match call {
            Call::Open(node, mode) => (0, self.open(node, mode, ticket.0 != MOUNT_SOURCE, parts)),
            Call::Read { handle, offset, size, is_nonblocking } => {
                (handle, self.read(handle, offset, size, is_nonblocking, parts))
            }
            Call::Write { handle, offset, data, is_nonblocking } => {
                let file = self.file(handle);
                (handle, file.and_then(|file| file.write(offset, data, is_nonblocking, parts)))
            }
            Call::Drain(handle) => (handle, self.file(handle).and_then(|file| file.drain(parts))),
            Call::Flush(handle) => (handle, self.file(handle).and_then(|file| file.flush(parts))),
            Call::Close(handle) => {
                let closed = self.open.remove(&handle).map(|file| file.close(parts));
                (handle, closed.map(|()| Answered(Answer::Done)).ok_or(Errno::EBADF))
            }
        };
        self.conclude(ticket, handle, outcome);
    }

    pub fn interrupt(&mut self, ticket: Ticket, parts: &mut Parts) {
        // A write to the display ends in a moment, and many programs would not try it again.
        let is_it =
            |parked: &Parked| parked.ticket == ticket && !matches!(parked.wait, Wait::Room(..));
        let Some(index) = self.parked.iter().position(is_it) else { return };
        self.pass_on_reports(parts);
        let Parked { handle, wait, .. } = self.parked.remove(index);
        let answer = match (wait, self.file(handle).map(|file| &mut file.writer)) {
            (Wait::Sent(length), Ok(Writer::Printer(writer))) => {
                writer.interrupt_sending(length, &mut parts.spool)
            }
            (Wait::Turn(data), Ok(Writer::Printer(writer))) => {
                writer.interrupt_waiting(&data, parts)
            }
            _ => Err(Errno::EINTR),
        };
        self.answers.push((ticket, answer));
    }

    pub fn take_answers(&mut self) -> Vec<(Ticket, Result<Answer, Errno>)> {
        std::mem::take(&mut self.answers)
    }

    pub fn readiness(&mut self, handle: Handle, parts: &Parts) -> Option<Readiness> {
        Some(self.open.get_mut(&handle)?.readiness(self.printer_status.len(), parts))
    }

    /// How many bytes a new handle would read.
    pub fn size_of(&self, node: Node, parts: &mut Parts) -> usize {
        contents::of_node(node, self.count() + 1, parts).len()
    }

    /// Whether somebody waits for a change of the rows or the status.
    pub fn has_pollers(&self) -> bool {
        self.open.values().any(|file| file.reader.is_polled)
    }

    /// Gives the printer's status bytes to the program whose job has the printer.
    pub fn hear_printer(&mut self, bytes: &[u8], spool: &Spool) {
        let is_nodes_turn = self.open.values().any(|file| {
            matches!(&file.writer, Writer::Printer(writer) if writer.job.is_some() && writer.job == spool.current())
        });
        for file in self.open.values_mut().filter(|_| !is_nodes_turn) {
            if let Writer::Tty(tty) = &mut file.writer
                && tty.has_printer()
            {
                return tty.replies.add(bytes);
            }
        }
        self.printer_status.add(bytes);
    }

    /// Shows what writers have left waiting until `until`, and returns when to look again.
    pub fn settle(&mut self, until: Moment, parts: &mut Parts) -> Option<Moment> {
        // The tty's waiting bytes go first: they may hold the rest of a command that is overdue.
        let is_room = |parked: &mut Parked| matches!(parked.wait, Wait::Room(..));
        for Parked { ticket, handle, wait } in
            self.parked.extract_if(.., is_room).collect::<Vec<_>>()
        {
            let Wait::Room(data, taken) = wait else { continue };
            let outcome = self.file(handle).and_then(|file| file.take(data, taken, parts));
            self.conclude(ticket, handle, outcome);
        }
        earliest(self.open.values_mut().map(|file| file.settle(until, parts)))
    }

    /// Looks at the calls that wait for the line. Says whether one has moved on, and when the
    /// others should be looked at again.
    pub fn retry(&mut self, parts: &mut Parts, wire: &mut dyn Wire) -> (bool, Option<Moment>) {
        self.pass_on_reports(parts);
        let (mut has_moved, mut next) = (false, None);
        for Parked { ticket, handle, wait } in std::mem::take(&mut self.parked) {
            let before = std::mem::discriminant(&wait);
            let outcome = self.resume(handle, wait, parts, wire, &mut next);
            has_moved |=
                !matches!(&outcome, Ok(Waits(wait)) if std::mem::discriminant(wait) == before);
            self.conclude(ticket, handle, outcome);
        }
        (has_moved, next)
    }

    /// Brings `next` forward to when the call should be looked at again, if no event will tell.
    fn resume(
        &mut self,
        handle: Handle,
        wait: Wait,
        parts: &mut Parts,
        wire: &mut dyn Wire,
        next: &mut Option<Moment>,
    ) -> Outcome {
        let (now, timeout) = (parts.clocks.now, parts.settings().printer_timeout_s);
        let writer = &mut self.file(handle)?.writer;
        let is_printer = matches!(writer, Writer::Printer(_));
        match (wait, writer) {
            (Wait::Replies(size), _) => self.read(handle, None, size, false, parts),
            (Wait::Turn(data), Writer::Printer(writer)) => writer.write(data, false, parts),
            (Wait::Sent(length), Writer::Printer(writer)) => Ok(if writer.is_sent(&parts.spool)? {
                Answered(Answer::Written(length))
            } else {
                Waits(Wait::Sent(length))
            }),
            (Wait::Job, Writer::Printer(writer)) => Ok(Waits(if writer.is_sent(&parts.spool)? {
                Wait::Mark(parts.line.job_end)
            } else {
                Wait::Job
            })),
            // What is covered has nothing to wait for.
            (Wait::Frame(_), _) if parts.compositor.has_notice() => Ok(Answered(Answer::Done)),
            (Wait::Frame(_) | Wait::Mark(_), _) if !parts.line.is_up() => Err(Errno::EIO),
            (Wait::Frame(revision), _) => Ok(Waits(match parts.line.frame_end {
                Some(offset) if parts.compositor.frames().revision >= revision => {
                    Wait::Mark(offset)
                }
                _ => Wait::Frame(revision),
            })),
            (Wait::Mark(offset), _) => {
                let Err(again) = parts.line.pacer.has_delivered(offset, wire, now) else {
                    return Ok(Answered(Answer::Done));
                };
                let stall = parts.line.pacer.stalled_since().filter(|_| is_printer);
                let gives_up_at = stall.filter(|_| !timeout.is_zero()).map(|since| since + timeout);
                if gives_up_at.is_some_and(|at| at <= now) {
                    return Err(Errno::EIO);
                }
                *next = earliest([*next, again, gives_up_at]);
                Ok(Waits(Wait::Mark(offset)))
            }
            (wait @ Wait::Room(..), writer) => {
                let is_held_up = matches!(writer, Writer::Tty(tty) if !tty.can_write(&parts.spool));
                *next = earliest([*next, (!is_held_up).then_some(now + AT_ONCE)]);
                Ok(Waits(wait))
            }
            (Wait::Turn(_) | Wait::Sent(_) | Wait::Job, _) => Err(Errno::EBADF),
        }
    }

    fn conclude(&mut self, ticket: Ticket, handle: Handle, outcome: Outcome) {
        match outcome {
            Ok(Waits(wait)) => self.parked.push(Parked { ticket, handle, wait }),
            Ok(Answered(answer)) => self.answers.push((ticket, Ok(answer))),
            Err(errno) => self.answers.push((ticket, Err(errno))),
        }
    }

    fn file(&mut self, handle: Handle) -> Result<&mut OpenFile, Errno> {
        self.open.get_mut(&handle).ok_or(Errno::EBADF)
    }

    /// The tty's handle is the driver's own, so it is not counted.
    fn count(&self) -> usize {
        self.open.values().filter(|file| file.node != Node::Tty).count()
    }

    fn open(&mut self, node: Node, mode: OpenMode, is_lasting: bool, parts: &mut Parts) -> Outcome {
        let siblings = || self.open.iter().filter(|(_, file)| file.node == node);
        match (node, siblings().next()) {
            (Node::Tty, Some((&handle, _))) => return Ok(Answered(Answer::Opened(handle))),
            _ if self.count() >= MAX_HANDLES => {
                parts.complain(format_args!("{MAX_HANDLES} handles are open, which is the limit"));
                return Err(Errno::ENFILE);
            }
            (Node::Printer, first) => {
                if let Err(failure) = parts.check_printer() {
                    parts.complain(format_args!("printer: {failure}"));
                    return Err(failure.errno());
                }
                let has_writer =
                    siblings().any(|(_, file)| matches!(file.writer, Writer::Printer(_)));
                if mode.writes && (has_writer || parts.spool.len() >= MAX_JOBS) {
                    return Err(Errno::EBUSY);
                }
                if first.is_none() {
                    self.printer_status = Replies::default();
                }
            }
            _ => {}
        }
        self.last_handle += 1;
        let mut file = OpenFile::open(self.last_handle, node, mode, parts)?;
        file.is_lasting = is_lasting || node == Node::Tty;
        self.open.insert(self.last_handle, file);
        Ok(Answered(Answer::Opened(self.last_handle)))
    }

    fn read(
        &mut self,
        handle: Handle,
        offset: Option<u64>,
        size: usize,
        is_nonblocking: bool,
        parts: &mut Parts,
    ) -> Outcome {
        let handles = self.count();
        let file = self.open.get_mut(&handle).ok_or(Errno::EBADF)?;
        let node = file.node;
        let data = match &mut file.writer {
            _ if node == Node::Printer => self.printer_status.take(size),
            Writer::Tty(writer) => writer.replies.take(size),
            Writer::Display(writer) if writer.is_legacy() => writer.replies.take(size),
            _ => {
                let data = file.reader.read(offset, size, || {
                    (contents::of_node(node, handles, parts), contents::watched(node, parts))
                });
                return Ok(Answered(Answer::Data(data)));
            }
        };
        match node {
            _ if !data.is_empty() => Ok(Answered(Answer::Data(data))),
            _ if is_nonblocking => Err(Errno::EAGAIN),
            Node::Printer if !parts.line.is_up() => Err(Errno::EIO),
            Node::Printer | Node::Tty => Ok(Waits(Wait::Replies(size))),
            _ => Ok(Answered(Answer::Data(data))),
        }
    }

    /// Logs what the spool has to say, and tells the writer of each job that has failed.
    fn pass_on_reports(&mut self, parts: &mut Parts) {
        for report in parts.spool.take_reports() {
            parts.complain(&report);
            self.calls += 1;
            let Report::Failed(job, failure) = report else { continue };
            for file in self.open.values_mut() {
                match &mut file.writer {
                    Writer::Printer(writer) if writer.job == Some(job) => {
                        writer.error = Some(failure.errno());
                    }
                    Writer::Tty(tty) if tty.job == Some(job) => tty.note_failure(parts.clocks.now),
                    _ => {}
                }
            }
        }
    }
}
