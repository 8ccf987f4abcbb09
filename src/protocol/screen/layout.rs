//! Places the lines of a [`Page`] on the rows of a display.
//!
//! Text after a tab, usually a price, is right-aligned. Lines wider than the display are wrapped if
//! all the parts fit on the screen. Otherwise each line gets one row, and wide ones scroll.
//! On every row, a number or a wide character is shown whole or not at all.

use std::time::Duration;

use super::bidi::{reads_from_right, reorder, visual_order};
use super::number::{Numbers, cut, has_same_words, window};
use super::{Cell, Frame, Grapheme, Line, Page, Size};
use crate::protocol::names::keywords;
use crate::protocol::time::{Moment, Ticker, earliest};

/// Blank cells between the end of a scrolling line and its next start.
const GAP: usize = 4;
/// The gap may shrink to this when a number in the line grows.
const MIN_GAP: usize = 2;
/// Scroll steps for which a line pauses at its start, so that the first word can be read.
const REST: u64 = 3;

keywords! {
    /// The horizontal alignment of a line that has no tab.
    pub enum Align {
        Left = "left",
        Center = "center" | "centre",
    }
}

keywords! {
    /// Where a line that is wider than a row breaks.
    pub enum Wrap {
        Cells = "cells",
        Words = "words",
    }
}

/// A page placed on rows, with the time at which each row began to scroll.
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

    pub fn size(&self) -> Size {
        self.size
    }

    /// Replaces the layout with that of `page`. A row keeps its place in its scroll if only its
    /// numbers change.
    ///
    /// `shape` turns text into cells. Its second argument is true if the text's line was not in the
    /// previous layout.
    pub fn update(
        &mut self,
        page: &Page,
        (align, wrap): (Align, Wrap),
        now: Moment,
        mut shape: impl FnMut(&[Grapheme], bool) -> Vec<Cell>,
    ) {
        let cols = self.size.cols;
        let lines = page.lines()[page.lines().len().saturating_sub(self.size.rows)..].iter();
        let shaped: Vec<_> = (lines.clone())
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
        let broken = |wraps: &[Wrap]| {
            // Wrapping drops only blanks, so a page with more non-blank cells than the screen has
            // cells cannot fit.
            let cells = shaped.iter().flat_map(|(cells, _)| cells);
            if cells.filter(|&&cell| cell != Cell::BLANK).nth(self.size.cells()).is_some() {
                return None;
            }
            let parts = shaped.iter().map(|(cells, _)| break_line(cells, cols, wraps));
            let parts: Vec<_> = parts.collect::<Option<_>>()?;
            (parts.iter().map(Vec::len).sum::<usize>() <= self.size.rows).then_some(parts)
        };
        let unbroken = || shaped.iter().map(|(cells, _)| vec![cells.as_slice()]).collect();
        let parts = broken(&[wrap]).or_else(|| broken(&[Wrap::Cells])).unwrap_or_else(unbroken);

        let mut rows = Vec::new();
        for ((parts, (cells, is_visual)), line) in parts.iter().zip(&shaped).zip(lines) {
            let from_right = !is_visual && reads_from_right(cells);
            // A line copied from the screen (`is_visual`) has its indent already, so it is not
            // centred again.
            let is_centred = align == Align::Center && line.right.is_none() && !line.is_visual;
            let place = |mut cells: Vec<Cell>| {
                if !is_visual {
                    reorder(&mut cells, from_right);
                }
                if is_centred && !cells.is_empty() {
                    let indent = cols.saturating_sub(Cell::used(&cells)) / 2;
                    cells.splice(..0, vec![Cell::BLANK; indent]);
                    cells.truncate(Cell::used(&cells));
                }
                cells
            };
            for part in parts {
                // The cut is made in reading order, so that it takes the end of the text.
                let mut still = part.to_vec();
                cut(&mut still, cols);
                let (cells, still) = (place(part.to_vec()), place(still));
                let goes_on = |old: &&Row| {
                    old.cells.len() > cols
                        && cells.len() + MIN_GAP <= old.lap
                        && has_same_words(&old.cells, &cells)
                };
                let old = self.rows.get(rows.len()).filter(goes_on);
                let (since, lap) = old.map_or((now, cells.len() + GAP), |old| (old.since, old.lap));
                let source = (parts.len() == 1).then(|| line.clone());
                rows.push(Row { cells, still, from_right, since, lap, source });
            }
        }
        self.rows = rows;
        self.lines = page.lines().into();
    }

    /// One line for each row, such that laying them out gives these rows again.
    pub fn lines(&self) -> Vec<Line> {
        let line = |row: &Row| row.source.clone().unwrap_or_else(|| Line::from_cells(&row.cells));
        self.rows.iter().map(line).collect()
    }

    /// For each row, its line of the page, or `None` if the row has only a part of a wrapped line.
    pub fn whole_lines(&self) -> impl Iterator<Item = Option<&Line>> {
        self.rows.iter().map(|row| row.source.as_ref())
    }

    /// The index of the cell after the last text, where the cursor is shown. If the last row is
    /// full, it is that row's last cell.
    pub fn end(&self) -> usize {
        let Some(last) = self.rows.last() else { return 0 };
        (self.rows.len() - 1) * self.size.cols + last.cells.len().min(self.size.cols - 1)
    }

    /// The frame at `now`, and the time at which scrolling next changes it. Wide rows scroll by one
    /// cell every `step`; if `step` is zero they are cut instead.
    pub fn frame(&self, now: Moment, step: Duration) -> (Frame, Option<Moment>) {
        let mut frame = Frame::blank(self.size);
        let mut next = None;
        for (index, row) in self.rows.iter().enumerate() {
            if row.cells.len() <= self.size.cols || step.is_zero() {
                frame.set_row(index, row.still.iter().copied());
                continue;
            }
            let (excess, lap) = (row.cells.len() - self.size.cols, row.lap);
            let ticker = Ticker { since: row.since, period: step };
            let count = ticker.count(now);
            let phase = count % (lap as u64 + REST);
            let shift = phase.saturating_sub(REST) as usize;
            next = earliest([next, Some(ticker.moment_of(count + 1 + REST.saturating_sub(phase)))]);
            let first = if row.from_right { excess + lap - shift } else { shift };
            let mut line = row.cells.clone();
            line.resize(lap, Cell::BLANK);
            frame.set_row(index, window(&line, first, self.size.cols));
        }
        (frame, next)
    }

    /// When the end of every wide row will have been in view for a moment, if any row scrolls.
    pub fn scrolled_through_at(&self, step: Duration) -> Option<Moment> {
        let end_at = |row: &Row| {
            let excess = row.cells.len().checked_sub(self.size.cols + 1)? + 1;
            Some(row.since + step * (excess as u32 + 3 * REST as u32))
        };
        self.rows.iter().filter_map(end_at).max()
    }
}

