//! The handles that write to the printer node, and the printer's status bytes for its readers.
//!
//! A handle's write is taken only when its earlier ones have gone to the port, so the spool holds at
//! most one write for it.

use std::collections::BTreeMap;

use nix::errno::Errno;

use super::{Failure, JobId, MAX_JOBS, Spool};
use crate::driver::controls::Settings;
use crate::driver::files::{Progress, Replies, Request};
use crate::driver::persist::format;
use crate::driver::{Answer, Handle, OpenMode};
use crate::protocol::time::Moment;

/// How much a write that may not wait can leave with the driver. A tty would buffer as much.
const BUFFER: usize = 4096;
/// Beyond that, an interrupted write is still taken a byte at a time, up to this backlog.
const MAX_BACKLOG: usize = 16 * BUFFER;

/// A call on the printer node, or what it still waits for.
pub enum PrintCall {
    Write {
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// A write of this length is in the spool, and waits to go to the port.
    AwaitSent(usize),
    Drain,
}

#[derive(Default)]
pub struct PrinterWriters {
    open: BTreeMap<Handle, PrinterWriter>,
    /// The printer's status bytes, for whichever handle of the node reads first.
    status: Replies,
}

#[derive(Default)]
struct PrinterWriter {
    job: Option<JobId>,
    /// Once the job has failed, every call on the handle gives this until it is closed.
    error: Option<Errno>,
    /// Set while a parked write's bytes are at the end of the job.
    is_sending: bool,
    /// Set if a signal has cut the last write short. The job lacks the rest unless another follows.
    is_cut_short: bool,
}

impl PrinterWriters {
    /// Checks that the node can be opened in this `mode`.
    pub fn admit(
        &mut self,
        mode: OpenMode,
        is_open_already: bool,
        spool: &mut Spool,
        settings: &Settings,
    ) -> Result<(), Errno> {
        Spool::check_route(settings).map_err(|failure| spool.refuse(failure))?;
        if mode.writes && (!self.open.is_empty() || spool.len() >= MAX_JOBS) {
            return Err(Errno::EBUSY);
        }
        if !is_open_already {
            self.status = Replies::default();
        }
        Ok(())
    }

    pub fn open(&mut self, handle: Handle) {
        self.open.insert(handle, PrinterWriter::default());
    }

    /// `job_end` is the stream offset of the last byte of print data that the line has taken.
    pub fn serve(
        &mut self,
        handle: Handle,
        call: PrintCall,
        spool: &mut Spool,
        job_end: u64,
        settings: &Settings,
        now: Moment,
    ) -> Result<Progress, Errno> {
        let writer = self.open.get_mut(&handle).ok_or(Errno::EBADF)?;
        let park = |call| Ok(Progress::Parked(Request::Print(handle, call), None));
        let is_sent = writer.backlog(spool) == 0;
        if is_sent && matches!(call, PrintCall::AwaitSent(_)) {
            writer.is_sending = false;
        }
        writer.check()?;
        match call {
            PrintCall::Write { data, is_nonblocking } if is_sent && !writer.is_sending => {
                let length = if is_nonblocking { data.len().min(BUFFER) } else { data.len() };
                writer.write(&data[..length], spool, settings, now)?;
                if is_nonblocking {
                    return Ok(Progress::Answered(Answer::Written(length)));
                }
                writer.is_sending = true;
                park(PrintCall::AwaitSent(length))
            }
            PrintCall::Write { is_nonblocking: true, .. } => Err(Errno::EAGAIN),
            PrintCall::AwaitSent(length) if is_sent => {
                Ok(Progress::Answered(Answer::Written(length)))
            }
            PrintCall::Drain if is_sent => {
                Ok(Progress::Parked(Request::AwaitDelivery { offset: job_end, is_job: true }, None))
            }
            call => park(call),
        }
    }

