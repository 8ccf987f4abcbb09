//! A till that prints one receipt, as any kind of writer, and keeps what it was told.

use fastrand::Rng;
use nix::errno::Errno;

use super::paper::{self, Mark, Paper};
use super::rig::{READ_WRITE, Rig, ms};
use crate::driver::{Answer, Call, Event, Handle, Node, Ticket, TtyEvent};
use crate::protocol::time::Moment;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writer {
    PrinterNode,
    SerialNode,
    Pty,
    VfddPrint,
}

pub const WRITERS: [Writer; 4] =
    [Writer::PrinterNode, Writer::SerialNode, Writer::Pty, Writer::VfddPrint];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Told {
    Printed,
    /// The calls of an old program have returned. Its job prints, or else counts as failed.
    Accepted,
    NotSent,
    MayHavePrinted,
}

pub struct Till {
    pub writer: Writer,
    pub told: Option<Told>,
    /// It begins with a line of its own, and has its only cut at its end.
    receipt: Vec<u8>,
    /// What it has yet to write.
    rest: Vec<u8>,
    handle: Option<Handle>,
    call: Option<Ticket>,
    /// With dice, it writes in pieces, pauses, and does not always block.
    dice: Option<Rng>,
    resumes_at: Moment,
}

impl Till {
    pub fn new(writer: Writer, receipt: Vec<u8>, dice: Option<Rng>) -> Self {
        let rest = match writer {
            Writer::PrinterNode | Writer::VfddPrint => receipt.clone(),
            Writer::SerialNode | Writer::Pty => [b"\x1b=\x01", &receipt[..], b"\x1b=\x02"].concat(),
        };
        let resumes_at = Moment::ZERO;
        Self { writer, told: None, receipt, rest, handle: None, call: None, dice, resumes_at }
    }

    /// Makes its next call, or takes the answer to its last.
    pub fn act(&mut self, rig: &mut Rig) {
        if let Some(ticket) = self.call {
            let Some(answer) = rig.answer(ticket) else { return };
            self.call = None;
            self.take(answer, rig);
        }
        if self.told.is_none() && self.resumes_at <= rig.now {
            self.call_next(rig);
        }
    }

    pub fn is_in_call(&self, rig: &Rig) -> bool {
        self.call.is_some_and(|ticket| !rig.has_answer(ticket))
    }

    pub fn signal(&self, rig: &mut Rig) {
        if let Some(ticket) = self.call {
            rig.interrupt(ticket);
        }
    }

    pub fn kill(&mut self, rig: &mut Rig) {
        if self.told.is_none() && self.writer != Writer::Pty {
            self.signal(rig);
            self.end(Told::MayHavePrinted, rig);
        }
    }

    /// The next process fails the calls that waited, and has no handles of FUSE files.
    pub fn note_restart(&mut self, rig: &mut Rig) {
        if let Some(ticket) = self.call.take() {
            let answer = rig.answer(ticket).unwrap_or(Err(Errno::ECONNABORTED));
            self.take(answer, rig);
        }
    }

    /// How often the whole receipt is among `marks`, but for a dot for each of the `triggers`.
    pub fn copies(&self, marks: &[Mark], triggers: &[Vec<u8>]) -> usize {
        let own = marks_of(&self.receipt);
        let count = |trigger: &Vec<u8>| {
            self.receipt.windows(trigger.len()).filter(|bytes| bytes == trigger).count()
        };
        let allowed = triggers.iter().map(count).sum::<usize>() as u64;
        let is_copy = |place: &&[Mark]| {
            place[1] == own[1] && paper::changed_dots(place, &own).is_some_and(|n| n <= allowed)
        };
        marks.windows(own.len()).filter(is_copy).count()
    }

    pub fn has_left_a_mark(&self, marks: &[Mark]) -> bool {
        marks.contains(&marks_of(&self.receipt)[1])
    }

