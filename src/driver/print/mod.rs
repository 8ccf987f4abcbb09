//! Print jobs, from their writers to the printer's answer.
//!
//! A job's bytes are *sent* when the line has taken them, *delivered* when they have left the port
//! or been acknowledged, and *confirmed* when the printer has answered a request that followed
//! them. [`Spool`] has the jobs, and [`printer`] the exchange with the printer. This file has what
//! writers do to the spool, [`turns`] decides what is sent next, and [`losses`] what fails.

mod failure;
mod job;
mod losses;
mod options;
mod padding;
mod printer;
mod requests;
mod stream;
mod turns;

use std::collections::VecDeque;
use std::time::Duration;

use nix::errno::Errno;

use crate::protocol::printer::GuardCounts;
use crate::protocol::printer::answers::{Answers, PaperLevel};
use crate::protocol::time::Moment;
pub use failure::{Cause, Extent, Failure, Report};
use job::Job;
pub use job::{JobId, Owner};
pub use options::Options;
pub use printer::Line;
use printer::{Printer, State};
use stream::Stream;

/// A job that has sent nothing but status requests for this long is at rest.
pub const QUIET: Duration = Duration::from_secs(2);
/// The printer node and `vfdd print` may have this many jobs in the spool.
const MAX_WAITING_JOBS: usize = 64;
/// Old programs may have this many jobs in the spool, which take this much memory.
const MAX_KEPT_JOBS: usize = 256;
const MAX_KEPT_BYTES: usize = 2 << 20;

/// The queue of print jobs. Only the first job has the printer, and it keeps that until all that it
/// has sent has a result. Each job is counted once: as done, or as failed with a report.
pub struct Spool {
    jobs: VecDeque<Job>,
    options: Options,
    printer: Printer,
    stream: Stream,
    /// `None` while the port is away.
    line: Option<Line>,
    /// The printer has processed the stream up to this offset.
    confirmed: u64,
    /// The job that the stream's scanner follows, and the one that sent the last byte.
    followed: Option<JobId>,
    last_sender: Option<(JobId, Owner)>,
    receipt: Receipt,
    /// Whether a failed job may have left a part of its receipt uncut.
    needs_cut: bool,
    /// When a job last sent print data, or had it confirmed.
    progress_at: Moment,
    last_id: JobId,
    is_stopping: bool,
    /// Set when a job fails for which the printer was busy or offline.
    has_given_up: bool,
    reports: Vec<Report>,
    failures: Vec<(Owner, JobId, Failure)>,
    statistics: Statistics,
}

/// How much of the first job's receipt has been sent since its last result.
#[derive(Clone, Copy, PartialEq)]
enum Receipt {
    Unsent,
    Begun,
    Cut,
}

#[derive(Default)]
pub struct Statistics {
    pub bytes: u64,
    pub jobs: u64,
    pub jobs_failed: u64,
    /// How many have failed since one last succeeded.
    pub failed_in_a_row: u64,
    pub jobs_refused: u64,
    pub guard: GuardCounts,
    /// Why the last job that failed did so.
    pub last_error: String,
}

/// What a call that waits for some jobs must do.
#[derive(PartialEq)]
pub enum Outcome {
    Known,
    /// Wait. Nothing but time may be needed after this moment.
    Pending(Option<Moment>),
}

impl Spool {
    pub fn new(options: Options) -> Self {
        Self {
            jobs: VecDeque::new(),
            printer: Printer::new(&options),
            options,
            stream: Stream::default(),
            line: None,
            confirmed: 0,
            followed: None,
            last_sender: None,
            receipt: Receipt::Unsent,
            needs_cut: false,
            progress_at: Moment::ZERO,
            last_id: 0,
            is_stopping: false,
            has_given_up: false,
            reports: Vec::new(),
            failures: Vec::new(),
            statistics: Statistics::default(),
        }
    }

