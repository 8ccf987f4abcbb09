//! A page of text being edited. It keeps only the lines that can still be shown.

use std::collections::VecDeque;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Cell, Clusterer, Grapheme, Growth};

/// A line is cut after this many characters, and so is the part after its tab.
const MAX_LINE: usize = 1024;

/// One step of text input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    Char(char),
    Newline,
    Tab,
    Return,
    Back,
    /// Both count from 0. A row below the glass means the last.
    GoTo {
        row: u8,
        column: u8,
    },
    EraseToEnd,
    EraseLine,
    EraseBelow,
    Clear,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    pub left: Vec<Grapheme>,
    /// What follows the last tab.
    pub right: Option<Vec<Grapheme>>,
    /// Taken from the glass, so right-to-left text is turned already.
    pub is_visual: bool,
}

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

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Page {
    rows: usize,
    /// At most `rows` of them, among which is `line`.
    lines: VecDeque<Line>,
    line: usize,
    column: usize,
    after_tab: bool,
    /// A newline takes effect only when more follows, so a trailing one is no line.
    newline_owed: bool,
    clusterer: Clusterer,
}

impl Serialize for Page {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, out)
    }
}

impl<'de> Deserialize<'de> for Page {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let page = Self::deserialize(input)?;
        let is_short = |line: &Line| line.graphemes().count() <= 2 * MAX_LINE;
        let is_sound = (page.line.saturating_add(1)..=page.rows).contains(&page.lines.len())
            && page.lines.iter().all(is_short);
        is_sound.then_some(page).ok_or_else(|| serde::de::Error::custom("a page beyond its limits"))
    }
}

impl Page {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            lines: VecDeque::from([Line::default()]),
            line: 0,
            column: 0,
            after_tab: false,
            newline_owed: false,
            clusterer: Clusterer::default(),
        }
    }

    /// A page of finished lines: what is appended starts a new one.
    pub fn from_lines(rows: usize, mut lines: Vec<Line>) -> Self {
        lines.truncate(rows);
        match lines.len().checked_sub(1) {
            Some(line) => Self { lines: lines.into(), line, newline_owed: true, ..Self::new(rows) },
            None => Self::new(rows),
        }
    }

    /// The rows that it was made for. A saved page may be from another display.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn lines(&self) -> &VecDeque<Line> {
        &self.lines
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
        self.pay_newline();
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
                self.pay_newline();
                self.newline_owed = true;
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
        if self.newline_owed && self.line + 1 == self.lines.len() {
            return; // The cursor is on a line that does not exist yet.
        }
        self.pay_newline();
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
        self.pay_newline();
        let line = &mut self.lines[self.line];
        match line.right.replace(Vec::new()) {
            Some(middle) if self.after_tab => {
                line.left.extend([' '.into()].into_iter().chain(middle));
                line.left.truncate(MAX_LINE);
            }
            Some(_) => line.left.truncate(self.column),
            None => {}
        }
        (self.column, self.after_tab) = (0, true);
    }

    fn go_to(&mut self, row: usize, column: usize) {
        self.line = row.min(self.rows - 1);
        self.lines.resize_with(self.lines.len().max(self.line + 1), Line::default);
        (self.column, self.after_tab, self.newline_owed) = (column, false, false);
    }

    fn go_to_start(&mut self) {
        (self.column, self.after_tab) = (0, false);
    }

    #[inline]
    fn part(&mut self) -> &mut Vec<Grapheme> {
        let line = &mut self.lines[self.line];
        if self.after_tab { line.right.get_or_insert_default() } else { &mut line.left }
    }

    #[inline]
    fn pay_newline(&mut self) {
        if !std::mem::take(&mut self.newline_owed) {
            return;
        }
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
