//! The handles that write to the printer node or for `vfdd print`, and the printer's status bytes
//! for the node's readers.

use std::collections::BTreeMap;

use nix::errno::Errno;

use super::Progress;
use super::job::{JobWriter, Waiting};
use super::replies::Replies;
use crate::driver::event::{Answer, Handle, Node, OpenMode};
use crate::driver::format;
use crate::driver::print::{Cause, Owner, QUIET, Spool};
use crate::protocol::invalid;
use crate::protocol::printer::Guard;
use crate::protocol::time::Moment;

/// The most bytes that non-blocking writes can queue. A tty would buffer as much.
pub const BUFFER: usize = 4096;
/// A blocking write waits while its handle has this many bytes in the spool. Only writes that a
/// signal has interrupted, or those of several threads, add up to it.
const MAX_BACKLOG: usize = 16 * BUFFER;

/// A call on a node that prints, or what it still waits for.
pub enum PrintCall {
    Write { data: Vec<u8>, is_nonblocking: bool },
    Drain,
    Await(Waiting),
}

#[derive(Default)]
pub struct PrinterWriters {
    open: BTreeMap<Handle, PrinterWriter>,
    last_writer: Option<Handle>,
    /// The printer's status bytes, for the last writer or a handle that only reads.
    status: Replies,
    /// Set once a refused open has been logged, since a program that waits tries again and again.
    has_logged_busy: bool,
    /// The handles of [`Node::JobCheck`], each with its job so far.
    checks: BTreeMap<Handle, Guard>,
}

struct PrinterWriter {
    job: JobWriter,
    opened_at: Moment,
    /// The status bytes that it had not read when another handle wrote.
    status: Replies,
}

