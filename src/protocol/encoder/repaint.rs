//! Sends the whole screen and its settings again, without clearing it.
//!
//! A serial line loses bytes silently, and a display that has lost power starts blank, so what the
//! encoder has recorded may be wrong. A repaint sends it all again, and assumes nothing of the
//! cursor or the mode. It is sent in short pieces, so that a newer frame need not wait for its end.
//! It leaves out what a display may write to its EEPROM: glyphs, and the national set unless that
//! is known to be volatile.

use super::Encoder;
use super::spot::Spot;
use crate::protocol::charset::Repertoire;
use crate::protocol::emulation::{Assumption, BitOrder, Op};
use crate::protocol::screen::Frame;

/// A piece of a repaint is one setting, or text that stops once the piece has this many bytes. With
/// a position command before the text, it takes at most 9 ms at 9600 baud.
const PIECE: usize = 4;

/// One thing that a repaint sends again.
#[derive(Clone, Copy)]
pub enum Part {
    /// An empty first piece, so that the command that selects the display is sent on its own.
    Start,
    /// The setting of this index in [`Encoder::modes`].
    Mode(usize),
    /// The settings that decide what a byte of text shows.
    Charset,
    Cell(usize),
    Annunciators,
    /// Moves the cursor back to where the last paint left it.
    Cursor,
    /// The whole screen in one piece, for a display that has no position command.
    Screen,
}

impl Encoder {
    pub fn begin_repaint(&mut self) {
        self.unpainted = if self.profile.has(Op::Position) {
            let modes = (0..super::MODES).map(Part::Mode);
            let cells = (0..self.screen.len()).map(Part::Cell);
            ([Part::Start].into_iter().chain(modes).chain([Part::Charset]).chain(cells))
                .chain([Part::Annunciators, Part::Cursor])
                .collect()
        } else {
            [Part::Screen].into()
        };
    }

    pub fn is_repainting(&self) -> bool {
        !self.unpainted.is_empty()
    }

    /// The next piece of the repaint. `frame` must be the one that was painted last.
    pub fn repaint(&mut self, frame: &Frame, repertoire: &Repertoire, order: BitOrder) -> Vec<u8> {
        while let Some(&part) = self.unpainted.front() {
            let goes_on = matches!(part, Part::Cell(cell) if self.output.cursor == Some(cell));
            if self.output.bytes.len() >= if goes_on { PIECE } else { 1 } {
                break;
            }
            self.unpainted.pop_front();
            match part {
                Part::Start => break,
                Part::Mode(index) => {
                    let mode = Self::modes(frame)[index].clone();
                    self.output.invalidate(|op| op == mode.op);
                    self.output.set(mode);
                }
                Part::Charset => {
                    let spots: Vec<Spot> = self.screen.iter().flatten().copied().collect();
                    self.output.invalidate(|op| {
                        matches!(op, Op::Reverse | Op::UseGlyphs | Op::SelectFont)
                    });
                    self.selection.invalidate(&mut self.output);
                    self.selection.prepare(&spots, &self.tables, &mut self.output);
                    self.output.cursor = None;
                }
                Part::Cell(cell) => self.repaint_cell(cell),
                Part::Annunciators => {
                    self.stale_annunciators = self.annunciators;
                    self.send_annunciators(frame.annunciators);
                }
                Part::Cursor => self.rest.into_iter().for_each(|cell| self.jump_to(cell)),
                Part::Screen => {
                    self.invalidate_screen();
                    return self.paint(frame, repertoire, order);
                }
            }
        }
        self.finish(frame)
    }

    /// Writes the character that begins in `cell` again. It is skipped if it needs another national
    /// set, and selecting one may write to the display's EEPROM.
    fn repaint_cell(&mut self, cell: usize) {
        let Some(first) = self.screen[cell].filter(|spot| !spot.cell.is_continuation()) else {
            return;
        };
        let second = self.screen.get(cell + 1).copied().flatten();
        let second = second.filter(|spot| spot.cell.is_continuation());
        let is_foreign = first.cell.dots.is_none()
            && second.is_none()
            && self
                .selection
                .table
                .national
                .decode(first.byte)
                .is_some_and(|ch| ch != first.cell.ch);
        if !is_foreign || self.profile.relies_on(Assumption::NationalIsVolatile) {
            self.write_character(cell, first, second);
        }
    }
}
