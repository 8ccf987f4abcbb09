//! What makes a job fail: a timeout, a limit, a lost port, a printer that is switched off, a stop
//! or a restart.

use std::time::Duration;

use super::job::Job;
use super::padding::UNNOTICED;
use super::{Cause, Extent, Failure, JobId, Owner, Receipt, Report, Spool};
use crate::driver::format;
use crate::protocol::names::{hex, to_hex};
use crate::protocol::printer::answers::Answers;
use crate::protocol::time::{Moment, earliest};

/// An old program's job is kept for this long.
const KEEP: Duration = Duration::from_secs(15 * 60);
/// `vfdd print` gives the printer this long to say that it is ready after all.
const GRACE: Duration = Duration::from_secs(1);
/// At the limit of kept jobs, their writer is held up until the printer has taken nothing for this
/// long. From then the oldest job makes room.
const STUCK: Duration = Duration::from_secs(20);
/// A deliberate restart hands over this many bytes of kept jobs. The saved state has room for no
/// more.
const MAX_HANDED_OVER: usize = 128 * 1024;

impl Spool {
    /// The failure of a job that never entered the spool.
    pub fn fail_unopened(&mut self, cause: Cause) {
        self.count_failure(Failure { cause, extent: Extent::Nothing });
    }

    /// Whether a job has failed, since the last call, that may have been stopped by a stray XOFF.
    pub fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    pub fn take_has_given_up(&mut self) -> bool {
        std::mem::take(&mut self.has_given_up)
    }

    /// Handles a break on the line, or the printer's notice that it has been switched on. A line
    /// with no printer's wire on it may give breaks at any time, so only a printer that answers is
    /// believed.
    pub fn note_power_cycle(&mut self, now: Moment) {
        if self.answers() == Answers::Nothing {
            return;
        }
        let rests_in_receipt = |job: &Job| {
            job.extent == Extent::Any
                && !self.stream.scanner.is_between_receipts()
                && self.options.timeout.is_none_or(|timeout| now < job.worked_at + timeout)
        };
        if self.has_begun(0) || self.jobs.front().is_some_and(rests_in_receipt) {
            self.fail(0, Cause::PowerCycle);
        }
        // The printer would print the rest of the command in flight as text.
        self.stream.blank_repair();
        self.printer.reset();
        self.has_given_up = true;
    }

    /// Whether [`Self::lose_port`] would fail no job.
    pub fn can_lose_port(&self, now: Moment) -> bool {
        !(0..self.jobs.len()).any(|index| self.needs_port(index, now))
    }

    /// Whether a job is on its way to the printer, so that the display's command set must stay.
    pub fn is_sending(&self, now: Moment) -> bool {
        let is_kept = |index| self.kept_from(index).is_some_and(|from| from <= now);
        !self.stream.scanner.is_between_commands() && self.stream.insertion().is_none()
            || (0..self.jobs.len()).any(|index| self.has_work(index) && !is_kept(index))
    }

    /// Fails the jobs that the loss of the port has cut off, and works out the padding that the
    /// printer will need. The stream has been `delivered` up to that offset.
    pub fn lose_port(&mut self, delivered: u64, now: Moment) {
        let Some(line) = &mut self.line else { return };
        line.delivered = delivered;
        let arrived = if self.options.has_far_buffer {
            // A TCP peer acknowledges bytes that it has only buffered, and may have lost them.
            self.confirmed
        } else if self.can_lose_port(now) {
            delivered
        } else {
            delivered.saturating_sub(UNNOTICED)
        };
        let padding = self.stream.padding.after_loss(&self.stream.scanner, arrived);
        let lost: Vec<_> = (0..self.jobs.len()).filter(|&at| self.needs_port(at, now)).collect();
        for (removed, index) in lost.into_iter().enumerate() {
            self.fail(index - removed, Cause::PortLost);
        }
        for job in &mut self.jobs {
            job.end = 0;
        }
        self.stream.drop_inserted();
        self.require_padding(padding);
        self.printer.reset();
        self.line = None;
    }

    /// The command in flight is ended, and a job that has been sent whole may still get its result.
    pub fn stop(&mut self) {
        self.is_stopping = true;
        for index in (0..self.jobs.len()).rev() {
            let job = &mut self.jobs[index];
            job.is_open = false;
            if job.backlog() > 0 || job.ends_inside_command() || job.is_check {
                self.fail(index, Cause::Stopping);
            }
        }
    }

