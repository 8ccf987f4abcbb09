//! Print jobs, from their writers to the line.

mod job;
mod writer;

use std::collections::VecDeque;
use std::time::Duration;

use nix::errno::Errno;

use crate::driver::Settings;
use crate::driver::persist::format;
use crate::protocol::printer::{Language, Scanner};
use crate::protocol::time::Moment;
pub use job::{Failure, JobId, QUIET, Report};
use job::{Job, JobState, Statistics, Verdict};
pub use writer::{PrintCall, PrinterWriters};

/// The spool holds at most this many jobs.
pub const MAX_JOBS: usize = 64;
/// So many finished jobs are remembered, in case the port is lost with their last bytes.
const MAX_LEAVING: usize = 64;

/// Only the first job sends. It leaves only when the printer is between two commands, and it is
/// counted once: as whole, or as failed with a report.
pub struct Spool {
    jobs: VecDeque<Job>,
    /// Follows the bytes of the first job that have gone to the printer.
    printer: Scanner,
    /// The last jobs that were counted as whole, each with its mark.
    leaving: VecDeque<(JobId, u64)>,
    padding: Padding,
    last_id: JobId,
    is_stopping: bool,
    reports: Vec<Report>,
    statistics: Statistics,
    has_port: bool,
}

impl Default for Spool {
    fn default() -> Self {
        Self {
            jobs: VecDeque::new(),
            printer: Scanner::new(Language::EscPos),
            leaving: VecDeque::new(),
            padding: Padding::default(),
            last_id: 0,
            is_stopping: false,
            reports: Vec::new(),
            statistics: Statistics::default(),
            has_port: false,
        }
    }
}

impl Spool {
    /// Checks that there is a way to a printer under these settings.
    pub fn check_route(settings: &Settings) -> Result<(), Failure> {
        if !settings.has_printer_node {
            Err(Failure::NoPrinterNode)
        } else if !settings.can_print() {
            Err(Failure::NoPassThrough(settings.model.name.clone(), settings.profile.set.name))
        } else {
            Ok(())
        }
    }

