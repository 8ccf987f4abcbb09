//! The driver as a state machine, with one way in and one way out: [`Driver::handle`].
//!
//! It does no I/O except through the [`Wire`] that it is lent, and it reads no clock, so the tests
//! run it on simulated time. Each of its parts keeps its state to itself. Only [`Driver`] sees them
//! all, and it hands a part just those others that one step needs.

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod compose;
mod controls;
mod event;
mod files;
pub mod format;
mod frame_file;
mod line;
mod persist;
mod print;
mod recorder;
mod requests;
pub mod status;
mod writers;

use std::fmt::Display;
use std::time::Duration;

use crate::protocol::time::{Clocks, Moment, earliest};
use compose::Compositor;
pub use controls::{CONTROLS, Choice, Control, Form, Hardware, Refusal, Settings};
use controls::{Controls, Effect};
pub use event::*;
use files::{Author, Authors, Files};
use line::Scheduler;
pub use line::{SELECT_DISPLAY, SELECT_PRINTER, check_sharing};
use persist::Revision;
use print::{Owner, Spool};
use status::{Health, Watched};
use writers::Context;
use writers::display::DisplayWriters;
use writers::printer::PrinterWriters;
use writers::serial::SerialNode;
use writers::tty::Tty;

/// A stop gives up on a line that has taken no byte for this long. So does a restart, unless that
/// would cut a print job.
const STOP_TIMEOUT: Duration = Duration::from_millis(1500);
/// A restart waits at most this long for the queued print data to be sent and confirmed.
const RESTART_TIMEOUT: Duration = Duration::from_secs(30);
/// No event says that the last byte has left the port, so a shutdown checks this often.
const SHUTDOWN_POLL: Duration = Duration::from_millis(5);

pub struct Driver {
    /// The time of the event that is being handled.
    clocks: Clocks,
    files: Files,
    authors: Authors,
    controls: Controls,
    writer_options: writers::Options,
    display_writers: DisplayWriters,
    printer_writers: PrinterWriters,
    tty: Tty,
    serial: SerialNode,
    compositor: Compositor,
    spool: Spool,
    line: Scheduler,
    health: Health,
    /// What pollers were watching after the last event, if there are any.
    watched: Option<Watched>,
    /// The revision of the saved state after the last event.
    revision: Option<Revision>,
    shutdown: Option<Shutdown>,
}

struct Shutdown {
    exit: Exit,
    began: Moment,
    /// How many bytes the port had taken when it last took one, and when that was.
    progress: (u64, Moment),
}

impl Driver {
    pub fn new(hardware: Hardware, configured: Vec<Choice>, clocks: Clocks) -> Self {
        let mut controls = Controls::new(hardware.clone());
        let choices = controls.configure(hardware, configured);
        let settings = controls.settings();
        let mut compositor = Compositor::new(settings);
        compositor.apply(&choices, settings, clocks.now);
        Self {
            clocks,
            files: Files::default(),
            authors: Authors::default(),
            writer_options: settings.into(),
            display_writers: DisplayWriters::default(),
            printer_writers: PrinterWriters::default(),
            tty: Tty::new(Owner::Pty, settings.printer_language),
            serial: SerialNode::new(settings.printer_language),
            compositor,
            spool: Spool::new(settings.into()),
            // The scheduler is not given the choices, since a start must write nothing to the
            // display's non-volatile memory.
            line: Scheduler::new(settings),
            health: Health::new(clocks.now),
            watched: None,
            revision: None,
            shutdown: None,
            controls,
        }
    }

    pub fn settings(&self) -> &Settings {
        self.controls.settings()
    }

    /// Takes one event, and then does everything that is due at `clocks`.
    pub fn handle(&mut self, clocks: Clocks, event: Event, wire: &mut dyn Wire) -> Output {
        self.clocks = clocks;
        self.line.recorder().set_time(self.health.uptime(clocks.now));
        let refusal = self.apply(event, wire).err();
        let mut deadline = self.advance(wire);
        if self.shutdown.is_some() {
            deadline = earliest([deadline, Some(clocks.now + SHUTDOWN_POLL)]);
        }
        let exit = self.finished_shutdown();
        if exit == Some(Exit::Stop) {
            self.spool.note_exit();
            self.retry_parked_calls(wire);
        }
        self.authors.follow(self.compositor.last_write());
        self.wake_pollers();
        Output {
            has_changed: self.update_revision(),
            answers: self.files.take_answers(),
            woken: self.files.take_woken(),
            tty: self.tty.take_output(),
            refusal,
            display_size: self.compositor.text().len(),
            holds_calls: self.is_restarting() && !self.spool.is_in_mid_job(clocks.now),
            exit,
            deadline,
        }
    }

