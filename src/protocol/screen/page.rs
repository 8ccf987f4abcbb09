//! A page: one screen of text, with a cursor that [`Edit`]s move much as on a terminal.
//!
//! A page keeps at most [`MAX_HEIGHT`] lines, and cuts each at [`MAX_LINE`], so its size is bounded
//! whatever is written.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Cell, ClusterEvent, Clusterer, Edit, Grapheme, Step, slide};
use crate::protocol::saved::{self, Save, saved_as};
use crate::protocol::screen::is_japanese;

/// A line is cut after this many characters, and so is the part after its tab.
pub const MAX_LINE: usize = 1024;
/// The most rows that a writer's terminal is taken to have.
const MAX_HEIGHT: usize = 100;

/// The lines that were written last, and the cursor.
#[derive(Clone, Debug)]
pub struct Page {
    rows: usize,
    /// The height of the terminal that the writer assumes. It equals `rows`, unless a curses
    /// program has set a taller scrolling region. Only the first `rows` lines are shown.
    height: usize,
    /// The rows that scroll.
    margins: Range<usize>,
    /// Between one and `height` lines. A line exists only once something has been written to it, so
    /// that the lines above may wrap into its row.
    lines: Vec<Line>,
    /// The cursor's line. After a newline on the last row it is `height`: the page scrolls only
    /// when more text follows, so that a trailing newline does not take the top line away.
    line: usize,
    column: usize,
    /// The cursor is in the line's `right` part, and `column` counts from the tab.
    after_tab: bool,
    saved_cursor: (usize, usize, bool),
    clusterer: Clusterer,
    /// Whether it has held Japanese, even on a line that has scrolled off.
    is_japanese: bool,
}

impl Save for Page {
    type Saved = saved::Page;

    fn save(&self) -> saved::Page {
        saved::Page {
            rows: self.rows,
            height: self.is_curses().then_some(self.height),
            margins: (self.margins != (0..self.height)).then(|| self.margins.clone()),
            lines: self.lines.save(),
            line: self.line.min(self.height - 1),
            newline_owed: self.line == self.height,
            column: self.column,
            after_tab: self.after_tab,
            clusterer: self.clusterer.save(),
            is_japanese: self.is_japanese,
        }
    }

    fn load(saved: saved::Page) -> Self {
        let height = saved.height.unwrap_or(saved.rows);
        Self {
            height,
            margins: saved.margins.unwrap_or(0..height),
            lines: Save::load(saved.lines),
            line: saved.line + usize::from(saved.newline_owed),
            column: saved.column,
            after_tab: saved.after_tab,
            clusterer: Save::load(saved.clusterer),
            is_japanese: saved.is_japanese,
            ..Self::new(saved.rows)
        }
    }
}

impl Serialize for saved::Page {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, out)
    }
}

impl<'de> Deserialize<'de> for saved::Page {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let page = Self::deserialize(input)?;
        let length = |line: &saved::Line| line.left.len() + line.right.as_ref().map_or(0, Vec::len);
        let height = page.height.unwrap_or(page.rows);
        let is_valid = (page.rows..=MAX_HEIGHT).contains(&height)
            && page.rows > 0
            && (1..=height).contains(&page.lines.len())
            && page.line < height
            && page.margins.as_ref().is_none_or(|rows| !rows.is_empty() && rows.end <= height)
            && page.lines.iter().all(|line| length(line) <= 2 * MAX_LINE);
        if is_valid { Ok(page) } else { Err(serde::de::Error::custom("a page beyond its limits")) }
    }
}