    /// Reports why a call could not begin a job, and returns the error for its caller.
    pub fn refuse(&mut self, failure: Failure) -> Errno {
        let errno = failure.errno();
        self.reports.push(Report::NotBegun(failure));
        errno
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Whether the end of this process would cut a job.
    pub fn is_in_mid_job(&self) -> bool {
        !self.saved(false).cut.is_empty()
    }

    pub fn gain_port(&mut self) {
        self.has_port = true;
    }

    /// A writer's `last` job while that is open, or else a new one.
    pub fn open(
        &mut self,
        last: Option<JobId>,
        settings: &Settings,
        now: Moment,
    ) -> Result<JobId, Failure> {
        Self::check_route(settings)?;
        if !self.has_port {
            return Err(Failure::NoPort);
        }
        let rules = settings.printer_rules();
        if let Some(id) = last.filter(|&id| self.is_open(id)) {
            let is_in_flight = self.current() == Some(id) && !self.printer.is_between_commands();
            let starts_anew = self.job_mut(id).is_some_and(|job| job.follow(rules, !is_in_flight));
            if starts_anew && self.current() == Some(id) {
                self.restart_scanner();
            }
            return Ok(id);
        }
        if self.is_stopping {
            return Err(Failure::Stopping);
        }
        self.last_id += 1;
        self.jobs.push_back(Job::new(self.last_id, rules, now));
        if self.jobs.len() == 1 {
            self.restart_scanner();
        }
        Ok(self.last_id)
    }

    /// Refuses the job now if it would be refused within `data`, so that none of that is sent.
    pub fn check(&mut self, id: JobId, data: &[u8]) -> Result<(), Failure> {
        let Some(Err(error)) = self.job(id).map(|job| job.guard().check(data)) else {
            return Ok(());
        };
        self.fail(id, Failure::Refused(error.clone()));
        Err(Failure::Refused(error))
    }

    pub fn append(&mut self, id: JobId, data: &[u8], now: Moment) {
        if let Some(job) = self.job_mut(id) {
            job.input.extend(data);
            (job.written_at, job.active_at) = (now, now);
        }
    }

    /// Drops all but `keep` of the bytes that the guard has not seen, and returns how many went.
    pub fn take_back(&mut self, id: JobId, keep: usize) -> usize {
        self.job_mut(id).map_or(0, |job| job.input.drain(keep.min(job.input.len())..).len())
    }

    pub fn close(&mut self, id: JobId) {
        if let Some(job) = self.job_mut(id) {
            job.state = job.state.max(JobState::Closed);
        }
    }

    /// Ends a job at the next command boundary.
    pub fn fail(&mut self, id: JobId, failure: Failure) {
        let is_current = self.current() == Some(id);
        let mut printer = self.printer.clone();
        let Some(job) = self.job_mut(id).filter(|job| job.state != JobState::Failed) else {
            return;
        };
        let mut in_flight = 0;
        while is_current && !printer.is_between_commands() && in_flight < job.ready.len() {
            printer.step(job.ready[in_flight]);
            in_flight += 1;
        }
        job.ready.truncate(in_flight);
        (job.input, job.state) = (VecDeque::new(), JobState::Failed);
        self.count_failure(id, failure);
    }

    /// A job could not even begin, and its writer has no way to be told.
    pub fn fail_unopened(&mut self, failure: Failure) {
        self.last_id += 1;
        self.count_failure(self.last_id, failure);
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn is_open(&self, id: JobId) -> bool {
        self.job(id).is_some_and(|job| matches!(job.state, JobState::Open | JobState::Ending))
    }

    /// The job that has the printer.
    pub fn current(&self) -> Option<JobId> {
        self.jobs.front().map(|job| job.id)
    }

    /// The bytes that all jobs have yet to send.
    pub fn backlog(&self) -> usize {
        self.jobs.iter().map(Job::backlog).sum()
    }

    pub fn backlog_of(&self, id: JobId) -> usize {
        self.job(id).map_or(0, Job::backlog)
    }

    /// Whether the printer has work, or waits for the rest of a command.
    pub fn is_busy(&self) -> bool {
        self.backlog() > 0 || !self.printer.is_between_commands()
    }

    pub fn is_ready(&self) -> bool {
        self.jobs.front().is_some_and(|job| !job.ready.is_empty())
    }

    pub fn is_quiet(&self, now: Moment) -> bool {
        self.jobs.front().is_none_or(|job| job.is_quiet(now))
    }

    pub fn is_resting(&self, now: Moment) -> bool {
        self.is_quiet(now) && self.printer.is_between_commands() && !self.printer.seems_among_dots()
    }

    /// Whether the display may have the line now.
    pub fn may_be_interrupted(&self, now: Moment) -> bool {
        self.jobs.is_empty() || self.printer.may_be_interrupted() || self.is_resting(now)
    }

    /// The NULs that are owed, for a line that cannot leave them until the next job.
    pub fn take_padding(&mut self) -> usize {
        std::mem::take(&mut self.padding.pending) as usize
    }

    /// The next byte for the printer, which will end at `mark` in the line's stream.
    pub fn pull(&mut self, offset: u64, now: Moment) -> Option<u8> {
        let job = self.jobs.front_mut().filter(|job| !job.ready.is_empty())?;
        (job.active_at, job.offset) = (now, offset);
        if self.padding.takes_byte(&self.printer, offset) {
            return Some(0);
        }
        let byte = job.ready.pop_front()?;
        self.printer.step(byte);
        self.statistics.bytes += 1;
        Some(byte)
    }

    /// Readies the next bytes and ends what has ended. Returns when that next needs looking at.
    pub fn advance(&mut self, timeout: Duration, now: Moment) -> Option<Moment> {
        loop {
            let has_rival = self.jobs.iter().skip(1).any(|job| job.backlog() > 0);
            let job = self.jobs.front_mut()?;
            let id = job.id;
            if job.is_quiet(now) {
                job.rest();
                self.printer.rest();
            }
            let verdict = match job.prepare(&mut self.statistics.guard) {
                Ok(()) => job.judge(&self.printer, has_rival, timeout, now),
                Err(error) => Verdict::Fail(Failure::Refused(error)),
            };
            match verdict {
                Verdict::Wait(until) => return until,
                Verdict::Fail(failure) => self.fail(id, failure),
                Verdict::Fill if self.printer.dots_pending() <= MAX_PADDING => {
                    job.ready.push_back(0)
                }
                Verdict::Fill => self.finish(Some(Report::NotFilled)),
                Verdict::GiveWay => self.finish(Some(Report::GaveWay(timeout))),
                Verdict::Finish => {
                    self.finish(self.printer.seems_among_dots().then_some(Report::Doubtful));
                }
            }
        }
    }

    /// Fails the jobs that a stall since `since` has held up for `timeout`, and returns when
    /// the next will have been.
    pub fn time_out(&mut self, since: Moment, timeout: Duration, now: Moment) -> Option<Moment> {
        let waiting =
            self.jobs.iter().filter(|job| job.backlog() > 0 && job.state != JobState::Failed);
        let deadlines: Vec<_> =
            waiting.map(|job| (job.id, since.max(job.written_at) + timeout)).collect();
        for &(id, _) in deadlines.iter().filter(|&&(_, deadline)| deadline <= now) {
            self.fail(id, Failure::Stalled(timeout));
        }
        deadlines.into_iter().map(|(_, deadline)| deadline).filter(|&deadline| deadline > now).min()
    }

    /// Whether [`Self::lose_port`] would fail no job.
    pub fn can_lose_port(&self, delivered: u64, now: Moment) -> bool {
        self.jobs.len() <= 1
            && self.jobs.iter().all(|job| self.spares(job, delivered, now))
            && self.leaving.iter().all(|&(_, offset)| offset <= delivered)
    }

    /// The port has gone, with all that came after the mark `carried`.
    pub fn lose_port(&mut self, delivered: u64, now: Moment) {
        self.has_port = false;
        self.require_padding(self.padding.after_loss(&self.printer, delivered));
        for (id, _) in std::mem::take(&mut self.leaving).into_iter().filter(|job| job.1 > delivered)
        {
            self.statistics.jobs -= 1;
            self.count_failure(id, Failure::PortLost);
        }
        let is_spared = self.jobs.front().is_some_and(|job| self.spares(job, delivered, now));
        let resting = if is_spared { self.jobs.pop_front() } else { None };
        for id in self.jobs.iter().map(|job| job.id).collect::<Vec<_>>() {
            self.fail(id, Failure::PortLost);
        }
        self.jobs.clear();
        match resting {
            Some(job) => self.jobs.push_back(job),
            None => self.restart_scanner(),
        }
    }

    /// `is_under_way` says that some of what has been pulled has not gone to the port.
    pub fn saved(&self, is_under_way: bool) -> format::Jobs {
        let is_in_flight = is_under_way || !self.printer.is_between_commands();
        let is_cut =
            |job: &&Job| !job.is_sent_whole() || is_in_flight && self.current() == Some(job.id);
        format::Jobs {
            cut: self.jobs.iter().filter(is_cut).map(|job| job.id).collect(),
            last_id: self.last_id,
            filling_owed: self
                .padding
                .after_exit(&self.printer, is_in_flight)
                .next_multiple_of(1024),
        }
    }

    /// A writer whose job was not cut goes on in a new one.
    pub fn restore(&mut self, saved: format::Jobs) {
        self.last_id = saved.last_id;
        for id in saved.cut {
            self.count_failure(id, Failure::Restarted);
        }
        self.require_padding(saved.filling_owed);
    }

    pub fn stop(&mut self) {
        self.is_stopping = true;
        for job in &mut self.jobs {
            job.state = job.state.max(JobState::Ending);
        }
    }

    /// The first job outlives its port if all of it has left, and it rests or has cut its receipt.
    fn spares(&self, job: &Job, delivered: u64, now: Moment) -> bool {
        let has_cut = self.printer.is_between_receipts() && job.is_sent_whole();
        job.offset <= delivered && (has_cut || self.is_resting(now))
    }

    fn require_padding(&mut self, padding: u64) {
        if !self.padding.require_padding(padding) {
            self.reports.push(Report::NotFilled);
        }
    }

    fn count_failure(&mut self, id: JobId, failure: Failure) {
        self.statistics.jobs_failed += 1;
        self.statistics.jobs_refused += u64::from(matches!(failure, Failure::Refused(_)));
        self.reports.push(Report::Failed(id, failure));
    }

    fn finish(&mut self, report: Option<Report>) {
        if let Some(job) = self.jobs.pop_front().filter(|job| job.state != JobState::Failed) {
            self.statistics.jobs += 1;
            self.leaving.push_back((job.id, job.offset));
            self.leaving.drain(..self.leaving.len().saturating_sub(MAX_LEAVING));
        }
        self.reports.extend(report);
        self.restart_scanner();
    }

    fn restart_scanner(&mut self) {
        let language = self.jobs.front().map_or(Language::EscPos, |job| job.guard().language());
        self.printer = Scanner::new(language);
    }

    fn job(&self, id: JobId) -> Option<&Job> {
        self.jobs.iter().find(|job| job.id == id)
    }

    fn job_mut(&mut self, id: JobId) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }
}

// The NULs that end a command which a lost port or a restart has cut off. The printer would take
// the next job for its rest, and between commands it discards them.

/// A command that lacks more than this is not filled up: it would hold the line for many minutes.
pub const MAX_PADDING: u64 = 256 * 1024;
/// So much may go into a port between its loss and the news of it.
const UNNOTICED: u64 = 128;

#[derive(Default)]
pub struct Padding {
    /// What must go before the next job.
    pub pending: u64,
    /// The mark of the last byte that the printer would wait for, if it did not come.
    awaited_offset: u64,
}

impl Padding {
    /// Notes that a byte goes to `printer` which ends at `mark`. Says whether it must be a NUL.
    pub fn takes_byte(&mut self, printer: &Scanner, offset: u64) -> bool {
        let is_pending = self.pending > 0;
        if is_pending || !printer.is_between_commands() {
            self.awaited_offset = offset;
        }
        self.pending -= u64::from(is_pending);
        is_pending
    }

    /// What would be owed if all after the mark `carried` were lost. The printer is then somewhere
    /// among the lost bytes, and may be inside any command of theirs.
    pub fn after_loss(&self, printer: &Scanner, delivered: u64) -> u64 {
        let lacking = printer.padding() + self.awaited_offset.saturating_sub(delivered);
        self.with(if printer.is_lost() || lacking == 0 { None } else { Some(lacking) })
    }

    /// Likewise for the end of the driver. `is_in_flight` says that it would cut a job's bytes.
    pub fn after_exit(&self, printer: &Scanner, is_in_flight: bool) -> u64 {
        self.with((is_in_flight && !printer.is_lost()).then(|| printer.padding()))
    }

    /// Starts anew with so much owed. Says whether that is within the limit.
    pub fn require_padding(&mut self, count: u64) -> bool {
        let is_within = count <= MAX_PADDING;
        *self = Self { pending: if is_within { count } else { 0 }, awaited_offset: 0 };
        is_within
    }

    fn with(&self, lacking: Option<u64>) -> u64 {
        self.pending + lacking.map_or(0, |lacking| lacking + UNNOTICED)
    }
}
