//! Keeps the model of what the glass holds, and writes the bytes that change it.

use std::sync::Arc;
use std::time::Duration;

use super::planner::{EFFORT, Planner, Stroke, Task, writes_text};
use super::routes::{Mask, Step, span};
use super::slots::Slots;
use crate::charset::{Repertoire, Table};
use crate::emulation::ascii::ETB;
use crate::emulation::{AfterClear, BitOrder, Op, Profile, ScrollMode};
use crate::screen::{Cell, Dots, Frame};

/// `Init` discards the display's input buffer. No manual says for how long.
pub const SETTLE_AFTER_INIT: Duration = Duration::from_millis(100);

/// A cell, and the byte that shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Spot {
    cell: Cell,
    byte: u8,
}

const BLANK: Spot = Spot { cell: Cell::BLANK, byte: b' ' };

pub struct Encoder {
    profile: Arc<Profile>,
    planner: Planner,
    /// None where the glass is unknown.
    glass: Vec<Option<Spot>>,
    cursor: Option<usize>,
    /// The settings that the display is known to have, with their arguments.
    settings: Vec<(Op, Option<u8>)>,
    table: Table,
    annunciators: u64,
    /// The annunciators that may have gone out unseen.
    doubtful: u64,
    slots: Slots,
    /// The next paint is a refresh, which must not be seen.
    is_refreshing: bool,
    may_store: bool,
    has_selected_table: bool,
    is_unfinished: bool,
    out: Vec<u8>,
    commands_sent: usize,
}

impl Encoder {
    pub fn new(profile: Arc<Profile>) -> Self {
        let mut encoder = Self {
            planner: Planner::new(&profile),
            glass: vec![None; profile.size.cells()],
            profile,
            cursor: None,
            settings: Vec::new(),
            table: Table::DEFAULT,
            annunciators: 0,
            doubtful: 0,
            slots: Slots::default(),
            is_refreshing: false,
            may_store: false,
            has_selected_table: false,
            is_unfinished: false,
            out: Vec::new(),
            commands_sent: 0,
        };
        encoder.assume_nothing();
        encoder
    }

    /// Takes a display in any state to a known one. [`SETTLE_AFTER_INIT`] must pass afterwards.
    pub fn start(&mut self) -> Vec<u8> {
        self.assume_nothing();
        for &op in self.profile.set.start {
            self.send(op, &[]);
        }
        std::mem::take(&mut self.out)
    }

    pub fn assume_nothing(&mut self) {
        let profile = &self.profile;
        let (page, national) = profile.selector(Table::DEFAULT).unwrap_or_default();
        let defaults = [
            (Op::Reverse, Some(0)),
            (Op::UseGlyphs, Some(0)),
            (Op::Cursor, Some(0)),
            (Op::Brightness, Some(Frame::FULL_BRIGHTNESS - 1)),
            (Op::CodePage, page),
            (Op::National, national),
        ];
        let is_assumed =
            |op| matches!(op, Op::Reverse | Op::UseGlyphs) || profile.on_request.contains(&op);
        self.settings = defaults.into_iter().filter(|&(op, _)| is_assumed(op)).collect();
        self.glass.fill(None);
        self.cursor = None;
        self.table = Table::DEFAULT;
        self.annunciators = 0;
        self.slots = Slots::default();
        self.has_selected_table = false;
        self.is_refreshing = false;
        self.is_unfinished = true;
    }

    /// Has the next paint send settings and cells again, without flicker.
    /// Glyphs are left out, as some displays store them.
    pub fn refresh(&mut self) {
        self.doubt_settings();
        self.glass.fill(None);
        self.doubtful = self.annunciators;
        (self.is_refreshing, self.is_unfinished) = (true, true);
    }

    /// Forgets the cursor and every setting that has been sent.
    pub fn doubt_settings(&mut self) {
        let is_unsent = |&(op, value): &(Op, Option<u8>)| match op {
            Op::Reverse | Op::UseGlyphs => value == Some(0),
            Op::Brightness => {
                self.profile.on_request.contains(&op) && value == Some(Frame::FULL_BRIGHTNESS - 1)
            }
            Op::Cursor => self.profile.on_request.contains(&op) && value == Some(0),
            _ => self.profile.on_request.contains(&op) && !self.has_selected_table,
        };
        self.settings = self.settings.iter().copied().filter(is_unsent).collect();
        self.cursor = None;
    }

    /// Lets the next paint send a national set that the display may store.
    pub fn allow_stored_charset(&mut self) {
        self.may_store = true;
    }

    /// Whether only a new start brings back the charset of the display's switches.
    pub fn has_selected_table(&self) -> bool {
        self.has_selected_table
    }

    /// Whether painting the same frame again would send more.
    pub fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    #[cfg(test)]
    pub fn cursor(&self) -> Option<usize> {
        self.cursor
    }

    /// The bytes that a read-back should give.
    pub fn expected_bytes(&self) -> Option<Vec<u8>> {
        self.glass.iter().map(|spot| spot.map(|spot| spot.byte)).collect()
    }

