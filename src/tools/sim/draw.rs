//! Draws the simulated display on standard output.
//!
//! On a terminal, each character is drawn as 5x7 dots and each picture overwrites the previous one.
//! On a pipe or a file, each new screen is appended as plain text.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::Receiver;

use super::segments;
use crate::protocol::charset::Font;
use crate::protocol::screen::{Cell, Dots, Frame};

/// The width and height in dots of a cell plus the gap after it. The gap below a cell holds the
/// cursor and the annunciators (the small triangles under the bottom row).
const PITCH: (usize, usize) = (Dots::WIDTH + 1, Dots::HEIGHT + 3);
const MARGIN: usize = 2;

/// Indexes into the terminal's 256-colour palette. `LIT` has one for each brightness level.
const BACKGROUND: u8 = 232;
const UNLIT: u8 = 234;
const LIT: [u8; 4] = [30, 37, 44, 87];

/// Draws frames, and remembers the last one so that it redraws only after a change.
pub struct Viewer {
    /// Delivers text to show under the display. Only the newest caption is shown.
    captions: Receiver<String>,
    caption: String,
    /// The frame and the warnings that were drawn last.
    shown: Option<(Frame, String)>,
    /// The number of terminal lines that the last picture took.
    height: usize,
}

impl Viewer {
    pub fn new(captions: Receiver<String>) -> Self {
        Self { captions, caption: String::new(), shown: None, height: 0 }
    }

    /// Draws `frame` with `warnings` and the caption below it, unless nothing has changed. `is_led`
    /// selects seven-segment digits in place of the dot matrix.
    pub fn show(&mut self, frame: &Frame, is_led: bool, warnings: String) -> io::Result<()> {
        let news = self.captions.try_iter().last();
        let before = self.shown.replace((frame.clone(), warnings.clone()));
        if before == self.shown && news.is_none() {
            return Ok(());
        }
        let mut out = io::stdout().lock();
        if !out.is_terminal() {
            let caption = news.unwrap_or_default();
            let lamp = if is_led { segments::lamp_in_words(frame) } else { String::new() };
            let text = format!("{}{lamp}{warnings}{caption}\n", in_plain_text(frame));
            return out.write_all(text.as_bytes());
        }
        self.caption = news.unwrap_or(std::mem::take(&mut self.caption));
        let dots = dots(frame);
        let columns = terminal_columns();
        let mut picture = if is_led {
            in_half_blocks(&segments::dots(frame)) + &segments::lamps(frame)
        } else if dots[0].len() <= columns {
            in_half_blocks(&dots)
        } else {
            in_braille(&dots, frame)
        };
        // The dots of a wide character are only a box, so such a screen is also given as text.
        if frame.cells.iter().any(Cell::is_continuation) {
            picture += &in_plain_text(frame);
        }
        picture += &format!("\n{warnings}{}", self.caption);
        // Move the cursor up to overwrite the last picture. Auto-wrap is turned off while drawing,
        // because a wrapped line would make `height` wrong.
        let up = if self.height > 0 { format!("\x1b[{}F", self.height) } else { String::new() };
        self.height = picture.matches('\n').count();
        write!(out, "{up}\x1b[?7l{}\x1b[J\x1b[?7h", picture.replace('\n', "\x1b[K\n"))?;
        out.flush()
    }
}

/// Formats the rows between `|` bars, followed by any reduced brightness and custom glyphs.
fn in_plain_text(frame: &Frame) -> String {
    let mut text: String = frame.text().lines().map(|row| format!("|{row}|\n")).collect();
    if frame.brightness < Frame::FULL_BRIGHTNESS {
        text += &format!("brightness: {}\n", frame.brightness);
    }
    let glyphs: Font = frame.cells.iter().filter_map(|cell| Some((cell.ch, cell.dots?))).collect();
    text.extend(glyphs.to_string().lines().map(|glyph| format!("glyph: {glyph}\n")));
    text
}

fn terminal_columns() -> usize {
    terminal_size::terminal_size_of(io::stdout()).map_or(0, |(width, _)| width.0.into())
}

