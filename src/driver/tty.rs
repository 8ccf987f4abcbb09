//! The byte stream of legacy programs, which may select the printer. The pty has one, and the
//! serial node another.
//!
//! Like a real display, it keeps its state across the programs that open and close it. The kernel
//! reports opens and closes (through inotify) separately from the bytes, so their order is worked
//! out here: whatever the pty holds after a close was written before that close, unless another
//! program has opened it meanwhile.

use std::collections::VecDeque;

use super::compose::{Compositor, slice};
use super::controls::Settings;
use super::files::Replies;
use super::persist::format;
use super::print::{JobId, MAX_JOBS, OwnJobs, QUIET, Spool};
use super::recorder::Recorder;
use super::{AT_ONCE, TtyEvent, TtyOutput};
use crate::protocol::legacy::{Effects, Printed, Program};
use crate::protocol::printer::Language;
use crate::protocol::saved::Save;
use crate::protocol::time::Moment;

/// A program that has the printer selected is held up while this many bytes wait to be printed.
const PRINTING_BACKLOG: usize = 16 * 1024;
/// The same limit for a program that has selected the display again. It is larger, so that the
/// program's own last receipt does not hold up its display text.
const DISPLAYING_BACKLOG: usize = 128 * 1024;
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
    /// The job that is open. `jobs` also has the earlier ones whose outcome is not yet known.
    job: Option<JobId>,
    jobs: OwnJobs,
    /// Set while the rest of a failed job is being dropped, since the program may not learn of the
    /// failure, or may keep writing regardless.
    has_failed: bool,
    /// `failures` rises when a job fails, and for each piece of print data that is dropped.
    /// `prints` counts all pieces of print data. The serial node compares both with their earlier
    /// values.
    failures: u64,
    prints: u64,
    /// When the program last wrote, or its job failed.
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
    pub fn new(language: Language) -> Self {
        Self {
            program: Program::new(language),
            replies: Replies::default(),
            job: None,
            jobs: OwnJobs::default(),
            has_failed: false,
            failures: 0,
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
    pub fn advance(
        &mut self,
        compositor: &mut Compositor,
        recorder: &mut Recorder,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) {
        // While the program is held up, the rest of its command may well be waiting in the pty.
        if !self.can_write(spool) {
            return;
        }
        let effects = match self.queue.pop_front() {
            Some(Queued::Data(data, done)) => {
                let next = slice(&data[done..]);
                let effects = self.feed(next, compositor, spool, settings, now);
                let done = done + next.len();
                if done < data.len() {
                    self.queue.push_front(Queued::Data(data, done));
                }
                effects
            }
            Some(Queued::HangUp) => {
                self.hang_up(spool);
                // The program has gone, so the reset discards the replies to its last commands.
                self.needs_reset = true;
                Effects::default()
            }
            Some(Queued::Closes(closes)) => return self.closes_done = closes,
            None if self.program.deadline().is_some_and(|deadline| deadline <= now) => {
                compositor.interpret(now, |display| self.program.give_up(display, now))
            }
            None => return,
        };
        self.changes += 1;
        recorder.note_legacy(&effects.unprinted);
        self.replies.add(&effects.replies);
        for printed in effects.printed {
            self.prints += u64::from(printed != Printed::End);
            match printed {
                Printed::Data(_) if self.has_failed => self.failures += 1,
                Printed::Data(data) => self.print(&data, spool, settings, now),
                Printed::End => self.end_job(spool),
            }
        }
    }

    /// Whether the program has the printer selected and a job in the spool.
    pub fn has_printer(&self) -> bool {
        self.program.has_printer() && self.job.is_some()
    }

    pub fn note_failure(&mut self, job: JobId, now: Moment) {
        self.failures += u64::from(self.jobs.contains(job));
        if self.job == Some(job) {
            self.has_failed = true;
            self.active_at = now;
        }
    }

    pub fn replies(&mut self) -> &mut Replies {
        &mut self.replies
    }

    pub fn jobs(&self) -> &OwnJobs {
        &self.jobs
    }

    pub fn failures(&self) -> u64 {
        self.failures
    }

    pub fn prints(&self) -> u64 {
        self.prints
    }

    /// Whether all of its input has been acted on.
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    /// Drops the print data that comes next, up to the end of its job.
    pub fn drop_job(&mut self, now: Moment) {
        self.has_failed = true;
        self.active_at = now;
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn clients(&self) -> u32 {
        self.clients
    }

    pub fn save(&self) -> format::Tty {
        let Self { job, has_failed, active_at, .. } = *self;
        format::Tty {
            program: self.program.save(),
            replies: self.replies.save(),
            job,
            has_failed,
            active_at,
        }
    }

    pub fn restore(&mut self, saved: format::Tty, clients: u32) {
        self.program = Program::load(saved.program);
        self.replies = Replies::load(saved.replies);
        self.job = saved.job;
        self.jobs = saved.job.into_iter().collect();
        self.has_failed = saved.has_failed;
        self.active_at = saved.active_at;
        self.clients = clients;
    }

    fn can_write(&self, spool: &Spool) -> bool {
        let limit = if self.program.has_printer() { PRINTING_BACKLOG } else { DISPLAYING_BACKLOG };
        spool.backlog() < limit && spool.len() < MAX_JOBS
    }

    fn feed(
        &mut self,
        data: &[u8],
        compositor: &mut Compositor,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Effects {
        self.program.set_language(settings.printer_language);
        // Bytes that come after a pause, with no job open, start afresh. So the failure of an
        // earlier job does not drop them.
        let has_job = self.job.is_some_and(|job| spool.is_open(job));
        if self.active_at + QUIET <= now && !has_job {
            self.hang_up(spool);
        }
        self.active_at = now;
        compositor.interpret(now, |display| self.program.feed(data, display, now))
    }

    fn print(&mut self, data: &[u8], spool: &mut Spool, settings: &Settings, now: Moment) {
        match spool.open(self.job, settings, now) {
            Ok(job) => {
                self.job = Some(job);
                self.jobs.add(job, spool);
                spool.append(job, data, now);
            }
            Err(failure) => {
                spool.fail_unopened(failure);
                self.failures += 1;
                self.has_failed = true;
            }
        }
    }

    fn hang_up(&mut self, spool: &mut Spool) {
        self.program.end_job();
        self.end_job(spool);
    }

    fn end_job(&mut self, spool: &mut Spool) {
        if let Some(job) = self.job.take() {
            spool.close(job);
        }
        self.has_failed = false;
    }
}