    /// The number of commands written since the last call.
    pub fn take_command_count(&mut self) -> usize {
        std::mem::take(&mut self.commands_sent)
    }

    /// The bytes that make the glass show `frame`, whose cells must be from `repertoire`.
    pub fn paint(&mut self, frame: &Frame, repertoire: &Repertoire, order: BitOrder) -> Vec<u8> {
        self.is_unfinished = false;
        self.send_modes(frame);
        let text = frame.cells.iter().filter(|cell| cell.dots.is_none()).map(|cell| cell.ch);
        let tables = repertoire.tables_for(text, self.table);
        if let [table] = tables[..] {
            self.select(table);
        }
        let mut wanted: Vec<Spot> =
            frame.cells.iter().map(|&cell| self.spot(cell, &tables)).collect();
        self.hide_attention_code(&mut wanted);
        self.load_glyphs(&mut wanted, order);

        let task = self.task(&wanted, frame);
        let plan = self.planner.plan(task, EFFORT);
        let plan = plan.or_else(|| self.planner.plan(Task { steady: 0, ..task }, EFFORT));
        let (mut strokes, mut cursor) = plan.unwrap_or((Vec::new(), self.cursor));
        if let Some(cell) = frame.cursor.filter(|_| self.profile.has(Op::Cursor))
            && let Some(steps) = self.planner.route(cursor, cell)
        {
            strokes.extend(steps.into_iter().map(Stroke::Step));
            cursor = Some(cell);
        }
        for stroke in strokes {
            self.perform(stroke, &wanted, &tables, frame);
        }
        self.cursor = cursor;
        self.send_annunciators(frame.annunciators);
        (self.is_refreshing, self.may_store) = (false, false);
        std::mem::take(&mut self.out)
    }

    fn modes(frame: &Frame) -> [(Op, Option<u8>); 5] {
        [
            (Op::Wake, None),
            (Op::StayAwake, None),
            (Op::Mode(ScrollMode::Overwrite), None),
            (Op::Cursor, Some(frame.cursor.is_some().into())),
            (Op::Brightness, Some(frame.brightness.clamp(1, Frame::FULL_BRIGHTNESS) - 1)),
        ]
    }

    fn send_modes(&mut self, frame: &Frame) {
        for (op, value) in Self::modes(frame) {
            self.set(op, value);
        }
    }

    fn spot(&self, mut cell: Cell, tables: &[Table]) -> Spot {
        cell.reverse &= self.profile.has(Op::Reverse);
        cell.punctuation = cell.punctuation.filter(|&mark| self.profile.has(Op::Punctuate(mark)));
        let byte = tables.iter().find_map(|table| table.encode(cell.ch));
        match (byte, cell.dots) {
            (Some(byte), _) => Spot { cell, byte },
            (None, Some(_)) => Spot { cell, byte: b'?' },
            (None, None) => Spot { cell: Cell { ch: '?', ..cell }, byte: b'?' },
        }
    }

    /// Text must not hold the code that starts a command.
    fn hide_attention_code(&self, wanted: &mut [Spot]) {
        let Some(code) = self.profile.set.attention else { return };
        for index in 1..wanted.len() {
            if [wanted[index - 1].byte, wanted[index].byte] == code {
                wanted[index - 1] = Spot { cell: Cell::of('.'), byte: b'.' };
            }
        }
    }

    /// Gives each drawn cell a slot, and frees the slots whose codes the text needs.
    fn load_glyphs(&mut self, wanted: &mut [Spot], order: BitOrder) {
        if self.slots.is_empty() && wanted.iter().all(|spot| spot.cell.dots.is_none()) {
            return;
        }
        let codes = |spots: &mut dyn Iterator<Item = &Spot>, drawn: bool| -> Vec<u8> {
            spots.filter(|spot| spot.cell.dots.is_some() == drawn).map(|spot| spot.byte).collect()
        };
        let text = codes(&mut wanted.iter(), false);
        let lit = codes(&mut self.glass.iter().flatten(), true);
        let mut taken =
            [text.clone(), lit.clone(), codes(&mut self.glass.iter().flatten(), false)].concat();
        for spot in wanted.iter_mut() {
            if let Some(dots) = spot.cell.dots {
                taken.extend(self.slots.find(dots, |code| !text.contains(&code)));
            } else if self.slots.holds(spot.byte) && lit.contains(&spot.byte) {
                // The glyph leaves the glass with this paint, and the character comes next.
                (*spot, self.is_unfinished) = (BLANK, true);
            } else if self.slots.holds(spot.byte) {
                self.slots.release(spot.byte);
                self.send(Op::DeleteGlyph, &[spot.byte]);
            }
        }
        for spot in wanted.iter_mut() {
            let Some(dots) = spot.cell.dots else { continue };
            let held = self.slots.find(dots, |code| !text.contains(&code));
            match held.or_else(|| self.upload(dots, order, &taken)) {
                Some(code) => {
                    spot.byte = code;
                    taken.push(code);
                    self.set(Op::UseGlyphs, Some(1));
                }
                None => *spot = Spot { cell: Cell::of('?'), byte: b'?' },
            }
        }
    }

