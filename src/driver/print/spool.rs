//! Print jobs, in the order in which they began, and how far the printer has got.

use std::collections::VecDeque;
use std::time::Duration;

use nix::errno::Errno;

use crate::printer::{Guard, GuardCounts, GuardError, Language, Rules, Scanner};
use crate::time::Moment;

/// A job that sends nothing for this long is taken to be between two receipts.
pub const QUIET: Duration = Duration::from_secs(2);
/// How long a stopping driver waits for the rest of the command in flight.
const LAST_CALL: Duration = Duration::from_millis(500);
/// An image that lacks more than this is not filled up: it would hold the line for many minutes.
const MAX_PADDING: u64 = 256 * 1024;

pub type JobId = u64;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    AtClose,
    /// At close, or after [`QUIET`] between two commands.
    WhenQuiet,
}

pub struct Failure {
    pub job: JobId,
    pub errno: Errno,
    pub why: String,
}

struct Job {
    id: JobId,
    /// Written, and not yet seen by the guard.
    input: VecDeque<u8>,
    rules: Rules,
    guard: Guard,
    /// Passed by the guard. It holds whole commands, or the dots of an image.
    ready: VecDeque<u8>,
    is_closed: bool,
    has_failed: bool,
    ending: Ending,
    written_at: Moment,
    /// When a byte last came or went.
    active_at: Moment,
}

impl Job {
    fn has_data(&self) -> bool {
        !self.input.is_empty() || !self.ready.is_empty()
    }
}

pub struct Spool {
    jobs: VecDeque<Job>,
    /// Follows the bytes that have gone to the printer.
    printer: Scanner,
    /// NULs that must go before the next job, for an image that a lost port cut off.
    padding_owed: u64,
    last_id: JobId,
    is_stopping: bool,
    pub failures: Vec<Failure>,
    pub counts: GuardCounts,
    pub jobs_done: u64,
    pub bytes: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self {
            jobs: VecDeque::new(),
            printer: Scanner::new(Language::EscPos),
            padding_owed: 0,
            last_id: 0,
            is_stopping: false,
            failures: Vec::new(),
            counts: GuardCounts::default(),
            jobs_done: 0,
            bytes: 0,
        }
    }
}

impl Spool {
    pub fn begin(&mut self, rules: Rules, ending: Ending, now: Moment) -> JobId {
        self.last_id += 1;
        if self.jobs.is_empty() {
            self.printer = Scanner::new(rules.language);
        }
        self.jobs.push_back(Job {
            id: self.last_id,
            input: VecDeque::new(),
            guard: Guard::new(rules.clone()),
            rules,
            ready: VecDeque::new(),
            is_closed: false,
            has_failed: false,
            ending,
            written_at: now,
            active_at: now,
        });
        self.last_id
    }

    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn is_open(&self, id: JobId) -> bool {
        self.job(id).is_some_and(|job| !job.is_closed)
    }

    /// The job that has the printer.
    pub fn current(&self) -> Option<JobId> {
        self.jobs.front().map(|job| job.id)
    }

    /// The bytes that all jobs have yet to send.
    pub fn backlog(&self) -> usize {
        self.jobs.iter().map(|job| job.input.len() + job.ready.len()).sum()
    }

    pub fn has_data(&self, id: JobId) -> bool {
        self.job(id).is_some_and(Job::has_data)
    }

    /// Whether the printer has work, or waits for the rest of a command.
    pub fn is_busy(&self) -> bool {
        self.backlog() > 0 || !self.printer.is_between_commands()
    }

    /// Refuses the job now if it would be refused within `data`, so that none of that is sent.
    pub fn check(&mut self, id: JobId, data: &[u8]) -> bool {
        let Some(Err(error)) = self.job(id).map(|job| job.guard.check(data)) else { return true };
        self.refuse(id, &error);
        false
    }

    pub fn append(&mut self, id: JobId, data: &[u8], now: Moment) {
        if let Some(job) = self.job_mut(id) {
            job.input.extend(data);
            (job.written_at, job.active_at) = (now, now);
        }
    }

