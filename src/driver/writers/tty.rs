//! The byte stream of legacy programs, which may select the printer. The pty has one, and the
//! serial node another.
//!
//! Like a real display, it keeps its state across the programs that open and close it. The kernel
//! reports opens and closes (through inotify) separately from the bytes, so their order is worked
//! out here: whatever the pty holds after a close was written before that close, unless another
//! program has opened it meanwhile.

use std::collections::VecDeque;

use super::Context;
use super::display::slice;
use super::job::JobWriter;
use super::replies::Replies;
use crate::driver::event::{AT_ONCE, TtyEvent, TtyOutput};
use crate::driver::format;
use crate::driver::print::{Failure, JobId, Owner, QUIET, Spool};
use crate::protocol::legacy::{Effects, Printed, Program};
use crate::protocol::printer::{Language, Purpose, purposes};
use crate::protocol::saved::Save;
use crate::protocol::time::Moment;

/// How much is read from the pty at a time.
const CHUNK: usize = 4096;
/// How much is read after a close. It is more than the kernel buffers for a pty.
const CAPACITY: usize = 128 * 1024;

/// Input that has been read from the pty and not yet acted on.
enum Queued {
    /// Bytes, and how many of them are done.
    Data(Vec<u8>, usize),
    /// A marker: all that was written before the tty's close of this number is ahead of it in the
    /// queue.
    Closes(u64),
    /// The last program has closed the tty.
    HangUp,
}

pub struct Tty {
    program: Program,
    replies: Replies,
    writer: JobWriter,
    /// Whether the job's receipt has had its cut. Each receipt is a job, so that it fails alone.
    has_cut: bool,
    /// Counts the pieces of print data, so that the serial node knows whether a write had any.
    prints: u64,
    /// When the program last wrote a part of a receipt, or its job failed.
    active_at: Moment,

    clients: u32,
    queue: VecDeque<Queued>,
    /// The number of closes seen. The next two count those that have been queued, and those that
    /// have been taken off the queue.
    closes: u64,
    closes_queued: u64,
    closes_done: u64,
    /// Set from the last program's close until its hang-up is queued, or another program opens.
    is_hanging_up: bool,
    needs_reset: bool,
    /// Counts the changes to what is saved for a restart.
    changes: u64,
}

impl Tty {
    pub fn new(owner: Owner, language: Language) -> Self {
        Self {
            program: Program::new(language),
            replies: Replies::default(),
            writer: JobWriter::new(owner),
            has_cut: true,
            prints: 0,
            active_at: Moment::ZERO,
            clients: 0,
            queue: VecDeque::new(),
            closes: 0,
            closes_queued: 0,
            closes_done: 0,
            is_hanging_up: false,
            needs_reset: false,
            changes: 0,
        }
    }

    pub fn note(&mut self, event: TtyEvent) {
        match event {
            TtyEvent::Opened => {
                self.clients += 1;
                // The unread bytes may now include the start of the new program's job, so a pending
                // hang-up is cancelled.
                self.is_hanging_up = false;
                self.changes += 1;
            }
            TtyEvent::Closed => {
                self.clients = self.clients.saturating_sub(1);
                self.closes += 1;
                // Another program may still be printing, so only the last close ends a job.
                self.is_hanging_up = self.clients == 0;
                self.needs_reset = true;
                self.changes += 1;
            }
            TtyEvent::Data(data) => self.queue.push_back(Queued::Data(data, 0)),
            TtyEvent::Drained { is_settled } => {
                if self.is_hanging_up && is_settled {
                    self.is_hanging_up = false;
                    self.queue.push_back(Queued::HangUp);
                }
                if self.closes_queued < self.closes {
                    self.closes_queued = self.closes;
                    self.queue.push_back(Queued::Closes(self.closes));
                }
            }
        }
    }

    pub fn take_output(&mut self) -> TtyOutput {
        let cost = |queued: &Queued| match queued {
            Queued::Data(data, _) => size_of::<Queued>() + data.len(),
            Queued::Closes(_) | Queued::HangUp => CHUNK / 2,
        };
        // After a close the pty is emptied at once, before the next program's bytes can follow.
        let is_catching_up = self.closes_queued < self.closes || self.is_hanging_up;
        let room = if is_catching_up && self.queue.iter().map(cost).sum::<usize>() < CAPACITY {
            CAPACITY
        } else if self.queue.is_empty() {
            CHUNK
        } else {
            0
        };
        TtyOutput {
            replies: self.replies.take(usize::MAX),
            resets: std::mem::take(&mut self.needs_reset),
            is_unused: self.clients == 0,
            room,
            must_drain: room > 0 && self.closes_queued < self.closes,
        }
    }

    /// How many times a program has closed the tty.
    pub fn closes(&self) -> u64 {
        self.closes
    }

    /// Whether some of what was written before that many `closes` has yet to be acted on. Input
    /// that a busy printer holds up does not count.
    pub fn is_behind(&self, closes: u64, spool: &Spool) -> bool {
        self.closes_done < closes && self.can_write(spool)
    }