    fn upload(&mut self, dots: Dots, order: BitOrder, taken: &[u8]) -> Option<u8> {
        let code = self.slots.claim(dots, |code| !taken.contains(&code))?;
        let is_framed = self.profile.has(Op::ClearRange);
        // A column that equals ETB might end a framed command early, so it loses a dot.
        let columns = order
            .convert(dots)
            .0
            .map(|column| if is_framed && column == ETB { 0x15 } else { column });
        self.send(Op::DefineGlyphs, &[&[code], &columns[..]].concat());
        Some(code)
    }

    fn task(&self, wanted: &[Spot], frame: &Frame) -> Task {
        let size = self.profile.size;
        let mask = |test: &dyn Fn(usize) -> bool| -> Mask {
            (0..size.cells()).filter(|&cell| test(cell)).fold(0, |mask, cell| mask | 1 << cell)
        };
        let dirty = mask(&|cell| self.glass[cell] != Some(wanted[cell]));
        let rows = (0..size.rows).map(|row| span(size.row(row)));
        let restore =
            Self::modes(frame).map(|(op, value)| self.profile.command(op, value.as_slice()));
        Task {
            dirty,
            ink: mask(&|cell| wanted[cell] != BLANK),
            steady: rows.filter(|row| self.is_refreshing || row & dirty == 0).sum(),
            cursor: self.cursor,
            reset_cost: restore.iter().flatten().map(|bytes| bytes.len() as u32).sum(),
        }
    }

    fn perform(&mut self, stroke: Stroke, wanted: &[Spot], tables: &[Table], frame: &Frame) {
        match stroke {
            Stroke::Step(Step::Move(motion)) => self.send(Op::Move(motion), &[]),
            Stroke::Step(Step::Position(cell)) => self.send(Op::Position, &[cell as u8]),
            Stroke::Step(Step::Write(cell)) => self.write(cell, wanted[cell], tables),
            Stroke::Sweep(op, cells) if writes_text(op) => {
                let spots = &wanted[cells.clone()];
                self.send(op, &spots.iter().map(|spot| spot.byte).collect::<Vec<_>>());
                self.glass.splice(cells, spots.iter().copied().map(Some));
            }
            Stroke::Sweep(op, cells) => {
                let range = [cells.start as u8, cells.end as u8 - 1];
                self.send(op, if op == Op::ClearRange { &range } else { &[] });
                self.glass[cells].fill(Some(BLANK));
                self.doubtful = self.annunciators;
                if op == Op::Clear && self.profile.set.after_clear == AfterClear::Reset {
                    self.doubt_settings();
                    self.send_modes(frame);
                }
            }
        }
    }

    fn write(&mut self, index: usize, spot: Spot, tables: &[Table]) {
        let shows = |table: &Table| table.decode(spot.byte) == Some(spot.cell.ch);
        if spot.cell.dots.is_none() && !spot.byte.is_ascii_alphanumeric() && spot.byte != b' ' {
            let current = tables.iter().filter(|&&table| table == self.table);
            if let Some(&table) = current.chain(tables).find(|table| shows(table)) {
                self.select(table);
            }
        }
        self.set(Op::Reverse, Some(spot.cell.reverse.into()));
        match spot.cell.punctuation {
            Some(mark) => self.send(Op::Punctuate(mark), &[spot.byte]),
            None => self.out.push(spot.byte),
        }
        self.glass[index] = Some(spot);
    }

    fn select(&mut self, table: Table) {
        self.table = table;
        let Some((page, national)) = self.profile.selector(table) else { return };
        let length = self.out.len();
        // On a DSP840 some national sets bring a page along, so each command may undo the other.
        let brings_page = |number: Option<u8>| {
            self.profile.code_page_sets.iter().any(|set| Some(set.1) == number)
        };
        let is_undone =
            |&(op, old): &(Op, _)| op == Op::National && old != national && brings_page(old);
        if self.settings.iter().any(is_undone) {
            self.settings.retain(|&(op, _)| op != Op::CodePage);
        }
        if page.is_some() {
            self.set(Op::CodePage, page);
        }
        if national.is_some() && (self.may_store || !self.profile.may_store(Op::National)) {
            self.set(Op::National, national);
        }
        self.has_selected_table |= self.out.len() > length;
    }

    fn send_annunciators(&mut self, wanted: u64) {
        let changed = (wanted ^ self.annunciators) | std::mem::take(&mut self.doubtful);
        for column in (0..64).filter(|column| changed >> column & 1 == 1) {
            self.send(Op::Annunciator, &[(wanted >> column & 1) as u8, column + 1]);
        }
        self.annunciators = wanted;
    }

    fn set(&mut self, op: Op, value: Option<u8>) {
        if !self.settings.contains(&(op, value)) {
            self.settings.retain(|&(known, _)| known != op);
            self.settings.push((op, value));
            self.send(op, value.as_slice());
        }
    }

    /// Sends nothing where the display lacks the command.
    fn send(&mut self, op: Op, args: &[u8]) {
        if let Some(bytes) = self.profile.command(op, args) {
            self.out.extend(bytes);
            self.commands_sent += 1;
        }
    }
}
