//! Decides what to send to the display. [`Painter`] produces its initialisation, the updates of
//! each side, repaints and read-back requests. [`Feedback`] interprets the answers of a
//! display that acknowledges commands.

use std::sync::Arc;
use std::time::Duration;

use crate::driver::compose::{Compositor, Frames};
use crate::driver::controls::{Choice, Effect, Settings};
use crate::protocol::charset::{Charset, Table};
use crate::protocol::emulation::ascii::{ACK, ETB, NAK, SOH};
use crate::protocol::emulation::{Assumption, BitOrder, Device, Op, Profile};
use crate::protocol::encoder::{Encoder, SentSettings};
use crate::protocol::screen::Frame;
use crate::protocol::time::{Moment, earliest};

/// A display that can be read back is checked once it has been left alone this long.
const CHECK_AFTER: Duration = Duration::from_millis(500);
/// A display that keeps reporting faults for one frame is left alone after so many repaints.
const MAX_REPAIRS: u8 = 3;
/// A repaint begins once the line has been free this long.
const REPAINT_WHEN_FREE: Duration = Duration::from_millis(100);
/// On a busy line it begins this long after a change, which leaves it time to end within 1.5 s.
const REPAINT_AT_LATEST: Duration = Duration::from_millis(700);
/// A port that opens later than this after a restart may lead to a display that was switched off.
const RESUME_TIMEOUT: Duration = Duration::from_secs(5);

/// The settings that painting depends on.
#[derive(Clone)]
pub struct Options {
    profile: Arc<Profile>,
    charset: Charset,
    /// The table that text prefers.
    first_table: Table,
    glyph_order: Option<BitOrder>,
    /// The time between two repaints of a still screen, or zero for none.
    refresh: Duration,
    repaints: bool,
}

impl From<&Settings> for Options {
    fn from(settings: &Settings) -> Self {
        Self {
            profile: settings.profile.clone(),
            charset: settings.charset,
            first_table: settings.tables()[0],
            glyph_order: settings.glyphs(),
            refresh: settings.refresh(),
            repaints: settings.repaints(),
        }
    }
}

struct Side {
    encoder: Encoder,
    shown: Option<Frame>,
    /// The settings have changed, so the same frame may take other bytes.
    is_stale: bool,
}

impl Side {
    fn new(profile: &Arc<Profile>) -> Self {
        Self { encoder: Encoder::new(profile.clone()), shown: None, is_stale: false }
    }

    fn lacks(&self, frame: &Frame) -> bool {
        self.is_stale || self.encoder.is_unfinished() || self.shown.as_ref() != Some(frame)
    }
}

/// Bytes for the display.
pub struct Update {
    pub device: Device,
    pub bytes: Vec<u8>,
    /// How many commands in `bytes` the display may acknowledge.
    pub commands: usize,
    /// The expected answer, if `bytes` asks the display to send its screen back.
    pub read_back: Option<Vec<u8>>,
    /// Set for an initialisation, after which the display discards bytes that come too soon.
    pub needs_pause: bool,
}

pub struct Painter {
    options: Options,
    customer: Side,
    operator: Option<Side>,
    /// The side that was painted last.
    face: Device,
    needs_start: bool,
    /// The settings that the previous process had sent to the display, and the time until which a
    /// new connection may trust them.
    inherited: Option<(SentSettings, Moment)>,
    /// A charset that the user has just chosen, and that has yet to be sent. On a display that
    /// stores its national set in EEPROM, only such a choice may cause that write.
    charset_to_store: Option<Charset>,
    /// The charset that has been stored on this connection. Sending it again would wear the EEPROM.
    stored: Option<Charset>,
    /// When the last repaint began.
    repainted_at: Moment,
    /// When the first update since then was sent, or a job ended.
    changed_at: Option<Moment>,
    /// A repaint is under way, and an update has been sent since its last piece.
    is_repaints_turn: bool,
    check_at: Option<Moment>,
    repairs: u8,
    frames: u64,
}

impl Painter {
    pub fn new(options: Options) -> Self {
        Self {
            customer: Side::new(&options.profile),
            options,
            operator: None,
            face: Device::Display,
            needs_start: true,
            inherited: None,
            charset_to_store: None,
            stored: None,
            repainted_at: Moment::ZERO,
            changed_at: None,
            is_repaints_turn: false,
            check_at: None,
            repairs: 0,
            frames: 0,
        }
    }

    /// Prepares for a newly opened port, which may lead to another display. The display is
    /// initialised again, unless this process has just taken it over from the previous one.
    pub fn reconnect(&mut self, now: Moment) {
        let inherited = self.inherited.take().filter(|&(_, until)| now <= until);
        self.stored = None;
        self.restart(now);
        if inherited.is_some_and(|(sent_settings, _)| self.customer.encoder.resume(sent_settings)) {
            self.needs_start = false;
            if self.needs_switches() {
                self.restart(now);
            }
        }
    }