impl Page {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            height: rows,
            margins: 0..rows,
            lines: vec![Line::default()],
            line: 0,
            column: 0,
            after_tab: false,
            saved_cursor: (0, 0, false),
            clusterer: Clusterer::default(),
            is_japanese: false,
        }
    }

    /// A page with the first `rows` of `lines`. Text appended to it starts on a new line.
    pub fn from_lines(rows: usize, mut lines: Vec<Line>) -> Self {
        lines.truncate(rows);
        if lines.is_empty() {
            return Self::new(rows);
        }
        Self { line: lines.len(), lines, ..Self::new(rows) }
    }

    /// The number of rows that the page was made for. A page restored from saved state may have
    /// been made for a display of another size.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The lines that show. There is at least one.
    pub fn lines(&self) -> &[Line] {
        &self.lines[..self.lines.len().min(self.rows)]
    }

    /// Whether the writer seems to be a curses program: it has set a scrolling region taller than
    /// the display. Such a program sends only the characters that change.
    pub fn is_curses(&self) -> bool {
        self.height > self.rows
    }

    pub fn is_japanese(&self) -> bool {
        self.is_japanese
    }

    pub fn is_empty(&self) -> bool {
        self.lines().iter().all(|line| line.graphemes().next().is_none())
    }

    #[inline]
    pub fn apply(&mut self, edit: Edit) {
        if let Edit::Char(ch) = edit { self.put(ch) } else { self.control(edit) }
    }

    #[inline]
    fn put(&mut self, ch: char) {
        let grapheme = match self.clusterer.push(ch) {
            ClusterEvent::Nothing => return,
            ClusterEvent::Starts(grapheme) => grapheme,
            ClusterEvent::Amends(grapheme) => {
                self.column = self.column.saturating_sub(1);
                grapheme
            }
        };
        self.is_japanese |= !ch.is_ascii() && is_japanese(ch);
        self.open_line();
        let column = self.column;
        self.column = column.saturating_add(1);
        let part = self.lines[self.line].part(self.after_tab);
        if let Some(slot) = part.get_mut(column) {
            *slot = grapheme;
        } else if column < MAX_LINE {
            part.resize(column, ' '.into());
            part.push(grapheme);
        }
    }

    fn control(&mut self, edit: Edit) {
        self.clusterer.reset();
        let Range { start: top, end } = self.margins;
        match edit {
            Edit::Char(_) => {}
            Edit::Newline => {
                self.open_line();
                if self.line + 1 == end && end < self.height {
                    self.slide_lines(top, -1);
                } else if self.line + 1 < self.height || end == self.height {
                    self.line += 1;
                }
                self.move_column(Step::To(0));
            }
            Edit::Tab => self.tab(),
            Edit::Return => self.move_column(Step::To(0)),
            Edit::Back => self.move_column(Step::By(-1)),
            Edit::Move { row, column } => {
                self.move_line(row);
                self.move_column(column);
            }
            Edit::ReverseNewline if self.line == top => self.slide_lines(top, 1),
            Edit::ReverseNewline => self.move_line(Step::By(-1)),
            Edit::SaveCursor => self.saved_cursor = (self.line, self.column, self.after_tab),
            Edit::RestoreCursor => {
                (self.line, self.column, self.after_tab) = self.saved_cursor;
                self.line = self.line.min(self.height);
            }
            Edit::InsertLines(count) if self.margins.contains(&self.line) => {
                self.slide_lines(self.line, count);
            }
            Edit::InsertLines(_) => {}
            Edit::Scroll(count) => self.slide_lines(top, count),
            Edit::Margins { top, bottom } => {
                let end = bottom.map_or(self.height, |row| MAX_HEIGHT.min(usize::from(row) + 1));
                if usize::from(top) + 1 < end {
                    self.height = self.height.max(end);
                    self.margins = top.into()..end;
                    self.control(Edit::Move { row: Step::To(0), column: Step::To(0) });
                }
            }
            Edit::EndMargins => self.end_margins(),
            Edit::EraseAll => {
                *self = Self { height: self.height, margins: top..end, ..Self::new(self.rows) }
            }
            Edit::Clear => *self = Self::new(self.rows),
            Edit::EraseToEnd
            | Edit::EraseFromStart
            | Edit::EraseChars(_)
            | Edit::EraseLine
            | Edit::EraseBelow
            | Edit::InsertChars(_) => self.edit_line(edit),
        }
    }

    /// Erases or inserts at the cursor.
    fn edit_line(&mut self, edit: Edit) {
        if edit == Edit::EraseBelow {
            self.lines.truncate(self.line + 1);
        }
        let Some(line) = self.lines.get_mut(self.line) else { return };
        match (edit, self.after_tab) {
            (Edit::EraseLine, _) => return line.clear(),
            (Edit::EraseToEnd | Edit::EraseBelow, false) => line.right = None,
            (Edit::EraseFromStart, true) => line.left.clear(),
            _ => {}
        }
        let (part, blank) = (line.part(self.after_tab), Grapheme::from(' '));
        let (before, after) = (self.column.min(part.len()), part.len().saturating_sub(self.column));
        match edit {
            Edit::EraseFromStart => part[..before + after.min(1)].fill(blank),
            Edit::EraseChars(count) => part[before..][..after.min(count.into())].fill(blank),
            Edit::InsertChars(count) => {
                let length = before + after.saturating_add_signed(count.into());
                part.resize(part.len().max(length), blank);
                slide(&mut part[before..], count.into(), |grapheme| *grapheme = blank);
                part.truncate(length.min(MAX_LINE));
            }
            _ => part.truncate(before),
        }
    }

    fn tab(&mut self) {
        // Curses programs send no tabs, so this one starts a price. Leave curses mode, in which the
        // price could land on a line below the visible rows.
        self.end_margins();
        self.open_line();
        let line = &mut self.lines[self.line];
        match line.right.replace(Vec::new()) {
            Some(middle) if self.after_tab => {
                line.left.extend([' '.into()].into_iter().chain(middle));
                line.left.truncate(MAX_LINE);
            }
            Some(_) => line.left.truncate(self.column),
            None => {}
        }
        self.column = 0;
        self.after_tab = true;
    }

    fn move_line(&mut self, step: Step) {
        let target = step.target(self.line, (self.height - 1).max(self.line));
        self.line = match step {
            Step::By(..=-1) if self.line >= self.margins.start => target.max(self.margins.start),
            Step::By(1..) if self.line < self.margins.end => target.min(self.margins.end - 1),
            Step::By(_) => target,
            Step::To(_) | Step::BackTabs(_) => target.min(self.height - 1),
        };
    }

    fn move_column(&mut self, step: Step) {
        self.column = step.target(self.column, MAX_LINE);
        self.after_tab &= matches!(step, Step::By(_));
    }

    /// Makes sure that the cursor's line exists.
    #[inline]
    fn open_line(&mut self) {
        if self.line == self.height {
            self.line -= 1;
            self.slide_lines(self.margins.start, -1);
        }
        if self.line >= self.lines.len() {
            self.lines.resize_with(self.line + 1, Line::default);
        }
    }

    /// Scrolls the lines from `first` to the lower margin. Their storage is reused, so a long
    /// stream allocates nothing.
    fn slide_lines(&mut self, first: usize, count: i16) {
        self.lines.resize_with(self.lines.len().max(self.margins.end), Line::default);
        slide(&mut self.lines[first..self.margins.end], count.into(), Line::clear);
    }

    fn end_margins(&mut self) {
        self.lines.truncate(self.rows);
        if self.line >= self.rows && self.is_curses() {
            self.line = self.lines.len();
        }
        self.height = self.rows;
        self.margins = 0..self.rows;
    }
}