    /// Drops what the guard has not seen, and returns how much that was.
    pub fn take_back(&mut self, id: JobId) -> usize {
        self.job_mut(id).map_or(0, |job| std::mem::take(&mut job.input).len())
    }

    pub fn close(&mut self, id: JobId) {
        if let Some(job) = self.job_mut(id) {
            job.is_closed = true;
        }
    }

    /// A handle that is held open between receipts must not keep the old rules, so its job ends.
    pub fn follow(&mut self, rules: &Rules) {
        if !self.is_busy() {
            for job in &mut self.jobs {
                job.is_closed |= job.rules != *rules;
            }
        }
    }

    pub fn stop(&mut self) {
        self.is_stopping = true;
    }

    /// Ends a job at the next command boundary.
    pub fn fail(&mut self, id: JobId, errno: Errno, why: String) {
        let is_current = self.current() == Some(id);
        let mut printer = self.printer.clone();
        let Some(job) = self.job_mut(id).filter(|job| !job.has_failed) else { return };
        let mut in_flight = 0;
        while is_current && !printer.is_between_commands() && in_flight < job.ready.len() {
            printer.step(job.ready[in_flight]);
            in_flight += 1;
        }
        job.ready.truncate(in_flight);
        job.input = VecDeque::new();
        (job.is_closed, job.has_failed) = (true, true);
        self.failures.push(Failure { job: id, errno, why });
    }

    /// Fails the jobs that a stall since `since` has held up for `timeout`, and returns when
    /// the next will have been.
    pub fn time_out(&mut self, since: Moment, timeout: Duration, now: Moment) -> Option<Moment> {
        let waiting = self.jobs.iter().filter(|job| job.has_data() && !job.has_failed);
        let deadlines: Vec<_> =
            waiting.map(|job| (job.id, since.max(job.written_at) + timeout)).collect();
        for &(id, _) in deadlines.iter().filter(|&&(_, deadline)| deadline <= now) {
            let why = format!("the printer has been busy for {} s", timeout.as_secs());
            self.fail(id, Errno::EIO, why);
        }
        deadlines.into_iter().map(|(_, deadline)| deadline).filter(|&deadline| deadline > now).min()
    }

    /// The port has gone. Only a job that was resting between receipts outlives that.
    pub fn lose_port(&mut self, now: Moment) {
        let resting = if self.is_resting(now) { self.jobs.pop_front() } else { None };
        if !self.printer.is_between_commands() {
            // Some of what counts as sent may not have arrived.
            self.padding_owed = (self.printer.dots_owed() + 128).min(MAX_PADDING);
        }
        for id in self.jobs.iter().map(|job| job.id).collect::<Vec<_>>() {
            self.fail(id, Errno::EIO, "the port was lost".into());
        }
        self.jobs = resting.into_iter().collect();
        self.restart_scanner();
    }

    pub fn is_quiet(&self, now: Moment) -> bool {
        self.jobs.front().is_none_or(|job| !job.has_data() && job.active_at + QUIET <= now)
    }

    pub fn is_resting(&self, now: Moment) -> bool {
        self.is_quiet(now) && self.printer.is_between_commands()
    }

    /// Whether the display may have the line now.
    pub fn may_be_interrupted(&self, now: Moment) -> bool {
        self.jobs.is_empty() || self.printer.may_be_interrupted() || self.is_resting(now)
    }

