//! What becomes of a job's bytes once they are sent: delivery, the printer's answer, or a failure.

use std::time::Duration;

use super::confirm::Meaning;
use super::job::{Job, JobState, Sent};
use super::padding::UNNOTICED;
use super::{Failure, JobId, Report, Spool};
use crate::driver::Settings;
use crate::driver::persist::format;
use crate::protocol::time::{Moment, earliest};

/// How much of a writer's jobs a call waits for.
#[derive(Clone, Copy, PartialEq)]
pub enum Until {
    /// Up to the last cut or drawer pulse.
    ReceiptEnd,
    End,
}

/// The jobs of one writer whose outcome may still be open. A job that gives way to another ends,
/// and its writer goes on in a new one.
#[derive(Default)]
pub struct OwnJobs(Vec<JobId>);

impl OwnJobs {
    pub fn last(&self) -> Option<JobId> {
        self.0.last().copied()
    }

    pub fn contains(&self, job: JobId) -> bool {
        self.0.contains(&job)
    }

    pub fn add(&mut self, job: JobId, spool: &Spool) {
        self.0.retain(|&own| own != job && spool.sent_jobs().any(|(id, _)| id == own));
        self.0.push(job);
    }

    /// How many of their bytes have yet to be sent.
    pub fn backlog(&self, spool: &Spool) -> usize {
        self.0.iter().map(|&job| spool.backlog_of(job)).sum()
    }

    /// Whether the jobs have *arrived*: they are delivered up to `until`, and no request for their
    /// confirmation is unanswered. A job that has failed counts as arrived.
    pub fn have_arrived(&self, until: Until, spool: &Spool) -> bool {
        let mut own = spool.sent_jobs().filter(|&(id, _)| self.contains(id));
        self.backlog(spool) == 0 && own.all(|(_, sent)| spool.has_arrived(sent, until))
    }

    /// Returns whether all the jobs have arrived. With `printer_confirm` on, it first asks the
    /// printer to confirm the last one.
    pub fn drain(&self, spool: &mut Spool, settings: &Settings, now: Moment) -> bool {
        if let Some(job) = self.last().filter(|_| settings.printer_confirm) {
            spool.confirm(job, now);
        }
        self.have_arrived(Until::End, spool)
    }
}

impl FromIterator<JobId> for OwnJobs {
    fn from_iter<T: IntoIterator<Item = JobId>>(jobs: T) -> Self {
        Self(jobs.into_iter().collect())
    }
}

impl Spool {
    /// The next offset whose delivery somebody may be waiting for.
    pub fn awaited_offset(&self) -> Option<u64> {
        let offsets = |(_, sent): (_, Sent)| {
            [sent.receipt_end, sent.end, sent.to_confirm.map_or(0, |(offset, _)| offset)]
        };
        self.sent_jobs().flat_map(offsets).filter(|&offset| offset > self.delivered).min()
    }

    pub fn awaits_answer(&self) -> bool {
        self.unconfirmed().next().is_some()
    }

    /// Counts the jobs that are done, now that the stream is delivered up to this offset.
    pub fn note_delivered(&mut self, offset: u64) {
        self.delivered = self.delivered.max(offset).max(self.confirmer.confirmed());
        self.padding.note_delivered(self.delivered);
        let mut leaving = std::mem::take(&mut self.leaving);
        let before = leaving.len();
        leaving.retain(|&(_, sent)| !self.has_arrived(sent, Until::End));
        self.statistics.jobs += (before - leaving.len()) as u64;
        self.leaving = leaving;
    }

    /// Takes the answers to the driver's own requests out of the printer's `bytes`. The port has
    /// taken the stream up to the offset `sent`.
    pub fn receive(&mut self, mut bytes: Vec<u8>, sent: u64, now: Moment) -> Vec<u8> {
        bytes.retain(|&byte| {
            let meaning = self.confirmer.receive(byte, sent, now);
            if meaning == Meaning::PaperRanOut {
                self.fail_unconfirmed(|_| true, Duration::ZERO);
            }
            meaning == Meaning::ForProgram
        });
        bytes
    }

    /// Fails the jobs that have waited for `timeout`, either for the printer's answer or for a line
    /// that has stalled. Returns when there is more to do.
    pub fn time_out(
        &mut self,
        stalled_since: Option<Moment>,
        timeout: Duration,
        now: Moment,
    ) -> Option<Moment> {
        // A shutdown lasts for as long as bytes go out, so inquiries would keep it from ending.
        let inquiry = if stalled_since.is_none() && !self.is_stopping {
            self.confirmer.inquire(self.delivered, now)
        } else {
            None
        };
        if timeout.is_zero() {
            self.fail_unconfirmed(|_| false, timeout);
            return inquiry;
        }
        let mut deadlines = Vec::new();
        if let Some(since) = stalled_since {
            for (id, sent) in self.sent_jobs() {
                if sent.end > self.delivered || self.backlog_of(id) > 0 {
                    deadlines.push((
                        id,
                        since.max(self.job(id).map_or(since, |job| job.written_at)) + timeout,
                    ));
                }
            }
        }
        for (id, _) in
            deadlines.extract_if(.., |(_, deadline)| *deadline <= now).collect::<Vec<_>>()
        {
            self.fail(id, Failure::Stalled(timeout));
        }
        self.fail_unconfirmed(|asked_at| asked_at + timeout <= now, timeout);
        let answer = self.unconfirmed().map(|(_, asked_at)| asked_at + timeout).min();
        earliest([inquiry, answer, deadlines.iter().map(|&(_, deadline)| deadline).min()])
    }

