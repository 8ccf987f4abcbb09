//! The test pictures of `vfdd verify`, for each assumption that can be checked by eye.
//!
//! A [`Picture`] is a sequence of commands together with the screen that they should produce. Most
//! pictures write their own number after the command under test, which reveals where that command
//! left the cursor.

use std::ops::Range;
use std::time::Duration;

use crate::protocol::charset::{CodePage, National, Table};
use crate::protocol::emulation::{Assumption, Command, Device, Motion, Op, Profile, ScrollMode};
use crate::protocol::screen::{Dots, Frame, Size};

/// The narrowest display that can be tested. The pictures use fixed column numbers.
pub const MIN_COLUMNS: usize = 12;
/// The cells that one code page's sample takes: its [`distinguishing_bytes`] characters and a space.
pub const SAMPLE_WIDTH: usize = 4;

/// The cells reserved for a picture's number.
const NUMBER_WIDTH: usize = 2;

/// The glyphs that the pictures define: a code, its dots, and the letter that they look like. Each
/// looks the same in either bit order. To a display that expects the other format, the blank first
/// column is a width of 0 and the other columns are text, so none is taken for a command.
pub const LETTER_GLYPHS: [(u8, Dots, char); 2] = [
    (b'~', Dots([0, 0x3E, 0x41, 0x41, 0x22]), 'C'),
    (b'`', Dots([0, 0x3E, 0x41, 0x41, 0x3E]), 'O'),
];

/// One test: a starting screen, the steps to send, and the screen expected afterwards.
///
/// Apart from the assumption under test, a picture relies only on cursor positioning and on writing
/// text within a row.
#[derive(Clone, Debug)]
pub struct Picture {
    size: Size,
    can_position: bool,
    /// The characters to put on the screen before the steps are sent.
    pub before: Vec<char>,
    pub steps: Vec<PictureStep>,
    /// The characters expected after the steps, apart from the picture's number.
    after: Vec<char>,
    /// The cells at which the picture's number is expected to start.
    numbered: Vec<usize>,
    pub has_cursor: Option<bool>,
    pub is_dim: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PictureStep {
    Send(Command),
    Text(Vec<u8>),
    /// Writes the picture's number, which is how it shows where the cursor is.
    Number,
    Wait(Duration),
}

/// The expected appearance of the display, which the owner compares with the real one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Look {
    pub rows: Vec<String>,
    /// Whether a cursor should be visible, or `None` if that does not matter.
    pub has_cursor: Option<bool>,
    /// Whether the display should be dimmed, or `None` if that does not matter.
    pub is_dim: Option<bool>,
}

impl Picture {
    /// Starts a picture on an empty screen.
    pub fn on_blank(profile: &Profile) -> Self {
        Self::on(profile, vec![' '; profile.size.cells()])
    }

    /// Starts a picture on a screen full of letters, so that erased cells are visible.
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

    /// Moves the cursor to `cell`. If the display has no command for that, this clears the cell's
    /// row and writes spaces up to its column.
    pub fn go(mut self, cell: usize) -> Self {
        if self.can_position {
            return self.send(Op::Position.with([cell as u8]));
        }
        let (row, col) = (cell / self.size.cols, cell % self.size.cols);
        self.steps.extend([
            PictureStep::Send(Op::ClearRow(row as u8).bare()),
            PictureStep::Text(vec![b' '; col]),
        ]);
        let cells = self.size.row(row);
        self.blanks(cells)
    }

    pub fn send(self, command: Command) -> Self {
        self.then(PictureStep::Send(command))
    }

    pub fn send_all(self, commands: impl IntoIterator<Item = Command>) -> Self {
        commands.into_iter().fold(self, Self::send)
    }

    pub fn then(mut self, step: PictureStep) -> Self {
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
        self.then(PictureStep::Number)
    }