impl PrinterWriters {
    /// Checks that the node can be opened in this `mode`. While the printer is not ready, anyone is
    /// let in, to ask for its status or to be told of it.
    pub fn admit(
        &mut self,
        mode: OpenMode,
        is_open_already: bool,
        spool: &mut Spool,
        now: Moment,
    ) -> Result<(), Errno> {
        if let Some(cause) = spool.options().no_route.clone() {
            return Err(spool.refuse(cause));
        }
        let is_free = spool.fault().is_some()
            || self.open.values().all(|holder| holder.would_give_way(spool, now));
        if mode.writes && (!is_free || spool.is_full_for(Owner::Node(0))) {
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

    pub fn open(&mut self, handle: Handle, node: Node, spool: &Spool, now: Moment) {
        if node == Node::JobCheck {
            self.checks.insert(handle, Guard::new(spool.options().rules.clone()));
            return;
        }
        let owner = if node == Node::Job { Owner::Command(handle) } else { Owner::Node(handle) };
        let writer = PrinterWriter {
            job: JobWriter::new(owner),
            opened_at: now,
            status: Replies::default(),
        };
        self.open.insert(handle, writer);
        self.has_logged_busy = false;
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
        now: Moment,
    ) -> Result<Progress<PrintCall>, Errno> {
        if let Some(guard) = self.checks.get_mut(&handle) {
            return check(guard, call, spool).map(Progress::Answered);
        }
        if matches!(call, PrintCall::Write { .. }) {
            self.note_writer(handle);
        }
        let writer = &mut self.open.get_mut(&handle).ok_or(Errno::EBADF)?.job;
        let backlog = spool.backlog(writer.owner());
        let waiting = match call {
            PrintCall::Await(waiting) => {
                return match writer.result(&waiting, spool, now) {
                    Ok(result) => result.map(Progress::Answered),
                    Err(retry_at) => Ok(Progress::Waits(PrintCall::Await(waiting), retry_at)),
                };
            }
            PrintCall::Write { mut data, is_nonblocking } => {
                writer.check()?;
                if is_nonblocking && backlog > BUFFER / 2 {
                    return Err(Errno::EAGAIN);
                } else if is_nonblocking {
                    data.truncate(BUFFER - backlog);
                } else if backlog >= MAX_BACKLOG {
                    return Ok(Progress::Waits(PrintCall::Write { data, is_nonblocking }, None));
                }
                let (waiting, new) = writer.begin(data, spool);
                if !new.is_empty() {
                    spool.require_port(writer.job())?;
                    writer.write(&new, spool, now);
                    writer.check()?;
                }
                if is_nonblocking {
                    return Ok(Progress::Answered(waiting.success()));
                }
                waiting
            }
            PrintCall::Drain => {
                writer.check()?;
                match (writer.owner(), writer.job()) {
                    (Owner::Command(_), None) => {
                        spool.require_port(writer.job())?;
                        writer.check_printer(spool, now)?
                    }
                    (Owner::Command(_), Some(_)) => {
                        writer.end_job(spool, now);
                        writer.drain(spool)
                    }
                    _ => writer.drain(spool),
                }
            }
        };
        Ok(Progress::Moved(PrintCall::Await(waiting)))
    }

    /// The `close(2)` of one descriptor. A shell's next command may continue the job through a
    /// duplicate of it. So only the opener gets an error if the job stops inside a command.
    pub fn flush(&self, handle: Handle, is_by_opener: bool, spool: &Spool) -> Result<(), Errno> {
        let Some(PrinterWriter { job: writer, .. }) = self.open.get(&handle) else { return Ok(()) };
        let is_cut = is_by_opener && writer.job().is_some_and(|id| spool.ends_inside_command(id));
        if is_cut || writer.has_error() { Err(Errno::EIO) } else { Ok(()) }
    }

    pub fn writer(&mut self, handle: Handle) -> Option<&mut JobWriter> {
        self.open.get_mut(&handle).map(|writer| &mut writer.job)
    }

    pub fn close(&mut self, handle: Handle, spool: &mut Spool, now: Moment) {
        self.checks.remove(&handle);
        self.last_writer.take_if(|last| *last == handle);
        if let Some(mut writer) = self.open.remove(&handle) {
            writer.job.close(spool, now);
        }
    }

    /// Whether a write on the handle would not block. It is true for a handle of any other node.
    pub fn can_write(&self, handle: Handle, spool: &Spool) -> bool {
        self.open.get(&handle).is_none_or(|PrinterWriter { job, .. }| {
            job.has_error() || spool.backlog(job.owner()) <= BUFFER / 2
        })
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
        let writer = &self.open.get(&handle)?.job;
        Some(format::Writer::Printer { job: writer.job(), has_failed: writer.has_error() })
    }
}

impl PrinterWriter {
    /// Whether another program may open the node beside this handle.
    fn would_give_way(&self, spool: &Spool, now: Moment) -> bool {
        let has_rested = self.opened_at + QUIET <= now;
        self.job.has_failed()
            || has_rested && self.job.job().is_none_or(|id| spool.would_give_way(id, now))
    }
}

/// Serves a call on the job-check node, which runs a job through the guard and sends none of it. A
/// drain (`fsync`) ends the job.
fn check(guard: &mut Guard, call: PrintCall, spool: &mut Spool) -> Result<Answer, Errno> {
    let scanner = guard.scanner();
    let is_inside = !scanner.is_between_commands() || scanner.seems_among_dots();
    let outcome = match call {
        PrintCall::Write { data, .. } => {
            let (mut out, mut counts) = Default::default();
            let pushed = data.iter().try_for_each(|&byte| guard.push(byte, &mut out, &mut counts));
            pushed.map(|()| Answer::Written(data.len()))
        }
        _ if is_inside && !scanner.lacks_pulse_times() => Err(invalid!("it ends inside a command")),
        _ => Ok(Answer::Done),
    };
    outcome.map_err(|error| {
        spool.fail_unopened(Cause::Refused(error));
        Errno::EINVAL
    })
}
