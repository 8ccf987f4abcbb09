//! The virtual display: obeys the commands of every set, on cells in the host's memory.
//! It serves the three display modes, legacy programs and the simulator.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Dialect;
use super::animation::{Clock, Marquee, Show};
use super::canvas::{Area, Canvas};
use super::encoding::CharDecoder;
use super::parser::{Command, Parser, Token};
use crate::charset::{Charset, CodePage, National, Table};
use crate::emulation::ascii::{ETB, SOH};
use crate::emulation::{BitOrder, CommandSet, Motion, Op, ScrollMode};
use crate::screen::{Cell, Dots, Frame, Size};
use crate::time::{Beat, Moment, earliest};

/// A macro of more characters and commands than this is dropped. Epson's own limit is 80 bytes.
const MAX_MACRO: usize = 256;
const LAYERS: usize = 5;
const BLINK_UNIT: Duration = Duration::from_millis(50);
const VERSION: &str = concat!("vfdd ", env!("CARGO_PKG_VERSION"));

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

/// What a real display keeps in its switches and its EEPROM.
#[derive(Clone, Debug)]
struct Stored {
    table: Table,
    glyphs: BTreeMap<u8, Dots>,
    layers: [Option<Vec<Cell>>; LAYERS],
    demo: [Vec<Cell>; 2],
}

