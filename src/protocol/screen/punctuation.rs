//! Periods and commas that share a cell with the character before them.

use super::{Cell, Frame};

/// Moves each `.`, `,` and `;` into the cell before it.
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

/// Gives each mark a cell of its own, at the cost of a blank, so that 12.50 does not become 1250.
pub fn spell_out_punctuation(frame: &mut Frame, row: usize) {
    let mut cells = frame.row(row).to_vec();
    while let Some(mut at) = cells.iter().position(|cell| cell.punctuation.is_some()) {
        let mark = Cell::of(cells[at].punctuation.take().map_or('.', char::from));
        // A number keeps its right end where there is room on its left.
        let is_spare =
            |index: usize| cells[index].ch == ' ' && (index == 0 || cells[index - 1].ch == ' ');
        let is_row_full = cells.last() != Some(&Cell::BLANK);
        if let Some(spare) = (0..at).rev().find(|&index| is_row_full && is_spare(index)) {
            cells.remove(spare);
            at -= 1;
        }
        cells.insert(at + 1, mark);
    }
    frame.set_row(row, cells);
}
