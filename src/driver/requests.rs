//! Carries out what calls on the nodes ask for.
//!
//! Each call goes to the part that it concerns. One that cannot finish yet is parked as a
//! [`Request`], which is served again after each event.

use nix::errno::Errno;

use super::controls::{CONTROLS, Control, Form, Refusal};
use super::files::{Author, Awaited, ControlWriter, MAX_HANDLES, Request, Role};
use super::print::Cause;
use super::status::Watched;
use super::writers::Progress;
use super::writers::printer::PrintCall;
use super::writers::serial::SerialCall;
use super::{
    AT_ONCE, Answer, Call, Driver, Handle, Node, OpenMode, Pid, Readiness, Ticket, Topic, Wire,
};
use crate::protocol::Error;
use crate::protocol::time::{Moment, earliest};

impl Driver {
    pub(super) fn call(
        &mut self,
        ticket: Ticket,
        call: Call,
        caller: Option<Pid>,
        wire: &mut dyn Wire,
    ) {
        if let Call::Write { handle, .. } = call {
            self.note_user(handle, caller, true);
        }
        let is_lasting = matches!(ticket, Ticket::Device(..));
        if is_lasting && !matches!(call, Call::Read { .. } | Call::Poll { .. }) {
            self.files.note_change();
        }
        let progress = self.begin(call, is_lasting).and_then(|progress| match progress {
            Progress::Moved(request) => self.serve(request, wire),
            other => Ok(other),
        });
        if let Ok(Progress::Answered(Answer::Opened(handle))) = progress {
            self.note_user(handle, caller, false);
        }
        self.files.conclude(ticket, progress);
    }

    fn note_user(&mut self, handle: Handle, pid: Option<Pid>, writes: bool) {
        let Ok(file) = self.files.get(handle) else { return };
        file.user = pid;
        let row = match file.node() {
            Node::Control(index) => match CONTROLS[index].form {
                Form::Row(row) => Some(row),
                _ => None,
            },
            _ => None,
        };
        if writes && (row.is_some() || matches!(file.role(), Role::Display | Role::Serial)) {
            self.authors.note_write(Author { pid, row });
        }
    }

