//! Turns a wanted frame into the fewest bytes that make a display show it.
//!
//! The encoder tracks the display's cells, cursor and settings, and sends only what differs. It
//! records only what follows from the bytes it has sent, under the assumptions that the profile
//! relies on. Everything else counts as unknown, so the screen comes out right however the display
//! behaves in other respects.

mod glyphs;
mod mask;
mod numeric;
mod output;
mod planner;
mod repaint;
mod routes;
mod search;
mod spot;
#[cfg(test)]
mod tests;
mod wide;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::protocol::charset::{CodePage, Repertoire, Table};
use crate::protocol::emulation::{Assumption, BitOrder, Command, Op, Profile, ScrollMode};
use crate::protocol::saved::{format_types, saved_as};
use crate::protocol::screen::{Cell, Frame};
use glyphs::GlyphCache;
use mask::Mask;
use numeric::Numeric;
use output::{Emitter, Selection};
use planner::{Changes, PlanStep, Planner};
use repaint::Part;
use routes::Step;
use search::{sweep_command, writes_text};
use spot::{BLANK, Spot};

/// The settings that the encoder may assume to have their power-on values until it changes them.
const ASSUMED: [Op; 5] = [Op::Cursor, Op::Brightness, Op::CodePage, Op::National, Op::Reverse];

const MODES: usize = 5;

/// The known state of one display, and the means to bring it to the next frame.
pub struct Encoder {
    profile: Arc<Profile>,
    planner: Planner,
    output: Emitter,
    selection: Selection,
    glyphs: GlyphCache,
    /// The current code page, on a display that must be cleared before its code page changes.
    cleared_for: Option<CodePage>,
    /// The state of a numeric LED display. Painting one uses neither the planner nor `screen`.
    numeric: Numeric,
    /// What each cell of the display shows, or None where that is unknown.
    screen: Vec<Option<Spot>>,
    annunciators: u64,
    /// A mask of the annunciators (indicator marks, one per column) that a clear or a reset may
    /// have turned off. The next paint sends them again.
    stale_annunciators: u64,
    /// The character tables that together cover the text of the last frame.
    tables: Vec<Table>,
    /// Where the last paint left the cursor.
    rest: Option<usize>,
    /// The parts that the repaint in progress has yet to send.
    unpainted: VecDeque<Part>,
    /// The screen's content is unknown but probably correct. The next paint must overwrite it
    /// without a clear, which would flicker.
    must_not_flicker: bool,
    is_unfinished: bool,
}

/// The settings that were changed from their power-on defaults. They are saved so that a restarted
/// daemon can send them again without `ESC @`.
#[derive(Clone, Copy, PartialEq)]
pub struct SentSettings {
    /// For each of [`ASSUMED`], whether it has been sent.
    sent: [bool; ASSUMED.len()],
    has_selected_table: bool,
    has_glyphs_on: bool,
    cleared_for: Option<CodePage>,
    annunciators: u64,
}

format_types! {
    pub struct SavedSettings {
        /// For the cursor, the brightness, the code page, the national set and reverse, in turn.
        pub sent: [bool; 5],
        pub has_selected_table: bool,
        pub has_glyphs_on: bool,
        #[serde(default)]
        pub cleared_for: Option<CodePage>,
        pub annunciators: u64,
    }
}

saved_as!(struct SentSettings => SavedSettings {
    sent, has_selected_table, has_glyphs_on, cleared_for, annunciators,
});

/// The target of one paint: the frame, and the byte for each of its cells.
struct Goal<'a> {
    frame: &'a Frame,
    spots: Vec<Spot>,
}

impl Encoder {
    pub fn new(profile: Arc<Profile>) -> Self {
        let mut encoder = Self {
            planner: Planner::new(&profile),
            output: Emitter::new(profile.clone()),
            selection: Selection::new(profile.clone()),
            glyphs: GlyphCache::default(),
            cleared_for: None,
            numeric: Numeric::default(),
            screen: vec![None; profile.size.cells()],
            profile,
            annunciators: 0,
            stale_annunciators: 0,
            tables: Vec::new(),
            rest: None,
            unpainted: VecDeque::new(),
            must_not_flicker: false,
            is_unfinished: false,
        };
        encoder.assume_nothing();
        encoder
    }

    /// The bytes that bring a display from any state to a known one. The caller must wait for
    /// [`Profile::pause_after_init`] after sending them.
    pub fn start(&mut self) -> Vec<u8> {
        self.assume_nothing();
        let start = self.profile.set.start;
        for op in start {
            self.output.send(&op.bare(), None);
        }
        if start.last() == Some(&Op::Clear) && self.profile.has(Op::Clear) {
            self.screen.fill(Some(BLANK));
        }
        std::mem::take(&mut self.output.bytes)
    }

