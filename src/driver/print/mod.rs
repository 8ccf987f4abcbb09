//! Print jobs, from their writers to the printer's answer.
//!
//! A job's bytes are *sent* when the line has taken them, *delivered* when they have left the port
//! or been acknowledged, and *confirmed* when the printer has answered a request that followed
//! them. All three are offsets in the line's one stream of bytes.

mod confirm;
mod job;
mod outcome;
mod padding;
mod writer;

use std::collections::VecDeque;
use std::time::Duration;

use nix::errno::Errno;

use crate::driver::Settings;
use crate::protocol::emulation::ascii::DLE;
use crate::protocol::printer::answers::{ASK_PAPER, PaperLevel};
use crate::protocol::printer::{Language, Purpose, Scanner};
use crate::protocol::time::Moment;
use confirm::Confirmer;
pub use job::{Failure, JobId, QUIET, Report};
use job::{Job, JobState, Sent, Statistics, Verdict};
pub use outcome::{OwnJobs, Until};
use padding::{MAX_PADDING, Padding};
pub use writer::{PrintCall, PrinterWriters};

/// The spool holds at most this many jobs.
pub const MAX_JOBS: usize = 64;

/// The queue of print jobs. Only the first job sends, and it gives up the printer only between two
/// commands. Each job is counted once: as done when its outcome is known, or as failed with a
/// report.
pub struct Spool {
    jobs: VecDeque<Job>,
    /// The jobs that have been sent whole, and are not yet known to be delivered or confirmed.
    leaving: VecDeque<(JobId, Sent)>,
    /// Tracks the printer's command boundaries in the bytes that the line has pulled from the first
    /// job. The port may not have taken the last of them yet.
    printer: Scanner,
    padding: Padding,
    confirmer: Confirmer,
    delivered: u64,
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
            leaving: VecDeque::new(),
            printer: Scanner::new(Language::EscPos),
            padding: Padding::default(),
            confirmer: Confirmer::default(),
            delivered: 0,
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
        self.statistics.last_error = failure.to_string();
        self.reports.push(Report::NotBegun(failure));
        errno
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn paper(&self) -> PaperLevel {
        self.confirmer.paper()
    }

    pub fn gain_port(&mut self) {
        self.has_port = true;
    }

    /// Returns the writer's `last` job if that is still open, or else starts a new one.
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

    /// Fails the job now if the guard would refuse any part of `data`, so that none of it is sent.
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

