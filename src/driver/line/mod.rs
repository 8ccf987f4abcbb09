//! Schedules the one line that the display and the printer share.
//!
//! Every byte that is queued has an offset in one stream, which goes on across reconnects. An
//! update that has begun is finished, and the display gets the line only between two printer
//! commands.

mod display;
mod flow;
mod pacer;

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use crate::driver::compose::Compositor;
use crate::driver::controls::{Choice, Hardware, Settings};
use crate::driver::event::Wire;
use crate::driver::print::{Line, QUIET, Spool};
use crate::driver::recorder::Recorder;
use crate::protocol::Error;
use crate::protocol::emulation::{Device, Op, Profile};
use crate::protocol::encoder::SentSettings;
use crate::protocol::model::Flow;
use crate::protocol::time::{Moment, earliest};
use display::{Feedback, Heard, Painter};
use flow::FlowControl;
use pacer::{Paced, Pacer, UNPACED_WINDOW, WINDOW_BYTES, Wait};

/// A frame is chosen this long before the line is free: late enough to be the newest, and early
/// enough that the line never idles.
const LEAD: Duration = Duration::from_millis(1);
/// The bytes that a waiting job may send for each byte of a display update. With five, updates take
/// less than a fifth of the line, even though each goes before the job's share.
const PRINTER_SHARE: usize = 5;
/// The least that an unpaced job may send between two display updates. A job is unpaced if the port
/// is the printer's own USB or TCP port. With less, the updates would slow it to the display's
/// speed.
const UNPACED_SHARE: usize = 2 * UNPACED_WINDOW as usize;

/// The least room that a job gets in a turn, so that it makes progress even if the select command
/// fills the pacer's window.
const MIN_TURN: usize = 8;
/// The line time to allow for a read-back, in bytes.
const READ_BACK_BYTES: u32 = 128;

/// After hanging up on a shared printer, the driver stays away for this long.
const LEFT_FREE: Duration = Duration::from_millis(500);

pub struct Scheduler {
    pacer: Pacer,
    flow: FlowControl,
    painter: Painter,
    recorder: Recorder,
    feedback: Feedback,
    hardware: Hardware,
    /// The command set that the display was started in.
    profile: Arc<Profile>,
    is_up: bool,
    /// The device that is selected, or `None` if that is not known.
    selected: Option<Device>,
    /// A job, of this run or of one that died, may have left the printer selected.
    may_have_printed: bool,
    /// The stream offset at which the initialisation ends. The display needs a pause after it.
    pause_after: Option<u64>,
    paused_until: Moment,
    /// How many bytes a waiting job may send before the display has the line again.
    printer_credit: usize,
    /// The stream offset of the last byte of print data that was queued.
    job_end: u64,
    /// The display shows the compositor's frame once the stream has reached this offset.
    frame_end: Option<u64>,
    repairs: u64,
    /// Whether bytes have gone to the printer since the last job ended.
    has_printed: bool,
    /// Since when a shared printer has been connected.
    connected_since: Option<Moment>,
    /// Set after a hang-up, since another host may then have selected either device.
    must_select: bool,
    /// When the port's settings were last put back, after another program had changed them.
    restored_at: Option<Moment>,
}

impl Scheduler {
    pub fn new(settings: &Settings) -> Self {
        Self {
            pacer: Pacer::new(settings.framing),
            flow: FlowControl::default(),
            painter: Painter::new(settings.into()),
            recorder: Recorder::new(settings),
            feedback: Feedback::default(),
            hardware: settings.hardware.clone(),
            profile: settings.profile.clone(),
            is_up: false,
            selected: None,
            may_have_printed: false,
            pause_after: None,
            paused_until: Moment::ZERO,
            printer_credit: 0,
            job_end: 0,
            frame_end: None,
            repairs: 0,
            has_printed: false,
            connected_since: None,
            must_select: false,
            restored_at: None,
        }
    }

    pub fn is_up(&self) -> bool {
        self.is_up
    }

    pub fn recorder(&mut self) -> &mut Recorder {
        &mut self.recorder
    }

