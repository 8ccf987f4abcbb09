//! Carries out what calls on the nodes ask for.
//!
//! [`Files`](super::files::Files) turns a call into a [`Request`], and this hands that to the part
//! that it concerns. A request that cannot finish yet is parked, and is served again after each
//! event.

use nix::errno::Errno;

use super::controls::{CONTROLS, Control, Form, Refusal};
use super::files::{ControlWriter, MAX_HANDLES, OpenFile, Progress, Request, Role};
use super::print::Cause;
use super::status::Watched;
use super::writers::printer::PrintCall;
use super::writers::serial::SerialCall;
use super::{
    AT_ONCE, Answer, Call, Driver, Handle, Node, OpenMode, Readiness, Ticket, Topic, Wire,
};
use crate::protocol::Error;
use crate::protocol::time::{Moment, earliest};

impl Driver {
    pub(super) fn call(&mut self, ticket: Ticket, call: Call, wire: &mut dyn Wire) {
        let progress =
            self.files.request(ticket, call).and_then(|request| self.serve(request, wire));
        self.files.conclude(ticket, progress);
    }

    pub(super) fn interrupt(&mut self, ticket: Ticket) {
        let answer = match self.files.unpark(ticket) {
            None => return,
            // These finish in a moment, and many programs would not retry them after `EINTR`. So
            // the signal is ignored.
            Some(request @ (Request::WriteDisplay { .. } | Request::Open { .. })) => {
                return self.files.conclude(ticket, Ok(Progress::Parked(request, None)));
            }
            Some(Request::Print(handle, PrintCall::Await(waiting))) => {
                let writer = self.printer_writers.writer(handle);
                writer.map_or(Err(Errno::EINTR), |writer| writer.interrupt(waiting))
            }
            Some(Request::Serial(
                SerialCall::Feed { waiting, .. } | SerialCall::Await(waiting),
            )) => self.serial.tty.writer().interrupt(waiting),
            Some(_) => Err(Errno::EINTR),
        };
        self.files.conclude(ticket, answer.map(Progress::Answered));
    }

    /// Serves each parked request again. Returns whether one has moved on, and when the others
    /// should be served again if no event comes first.
    pub(super) fn retry_parked_calls(&mut self, wire: &mut dyn Wire) -> (bool, Option<Moment>) {
        self.pass_on_reports();
        let (mut has_moved, mut next) = (false, None);
        for (ticket, request) in self.files.take_parked() {
            let stage = request.stage();
            let progress = self.serve(request, wire);
            match &progress {
                Ok(Progress::Parked(request, retry_at)) if request.stage() == stage => {
                    next = earliest([next, *retry_at]);
                }
                _ => has_moved = true,
            }
            self.files.conclude(ticket, progress);
        }
        (has_moved, next)
    }