    /// The driver is about to exit for good, so no padding will follow what has been delivered.
    pub fn note_exit(&mut self) {
        while !self.jobs.is_empty() {
            self.fail(0, Cause::Stopping);
        }
        let delivered = self.line.map_or(0, |line| line.delivered);
        if self.stream.padding.is_needed(&self.stream.scanner, delivered) {
            self.reports.push(Report::LeftInsideCommand);
        }
    }

    /// Whether a deliberate restart would cut a job now.
    pub fn is_in_mid_job(&self, now: Moment) -> bool {
        self.stream.insertion().is_some() || !self.save(Some(now), false, 0).cut.is_empty()
    }

    /// Returns the state to save. `restart` is the time, during a deliberate restart. Only that hands
    /// kept jobs over, since after a crash nobody knows whether one had begun. `is_under_way` says
    /// that the line has pulled bytes that the port has not taken yet, and `window` is the most
    /// that it pulls ahead.
    pub fn save(&self, restart: Option<Moment>, is_under_way: bool, window: u64) -> format::Jobs {
        let is_in_flight = is_under_way || !self.stream.scanner.is_between_commands();
        let (mut cut, mut kept, mut room) = (Vec::new(), Vec::new(), MAX_HANDED_OVER);
        for (index, job) in self.jobs.iter().enumerate().filter(|(_, job)| !job.is_check) {
            let is_cut = job.ends_inside_command() || index == 0 && is_in_flight;
            let is_kept =
                restart.is_some_and(|now| self.kept_from(index).is_some_and(|at| at <= now));
            if is_kept
                && !is_cut
                && job.extent != Extent::Any
                && (1..=room).contains(&job.backlog())
            {
                room -= job.backlog();
                kept.push(format::KeptJob {
                    id: job.id,
                    is_from_pty: job.owner == Owner::Pty,
                    is_open: job.is_open,
                    written_at: job.since,
                    bytes: to_hex(&Vec::from_iter(job.unsent())),
                });
            } else if is_cut
                || job.backlog() > 0
                || job.awaits_result
                || !job.is_open && self.has_work(index)
            {
                cut.push(job.id);
            }
        }
        let (answers, open_requests) = self.printer.save();
        format::Jobs {
            cut,
            kept,
            last_id: self.last_id,
            filling_owed: self.stream.padding.after_exit(
                &self.stream.scanner,
                is_in_flight,
                window,
            ),
            open_requests,
            answers: Some(answers),
            needs_cut: self.needs_cut || is_in_flight && self.has_begun(0),
        }
    }

    /// Counts the jobs that the restart cut as failed. A writer whose job was not cut continues in
    /// a new job.
    pub fn restore(&mut self, saved: format::Jobs) {
        self.last_id = saved.last_id;
        for _ in saved.cut {
            self.count_failure(Failure { cause: Cause::Restarted, extent: Extent::Any });
        }
        for format::KeptJob { id, is_from_pty, is_open, written_at, bytes } in saved.kept {
            let owner = if is_from_pty { Owner::Pty } else { Owner::Serial };
            let mut job = Job::new(id, owner, self.options.rules.clone(), written_at);
            job.is_open = is_open;
            let counts = &mut self.statistics.guard;
            match hex(&bytes).and_then(|bytes| job.append(&bytes, counts, written_at)) {
                Ok(()) => self.jobs.push_back(job),
                Err(error) => self.fail_unopened(Cause::Refused(error)),
            }
        }
        self.require_padding(saved.filling_owed);
        self.printer.restore(saved.answers.unwrap_or(Answers::Nothing), saved.open_requests);
        self.needs_cut = saved.needs_cut && self.answers() > Answers::Nothing;
    }

    pub(super) fn next_failure_at(&self) -> Option<Moment> {
        earliest((0..self.jobs.len()).map(|index| self.limit(index).map(|(at, _)| at)))
    }

    /// Fails one job that has waited too long, and returns whether there was one.
    pub(super) fn fail_overdue(&mut self, now: Moment) -> bool {
        let overdue = (0..self.jobs.len()).find_map(|index| {
            self.limit(index).filter(|&(at, _)| at <= now).map(|(_, cause)| (index, cause))
        });
        let Some((index, cause)) = overdue else { return false };
        let is_waiting = self.fault().is_none();
        self.fail(index, cause);
        if let Some(next) = self.jobs.front_mut().filter(|job| !job.owner.keeps_jobs())
            && index == 0
            && is_waiting
        {
            next.since = now;
        }
        true
    }

