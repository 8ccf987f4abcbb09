//! A handle that writes to the printer node.

use nix::errno::Errno;

use super::wait::Progress::{Answered, Waits};
use super::wait::{Outcome, Wait};
use crate::driver::call::Answer;
use crate::driver::parts::Parts;
use crate::driver::print::{Failure, JobId, Spool};

/// What a write that may not wait can leave with the driver: as much as a tty would buffer.
const BUFFER: usize = 4096;
/// Beyond that, an interrupted write is still taken a byte at a time, up to this backlog.
const MAX_BACKLOG: usize = 16 * BUFFER;

/// A write is taken only when the earlier ones have gone, so the spool holds one at most.
#[derive(Default)]
pub struct PrinterWriter {
    pub job: Option<JobId>,
    /// Once the job has failed, so does all that the handle does until it closes.
    pub error: Option<Errno>,
    /// A write is parked whose bytes are at the end of the job.
    is_sending: bool,
    /// A signal has cut the last write short, so the job lacks its rest unless another follows.
    is_cut_short: bool,
}

impl PrinterWriter {
    pub fn can_write(&self, spool: &Spool) -> bool {
        self.error.is_some() || self.backlog(spool) == 0
    }

    pub fn write(&mut self, data: Vec<u8>, is_nonblocking: bool, parts: &mut Parts) -> Outcome {
        self.check()?;
        if self.backlog(&parts.spool) > 0 || self.is_sending {
            return if is_nonblocking { Err(Errno::EAGAIN) } else { Ok(Waits(Wait::Turn(data))) };
        }
        let length = if is_nonblocking { data.len().min(BUFFER) } else { data.len() };
        let job = self.open_job(parts)?;
        if let Err(failure) = parts.spool.check(job, &data[..length]) {
            return Err(*self.error.insert(failure.errno()));
        }
        parts.spool.append(job, &data[..length], parts.clocks.now);
        (self.is_sending, self.is_cut_short) = (!is_nonblocking, false);
        Ok(if is_nonblocking {
            Answered(Answer::Written(length))
        } else {
            Waits(Wait::Sent(length))
        })
    }

    /// Whether all that was written has gone to the port.
    pub fn is_sent(&mut self, spool: &Spool) -> Result<bool, Errno> {
        let is_sent = self.backlog(spool) == 0;
        self.is_sending &= !is_sent;
        self.check().map(|()| is_sent)
    }

    /// Answers a write of `length` bytes that are in the spool. Programs write the rest of a short
    /// write, but few try again after `EINTR`. So some of the bytes are always taken.
    pub fn interrupt_sending(&mut self, length: usize, spool: &mut Spool) -> Result<Answer, Errno> {
        self.is_sending = false;
        self.check()?;
        let dropped = self.job.map_or(0, |job| spool.take_back(job, BUFFER));
        self.is_cut_short = dropped > 0;
        Ok(Answer::Written(length - dropped))
    }

    /// Likewise for a write that still waits for its turn.
    pub fn interrupt_waiting(&mut self, data: &[u8], parts: &mut Parts) -> Result<Answer, Errno> {
        self.check()?;
        let backlog = self.backlog(&parts.spool);
        self.is_cut_short = true;
        if self.is_sending || backlog >= MAX_BACKLOG {
            return Err(Errno::EINTR);
        }
        let length = BUFFER.saturating_sub(backlog).max(1).min(data.len());
        let job = self.open_job(parts)?;
        parts.spool.append(job, &data[..length], parts.clocks.now);
        self.is_cut_short = length < data.len();
        Ok(Answer::Written(length))
    }

    pub fn close(self, spool: &mut Spool) {
        match self.job {
            Some(job) if self.is_cut_short => spool.fail(job, Failure::Interrupted),
            Some(job) => spool.close(job),
            None => {}
        }
    }

    fn open_job(&mut self, parts: &mut Parts) -> Result<JobId, Errno> {
        let job = parts.open_job(self.job).map_err(|failure| {
            parts.complain(format_args!("printer: {failure}"));
            failure.errno()
        })?;
        Ok(*self.job.insert(job))
    }

    fn check(&self) -> Result<(), Errno> {
        self.error.map_or(Ok(()), Err)
    }

    fn backlog(&self, spool: &Spool) -> usize {
        self.job.map_or(0, |job| spool.backlog_of(job))
    }
}
