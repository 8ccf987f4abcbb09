//! The content of the screen, independent of any display's command set.
//!
//! A [`Page`] holds lines of text as they were written. A [`Layout`] places those lines on the rows
//! of a display. The result is a [`Frame`], which has one [`Cell`] for each character position.

pub mod amount;
mod bidi;
mod edit;
mod grapheme;
mod layout;
pub mod number;
mod page;

use std::ops::Range;

use crate::protocol::saved::{self, Save, saved_as};
pub use bidi::{reads_from_right, reorder, visual_order};
pub use edit::{Edit, Step, slide};
pub use grapheme::{ClusterEvent, Clusterer, Grapheme, graphemes, is_currency_sign, is_japanese};
pub use layout::{Align, Layout, Wrap, wrapped};
use number::squeezed;
pub use page::{Line, MAX_LINE, Page};

/// The size of a display, in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub cols: usize,
    pub rows: usize,
}

saved_as!(struct Size => saved::Size { cols, rows });

impl std::fmt::Display for Size {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}x{}", self.rows, self.cols)
    }
}

impl Size {
    pub fn cells(self) -> usize {
        self.cols * self.rows
    }

    /// The indices of a row's cells in [`Frame::cells`].
    pub fn row(self, row: usize) -> Range<usize> {
        row * self.cols..(row + 1) * self.cols
    }
}

/// A 5x7 bitmap: one byte per column, from the left. Bit 0 is the top dot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dots(pub [u8; Dots::WIDTH]);

impl Save for Dots {
    type Saved = [u8; 5];

    fn save(&self) -> [u8; 5] {
        self.0
    }

    fn load(saved: [u8; 5]) -> Self {
        Self(saved)
    }
}

impl Dots {
    pub const WIDTH: usize = 5;
    pub const HEIGHT: usize = 7;

    pub fn is_lit(self, x: usize, y: usize) -> bool {
        self.0[x] >> y & 1 == 1
    }

    pub fn upside_down(self) -> Self {
        Self(self.0.map(|column| column.reverse_bits() >> 1))
    }
}

/// One character position on the display.
///
/// A character of a double-byte font takes two: its own cell, and then [`Cell::CONTINUATION`]. In a
/// [`Frame`] both are always on one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub ch: char,
    /// The bitmap, if the cell is drawn as a user-defined glyph.
    pub dots: Option<Dots>,
    /// Whether the cell is in reverse video.
    pub reverse: bool,
    /// A `.`, `,` or `;` lit beside the character, inside its cell.
    pub punctuation: Option<u8>,
}

saved_as!(struct Cell => saved::Cell { ch, dots, reverse, punctuation });

impl Cell {
    pub const BLANK: Self = Self::of(' ');
    /// The right half of the wide character in the cell before. It is stored as NUL, which never
    /// occurs in text.
    pub const CONTINUATION: Self = Self::of('\0');

    pub const fn of(ch: char) -> Self {
        Self { ch, dots: None, reverse: false, punctuation: None }
    }

    pub fn is_continuation(&self) -> bool {
        self.ch == Self::CONTINUATION.ch
    }

    /// Whether a break before the cell `at` would part the halves of a wide character.
    pub fn is_split_at(cells: &[Self], at: usize) -> bool {
        cells.get(at).is_some_and(Self::is_continuation)
    }

    /// The length of `cells` without the blanks at their end.
    pub fn used(cells: &[Self]) -> usize {
        cells.iter().rposition(|cell| *cell != Self::BLANK).map_or(0, |last| last + 1)
    }

    /// The cell as text: its character, then its punctuation mark if it has one. A continuation
    /// has no character.
    pub fn chars(&self) -> impl Iterator<Item = char> {
        let own = (!self.is_continuation()).then_some(self.ch);
        own.into_iter().chain(self.punctuation.map(char::from))
    }
}

/// Everything that the display shows at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub size: Size,
    /// All `size.cells()` cells, row by row.
    pub cells: Vec<Cell>,
    /// The index of the cell with the cursor, if the cursor is visible.
    pub cursor: Option<usize>,
    /// The indicator marks below the text, one bit per column. Bit 0 is the first column.
    pub annunciators: u64,
    pub brightness: u8,
}

impl Frame {
    pub const FULL_BRIGHTNESS: u8 = 4;

    pub fn blank(size: Size) -> Self {
        Self::of(size, vec![Cell::BLANK; size.cells()])
    }

    pub fn of(size: Size, cells: Vec<Cell>) -> Self {
        Self { size, cells, cursor: None, annunciators: 0, brightness: Self::FULL_BRIGHTNESS }
    }

    pub fn row(&self, row: usize) -> &[Cell] {
        &self.cells[self.size.row(row)]
    }

    /// Replaces a row with as many of `cells` as fit, and blanks the rest of it. Half a wide
    /// character, at either end, becomes a blank.
    pub fn set_row(&mut self, row: usize, cells: impl IntoIterator<Item = Cell>) {
        let mut cells = cells.into_iter();
        let row = &mut self.cells[self.size.row(row)];
        row.fill_with(|| cells.next().unwrap_or(Cell::BLANK));
        if Cell::is_split_at(row, 0) {
            row[0] = Cell::BLANK;
        }
        if cells.next().is_some_and(|cell| cell.is_continuation()) {
            row[row.len() - 1] = Cell::BLANK;
        }
    }

    /// Blanks the rows whose bits are set in `mask`.
    pub fn darken_rows(&mut self, mask: u8) {
        for row in (0..self.size.rows).filter(|row| mask >> row & 1 == 1) {
            self.set_row(row, []);
        }
    }

    pub fn row_text(&self, row: usize) -> String {
        self.row(row).iter().flat_map(Cell::chars).collect()
    }

    /// Each row at full width, with a newline.
    pub fn text(&self) -> String {
        (0..self.size.rows).map(|row| self.row_text(row) + "\n").collect()
    }
}

/// Moves each `.`, `,` and `;` that follows a letter or digit into that cell, for displays that can
/// light punctuation beside a character. Changes nothing unless `is_wanted`.
pub fn join_punctuation(mut cells: Vec<Cell>, is_wanted: bool) -> Vec<Cell> {
    cells.dedup_by(|mark, before| {
        let joins = is_wanted
            && ".,;".contains(mark.ch)
            && before.punctuation.is_none()
            && before.ch.is_alphanumeric();
        if joins {
            before.punctuation = Some(mark.ch as u8);
        }
        joins
    });
    cells
}

/// Undoes [`join_punctuation`] for one row: each mark gets a cell of its own, so that a display
/// that cannot light it does not show 12.50 as 1250. The row loses a blank for each mark, and is
/// cut if it has no blank to spare.
pub fn spell_out_punctuation(frame: &mut Frame, row: usize) {
    let mut cells = frame.row(row).to_vec();
    while let Some(mut at) = cells.iter().position(|cell| cell.punctuation.is_some()) {
        let mark = Cell::of(cells[at].punctuation.take().map_or('.', char::from));
        // In a full row, remove a spare blank to the left of the mark, so that the number's last
        // digit is not pushed off the end. A single space between words is not spare.
        let is_spare =
            |index: usize| cells[index].ch == ' ' && (index == 0 || cells[index - 1].ch == ' ');
        let is_row_full = cells.last() != Some(&Cell::BLANK);
        if let Some(spare) = (0..at).rev().find(|&index| is_row_full && is_spare(index)) {
            cells.remove(spare);
            at -= 1;
        }
        cells.insert(at + 1, mark);
    }
    frame.set_row(row, squeezed(&cells, frame.size.cols));
}