    /// When the job fails unless something happens, and why.
    fn limit(&self, index: usize) -> Option<(Moment, Cause)> {
        let job = &self.jobs[index];
        let since = job.since.max(self.progress_at);
        if !self.has_work(index) {
            let is_inside = job.ends_inside_command() || job.guard.scanner().seems_among_dots();
            let timeout = self.options.timeout.filter(|_| is_inside && index == 0)?;
            return Some((job.since + timeout, Cause::WriterStopped));
        }
        let is_oldest = || !self.jobs.iter().take(index).any(|job| job.owner.keeps_jobs());
        if job.owner.keeps_jobs() && is_oldest() && self.is_full_for(job.owner) {
            let is_stuck = self.line.is_none() || self.fault().is_some();
            return Some((if is_stuck { Moment::ZERO } else { since + STUCK }, Cause::TooMany));
        }
        if self.kept_from(index).is_some() {
            return Some((since + KEEP, Cause::Expired(KEEP)));
        }
        let line = self.line?;
        let is_unready = self.fault().is_some() || job.is_check && line.is_held;
        let timeout = match job.owner {
            Owner::Command(_)
                if is_unready && job.extent == Extent::Nothing && job.needs_printer() =>
            {
                return Some((job.since + GRACE, self.printer.explain(line, GRACE)));
            }
            _ if index > 0 && !self.has_work(0) => return None,
            _ => self.options.timeout?,
        };
        Some((since + timeout, self.printer.explain(line, timeout)))
    }

    /// Whether the job fails if the port goes. One that is kept does not, nor one that is at rest.
    fn needs_port(&self, index: usize, now: Moment) -> bool {
        let job = &self.jobs[index];
        let scanner = &self.stream.scanner;
        let is_in_flight = !scanner.is_between_commands() && self.stream.insertion().is_none();
        if self.has_begun(index) {
            let is_over = self.is_quiet(now) || scanner.is_between_receipts();
            self.has_work(0) || is_in_flight || !is_over || self.answers() > Answers::Nothing
        } else if job.owner.keeps_jobs() {
            index == 0 && is_in_flight || job.extent == Extent::Any && !self.is_delivered(job)
        } else {
            self.has_work(index) || index == 0 && is_in_flight
        }
    }

    pub(super) fn fail(&mut self, index: usize, cause: Cause) {
        let ((owner, id), failure) = self.remove_failed(index, cause);
        self.failures.push((owner, id, failure));
    }

    /// Ends a job at the end of its command in flight, and reports that. It does not tell the writer.
    pub(super) fn remove_failed(
        &mut self,
        index: usize,
        cause: Cause,
    ) -> ((Owner, JobId), Failure) {
        let job = self.jobs.remove(index).expect("callers pass the index of a job");
        if index == 0 {
            let is_data_lost = self.has_begun(0)
                && matches!(
                    cause,
                    Cause::PowerCycle | Cause::Silent | Cause::PortLost | Cause::Discarded
                );
            let is_uncut = is_data_lost || !self.stream.scanner.is_between_receipts();
            // A printer that has never answered may not know the command.
            self.needs_cut |=
                job.extent == Extent::Any && is_uncut && self.answers() > Answers::Nothing;
            self.has_given_up |= !matches!(
                cause,
                Cause::Refused(_)
                    | Cause::Interrupted
                    | Cause::EndedInsideCommand
                    | Cause::Stopping
            );
            self.receipt = Receipt::Unsent;
            self.printer.give_up();
        }
        let failure = Failure { cause, extent: job.extent };
        if job.is_check {
            self.refuse(failure.cause.clone());
        } else {
            self.count_failure(failure.clone());
        }
        if self.followed == Some(job.id) && !self.stream.end_command(job.unsent()) {
            self.reports.push(Report::NotPadded);
        }
        ((job.owner, job.id), failure)
    }

    fn count_failure(&mut self, failure: Failure) {
        self.statistics.jobs_failed += 1;
        self.statistics.failed_in_a_row += 1;
        self.statistics.jobs_refused += u64::from(matches!(failure.cause, Cause::Refused(_)));
        self.statistics.last_error = failure.to_string();
        self.reports.push(Report::Failed(failure));
    }

    fn require_padding(&mut self, count: u64) {
        if !self.stream.padding.require(count) {
            self.reports.push(Report::NotPadded);
        }
    }
}
