//! Records the latest traffic for the `trace` file, which `vfdd report` includes in a bug report.
//! Print data is counted, but never stored. [`crate::protocol::trace`] defines the format.

use std::sync::Arc;
use std::time::Duration;

use crate::driver::compose::Frames;
use crate::driver::controls::{CONTROLS, Form, Settings};
use crate::driver::event::Handle;
use crate::protocol::charset::{Charset, CodePage, Table};
use crate::protocol::emulation::Op;
use crate::protocol::emulation::ascii::{ACK, NAK, XOFF, XON};
use crate::protocol::model::Flow;
use crate::protocol::model::Model;
use crate::protocol::screen::Frame;
use crate::protocol::simulator::{Simulator, Switches};
use crate::protocol::time::Moment;
use crate::protocol::trace::{END, Record, START, Stream, Tally};

/// The bytes of text that a half holds after its head.
const HALF: usize = 24 * 1024;
/// Of a longer write, only the end is kept: the rest has left the screen.
const MAX_BURST: usize = 1024;
/// What comes in this soon after print data may be its echo, or the printer's answer.
const ECHO: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Half {
    /// The settings, the state of the screen and the wanted frame, as they were before `traffic`.
    head: String,
    traffic: String,
}

/// A bounded log in two halves, each of which starts with a head: a snapshot from which its traffic
/// can be replayed. When the newer half is full, the older is dropped. The recorder has no timer,
/// and is never given a byte of a print job.
pub struct Recorder {
    /// Since the driver started.
    now: Moment,
    older: Half,
    newer: Half,
    values: TracedValues,
    model: Arc<Model>,
    /// A simulated display that gets every byte sent to the real one. Each head stores its state.
    mirror: Simulator,
    wanted: Frame,
    /// Set from the first frame that may hold print data until the screen has been rid of it.
    is_withholding: bool,
    wants_print_data: bool,
    /// The handle that was named last.
    handle: Option<Handle>,
    /// A count that may still grow, and when it began.
    count: Option<(Moment, Tally, u64)>,
    echoes_until: Moment,
}

impl Recorder {
    pub fn new(settings: &Settings) -> Self {
        let mut recorder = Self {
            now: Moment::ZERO,
            older: Half::default(),
            newer: Half::default(),
            values: values(settings),
            model: settings.model.clone(),
            mirror: Simulator::new(&settings.model, switches(settings)).silent(),
            wanted: Frame::blank(settings.model.size),
            is_withholding: false,
            wants_print_data: false,
            handle: None,
            count: None,
            echoes_until: Moment::ZERO,
        };
        recorder.write_head();
        recorder
    }

    pub fn set_time(&mut self, uptime: Duration) {
        self.now = uptime;
    }

    pub fn text(&self) -> String {
        let first = if self.older.head.is_empty() { &self.newer } else { &self.older };
        let mut count = String::new();
        if let Some((since, tally, bytes)) = self.count {
            Record::Count(tally, bytes).write(since, &mut count);
        }
        let (older, newer) = (&self.older.traffic, &self.newer.traffic);
        [START, "\n", &first.head, older, newer, &count, END, "\n"].concat()
    }

    /// Records each setting that has changed, and adjusts the simulated display to match.
    pub fn follow(&mut self, settings: &Settings) {
        for (index, (name, value)) in values(settings).into_iter().enumerate() {
            if self.values[index].1 != value {
                self.add(&Record::Set(name, value.as_deref().map(Into::into)));
                self.values[index].1 = value;
            }
        }
        let (old, new) = (self.mirror.switches(), switches(settings));
        if old.emulation != new.emulation || !Arc::ptr_eq(&self.model, &settings.model) {
            self.model = settings.model.clone();
            self.mirror = Simulator::new(&self.model, new).silent();
        } else if *old != new {
            self.mirror.adjust(new);
        } else {
            return;
        }
        self.add(&self.state());
    }

    pub fn note_control(&mut self, name: &str, value: &str) {
        self.add(&Record::Write(name, kept(value).map(Into::into)));
    }

    pub fn note_text(&mut self, handle: Handle, appends: bool, bytes: &[u8]) {
        self.turn_to(handle);
        self.note_burst(if appends { Stream::Append } else { Stream::Text }, bytes);
    }

    pub fn note_close(&mut self, handle: Handle) {
        self.turn_to(handle);
        self.add(&Record::Close);
    }

    /// What a legacy program sent while it had not selected the printer.
    pub fn note_legacy(&mut self, bytes: &[u8]) {
        self.note_burst(Stream::Legacy, bytes);
    }

    pub fn note_link(&mut self, is_up: bool) {
        self.add(&Record::Link(is_up));
    }

    pub fn note_frames(&mut self, frames: &Frames) {
        self.wants_print_data = frames.holds_print_data;
        if frames.holds_print_data && !std::mem::replace(&mut self.is_withholding, true) {
            self.add(&Record::State(None));
        }
        if !frames.holds_print_data && self.wanted != frames.customer {
            self.add(&frame(&frames.customer));
            self.wanted.clone_from(&frames.customer);
        }
    }

    /// All that the last frames need has been sent.
    pub fn note_painted(&mut self) {
        if !self.wants_print_data && std::mem::take(&mut self.is_withholding) {
            self.add(&self.state());
        }
    }

    /// Whole commands for the display, on their way to the port.
    pub fn note_sent(&mut self, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        if self.is_withholding {
            self.tally(Tally::Withheld, bytes.len() as u64);
        } else {
            self.add(&Record::Bytes(Stream::Out, bytes.into()));
        }
        // The simulated display gets the bytes last. `add` may have begun a new half, whose head
        // must show the state before them.
        self.mirror.receive(bytes, 0, Moment::ZERO);
    }