    fn call_next(&mut self, rig: &mut Rig) {
        let node = match self.writer {
            Writer::PrinterNode => Node::Printer,
            Writer::SerialNode => Node::Serial,
            Writer::VfddPrint => Node::Job,
            Writer::Pty => return self.write_to_pty(rig),
        };
        let call = match self.handle {
            None => Call::Open(node, READ_WRITE),
            Some(handle) if self.rest.is_empty() => Call::Drain(handle),
            Some(handle) => {
                let may_not_block = self.writer != Writer::VfddPrint;
                let is_nonblocking =
                    may_not_block && self.dice.as_mut().is_some_and(|dice| dice.u8(..6) == 0);
                Call::Write { handle, offset: None, data: self.next_piece(), is_nonblocking }
            }
        };
        if self.writer != Writer::VfddPrint {
            rig.ticket = |id| Ticket::Device(Node::Printer, id);
        }
        self.call = Some(rig.begin(call));
        rig.ticket = Ticket::Mount;
    }

    fn write_to_pty(&mut self, rig: &mut Rig) {
        if rig.output.tty.room > 0 {
            let piece = self.next_piece();
            self.rest.drain(..piece.len());
            rig.handle(Event::Tty(TtyEvent::Data(piece)));
            self.told = self.rest.is_empty().then_some(Told::Accepted);
        }
    }

    /// The first piece has some text, as a job that has printed nothing may give way.
    fn next_piece(&mut self) -> Vec<u8> {
        let length = self.dice.as_mut().map_or(usize::MAX, |dice| {
            let most = if dice.bool() { 200 } else { 10_000 };
            dice.usize(if self.rest.len() >= self.receipt.len() { 6 } else { 1 }..most)
        });
        let piece = &self.rest[..length.min(self.rest.len())];
        // A pause after `ESC p m` is how some libraries leave a pulse's times out.
        let length = piece.len() + if matches!(piece, [.., 0x1B, b'p', _]) { 2 } else { 0 };
        self.rest[..length.min(self.rest.len())].into()
    }

    fn take(&mut self, answer: Result<Answer, Errno>, rig: &mut Rig) {
        match answer {
            Ok(Answer::Opened(handle)) => self.handle = Some(handle),
            Ok(Answer::Written(length)) => {
                self.rest.drain(..length);
                if self.dice.as_mut().is_some_and(|dice| dice.u8(..20) == 0) {
                    self.resumes_at = rig.now + ms(2200);
                }
                // A blocking write that ends in a cut needs no drain.
                if self.rest.is_empty() && self.dice.is_none() && self.writer != Writer::VfddPrint {
                    self.succeed(rig);
                }
            }
            Ok(_) => self.succeed(rig),
            Err(Errno::EAGAIN | Errno::EINTR | Errno::EBUSY) => self.resumes_at = rig.now + ms(5),
            Err(Errno::EIO) if rig.status("last_job_error").ends_with("nothing of it was sent") => {
                self.end(Told::NotSent, rig);
            }
            Err(Errno::EIO | Errno::EBADF | Errno::ECONNABORTED) => {
                self.end(Told::MayHavePrinted, rig);
            }
            // After a pause, the rest of a failed receipt passes for a new job.
            Err(Errno::EINVAL) if self.writer == Writer::SerialNode => {
                self.end(Told::MayHavePrinted, rig);
            }
            Err(errno) => panic!("{errno}: {}", rig.status("last_job_error")),
        }
    }

    fn succeed(&mut self, rig: &mut Rig) {
        let is_old_program = self.writer == Writer::SerialNode;
        self.end(if is_old_program { Told::Accepted } else { Told::Printed }, rig);
    }

    fn end(&mut self, told: Told, rig: &mut Rig) {
        self.told = Some(told);
        self.call = None;
        if let Some(handle) = self.handle.take() {
            rig.call(Call::Close(handle)).ok();
        }
    }
}

/// What a job leaves on paper. Status requests leave nothing, and a kept job may lose its pulses.
pub fn marks_of(job: &[u8]) -> Vec<Mark> {
    let mut marks = Paper::of(job).marks;
    marks.retain(|mark| {
        !matches!(mark, Mark::Command(bytes) if matches!(bytes[..], [0x10, ..] | [0x1B, b'p', ..] | [0x1D, b'r', _]))
    });
    marks
}