    /// The number of bytes that the port has taken since the driver started.
    pub fn sent(&self) -> u64 {
        self.pacer.sent()
    }

    /// The stream offset up to which bytes are known to have left the port.
    pub fn delivered(&self, now: Moment) -> u64 {
        self.pacer.delivered(now)
    }

    pub fn await_delivery(&mut self, offset: u64, wire: &mut dyn Wire, now: Moment) -> Paced {
        self.pacer.has_delivered(offset, wire, now)
    }

    pub fn is_drained(&self, now: Moment) -> bool {
        !self.is_up || self.pacer.is_drained(now)
    }

    pub fn stalled_since(&self) -> Option<Moment> {
        earliest([self.pacer.stalled_since(), self.flow.held_since()])
    }

    pub fn frame_end(&self) -> Option<u64> {
        self.frame_end
    }

    /// Whether the line has taken print data from the spool that the port has not taken yet.
    pub fn holds_print_data(&self) -> bool {
        self.is_up && self.pacer.sent() < self.job_end
    }

    /// The most bytes of a job that may have left the spool and not yet the port.
    pub fn job_window(&self) -> u64 {
        if self.hardware.paces_jobs { WINDOW_BYTES.1 } else { UNPACED_WINDOW }
    }

    pub fn frames(&self) -> u64 {
        self.painter.frames()
    }

    pub fn repairs(&self) -> u64 {
        self.repairs
    }

    pub fn restored_at(&self) -> Option<Moment> {
        self.restored_at
    }

    pub fn may_have_printed(&self) -> bool {
        self.may_have_printed
    }

    /// Takes what the previous process knew about the display, before the port is open.
    pub fn resume(&mut self, may_have_printed: bool, sent: Option<SentSettings>, now: Moment) {
        self.may_have_printed = may_have_printed;
        if let Some(sent) = sent {
            self.painter.inherit(sent, now);
        }
    }

    pub fn link_up(&mut self, now: Moment) {
        self.pacer.reset(self.hardware.framing);
        self.flow = FlowControl::default();
        self.painter.reconnect(now);
        self.recorder.note_link(true);
        self.is_up = true;
        self.selected = None;
        self.pause_after = None;
        self.job_end = 0;
        self.connected_since = None;
    }

    /// The display's settings that were changed from their power-on defaults. It is `None` while
    /// the link is down or the display is not initialised.
    pub fn sent_settings(&self) -> Option<SentSettings> {
        self.painter.sent_settings().filter(|_| self.is_up)
    }

    pub fn link_down(&mut self) {
        self.recorder.note_link(false);
        self.is_up = false;
    }

    /// Whether the display must be initialised before it can run under `settings`.
    pub fn needs_new_start(&self, settings: &Settings) -> bool {
        !Arc::ptr_eq(&self.profile, &settings.profile)
    }

    pub fn apply(&mut self, changes: &[Choice], settings: &Settings, now: Moment) {
        if self.needs_new_start(settings) {
            if self.selected.take() == Some(Device::Printer) {
                self.send(self.profile.select(Device::Display));
            }
            self.profile = settings.profile.clone();
        }
        self.hardware.clone_from(&settings.hardware);
        self.painter.apply(changes, settings.into(), now);
        self.recorder.follow(settings);
    }

    pub fn is_at_rest(&self, spool: &Spool, now: Moment) -> bool {
        let is_selected_for_rest =
            (self.selected == Some(Device::Printer)) == self.hardware.behind_printer;
        let is_done = self.frame_end.is_some()
            && spool.is_empty()
            && !spool.is_ready()
            && is_selected_for_rest;
        !self.is_up || is_done && self.pacer.is_drained(now)
    }

