//! All of the driver that lies behind its handles.

use std::fmt::Display;

use super::compose::Compositor;
use super::controls::{Choice, Controls, Hardware, Refusal, Settings};
use super::line::{Scheduler, check_sharing};
use super::print::{Failure, JobId, Spool};
use crate::protocol::time::{Clocks, Moment};

/// Each part owns its state, and reads the settings from `controls`. A change reaches all of them
/// or none.
pub struct Parts {
    pub controls: Controls,
    pub compositor: Compositor,
    pub spool: Spool,
    pub line: Scheduler,
    pub health: Health,
    pub clocks: Clocks,
}

/// What only `status` asks for.
#[derive(Default)]
pub struct Health {
    pub started: Moment,
    pub port: String,
    pub connections: u64,
    pub unknown_commands: u64,
    pub last_error: Option<(String, Moment)>,
}

impl Parts {
    pub fn new(hardware: Hardware, configured: Vec<Choice>, clocks: Clocks) -> Self {
        let mut controls = Controls::new(hardware.clone());
        let changes = controls.configure(hardware, configured);
        let mut compositor = Compositor::new(controls.settings());
        compositor.apply(&changes, controls.settings(), clocks.now);
        // The line is not told of these changes: a start stores nothing in the display.
        let line = Scheduler::new(controls.settings());
        let health = Health { started: clocks.now, ..Health::default() };
        Self { controls, compositor, spool: Spool::default(), line, health, clocks }
    }

    pub fn settings(&self) -> &Settings {
        self.controls.settings()
    }

    pub fn configure(
        &mut self,
        hardware: Hardware,
        configured: Vec<Choice>,
    ) -> Result<(), Refusal> {
        let mut controls = self.controls.clone();
        let changes = controls.configure(hardware, configured);
        self.adopt(controls, &changes)
    }

    pub fn choose(&mut self, choice: Choice) -> Result<(), Refusal> {
        // A scale may write a row many times a second, and that concerns no other part.
        if !choice.control.is_setting() {
            self.compositor.take(&choice, self.controls.settings(), self.clocks.now);
            return Ok(());
        }
        let (mut controls, change) = (self.controls.clone(), choice.clone());
        self.line.trace.note_control(choice.control.name, &choice.text);
        controls.write(choice);
        self.adopt(controls, &[change])
    }

    /// Logs what went wrong, and keeps it for `status`.
    pub fn complain(&mut self, why: impl Display) {
        log::warn!("{why}");
        let line = why.to_string().replace(char::is_control, " ");
        self.health.last_error = Some((line, self.clocks.now));
    }

    /// Brings the frames up to date, and returns when they next change.
    pub fn compose(&mut self) -> Option<Moment> {
        self.compositor.advance(self.controls.settings(), self.clocks)
    }

    /// Whether there is a way to a printer under these settings.
    pub fn check_printer(&self) -> Result<(), Failure> {
        let settings = self.settings();
        if !settings.has_printer_node {
            Err(Failure::NoPrinterNode)
        } else if !settings.can_print() {
            Err(Failure::NoPassThrough(settings.model.name.clone(), settings.profile.set.name))
        } else {
            Ok(())
        }
    }

    /// The job to which a writer's next bytes go: its `last`, or a new one.
    pub fn open_job(&mut self, last: Option<JobId>) -> Result<JobId, Failure> {
        self.check_printer()?;
        if !self.line.is_up() {
            return Err(Failure::NoPort);
        }
        self.spool.open(last, self.settings().printer_rules(), self.clocks.now)
    }

    fn adopt(&mut self, controls: Controls, changes: &[Choice]) -> Result<(), Refusal> {
        check_sharing(controls.settings())?;
        if self.line.needs_new_start(controls.settings()) && self.spool.is_busy() {
            return Err(Refusal::Printing);
        }
        self.controls = controls;
        let (settings, now) = (self.controls.settings(), self.clocks.now);
        self.line.apply(changes, settings, now);
        self.compositor.apply(changes, settings, now);
        Ok(())
    }
}