    fn apply(&mut self, event: Event, wire: &mut dyn Wire) -> Result<(), Refusal> {
        let now = self.clocks.now;
        match event {
            Event::Call(ticket, call, caller) => self.call(ticket, call, caller, wire),
            Event::Interrupt(ticket) => self.interrupt(ticket),
            Event::Tty(event) => {
                if matches!(event, TtyEvent::Data(_)) {
                    self.authors.note_write(Author::default());
                }
                self.tty.note(event);
            }
            Event::LinkUp { port, hardware } => {
                self.configure(hardware, self.controls.configured().into())?;
                self.health.note_link(port, true);
                self.line.link_up(now);
            }
            Event::LinkDown { port } => {
                self.health.note_link(port, false);
                self.lose_link();
            }
            Event::Received(bytes) => self.receive(&bytes),
            Event::Break => self.spool.note_power_cycle(now),
            Event::Configure { hardware, choices, closes_port } => {
                // Closing the port would cut a job, even one that only waits for its writer.
                if closes_port && !self.spool.can_lose_port(now) {
                    return Err(Refusal::Printing);
                }
                self.configure(hardware, choices)?;
                self.spool.forget_answers();
                // The new display's commands must not go to the old one's port.
                if closes_port {
                    self.lose_link();
                }
            }
            Event::Calendar(calendar) => self.compositor.set_calendar(calendar),
            Event::Error(topic, why) => self.report(topic, why),
            Event::Recovered(topic) => self.health.clear_error(topic),
            Event::Resume(state, restart) => self.resume(state, restart),
            Event::Shutdown(exit) => self.begin_shutdown(exit),
            Event::Timer => {}
        }
        Ok(())
    }

    /// Does everything that is due, and returns when something next will be.
    fn advance(&mut self, wire: &mut dyn Wire) -> Option<Moment> {
        let now = self.clocks.now;
        // A writer must know that its job has failed before it writes more of it.
        self.pass_on_reports();
        let (compositor, recorder) = (&mut self.compositor, self.line.recorder());
        let mut context = Context { compositor, recorder, options: self.writer_options, now };
        self.tty.advance(&mut context, &mut self.spool);
        self.serial.tty.advance(&mut context, &mut self.spool);
        loop {
            let writers = self.settle_writers(now);
            let frames = self.compose_if_seen();
            let line = self.line.advance(&self.compositor, &mut self.spool, wire, now);
            // A call that moves on may give the steps above more to do.
            let (has_moved, calls) = self.retry_parked_calls(wire);
            if !has_moved {
                let tty = earliest(
                    [&self.tty, &self.serial.tty].map(|tty| tty.deadline(&self.spool, now)),
                );
                let held = self.line_held_at().filter(|&at| self.files.has_pollers() && at > now);
                return earliest([writers, frames, line, calls, tty, held]);
            }
        }
    }

    /// The display's writers, with what they are lent for one step.
    fn display_writers(&mut self) -> (&mut DisplayWriters, Context<'_>) {
        let (compositor, recorder) = (&mut self.compositor, self.line.recorder());
        let (options, now) = (self.writer_options, self.clocks.now);
        (&mut self.display_writers, Context { compositor, recorder, options, now })
    }

    /// Shows the text that writers have left waiting until `until`. Returns when more will be due.
    fn settle_writers(&mut self, until: Moment) -> Option<Moment> {
        let (writers, mut context) = self.display_writers();
        writers.settle_all(until, &mut context)
    }

    /// Brings the frames up to date, and returns when they next change by themselves.
    fn compose(&mut self) -> Option<Moment> {
        self.compositor.advance(self.clocks)
    }

    /// Like [`Self::compose`], but asks for no wake-up while nobody could see the change.
    fn compose_if_seen(&mut self) -> Option<Moment> {
        let next = self.compose();
        let is_lit = self.line.is_up() && self.settings().brightness() > 0;
        let is_needed = is_lit || self.files.has_pollers() || !self.compositor.is_current();
        if is_needed { next } else { None }
    }

    fn lose_link(&mut self) {
        self.line.link_down();
        self.spool.lose_port(self.line.delivered(self.clocks.now), self.clocks.now);
    }

    /// Gives each of the printer's status bytes to the program that asked for it.
    fn receive(&mut self, bytes: &[u8]) {
        let now = self.clocks.now;
        for byte in self.line.receive(bytes, now) {
            match self.spool.receive(byte, self.line.sent(), now) {
                None => {}
                Some(Some(Owner::Pty)) if self.tty.has_printer() => self.tty.replies().add(&[byte]),
                Some(Some(Owner::Serial)) if self.serial.tty.has_printer() => {
                    self.serial.tty.replies().add(&[byte]);
                }
                Some(_) => self.printer_writers.add_status(&[byte]),
            }
        }
    }