/// One line of a page, split at its last tab.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Line {
    pub left: Vec<Grapheme>,
    /// The text after the last tab, which is shown right-aligned. `None` if there is no tab.
    pub right: Option<Vec<Grapheme>>,
    /// The line was copied from the screen, so right-to-left text is already in visual order.
    pub is_visual: bool,
}

saved_as!(struct Line => saved::Line { left, right, is_visual });

impl Line {
    pub fn from_cells(cells: &[Cell]) -> Self {
        let left =
            cells[..Cell::used(cells)].iter().flat_map(Cell::chars).map(Grapheme::from).collect();
        Self { left, right: None, is_visual: true }
    }

    pub fn graphemes(&self) -> impl Iterator<Item = Grapheme> {
        self.left.iter().chain(self.right.iter().flatten()).copied()
    }

    pub fn text(&self) -> String {
        let spell = |part: &[Grapheme]| -> String {
            part.iter()
                .flat_map(|grapheme| [Some(grapheme.base), grapheme.mark])
                .flatten()
                .collect()
        };
        match &self.right {
            Some(right) => format!("{}\t{}", spell(&self.left), spell(right)),
            None => spell(&self.left),
        }
    }

    /// The text after the tab, or before it.
    #[inline]
    fn part(&mut self, is_after_tab: bool) -> &mut Vec<Grapheme> {
        if is_after_tab { self.right.get_or_insert_default() } else { &mut self.left }
    }

    fn clear(&mut self) {
        self.left.clear();
        self.right = None;
        self.is_visual = false;
    }
}