    pub fn sent_settings(&self) -> SentSettings {
        SentSettings {
            sent: ASSUMED.map(|op| !self.output.is_assumed(op)),
            has_selected_table: self.selection.has_sent,
            // Under DSP800 a glyph is in use as soon as it is defined.
            has_glyphs_on: !self.glyphs.is_empty()
                || !self.output.has(&Op::UseGlyphs.switch(false)),
            cleared_for: self.cleared_for,
            annunciators: self.annunciators,
        }
    }

    /// Takes over a display that another encoder has started, in place of [`Self::start`]. Returns
    /// false if a start is needed after all: user-defined glyphs may be active, and would be shown
    /// in place of the letters whose codes they use.
    pub fn resume(&mut self, sent_settings: SentSettings) -> bool {
        if sent_settings.has_glyphs_on {
            return false;
        }
        for (op, was_sent) in ASSUMED.into_iter().zip(sent_settings.sent) {
            if was_sent {
                self.output.forget(op);
            }
        }
        self.selection.has_sent = sent_settings.has_selected_table;
        self.annunciators = sent_settings.annunciators;
        self.cleared_for = sent_settings.cleared_for;
        if let Some(code_page) = self.cleared_for {
            self.selection.table.code_page = code_page;
        }
        self.invalidate_screen();
        true
    }

    /// Forgets the screen and all that was sent. The settings in [`Profile::on_request`] are
    /// assumed to have their power-on values.
    pub fn assume_nothing(&mut self) {
        let may_store = self.selection.may_store;
        self.selection = Selection::new(self.profile.clone());
        self.output.assume_power_on(self.selection.commands(Table::DEFAULT));
        self.selection.may_store = may_store;
        self.glyphs = GlyphCache::default();
        self.cleared_for = None;
        self.numeric = Numeric::default();
        self.screen.fill(None);
        self.annunciators = 0;
        self.unpainted.clear();
        self.must_not_flicker = false;
        self.is_unfinished = true;
    }

    /// Makes the next paint send all the settings and cells, without clearing the screen first.
    pub fn invalidate_screen(&mut self) {
        self.invalidate_settings();
        self.numeric = Numeric::default();
        self.screen.fill(None);
        self.stale_annunciators = self.annunciators;
        self.must_not_flicker = true;
        self.is_unfinished = true;
    }

    /// Forgets the cursor and the settings that have been sent.
    pub fn invalidate_settings(&mut self) {
        self.output.invalidate(|op| !matches!(op, Op::CodePage | Op::National));
        self.selection.invalidate(&mut self.output);
        self.output.cursor = None;
    }

    /// Lets the next paint send a national set even if the display may write it to its EEPROM.
    pub fn allow_stored_charset(&mut self) {
        self.selection.may_store = true;
    }

    /// Whether a command has overridden the charset that the display's switches select. Only a new
    /// start restores that charset.
    pub fn has_selected_table(&self) -> bool {
        self.selection.has_sent
    }

    /// Whether painting the same frame again would send more.
    pub fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    #[cfg(test)]
    pub fn cursor(&self) -> Option<usize> {
        self.output.cursor
    }

    /// The bytes that reading the screen back should return. None if any cell is unknown.
    pub fn expected_bytes(&self) -> Option<Vec<u8>> {
        self.screen.iter().map(|spot| spot.map(|spot| spot.byte)).collect()
    }

    /// The number of commands written since the last call.
    pub fn take_command_count(&mut self) -> usize {
        std::mem::take(&mut self.output.commands)
    }

    /// The bytes that make the display show `frame`, whose cells must be from `repertoire`.
    pub fn paint(&mut self, frame: &Frame, repertoire: &Repertoire, order: BitOrder) -> Vec<u8> {
        if self.profile.is_numeric() {
            self.is_unfinished = false;
            return self.numeric.paint(frame, &self.profile);
        }
        let text = frame.cells.iter().filter(|cell| cell.dots.is_none()).map(|cell| cell.ch);
        let tables = repertoire.tables_for(text, self.selection.table);
        let mut spots: Vec<Spot> =
            frame.cells.iter().map(|&cell| self.spot(cell, &tables, repertoire)).collect();
        wide::spell(&mut spots, frame, repertoire);
        self.hide_attention_code(&mut spots);
        self.clear_for_page(tables[0].code_page);
        self.set_modes(frame);
        self.selection.prepare(&spots, &tables, &mut self.output);
        let definitions = self.glyphs.definitions();
        self.is_unfinished =
            !self.glyphs.load(&mut spots, &mut self.screen, order, &self.profile, &mut self.output);
        wide::drop_halves(&mut spots, frame);
        if self.profile.glyph_may_reset_display && self.glyphs.definitions() > definitions {
            self.screen.fill(None);
            self.invalidate_settings();
            self.set_modes(frame);
            self.selection.prepare(&spots, &tables, &mut self.output);
        }

        self.tables = tables;
        let goal = Goal { frame, spots };
        let has_whole_rows = self.needs_whole_rows(&goal);
        if has_whole_rows {
            self.write_whole_rows(&goal);
        } else {
            let changes = self.changes(&goal);
            let plan = self.planner.plan(changes);
            let plan =
                plan.or_else(|| self.planner.plan(Changes { steady: Mask::EMPTY, ..changes }));
            for step in plan.unwrap_or_default() {
                self.perform(step, &goal);
            }
        }
        self.send_annunciators(frame.annunciators);
        if let Some(cell) = frame.cursor
            && self.profile.has(Op::Cursor)
        {
            if has_whole_rows {
                self.jump_to(cell);
            } else {
                self.go_to(cell, &goal);
            }
        }
        self.rest = self.output.cursor;
        self.must_not_flicker = false;
        self.selection.may_store = false;
        self.finish(frame)
    }