    /// Ends what has ended, and returns when that next needs looking at.
    pub fn tidy(&mut self, timeout: Duration, now: Moment) -> Option<Moment> {
        loop {
            self.prepare();
            let is_quiet = self.is_quiet(now);
            let job = self.jobs.front_mut()?;
            let (id, active_at) = (job.id, job.active_at);
            let is_midway = !self.printer.is_between_commands();
            let writer_is_late = !job.has_data() && active_at + LAST_CALL <= now;
            if self.is_stopping && !job.has_failed && (!is_midway || writer_is_late) {
                if job.has_data() || is_midway {
                    self.fail(id, Errno::EIO, "the driver is stopping".into());
                } else {
                    self.finish();
                }
                continue;
            }
            if job.has_data() {
                return None;
            }
            if !job.is_closed && !is_quiet {
                return Some(active_at + if self.is_stopping { LAST_CALL } else { QUIET });
            }
            // The job is closed or quiet, and all that the guard has passed is sent.
            let held = if job.has_failed {
                Ok(0)
            } else {
                job.guard.pause(&mut job.ready, &mut self.counts)
            };
            if self.printer.is_lost() && self.printer.dots_owed() == 0 && job.ready.is_empty() {
                self.printer = Scanner::new(job.guard.language());
            }
            let held = match held {
                Ok(held) => held,
                Err(error) => {
                    self.refuse(id, &error);
                    continue;
                }
            };
            if job.has_data() {
                return None;
            }
            let is_whole = held == 0 && self.printer.is_between_commands();
            match (is_whole, job.is_closed) {
                (true, true) => self.finish(),
                (true, false) if job.ending == Ending::WhenQuiet => self.finish(),
                (true, false) => return None,
                (false, true) if job.has_failed => return self.pad(),
                (false, true) => self.fail(id, Errno::EIO, "it ended inside a command".into()),
                (false, false) if timeout.is_zero() => return None,
                (false, false) if active_at + timeout > now => return Some(active_at + timeout),
                (false, false) => {
                    self.fail(id, Errno::EIO, "its writer stopped inside a command".into());
                }
            }
        }
    }

    /// Readies a NUL for a command that will never be finished.
    fn pad(&mut self) -> Option<Moment> {
        if self.printer.dots_owed() > MAX_PADDING {
            let why = "its image is too long to fill up; switch the printer off and on".into();
            self.failures.extend(self.current().map(|job| Failure { job, errno: Errno::EIO, why }));
            self.finish();
            return Some(Moment::ZERO);
        }
        self.jobs.front_mut()?.ready.push_back(0);
        None
    }

    pub fn is_ready(&self) -> bool {
        self.jobs.front().is_some_and(|job| !job.ready.is_empty())
    }

    /// The next byte for the printer.
    pub fn pull(&mut self, now: Moment) -> Option<u8> {
        let job = self.jobs.front_mut().filter(|job| !job.ready.is_empty())?;
        job.active_at = now;
        if self.padding_owed > 0 {
            self.padding_owed -= 1;
            return Some(0);
        }
        let byte = job.ready.pop_front()?;
        self.printer.step(byte);
        self.bytes += 1;
        if self.is_stopping && self.printer.is_between_commands() {
            self.tidy(Duration::ZERO, now);
        }
        self.prepare();
        Some(byte)
    }

    /// Runs the guard until the current job has something to send, or nothing left.
    fn prepare(&mut self) {
        let Some(job) = self.jobs.front_mut() else { return };
        while job.ready.is_empty()
            && let Some(byte) = job.input.pop_front()
        {
            if let Err(error) = job.guard.push(byte, &mut job.ready, &mut self.counts) {
                let id = job.id;
                self.refuse(id, &error);
                return;
            }
        }
    }

    fn refuse(&mut self, id: JobId, error: &GuardError) {
        self.fail(id, Errno::EINVAL, format!("it was refused, as {error}"));
    }

    fn finish(&mut self) {
        if self.jobs.pop_front().is_some_and(|job| !job.has_failed) {
            self.jobs_done += 1;
        }
        self.restart_scanner();
    }

    fn restart_scanner(&mut self) {
        let language = self.jobs.front().map_or(Language::EscPos, |job| job.guard.language());
        self.printer = Scanner::new(language);
    }

    fn job(&self, id: JobId) -> Option<&Job> {
        self.jobs.iter().find(|job| job.id == id)
    }

    fn job_mut(&mut self, id: JobId) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }
}
