//! The handle of the tty node: a legacy program, which may select the printer.

use super::replies::Replies;
use crate::driver::parts::Parts;
use crate::driver::persist::format;
use crate::driver::print::{JobId, QUIET, Spool};
use crate::protocol::legacy::{Effects, Printed, Program};
use crate::protocol::printer::Language;
use crate::protocol::saved::saved_as;
use crate::protocol::time::Moment;

/// A program that prints is held up while so much waits to be printed.
const PRINTING_BACKLOG: usize = 16 * 1024;
/// One that has gone back to the display is not held up by its own last receipt, up to this.
const DISPLAYING_BACKLOG: usize = 128 * 1024;
pub const MAX_JOBS: usize = 64;

/// Like a real display, it lasts across the programs that open and close the tty.
#[derive(Clone)]
pub struct TtyWriter {
    program: Program,
    pub replies: Replies,
    pub job: Option<JobId>,
    /// A tty cannot report a failure, so the rest of the job is dropped.
    has_failed: bool,
    /// When the program last wrote, or its job failed.
    active_at: Moment,
}

saved_as!(struct TtyWriter => format::Tty { program, replies, job, has_failed, active_at });

impl TtyWriter {
    pub fn new(language: Language) -> Self {
        Self {
            program: Program::new(language),
            replies: Replies::default(),
            job: None,
            has_failed: false,
            active_at: Moment::ZERO,
        }
    }

    pub fn has_printer(&self) -> bool {
        self.program.has_printer() && self.job.is_some()
    }

    pub fn can_write(&self, spool: &Spool) -> bool {
        let limit = if self.program.has_printer() { PRINTING_BACKLOG } else { DISPLAYING_BACKLOG };
        spool.backlog() < limit && spool.len() < MAX_JOBS
    }

    pub fn write(&mut self, data: &[u8], parts: &mut Parts) {
        let now = parts.clocks.now;
        self.program.set_language(parts.settings().printer_language);
        // A program that goes on after a pause has begun anew, whatever became of its last job.
        let has_job = self.job.is_some_and(|job| parts.spool.is_open(job));
        if std::mem::replace(&mut self.active_at, now) + QUIET <= now && !has_job {
            self.hang_up(&mut parts.spool);
        }
        let effects =
            parts.compositor.interpret(now, |display| self.program.feed(data, display, now));
        self.absorb(effects, parts);
    }

    /// Gives up on a command whose rest has not come, and returns when to look again.
    pub fn settle(&mut self, parts: &mut Parts) -> Option<Moment> {
        let (deadline, now) = (self.program.deadline()?, parts.clocks.now);
        if deadline > now {
            return Some(deadline);
        }
        // While the program is held up, the rest may well be waiting.
        if self.can_write(&parts.spool) {
            let effects =
                parts.compositor.interpret(now, |display| self.program.give_up(display, now));
            self.absorb(effects, parts);
        }
        None
    }

    /// The last program has closed the tty, which ends its job.
    pub fn hang_up(&mut self, spool: &mut Spool) {
        self.program.end_job();
        self.end_job(spool);
    }

    pub fn note_failure(&mut self, now: Moment) {
        (self.has_failed, self.active_at) = (true, now);
    }

    fn absorb(&mut self, effects: Effects, parts: &mut Parts) {
        parts.health.unknown_commands += effects.unknown;
        parts.line.trace.note_legacy(&effects.unprinted);
        self.replies.add(&effects.replies);
        for printed in effects.printed {
            match printed {
                Printed::Data(_) if self.has_failed => {}
                Printed::Data(data) => self.print(&data, parts),
                Printed::End => self.end_job(&mut parts.spool),
            }
        }
    }

    fn print(&mut self, data: &[u8], parts: &mut Parts) {
        match parts.open_job(self.job) {
            Ok(job) => parts.spool.append(*self.job.insert(job), data, parts.clocks.now),
            Err(failure) => {
                parts.spool.fail_unopened(failure);
                self.has_failed = true;
            }
        }
    }

    fn end_job(&mut self, spool: &mut Spool) {
        if let Some(job) = self.job.take() {
            spool.close(job);
        }
        self.has_failed = false;
    }
}