    /// Takes the bytes that have been written for `frame`. On a display where text turns the cursor
    /// back on, they end with the command that hides it again.
    fn finish(&mut self, frame: &Frame) -> Vec<u8> {
        let has_sent = !self.output.bytes.is_empty();
        if self.profile.contradicts(Assumption::CursorStaysOff)
            && frame.cursor.is_none()
            && has_sent
        {
            self.output.forget(Op::Cursor);
            self.output.set(Op::Cursor.switch(false));
        }
        std::mem::take(&mut self.output.bytes)
    }

    /// Clears the screen if the display needs that before `page` is selected.
    fn clear_for_page(&mut self, page: CodePage) {
        if !self.profile.contradicts(Assumption::CodePageNeedsNoClear) {
            return;
        }
        let is_blank = self.screen.iter().all(|&spot| spot == Some(BLANK));
        if self.cleared_for.replace(page) == Some(page) || is_blank {
            return;
        }
        self.output.set(Op::Reverse.switch(false));
        self.output
            .send(&Op::Clear.bare(), self.profile.relies_on(Assumption::ClearHomes).then_some(0));
        self.screen.fill(Some(BLANK));
        self.stale_annunciators = self.annunciators;
        if !self.profile.relies_on(Assumption::ClearKeepsSettings) {
            self.invalidate_settings();
            self.glyphs.invalidate();
        }
    }

    fn modes(frame: &Frame) -> [Command; MODES] {
        [
            Op::Wake.bare(),
            Op::StayAwake.bare(),
            Op::Mode(ScrollMode::Overwrite).bare(),
            Op::Cursor.switch(frame.cursor.is_some()),
            Command::brightness(frame.brightness.clamp(1, Frame::FULL_BRIGHTNESS)),
        ]
    }

    fn set_modes(&mut self, frame: &Frame) {
        for command in Self::modes(frame) {
            self.output.set(command);
        }
    }

    /// Chooses the byte for `cell`, and drops the attributes that the display lacks.
    fn spot(&self, mut cell: Cell, tables: &[Table], repertoire: &Repertoire) -> Spot {
        cell.reverse &= self.profile.has(Op::Reverse);
        cell.punctuation = cell.punctuation.filter(|&mark| self.profile.has(Op::Punctuate(mark)));
        let byte = repertoire.single_byte(cell.ch, tables);
        match (byte, cell.dots) {
            (Some(byte), _) => Spot { cell, byte },
            (None, Some(_)) => Spot { cell, byte: b'?' },
            (None, None) => Spot { cell: Cell { ch: '?', ..cell }, byte: b'?' },
        }
    }

    /// Replaces the first byte of any attention code in the text with a dot, because the display
    /// would take the code for the start of a command.
    fn hide_attention_code(&self, wanted: &mut [Spot]) {
        let Some(code) = self.profile.set.attention else { return };
        for index in 1..wanted.len() {
            if [wanted[index - 1].byte, wanted[index].byte] == code {
                wanted[index - 1] = Spot { cell: Cell::of('.'), byte: b'.' };
            }
        }
    }

    fn changes(&self, goal: &Goal) -> Changes {
        let size = self.profile.size;
        let mask = |test: &dyn Fn(usize) -> bool| -> Mask {
            (0..size.cells()).filter(|&cell| test(cell)).collect()
        };
        let dirty = mask(&|cell| self.screen[cell] != Some(goal.spots[cell]));
        let rows = (0..size.rows).map(|row| size.row(row));
        let page = self.output.setting(Op::CodePage).cloned();
        let restore = Self::modes(goal.frame).into_iter().chain(page);
        let restore = restore.filter_map(|command| self.profile.encode(&command));
        // Glyphs and some national sets are never sent twice, because a display may write them to
        // its EEPROM. If a clear resets the display it would lose them, so while any may be in use,
        // the planner gets no `reset_cost` and cannot choose such a clear.
        let has_stored = !self.glyphs.is_empty()
            || self.profile.has(Op::National)
                && !self.profile.relies_on(Assumption::NationalIsVolatile);
        let is_steady =
            |row: &Range<usize>| self.must_not_flicker || !Mask::span(row.clone()).overlaps(dirty);
        Changes {
            dirty,
            ink: mask(&|cell| goal.spots[cell] != BLANK),
            steady: rows.filter(is_steady).flatten().collect(),
            cursor: self.output.cursor,
            reset_cost: (!has_stored).then(|| restore.map(|bytes| bytes.len() as u32).sum()),
        }
    }