    /// Writes the number near the bottom right corner, leaving the last cell empty.
    pub fn number_in_corner(self) -> Self {
        let cell = self.size.cells() - NUMBER_WIDTH - 1;
        self.go(cell).number_at(cell)
    }

    /// Writes `bytes` at `cell`, and expects them as `page` shows them.
    pub fn text(self, cell: usize, bytes: &[u8], page: CodePage) -> Self {
        self.go(cell).written_at(cell, bytes, page)
    }

    /// Like [`Self::text`], but writes at the current cursor position, which is expected to be
    /// `cell`.
    pub fn written_at(self, cell: usize, bytes: &[u8], page: CodePage) -> Self {
        let mut picture = self.then(PictureStep::Text(bytes.into()));
        for (after, &byte) in picture.after[cell..].iter_mut().zip(bytes) {
            *after = Table { code_page: page, ..Table::DEFAULT }.decode(byte).unwrap_or('?');
        }
        picture
    }

    /// Puts `number` at the start of the initial screen, for a picture that has no steps.
    pub fn numbered_before(mut self, number: usize) -> Self {
        for (cell, digit) in self.before.iter_mut().zip(number.to_string().chars()) {
            *cell = digit;
        }
        self.after = self.before.clone();
        self
    }

    /// The expected appearance of the display when this picture is shown as number `number`.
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

/// The pictures that test `assumption`, which holds if all of them look right.
///
/// The list is empty for the two assumptions about what the display stores, which cannot be seen,
/// and for `Commands` and `CodePageTable`, which [`super::inquiry`] tests in its own way.
pub fn of(assumption: Assumption, profile: &Profile) -> Vec<Picture> {
    use {Assumption::*, Motion::*};
    let (cols, cells) = (profile.size.cols, profile.size.cells());
    let (blank, letters) = (Picture::on_blank(profile), Picture::on_letters(profile));
    let bottom = cells - cols;
    let moves = |motion, count| vec![Op::Move(motion).bare(); count];
    // Builds a picture from (motion, start cell, expected cell), skipping motions the display
    // lacks.
    let trips = |trips: &[(Motion, usize, usize)]| {
        let own = trips.iter().filter(|trip| profile.has(Op::Move(trip.0)));
        own.fold(blank.clone(), |picture, &(motion, from, to)| {
            picture.go(from).send(Op::Move(motion).bare()).number_at(to)
        })
    };
    match assumption {
        Commands | CodePageTable | NationalIsVolatile | GlyphsAreVolatile => Vec::new(),
        InitIsQuick => {
            let pause = PictureStep::Wait(Duration::from_millis(100));
            vec![blank.send(Op::Init.bare()).then(pause).go(5).number_at(5)]
        }
        ClearHomes => {
            vec![letters.go(bottom + 5).send(Op::Clear.bare()).blanks(0..cells).number_at(0)]
        }
        ClearKeepsSettings => settings_across_a_clear(profile),
        ClearLineIsWhole => {
            let cleared = letters.go(bottom + 5).send(Op::ClearLine.bare()).blanks(bottom..cells);
            vec![cleared.go(0).number_at(0)]
        }
        ClearLineReturns => vec![blank.go(bottom + 5).send(Op::ClearLine.bare()).number_at(bottom)],
        RangeMovesCursor => {
            let range = Op::ClearRange.with([3, 8]);
            vec![letters.go(0).send(range).blanks(3..9).number_at(3)]
        }
        TextWraps => [(cols - 1, cols), (cells - 1, 0)]
            .map(|(from, to)| blank.clone().text(from, b"-", CodePage::Ascii).number_at(to))
            .into(),
        LeftOnlyMoves => vec![letters.go(8).send_all(moves(Left, 6)).number_at(2)],
        LeftWraps => {
            let up = blank.go(cols).send_all(moves(Left, 4)).number_at(cols - 4);
            vec![up.go(0).send_all(moves(Left, 8)).number_at(cells - 8)]
        }
        RightOnlyMoves => vec![letters.go(2).send_all(moves(Right, 2)).number_at(4)],
        RowsKeepColumn => vec![trips(&[(Down, 4, cols + 4), (Up, cols + 8, 8)])],
        RowsWrap => vec![trips(&[(Down, cols, 0)]), trips(&[(Up, 0, cols)])],
        ReturnKeepsRow => vec![trips(&[(RowStart, 5, 0)])],
        JumpsLand => {
            let ends = [(RowEnd, cols - 1), (Last, cells - 1)];
            let own = ends.into_iter().filter(|end| profile.has(Op::Move(end.0)));
            vec![own.fold(trips(&[(Home, bottom + 5, 0)]), |picture, (motion, to)| {
                picture.go(5).send(Op::Move(motion).bare()).written_at(to, b"-", CodePage::Ascii)
            })]
        }
        SettingsKeepCursor => {
            let settings = [
                Op::Mode(ScrollMode::Overwrite).bare(),
                Op::Cursor.switch(false),
                Command::brightness(Frame::FULL_BRIGHTNESS),
                Op::Reverse.switch(false),
            ];
            vec![blank.go(5).send_all(settings).number_at(5)]
        }
        CodePageKeepsCursor => {
            let numbers = profile.code_pages.iter().take(2).rev().map(|page| page.1);
            vec![
                blank
                    .go(5)
                    .send_all(numbers.map(|number| Op::CodePage.with([number])))
                    .number_at(5),
            ]
        }
        CursorStaysOff => {
            let picture = blank.send(Op::Cursor.switch(false)).go(5).number_at(5);
            vec![Picture { has_cursor: Some(false), ..picture }]
        }
        CodePageNeedsNoClear => {
            let change = |(page, number)| {
                let changed = letters.send(Op::CodePage.with([number]));
                changed.text(4, &distinguishing_bytes(page, profile), page).number_in_corner()
            };
            second_code_page(profile).map(change).into_iter().collect()
        }
        GlyphFormat => vec![of_glyphs(&LETTER_GLYPHS[..1], blank)],
        GlyphsAccumulate => vec![of_glyphs(&LETTER_GLYPHS, blank)],
        CodePagesMix => text_across_a_change_of_table(profile),
        // Two spaces are sent while the printer should be selected. If the display takes them, they
        // erase the first number. If the printer takes them, they leave no mark on the paper.
        SelectNumbers => {
            let away = blank.go(0).number_at(0).go(0).send(Command::select(Device::Printer));
            let back =
                away.then(PictureStep::Text(b"  ".into())).send(Command::select(Device::Display));
            vec![back.number_in_corner()]
        }
        // The test job is `ESC @` (initialise the printer), which most real jobs contain.
        JobLeavesDisplay => {
            let away = letters.go(5).send(Command::select(Device::Printer));
            let job = away.then(PictureStep::Text(b"\x1b@".into()));
            vec![job.send(Command::select(Device::Display)).number_at(5)]
        }
    }
}

/// Defines each of `glyphs` with a command of its own, and then shows them all.
fn of_glyphs(glyphs: &[(u8, Dots, char)], blank: Picture) -> Picture {
    let defined =
        blank.send_all(glyphs.iter().map(|&(code, dots, _)| Command::define_glyph(code, dots)));
    let codes = glyphs.iter().map(|glyph| glyph.0).collect();
    let mut picture = defined.send(Op::UseGlyphs.switch(true)).go(4).then(PictureStep::Text(codes));
    for (cell, glyph) in picture.after[4..].iter_mut().zip(glyphs) {
        *cell = glyph.2;
    }
    picture.number_in_corner()
}

/// Tests whether a clear resets settings. A reset is visible only in a setting that differs from
/// its power-on value, so the cursor is tested both off and on.
fn settings_across_a_clear(profile: &Profile) -> Vec<Picture> {
    let (blank, last) = (Picture::on_blank(profile), profile.size.cells() - 1);
    let has_cursor = |on| profile.has(Op::Cursor).then_some(on);
    // Writing the last cell would scroll the screen if the clear had left overwrite mode.
    let mut usual = blank.clone().send(Op::Clear.bare()).text(last, b"-", CodePage::Ascii);
    usual.has_cursor = has_cursor(false);

    let page = second_code_page(profile);
    let changes = [Op::Cursor.switch(true), Command::brightness(1)].into_iter();
    let changes = changes.chain(page.map(|(_, number)| Op::CodePage.with([number])));
    let mut changed = blank.send_all(changes).send(Op::Clear.bare());
    if let Some((page, _)) = page {
        changed = changed.text(4, &distinguishing_bytes(page, profile), page);
    }
    changed.has_cursor = has_cursor(true);
    changed.is_dim = profile.has(Op::Brightness).then_some(true);
    [usual, changed].map(|picture| picture.go(0).number_at(0)).into()
}

fn text_across_a_change_of_table(profile: &Profile) -> Vec<Picture> {
    let blank = Picture::on_blank(profile);
    let pages = profile.code_pages.first().zip(second_code_page(profile));
    let page = pages.map(|(&(first, _), (_, other))| {
        blank
            .clone()
            .text(0, &distinguishing_bytes(first, profile), first)
            .send(Op::CodePage.with([other]))
    });
    let select = |wanted| {
        let set = profile.nationals.iter().find(|set| set.0 == wanted && profile.has(Op::National));
        set.map(|&(_, number)| Op::National.with([number]))
    };
    let national = select(National::Usa)
        .zip(select(National::Germany))
        .map(|(usa, germany)| blank.send(usa).text(0, b"[]", CodePage::Ascii).send(germany));
    page.into_iter().chain(national).map(Picture::number_in_corner).collect()
}

fn second_code_page(profile: &Profile) -> Option<(CodePage, u8)> {
    profile.code_pages.iter().skip(1).copied().find(|page| page.0.is_certain())
}

/// A picture with a few characters from each code page in `pages`, side by side.
pub fn of_code_pages(pages: &[(CodePage, u8)], profile: &Profile) -> Picture {
    let (cols, per_row) = (profile.size.cols, profile.size.cols / SAMPLE_WIDTH);
    let samples = pages.iter().enumerate().fold(Picture::on_blank(profile), |picture, sample| {
        let (index, &(page, number)) = sample;
        let cell = index / per_row * cols + index % per_row * SAMPLE_WIDTH;
        picture.send(Op::CodePage.with([number])).text(
            cell,
            &distinguishing_bytes(page, profile),
            page,
        )
    });
    samples.number_in_corner()
}

/// Up to three bytes whose characters best distinguish `page` from the display's other code pages.
/// The result is empty for a code page whose characters are unknown.
pub fn distinguishing_bytes(page: CodePage, profile: &Profile) -> Vec<u8> {
    let mut alike: Vec<CodePage> = profile.code_pages.iter().map(|page| page.0).collect();
    // Cyrillic and Greek letters that look like Latin ones would tell the owner nothing.
    let is_distinct = |ch: char| {
        ch == '€' || ch.is_alphabetic() && !"АВЕКМНОРСТХаеорсухΑΒΕΖΗΙΚΜΝΟΡΤΥΧο".contains(ch)
    };
    let mut bytes: Vec<u8> =
        (0x80..=0xFF).filter(|&byte| page.decode(byte).is_some_and(is_distinct)).collect();
    let next = |_| {
        let shares = |other: &CodePage, byte| other.decode(byte) == page.decode(byte);
        let sharers =
            |&index: &usize| alike.iter().filter(|other| shares(other, bytes[index])).count();
        let byte = (0..bytes.len()).min_by_key(sharers).map(|index| bytes.remove(index))?;
        alike.retain(|other| shares(other, byte));
        Some(byte)
    };
    (1..SAMPLE_WIDTH).filter_map(next).collect()
}
