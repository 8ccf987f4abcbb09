//! A page: one screen of text, with a cursor that [`Edit`]s move much as on a terminal.
//!
//! A page keeps at most as many lines as the display has rows, and cuts each at [`MAX_LINE`], so
//! its size is bounded whatever is written. Lines hold graphemes, which [`Clusterer`] assembles
//! from characters.

use std::collections::VecDeque;

use super::{Cell, Clusterer, Grapheme, Growth};
use crate::protocol::charset::is_japanese;
use crate::protocol::saved::{self, saved_as};

/// A line is cut after this many characters, and so is the part after its tab.
pub const MAX_LINE: usize = 1024;

/// The last `rows` lines written, and the cursor.
#[derive(Clone, Debug)]
pub struct Page {
    rows: usize,
    /// Between one and `rows` lines.
    lines: VecDeque<Line>,
    /// The cursor's line. Always a valid index into `lines`.
    line: usize,
    column: usize,
    /// The cursor is in the line's `right` part, and `column` counts from the tab.
    after_tab: bool,
    /// A newline has been read but not applied. It takes effect when more input follows, so that a
    /// trailing newline does not scroll the top line away.
    newline_pending: bool,
    clusterer: Clusterer,
    /// Whether it has held Japanese, even on a line that has scrolled off.
    is_japanese: bool,
}

saved_as!(struct Page => saved::Page {
    rows, lines, line, column, after_tab, newline_pending: newline_owed, clusterer, is_japanese,
});

impl Page {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            lines: VecDeque::from([Line::default()]),
            line: 0,
            column: 0,
            after_tab: false,
            newline_pending: false,
            clusterer: Clusterer::default(),
            is_japanese: false,
        }
    }

    /// A page with the first `rows` of `lines`. Text appended to it starts on a new line.
    pub fn from_lines(rows: usize, mut lines: Vec<Line>) -> Self {
        lines.truncate(rows);
        match lines.len().checked_sub(1) {
            Some(line) => {
                Self { lines: lines.into(), line, newline_pending: true, ..Self::new(rows) }
            }
            None => Self::new(rows),
        }
    }

    /// The number of rows that the page was made for. A page restored from saved state may have
    /// been made for a display of another size.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn lines(&self) -> &VecDeque<Line> {
        &self.lines
    }

    pub fn is_japanese(&self) -> bool {
        self.is_japanese
    }

    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(|line| line.graphemes().next().is_none())
    }

    #[inline]
    pub fn apply(&mut self, edit: Edit) {
        if let Edit::Char(ch) = edit { self.put(ch) } else { self.control(edit) }
    }

    #[inline]
    fn put(&mut self, ch: char) {
        let grapheme = match self.clusterer.push(ch) {
            Growth::Nothing => return,
            Growth::Starts(grapheme) => grapheme,
            Growth::Amends(grapheme) => {
                self.column = self.column.saturating_sub(1);
                grapheme
            }
        };
        self.is_japanese |= !ch.is_ascii() && is_japanese(ch);
        self.apply_newline();
        let column = self.column;
        self.column = column.saturating_add(1);
        let part = self.part();
        if let Some(slot) = part.get_mut(column) {
            *slot = grapheme;
        } else if column < MAX_LINE {
            part.resize(column, ' '.into());
            part.push(grapheme);
        }
    }

    fn control(&mut self, edit: Edit) {
        self.clusterer.reset();
        match edit {
            Edit::Char(_) => {}
            Edit::Newline => {
                self.apply_newline();
                self.newline_pending = true;
                self.go_to_start();
            }
            Edit::Tab => self.tab(),
            Edit::Return => self.go_to_start(),
            Edit::Back => self.column = self.column.saturating_sub(1),
            Edit::GoTo { row, column } => self.go_to(row.into(), column.into()),
            Edit::EraseToEnd | Edit::EraseLine | Edit::EraseBelow => self.erase(edit),
            Edit::Clear => *self = Self::new(self.rows),
        }
    }

    fn erase(&mut self, how: Edit) {
        if self.newline_pending && self.line + 1 == self.lines.len() {
            return; // The cursor is on a line that does not exist yet.
        }
        self.apply_newline();
        let column = self.column;
        self.part().truncate(column);
        if !self.after_tab {
            self.lines[self.line].right = None;
        }
        if how == Edit::EraseLine {
            self.lines[self.line].clear();
        } else if how == Edit::EraseBelow {
            self.lines.truncate(self.line + 1);
        }
    }

    fn tab(&mut self) {
        self.apply_newline();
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

    fn go_to(&mut self, row: usize, column: usize) {
        self.line = row.min(self.rows - 1);
        self.lines.resize_with(self.lines.len().max(self.line + 1), Line::default);
        self.column = column;
        self.after_tab = false;
        self.newline_pending = false;
    }

    fn go_to_start(&mut self) {
        self.column = 0;
        self.after_tab = false;
    }

    /// The part of the current line that the cursor is in: before the tab or after it.
    #[inline]
    fn part(&mut self) -> &mut Vec<Grapheme> {
        let line = &mut self.lines[self.line];
        if self.after_tab { line.right.get_or_insert_default() } else { &mut line.left }
    }

    #[inline]
    fn apply_newline(&mut self) {
        if !self.newline_pending {
            return;
        }
        self.newline_pending = false;
        if self.line + 1 < self.rows {
            self.line += 1;
            if self.line == self.lines.len() {
                self.lines.push_back(Line::default());
            }
        } else {
            // The top line's storage is reused, so a long stream allocates nothing.
            self.lines.rotate_left(1);
            self.lines[self.line].clear();
        }
    }
}

/// One step of text input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    Char(char),
    Newline,
    Tab,
    Return,
    Back,
    /// Moves the cursor. Both numbers count from 0. A row beyond the display selects the last row.
    GoTo {
        row: u8,
        column: u8,
    },
    EraseToEnd,
    EraseLine,
    EraseBelow,
    Clear,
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

    fn clear(&mut self) {
        self.left.clear();
        self.right = None;
        self.is_visual = false;
    }
}