    fn perform(&mut self, step: PlanStep, goal: &Goal) {
        match step {
            // Moving the cursor for an earlier step may already have written this cell.
            PlanStep::Write(cell) if self.screen[cell] == Some(goal.spots[cell]) => {}
            PlanStep::Write(cell) => {
                self.prepare(goal.spots[cell]);
                self.go_to(cell, goal);
                self.write(cell, goal.spots[cell]);
            }
            PlanStep::Sweep { op, cells, from, lands } => {
                // No manual says whether a clear in reverse mode fills the cells with reversed
                // blanks, so turn reverse off first.
                self.output.set(Op::Reverse.switch(false));
                if let Some(cell) = from {
                    self.go_to(cell, goal);
                }
                let spots = &goal.spots[cells.clone()];
                let text = spots.iter().map(|spot| spot.byte).collect();
                self.output.send(&sweep_command(op, &cells, text), lands);
                if writes_text(op) {
                    self.screen.splice(cells, spots.iter().copied().map(Some));
                    return;
                }
                self.screen[cells].fill(Some(BLANK));
                self.stale_annunciators = self.annunciators;
                if op == Op::Clear && !self.profile.relies_on(Assumption::ClearKeepsSettings) {
                    self.invalidate_settings();
                    self.output.cursor = lands;
                    self.set_modes(goal.frame);
                    self.selection.prepare(&goal.spots, &self.tables, &mut self.output);
                }
            }
        }
    }

    /// Sends the settings that `spot` needs. The cursor's position may be unknown afterwards.
    fn prepare(&mut self, spot: Spot) {
        if let Some(table) = self.table_for(spot) {
            self.selection.select(table, &mut self.output);
        }
        if spot.cell.dots.is_some() {
            self.output.set(Op::UseGlyphs.switch(true));
        }
        self.output.set(Op::Reverse.switch(spot.cell.reverse));
    }

    fn is_prepared_for(&self, spot: Spot) -> bool {
        let is_selected = |table| {
            table == self.selection.table
                && self.selection.commands(table).all(|command| self.output.has(&command))
        };
        self.table_for(spot).is_none_or(is_selected)
            && self.output.has(&Op::Reverse.switch(spot.cell.reverse))
            && (spot.cell.dots.is_none() || self.output.has(&Op::UseGlyphs.switch(true)))
    }

    fn table_for(&self, spot: Spot) -> Option<Table> {
        if spot.cell.dots.is_some() {
            return None;
        }
        self.selection.table_for(spot.byte, spot.cell.ch, &self.tables)
    }

    /// Moves the cursor, and changes no setting on the way.
    fn go_to(&mut self, cell: usize, goal: &Goal) {
        let unknown = self.planner.routes.unknown;
        while let Some((step, next)) =
            self.planner.routes.step(self.output.cursor.unwrap_or(unknown), cell)
        {
            let lands = self.planner.routes.known(next);
            match step {
                Step::Move(motion) => self.output.send(&Op::Move(motion).bare(), lands),
                Step::Position(to) => self.output.send(&Op::Position.with([to as u8]), lands),
                Step::Write(over) if self.is_prepared_for(goal.spots[over]) => {
                    self.write(over, goal.spots[over]);
                }
                Step::Write(_) => {
                    return self.output.send(&Op::Position.with([cell as u8]), Some(cell));
                }
            }
        }
    }

    fn write(&mut self, cell: usize, spot: Spot) {
        match spot.cell.punctuation {
            Some(mark) => self.output.send(&Op::Punctuate(mark).with([spot.byte]), None),
            None => self.output.bytes.push(spot.byte),
        }
        self.output.cursor = self.planner.routes.known(self.planner.routes.after_write(cell));
        self.screen[cell] = Some(spot);
    }

    fn send_annunciators(&mut self, wanted: u64) {
        let changed = (wanted ^ self.annunciators) | std::mem::take(&mut self.stale_annunciators);
        for column in (0..64).filter(|column| changed >> column & 1 == 1) {
            let on = wanted >> column & 1 == 1;
            self.output.send(&Op::Annunciator.with([on.into(), column + 1]), None);
        }
        self.annunciators = wanted;
    }
}
