//! Places the lines of a page on rows: prices to the right, wide lines wrapped or scrolled.

use std::time::Duration;

use super::bidi::{reads_from_right, reorder, visual_order};
use super::{Cell, Frame, Grapheme, Line, Page, Size};
use crate::time::{Beat, Moment, earliest};

/// Blank cells between the end of a scrolling line and its next start.
const GAP: usize = 4;
/// Steps for which a scrolling line rests at its start, so that the first word can be read.
const REST: u64 = 3;

#[derive(Clone, Debug)]
struct Row {
    /// In visual order. More than fit make the row scroll.
    cells: Vec<Cell>,
    from_right: bool,
    since: Moment,
    /// The page's line, where this row holds all of it.
    source: Option<Line>,
}

#[derive(Clone, Debug)]
pub struct Layout {
    size: Size,
    rows: Vec<Row>,
    /// The lines that the rows were made from.
    lines: Vec<Line>,
}

impl Layout {
    pub fn empty(size: Size) -> Self {
        Self { size, rows: Vec::new(), lines: Vec::new() }
    }

    /// Lays `page` out anew. A row that stays the same scrolls on undisturbed.
    /// `shape` turns text into cells, and is told whether that text is new on the glass.
    pub fn update(
        &mut self,
        page: &Page,
        now: Moment,
        mut shape: impl FnMut(&[Grapheme], bool) -> Vec<Cell>,
    ) {
        let cols = self.size.cols;
        let shaped: Vec<_> = (page.lines().iter())
            .map(|line| {
                let is_new = !self.lines.contains(line);
                let mut shape = |part: &[Grapheme]| shape(part, is_new);
                let left = trimmed(shape(&line.left));
                match &line.right {
                    Some(right) => with_price(left, shape(right), cols),
                    None => (left, line.is_visual),
                }
            })
            .collect();
        let wrapped_rows = shaped.iter().map(|(cells, _)| cells.len().div_ceil(cols).max(1));
        let wraps = wrapped_rows.sum::<usize>() <= self.size.rows;

        let mut rows = Vec::new();
        for ((cells, is_visual), line) in shaped.into_iter().zip(page.lines()) {
            let from_right = !is_visual && reads_from_right(&cells);
            let mut add = |mut cells: Vec<Cell>, source| {
                if !is_visual {
                    reorder(&mut cells, from_right);
                }
                let unchanged = self.rows.get(rows.len()).filter(|old| old.cells == cells);
                let since = unchanged.map_or(now, |old| old.since);
                rows.push(Row { cells, from_right, since, source });
            };
            if wraps && cells.len() > cols {
                cells.chunks(cols).for_each(|part| add(part.to_vec(), None));
            } else {
                add(cells, Some(line.clone()));
            }
        }
        (self.rows, self.lines) = (rows, page.lines().clone().into());
    }

    /// One line for each row, such that laying them out gives these rows again.
    pub fn lines(&self) -> Vec<Line> {
        let line = |row: &Row| row.source.clone().unwrap_or_else(|| Line::from_cells(&row.cells));
        self.rows.iter().map(line).collect()
    }

    /// The cell after the last text.
    pub fn end(&self) -> usize {
        let Some(last) = self.rows.last() else { return 0 };
        (self.rows.len() - 1) * self.size.cols + last.cells.len().min(self.size.cols - 1)
    }

    /// The frame at `now`, and when it next changes. A `step` of zero cuts wide rows.
    pub fn frame(&self, now: Moment, step: Duration) -> (Frame, Option<Moment>) {
        let mut frame = Frame::blank(self.size);
        let mut next = None;
        for (index, row) in self.rows.iter().enumerate() {
            let Some(excess) = row.cells.len().checked_sub(self.size.cols).filter(|&n| n > 0)
            else {
                frame.set_row(index, row.cells.iter().copied());
                continue;
            };
            let lap = row.cells.len() + GAP;
            let mut shift = 0;
            if !step.is_zero() {
                let beat = Beat { since: row.since, period: step };
                let count = beat.count(now);
                let phase = count % (lap as u64 + REST);
                shift = phase.saturating_sub(REST) as usize;
                next =
                    earliest([next, Some(beat.moment_of(count + 1 + REST.saturating_sub(phase)))]);
            }
            let first = if row.from_right { excess + lap - shift } else { shift };
            let cell = |at| row.cells.get(at % lap).copied().unwrap_or(Cell::BLANK);
            frame.set_row(index, (first..).map(cell));
        }
        (frame, next)
    }
}

fn trimmed(mut cells: Vec<Cell>) -> Vec<Cell> {
    cells.truncate(Cell::used(&cells));
    cells
}

/// Joins the two sides of a tab. Also says whether the result is in visual order.
fn with_price(mut label: Vec<Cell>, mut price: Vec<Cell>, cols: usize) -> (Vec<Cell>, bool) {
    if price.len() > cols {
        price = trimmed(price);
    }
    let Some(room) = cols.checked_sub(price.len()) else {
        // A price is never cut, so the whole becomes an ordinary wide line.
        if !label.is_empty() {
            label.push(Cell::BLANK);
        }
        label.extend(price);
        return (label, false);
    };
    if price.is_empty() {
        return (label, false);
    }
    label.truncate(room.saturating_sub(1));
    visual_order(&mut label);
    visual_order(&mut price);
    label.resize(room, Cell::BLANK);
    label.extend(price);
    (label, true)
}