    /// Drops all but `keep` of the bytes that the guard has not seen, and returns how many were
    /// dropped.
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
        if let Some(index) = self.leaving.iter().position(|&(own, _)| own == id) {
            self.leaving.remove(index);
            return self.count_failure(id, failure);
        }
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
        job.input = VecDeque::new();
        job.state = JobState::Failed;
        self.count_failure(id, failure);
    }

    /// Counts and reports a job that failed before it entered the spool.
    pub fn fail_unopened(&mut self, failure: Failure) {
        self.last_id += 1;
        self.count_failure(self.last_id, failure);
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    pub fn len(&self) -> usize {
        self.jobs.len() + self.leaving.len()
    }

    pub fn is_open(&self, id: JobId) -> bool {
        self.job(id).is_some_and(|job| matches!(job.state, JobState::Open | JobState::Ending))
    }

    /// The job that has the printer.
    pub fn current(&self) -> Option<JobId> {
        self.jobs.front().map(|job| job.id)
    }

    pub fn stands_inside_command(&self, id: JobId) -> bool {
        self.job(id).is_some_and(Job::stands_inside_command)
    }

    /// Whether the job would give up the printer now, if another were waiting.
    pub fn would_give_way(&self, id: JobId, timeout: Duration, now: Moment) -> bool {
        self.job(id).is_none_or(|job| {
            matches!(
                job.judge(job.guard().scanner(), true, timeout, now),
                Verdict::Finish | Verdict::GiveWay
            )
        })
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
        self.backlog() > 0 || !self.printer.is_between_commands() || self.awaits_answer()
    }

    /// Whether [`Self::pull`] has a byte.
    pub fn is_ready(&self) -> bool {
        let next = self.jobs.front().and_then(|job| job.ready.front());
        self.has_request() || next.is_some_and(|&byte| !self.holds_back(byte))
    }

    /// Print data waits while an answer is awaited. A printer that is switched off loses a receipt
    /// together with its request, and the answer for the next receipt would then confirm it. Real-time
    /// commands, which start with DLE, print nothing and may pass.
    fn holds_back(&self, next: u8) -> bool {
        next != DLE && self.printer.seems_between_commands() && self.awaits_answer()
    }

    pub fn is_quiet(&self, now: Moment) -> bool {
        !self.awaits_answer() && self.jobs.front().is_none_or(|job| job.is_quiet(now))
    }

    /// Whether another till could have the printer now, with no harm to a receipt.
    pub fn is_between_receipts(&self) -> bool {
        !self.is_busy() && !self.is_ready() && self.printer.is_between_receipts()
    }

    fn is_resting(&self, now: Moment) -> bool {
        let is_quiet = self.jobs.front().is_none_or(|job| job.is_quiet(now));
        is_quiet && self.printer.is_between_commands() && !self.printer.seems_among_dots()
    }

    /// Whether the display may have the line now.
    pub fn may_be_interrupted(&self, now: Moment) -> bool {
        !self.confirmer.is_inside_request()
            && (self.jobs.is_empty() || self.printer.may_be_interrupted() || self.is_resting(now))
    }

    /// Takes all the pending padding, for when it must be sent before the display's bytes and
    /// cannot wait for the next job.
    pub fn take_padding(&mut self) -> usize {
        self.padding.take(u64::MAX) as usize
    }

    /// The next byte for the printer, which will end at `offset` in the line's stream.
    pub fn pull(&mut self, offset: u64, settings: &Settings, now: Moment) -> Option<u8> {
        if !self.is_ready() {
            return None;
        }
        if self.padding.take(1) == 1 {
            return Some(0);
        }
        if self.has_request() {
            return self.confirmer.pull(offset, self.statistics.bytes, self.delivered, now);
        }
        let job = self.jobs.front_mut()?;
        let byte = job.ready.pop_front()?;
        job.active_at = now;
        job.sent.end = offset;
        self.printer.step(byte);
        self.statistics.bytes += 1;
        self.padding.note_byte(&self.printer, offset);
        if self.printer.seems_between_commands()
            && !matches!(self.printer.ended(), Purpose::Asks(_))
        {
            job.worked_at = now;
        }
        match self.printer.ended() {
            Purpose::EndsReceipt if !self.printer.is_lost() => {
                job.sent.receipt_end = offset;
                self.padding.note_job_end(offset);
                if settings.printer_confirm {
                    self.ask_printer(now);
                }
            }
            Purpose::Asks(question) => {
                self.confirmer.note_question(
                    question,
                    offset,
                    self.statistics.bytes,
                    self.delivered,
                    now,
                );
            }
            Purpose::EndsReceipt | Purpose::Other => {}
        }
        Some(byte)
    }

    /// Has the printer confirm all that the job has sent, unless that ends inside a command or a
    /// macro.
    pub fn confirm(&mut self, id: JobId, now: Moment) {
        let is_unasked = |job: &Job| {
            let sent = job.sent;
            job.id == id
                && job.is_sent_whole()
                && sent.end > sent.to_confirm.map_or(0, |(offset, _)| offset)
        };
        if self.jobs.front().is_some_and(is_unasked) && self.takes_request() {
            self.ask_printer(now);
        }
    }

    fn ask_printer(&mut self, now: Moment) {
        if let Some(job) = self.jobs.front_mut().filter(|job| job.state != JobState::Failed) {
            job.sent.to_confirm = Some((job.sent.end + ASK_PAPER.len() as u64, now));
            self.confirmer.ask();
        }
    }

    /// Whether a status request sent now would be read as one, and not as another command's data.
    /// After an unknown command that is a guess, which is trusted only if the job has ended its
    /// receipt and has nothing more to send.
    fn takes_request(&self) -> bool {
        let has_ended = || self.jobs.front().is_none_or(Job::is_sent_whole);
        self.printer.may_be_interrupted() || self.printer.is_between_receipts() && has_ended()
    }

    fn has_request(&self) -> bool {
        self.confirmer.is_inside_request() || self.confirmer.has_unsent() && self.takes_request()
    }

    /// Prepares the next bytes to send, and removes the jobs that have ended. Returns when it must
    /// be called again.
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
                Verdict::Pad if self.printer.dots_pending() <= MAX_PADDING => {
                    job.ready.push_back(0);
                }
                Verdict::Pad => self.finish(Some(Report::NotPadded)),
                Verdict::GiveWay => self.finish(Some(Report::GaveWay(timeout))),
                Verdict::Finish => {
                    self.finish(self.printer.seems_among_dots().then_some(Report::Doubtful));
                }
            }
        }
    }

    pub fn stop(&mut self) {
        self.is_stopping = true;
        for job in &mut self.jobs {
            job.state = job.state.max(JobState::Ending);
        }
    }

    fn count_failure(&mut self, id: JobId, failure: Failure) {
        self.statistics.jobs_failed += 1;
        self.statistics.jobs_refused += u64::from(matches!(failure, Failure::Refused(_)));
        self.statistics.last_error = failure.to_string();
        self.reports.push(Report::Failed(id, failure));
    }

    fn finish(&mut self, report: Option<Report>) {
        if let Some(job) = self.jobs.pop_front().filter(|job| job.state != JobState::Failed) {
            if job.sent.end > 0 {
                self.padding.note_job_end(job.sent.end);
            }
            self.leaving.push_back((job.id, job.sent));
        }
        self.reports.extend(report);
        self.restart_scanner();
    }

    fn restart_scanner(&mut self) {
        let language = self.jobs.front().map_or(Language::EscPos, |job| job.guard().language());
        self.printer = Scanner::new(language);
        self.padding.forget_command();
    }

    fn job(&self, id: JobId) -> Option<&Job> {
        self.jobs.iter().find(|job| job.id == id)
    }

    fn job_mut(&mut self, id: JobId) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }
}
