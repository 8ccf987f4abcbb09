//! The pictures for each assumption.

use std::time::Duration;

use super::picture::{Picture, Step};
use crate::protocol::charset::{CodePage, National};
use crate::protocol::emulation::{Assumption, Command, Device, Motion, Op, Profile, ScrollMode};
use crate::protocol::screen::Frame;

/// The pictures count cells from the start of a row, and need this many.
pub const MIN_COLUMNS: usize = 12;
/// A code page's telltale characters, and a blank after them.
pub const SAMPLE_WIDTH: usize = 4;

/// The assumption holds if the glass shows each of these rightly. There are none where no glass
/// can show it, and for the two that [`super::inquiry`] has its own way to settle.
pub fn of(assumption: Assumption, profile: &Profile) -> Vec<Picture> {
    use {Assumption::*, Motion::*};
    let (cols, cells) = (profile.size.cols, profile.size.cells());
    let (blank, letters) = (Picture::on_blank(profile), Picture::on_letters(profile));
    let bottom = cells - cols;
    let moves = |motion, count| vec![Command::Move(motion); count];
    // Each of the moves that it has, from one cell to another.
    let trips = |trips: &[(Motion, usize, usize)]| {
        let own = trips.iter().filter(|trip| profile.has(Op::Move(trip.0)));
        own.fold(blank.clone(), |picture, &(motion, from, to)| {
            picture.go(from).send(Command::Move(motion)).number_at(to)
        })
    };
    match assumption {
        Commands | CodePageTable | NationalIsVolatile | GlyphsAreVolatile => Vec::new(),
        InitIsQuick => {
            let pause = Step::Wait(Duration::from_millis(100));
            vec![blank.send(Command::Init).then(pause).go(5).number_at(5)]
        }
        ClearHomes => {
            vec![letters.go(bottom + 5).send(Command::Clear).blanks(0..cells).number_at(0)]
        }
        ClearKeepsSettings => settings_across_a_clear(profile),
        ClearLineIsWhole => {
            let cleared = letters.go(bottom + 5).send(Command::ClearLine).blanks(bottom..cells);
            vec![cleared.go(0).number_at(0)]
        }
        ClearLineReturns => vec![blank.go(bottom + 5).send(Command::ClearLine).number_at(bottom)],
        RangeMovesCursor => {
            let range = Command::ClearRange { first: 3, last: 8 };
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
        RightOnlyMoves => vec![letters.go(2).send_all(moves(Right, 4)).number_at(6)],
        RowsKeepColumn => vec![trips(&[(Down, 4, cols + 4), (Up, cols + 8, 8)])],
        RowsWrap => vec![trips(&[(Down, cols, 0)]), trips(&[(Up, 0, cols)])],
        ReturnKeepsRow => vec![trips(&[(RowStart, 5, 0)])],
        JumpsLand => {
            let ends = [(RowEnd, cols - 1), (Last, cells - 1)];
            let own = ends.into_iter().filter(|end| profile.has(Op::Move(end.0)));
            vec![own.fold(trips(&[(Home, bottom + 5, 0)]), |picture, (motion, to)| {
                picture.go(5).send(Command::Move(motion)).written_at(to, b"-", CodePage::Ascii)
            })]
        }
        SettingsKeepCursor => {
            let settings = [
                Command::Mode(ScrollMode::Overwrite),
                Command::Cursor(false),
                Command::Brightness(Frame::FULL_BRIGHTNESS),
                Command::Reverse(false),
            ];
            vec![blank.go(5).send_all(settings).number_at(5)]
        }
        CodePageKeepsCursor => {
            let numbers = profile.code_pages.iter().take(2).rev().map(|page| page.1);
            vec![blank.go(5).send_all(numbers.map(Command::CodePage)).number_at(5)]
        }
        CodePagesMix => text_across_a_change_of_table(profile),
        // Blanks wipe the first number if the display takes them, and leave no mark on paper.
        SelectNumbers => {
            let away = blank.go(0).number_at(0).go(0).send(Command::Select(Device::Printer));
            let back = away.then(Step::Text(b"  ".into())).send(Command::Select(Device::Display));
            vec![back.number_in_corner()]
        }
        // As most jobs do, this one initialises the printer.
        JobLeavesDisplay => {
            let away = letters.go(5).send(Command::Select(Device::Printer));
            let job = away.then(Step::Text(b"\x1b@".into()));
            vec![job.send(Command::Select(Device::Display)).number_at(5)]
        }
    }
}

/// A reset shows only in a setting that it changes, so the cursor is tried both ways.
fn settings_across_a_clear(profile: &Profile) -> Vec<Picture> {
    let (blank, last) = (Picture::on_blank(profile), profile.size.cells() - 1);
    let has_cursor = |on| profile.has(Op::Cursor).then_some(on);
    // In any mode but overwriting, the last cell would scroll.
    let mut usual = blank.clone().send(Command::Clear).text(last, b"-", CodePage::Ascii);
    usual.has_cursor = has_cursor(false);

    let page = second_code_page(profile);
    let changes = [Command::Cursor(true), Command::Brightness(1)].into_iter();
    let changes = changes.chain(page.map(|(_, number)| Command::CodePage(number)));
    let mut changed = blank.send_all(changes).send(Command::Clear);
    if let Some((page, _)) = page {
        changed = changed.text(4, &telltale(page, profile), page);
    }
    changed.has_cursor = has_cursor(true);
    changed.is_dim = profile.has(Op::Brightness).then_some(true);
    [usual, changed].map(|picture| picture.go(0).number_at(0)).into()
}

fn text_across_a_change_of_table(profile: &Profile) -> Vec<Picture> {
    let blank = Picture::on_blank(profile);
    let pages = profile.code_pages.first().zip(second_code_page(profile));
    let page = pages.map(|(&(first, _), (_, other))| {
        blank.clone().text(0, &telltale(first, profile), first).send(Command::CodePage(other))
    });
    let select = |wanted| {
        let set = profile.nationals.iter().find(|set| set.0 == wanted && profile.has(Op::National));
        set.map(|&(_, number)| Command::National(number))
    };
    let national = select(National::Usa)
        .zip(select(National::Germany))
        .map(|(usa, germany)| blank.send(usa).text(0, b"[]", CodePage::Ascii).send(germany));
    page.into_iter().chain(national).map(Picture::number_in_corner).collect()
}

fn second_code_page(profile: &Profile) -> Option<(CodePage, u8)> {
    profile.code_pages.iter().skip(1).copied().find(|page| page.0.is_certain())
}

/// A few characters of each of `pages`, side by side.
pub fn of_code_pages(pages: &[(CodePage, u8)], profile: &Profile) -> Picture {
    let (cols, per_row) = (profile.size.cols, profile.size.cols / SAMPLE_WIDTH);
    let samples = pages.iter().enumerate().fold(Picture::on_blank(profile), |picture, sample| {
        let (index, &(page, number)) = sample;
        let cell = index / per_row * cols + index % per_row * SAMPLE_WIDTH;
        picture.send(Command::CodePage(number)).text(cell, &telltale(page, profile), page)
    });
    samples.number_in_corner()
}

/// The bytes whose letters best tell `page` from the display's others. There are none for a page
/// of which no character is known.
pub fn telltale(page: CodePage, profile: &Profile) -> Vec<u8> {
    let mut alike: Vec<CodePage> = profile.code_pages.iter().map(|page| page.0).collect();
    // Letters that look like Latin ones would tell the owner nothing.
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