/// The colour of every dot of the display, indexed by row and then by column.
fn dots(frame: &Frame) -> Vec<Vec<u8>> {
    let size = frame.size;
    let lit = lit_colour(frame);
    let mut dots =
        vec![vec![BACKGROUND; size.cols * PITCH.0 + 2 * MARGIN - 1]; size.rows * PITCH.1 + MARGIN];
    for (index, cell) in frame.cells.iter().enumerate() {
        let (col, row) = (index % size.cols, index / size.cols);
        let (left, top) = (MARGIN + col * PITCH.0, MARGIN + row * PITCH.1);
        let glyph = glyph(&frame.cells, index);
        for (x, y) in (0..Dots::WIDTH).flat_map(|x| (0..Dots::HEIGHT).map(move |y| (x, y))) {
            dots[top + y][left + x] = if glyph.is_lit(x, y) != cell.reverse { lit } else { UNLIT };
        }
        let mut light = |x: usize, y: usize| dots[top + y][left + x] = lit;
        if let Some(mark) = cell.punctuation {
            light(Dots::WIDTH, Dots::HEIGHT);
            if mark != b'.' {
                light(Dots::WIDTH, Dots::HEIGHT + 1);
            }
        }
        if frame.cursor == Some(index) {
            (0..Dots::WIDTH).for_each(|x| light(x, Dots::HEIGHT));
        }
        if row + 1 == size.rows && frame.annunciators >> col & 1 == 1 {
            for (x, y) in [(1, 1), (2, 1), (3, 1), (2, 2)] {
                light(x, Dots::HEIGHT + y);
            }
        }
    }
    dots
}

fn lit_colour(frame: &Frame) -> u8 {
    LIT[usize::from(frame.brightness).clamp(1, LIT.len()) - 1]
}

fn glyph(cells: &[Cell], index: usize) -> Dots {
    const BOX: Dots = Dots([0x7F, 0x41, 0x41, 0x41, 0x7F]);
    const LEFT_HALF: Dots = Dots([0x7F, 0x41, 0x41, 0x41, 0x41]);
    const RIGHT_HALF: Dots = Dots([0x41, 0x41, 0x41, 0x41, 0x7F]);
    let cell = cells[index];
    if cell.is_continuation() {
        return RIGHT_HALF;
    }
    if Cell::is_split_at(cells, index + 1) {
        return LEFT_HALF;
    }
    cell.dots.or_else(|| Font::built_in(cell.ch)).unwrap_or(BOX)
}

/// Renders two dots, one above the other, in each terminal character.
fn in_half_blocks(dots: &[Vec<u8>]) -> String {
    let mut picture = String::new();
    for [upper, lower] in dots.as_chunks().0 {
        let mut colours = None;
        for pair in upper.iter().zip(lower) {
            if colours != Some(pair) {
                colours = Some(pair);
                write!(picture, "\x1b[38;5;{};48;5;{}m", pair.0, pair.1).ok();
            }
            picture.push('▀');
        }
        picture += "\x1b[0m\n";
    }
    picture
}

/// Renders 2x4 dots in each Braille character, for a terminal too narrow for half blocks.
fn in_braille(dots: &[Vec<u8>], frame: &Frame) -> String {
    const PLACES: [(usize, usize); 8] =
        [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)];
    let lit = lit_colour(frame);
    let mut picture = String::new();
    for rows in dots.chunks(4) {
        write!(picture, "\x1b[38;5;{lit};48;5;{BACKGROUND}m").ok();
        for left in (0..rows[0].len()).step_by(2) {
            let is_lit = |(x, y): (usize, usize)| {
                rows.get(y).and_then(|row| row.get(left + x)) == Some(&lit)
            };
            let bits = PLACES
                .into_iter()
                .rev()
                .fold(0, |bits, place| bits << 1 | u32::from(is_lit(place)));
            picture.extend(char::from_u32(0x2800 + bits));
        }
        picture += "\x1b[0m\n";
    }
    picture
}
