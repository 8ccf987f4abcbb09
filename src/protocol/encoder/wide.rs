//! Paints the characters of a double-byte font, which take two cells.
//!
//! No source says what a display does when half of such a character is overwritten. So while the
//! screen holds one, or may, the planner is not used: each row that changes is written whole, from
//! left to right, and no command comes between the two bytes of a character.

use super::spot::{BLANK, Spot};
use super::{Encoder, Goal};
use crate::protocol::charset::Repertoire;
use crate::protocol::emulation::Op;
use crate::protocol::screen::{Cell, Frame};

/// Gives each wide character of `frame` its two bytes in `spots`.
pub fn spell(spots: &mut [Spot], frame: &Frame, repertoire: &Repertoire) {
    for second in (0..spots.len()).filter(|&cell| is_second_half(frame, cell)) {
        let first = second - 1;
        let ch = frame.cells[first].ch;
        if let Some([lead, trail]) = repertoire.double_bytes(ch) {
            let reverse = spots[first].cell.reverse;
            spots[first] = Spot { cell: Cell { reverse, ..Cell::of(ch) }, byte: lead };
            spots[second] = Spot { cell: Cell { reverse, ..Cell::CONTINUATION }, byte: trail };
        }
    }
}

/// Blanks each wide character whose second byte the glyph cache has replaced with a blank, which it
/// does while a glyph with that code is on the screen. The display would pair the first byte with
/// whatever byte came next.
pub fn drop_halves(spots: &mut [Spot], frame: &Frame) {
    for second in (0..spots.len()).filter(|&cell| is_second_half(frame, cell)) {
        if !spots[second].cell.is_continuation() {
            spots[second - 1] = BLANK;
        }
    }
}

fn is_second_half(frame: &Frame, cell: usize) -> bool {
    frame.cells[cell].is_continuation() && !cell.is_multiple_of(frame.size.cols)
}

impl Encoder {
    /// Whether the screen may hold a wide character, now or once it shows `goal`.
    pub(super) fn needs_whole_rows(&self, goal: &Goal) -> bool {
        let is_wide = |spot: &Spot| spot.cell.is_continuation();
        self.profile.double_byte.is_some()
            && (goal.spots.iter().any(is_wide)
                || self.screen.iter().any(|spot| spot.as_ref().is_none_or(is_wide)))
    }

    /// Writes the whole of each row that differs from `goal`.
    pub(super) fn write_whole_rows(&mut self, goal: &Goal) {
        if goal.spots.iter().any(|spot| spot.cell.is_continuation()) {
            self.output.set(Op::SelectFont.bare());
        }
        let size = self.profile.size;
        for row in (0..size.rows).map(|row| size.row(row)) {
            if row.clone().all(|cell| self.screen[cell] == Some(goal.spots[cell])) {
                continue;
            }
            let mut cell = row.start;
            for character in goal.spots[row].chunk_by(|_, next| next.cell.is_continuation()) {
                self.write_character(cell, character[0], character.get(1).copied());
                cell += character.len();
            }
        }
    }

    /// Writes a character of one byte or two at `cell`.
    pub(super) fn write_character(&mut self, cell: usize, first: Spot, second: Option<Spot>) {
        if second.is_some() {
            self.output.set(Op::SelectFont.bare());
            self.output.set(Op::Reverse.switch(first.cell.reverse));
        } else {
            self.prepare(first);
        }
        self.jump_to(cell);
        self.write(cell, first);
        if let Some(second) = second {
            self.write(cell + 1, second);
        }
    }

    /// Moves the cursor with the position command only. The cheapest route may move by rewriting
    /// cells, which could send half of a wide character.
    pub(super) fn jump_to(&mut self, cell: usize) {
        if self.output.cursor != Some(cell) {
            self.output.send(&Op::Position.with([cell as u8]), Some(cell));
        }
    }
}
