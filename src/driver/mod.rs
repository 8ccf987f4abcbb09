//! The state machine: calls, received bytes and the time in; bytes, answers and a deadline out.

mod call;
mod compose;
mod controls;
mod files;
mod line;
mod print;
mod status;

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use nix::errno::Errno;

pub use call::{Answer, Call, Handle, Node, OpenMode, Readiness, Ticket};
pub use controls::{CONTROLS, Change, Choice, Control, Form, Hardware, Refusal, Settings};
pub use line::pacer::Wire;

use crate::legacy::{Effects, Program};
use crate::time::{Clocks, Moment, earliest};
use compose::Compositor;
use controls::Controls;
use files::calls::{OpenFile, Parked};
use line::scheduler::Scheduler;
use print::printing::Printing;
use status::Record;

/// Replies that a legacy program has not read are dropped beyond this.
const MAX_REPLIES: usize = 4096;

pub struct Driver {
    controls: Controls,
    compositor: Compositor,
    line: Scheduler,
    printing: Printing,
    /// The program on the tty node.
    tty: Program,
    tty_replies: Vec<u8>,
    files: BTreeMap<Handle, OpenFile>,
    last_handle: Handle,
    parked: Vec<Parked>,
    answers: Vec<(Ticket, Result<Answer, Errno>)>,
    record: Record,
    clocks: Clocks,
}

impl Driver {
    pub fn new(hardware: Hardware, configured: Vec<Choice>, clocks: Clocks) -> Self {
        let mut controls = Controls::new(hardware.clone());
        let changes = controls.configure(hardware, configured);
        let settings = controls.settings();
        let mut compositor = Compositor::new(settings);
        compositor.apply(&changes, settings, clocks.now);
        Self {
            compositor,
            line: Scheduler::new(settings),
            printing: Printing::default(),
            tty: Program::new(settings.printer_language),
            tty_replies: Vec::new(),
            files: BTreeMap::new(),
            last_handle: 0,
            parked: Vec::new(),
            answers: Vec::new(),
            record: Record::default(),
            controls,
            clocks,
        }
    }

    pub fn settings(&self) -> &Settings {
        self.controls.settings()
    }

    pub fn set_time_zone(&mut self, zone: TimeZone) {
        self.compositor.set_time_zone(zone);
    }

    /// Sets the time for the calls that follow.
    pub fn set_clocks(&mut self, clocks: Clocks) {
        self.clocks = clocks;
    }

    /// Takes a new config whole, or not at all.
    pub fn configure(
        &mut self,
        hardware: Hardware,
        configured: Vec<Choice>,
    ) -> Result<(), Refusal> {
        let mut controls = self.controls.clone();
        let changes = controls.configure(hardware, configured);
        self.adopt(controls, &changes)
    }

    /// Closing the port would cut a job, even one that only waits for its writer's next bytes.
    pub fn check_not_printing(&self) -> Result<(), Refusal> {
        if self.line.spool.is_resting(self.clocks.now) { Ok(()) } else { Err(Refusal::Printing) }
    }

    pub fn choose(&mut self, choice: Choice) -> Result<(), Refusal> {
        let (mut controls, change) = (self.controls.clone(), choice.change.clone());
        controls.write(choice);
        self.adopt(controls, &[change])
    }

    fn adopt(&mut self, controls: Controls, changes: &[Change]) -> Result<(), Refusal> {
        if self.line.needs_new_start(controls.settings()) && self.line.spool.is_busy() {
            return Err(Refusal::Printing);
        }
        self.controls = controls;
        let (settings, now) = (self.controls.settings(), self.clocks.now);
        self.line.apply(changes, settings, now);
        self.compositor.apply(changes, settings, now);
        self.tty.set_language(settings.printer_language);
        Ok(())
    }

    /// The port is open, and nothing is known about the display.
    pub fn link_up(&mut self, port: &str) {
        self.record.port = port.into();
        self.line.link_up(self.controls.settings(), self.clocks.now);
    }

    pub fn link_down(&mut self, port: &str, why: &str) {
        self.record.port = port.into();
        self.complain(why);
        self.line.link_down(self.clocks.now);
    }

    /// Logs what went wrong, and keeps it for `status`.
    pub fn complain(&mut self, why: &str) {
        log::warn!("{why}");
        self.record.last_error = why.replace('\n', " ");
    }

    /// Bytes from the port.
    pub fn receive(&mut self, bytes: &[u8]) {
        let status = self.line.receive(bytes, self.controls.settings(), self.clocks.now);
        self.route_printer_status(&status);
    }

    /// Bytes from the tty node.
    pub fn tty_write(&mut self, bytes: &[u8]) {
        self.note_tty_activity();
        let now = self.clocks.now;
        let effects = self.compositor.interpret(now, |display| self.tty.feed(bytes, display, now));
        self.absorb_tty(effects);
    }

    pub fn take_tty_replies(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.tty_replies)
    }

    fn absorb_tty(&mut self, effects: Effects) {
        self.record.unknown_commands += effects.unknown;
        keep_replies(&mut self.tty_replies, &effects.replies);
        for printed in effects.printed {
            self.print_from_tty(printed);
        }
    }

    /// Begins to stop: the command in flight ends, and the last frame is shown.
    pub fn stop(&mut self) {
        self.settle_writers(Moment::MAX);
        self.compositor.stop(self.controls.settings(), self.clocks);
        self.line.spool.stop();
    }

    /// Whether all that can be sent has left the port.
    pub fn is_at_rest(&self) -> bool {
        self.line.is_at_rest(self.clocks.now)
    }

    /// The bytes that have gone to the port so far.
    pub fn bytes_sent(&self) -> u64 {
        self.line.pacer.sent()
    }

    /// Does all that is due, and returns when it must be called again at the latest.
    pub fn advance(&mut self, wire: &mut dyn Wire) -> Option<Moment> {
        let now = self.clocks.now;
        if self.tty.deadline().is_some_and(|deadline| deadline <= now) && self.tty_wants_input() {
            let effects = self.compositor.interpret(now, |display| self.tty.give_up(display, now));
            self.absorb_tty(effects);
        }
        let writers = self.settle_writers(now);
        let animation = self.compositor.advance(self.controls.settings(), self.clocks);
        // A reader's call brings the frame up to date, so nothing need wake for a dark glass.
        let is_seen = self.line.is_up() && self.settings().brightness() > 0;
        let animation = animation.filter(|_| is_seen || !self.compositor.is_current());
        let (line, waits) = loop {
            let line = self.line.advance(&self.compositor, self.controls.settings(), wire, now);
            self.collect_failures();
            // An answered write may make room for one that was parked behind it.
            if let (false, waits) = self.retry_parked(wire) {
                break (line, waits);
            }
        };
        let tty = self.tty.deadline().filter(|&deadline| deadline > now);
        earliest([tty, writers, animation, line, waits])
    }
}

fn keep_replies(unread: &mut Vec<u8>, new: &[u8]) {
    unread.extend(new);
    unread.drain(..unread.len().saturating_sub(MAX_REPLIES));
}
