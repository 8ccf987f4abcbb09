//! The handles that write to the printer node, and the printer's status bytes for its readers.
//!
//! A handle's write is taken only when its earlier ones have gone to the port, so the spool
//! normally holds one write for it. Only writes that a signal interrupts queue more, up to
//! `MAX_BACKLOG`.

use std::collections::BTreeMap;

use nix::errno::Errno;

use super::{Failure, JobId, MAX_JOBS, OwnJobs, QUIET, Spool, Until};
use crate::driver::controls::Settings;
use crate::driver::files::{Progress, Replies, Request};
use crate::driver::persist::format;
use crate::driver::{Answer, Handle, OpenMode};
use crate::protocol::invalid;
use crate::protocol::printer::Guard;
use crate::protocol::time::Moment;

/// The most bytes that one non-blocking write can queue. A tty would buffer as much.
const BUFFER: usize = 4096;
/// Once `BUFFER` is full, a write that a signal interrupts still has one byte accepted, until the
/// backlog reaches this size.
const MAX_BACKLOG: usize = 16 * BUFFER;

/// A call on the printer node, or what it still waits for.
pub enum PrintCall {
    Write {
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// A write of this length is in the spool, and waits to go to the port.
    AwaitSent(usize),
    /// The write has been sent, and waits until the job's latest cut or drawer pulse has arrived.
    AwaitReceipt(usize),
    Drain,
    /// The `close(2)` of one descriptor.
    Flush {
        is_by_opener: bool,
    },
}

#[derive(Default)]
pub struct PrinterWriters {
    open: BTreeMap<Handle, PrinterWriter>,
    last_writer: Option<Handle>,
    /// The printer's status bytes, for the last writer or a handle that only reads.
    status: Replies,
    /// Set once a refused open has been logged, since a program that waits tries again and again.
    has_logged_busy: bool,
    /// The handles of [`Node::JobCheck`](crate::driver::Node::JobCheck), each with its job so far.
    checks: BTreeMap<Handle, Guard>,
}

#[derive(Default)]
struct PrinterWriter {
    jobs: OwnJobs,
    opened_at: Moment,
    /// The status bytes that it had not read when another handle wrote.
    status: Replies,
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
        now: Moment,
    ) -> Result<(), Errno> {
        Spool::check_route(settings).map_err(|failure| spool.refuse(failure))?;
        let is_free = self.open.values().all(|holder| holder.would_give_way(spool, settings, now));
        if mode.writes && (!is_free || spool.len() >= MAX_JOBS) {
            if !std::mem::replace(&mut self.has_logged_busy, true) {
                log::warn!(
                    "printer: an open was refused as busy, since another program is printing"
                );
            }
            return Err(Errno::EBUSY);
        }
        if !is_open_already {
            self.status = Replies::default();
        }
        Ok(())
    }

    pub fn open(&mut self, handle: Handle, now: Moment) {
        self.open.insert(handle, PrinterWriter { opened_at: now, ..PrinterWriter::default() });
        self.has_logged_busy = false;
    }

    pub fn open_check(&mut self, handle: Handle, settings: &Settings) {
        self.checks.insert(handle, Guard::new(settings.printer_rules()));
    }

