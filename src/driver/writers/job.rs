//! Writes print jobs for one writer, and tells its calls what became of them. The printer node, the
//! serial node and the pty each hold a [`JobWriter`].

use nix::errno::Errno;

use crate::driver::event::Answer;
use crate::driver::print::{Cause, Extent, Failure, JobId, Outcome, Owner, Spool};
use crate::protocol::time::Moment;

/// A call that waits for the results of the writer's jobs, from the job `first` on.
pub struct Waiting {
    first: JobId,
    /// The bytes of a write, or `None` for a drain.
    data: Option<Vec<u8>>,
}

impl Waiting {
    pub fn success(&self) -> Answer {
        self.data.as_ref().map_or(Answer::Done, |data| Answer::Written(data.len()))
    }
}

pub struct JobWriter {
    owner: Owner,
    /// Its last job, which may be gone.
    job: Option<JobId>,
    /// The newest of its jobs that has failed, and the error for that.
    failed: Option<(JobId, Errno)>,
    /// Set from a failure until a call has given its error.
    is_unreported: bool,
    /// Set if the last job has failed after a part of it may have printed. The rest must not print
    /// as if it were a whole receipt.
    is_broken: bool,
    /// The rest of a write that a signal has cut short. The spool has those bytes, although the
    /// writer was told that they were not taken, so they are skipped when it writes them again.
    unacknowledged: Option<Waiting>,
}

impl JobWriter {
    pub fn new(owner: Owner) -> Self {
        Self {
            owner,
            job: None,
            failed: None,
            is_unreported: false,
            is_broken: false,
            unacknowledged: None,
        }
    }

    pub fn owner(&self) -> Owner {
        self.owner
    }

    pub fn job(&self) -> Option<JobId> {
        self.job
    }

    pub fn is_broken(&self) -> bool {
        self.is_broken
    }

    pub fn has_failed(&self) -> bool {
        self.failed.is_some_and(|(id, _)| Some(id) == self.job)
    }

    /// Gives the error of a job that is broken, or once, that of any other.
    pub fn check(&mut self) -> Result<(), Errno> {
        let has_error = std::mem::take(&mut self.is_unreported) || self.is_broken;
        match self.failed {
            Some((_, errno)) if has_error => {
                self.unacknowledged = None;
                Err(errno)
            }
            _ => Ok(()),
        }
    }

    /// Whether [`Self::check`] would give an error.
    pub fn has_error(&self) -> bool {
        self.is_unreported || self.is_broken
    }

    /// Begins a call that writes `data`. Also returns the part of it that is new.
    pub fn begin(&mut self, data: Vec<u8>, spool: &Spool) -> (Waiting, Vec<u8>) {
        let mut first = spool.next_job(self.job);
        let mut known = 0;
        if let Some(Waiting { first: earlier, data: Some(mut taken) }) = self.unacknowledged.take()
        {
            let common = taken.len().min(data.len());
            if taken[..common] == data[..common] {
                (first, known) = (earlier, common);
                taken.drain(..common);
                let rest = Waiting { first, data: Some(taken) };
                self.unacknowledged =
                    Some(rest).filter(|rest| rest.success() != Answer::Written(0));
            }
        }
        let new = data[known..].into();
        (Waiting { first, data: Some(data) }, new)
    }

    /// Adds print data to its job, or to a new one if that has ended.
    pub fn write(&mut self, data: &[u8], spool: &mut Spool, now: Moment) {
        let id = spool.next_job(self.job);
        let follows_receipts = self.job.is_some() && !self.has_failed();
        let extent = if follows_receipts && !self.owner.keeps_jobs() {
            Extent::EarlierReceipts
        } else {
            Extent::Nothing
        };
        self.job = Some(id);
        if let Err(failure) = spool.append((self.owner, id), extent, data, now) {
            self.note_failure(id, &failure);
        }
    }

    /// Notes that print data of a broken job was dropped, which the next call reports.
    pub fn note_dropped(&mut self) {
        self.is_unreported = true;
    }

    /// Begins a call that waits for the result of all that was written.
    pub fn drain(&mut self, spool: &mut Spool) -> Waiting {
        Waiting { first: spool.drain(self.owner), data: None }
    }

    /// Begins a call that asks whether the printer is ready.
    pub fn check_printer(&mut self, spool: &mut Spool, now: Moment) -> Result<Waiting, Errno> {
        self.job = spool.check(self.owner, now).map_err(|cause| spool.refuse(cause))?;
        Ok(self.drain(spool))
    }

    /// The call's result, or else when to ask again if no event comes first.
    pub fn result(
        &mut self,
        call: &Waiting,
        spool: &Spool,
        now: Moment,
    ) -> Result<Result<Answer, Errno>, Option<Moment>> {
        if let Some((id, errno)) = self.failed
            && (self.is_unreported || id >= call.first)
        {
            self.is_unreported = false;
            self.unacknowledged = None;
            return Ok(Err(errno));
        }
        match spool.outcome(self.owner, call.first, now) {
            Outcome::Known => Ok(Ok(call.success())),
            Outcome::Pending(retry_at) => Err(retry_at),
        }
    }

    /// Answers a call whose caller has got a signal. The full count would claim success. Programs
    /// write the rest of a short write, but few try again after `EINTR`. So one byte is
    /// acknowledged, which leaves the most for further signals.
    pub fn interrupt(&mut self, call: Waiting) -> Result<Answer, Errno> {
        let Some(mut data) = call.data else { return Err(Errno::EINTR) };
        let count = usize::from(data.len() > 1);
        data.drain(..count);
        data.extend(self.unacknowledged.take().and_then(|rest| rest.data).unwrap_or_default());
        self.unacknowledged = Some(Waiting { first: call.first, data: Some(data) });
        if count > 0 { Ok(Answer::Written(count)) } else { Err(Errno::EINTR) }
    }

    /// Ends the job. The next print data begins a new one, whatever became of this one.
    pub fn end_job(&mut self, spool: &mut Spool, now: Moment) {
        if let Some(id) = self.job {
            spool.close(id, now);
        }
        self.is_broken = false;
    }

    /// The writer has gone. If a signal has ended it, what it has not sent must not print later.
    pub fn close(&mut self, spool: &mut Spool, now: Moment) {
        if let (Some(rest), Some(id)) = (self.unacknowledged.take(), self.job)
            && id >= rest.first
        {
            spool.cancel(id);
        }
        self.end_job(spool, now);
    }

    /// Drops an error that no call has given, since the next call has to do with another receipt.
    pub fn forget_error(&mut self) {
        self.is_unreported = false;
    }

    pub fn note_failure(&mut self, id: JobId, failure: &Failure) {
        if self.failed.is_none_or(|(newest, _)| newest < id) {
            self.failed = Some((id, failure.cause.errno()));
        }
        // The calls of a kept job have long returned.
        self.is_unreported |= !matches!(failure.cause, Cause::Expired(_) | Cause::TooMany);
        // An old program does not start a receipt again after an error.
        let may_start_again = failure.extent != Extent::Any
            && !self.owner.keeps_jobs()
            && !matches!(failure.cause, Cause::Refused(_) | Cause::WriterStopped);
        self.is_broken |= self.job == Some(id) && !may_start_again;
    }

    /// Goes on with the job of the previous process.
    pub fn restore(&mut self, job: Option<JobId>, has_failed: bool) {
        self.job = job;
        if has_failed {
            self.failed = Some((job.unwrap_or_default(), Errno::EIO));
            self.is_broken = true;
        }
    }
}
