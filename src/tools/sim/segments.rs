//! Draws the seven-segment digits and the indicator lamps of a simulated numeric LED display.
//!
//! The functions return dots or text, which [`super::draw`] prints.

use crate::protocol::screen::Frame;
use crate::protocol::screen::amount::Lamp;

/// Indexes into the terminal's 256-colour palette.
const CASE: u8 = 232;
const UNLIT: u8 = 234;
const LIT: u8 = 196;

/// The segments `a` to `g` and the decimal point, each as left, top, width and height in dots.
const SEGMENTS: [[usize; 4]; 8] = [
    [1, 0, 3, 1],
    [4, 1, 1, 3],
    [4, 5, 1, 3],
    [1, 8, 3, 1],
    [0, 5, 1, 3],
    [0, 1, 1, 3],
    [1, 4, 3, 1],
    [6, 8, 1, 1],
];
/// The segments of each digit, with `a` in bit 0.
const SHAPES: [u8; 10] = [0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F];
const MINUS: u8 = 0x40;
const POINT: u8 = 0x80;
/// The width in dots of a digit plus the gap after it.
const PITCH: usize = 8;
const MARGIN: usize = 2;
const HEIGHT: usize = 12;

/// The colour of every dot of the digits, indexed by row and then by column.
pub fn dots(frame: &Frame) -> Vec<Vec<u8>> {
    let mut dots = vec![vec![CASE; frame.cells.len() * PITCH + 2 * MARGIN - 1]; HEIGHT];
    for (place, cell) in frame.cells.iter().enumerate() {
        let minus = if cell.ch == '-' { MINUS } else { 0 };
        let shape = cell.ch.to_digit(10).map_or(minus, |digit| SHAPES[digit as usize])
            | cell.punctuation.map_or(0, |_| POINT);
        for (segment, [left, top, width, height]) in SEGMENTS.into_iter().enumerate() {
            let left = MARGIN + place * PITCH + left;
            for row in &mut dots[MARGIN + top..][..height] {
                row[left..][..width].fill(if shape >> segment & 1 == 1 { LIT } else { UNLIT });
            }
        }
    }
    dots
}

/// The four lamps with their names, as a line to go under [`dots`].
pub fn lamps(frame: &Frame) -> String {
    let lamp = |lamp: &Lamp| {
        let (colour, bulb) =
            if lamp.annunciators() == frame.annunciators { (LIT, '●') } else { (240, '○') };
        format!("\x1b[38;5;{colour};48;5;{CASE}m    {bulb} {:10}", lamp.name())
    };
    Lamp::ALL[1..].iter().map(lamp).collect::<String>() + "   \x1b[0m\n"
}

/// A line that names the lit lamp, for output that is not a terminal.
pub fn lamp_in_words(frame: &Frame) -> String {
    format!("lamp: {}\n", Lamp::of_annunciators(frame.annunciators))
}