    /// Whether it has input to act on that nothing holds up.
    pub fn is_busy(&self, spool: &Spool) -> bool {
        !self.queue.is_empty() && self.can_write(spool)
    }

    /// When [`Self::advance`] next has something to do.
    pub fn deadline(&self, spool: &Spool, now: Moment) -> Option<Moment> {
        if self.is_busy(spool) {
            return Some(now + AT_ONCE);
        }
        if self.can_write(spool) { self.program.deadline() } else { None }
    }

    /// Acts on the next slice of input, or gives up on a command whose rest has not come.
    pub fn advance(&mut self, context: &mut Context, spool: &mut Spool) {
        let now = context.now;
        // While the program is held up, the rest of its command may well be waiting in the pty.
        if !self.can_write(spool) {
            return;
        }
        let effects = match self.queue.pop_front() {
            Some(Queued::Data(data, done)) => {
                let next = slice(&data[done..]);
                let effects = self.feed(next, context, spool);
                let done = done + next.len();
                if done < data.len() {
                    self.queue.push_front(Queued::Data(data, done));
                }
                effects
            }
            Some(Queued::HangUp) => {
                self.program.end_job();
                self.writer.close(spool, now);
                self.has_cut = true;
                // The program has gone, so the reset discards the replies to its last commands.
                self.needs_reset = true;
                Effects::default()
            }
            Some(Queued::Closes(closes)) => return self.closes_done = closes,
            None if self.program.deadline().is_some_and(|deadline| deadline <= now) => {
                let mut effects =
                    context.compositor.interpret(now, |display| self.program.give_up(display, now));
                // A program that was killed may leave half a select command. That must not begin a
                // job, which would hold the printer with nobody to end it.
                if self.clients == 0 {
                    effects.printed.clear();
                    self.program.end_job();
                }
                effects
            }
            None => return,
        };
        self.changes += 1;
        context.recorder.note_legacy(&effects.unprinted);
        self.replies.add(&effects.replies);
        for printed in effects.printed {
            match printed {
                Printed::Data(data) => self.print(&data, spool, now),
                Printed::Cut if !self.writer.is_broken() => self.has_cut = true,
                Printed::Cut | Printed::End => self.end_job(spool, now),
            }
        }
    }

    /// Whether the program has the printer selected.
    pub fn has_printer(&self) -> bool {
        self.program.has_printer()
    }

    pub fn note_failure(&mut self, job: JobId, failure: &Failure, spool: &mut Spool, now: Moment) {
        self.writer.note_failure(job, failure);
        if self.writer.is_broken() {
            self.active_at = now;
            if self.has_cut {
                self.end_job(spool, now);
            }
        }
        self.changes += 1;
    }

    pub fn writer(&mut self) -> &mut JobWriter {
        &mut self.writer
    }

    pub fn replies(&mut self) -> &mut Replies {
        &mut self.replies
    }

    pub fn prints(&self) -> u64 {
        self.prints
    }

    /// Whether all of its input has been acted on.
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn clients(&self) -> u32 {
        self.clients
    }

    pub fn save(&self) -> format::Tty {
        format::Tty {
            program: self.program.save(),
            replies: self.replies.save(),
            job: self.writer.job().filter(|_| !self.has_cut),
            has_failed: self.writer.is_broken(),
            active_at: self.active_at,
        }
    }

    pub fn restore(&mut self, saved: format::Tty, clients: u32) {
        self.program = Program::load(saved.program);
        self.replies = Replies::load(saved.replies);
        self.writer.restore(saved.job, saved.has_failed);
        self.has_cut = saved.job.is_none();
        self.active_at = saved.active_at;
        self.clients = clients;
    }

    fn can_write(&self, spool: &Spool) -> bool {
        !spool.is_full_for(self.writer.owner())
    }

    fn feed(&mut self, data: &[u8], context: &mut Context, spool: &mut Spool) -> Effects {
        let now = context.now;
        self.program.set_language(context.options.printer_language);
        // A program that neither cuts nor selects the display shows the end of a failed receipt only
        // by a pause.
        if self.writer.is_broken() && self.active_at + QUIET <= now {
            self.program.end_job();
            self.writer.end_job(spool, now);
        }
        context.compositor.interpret(now, |display| self.program.feed(data, display, now))
    }

    fn print(&mut self, data: &[u8], spool: &mut Spool, now: Moment) {
        self.prints += 1;
        let language = spool.options().rules.language;
        if self.writer.is_broken() && !purposes(data, language).all(Purpose::is_status_request) {
            self.active_at = now;
            return self.writer.note_dropped();
        }
        let is_in_command = self.writer.job().is_some_and(|id| spool.ends_inside_command(id));
        let has_marks = || purposes(data, language).any(|purpose| purpose == Purpose::Mark);
        if self.has_cut && !is_in_command && has_marks() {
            self.writer.end_job(spool, now);
            self.writer.forget_error();
            self.has_cut = false;
        }
        if !self.writer.is_broken() {
            self.active_at = now;
        }
        self.writer.write(data, spool, now);
    }

    fn end_job(&mut self, spool: &mut Spool, now: Moment) {
        self.writer.end_job(spool, now);
        self.has_cut = true;
    }
}
