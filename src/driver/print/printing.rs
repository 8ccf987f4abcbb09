//! The two ways to the printer: its own node, and a legacy program on the tty that selects it.

use nix::errno::Errno;

use crate::driver::files::calls::Progress::{Answered, Waits};
use crate::driver::files::calls::{Outcome, Wait};
use crate::driver::print::spool::{Ending, JobId, QUIET};
use crate::driver::{Answer, Driver, Handle, OpenMode, Readiness, keep_replies};
use crate::legacy::Printed;
use crate::time::Moment;

/// What one write that may not block can leave with the driver.
const NONBLOCKING_WRITE: usize = 4096;
/// The tty is not read while so much waits to be printed, or so many jobs do.
const TTY_BACKLOG: usize = 16 * 1024;
const MAX_JOBS: usize = 64;
/// What a closed tty may still hold is taken beyond those limits, up to this many times them.
const CLOSING_ALLOWANCE: usize = 8;

#[derive(Default)]
pub struct Printing {
    /// The open handles of the node.
    handles: usize,
    writer: Option<Handle>,
    job: Option<JobId>,
    /// Once the writer's job has failed, so does all it does until it closes.
    error: Option<Errno>,
    status: Vec<u8>,
    tty_job: Option<JobId>,
    /// The rest of the tty's job is dropped.
    tty_has_failed: bool,
    /// When the tty last brought something, or its job failed.
    tty_active_at: Moment,
    pub jobs_failed: u64,
    pub jobs_refused: u64,
}

impl Driver {
    pub fn open_printer(&mut self, handle: Handle, mode: OpenMode) -> Result<(), Errno> {
        if let Some(why) = self.why_no_printer() {
            self.complain(&format!("printer: {why}"));
            return Err(Errno::EOPNOTSUPP);
        }
        let printing = &mut self.printing;
        if mode.writes && (printing.writer.is_some() || self.line.spool.len() >= MAX_JOBS) {
            return Err(Errno::EBUSY);
        }
        if printing.handles == 0 {
            printing.status.clear();
        }
        printing.handles += 1;
        if mode.writes {
            printing.writer = Some(handle);
        }
        Ok(())
    }

    pub fn close_printer(&mut self, handle: Handle) {
        let printing = &mut self.printing;
        printing.handles -= 1;
        if printing.writer.take_if(|writer| *writer == handle).is_some() {
            if let Some(job) = printing.job.take() {
                self.line.spool.close(job);
            }
            printing.error = None;
        }
    }

    pub fn printer_readiness(&self) -> Readiness {
        let unread = self.printing.status.len();
        Readiness {
            unread,
            can_read: unread > 0,
            can_write: self.printing.error.is_some() || !self.job_has_data(),
        }
    }

    pub fn read_printer(&mut self, size: usize, is_nonblocking: bool) -> Outcome {
        let status = &mut self.printing.status;
        match status.len().min(size) {
            0 if is_nonblocking => Err(Errno::EAGAIN),
            0 if !self.line.is_up() => Err(Errno::EIO),
            0 => Ok(Waits(Wait::Status { size })),
            length => Ok(Answered(Answer::Data(status.drain(..length).collect()))),
        }
    }

    pub fn write_printer(&mut self, mut data: Vec<u8>, is_nonblocking: bool) -> Outcome {
        self.check_job()?;
        if let Some((errno, why)) = self.why_not_now() {
            self.complain(&format!("printer: {why}"));
            return Err(errno);
        }
        if self.job_has_data() {
            return if is_nonblocking { Err(Errno::EAGAIN) } else { Ok(Waits(Wait::Turn(data))) };
        }
        if is_nonblocking {
            data.truncate(NONBLOCKING_WRITE);
        }
        let job = self.open_job(self.printing.job, Ending::AtClose);
        self.printing.job = Some(job);
        if !self.line.spool.check(job, &data) {
            self.collect_failures();
            return Err(Errno::EINVAL);
        }
        self.line.spool.append(job, &data, self.clocks.now);
        let length = data.len();
        Ok(if is_nonblocking {
            Answered(Answer::Written(length))
        } else {
            Waits(Wait::Sent(length))
        })
    }

    /// Withdraws what the guard has not seen of an interrupted write.
    pub fn take_back_print(&mut self) -> usize {
        self.printing.job.map_or(0, |job| self.line.spool.take_back(job))
    }

    pub fn retry_printer(&mut self, wait: Wait) -> Outcome {
        if let Wait::Status { size } = wait {
            return self.read_printer(size, false);
        }
        self.check_job()?;
        match wait {
            Wait::Turn(data) => self.write_printer(data, false),
            _ if self.job_has_data() => Ok(Waits(wait)),
            Wait::Sent(length) => Ok(Answered(Answer::Written(length))),
            _ => Ok(Waits(Wait::Mark(self.line.job_mark))),
        }
    }