    pub fn sent_settings(&self) -> Option<SentSettings> {
        (!self.needs_start).then(|| self.customer.encoder.sent_settings())
    }

    /// Takes over the previous process's display. If the port opens within [`RESUME_TIMEOUT`], the
    /// screen is repainted without the initialisation that would blank it.
    pub fn inherit(&mut self, sent_settings: SentSettings, now: Moment) {
        self.inherited = Some((sent_settings, now + RESUME_TIMEOUT));
    }

    fn restart(&mut self, now: Moment) {
        *self = Self {
            frames: self.frames,
            charset_to_store: self.charset_to_store,
            stored: self.stored,
            repainted_at: now,
            ..Self::new(self.options.clone())
        };
    }

    /// Brings the display in line with the `options` that `changes` have led to.
    pub fn apply(&mut self, changes: &[Choice], options: Options, now: Moment) {
        let old = std::mem::replace(&mut self.options, options);
        let Options { charset, glyph_order, .. } = self.options;
        // Only an initialisation drops the glyphs that were loaded.
        let has_wrong_glyphs = old.glyph_order.is_some() && old.glyph_order != glyph_order;
        let has_other_profile = !Arc::ptr_eq(&old.profile, &self.options.profile);
        if has_other_profile || has_wrong_glyphs || self.needs_switches() {
            self.restart(now);
        }
        self.customer.is_stale |= old.charset != charset;
        let is_chosen = changes.iter().any(|choice| choice.control.effect == Effect::StoresCharset);
        if is_chosen && self.options.profile.stores_national && !charset.is_auto() {
            self.charset_to_store = (self.stored != Some(charset)).then_some(charset);
            self.customer.is_stale |= self.charset_to_store.is_some();
        }
    }

    /// Whether text needs the charset of the DIP switches, after a command has selected another.
    /// Only an initialisation brings that back.
    fn needs_switches(&self) -> bool {
        self.options.profile.selector(self.options.first_table).is_none()
            && self.customer.encoder.has_selected_table()
    }

    /// How many different frames have been painted.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The side that the display should be left on.
    pub fn face(&self) -> Device {
        self.face
    }

    pub fn lacks(&self, compositor: &Compositor) -> bool {
        let Frames { customer, operator, .. } = compositor.frames();
        let operator_lacks = match (&self.operator, operator) {
            (Some(side), Some(frame)) => side.lacks(frame),
            (side, frame) => side.is_some() || frame.is_some(),
        };
        self.needs_start || self.customer.lacks(customer) || operator_lacks
    }

    /// When the next repaint is due. `free_at` is when the line will be free, or `None` during a job.
    pub fn repaint_at(&self, free_at: Option<Moment>) -> Option<Moment> {
        let period = self.options.refresh;
        let refresh_at = (!period.is_zero()).then_some(self.repainted_at + period);
        let after_change = self.changed_at.map(|changed_at| {
            let latest = changed_at + REPAINT_AT_LATEST;
            free_at
                .map_or(latest, |free_at| latest.min(free_at.max(changed_at) + REPAINT_WHEN_FREE))
        });
        earliest([after_change, free_at.and(refresh_at)]).filter(|_| !self.is_repainting())
    }

    /// When the next read-back is due, on a display that has the command.
    pub fn check_at(&self) -> Option<Moment> {
        self.check_at
    }

    pub fn is_repainting(&self) -> bool {
        let mut sides = std::iter::once(&self.customer).chain(&self.operator);
        sides.any(|side| side.encoder.is_repainting())
    }

    /// Begins the repaint that is due.
    pub fn begin_repaint(&mut self, now: Moment) {
        (self.repainted_at, self.changed_at, self.repairs) = (now, None, 0);
        self.repaint_sides();
    }

    /// Begins a repaint, since the display has reported a fault. Returns false if one is under way,
    /// or if this frame has had [`MAX_REPAIRS`].
    pub fn repair(&mut self) -> bool {
        let may_repair = !self.is_repainting() && self.repairs < MAX_REPAIRS;
        if may_repair {
            self.repairs += 1;
            self.repaint_sides();
        }
        may_repair
    }

    /// A job has passed through the display, which may have taken some of its bytes for its own.
    pub fn note_job(&mut self, now: Moment) {
        if self.options.profile.contradicts(Assumption::JobLeavesDisplay) {
            self.repaint_sides();
        } else if self.options.repaints {
            self.changed_at.get_or_insert(now);
        }
    }

    fn repaint_sides(&mut self) {
        for side in std::iter::once(&mut self.customer).chain(&mut self.operator) {
            side.encoder.begin_repaint();
        }
    }

