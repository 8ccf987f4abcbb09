//! The length of each command that Star's CUPS filter sends: set-up, then raster mode.

use super::lengths::{ESC, GS, Shape, word};

const BEL: u8 = 0x07;
const FF: u8 = 0x0C;
const SYN: u8 = 0x16;
const EM: u8 = 0x19;
const SUB: u8 = 0x1A;
const RS: u8 = 0x1E;

/// The commands that begin as none of ESC/POS does, so that they can be told in any job.
pub fn shape(header: &[u8]) -> Option<Shape> {
    let fixed = |length: usize| if header.len() < length { Shape::More } else { Shape::Done };
    Some(match *header {
        [ESC, b'*', b'r'] | [ESC, b'*', b'r', b'A' | b'B' | b'C' | b'R'] => fixed(4),
        // The others take a number in decimal digits.
        [ESC, b'*', b'r', code] if b"DEFKNPQTYm".contains(&code) => Shape::UntilNul(256),
        [ESC, BEL | SYN | RS, ..] | [ESC, GS] | [ESC, GS, b't', ..] => fixed(4),
        [ESC, GS, 0x03 | BEL, ..] => fixed(6),
        [ESC, GS, EM | SUB, ..] => fixed(7),
        [ESC, GS, b's'] | [ESC, GS, b's', b'O', ..] => fixed(13),
        _ => return None,
    })
}

/// The same in raster mode, which has rows of dots in place of text and of ESC/POS.
pub fn raster_shape(header: &[u8]) -> Shape {
    match *header {
        [b'b' | b'k', low, high] => Shape::Dots(word(low, high)),
        [b'b' | b'k', ..] | [ESC] | [ESC, b'*' | FF] => Shape::More,
        [ESC, FF, _] | [0..=0x1F] => Shape::Done,
        _ => shape(header).unwrap_or(Shape::Unknown),
    }
}
