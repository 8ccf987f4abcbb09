//! A simulated LED8: what it makes of its bytes, and how its seven-segment digits and lamps look.

use crate::protocol::emulation::{Command, Op, Profile};
use crate::protocol::screen::Frame;
use crate::protocol::screen::amount::{self, DIGITS, Lamp};

/// Eight digits, each with a point.
const MAX_NUMBER: usize = 2 * DIGITS.cols;

/// Colours of the 256 that terminals have.
const CASE: u8 = 232;
const UNLIT: u8 = 234;
const LIT: u8 = 196;

/// The segments `a` to `g` and the point, each as left, top, width and height in dots.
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
const PITCH: usize = 8;
const MARGIN: usize = 2;
const HEIGHT: usize = 12;

pub struct Led {
    /// The number that turns all lamps off. The lamps' own follow it.
    first_lamp: u8,
    /// The start of a command whose end has not come.
    pending: Vec<u8>,
    number: String,
    lamp: Lamp,
}

impl Led {
    pub fn new(profile: &Profile) -> Self {
        let first_lamp = profile.encode(&Op::Lamp.with([0])).and_then(|mut bytes| bytes.pop());
        Self {
            first_lamp: first_lamp.unwrap_or(b'0'),
            pending: Vec::new(),
            number: String::new(),
            lamp: Lamp::None,
        }
    }

    /// Returns how many times the bytes made no command.
    pub fn receive(&mut self, bytes: &[u8]) -> u64 {
        bytes.iter().map(|&byte| u64::from(self.step(byte).is_none())).sum()
    }

    fn step(&mut self, byte: u8) -> Option<()> {
        let mut command = std::mem::take(&mut self.pending);
        command.push(byte);
        let is_number = |text: &[u8]| {
            text.len() <= MAX_NUMBER && text.iter().all(|byte| b"0123456789-.".contains(byte))
        };
        match command[..] {
            [0x0C] => self.number.clear(),
            [0x1B, b'@'] => (self.number, self.lamp) = (String::new(), Lamp::None),
            [0x1B, b's', number] => {
                self.lamp = *Lamp::ALL.get(usize::from(number.checked_sub(self.first_lamp)?))?;
            }
            [0x1B, b'Q', b'A', ref text @ .., b'\r'] => {
                self.number = String::from_utf8_lossy(text).into();
            }
            [0x1B, b'Q', b'A', ref text @ ..] if is_number(text) => self.pending = command,
            [0x1B] | [0x1B, b'Q' | b's'] => self.pending = command,
            _ => return None,
        }
        Some(())
    }

    pub fn frame(&self) -> Frame {
        amount::digit_frame(&self.number, self.lamp)
    }
}

/// The colour of every dot of the digits, by rows.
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

pub fn lamp_in_words(frame: &Frame) -> String {
    format!("lamp: {}\n", Lamp::of_annunciators(frame.annunciators))
}
