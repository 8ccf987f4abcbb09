//! The state machine: calls, received bytes and the time in; bytes, answers and a deadline out.

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod call;
mod compose;
mod controls;
mod files;
mod line;
mod parts;
mod persist;
mod print;
mod recorder;
mod status;

use std::fmt::Display;

use nix::errno::Errno;

use crate::protocol::time::{Calendar, Clocks, Moment, earliest};
pub use call::{Answer, Call, Handle, MOUNT_SOURCE, Node, OpenMode, Readiness, Ticket};
pub use controls::{CONTROLS, Choice, Form, Hardware, Refusal, Settings};
use files::Files;
pub use line::{SELECT_DISPLAY, SELECT_PRINTER, Wire, check_sharing};
use parts::Parts;
pub use persist::{Restart, Revision, format};

/// It only routes. It does no I/O but through the [`Wire`] that it is lent, and reads no clock.
pub struct Driver {
    files: Files,
    parts: Parts,
}

impl Driver {
    pub fn new(hardware: Hardware, configured: Vec<Choice>, clocks: Clocks) -> Self {
        Self { files: Files::default(), parts: Parts::new(hardware, configured, clocks) }
    }

    pub fn settings(&self) -> &Settings {
        self.parts.settings()
    }

    /// Sets the time for the calls that follow.
    pub fn set_clocks(&mut self, clocks: Clocks) {
        self.parts.clocks = clocks;
        self.parts.line.trace.now = clocks.now.saturating_sub(self.parts.health.started);
    }

    /// Also tells the driver that the wall clock may have been set.
    pub fn set_calendar(&mut self, calendar: Calendar) {
        self.parts.compositor.set_calendar(calendar);
    }

    /// Takes a new config whole, or not at all.
    pub fn configure(
        &mut self,
        hardware: Hardware,
        configured: Vec<Choice>,
    ) -> Result<(), Refusal> {
        self.parts.configure(hardware, configured)
    }

    /// Closing the port would cut a job, even one that only waits for its writer's next bytes.
    pub fn check_not_printing(&self) -> Result<(), Refusal> {
        let Parts { spool, line, clocks, .. } = &self.parts;
        let is_safe = spool.can_lose_port(line.pacer.delivered(clocks.now), clocks.now);
        is_safe.then_some(()).ok_or(Refusal::Printing)
    }

    /// Logs what went wrong, and keeps it for `status`.
    pub fn complain(&mut self, why: impl Display) {
        self.parts.complain(why);
    }

    /// Takes back a complaint that starts with `start`, as its cause is gone.
    pub fn retract(&mut self, start: &str) {
        self.parts.health.last_error.take_if(|(why, _)| why.starts_with(start));
    }

    /// The answer comes with [`Self::take_answers`], now or after a later [`Self::advance`].
    pub fn call(&mut self, ticket: Ticket, call: Call) {
        self.files.call(ticket, call, &mut self.parts);
    }

    /// The caller has got a signal.
    pub fn interrupt(&mut self, ticket: Ticket) {
        self.files.interrupt(ticket, &mut self.parts);
    }

    pub fn take_answers(&mut self) -> Vec<(Ticket, Result<Answer, Errno>)> {
        self.files.take_answers()
    }

    /// What the display node reads as, as of the last [`Self::advance`].
    pub fn rows(&self) -> String {
        self.parts.compositor.text()
    }

    pub fn size_of(&mut self, node: Node) -> usize {
        self.files.size_of(node, &mut self.parts)
    }

    /// None once the handle is closed.
    pub fn readiness(&mut self, handle: Handle) -> Option<Readiness> {
        self.files.readiness(handle, &self.parts)
    }

    /// The driver before this one has died, perhaps in mid-job.
    pub fn suspect_cut_job(&mut self) {
        self.parts.line.may_have_printed = self.settings().has_printer_node;
    }

    /// The port is open, and nothing is known about the display.
    pub fn link_up(&mut self, port: &str) {
        let Parts { line, controls, health, clocks, .. } = &mut self.parts;
        (health.port, health.connections) = (port.into(), health.connections + 1);
        line.link_up(controls.settings(), clocks.now);
    }

    pub fn link_down(&mut self, port: &str) {
        self.parts.health.port = port.into();
        self.parts.line.link_down();
        let now = self.parts.clocks.now;
        self.parts.spool.lose_port(self.parts.line.pacer.delivered(now), now);
    }

    /// Bytes from the port.
    pub fn receive(&mut self, bytes: &[u8]) {
        let Parts { line, controls, spool, clocks, .. } = &mut self.parts;
        let status = line.receive(bytes, controls.settings(), clocks.now);
        self.files.hear_printer(&status, spool);
    }

    /// Begins to stop: the command in flight ends, and the last frame is shown.
    pub fn stop(&mut self) {
        self.files.settle(Moment::MAX, &mut self.parts);
        let Parts { compositor, controls, spool, clocks, .. } = &mut self.parts;
        compositor.stop(controls.settings(), *clocks);
        spool.stop();
    }

    pub fn snapshot(&self) -> format::Driver {
        persist::save(&self.files, &self.parts)
    }

    pub fn revision(&self) -> Revision {
        Revision::of(&self.files, &self.parts)
    }

    /// Has a new driver, whose port is not open yet, go on where another left off.
    pub fn resume(&mut self, snapshot: format::Driver, restart: Restart) {
        persist::restore(snapshot, restart, &mut self.files, &mut self.parts);
    }

    /// Keeps the handles of a new driver apart from any that an earlier one gave out.
    pub fn number_handles_from(&mut self, first: Handle) {
        self.files.number_from(first);
    }

    /// Holds the frame still, so that the line comes to rest for the next driver.
    pub fn suspend(&mut self) {
        self.parts.compositor.freeze();
    }

    /// Whether the end of this driver would cut a print job.
    pub fn is_in_mid_job(&self) -> bool {
        !self.parts.spool.saved(false).cut.is_empty()
    }

    /// Whether all that was chosen for the line has left the port.
    pub fn is_drained(&self) -> bool {
        !self.parts.line.is_up() || self.parts.line.pacer.is_drained(self.parts.clocks.now)
    }

    /// Whether all that can be sent has left the port.
    pub fn is_at_rest(&self) -> bool {
        self.parts.line.is_at_rest(&self.parts.spool, self.parts.clocks.now)
    }

    /// The bytes that have gone to the port so far.
    pub fn bytes_sent(&self) -> u64 {
        self.parts.line.pacer.sent()
    }

    /// Does all that is due, and returns when it must be called again at the latest.
    pub fn advance(&mut self, wire: &mut dyn Wire) -> Option<Moment> {
        let (files, parts) = (&mut self.files, &mut self.parts);
        let now = parts.clocks.now;
        let writers = files.settle(now, parts);
        // A reader's call brings the frame up to date, so nothing need wake for a dark glass.
        let is_seen = parts.line.is_up() && parts.settings().brightness() > 0;
        let has_pollers = files.has_pollers();
        let frames =
            parts.compose().filter(|_| is_seen || has_pollers || !parts.compositor.is_current());
        loop {
            let Parts { line, compositor, spool, controls, .. } = parts;
            let line = line.advance(compositor, spool, controls.settings(), wire, now);
            // An answered write may make room for one that was parked behind it.
            if let (false, waits) = files.retry(parts, wire) {
                let held = status::held_at(parts).filter(|&at| has_pollers && at > now);
                return earliest([writers, frames, line, waits, held]);
            }
        }
    }
}