    pub fn note_printed(&mut self, bytes: u64) {
        self.echoes_until = self.now + ECHO;
        self.tally(Tally::Print, bytes);
    }

    pub fn note_received(&mut self, bytes: &[u8], printer_may_speak: bool) {
        if bytes.iter().all(|byte| [XON, XOFF, ACK, NAK].contains(byte)) {
            self.note_burst(Stream::In, bytes);
        } else if self.is_withholding {
            self.tally(Tally::Withheld, bytes.len() as u64);
        } else if printer_may_speak || self.now < self.echoes_until {
            self.tally(Tally::FromPrinter, bytes.len() as u64);
        } else {
            self.note_burst(Stream::In, bytes);
        }
    }

    fn turn_to(&mut self, handle: Handle) {
        if self.handle != Some(handle) {
            self.add(&Record::Handle(handle));
            self.handle = Some(handle);
        }
    }

    fn note_burst(&mut self, stream: Stream, bytes: &[u8]) {
        let (skipped, kept) = bytes.split_at(bytes.len().saturating_sub(MAX_BURST));
        self.tally(Tally::Skipped, skipped.len() as u64);
        if !kept.is_empty() {
            self.add(&Record::Bytes(stream, kept.into()));
        }
    }

    /// Counts of one kind add up, or a long job would push out all else.
    fn tally(&mut self, tally: Tally, bytes: u64) {
        match &mut self.count {
            _ if bytes == 0 => {}
            Some((_, kind, sum)) if *kind == tally => *sum += bytes,
            _ => {
                self.make_ready();
                self.count = Some((self.now, tally, bytes));
            }
        }
    }

    fn add(&mut self, record: &Record) {
        self.make_ready();
        record.write(self.now, &mut self.newer.traffic);
    }

    /// Ends the count that is open, and makes room for a line.
    fn make_ready(&mut self) {
        if let Some((since, tally, bytes)) = self.count.take() {
            Record::Count(tally, bytes).write(since, &mut self.newer.traffic);
        }
        if self.newer.traffic.len() >= HALF {
            std::mem::swap(&mut self.older, &mut self.newer);
            self.newer.traffic.clear();
            self.write_head();
        }
    }

    fn write_head(&mut self) {
        let (state, head) = (self.state(), &mut self.newer.head);
        head.clear();
        for (name, value) in &self.values {
            Record::Set(name, value.as_deref().map(Into::into)).write(self.now, head);
        }
        state.write(self.now, head);
        frame(&self.wanted).write(self.now, head);
        if let Some(handle) = self.handle {
            Record::Handle(handle).write(self.now, head);
        }
    }

    fn state(&self) -> Record<'static> {
        Record::State((!self.is_withholding).then(|| self.mirror.save().into()))
    }
}

/// A longer value is left out, as every start of a trace repeats it.
const MAX_VALUE: usize = 4096;

pub type TracedValues = Vec<(&'static str, Option<String>)>;

/// Always the same names, in the same order.
pub fn values(settings: &Settings) -> TracedValues {
    let switch = |is_on| if is_on { "on" } else { "off" };
    let hardware = [
        ("version", env!("CARGO_PKG_VERSION")),
        ("models", settings.catalog.own_text()),
        ("model", &settings.model.name),
        ("baud", &settings.framing.baud.to_string()),
        ("framing", &settings.framing.name()),
        ("xon_xoff", switch(settings.flow == Flow::XonXoff)),
        ("no_printer", switch(!settings.has_printer_node)),
        ("behind_printer", switch(settings.behind_printer)),
    ];
    let controls = CONTROLS
        .iter()
        .filter(|control| control.is_key() && !matches!(control.form, Form::Row(_)))
        .map(|control| (control.name, kept(&(control.get)(settings)).map(String::from)));
    let hardware = hardware.iter().map(|&(name, value)| (name, kept(value).map(String::from)));
    hardware.chain(controls).collect()
}

/// `value`, if it is short enough once it is quoted.
pub fn kept(value: &str) -> Option<&str> {
    let quoted = |ch: char| match ch {
        '\n' | '\t' | '"' | '\\' => 2,
        ' '..='~' => 1,
        _ => "\\u0000".len(),
    };
    (value.chars().map(quoted).sum::<usize>() <= MAX_VALUE).then_some(value)
}

/// Returns the DIP switches of the simulated display. They are assumed to select whichever part of
/// the charset the driver cannot select with a command.
fn switches(settings: &Settings) -> Switches {
    let profile = &settings.profile;
    let table = settings.tables().first().copied().unwrap_or(Table::DEFAULT);
    let is_by_switch = profile.selector(table).is_none() && table.code_page != CodePage::Ascii;
    let charset = Charset {
        code_page: is_by_switch.then_some(table.code_page),
        national: (!profile.has(Op::National) || profile.stores_national).then_some(table.national),
    };
    let model = settings.model.name.clone();
    Switches { model, emulation: profile.set, charset, glyphs: settings.glyphs() }
}

pub fn frame(frame: &Frame) -> Record<'static> {
    let mut looks = String::new();
    if frame.brightness != Frame::FULL_BRIGHTNESS {
        looks += &format!(" brightness={}", frame.brightness);
    }
    if let Some(cell) = frame.cursor {
        looks += &format!(" cursor={cell}");
    }
    if frame.annunciators != 0 {
        looks += &format!(" annunciators={:#x}", frame.annunciators);
    }
    if let cells @ 1.. = frame.cells.iter().filter(|cell| cell.reverse).count() {
        looks += &format!(" reversed={cells}");
    }
    Record::Frame((0..frame.size.rows).map(|row| frame.row_text(row)).collect(), looks.into())
}