    /// Takes the display's own bytes out of `bytes`, and returns the printer's.
    pub fn receive(&mut self, bytes: &[u8], now: Moment) -> Vec<u8> {
        self.recorder.note_received(bytes, self.selected == Some(Device::Printer));
        let mut status = Vec::new();
        for &byte in bytes {
            let printer_may_speak = self.selected == Some(Device::Printer);
            if self.flow.receive(byte, self.hardware.flow) {
                continue;
            }
            if !self.profile.acknowledges {
                status.push(byte);
            } else {
                match self.feedback.hear(byte, printer_may_speak, now) {
                    Heard::Nothing => {}
                    Heard::Fault => self.repairs += u64::from(self.painter.repair()),
                    Heard::NotTheDisplay => status.push(byte),
                }
            }
        }
        status
    }

    pub fn advance(
        &mut self,
        compositor: &Compositor,
        spool: &mut Spool,
        wire: &mut dyn Wire,
        now: Moment,
    ) -> Option<Moment> {
        self.recorder.note_frames(compositor.frames());
        if !self.is_up {
            return spool.advance(None, now);
        }
        let next = loop {
            if spool.take_has_given_up() {
                self.flow.forget_xoff(self.hardware.flow);
            }
            let is_held = self.is_held(compositor, spool, wire, now);
            let delivered = self.pacer.delivered(now);
            let jobs = spool.advance(Some(Line { delivered, is_held }), now);
            let holds_display = is_held && self.hardware.flow != Flow::Auto;
            let Break(wait) = self.step(compositor, spool, holds_display, wire, now) else {
                continue;
            };
            // No event says that a job's bytes have been delivered, so the pacer says when to look.
            let awaited = spool.awaited_offset();
            let delivery = match awaited.map(|offset| self.pacer.has_delivered(offset, wire, now)) {
                Some(Continue(())) => continue,
                Some(Break(wait)) => wait.deadline(),
                None => None,
            };
            if !spool.has_given_up() {
                break earliest([wait.deadline(), jobs, delivery, self.flow.deadline(now)]);
            }
        };
        self.frame_end = (!self.painter.lacks(compositor)).then(|| self.pacer.offset());
        if self.frame_end.is_some() {
            self.recorder.note_painted();
        }
        next
    }

    /// Whether flow control holds the bytes that wait. Under `auto` only print data does wait.
    fn is_held(
        &mut self,
        compositor: &Compositor,
        spool: &Spool,
        wire: &mut dyn Wire,
        now: Moment,
    ) -> bool {
        let upkeep_at = earliest([self.repaint_at(spool, now), self.painter.check_at()]);
        let is_wanted = self.painter.lacks(compositor)
            || self.painter.is_repainting()
            || upkeep_at.is_some_and(|at| at <= now);
        // The modem lines are also looked at on a new link, to learn which of them have a wire.
        if spool.is_busy()
            || is_wanted && self.hardware.flow != Flow::Auto
            || self.selected.is_none()
        {
            return self.flow.holds(self.hardware.flow, wire, now);
        }
        self.flow.note_nothing_waits();
        false
    }