    /// When the present stall will have lasted too long.
    pub fn end_of_patience(&self) -> Option<Moment> {
        let timeout =
            Some(self.controls.settings().printer_timeout).filter(|timeout| !timeout.is_zero())?;
        Some(self.line.pacer.stalled_since()? + timeout)
    }

    pub fn collect_failures(&mut self) {
        for failure in std::mem::take(&mut self.line.spool.failures) {
            let printing = &mut self.printing;
            if printing.job == Some(failure.job) {
                printing.error = Some(failure.errno);
            }
            if printing.tty_job == Some(failure.job) {
                printing.tty_has_failed = true;
                printing.tty_active_at = self.clocks.now;
            }
            printing.jobs_failed += 1;
            printing.jobs_refused += u64::from(failure.errno == Errno::EINVAL);
            self.complain(&format!("a print job failed: {}", failure.why));
        }
    }

    pub fn route_printer_status(&mut self, bytes: &[u8]) {
        let node_has_printer =
            self.printing.job.is_some() && self.line.spool.current() == self.printing.job;
        if self.tty.has_printer() && !node_has_printer && self.printing.tty_job.is_some() {
            keep_replies(&mut self.tty_replies, bytes);
        } else if self.printing.handles > 0 {
            keep_replies(&mut self.printing.status, bytes);
        }
    }

    pub fn tty_wants_input(&self) -> bool {
        self.tty_is_within(1)
    }

    /// Whether to go on reading what a program left in the tty when it closed it.
    pub fn tty_takes_leftovers(&self) -> bool {
        self.tty_is_within(CLOSING_ALLOWANCE)
    }

    fn tty_is_within(&self, allowance: usize) -> bool {
        let spool = &self.line.spool;
        let has_room = |backlogs: usize, jobs: usize| {
            spool.backlog() < backlogs * TTY_BACKLOG && spool.len() < jobs * MAX_JOBS
        };
        // A program that has gone back to the display is not held up by its own last receipt.
        has_room(allowance, allowance) || !self.tty.has_printer() && has_room(CLOSING_ALLOWANCE, 1)
    }

    /// A program has closed the tty, which ends its job. Where another has opened it since,
    /// the last bytes may be that one's, so a command that they have begun is left to go on.
    pub fn tty_closed(&mut self, is_open_again: bool) {
        if !is_open_again || self.tty.is_between_printer_commands() {
            self.tty.end_job();
            self.print_from_tty(Printed::End);
        }
    }

    /// A program that goes on after a pause has begun anew, whatever became of its last job.
    pub fn note_tty_activity(&mut self) {
        let last = std::mem::replace(&mut self.printing.tty_active_at, self.clocks.now);
        let has_job = self.printing.tty_job.is_some_and(|job| self.line.spool.is_open(job));
        if !has_job && last + QUIET <= self.clocks.now {
            self.tty_closed(false);
        }
    }

    pub fn print_from_tty(&mut self, printed: Printed) {
        let Printed::Data(data) = printed else {
            if let Some(job) = self.printing.tty_job.take() {
                self.line.spool.close(job);
            }
            self.printing.tty_has_failed = false;
            return;
        };
        if self.printing.tty_has_failed {
            return;
        }
        if let Some((_, why)) = self.why_not_now() {
            self.printing.tty_has_failed = true;
            self.printing.jobs_failed += 1;
            self.complain(&format!("a print job from the tty was dropped: {why}"));
            return;
        }
        let job = self.open_job(self.printing.tty_job, Ending::WhenQuiet);
        self.printing.tty_job = Some(job);
        self.line.spool.append(job, &data, self.clocks.now);
    }

    /// A writer's `last` job while that is open, or else a new one.
    fn open_job(&mut self, last: Option<JobId>, ending: Ending) -> JobId {
        let spool = &mut self.line.spool;
        match last {
            Some(job) if spool.is_open(job) => job,
            _ => spool.begin(self.controls.settings().printer_rules(), ending, self.clocks.now),
        }
    }

    fn check_job(&self) -> Result<(), Errno> {
        self.printing.error.map_or(Ok(()), Err)
    }

    fn job_has_data(&self) -> bool {
        self.printing.job.is_some_and(|job| self.line.spool.has_data(job))
    }

    fn why_no_printer(&self) -> Option<String> {
        if !self.controls.settings().has_printer_node {
            return Some("the driver runs with no_printer".into());
        }
        let (model, set) =
            (&self.controls.settings().model.name, self.controls.settings().profile.set.name);
        let remedy = "use epson, cd5220 or dsp800 where it has them";
        (!self.controls.settings().can_print())
            .then(|| format!("model {model} has no pass-through under {set}; {remedy}"))
    }

    fn why_not_now(&self) -> Option<(Errno, String)> {
        match self.why_no_printer() {
            Some(why) => Some((Errno::EOPNOTSUPP, why)),
            None if !self.line.is_up() => Some((Errno::EIO, "the port is not there".into())),
            None => None,
        }
    }
}