    /// Whether [`Self::lose_port`] would fail no job.
    pub fn can_lose_port(&self, now: Moment) -> bool {
        self.leaving.is_empty()
            && self.jobs.len() <= 1
            && self.jobs.iter().all(|job| self.spares(job, now))
    }

    /// Handles the loss of the port: fails the jobs that it cut off, and works out the padding that
    /// the printer will need.
    pub fn lose_port(&mut self, settings: &Settings, now: Moment) {
        if !std::mem::take(&mut self.has_port) {
            return;
        }
        let arrived = if settings.has_far_buffer {
            // A TCP peer acknowledges bytes that it has only buffered, and may have lost them. So
            // only what the printer has confirmed counts as arrived.
            self.confirmer.confirmed()
        } else if self.can_lose_port(now) {
            self.delivered
        } else {
            self.delivered.saturating_sub(UNNOTICED)
        };
        let padding = self.padding.after_loss(&self.printer, arrived);
        self.require_padding(padding);

        // The answer after its cut would confirm a receipt whose first half may just have been lost.
        let is_half_sent = |job: &Job| {
            settings.printer_confirm
                && !self.printer.is_between_receipts()
                && !self.printer.is_lost()
                && job.sent.end > self.confirmer.confirmed()
        };
        let is_spared =
            self.jobs.front().is_some_and(|job| self.spares(job, now) && !is_half_sent(job));
        let spared = if is_spared { self.jobs.pop_front() } else { None };
        for (id, _) in self.sent_jobs().collect::<Vec<_>>() {
            self.fail(id, Failure::PortLost);
        }
        self.confirmer.lose_port();
        self.jobs = spared.into_iter().collect();
        if !is_spared {
            self.restart_scanner();
        }
    }

    /// Whether the end of this process would cut a job.
    pub fn is_in_mid_job(&self) -> bool {
        !self.save(false, 0).cut.is_empty()
    }

    /// The driver is about to exit for good, so no padding will follow what has been delivered.
    pub fn note_exit(&mut self) {
        for (id, _) in self.sent_jobs().collect::<Vec<_>>() {
            self.fail(id, Failure::Stopping);
        }
        if self.padding.is_needed(&self.printer, self.delivered) {
            self.reports.push(Report::LeftInsideCommand);
        }
    }

    /// Returns the state to save for a restart. `is_under_way` says that the line has pulled print
    /// data that the port has not taken yet, and `window` is the most that it pulls ahead.
    pub fn save(&self, is_under_way: bool, window: u64) -> format::Jobs {
        let is_in_flight = is_under_way || !self.printer.is_between_commands();
        let is_cut =
            |job: &&Job| !job.is_sent_whole() || is_in_flight && self.current() == Some(job.id);
        let mut cut: Vec<_> = self.jobs.iter().filter(is_cut).map(|job| job.id).collect();
        for (id, _) in self.unconfirmed() {
            if !cut.contains(&id) {
                cut.push(id);
            }
        }
        format::Jobs {
            cut,
            last_id: self.last_id,
            filling_owed: self.padding.after_exit(&self.printer, is_in_flight, window),
            open_requests: self.confirmer.save(),
        }
    }

    /// Counts the jobs that the restart cut as failed. A writer whose job was not cut continues in
    /// a new job.
    pub fn restore(&mut self, saved: format::Jobs) {
        self.last_id = saved.last_id;
        for id in saved.cut {
            self.count_failure(id, Failure::Restarted);
        }
        self.require_padding(saved.filling_owed);
        self.confirmer.restore(saved.open_requests);
    }

    /// Every job that is not yet counted as done or failed.
    fn sent_jobs(&self) -> impl Iterator<Item = (JobId, Sent)> {
        let unfailed = self.jobs.iter().filter(|job| job.state != JobState::Failed);
        self.leaving.iter().copied().chain(unfailed.map(|job| (job.id, job.sent)))
    }

    fn has_arrived(&self, sent: Sent, until: Until) -> bool {
        let end = if until == Until::End { sent.end } else { sent.receipt_end };
        end <= self.delivered && !sent.awaits_answer(self.confirmer.confirmed())
    }

    /// The jobs that wait for the printer's answer, each with the time of its request.
    fn unconfirmed(&self) -> impl Iterator<Item = (JobId, Moment)> {
        let waiting =
            self.sent_jobs().filter(|(_, sent)| sent.awaits_answer(self.confirmer.confirmed()));
        waiting.filter_map(|(id, sent)| sent.to_confirm.map(|(_, asked_at)| (id, asked_at)))
    }

    fn fail_unconfirmed(&mut self, is_due: impl Fn(Moment) -> bool, timeout: Duration) {
        for (id, asked_at) in self.unconfirmed().collect::<Vec<_>>() {
            if is_due(asked_at) {
                self.fail(
                    id,
                    self.confirmer.cause().map_or(Failure::Unanswered(timeout), Failure::Offline),
                );
            }
        }
        // If no job waits any more, the open requests belong to failed jobs, and their late answers
        // must confirm nothing.
        if !self.awaits_answer() {
            self.confirmer.give_up();
        }
    }

    /// Whether the first job survives the loss of the port. It does if all of it has arrived, and
    /// it is idle or has cut its receipt.
    fn spares(&self, job: &Job, now: Moment) -> bool {
        let has_cut = self.printer.is_between_receipts() && job.is_sent_whole();
        self.has_arrived(job.sent, Until::End) && (has_cut || self.is_resting(now))
    }

    fn require_padding(&mut self, count: u64) {
        if !self.padding.require(count) {
            self.reports.push(Report::NotPadded);
        }
    }
}
