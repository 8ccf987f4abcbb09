//! What open, read, write, fsync and close do on each node. A call that must wait is parked.

use nix::errno::Errno;

use self::Progress::{Answered, Waits};
use super::control_file;
use crate::driver::call::{Answer, Call, Handle, Node, OpenMode, Readiness, Ticket};
use crate::driver::controls::Form;
use crate::driver::files::writer::Writer;
use crate::driver::{CONTROLS, Driver, Wire};
use crate::time::{Moment, earliest};

/// Every open handle costs memory, so their number is bounded.
const MAX_HANDLES: usize = 1024;

pub struct OpenFile {
    node: Node,
    mode: OpenMode,
    writer: Option<Box<Writer>>,
    /// What a reader is reading, and for the display how much of it is gone.
    snapshot: Option<(Vec<u8>, usize)>,
    /// The part of a control's value that earlier writes brought.
    value: Option<Vec<u8>>,
}

pub struct Parked {
    ticket: Ticket,
    pub handle: Handle,
    pub wait: Wait,
}

pub enum Wait {
    /// For a frame with this revision to be chosen for the line.
    Frame(u64),
    /// For the stream to have left the port up to here.
    Mark(u64),
    Status {
        size: usize,
    },
    /// For the job's earlier bytes to go.
    Turn(Vec<u8>),
    /// For a write of this length to go to the port.
    Sent(usize),
    /// For all of the job to go to the port.
    Job,
}

/// How far a call that has not failed has got.
pub enum Progress {
    Answered(Answer),
    Waits(Wait),
}

pub type Outcome = Result<Progress, Errno>;

impl Driver {
    /// The answer comes with [`Self::take_answers`], now or after a later [`Self::advance`].
    pub fn call(&mut self, ticket: Ticket, call: Call) {
        let (handle, outcome) = match call {
            Call::Open(node, mode) => (0, self.open(node, mode).map(Answer::Opened).map(Answered)),
            Call::Read { handle, offset, size, is_nonblocking } => {
                (handle, self.read(handle, offset, size, is_nonblocking))
            }
            Call::Write { handle, data, is_nonblocking } => {
                (handle, self.write(handle, data, is_nonblocking))
            }
            Call::Drain(handle) => (handle, self.drain(handle)),
            Call::Close(handle) => (handle, self.close(handle)),
        };
        self.conclude(ticket, handle, outcome);
    }

    /// The caller has got a signal.
    pub fn interrupt(&mut self, ticket: Ticket) {
        let Some(index) = self.parked.iter().position(|parked| parked.ticket == ticket) else {
            return;
        };
        let written = match self.parked.remove(index).wait {
            Wait::Sent(length) => length - self.take_back_print().min(length),
            _ => 0,
        };
        let answer = if written > 0 { Ok(Answer::Written(written)) } else { Err(Errno::EINTR) };
        self.answers.push((ticket, answer));
    }

    pub fn take_answers(&mut self) -> Vec<(Ticket, Result<Answer, Errno>)> {
        std::mem::take(&mut self.answers)
    }

    /// None once the handle is closed.
    pub fn readiness(&self, handle: Handle) -> Option<Readiness> {
        let file = self.files.get(&handle)?;
        Some(match (file.node, &file.writer) {
            (Node::Printer, _) => self.printer_readiness(),
            // A program that talks to a serial port must not take the rows for its answer.
            (_, Some(writer)) => Readiness {
                unread: writer.replies.len(),
                can_read: !writer.replies.is_empty(),
                can_write: true,
            },
            _ => Readiness { unread: 0, can_read: true, can_write: true },
        })
    }

    fn conclude(&mut self, ticket: Ticket, handle: Handle, outcome: Outcome) {
        match outcome {
            Ok(Waits(wait)) => self.parked.push(Parked { ticket, handle, wait }),
            Ok(Answered(answer)) => self.answers.push((ticket, Ok(answer))),
            Err(errno) => self.answers.push((ticket, Err(errno))),
        }
    }

    /// Says whether a call has moved on, and when the others should be looked at again.
    pub fn retry_parked(&mut self, wire: &mut dyn Wire) -> (bool, Option<Moment>) {
        let (mut has_moved, mut next) = (false, None);
        for Parked { ticket, handle, wait } in std::mem::take(&mut self.parked) {
            let before = std::mem::discriminant(&wait);
            let is_printer = self.files.get(&handle).is_some_and(|file| file.node == Node::Printer);
            let gives_up_at = self.end_of_patience().filter(|_| is_printer);
            let outcome = match wait {
                Wait::Frame(_) | Wait::Mark(_) if !self.line.is_up() => Err(Errno::EIO),
                Wait::Frame(revision) => match self.line.frame_mark {
                    Some(mark) if self.compositor.frames().revision >= revision => {
                        Ok(Waits(Wait::Mark(mark)))
                    }
                    _ => Ok(Waits(wait)),
                },
                Wait::Mark(mark) => {
                    match self.line.pacer.has_carried(mark, wire, self.clocks.now) {
                        Ok(()) => Ok(Answered(Answer::Done)),
                        Err(_) if gives_up_at.is_some_and(|at| at <= self.clocks.now) => {
                            Err(Errno::EIO)
                        }
                        Err(again) => {
                            next = earliest([next, again, gives_up_at]);
                            Ok(Waits(wait))
                        }
                    }
                }
                wait => self.retry_printer(wait),
            };
            has_moved |=
                !matches!(&outcome, Ok(Waits(wait)) if std::mem::discriminant(wait) == before);
            self.conclude(ticket, handle, outcome);
        }
        (has_moved, next)
    }