    /// Whether a program holds the node open for writing.
    pub fn has_writer(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn serve(
        &mut self,
        handle: Handle,
        call: PrintCall,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Result<Progress, Errno> {
        if let Some(guard) = self.checks.get_mut(&handle) {
            return check(guard, call, spool, settings).map(Progress::Answered);
        }
        if matches!(call, PrintCall::Write { .. }) {
            self.note_writer(handle);
        }
        let writer = self.open.get_mut(&handle).ok_or(Errno::EBADF)?;
        if let PrintCall::Flush { is_by_opener } = call {
            // Closing any duplicate of the descriptor causes a flush, and a shell's next command
            // may continue the job. So only the opener gets an error if the job stops inside a
            // command.
            let is_cut = is_by_opener
                && writer.jobs.last().is_some_and(|job| spool.stands_inside_command(job));
            return if is_cut || writer.error.is_some() {
                Err(Errno::EIO)
            } else {
                Ok(Progress::Answered(Answer::Done))
            };
        }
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
            PrintCall::AwaitSent(length) if is_sent => park(PrintCall::AwaitReceipt(length)),
            PrintCall::AwaitReceipt(length)
                if writer.jobs.have_arrived(Until::ReceiptEnd, spool) =>
            {
                Ok(Progress::Answered(Answer::Written(length)))
            }
            PrintCall::Drain if writer.jobs.drain(spool, settings, now) => {
                Ok(Progress::Answered(Answer::Done))
            }
            call => park(call),
        }
    }

    /// Answers a parked call whose caller has got a signal. Programs write the rest of a short
    /// write, but few try again after `EINTR`. So some of a write's bytes are always taken.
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
                let dropped = writer.jobs.last().map_or(0, |job| spool.take_back(job, BUFFER));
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
            // All of it has been sent, so the caller must not send it again. Its next call gets any
            // error.
            PrintCall::AwaitReceipt(length) => Ok(Answer::Written(length)),
            PrintCall::Drain | PrintCall::Flush { .. } => Err(Errno::EINTR),
        }
    }

    pub fn close(&mut self, handle: Handle, spool: &mut Spool) {
        self.checks.remove(&handle);
        self.last_writer.take_if(|last| *last == handle);
        let Some(writer) = self.open.remove(&handle) else { return };
        match writer.jobs.last() {
            Some(job) if writer.is_cut_short => spool.fail(job, Failure::Interrupted),
            Some(job) => spool.close(job),
            None => {}
        }
    }

    /// Whether a write on the handle would not block. It is true for a handle of any other node.
    pub fn can_write(&self, handle: Handle, spool: &Spool) -> bool {
        self.open
            .get(&handle)
            .is_none_or(|writer| writer.error.is_some() || writer.backlog(spool) == 0)
    }

    pub fn owns_current_job(&self, spool: &Spool) -> bool {
        self.open
            .values()
            .any(|writer| spool.current().is_some_and(|job| writer.jobs.contains(job)))
    }

    pub fn note_failure(&mut self, job: JobId, failure: &Failure) {
        for writer in self.open.values_mut().filter(|writer| writer.jobs.contains(job)) {
            writer.error = Some(failure.errno());
        }
    }

    pub fn add_status(&mut self, bytes: &[u8]) {
        self.status.add(bytes);
    }

    /// The status bytes that this handle may read.
    pub fn status_for(&mut self, handle: Handle) -> &mut Replies {
        let is_last = self.last_writer.is_none_or(|last| last == handle);
        match self.open.get_mut(&handle) {
            Some(writer) if !is_last || writer.status.len() > 0 => &mut writer.status,
            _ => &mut self.status,
        }
    }

    fn note_writer(&mut self, handle: Handle) {
        let earlier = self.last_writer.replace(handle).filter(|&earlier| earlier != handle);
        if let Some(writer) = earlier.and_then(|earlier| self.open.get_mut(&earlier)) {
            writer.status.add(&self.status.take(usize::MAX));
        }
    }

    pub fn save(&self, handle: Handle) -> Option<format::Writer> {
        let writer = self.open.get(&handle)?;
        Some(format::Writer::Printer {
            job: writer.jobs.last(),
            has_failed: writer.error.is_some(),
        })
    }

    pub fn restore(&mut self, handle: Handle, job: Option<JobId>, has_failed: bool) {
        let error = has_failed.then_some(Errno::EIO);
        self.open.insert(
            handle,
            PrinterWriter { jobs: job.into_iter().collect(), error, ..PrinterWriter::default() },
        );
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
        let job =
            spool.open(self.jobs.last(), settings, now).map_err(|failure| spool.refuse(failure))?;
        self.jobs.add(job, spool);
        Ok(job)
    }

    fn check(&self) -> Result<(), Errno> {
        self.error.map_or(Ok(()), Err)
    }

    fn backlog(&self, spool: &Spool) -> usize {
        self.jobs.backlog(spool)
    }

    /// Whether another program may open the node beside this handle.
    fn would_give_way(&self, spool: &Spool, settings: &Settings, now: Moment) -> bool {
        let has_rested = self.opened_at + QUIET <= now;
        let timeout = settings.printer_timeout_s;
        self.error.is_some()
            || has_rested
                && self.jobs.last().is_none_or(|job| spool.would_give_way(job, timeout, now))
    }
}

/// Serves a call on the job-check node, which runs a job through the guard and sends none of it. A
/// drain (`fsync`) ends the job.
fn check(
    guard: &mut Guard,
    call: PrintCall,
    spool: &mut Spool,
    settings: &Settings,
) -> Result<Answer, Errno> {
    let scanner = guard.scanner();
    let outcome = match call {
        PrintCall::Write { data, .. } => {
            let (mut out, mut counts) = Default::default();
            let pushed = data.iter().try_for_each(|&byte| guard.push(byte, &mut out, &mut counts));
            pushed.map(|()| Answer::Written(data.len()))
        }
        PrintCall::Drain if !scanner.is_between_commands() || scanner.seems_among_dots() => {
            Err(invalid!("it ends inside a command"))
        }
        PrintCall::Drain
            if settings.printer_confirm
                && !scanner.may_be_interrupted()
                && !scanner.is_between_receipts() =>
        {
            Err(invalid!(
                "the printer cannot be asked to confirm it; end it with a cut, or set printer_confirm to off"
            ))
        }
        _ => Ok(Answer::Done),
    };
    outcome.map_err(|error| {
        spool.fail_unopened(Failure::Refused(error));
        Errno::EINVAL
    })
}