    /// The next thing to send: the start-up, a side's new frame, a piece of a repaint, or a check
    /// that is due.
    pub fn update(&mut self, compositor: &Compositor, now: Moment) -> Update {
        let Frames { customer, operator, .. } = compositor.frames();
        if operator.is_some() != self.operator.is_some() {
            self.operator = operator.as_ref().map(|_| Side::new(&self.options.profile));
            self.customer.encoder.invalidate_screen();
        }
        let mut update = Update {
            device: Device::Display,
            bytes: Vec::new(),
            commands: 0,
            read_back: None,
            needs_pause: false,
        };
        if std::mem::take(&mut self.needs_start) {
            update.bytes = self.customer.encoder.start();
            update.needs_pause = self.options.profile.has(Op::Init);
            self.face = Device::Display;
            return update;
        }
        // Updates and pieces of a repaint alternate, so that a steady stream of frames cannot starve
        // the repaint.
        let is_piece = std::mem::take(&mut self.is_repaints_turn) || !self.lacks(compositor);
        let needs_line = |side: &Side, frame| {
            if is_piece { side.encoder.is_repainting() } else { side.lacks(frame) }
        };
        let (device, side, frame) = match (&mut self.operator, operator) {
            (Some(side), Some(frame)) if !needs_line(&self.customer, customer) => {
                (Device::OperatorSide, side, frame)
            }
            (Some(_), _) => (Device::CustomerSide, &mut self.customer, customer),
            _ => (Device::Display, &mut self.customer, customer),
        };
        update.device = device;
        if !needs_line(side, frame) {
            self.check_at = None;
            update.read_back = side.encoder.expected_bytes();
            update.bytes = self.options.profile.encode(&Op::ReadScreen.bare()).unwrap_or_default();
            return update;
        }
        // No manual says whether the two sides share their cursor and settings.
        if std::mem::replace(&mut self.face, device) != device {
            side.encoder.invalidate_settings();
        }
        let (repertoire, order) =
            (compositor.repertoire(), self.options.glyph_order.unwrap_or(BitOrder::LsbTop));
        if is_piece && let Some(shown) = &side.shown {
            update.bytes = side.encoder.repaint(shown, repertoire, order);
        } else {
            if side.shown.as_ref() != Some(frame) {
                (side.shown, self.repairs) = (Some(frame.clone()), 0);
                self.frames += 1;
            }
            if let Some(charset) = self.charset_to_store.take() {
                self.stored = Some(charset);
                // What is on the screen was drawn from the set that it had before.
                side.encoder.invalidate_screen();
                side.encoder.allow_stored_charset();
            }
            side.is_stale = false;
            update.bytes = side.encoder.paint(frame, repertoire, order);
            if self.options.repaints && !update.bytes.is_empty() {
                self.changed_at.get_or_insert(now);
            }
            self.is_repaints_turn = side.encoder.is_repainting();
        }
        update.commands = side.encoder.take_command_count();
        self.check_at = self.options.profile.has(Op::ReadScreen).then_some(now + CHECK_AFTER);
        update
    }
}

/// An answer that has not come this long after its command never will.
const TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Debug, PartialEq)]
pub enum Heard {
    Nothing,
    /// The display has refused a command, or its read-back differs from what was sent.
    Fault,
    NotTheDisplay,
}

/// Tells a display's ACK, NAK and read-back bytes from the printer's, and checks each read-back
/// against the expected screen.
#[derive(Default)]
pub struct Feedback {
    answers_pending: usize,
    /// What a read-back that has been asked for should give.
    expected: Option<Vec<u8>>,
    /// The read-back so far, once it has begun.
    reading: Option<Vec<u8>>,
    expires: Moment,
}

impl Feedback {
    /// Commands have been queued that will have left the port at `sent_at`.
    pub fn expect_answers(&mut self, count: usize, sent_at: Moment, now: Moment) {
        self.expire(now);
        self.answers_pending += count;
        self.expires = self.expires.max(sent_at + TIMEOUT);
    }

    /// `answered_at` allows for the time that the answer itself takes.
    pub fn expect_screen(&mut self, bytes: Vec<u8>, answered_at: Moment, now: Moment) {
        self.expect_answers(0, answered_at, now);
        (self.expected, self.reading) = (Some(bytes), None);
    }

    pub fn hear(&mut self, byte: u8, printer_may_speak: bool, now: Moment) -> Heard {
        self.expire(now);
        let is_awaited = self.answers_pending > 0 || self.expected.is_some();
        match (&mut self.reading, byte) {
            (Some(reading), _) if byte != ETB && reading.len() < 256 => reading.push(byte),
            (Some(_), _) => {
                let is_right = self.reading.take() == self.expected.take();
                return if is_right { Heard::Nothing } else { Heard::Fault };
            }
            (None, SOH) if self.expected.is_some() => self.reading = Some(Vec::new()),
            (None, ACK | NAK) if is_awaited || !printer_may_speak => {
                self.answers_pending = self.answers_pending.saturating_sub(1);
                return if byte == NAK { Heard::Fault } else { Heard::Nothing };
            }
            _ => return Heard::NotTheDisplay,
        }
        Heard::Nothing
    }

    fn expire(&mut self, now: Moment) {
        if now > self.expires {
            *self = Self::default();
        }
    }
}