    /// Shows what writers have left waiting until `until`.
    pub fn settle_writers(&mut self, until: Moment) -> Option<Moment> {
        let writers = self.files.values_mut().filter_map(|file| file.writer.as_mut());
        earliest(writers.map(|writer| {
            let next = writer.settle(until, &mut self.compositor, self.clocks.now);
            self.record.unknown_commands += std::mem::take(&mut writer.unknown);
            next
        }))
    }

    fn open(&mut self, node: Node, mode: OpenMode) -> Result<Handle, Errno> {
        if self.files.len() >= MAX_HANDLES {
            self.complain(&format!("{MAX_HANDLES} handles are open, which is the limit"));
            return Err(Errno::ENFILE);
        }
        self.last_handle += 1;
        match node {
            Node::Printer => self.open_printer(self.last_handle, mode)?,
            Node::Control(index) if mode.writes && !CONTROLS[index].is_writable() => {
                return Err(Errno::EACCES);
            }
            Node::Available(_) if mode.writes => return Err(Errno::EACCES),
            _ => {}
        }
        let writer = (node == Node::Display && mode.writes)
            .then(|| Box::new(Writer::new(self.last_handle, mode.appends)));
        self.files
            .insert(self.last_handle, OpenFile { node, mode, writer, snapshot: None, value: None });
        Ok(self.last_handle)
    }

    fn read(
        &mut self,
        handle: Handle,
        offset: Option<u64>,
        size: usize,
        is_nonblocking: bool,
    ) -> Outcome {
        let file = self.files.get_mut(&handle).ok_or(Errno::EBADF)?;
        let node = file.node;
        if node == Node::Printer {
            return self.read_printer(size, is_nonblocking);
        }
        if let Some(writer) = file.writer.as_mut().filter(|writer| writer.is_legacy()) {
            let replies: Vec<u8> = writer.replies.drain(..size.min(writer.replies.len())).collect();
            return if replies.is_empty() && is_nonblocking {
                Err(Errno::EAGAIN)
            } else {
                Ok(Answered(Answer::Data(replies)))
            };
        }
        // A file is read anew from offset 0. On the display, other offsets count writes too.
        let snapshot = file.snapshot.take().filter(|_| offset != Some(0));
        let (text, position) = snapshot.unwrap_or_else(|| (self.contents(node).into_bytes(), 0));
        let start =
            offset.filter(|_| node != Node::Display).map_or(position, |offset| offset as usize);
        let data: Vec<u8> = text.iter().skip(start).take(size).copied().collect();
        self.files.get_mut(&handle).ok_or(Errno::EBADF)?.snapshot =
            Some((text, position + data.len()));
        Ok(Answered(Answer::Data(data)))
    }

    fn contents(&mut self, node: Node) -> String {
        self.compositor.advance(self.controls.settings(), self.clocks);
        match node {
            Node::Control(index) => match CONTROLS[index].form {
                Form::Row(row) => self.compositor.row_text(row, self.clocks.now) + "\n",
                Form::Status => self.status() + "\n",
                Form::Word | Form::Lines => (CONTROLS[index].get)(self.controls.settings()) + "\n",
            },
            Node::Available(index) => {
                let values = CONTROLS[index].available.map(|list| list(self.controls.settings()));
                values.unwrap_or_default().join(" ") + "\n"
            }
            _ => self.compositor.text(),
        }
    }

    fn write(&mut self, handle: Handle, data: Vec<u8>, is_nonblocking: bool) -> Outcome {
        let file = self.files.get_mut(&handle).ok_or(Errno::EBADF)?;
        file.snapshot = None;
        match (file.node, &mut file.writer) {
            (Node::Printer, _) => return self.write_printer(data, is_nonblocking),
            (_, Some(writer)) => {
                writer.write(
                    &data,
                    &mut self.compositor,
                    self.controls.settings(),
                    self.clocks.now,
                );
            }
            (Node::Control(index), _) => {
                let control = &CONTROLS[index];
                if let Some(value) = control_file::extend(&mut file.value, control.form, &data) {
                    self.write_control(control, &value)?;
                }
            }
            _ => return Err(Errno::EBADF),
        }
        Ok(Answered(Answer::Written(data.len())))
    }

    fn drain(&mut self, handle: Handle) -> Outcome {
        let file = self.files.get_mut(&handle).ok_or(Errno::EBADF)?;
        if let Some(writer) = &mut file.writer {
            writer.settle(Moment::MAX, &mut self.compositor, self.clocks.now);
            self.compositor.end_burst();
            self.compositor.advance(self.controls.settings(), self.clocks);
        }
        Ok(match file.node {
            Node::Display => Waits(Wait::Frame(self.compositor.revision())),
            Node::Printer if file.mode.writes => Waits(Wait::Job),
            _ => Answered(Answer::Done),
        })
    }

    fn close(&mut self, handle: Handle) -> Outcome {
        let OpenFile { node, mode, writer, value, .. } =
            self.files.remove(&handle).ok_or(Errno::EBADF)?;
        // `: > file` empties it; `touch` and `stty` open without blocking.
        let empties = mode.writes && !(mode.reads || mode.appends || mode.is_nonblocking);
        match (node, writer) {
            (Node::Printer, _) => self.close_printer(handle),
            (_, Some(writer)) => {
                self.record.unknown_commands += writer.close(
                    empties,
                    &mut self.compositor,
                    self.controls.settings(),
                    self.clocks.now,
                );
            }
            (Node::Control(index), _) if CONTROLS[index].form != Form::Word => {
                self.close_control(&CONTROLS[index], value, empties && mode.truncates);
            }
            _ => {}
        }
        Ok(Answered(Answer::Done))
    }
}