    /// Answers a parked call whose caller has got a signal. Programs write the rest of a short write,
    /// but few try again after `EINTR`. So some of a write's bytes are always taken.
    pub fn interrupt(
        &mut self,
        handle: Handle,
        call: PrintCall,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Result<Answer, Errno> {
        let writer = self.open.get_mut(&handle).ok_or(Errno::EBADF)?;
        match call {
            PrintCall::AwaitSent(length) => {
                writer.is_sending = false;
                writer.check()?;
                let dropped = writer.job.map_or(0, |job| spool.take_back(job, BUFFER));
                writer.is_cut_short = dropped > 0;
                Ok(Answer::Written(length - dropped))
            }
            PrintCall::Write { data, .. } => {
                writer.check()?;
                let backlog = writer.backlog(spool);
                writer.is_cut_short = true;
                if writer.is_sending || backlog >= MAX_BACKLOG {
                    return Err(Errno::EINTR);
                }
                let length = BUFFER.saturating_sub(backlog).max(1).min(data.len());
                let job = writer.open_job(spool, settings, now)?;
                spool.append(job, &data[..length], now);
                writer.is_cut_short = length < data.len();
                Ok(Answer::Written(length))
            }
            PrintCall::Drain => Err(Errno::EINTR),
        }
    }

    pub fn close(&mut self, handle: Handle, spool: &mut Spool) {
        match self.open.remove(&handle) {
            Some(PrinterWriter { job: Some(job), is_cut_short: true, .. }) => {
                spool.fail(job, Failure::Interrupted);
            }
            Some(PrinterWriter { job: Some(job), .. }) => spool.close(job),
            _ => {}
        }
    }

    /// Whether a write on the handle would not have to wait. That is so for any other node's handle.
    pub fn can_write(&self, handle: Handle, spool: &Spool) -> bool {
        self.open
            .get(&handle)
            .is_none_or(|writer| writer.error.is_some() || writer.backlog(spool) == 0)
    }

    pub fn owns_current_job(&self, spool: &Spool) -> bool {
        self.open.values().any(|writer| writer.job.is_some() && writer.job == spool.current())
    }

    pub fn note_failure(&mut self, job: JobId, failure: &Failure) {
        for writer in self.open.values_mut().filter(|writer| writer.job == Some(job)) {
            writer.error = Some(failure.errno());
        }
    }

    pub fn add_status(&mut self, bytes: &[u8]) {
        self.status.add(bytes);
    }

    pub fn take_status(&mut self, size: usize) -> Vec<u8> {
        self.status.take(size)
    }

    pub fn unread_status(&self) -> usize {
        self.status.len()
    }

    pub fn save(&self, handle: Handle) -> Option<format::Writer> {
        let writer = self.open.get(&handle)?;
        Some(format::Writer::Printer { job: writer.job, has_failed: writer.error.is_some() })
    }

    pub fn restore(&mut self, handle: Handle, job: Option<JobId>, has_failed: bool) {
        let error = has_failed.then_some(Errno::EIO);
        self.open.insert(handle, PrinterWriter { job, error, ..PrinterWriter::default() });
    }
}

impl PrinterWriter {
    fn write(
        &mut self,
        data: &[u8],
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Result<(), Errno> {
        let job = self.open_job(spool, settings, now)?;
        if let Err(failure) = spool.check(job, data) {
            self.error = Some(failure.errno());
            return Err(failure.errno());
        }
        spool.append(job, data, now);
        self.is_cut_short = false;
        Ok(())
    }

    fn open_job(
        &mut self,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Result<JobId, Errno> {
        let job = spool.open(self.job, settings, now).map_err(|failure| spool.refuse(failure))?;
        self.job = Some(job);
        Ok(job)
    }

    fn check(&self) -> Result<(), Errno> {
        self.error.map_or(Ok(()), Err)
    }

    fn backlog(&self, spool: &Spool) -> usize {
        self.job.map_or(0, |job| spool.backlog_of(job))
    }
}