    /// A job that is kept may meet another display than the one that it was written for.
    pub fn configure(&mut self, options: Options) {
        let has_other_triggers = options.rules.triggers != self.options.rules.triggers;
        self.printer.configure(&options);
        self.options = options;
        for index in (0..self.jobs.len()).rev() {
            let job = &mut self.jobs[index];
            job.guard.follow(self.options.rules.clone());
            if job.backlog() == 0 {
                continue;
            }
            if let Some(cause) = self.options.no_route.clone() {
                self.fail(index, cause);
            } else if has_other_triggers
                && let Err(error) = job.guard.check_again(&Vec::from_iter(job.unsent()))
            {
                self.fail(index, Cause::Refused(error));
            }
        }
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn forget_answers(&mut self) {
        self.printer.forget_answers();
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn paper(&self) -> PaperLevel {
        self.printer.paper()
    }

    pub fn answers(&self) -> Answers {
        self.printer.expected()
    }

    /// Why the printer keeps a job waiting, if it has said so or has fallen silent.
    pub fn fault(&self) -> Option<&Cause> {
        self.printer.fault()
    }

    /// Whose job has the printer.
    pub fn holder(&self) -> Option<Owner> {
        self.jobs.front().map(|job| job.owner)
    }

    /// Whether a new job would have to wait for another.
    pub fn is_held(&self, now: Moment) -> bool {
        self.jobs.front().is_some_and(|job| !self.would_give_way(job.id, now))
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// How many jobs have something to send, or wait for their result.
    pub fn waiting(&self) -> usize {
        (0..self.jobs.len()).filter(|&index| self.has_work(index)).count()
    }

    pub fn is_full_for(&self, owner: Owner) -> bool {
        let alike = self.jobs.iter().filter(|job| job.owner.keeps_jobs() == owner.keeps_jobs());
        if owner.keeps_jobs() {
            let (count, size) = alike.fold((0, 0), |sum, job| (sum.0 + 1, sum.1 + job.size()));
            count > MAX_KEPT_JOBS || size > MAX_KEPT_BYTES
        } else {
            alike.count() >= MAX_WAITING_JOBS
        }
    }

    /// Reports why a call could not begin a job, and returns the error for its caller.
    pub fn refuse(&mut self, cause: Cause) -> Errno {
        let errno = cause.errno();
        self.statistics.last_error =
            Failure { cause: cause.clone(), extent: Extent::Nothing }.to_string();
        self.reports.push(Report::NotReady(cause));
        errno
    }

    /// The id that the writer's next bytes will go to, if `last` was its last job.
    pub fn next_job(&self, last: Option<JobId>) -> JobId {
        last.filter(|&id| self.is_open(id)).unwrap_or(self.last_id + 1)
    }

    /// Adds a write to the job `id`, which [`Self::next_job`] has given. `extent` is what a new job
    /// starts with. After an error the job has failed, and is gone.
    pub fn append(
        &mut self,
        (owner, id): (Owner, JobId),
        extent: Extent,
        data: &[u8],
        now: Moment,
    ) -> Result<(), Failure> {
        if id > self.last_id {
            self.last_id = id;
            let mut job = Job::new(id, owner, self.options.rules.clone(), now);
            job.extent = extent;
            self.jobs.push_back(job);
        }
        let index = self.index_of(id).expect("next_job gives an open job or a new one");
        let has_result = !self.has_work(index) && !self.has_begun(index);
        let is_confirming = index == 0 && matches!(self.printer.state(), State::Confirming(_));
        let job = &mut self.jobs[index];
        let starts_receipt = has_result && job.guard.scanner().is_between_receipts();
        if starts_receipt && matches!((owner, job.extent), (Owner::Node(_), Extent::Any)) {
            job.extent = Extent::EarlierReceipts;
        }
        if job.backlog() == 0 && !is_confirming {
            job.since = now;
        }
        let appended = match self.options.no_route.clone() {
            Some(cause) => Err(cause),
            None if self.is_stopping => Err(Cause::Stopping),
            None => job.append(data, &mut self.statistics.guard, now).map_err(Cause::Refused),
        };
        // No printer can answer now, and a program that polls must not push its receipts out.
        if self.line.is_none() {
            job.drop_status_requests();
        }
        appended.map_err(|cause| self.remove_failed(index, cause).1)
    }

    /// Asks whether the printer is ready, and prints nothing. If that takes a job, it is returned.
    pub fn check(&mut self, owner: Owner, now: Moment) -> Result<Option<JobId>, Cause> {
        let is_in_receipt = |job: &Job| !job.guard.scanner().is_between_receipts();
        if self.waiting() > 0 || self.jobs.iter().any(is_in_receipt) {
            return self.fault().cloned().map_or(Ok(None), Err);
        }
        self.last_id += 1;
        let mut job = Job::new(self.last_id, owner, self.options.rules.clone(), now);
        job.is_open = false;
        job.is_check = true;
        self.jobs.push_back(job);
        Ok(Some(self.last_id))
    }

    /// Refuses a call while the port is away. If its writer's job has printed a part of a receipt,
    /// that job fails, since a writer that is told that nothing was sent would print it again.
    pub fn require_port(&mut self, job: Option<JobId>) -> Result<(), Errno> {
        if self.line.is_some() {
            return Ok(());
        }
        let is_half_printed = |job: &Job| {
            let is_one_receipt = matches!(job.owner, Owner::Command(_));
            job.extent == Extent::Any
                && (is_one_receipt || !job.guard.scanner().is_between_receipts())
        };
        match job.and_then(|id| self.index_of(id)) {
            Some(index) if is_half_printed(&self.jobs[index]) => {
                self.fail(index, Cause::NoPort);
                Err(Cause::NoPort.errno())
            }
            _ => Err(self.refuse(Cause::NoPort)),
        }
    }

    pub fn is_open(&self, id: JobId) -> bool {
        self.job(id).is_some_and(|job| job.is_open)
    }

    pub fn close(&mut self, id: JobId, now: Moment) {
        if let Some(index) = self.index_of(id) {
            self.jobs[index].complete_pulse(now);
            self.jobs[index].is_open = false;
        }
    }

    /// Fails the job, unless all of it has been sent.
    pub fn cancel(&mut self, id: JobId) {
        if let Some(index) = self.index_of(id).filter(|&index| self.jobs[index].backlog() > 0) {
            self.fail(index, Cause::Interrupted);
        }
    }

    /// Asks for the result of all that `owner` has written. Returns the first of its jobs that
    /// has none yet.
    pub fn drain(&mut self, owner: Owner) -> JobId {
        let mut first = self.last_id + 1;
        for job in self.jobs.iter_mut().filter(|job| job.owner == owner) {
            job.awaits_result = true;
            first = first.min(job.id);
        }
        first
    }

    /// Whether the owner's jobs from `first` on are sent, and have the results that were asked for.
    /// An old program does not wait for a job that is kept.
    pub fn outcome(&self, owner: Owner, first: JobId, now: Moment) -> Outcome {
        for (index, job) in self.jobs.iter().enumerate().rev() {
            let is_pending = job.backlog() > 0 || job.awaits_result;
            if job.owner != owner || job.id < first || !is_pending {
                continue;
            }
            match self.kept_from(index) {
                Some(from) if from <= now => {}
                from => return Outcome::Pending(from),
            }
        }
        Outcome::Known
    }

    /// How many bytes the owner's jobs have yet to send.
    pub fn backlog(&self, owner: Owner) -> usize {
        self.jobs.iter().filter(|job| job.owner == owner).map(Job::backlog).sum()
    }

    /// Whether the job would fail if it were closed now.
    pub fn ends_inside_command(&self, id: JobId) -> bool {
        self.job(id).is_some_and(|job| {
            job.ends_inside_command() && !job.guard.scanner().lacks_pulse_times()
        })
    }

    /// Whether the job would give up the printer now, if another were waiting.
    pub fn would_give_way(&self, id: JobId, now: Moment) -> bool {
        self.index_of(id).is_none_or(|index| self.gives_way_at(index).is_some_and(|at| at <= now))
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    /// The failures that their writers have yet to learn of.
    pub fn take_failures(&mut self) -> Vec<(Owner, JobId, Failure)> {
        std::mem::take(&mut self.failures)
    }

    /// Whether the job has something to send, or waits for the printer or the port.
    fn has_work(&self, index: usize) -> bool {
        let job = &self.jobs[index];
        job.backlog() > 0
            || job.is_check
            || !self.is_delivered(job)
            || index == 0 && matches!(self.printer.state(), State::Confirming(_))
    }

    /// Whether the job has sent a part of a receipt that has no result yet.
    fn has_begun(&self, index: usize) -> bool {
        index == 0 && self.receipt != Receipt::Unsent
    }

    fn is_delivered(&self, job: &Job) -> bool {
        let is_inserted = self.stream.insertion() == Some(stream::Insertion::RealTime(job.id));
        !is_inserted && self.line.is_none_or(|line| job.end <= line.delivered)
    }

    /// From when an old program's job counts as kept: it waits, and its receipt has not begun.
    fn kept_from(&self, index: usize) -> Option<Moment> {
        let job = &self.jobs[index];
        if !job.owner.keeps_jobs() || self.has_begun(index) {
            None
        } else if self.line.is_none() || self.fault().is_some() && job.needs_printer() {
            Some(Moment::ZERO)
        } else {
            Some(job.since + QUIET)
        }
    }

    fn index_of(&self, id: JobId) -> Option<usize> {
        self.jobs.iter().position(|job| job.id == id)
    }

    fn job(&self, id: JobId) -> Option<&Job> {
        self.jobs.iter().find(|job| job.id == id)
    }
}
