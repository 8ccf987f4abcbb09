//! A picture: a few commands, and what the glass shows after them if an assumption holds.

use std::ops::Range;
use std::time::Duration;

use crate::protocol::charset::{CodePage, Table};
use crate::protocol::emulation::{Command, Op, Profile};
use crate::protocol::screen::Size;

/// The room that a picture's number takes.
const NUMBER_WIDTH: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Send(Command),
    Text(Vec<u8>),
    /// Writes the picture's number, which is how it shows where the cursor is.
    Number,
    Wait(Duration),
}

/// What the owner is to compare the glass with.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Look {
    pub rows: Vec<String>,
    /// None where it does not matter, as for `is_dim`.
    pub has_cursor: Option<bool>,
    pub is_dim: Option<bool>,
}

/// It leans on nothing but the assumption that it is for, positioning, and text within a row.
#[derive(Clone, Debug)]
pub struct Picture {
    size: Size,
    can_position: bool,
    /// What the glass is brought to first.
    pub before: Vec<char>,
    pub steps: Vec<Step>,
    after: Vec<char>,
    numbered: Vec<usize>,
    pub has_cursor: Option<bool>,
    pub is_dim: Option<bool>,
}

impl Picture {
    pub fn on_blank(profile: &Profile) -> Self {
        Self::on(profile, vec![' '; profile.size.cells()])
    }

    /// Letters, so that what is erased shows.
    pub fn on_letters(profile: &Profile) -> Self {
        let letters = ('a'..='t').chain('A'..='T').cycle();
        Self::on(profile, letters.take(profile.size.cells()).collect())
    }

    fn on(profile: &Profile, cells: Vec<char>) -> Self {
        Self {
            size: profile.size,
            can_position: profile.has(Op::Position),
            before: cells.clone(),
            steps: Vec::new(),
            after: cells,
            numbered: Vec::new(),
            has_cursor: None,
            is_dim: None,
        }
    }

    /// With no command to position, it clears the row and counts along it.
    pub fn go(mut self, cell: usize) -> Self {
        if self.can_position {
            return self.send(Command::Position(cell as u8));
        }
        let (row, col) = (cell / self.size.cols, cell % self.size.cols);
        self.steps.extend([Step::Send(Command::ClearRow(row as u8)), Step::Text(vec![b' '; col])]);
        let cells = self.size.row(row);
        self.blanks(cells)
    }

    pub fn send(self, command: Command) -> Self {
        self.then(Step::Send(command))
    }

    pub fn send_all(self, commands: impl IntoIterator<Item = Command>) -> Self {
        commands.into_iter().fold(self, Self::send)
    }

    pub fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    /// Expects these cells to have been cleared.
    pub fn blanks(mut self, cells: Range<usize>) -> Self {
        self.after[cells].fill(' ');
        self
    }

    /// Writes the number, and expects it at `cell`.
    pub fn number_at(mut self, cell: usize) -> Self {
        self.numbered.push(cell);
        self.then(Step::Number)
    }

    /// Puts the number at the end of the glass, short of the last cell.
    pub fn number_in_corner(self) -> Self {
        let cell = self.size.cells() - NUMBER_WIDTH - 1;
        self.go(cell).number_at(cell)
    }

    /// Writes `bytes` at `cell`, and expects them as `page` shows them.
    pub fn text(self, cell: usize, bytes: &[u8], page: CodePage) -> Self {
        self.go(cell).written_at(cell, bytes, page)
    }

    /// Likewise, but from wherever the cursor is.
    pub fn written_at(self, cell: usize, bytes: &[u8], page: CodePage) -> Self {
        let mut picture = self.then(Step::Text(bytes.into()));
        for (after, &byte) in picture.after[cell..].iter_mut().zip(bytes) {
            *after = Table { code_page: page, ..Table::DEFAULT }.decode(byte).unwrap_or('?');
        }
        picture
    }

    /// Writes the number among what is there before, for a picture with no steps.
    pub fn numbered_before(mut self, number: usize) -> Self {
        for (cell, digit) in self.before.iter_mut().zip(number.to_string().chars()) {
            *cell = digit;
        }
        self.after = self.before.clone();
        self
    }

    pub fn look(&self, number: usize) -> Look {
        let mut cells = self.after.clone();
        for &first in &self.numbered {
            for (cell, digit) in cells[first..].iter_mut().zip(number.to_string().chars()) {
                *cell = digit;
            }
        }
        let rows = cells.chunks(self.size.cols).map(String::from_iter).collect();
        Look { rows, has_cursor: self.has_cursor, is_dim: self.is_dim }
    }
}
