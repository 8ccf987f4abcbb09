//! The virtual display: obeys the commands of every set, on cells in the host's memory.
//! It serves the three display modes, legacy programs and the simulator.

mod commands;
mod storage;

use std::collections::BTreeMap;
use std::time::Duration;

use super::animation::{Clock, Marquee, Show};
use super::canvas::Canvas;
use super::parser::{Parser, Token};
use super::{Dialect, DialectCharset};
use crate::charset::{Charset, CodePage, National, Table};
use crate::emulation::{BitOrder, Op, ScrollMode};
use crate::screen::{Cell, Dots, Frame, Size};
use crate::text::CharDecoder;
use crate::time::{Beat, Moment, earliest};
use storage::Stored;

/// A macro of more characters and commands than this is dropped. Epson's own limit is 80 bytes.
const MAX_MACRO: usize = 256;
const BLINK_UNIT: Duration = Duration::from_millis(50);
const VERSION: &str = concat!("vfdd ", env!("CARGO_PKG_VERSION"));

/// What a program may have changed, and a control can make true again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Brightness,
    Cursor,
    /// Also of the cells that are already written.
    Reverse,
    Blinking,
    Annunciators,
    /// With the windows.
    ScrollMode,
}

/// What `Init` resets.
#[derive(Clone, Debug)]
struct Volatile {
    table: Table,
    reverse: bool,
    shows_cursor: bool,
    annunciators: u64,
    glyphs: BTreeMap<u8, Dots>,
    uses_glyphs: bool,
    /// Set where the program's text is UTF-8, whatever page it selects.
    unicode: Option<CharDecoder>,
    recording: Option<Vec<Token>>,
    recorded: Vec<Token>,
    running: Running,
}