    /// Queues the next display update, piece of a job or select command, or says what to wait for.
    fn step(
        &mut self,
        compositor: &Compositor,
        spool: &mut Spool,
        holds_display: bool,
        wire: &mut dyn Wire,
        now: Moment,
    ) -> Paced {
        if self.hardware.behind_printer && self.selected.is_none() {
            self.pad_cut_image(spool);
        }
        let sent_before = self.pacer.sent();
        let flushed = self.pacer.flush(wire, now);
        if self.hardware.shares_printer && self.pacer.sent() > sent_before {
            self.connected_since.get_or_insert(now);
        }
        flushed?;
        if let Some(offset) = self.pause_after {
            self.pacer.has_delivered(offset, wire, now)?;
            (self.pause_after, self.paused_until) = (None, now + self.profile.pause_after_init());
        }
        if self.paused_until > now {
            return Break(Wait::Until(self.paused_until));
        }
        let connected_since = if spool.may_hang_up() { self.connected_since } else { None };
        let hang_up_at = connected_since.map(|since| since.max(spool.progress_at()) + QUIET);
        if hang_up_at.is_some_and(|at| at <= now) {
            return self.hang_up(spool, wire, now);
        }

        let is_quiet = spool.is_quiet(now) && spool.may_be_interrupted(now);
        let has_job_ended = is_quiet && !spool.awaits_answer() && !spool.is_ready();
        if has_job_ended && std::mem::take(&mut self.has_printed) {
            self.painter.note_job(now);
        }
        let must_repaint = self.repaint_at(spool, now).is_some_and(|at| at <= now);
        // A job is followed by a repaint too, which mends what wrong settings have garbled.
        if (must_repaint || spool.is_ready()) && wire.restore_settings() {
            self.restored_at = Some(now);
        }
        if must_repaint {
            self.painter.begin_repaint(now);
            // The select command may have been lost too.
            self.selected.take_if(|device| *device != Device::Printer);
        }
        let check_at = self.painter.check_at().filter(|_| is_quiet);
        let display_waits = !holds_display
            && (self.painter.lacks(compositor)
                || self.painter.is_repainting()
                || check_at.is_some_and(|at| at <= now));
        let job_waits = spool.is_ready();
        let may_update = display_waits && spool.may_be_interrupted(now);
        let is_displays_turn = !job_waits || self.printer_credit == 0;
        // Print data passes through the display, so the display must be initialised before a job.
        let must_start = job_waits && self.selected.is_none();

        if may_update && is_displays_turn || must_start {
            let turn = self.pacer.free_at(now).saturating_sub(LEAD);
            if !job_waits && turn > now {
                return Break(Wait::Until(turn));
            }
            self.pacer.room(wire, now)?;
            let spent = self.update_display(compositor, spool, now);
            let least = if self.hardware.paces_jobs || spent == 0 { 0 } else { UNPACED_SHARE };
            self.printer_credit =
                if spool.is_empty() { 0 } else { least.max(PRINTER_SHARE * spent) };
        } else if job_waits && self.hardware.paces_jobs {
            let room = self.pacer.room(wire, now)?;
            self.print(spool, room, display_waits, now);
        } else if job_waits {
            let room = self.pacer.unpaced_room(wire, now)?;
            self.print(spool, room, display_waits, now);
            self.pacer.unpace();
        } else if (self.hardware.behind_printer || spool.awaits_answer())
            && self.selected != Some(Device::Printer)
            && !(holds_display && self.selected.is_none())
        {
            // The printer is left selected for two reasons. A deselected printer ignores other
            // hosts' jobs too, even after `ESC @`. And a display may pass the printer's answer on
            // only while the printer is selected.
            self.select(Device::Printer);
        } else if is_quiet
            && self.selected == Some(Device::Printer)
            && !(self.hardware.behind_printer || spool.awaits_answer() || holds_display)
        {
            self.select_display(self.painter.face(), spool);
        } else {
            let drained_at = self.pacer.drain(wire, now).break_value().and_then(Wait::deadline);
            let check_at = check_at.filter(|&at| at > now);
            let upkeep_at = earliest([self.repaint_at(spool, now), check_at]);
            return Break(
                earliest([upkeep_at, drained_at, hang_up_at]).map_or(Wait::ForEvent, Wait::Until),
            );
        }
        Continue(())
    }

    fn repaint_at(&self, spool: &Spool, now: Moment) -> Option<Moment> {
        self.painter.repaint_at(spool.is_quiet(now).then(|| self.pacer.free_at(now)))
    }

    /// Leaves a shared printer to the other tills for a while, even if the display has more to
    /// show.
    fn hang_up(&mut self, spool: &mut Spool, wire: &mut dyn Wire, now: Moment) -> Paced {
        if self.hardware.behind_printer && self.selected != Some(Device::Printer) {
            self.select(Device::Printer);
            return Continue(());
        }
        self.pacer.has_delivered(self.pacer.offset(), wire, now)?;
        wire.hang_up();
        spool.note_hang_up();
        self.connected_since = None;
        self.must_select = true;
        self.paused_until = now + LEFT_FREE;
        Continue(())
    }

    /// Sends the pending padding first, since a printer that still waits for the rest of an image
    /// would take the display's bytes as dots.
    fn pad_cut_image(&mut self, spool: &mut Spool) {
        let pending = spool.take_padding();
        self.pacer.queue(std::iter::repeat_n(0, pending));
        if pending > 0 && !self.hardware.paces_jobs {
            self.pacer.unpace();
        }
    }