    fn serve(&mut self, request: Request, wire: &mut dyn Wire) -> Result<Progress, Errno> {
        let (settings, now) = (self.controls.settings(), self.clocks.now);
        let answer = match request {
            Request::Open { node, mode, is_lasting, after_close } => {
                // The last writer owns the screen. So an open for writing waits until the bytes
                // that an earlier program wrote before closing the pty have been acted on.
                let after_close = after_close.or(Some(self.tty.closes()));
                if mode.writes && after_close.is_some_and(|n| self.tty.is_behind(n, &self.spool)) {
                    let request = Request::Open { node, mode, is_lasting, after_close };
                    return Ok(Progress::Parked(request, None));
                }
                Answer::Opened(self.open(node, mode, is_lasting)?)
            }
            Request::Size(node) => Answer::Size(self.contents(node, self.files.len() + 1).len()),
            Request::Read { handle, offset, size, is_nonblocking, deadline } => {
                let has_timed_out = deadline.is_some_and(|deadline| deadline <= now);
                match self.read(handle, offset, size, is_nonblocking && !has_timed_out)? {
                    Some(data) => Answer::Data(data),
                    None if has_timed_out => Answer::Data(Vec::new()),
                    None => return Ok(Progress::Parked(request, deadline)),
                }
            }
            Request::Poll { handle, sleeps } => {
                let readiness = self.readiness(handle, &self.watch())?;
                if sleeps {
                    self.files.add_sleeper(handle, readiness);
                }
                Answer::Ready(readiness)
            }
            Request::WriteDisplay { handle, data, mut taken } => {
                let (compositor, recorder) = (&mut self.compositor, self.line.recorder());
                let rest = &data[taken..];
                taken +=
                    self.display_writers.write(handle, rest, compositor, recorder, settings, now);
                if taken < data.len() {
                    let request = Request::WriteDisplay { handle, data, taken };
                    return Ok(Progress::Parked(request, Some(now + AT_ONCE)));
                }
                if self.display_writers.take_has_printed(handle) {
                    self.spool.fail_unopened(Cause::WrongNode);
                    return Err(Errno::EIO);
                }
                Answer::Written(taken)
            }
            Request::DrainDisplay(handle) => {
                let (compositor, recorder) = (&mut self.compositor, self.line.recorder());
                self.display_writers.settle(handle, Moment::MAX, compositor, recorder, now);
                return Ok(self.drain_display());
            }
            Request::AwaitFrame(revision) => return self.await_frame(revision),
            Request::AwaitDelivery(offset) => {
                return self.await_delivery(offset, wire);
            }
            Request::WriteControl { handle, data, is_at_start } => {
                self.with_control(handle, |driver, writer| {
                    driver.write_control(writer, &data, is_at_start)
                })?;
                Answer::Written(data.len())
            }
            Request::FlushControl(handle) => {
                self.with_control(handle, Self::flush_control)?;
                Answer::Done
            }
            Request::Print(handle, call) => {
                return self.printer_writers.serve(handle, call, &mut self.spool, now);
            }
            Request::FlushPrinter { handle, is_by_opener } => {
                self.printer_writers.flush(handle, is_by_opener, &self.spool)?;
                Answer::Done
            }
            Request::DiscardInput(handle) => {
                self.take_replies(handle, usize::MAX)?;
                Answer::Done
            }
            Request::Serial(call) => {
                return self.serial.serve(call, &mut self.spool, now);
            }
            // A fault of the display must not fail a call on the serial node.
            Request::DrainSerial(step) => match self.serve(*step, wire) {
                Ok(Progress::Parked(step, retry_at)) => {
                    return Ok(Progress::Parked(Request::DrainSerial(Box::new(step)), retry_at));
                }
                Ok(Progress::Answered(_)) | Err(_) => Answer::Done,
            },
            Request::DrainScreen => return Ok(self.drain_display()),
            Request::Close(handle, file) => {
                self.close(handle, *file);
                Answer::Done
            }
            Request::Nothing => Answer::Done,
        };
        Ok(Progress::Answered(answer))
    }

    fn open(&mut self, node: Node, mode: OpenMode, is_lasting: bool) -> Result<Handle, Errno> {
        if self.files.len() >= MAX_HANDLES {
            let why = format_args!("{MAX_HANDLES} handles are open, which is the limit");
            self.report(Topic::Driver, why);
            return Err(Errno::ENFILE);
        }
        if matches!(node, Node::Printer | Node::Job) {
            let is_open = self.files.has_open(Node::Printer);
            self.printer_writers.admit(mode, is_open, &mut self.spool, self.clocks.now)?;
        }
        let (handle, role) = self.files.open(node, mode, is_lasting)?;
        match role {
            Role::Display => self.display_writers.open(handle, mode.appends, node == Node::Text),
            Role::Printer => self.printer_writers.open(handle, node, &self.spool, self.clocks.now),
            Role::Control | Role::Reader | Role::Serial => {}
        }
        if node == Node::Serial {
            self.serial.open();
        }
        Ok(handle)
    }

    fn close(&mut self, handle: Handle, mut file: OpenFile) {
        let (settings, now) = (self.controls.settings(), self.clocks.now);
        let (compositor, recorder) = (&mut self.compositor, self.line.recorder());
        self.display_writers.close(handle, file.clears(), compositor, recorder, settings, now);
        self.printer_writers.close(handle, &mut self.spool, now);
        if file.node() == Node::Serial {
            self.serial.close();
        }
        if let Some(mut writer) = file.take_control_writer() {
            if writer.is_unused() && file.truncates() && writer.control().form != Form::Word {
                self.write_control(&mut writer, b"", true).ok();
            }
            self.flush_control(&mut writer).ok();
            if matches!(writer.control().form, Form::Notice | Form::Banner) {
                self.compositor.end_burst();
            }
        }
    }