impl Stored {
    const FACTORY: Self = Self {
        table: Table::DEFAULT,
        glyphs: BTreeMap::new(),
        layers: [const { None }; LAYERS],
        demo: [const { Vec::new() }; 2],
    };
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
            self.state.recording.take_if(|recording| recording.len() > MAX_MACRO);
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
        running.show.take_if(|_| !matches!(op, Some(Op::ReadScreen | Op::ReadVersion)));
        for marquee in running.marquees.extract_if(.., |marquee| !spared(marquee.row)) {
            self.canvas.go_to(marquee.row * self.canvas.size.cols);
        }
    }

    fn text(&mut self, byte: u8) {
        let (reverse, cell) = (self.state.reverse, self.cell(byte));
        match &mut self.state.unicode {
            Some(decoder) => {
                decoder.feed(&[byte], None, |ch| put_char(&mut self.canvas, ch, reverse))
            }
            None => drop(self.canvas.put(cell)),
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
        self.state.running.clock.set_at = now;
    }

    fn command(&mut self, command: &Command, now: Moment, replies: &mut Vec<u8>) {
        let size = self.canvas.size;
        let (canvas, state) = (&mut self.canvas, &mut self.state);
        let running = &mut state.running;
        match (command.op, command.args.as_slice()) {
            (Op::Init | Op::SelfTest, _) => self.init(now),
            (Op::Clear, _) => {
                canvas.clear();
                (running.string_row, running.clock.is_shown) = (None, false);
            }
            (Op::ClearLine, _) => {
                if let Some(row) = running.string_row.take() {
                    canvas.go_to(row * size.cols);
                }
                canvas.clear_line();
            }
            (Op::ClearRow(row), _) if usize::from(row) < size.rows => {
                canvas.go_to(usize::from(row) * size.cols);
                canvas.clear_line();
            }
            (Op::ClearRange, &[first, last]) if first <= last => {
                canvas.erase(first.into()..usize::from(last) + 1);
                canvas.go_to(first.into());
            }
            (Op::Move(motion), _) => canvas.step(motion),
            (Op::Position, &[cell]) => canvas.go_to(cell.into()),
            (Op::Mode(mode), _) => canvas.mode = mode,
            (Op::Window, &[number, _, ref corners @ ..]) => {
                canvas.windows[usize::from(number) - 1] = area(corners)
            }
            (Op::ScrollWindow, &[_, left, right, row]) => {
                let from_one = u8::from(left == 0);
                canvas.scroll_window =
                    area(&[left + from_one, row, (right + from_one).min(size.cols as u8), row]);
                if let Some(area) = canvas.scroll_window {
                    canvas.go_to(area.top * size.cols + area.left);
                }
            }
            (Op::ScrollWindow, _) => canvas.scroll_window = None,

            (Op::WriteRow(row), text) => self.write_rows(row.into(), 1, text),
            (Op::StringRow(row), text) => {
                running.string_row = Some(usize::from(row).min(size.rows - 1));
                self.write_rows(row.into(), 1, text);
            }
            (Op::WriteScreen, text) => self.write_rows(0, size.rows, text),
            (Op::Marquee(row), text) => {
                self.start_marquee(row.into(), self.cells(text), false, now)
            }
            (Op::MarqueeOnce, text) => self.start_marquee(0, self.cells(text), true, now),
            (Op::Roll(towards), &[pace]) => {
                running.show.insert(Show::new(now)).add_rolling(
                    &canvas.cells,
                    size,
                    towards,
                    pace.into(),
                );
            }

            (Op::Brightness, &[level]) => running.brightness = Some(level + 1),
            (Op::Cursor, &[on]) => state.shows_cursor = on == 1,
            (Op::Reverse, &[on]) => state.reverse = on == 1,
            (Op::Blink, &[units]) => (running.blink, running.blink_since) = (units, now),
            (Op::BlinkRow(on), &[row]) => {
                running.blinking_rows = running.blinking_rows & !(1 << row) | u8::from(on) << row;
                running.blink_since = now;
            }
            (Op::Punctuate(mark), &[byte]) => {
                let cell = Cell { punctuation: Some(mark), ..self.cell(byte) };
                self.canvas.put(cell);
            }
            (Op::DecimalPoint, &[from_end]) => {
                canvas.cells[size.cols.saturating_sub(usize::from(from_end) + 1)].punctuation =
                    Some(b'.');
            }
            (Op::Annunciator, &[on, column]) if usize::from(column) <= size.cols => {
                let marks = if column == 0 { (1 << size.cols) - 1 } else { 1 << (column - 1) };
                state.annunciators =
                    state.annunciators & !marks | if on & 1 == 1 { marks } else { 0 };
            }

            (Op::Page, &[number]) => {
                state.table.page = command.voice.page_numbered(number).unwrap_or(state.table.page)
            }
            (Op::National, &[number]) => self.select_national(command, number),
            (Op::PrinterPreamble, _) => state.unicode = Some(CharDecoder::default()),
            (Op::DefineGlyphs, glyphs) => {
                let order = self.glyph_order.unwrap_or(command.voice.set.glyph_order);
                for &[code, a, b, c, d, e] in glyphs.as_chunks().0 {
                    state.glyphs.insert(code, order.convert(Dots([a, b, c, d, e])));
                }
                state.uses_glyphs |= !command.voice.has(Op::UseGlyphs);
            }
            (Op::DeleteGlyph, &[code]) => drop(state.glyphs.remove(&code)),
            (Op::UseGlyphs, &[on]) => state.uses_glyphs = on == 1,

            (Op::SetClock, &[hours, minutes]) => {
                let minutes = u64::from(hours) * 60 + u64::from(minutes);
                running.clock = Clock { set_at: now, minutes, is_shown: true };
                canvas.go_to(0);
            }
            (Op::ShowClock, _) => running.clock.is_shown = true,
            (Op::DefineMacro, _) => match state.recording.take() {
                Some(recording) => state.recorded = recording,
                None => (state.recording, state.recorded) = (Some(Vec::new()), Vec::new()),
            },
            (Op::RunMacro, &[step, rest]) => self.run_macro(step, rest, now),

            (Op::Attention, &[first, second]) => self.parser.set_attention([first, second]),
            (Op::Switch(name), _) => {
                CommandSet::named(name).into_iter().for_each(|set| self.parser.switch_to(set))
            }
            (Op::ReadScreen, _) => {
                let byte = |cell: &Cell| state.table.encode(cell.ch).unwrap_or(b'?');
                replies.extend([SOH].into_iter().chain(canvas.cells.iter().map(byte)).chain([ETB]));
            }
            (Op::ReadVersion, _) => replies.extend([&[SOH], VERSION.as_bytes(), &[ETB]].concat()),
            _ => self.storage_command(command, now),
        }
    }

    /// The commands that a real display answers from its EEPROM.
    fn storage_command(&mut self, command: &Command, now: Moment) {
        let model = self.parser.dialect.setup_model.clone();
        let size = self.canvas.size;
        match (command.op, command.args.as_slice()) {
            (Op::StoreGlyphs, _) => self.stored.glyphs = self.state.glyphs.clone(),
            (Op::LoadGlyphs, _) => {
                (self.state.glyphs, self.state.uses_glyphs) = (self.stored.glyphs.clone(), true)
            }
            (Op::SaveLayer, &[layer]) => {
                self.stored.layers[usize::from(layer)] = Some(self.canvas.cells.clone())
            }
            (Op::PlayLayers, &[layers, effects]) => self.play_layers(layers, effects, now),
            (Op::SaveDemo, &[row @ (b'1' | b'2'), ref text @ ..]) => {
                self.stored.demo[usize::from(row - b'1')] = self.cells(text)
            }
            (Op::RunDemo, _) => {
                for (row, cells) in self
                    .stored
                    .demo
                    .clone()
                    .into_iter()
                    .enumerate()
                    .filter(|(_, cells)| !cells.is_empty())
                {
                    self.start_marquee(row, cells, false, now);
                }
            }
            (Op::EraseEeprom, b"1") => self.stored = Stored::FACTORY,
            (Op::EraseEeprom, &[row @ (b'2' | b'3')]) => {
                self.stored.demo[usize::from(row - b'2')].clear()
            }
            (Op::ShowVersion, _) => self.write_rows(0, size.rows, VERSION.as_bytes()),
            (Op::SetCommandSet, &[number]) => {
                if let Some(set) = model
                    .setup
                    .name_for("emulation", number)
                    .and_then(|name| CommandSet::named(name).ok())
                {
                    self.parser.switch_to(set);
                    self.init(now);
                }
            }
            (Op::SetCharset, &[number]) => {
                if let Some(charset) =
                    model.setup.name_for("charset", number).and_then(|name| name.parse().ok())
                {
                    self.set_switches(charset);
                }
            }
            _ => {}
        }
    }

    fn select_national(&mut self, command: &Command, number: u8) {
        let Some(charset) = command.voice.national_numbered(number) else { return };
        let table = &mut self.state.table;
        // Where this is the only way to a page, it is also the way back.
        let came_with_set = command.voice.page_sets.iter().any(|&(page, _)| page == table.page);
        let otherwise = if came_with_set && !command.voice.has(Op::Page) {
            CodePage::Cp437
        } else {
            table.page
        };
        *table = Table {
            page: charset.page.unwrap_or(otherwise),
            national: charset.national.unwrap_or(table.national),
        };
    }

    fn start_marquee(&mut self, row: usize, cells: Vec<Cell>, runs_once: bool, now: Moment) {
        if row < self.canvas.size.rows {
            self.canvas.erase(self.canvas.size.row(row));
            self.state.running.marquees.push(Marquee { row, cells, runs_once, since: now });
        }
    }

    fn run_macro(&mut self, step: u8, rest: u8, now: Moment) {
        if self.state.recording.take().is_some() || self.state.recorded.is_empty() {
            return;
        }
        let mut stage = self.clone();
        let mut show = Show::new(now);
        stage.canvas.clear();
        for token in &self.state.recorded {
            stage.obey(token, now, &mut Vec::new());
            if matches!(token, Token::Text(_)) {
                show.add(stage.canvas.cells.clone(), Duration::from_millis(20) * step.into());
            }
        }
        show.add(stage.canvas.cells, BLINK_UNIT * rest.max(1).into());
        self.canvas.clear();
        self.state.running.show = Some(show);
    }

    fn play_layers(&mut self, layers: u8, effects: u8, now: Moment) {
        // The DSP840 numbers the combinations of three; the others give each layer a bit.
        const COMBINATIONS: [u8; 8] = [0, 0b001, 0b010, 0b100, 0b011, 0b101, 0b110, 0b111];
        let dialect = &self.parser.dialect;
        let uses_bits =
            dialect.names_model() && dialect.setup_model.setup.values("layers").next().is_none();
        let layers = match layers {
            b'1'..=b'7' if !uses_bits => COMBINATIONS[usize::from(layers - b'0')],
            b'0'.. => layers - b'0',
            _ => layers,
        };
        let effects = COMBINATIONS[usize::from(effects - b'0')];
        let (size, mut show) = (self.canvas.size, Show::new(now));
        let chosen =
            self.stored.layers.iter().enumerate().filter(|(layer, _)| layers >> layer & 1 == 1);
        for cells in chosen.filter_map(|(_, cells)| cells.as_ref()) {
            for (bit, towards) in [(1, Motion::Left), (2, Motion::Up)] {
                if effects & bit != 0 {
                    show.add_passing(cells, size, towards);
                }
            }
            if effects & 4 != 0 {
                show.add_blinking(cells);
            }
        }
        self.state.running.show = Some(show);
    }

    /// Readies the canvas for text in one of the three display modes.
    pub fn enter_mode(&mut self, mode: ScrollMode) {
        (self.canvas.mode, self.canvas.windows, self.canvas.scroll_window) =
            (mode, [None; 4], None);
    }
}

/// What a macro may hold besides text. The rest would let a few bytes ask for a great deal of work.
fn draws_in_place(op: Op) -> bool {
    use Op::*;
    matches!(op, Clear | ClearLine | Move(_) | Position | Mode(_) | Window)
        || matches!(op, Reverse | Punctuate(_) | Page | National | UseGlyphs)
}

fn put_char(canvas: &mut Canvas, ch: char, reverse: bool) {
    if !ch.is_control() {
        canvas.put(Cell { reverse, ..Cell::of(ch) });
    }
}

/// The area with these corners, counted from 1. None cancels a window.
fn area(corners: &[u8]) -> Option<Area> {
    let [left, top, right, bottom] =
        <[u8; 4]>::try_from(corners).ok()?.map(|n| usize::from(n).saturating_sub(1));
    (left <= right && top <= bottom).then_some(Area { left, top, right, bottom })
}