    /// Queues up to `room` bytes of a job, and stops early where the display's turn has come.
    fn print(&mut self, spool: &mut Spool, room: usize, display_waits: bool, now: Moment) {
        self.select(Device::Printer);
        let start = self.pacer.offset();
        let queued = (start - self.pacer.sent()) as usize;
        for _ in queued..room.max(MIN_TURN) {
            let Some(byte) = spool.pull(self.pacer.offset() + 1, now) else { break };
            self.pacer.queue([byte]);
            self.printer_credit = self.printer_credit.saturating_sub(1);
            if self.printer_credit == 0 && display_waits && spool.may_be_interrupted(now) {
                break;
            }
        }
        self.job_end = self.pacer.offset();
        self.has_printed = true;
        self.recorder.note_printed(self.job_end - start);
    }

    /// Queues one display update. Returns how many bytes of the line it takes from a job, including
    /// those that select the printer again.
    fn update_display(&mut self, compositor: &Compositor, spool: &mut Spool, now: Moment) -> usize {
        let before = self.pacer.offset();
        let update = self.painter.update(compositor, now);
        if !update.bytes.is_empty() || self.selected.is_none() {
            self.select_display(update.device, spool);
        }
        self.send(update.bytes);
        self.pause_after = update.needs_pause.then(|| self.pacer.offset());
        let sent_at = self.pacer.free_at(now);
        if let Some(bytes) = update.read_back {
            let answered_at = sent_at + self.hardware.framing.byte_time() * READ_BACK_BYTES;
            self.feedback.expect_screen(bytes, answered_at, now);
        } else {
            self.feedback.expect_answers(update.commands, sent_at, now);
        }
        let spent = (self.pacer.offset() - before) as usize;
        if spent == 0 { 0 } else { spent + self.profile.select(Device::Printer).len() }
    }

    fn select_display(&mut self, side: Device, spool: &mut Spool) {
        if self.selected == Some(Device::Printer) && spool.take_separator() {
            self.pacer.queue([0]);
            self.recorder.note_printed(1);
        }
        self.select(side);
    }

    fn select(&mut self, device: Device) {
        // The display is selected at power-on, and only a job changes that. So the first select
        // command is left out if no job can have run, and either there is no printer node or the
        // model may lack the command.
        self.may_have_printed |= device == Device::Printer;
        let is_implied = self.selected.is_none()
            && device == Device::Display
            && !self.hardware.behind_printer
            && !self.may_have_printed
            && (!self.hardware.has_printer_node || self.profile.on_request.contains(&Op::Select));
        let is_new = self.selected.replace(device) != Some(device);
        if std::mem::take(&mut self.must_select) || is_new && !is_implied {
            self.send(self.profile.select(device));
        }
    }

    /// Queues commands for the display. They are recorded in the trace, so print data must not be
    /// sent this way.
    fn send(&mut self, bytes: Vec<u8>) {
        self.recorder.note_sent(&bytes);
        self.pacer.queue(bytes);
    }
}

/// A printer knows only Epson's commands for choosing between itself and the display on it.
pub const SELECT_PRINTER: &[u8] = b"\x1b=\x01";
pub const SELECT_DISPLAY: &[u8] = b"\x1b=\x02";

/// Refuses settings under which the display's text would go to paper.
pub fn check_sharing(settings: &Settings) -> Result<(), Error> {
    let profile = &settings.profile;
    // A two-sided display also uses `ESC =` to select its operator's side, and the printer would
    // take that number as selecting itself.
    let can_share = profile.select(Device::Display) == SELECT_DISPLAY && !profile.has_sides;
    if settings.behind_printer && !can_share {
        return Err(Error::Unsupported(format!(
            "model {} under {} cannot be behind a printer, which selects a display by Epson's \
             ESC = 2; use a one-sided model under epson or cd5220",
            settings.model.name, profile.set.name
        )));
    }
    Ok(())
}