    /// Returns `None` if the caller must wait for something to read.
    fn read(
        &mut self,
        handle: Handle,
        offset: Option<u64>,
        size: usize,
        is_nonblocking: bool,
    ) -> Result<Option<Vec<u8>>, Errno> {
        let node = self.files.get(handle)?.node();
        let Some(replies) = self.take_replies(handle, size)? else {
            if self.files.get(handle)?.reader().needs_text(offset) {
                let text = self.contents(node, self.files.len());
                let watched = self.watch().of(node).map(String::from);
                self.files.get(handle)?.reader().begin(text, watched);
            }
            return Ok(Some(self.files.get(handle)?.reader().read(offset, size)));
        };
        match node {
            _ if !replies.is_empty() => Ok(Some(replies)),
            _ if is_nonblocking => Err(Errno::EAGAIN),
            Node::Printer if !self.line.is_up() => Err(Errno::EIO),
            Node::Printer | Node::Serial => Ok(None),
            _ => Ok(Some(replies)),
        }
    }

    /// Returns `None` for a handle that reads the text of its node, and no replies.
    fn take_replies(&mut self, handle: Handle, size: usize) -> Result<Option<Vec<u8>>, Errno> {
        let is_legacy = self.display_writers.replies(handle).is_some_and(|own| own.is_legacy);
        Ok(match self.files.get(handle)?.node() {
            Node::Printer => Some(self.printer_writers.status_for(handle).take(size)),
            Node::Serial => Some(self.serial.tty.replies().take(size)),
            _ => is_legacy.then(|| self.display_writers.take_replies(handle, size)),
        })
    }

    /// The text that a node reads as. `handles` is the count that `status` gives.
    fn contents(&mut self, node: Node, handles: usize) -> String {
        self.compose();
        match node {
            Node::Display | Node::Text => self.compositor.text(),
            Node::Control(index) => match CONTROLS[index].form {
                Form::Status => self.status(handles),
                Form::Trace => self.line.recorder().text(),
                _ => self.value_of(&CONTROLS[index]),
            },
            Node::Available(index) => {
                let values = CONTROLS[index].available.map(|list| list(self.settings()));
                values.unwrap_or_default().join(" ") + "\n"
            }
            Node::Frame => self.describe_frame(),
            Node::Printer | Node::Serial | Node::Job | Node::JobCheck => String::new(),
        }
    }

    /// Returns the control's current value, in a form that can be written back to it.
    fn value_of(&mut self, control: &Control) -> String {
        let value = match control.form {
            Form::Row(row) => self.compositor.row_text(row, self.clocks.now),
            Form::Notice => self.compositor.notice().unwrap_or_default(),
            Form::Word | Form::Lines | Form::Banner | Form::Status | Form::Trace => {
                (control.get)(self.settings())
            }
        };
        value + "\n"
    }

    fn readiness(&mut self, handle: Handle, watched: &Watched) -> Result<Readiness, Errno> {
        let node = self.files.get(handle)?.node();
        let replies = self.display_writers.replies(handle);
        // A program that writes to the display takes the node for a serial port. It must not take
        // the rows for the display's answer, so for it only replies count as readable.
        let unread = match node {
            Node::Printer => Some(self.printer_writers.status_for(handle).len()),
            Node::Serial => Some(self.serial.tty.replies().len()),
            _ => replies.map(|replies| replies.unread),
        };
        let is_legacy = replies.is_some_and(|replies| replies.is_legacy);
        Ok(Readiness {
            unread: unread.unwrap_or(0),
            can_read: unread.is_none_or(|unread| unread > 0),
            can_write: if node == Node::Serial {
                self.serial.tty.is_idle()
            } else {
                self.printer_writers.can_write(handle, &self.spool)
            },
            has_changed: !is_legacy && self.files.poll(handle, watched.of(node)),
        })
    }