/// What a program leaves going, and text from another writer ends.
#[derive(Clone, Debug, Default)]
struct Running {
    brightness: Option<u8>,
    /// In units of [`BLINK_UNIT`].
    blink: u8,
    blinking_rows: u8,
    blink_since: Moment,
    marquees: Vec<Marquee>,
    clock: Clock,
    show: Option<Show>,
    /// The row last written in CD5220's string mode.
    string_row: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct VirtualDisplay {
    pub(super) parser: Parser,
    pub canvas: Canvas,
    /// Overrides the command set's bit order for glyphs.
    pub glyph_order: Option<BitOrder>,
    state: Volatile,
    stored: Stored,
}

impl Volatile {
    fn new(table: Table) -> Self {
        Self {
            table,
            reverse: false,
            shows_cursor: false,
            annunciators: 0,
            glyphs: BTreeMap::new(),
            uses_glyphs: false,
            unicode: None,
            recording: None,
            recorded: Vec::new(),
            running: Running::default(),
        }
    }
}

impl VirtualDisplay {
    pub fn new(size: Size, dialect: Dialect) -> Self {
        Self {
            parser: Parser::new(dialect, size),
            canvas: Canvas::new(size),
            glyph_order: None,
            state: Volatile::new(Table::DEFAULT),
            stored: Stored::FACTORY,
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.parser = Parser::new(dialect, self.canvas.size);
    }

    /// Sets the charset that the display has now and after every `Init`.
    pub fn set_switches(&mut self, charset: Charset) {
        let (page, national) =
            (charset.page.unwrap_or(CodePage::Cp437), charset.national.unwrap_or(National::Usa));
        self.stored.table = Table { page, national };
        self.state.table = self.stored.table;
        (self.stored.is_utf8, self.state.unicode) = (false, None);
    }

    pub fn set_dialect_charset(&mut self, charset: DialectCharset) {
        match charset {
            DialectCharset::Charset(charset) => self.set_switches(charset),
            DialectCharset::Utf8 => {
                self.set_switches(Charset::default());
                (self.stored.is_utf8, self.state.unicode) = (true, Some(CharDecoder::default()));
            }
        }
    }

    /// The dialect that was set, or the command set that a program has switched to since.
    pub fn dialect_in_force(&self) -> String {
        self.parser.in_force()
    }

    pub fn forget(&mut self, what: Aspect) {
        let state = &mut self.state;
        match what {
            Aspect::Brightness => state.running.brightness = None,
            Aspect::Cursor => state.shows_cursor = false,
            Aspect::Reverse => {
                state.reverse = false;
                for cell in &mut self.canvas.cells {
                    cell.reverse = false;
                }
            }
            Aspect::Blinking => (state.running.blink, state.running.blinking_rows) = (0, 0),
            Aspect::Annunciators => state.annunciators = 0,
            Aspect::ScrollMode => self.enter_mode(ScrollMode::Overwrite),
        }
    }

    /// Ends marquees, shows, the clock, blinking, dimming and string mode.
    pub fn stop_effects(&mut self) {
        let clock = Clock { is_shown: false, ..self.state.running.clock };
        self.state.running = Running { clock, ..Running::default() };
        (self.state.shows_cursor, self.state.annunciators) = (false, 0);
    }

    /// Lets the `brightness` control have the last word again.
    pub fn forget_brightness(&mut self) {
        self.state.running.brightness = None;
    }

    /// The glass at `now`, and when it next changes. `brightness` holds unless a program set one.
    pub fn frame(&self, now: Moment, brightness: u8) -> (Frame, Option<Moment>) {
        let running = &self.state.running;
        let mut frame = Frame {
            cursor: self.state.shows_cursor.then(|| self.canvas.cursor()),
            annunciators: self.state.annunciators,
            brightness: running.brightness.unwrap_or(brightness),
            ..Frame::of(self.canvas.size, self.canvas.cells.clone())
        };
        let marquees =
            earliest(running.marquees.iter().map(|marquee| marquee.draw(&mut frame, now)));
        let show = running.show.as_ref().and_then(|show| show.draw(&mut frame, now));
        let next = earliest([marquees, show, running.clock.draw(&mut frame, now)]);
        (frame, next)
    }

    /// The rows that are dark at `now`, as a mask, and when that next changes.
    pub fn dark_rows(&self, now: Moment) -> (u8, Option<Moment>) {
        let running = &self.state.running;
        let (rows, units) = match running.blink {
            0 if running.blinking_rows == 0 => return (0, None),
            0 => (running.blinking_rows, 10),
            0xFF => return (u8::MAX, None),
            units => (u8::MAX, units),
        };
        let beat = Beat { since: running.blink_since, period: BLINK_UNIT * units.into() };
        (if beat.count(now) % 2 == 1 { rows } else { 0 }, Some(beat.next(now)))
    }

    /// Obeys text or a command. What the display would answer is added to `replies`.
    pub(super) fn obey(&mut self, token: &Token, now: Moment, replies: &mut Vec<u8>) {
        let op = match token {
            Token::Command(command) => Some(command.op),
            _ => None,
        };
        if let Some(recording) = &mut self.state.recording
            && op.is_none_or(draws_in_place)
        {
            recording.push(token.clone());
            if recording.len() > MAX_MACRO {
                self.state.recording = None;
            }
        }
        if self.is_held_by_string_mode(op) {
            return;
        }
        self.interrupt_effects(op);
        match token {
            Token::Text(byte) => self.text(*byte),
            Token::Command(command) => {
                self.finish_text();
                self.command(command, now, replies);
            }
            _ => {}
        }
        // Firich's manual: a cursor on the bottom row ends the clock.
        if self.canvas.row() + 1 == self.canvas.size.rows
            && matches!(op, None | Some(Op::Move(_) | Op::Position))
        {
            self.state.running.clock.is_shown = false;
        }
    }

    /// In string mode a display obeys only the clears. Settings are let through for legacy
    /// programs, which lose nothing by it, and under `auto` so is another program's `Init`.
    fn is_held_by_string_mode(&self, op: Option<Op>) -> bool {
        let dialect = &self.parser.dialect;
        self.state.running.string_row.is_some()
            && match op {
                Some(Op::Clear | Op::ClearLine | Op::StringRow(_) | Op::Marquee(_)) => false,
                Some(Op::Init) => dialect.set.is_some(),
                None | Some(Op::Move(_) | Op::Position | Op::Mode(_)) => true,
                Some(_) => dialect.is_strict,
            }
    }

    fn interrupt_effects(&mut self, op: Option<Op>) {
        let running = &mut self.state.running;
        let spared = |row: usize| match op {
            Some(Op::ReadScreen | Op::ReadVersion | Op::Attention | Op::SetClock) => true,
            Some(Op::WriteRow(other) | Op::Marquee(other)) => usize::from(other) != row,
            _ => false,
        };
        if !matches!(op, Some(Op::ReadScreen | Op::ReadVersion)) {
            running.show = None;
        }
        for marquee in running.marquees.extract_if(.., |marquee| !spared(marquee.row)) {
            self.canvas.go_to(marquee.row * self.canvas.size.cols);
        }
    }

    fn text(&mut self, byte: u8) {
        let (reverse, cell) = (self.state.reverse, self.cell(byte));
        match &mut self.state.unicode {
            Some(decoder) => {
                decoder.feed(&[byte], None, |ch| put_char(&mut self.canvas, ch, reverse));
            }
            None => {
                self.canvas.put(cell);
            }
        }
    }

    fn finish_text(&mut self) {
        if let Some(decoder) = &mut self.state.unicode {
            decoder.finish(None, |ch| put_char(&mut self.canvas, ch, self.state.reverse));
        }
    }

    fn cell(&self, byte: u8) -> Cell {
        Cell {
            ch: self.state.table.decode(byte).unwrap_or(if byte == 0x7F { ' ' } else { '?' }),
            dots: self.state.glyphs.get(&byte).copied().filter(|_| self.state.uses_glyphs),
            reverse: self.state.reverse,
            punctuation: None,
        }
    }

    fn cells(&self, text: &[u8]) -> Vec<Cell> {
        text.iter().map(|&byte| self.cell(byte)).collect()
    }

    /// Writes `text` over `rows` rows from `first`, and blanks the rest of them.
    fn write_rows(&mut self, first: usize, rows: usize, text: &[u8]) {
        let size = self.canvas.size;
        let mut cells = self.cells(text).into_iter();
        let place = self.canvas.cells.iter_mut().skip(first * size.cols).take(rows * size.cols);
        place.for_each(|cell| *cell = cells.next().unwrap_or(Cell::BLANK));
        self.state.running.clock.is_shown &= first + rows < size.rows;
    }

    fn init(&mut self, now: Moment) {
        self.canvas = Canvas::new(self.canvas.size);
        self.state = Volatile::new(self.stored.table);
        self.state.unicode = self.stored.is_utf8.then(CharDecoder::default);
        self.state.running.clock.set_at = now;
    }

    fn start_marquee(&mut self, row: usize, cells: Vec<Cell>, runs_once: bool, now: Moment) {
        if row < self.canvas.size.rows {
            self.canvas.erase(self.canvas.size.row(row));
            self.state.running.marquees.push(Marquee { row, cells, runs_once, since: now });
        }
    }

    /// Readies the canvas for text in one of the three display modes.
    pub fn enter_mode(&mut self, mode: ScrollMode) {
        self.canvas.mode = mode;
        (self.canvas.windows, self.canvas.scroll_window) = ([None; 4], None);
    }
}

/// What a macro may hold besides text. The rest would let a few bytes ask for a great deal of work.
fn draws_in_place(op: Op) -> bool {
    use Op::*;
    matches!(op, Clear | ClearLine | Move(_) | Position | Mode(_) | Window)
        || matches!(op, Reverse | Punctuate(_) | CodePage | National | UseGlyphs)
}

fn put_char(canvas: &mut Canvas, ch: char, reverse: bool) {
    if !ch.is_control() {
        canvas.put(Cell { reverse, ..Cell::of(ch) });
    }
}