    fn configure(&mut self, hardware: Hardware, configured: Vec<Choice>) -> Result<(), Refusal> {
        let mut controls = self.controls.clone();
        let choices = controls.configure(hardware, configured);
        self.adopt(controls, &choices)
    }

    /// Applies a value that was written to a control.
    fn choose(&mut self, choice: Choice) -> Result<(), Refusal> {
        // A control that is not a setting, such as a row, concerns only the compositor. It gets a
        // short path, since a scale may write a row many times a second.
        if !choice.control.is_setting() {
            self.compositor.take(&choice, self.controls.settings(), self.clocks.now);
            return Ok(());
        }
        self.line.recorder().note_control(choice.control.name, &choice.text);
        let mut controls = self.controls.clone();
        controls.write(choice.clone());
        if choice.control.effect == Effect::ForgetsAnswers {
            self.spool.forget_answers();
        }
        self.adopt(controls, &[choice])
    }

    /// Applies the new `controls` to every part, or refuses them and changes nothing. `choices` are
    /// the values that led to them.
    fn adopt(&mut self, controls: Controls, choices: &[Choice]) -> Result<(), Refusal> {
        check_sharing(controls.settings())?;
        if self.line.needs_new_start(controls.settings()) && self.spool.is_sending(self.clocks.now)
        {
            return Err(Refusal::Printing);
        }
        self.controls = controls;
        let (settings, now) = (self.controls.settings(), self.clocks.now);
        self.writer_options = settings.into();
        self.spool.configure(settings.into());
        self.line.apply(choices, settings, now);
        self.compositor.apply(choices, settings, now);
        Ok(())
    }

    /// Logs an error, and keeps it for `status`.
    fn report(&mut self, topic: Topic, why: impl Display) {
        self.health.report(topic, why, self.clocks.now);
    }

    /// Logs what the spool has to say, and tells the writer of each job that has failed.
    fn pass_on_reports(&mut self) {
        for report in self.spool.take_reports() {
            self.report(Topic::Printer, report);
        }
        let now = self.clocks.now;
        for (owner, job, failure) in self.spool.take_failures() {
            match owner {
                Owner::Pty => self.tty.note_failure(job, &failure, &mut self.spool, now),
                Owner::Serial => self.serial.tty.note_failure(job, &failure, &mut self.spool, now),
                Owner::Node(handle) | Owner::Command(handle) => {
                    if let Some(writer) = self.printer_writers.writer(handle) {
                        writer.note_failure(job, &failure);
                    }
                }
            }
            self.files.note_change();
        }
    }

    fn is_restarting(&self) -> bool {
        matches!(self.shutdown, Some(Shutdown { exit: Exit::Restart, .. }))
    }

    fn begin_shutdown(&mut self, exit: Exit) {
        let now = self.clocks.now;
        self.shutdown = Some(Shutdown { exit, began: now, progress: (self.line.sent(), now) });
        match exit {
            // The command in flight ends, and the last frame is shown.
            Exit::Stop => {
                self.settle_writers(Moment::MAX);
                self.compositor.stop(self.clocks);
                self.spool.stop();
            }
            // Freezing the frame lets the line drain before the next process takes over.
            Exit::Restart => self.compositor.freeze(),
        }
    }

    /// A shutdown lasts as long as there is something to send and the port still takes bytes.
    fn finished_shutdown(&mut self) -> Option<Exit> {
        let (now, shutdown) = (self.clocks.now, self.shutdown.as_mut()?);
        if shutdown.progress.0 != self.line.sent() {
            shutdown.progress = (self.line.sent(), now);
        }
        let is_stalled = shutdown.progress.1 + STOP_TIMEOUT <= now;
        let is_done = match shutdown.exit {
            Exit::Stop => is_stalled || self.line.is_at_rest(&self.spool, now),
            Exit::Restart => {
                // Input that has been read and not yet acted on is not in the saved state.
                let has_input = self.tty.is_busy(&self.spool)
                    || self.serial.tty.is_busy(&self.spool)
                    || self.files.has_sliced_write();
                let is_sent =
                    !self.spool.is_in_mid_job(now) && (is_stalled || self.line.is_drained(now));
                !has_input && is_sent || shutdown.began + RESTART_TIMEOUT <= now
            }
        };
        is_done.then_some(shutdown.exit)
    }
}