    /// Wakes the sleepers whose readiness has changed. Those that only watch the rows or `status`
    /// are looked at only when that text has changed, so an event costs the same however many they
    /// are.
    pub(super) fn wake_pollers(&mut self) {
        let before = self.watched.take();
        if !self.files.has_sleepers() {
            return;
        }
        let watched = self.watch();
        for (handle, was) in self.files.sleepers(before.as_ref() != Some(&watched)) {
            if self.readiness(handle, &watched) != Ok(was) {
                self.files.wake(handle);
            }
        }
        self.watched = Some(watched);
    }

    fn drain_display(&mut self) -> Progress {
        self.compositor.end_burst();
        self.compose();
        Progress::Parked(Request::AwaitFrame(self.compositor.revision()), None)
    }

    /// Waits for the line to take a frame that has everything written up to `revision`.
    fn await_frame(&mut self, revision: u64) -> Result<Progress, Errno> {
        // A notice or the banner hides what was written, so there is nothing to wait for.
        if self.compositor.is_covered() {
            return Ok(Progress::Answered(Answer::Done));
        }
        if !self.line.is_up() {
            return Err(Errno::EIO);
        }
        let request = match self.line.frame_end() {
            Some(offset) if self.compositor.frames().revision >= revision => {
                Request::AwaitDelivery(offset)
            }
            _ => Request::AwaitFrame(revision),
        };
        Ok(Progress::Parked(request, None))
    }

    fn await_delivery(&mut self, offset: u64, wire: &mut dyn Wire) -> Result<Progress, Errno> {
        if !self.line.is_up() {
            return Err(Errno::EIO);
        }
        Ok(match self.line.await_delivery(offset, wire, self.clocks.now).break_value() {
            Some(wait) => Progress::Parked(Request::AwaitDelivery(offset), wait.deadline()),
            None => Progress::Answered(Answer::Done),
        })
    }

    /// Takes the handle's control writer out of the table while `work` runs, so that `work` can
    /// borrow both it and the driver.
    fn with_control(
        &mut self,
        handle: Handle,
        work: impl FnOnce(&mut Self, &mut ControlWriter) -> Result<(), Errno>,
    ) -> Result<(), Errno> {
        let mut writer = self.files.get(handle)?.take_control_writer().ok_or(Errno::EBADF)?;
        let outcome = work(self, &mut writer);
        self.files.get(handle)?.put_control_writer(writer);
        outcome
    }

    fn write_control(
        &mut self,
        writer: &mut ControlWriter,
        data: &[u8],
        is_at_start: bool,
    ) -> Result<(), Errno> {
        self.compose();
        let has_notice = self.compositor.has_notice();
        let Some(value) = writer.add(data, is_at_start, has_notice, self.clocks.now) else {
            return Ok(());
        };
        let before = self.value_of(writer.control());
        match value.map_err(Refusal::from).and_then(|text| self.set(writer.control(), &text)) {
            Ok(()) => writer.note_applied(before),
            Err(Refusal::Value(error @ Error::Incomplete(_))) => writer.note_incomplete(error),
            Err(refusal) => {
                writer.note_refused(self.clocks.now);
                return Err(self.refuse(writer, &refusal));
            }
        }
        Ok(())
    }

    /// The close of a descriptor is the last chance to tell the writer that its value is
    /// incomplete.
    fn flush_control(&mut self, writer: &mut ControlWriter) -> Result<(), Errno> {
        match writer.take_incomplete() {
            Some(error) => Err(self.refuse(writer, &error.into())),
            None => Ok(()),
        }
    }

    /// Reports a refused value, and undoes the part of it that had been applied.
    fn refuse(&mut self, writer: &mut ControlWriter, refusal: &Refusal) -> Errno {
        let control = writer.control();
        if let Some(replaced) = writer.take_replaced() {
            self.set(control, &replaced).ok();
        }
        self.report(Topic::Control(control.name), format_args!("{}: {refusal}", control.name));
        refusal.errno()
    }

    fn set(&mut self, control: &'static Control, text: &str) -> Result<(), Refusal> {
        self.choose(control.choose(self.settings(), text)?)
    }
}