    pub(super) fn interrupt(&mut self, ticket: Ticket) {
        let answer = match self.files.unpark(ticket) {
            None => return,
            // These finish in a moment, and many programs would not retry them after `EINTR`. So
            // the signal is ignored.
            Some(request @ (Request::WriteDisplay { .. } | Request::Open { .. })) => {
                return self.files.conclude(ticket, Ok(Progress::Waits(request, None)));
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
            let progress = self.serve(request, wire);
            match &progress {
                Ok(Progress::Waits(_, retry_at)) => next = earliest([next, *retry_at]),
                _ => has_moved = true,
            }
            self.files.conclude(ticket, progress);
        }
        (has_moved, next)
    }

    /// Answers a call that never waits, and makes a request of any other.
    fn begin(&mut self, call: Call, is_lasting: bool) -> Result<Progress<Request>, Errno> {
        let (answered, request) = (Progress::Answered, Progress::Moved);
        Ok(match call {
            Call::Open(node, mode) => {
                request(Request::Open { node, mode, is_lasting, after_close: self.tty.closes() })
            }
            Call::Size(node) => {
                answered(Answer::Size(self.contents(node, self.files.len() + 1).len()))
            }
            Call::Read { handle, offset, size, is_nonblocking, deadline } => {
                self.files.note_read(handle);
                let has_timed_out = deadline.is_some_and(|deadline| deadline <= self.clocks.now);
                match self.read(handle, offset, size, is_nonblocking && !has_timed_out)? {
                    Some(data) => answered(Answer::Data(data)),
                    None => request(Request::Read { handle, size, deadline }),
                }
            }
            Call::Poll { handle, sleeps } => {
                let readiness = self.readiness(handle, &self.watch())?;
                if sleeps {
                    self.files.add_sleeper(handle, readiness);
                }
                answered(Answer::Ready(readiness))
            }
            Call::Write { handle, offset, data, is_nonblocking } => {
                let file = self.files.get(handle)?;
                let role = file.role();
                file.reader().note_write(role == Role::Display);
                match role {
                    Role::Reader => return Err(Errno::EBADF),
                    Role::Display => request(Request::WriteDisplay { handle, data, taken: 0 }),
                    Role::Serial => {
                        request(Request::Serial(SerialCall::Write { data, is_nonblocking }))
                    }
                    Role::Printer => {
                        request(Request::Print(handle, PrintCall::Write { data, is_nonblocking }))
                    }
                    Role::Control => {
                        self.with_control(handle, |driver, writer| {
                            driver.write_control(writer, &data, offset == Some(0))
                        })?;
                        answered(Answer::Written(data.len()))
                    }
                }
            }
            Call::Drain(handle) => {
                let file = self.files.get(handle)?;
                match (file.node(), file.role()) {
                    (Node::Display | Node::Text, _) => {
                        let (writers, mut context) = self.display_writers();
                        writers.settle(handle, Moment::MAX, &mut context);
                        // The line has not seen the new frame yet, so this is not served at once.
                        Progress::Waits(self.drain_display(Err(Errno::EIO)), None)
                    }
                    (Node::Serial, _) => request(Request::Serial(SerialCall::Drain)),
                    (_, Role::Printer) => request(Request::Print(handle, PrintCall::Drain)),
                    _ => answered(Answer::Done),
                }
            }
            Call::DiscardInput(handle) => {
                self.take_replies(handle, usize::MAX).map(|_| answered(Answer::Done))?
            }
            Call::Flush { handle, is_by_opener } => {
                match self.files.get(handle)?.role() {
                    Role::Control => self.with_control(handle, Self::flush_control)?,
                    Role::Printer => {
                        self.printer_writers.flush(handle, is_by_opener, &self.spool)?;
                    }
                    Role::Reader | Role::Display | Role::Serial => {}
                }
                answered(Answer::Done)
            }
            Call::Close(handle) => self.close(handle).map(|()| answered(Answer::Done))?,
        })
    }

    fn serve(&mut self, request: Request, wire: &mut dyn Wire) -> Result<Progress<Request>, Errno> {
        let now = self.clocks.now;
        Ok(match request {
            // The last writer owns the screen. So an open for writing waits until the bytes that an
            // earlier program wrote before closing the pty have been acted on.
            Request::Open { mode, after_close, .. }
                if mode.writes && self.tty.is_behind(after_close, &self.spool) =>
            {
                Progress::Waits(request, None)
            }
            Request::Open { node, mode, is_lasting, .. } => {
                Progress::Answered(Answer::Opened(self.open(node, mode, is_lasting)?))
            }
            Request::Read { handle, size, deadline } => {
                match self.read(handle, None, size, false)? {
                    None if deadline.is_none_or(|deadline| deadline > now) => {
                        Progress::Waits(request, deadline)
                    }
                    data => Progress::Answered(Answer::Data(data.unwrap_or_default())),
                }
            }
            Request::WriteDisplay { handle, data, mut taken } => {
                let (writers, mut context) = self.display_writers();
                taken += writers.write(handle, &data[taken..], &mut context);
                if taken < data.len() {
                    Progress::Waits(
                        Request::WriteDisplay { handle, data, taken },
                        Some(now + AT_ONCE),
                    )
                } else if self.display_writers.take_has_printed(handle) {
                    self.spool.fail_unopened(Cause::WrongNode);
                    return Err(Errno::EIO);
                } else {
                    Progress::Answered(Answer::Written(taken))
                }
            }
            Request::DrainDisplay { awaited, without_port } => {
                let progress = self.await_screen(awaited, without_port, wire)?;
                progress.map(|awaited| Request::DrainDisplay { awaited, without_port })
            }
            Request::Print(handle, call) => {
                let progress = self.printer_writers.serve(handle, call, &mut self.spool, now)?;
                progress.map(|call| Request::Print(handle, call))
            }
            Request::Serial(call) => match self.serial.serve(call, &mut self.spool, now)? {
                // A drain also waits for the display's text, but a fault there must not fail it.
                Progress::Answered(Answer::Done) => Progress::Moved(self.drain_display(Ok(()))),
                progress => progress.map(Request::Serial),
            },
        })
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

    fn close(&mut self, handle: Handle) -> Result<(), Errno> {
        let mut file = self.files.close(handle)?;
        let (writers, mut context) = self.display_writers();
        writers.close(handle, file.clears(), &mut context);
        self.printer_writers.close(handle, &mut self.spool, self.clocks.now);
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
        Ok(())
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
                Form::Status => self.status(handles).text(),
                Form::Trace => self.line.recorder().text(),
                _ => self.value_of(&CONTROLS[index]),
            },
            Node::Available(index) => {
                let values = CONTROLS[index].available.map(|list| list(self.settings()));
                values.unwrap_or_default().join(" ") + "\n"
            }
            Node::Frame => self.describe_frame(),
            Node::Status => serde_json::to_string(&self.status(handles)).unwrap_or_default(),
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

    fn drain_display(&mut self, without_port: Result<(), Errno>) -> Request {
        self.compositor.end_burst();
        self.compose();
        let awaited = Awaited::Frame(self.compositor.revision());
        Request::DrainDisplay { awaited, without_port }
    }

    fn await_screen(
        &mut self,
        awaited: Awaited,
        without_port: Result<(), Errno>,
        wire: &mut dyn Wire,
    ) -> Result<Progress<Awaited>, Errno> {
        let done = Progress::Answered(Answer::Done);
        Ok(match awaited {
            // A notice or the banner hides what was written, so there is nothing to wait for.
            Awaited::Frame(_) if self.compositor.is_covered() => done,
            _ if !self.line.is_up() => return without_port.map(|()| done),
            Awaited::Frame(revision) => match self.line.frame_end() {
                Some(offset) if self.compositor.frames().revision >= revision => {
                    Progress::Moved(Awaited::Delivery(offset))
                }
                _ => Progress::Waits(awaited, None),
            },
            Awaited::Delivery(offset) => {
                let wait = self.line.await_delivery(offset, wire, self.clocks.now).break_value();
                wait.map_or(done, |wait| Progress::Waits(awaited, wait.deadline()))
            }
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