/// Splits a line between words, and within one only if it is wider than a row.
pub fn wrapped(cells: &[Cell], cols: usize) -> Vec<&[Cell]> {
    break_line(cells, cols, &[Wrap::Words, Wrap::Cells]).expect("cells can always be broken")
}

/// Splits a line into parts of at most `cols` cells, each by the first of `wraps` that finds a
/// place. Returns `None` if none does.
fn break_line<'a>(cells: &'a [Cell], cols: usize, wraps: &[Wrap]) -> Option<Vec<&'a [Cell]>> {
    if cells.len() <= cols {
        return Some(vec![cells]);
    }
    let numbers = Numbers::of(cells, cols);
    let (mut parts, mut start) = (Vec::new(), 0);
    while cells.len() - start > cols {
        let (end, next) = wraps.iter().find_map(|wrap| match wrap {
            Wrap::Cells => {
                let end = numbers.row_end(start);
                Some((end, end))
            }
            Wrap::Words => {
                let is_gap = |&at: &usize| cells[at] == Cell::BLANK && !numbers.continues_at(at);
                let space = (start..=start + cols).rev().find(is_gap)?;
                let used = Some(Cell::used(&cells[start..space])).filter(|&used| used > 0)?;
                let blanks = cells[space..].iter().take_while(|&&cell| cell == Cell::BLANK);
                Some((start + used, space + blanks.count()))
            }
        })?;
        parts.push(&cells[start..end]);
        start = next;
    }
    parts.push(&cells[start..]);
    Some(parts)
}

#[derive(Clone, Debug)]
struct Row {
    /// The cells in visual order. If there are more than the display has columns, the row scrolls.
    cells: Vec<Cell>,
    /// What the row shows when it does not scroll: `cells`, cut to the display's width.
    still: Vec<Cell>,
    /// The text reads from right to left, so it scrolls the other way.
    from_right: bool,
    /// When the row got this content. Scroll steps are counted from then.
    since: Moment,
    /// The length of one scroll cycle, in cells: the line and the gap after it.
    lap: usize,
    /// The line of the page that the row shows, or `None` if that line was wrapped.
    source: Option<Line>,
}

fn trimmed(mut cells: Vec<Cell>) -> Vec<Cell> {
    cells.truncate(Cell::used(&cells));
    cells
}

/// Joins the text before and after a tab into one row, with `price` right-aligned and `label`
/// cut to fit. The flag is true if the result is already in visual order.
fn with_price(mut label: Vec<Cell>, mut price: Vec<Cell>, cols: usize) -> (Vec<Cell>, bool) {
    if price.len() > cols {
        price = trimmed(price);
    }
    let Some(room) = cols.checked_sub(price.len()) else {
        // The price alone is wider than the row. It must not be truncated, so label and price
        // become one line that wraps or scrolls.
        if !label.is_empty() {
            label.push(Cell::BLANK);
        }
        label.extend(price);
        return (label, false);
    };
    if price.is_empty() {
        return (label, false);
    }
    // Cutting the label can leave digits at its end that read as part of the price: `12 pack` cut
    // to `12`, before `150`, reads as 12 150. If so, cut it further.
    let mut width = room.saturating_sub(1);
    while label.len() > width {
        cut(&mut label, width);
        label = trimmed(label);
        let joined = [&label[..], &vec![Cell::BLANK; room - label.len()], &price].concat();
        if Numbers::of(&joined, cols).continues_at(room) {
            width = label.len().saturating_sub(1);
        }
    }
    visual_order(&mut label);
    visual_order(&mut price);
    label.resize(room, Cell::BLANK);
    label.extend(price);
    (label, true)
}
