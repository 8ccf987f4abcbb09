//! Works out the length of a printer command from its first bytes.
//!
//! ESC/POS has no framing, so the end of a command can be found only by knowing the command. This
//! module covers Epson's commands, those of other makers that python-escpos, escpos-php,
//! node-escpos and the CUPS filters send, and Star's raster mode.

use crate::protocol::emulation::ascii::{DLE, ESC, FS, GS, US};

const BEL: u8 = 0x07;
const BS: u8 = 0x08;
const FF: u8 = 0x0C;
const DC2: u8 = 0x12;
const DC3: u8 = 0x13;
const SYN: u8 = 0x16;
const EM: u8 = 0x19;
const SUB: u8 = 0x1A;
const RS: u8 = 0x1E;

/// What the first bytes of a command say about the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// More of the header is needed.
    More,
    /// The command is complete.
    Done,
    /// The first byte was a command by itself, and the last starts the next.
    Restart,
    Unknown,
    /// This many bytes follow, none of which may be changed.
    Data(u64),
    /// This many bytes of pixel data follow.
    Dots(u64),
    /// At most this many bytes follow; a NUL ends them.
    UntilNul(u64),
    /// This many blocks follow, each with a header of its own: see [`block`].
    Blocks(u16),
}

/// What follows `header`, which is the bytes of an ESC/POS command read so far.
pub fn shape(header: &[u8]) -> Shape {
    let fixed = |length: usize| if header.len() < length { Shape::More } else { Shape::Done };
    match *header {
        [ESC | GS | FS | DLE] => Shape::More,
        // Bixolon, Seiko and many small makers begin commands of their own with these.
        [BS | DC2 | DC3 | US] => Shape::Unknown,
        [_] => Shape::Done,

        [ESC, b'*', 0 | 1, low, high] => Shape::Dots(word(low, high)),
        [ESC, b'*', 32 | 33, low, high] => Shape::Dots(3 * word(low, high)),
        [ESC, b'*'] | [ESC, b'*', 0 | 1 | 32 | 33, ..] => Shape::More,
        [ESC, b'&', _, first, last] if first <= last => Shape::Blocks(u16::from(last - first) + 1),
        [ESC, b'&', ..] if header.len() < 5 => Shape::More,
        [ESC, b'D'] => Shape::UntilNul(33),
        [ESC, b'c'] | [ESC, b'c', b'0' | b'1' | b'3'..=b'5', ..] => fixed(4),
        [ESC, b'$' | b'\\' | b'B' | b'f', ..] => fixed(4),
        [ESC, b'p', ..] => fixed(5),
        [ESC, b'W', ..] => fixed(10),
        [ESC, b'Z', _, _, _, low, high] => Shape::Data(word(low, high)),
        [ESC, b'Z', ..] => Shape::More,
        [ESC, code, ..] if b"245@i\x0c<LSmqv".contains(&code) => fixed(2),
        [ESC, code, ..] if b" !%-3=EGJMRVadert{?KTUu+ACFOQl".contains(&code) => fixed(3),

        [GS, b'v', b'0', _, x0, x1, y0, y1] => Shape::Dots(word(x0, x1) * word(y0, y1)),
        [GS, b'v'] | [GS, b'v', b'0', ..] => Shape::More,
        [GS, b'*', x, y] => Shape::Dots(8 * u64::from(x) * u64::from(y)),
        [GS, b'*', ..] => Shape::More,
        [GS, b'(', b'L', low, high, ref payload @ ..] => graphics(word(low, high), payload),
        [GS, b'8', b'L', a, b, c, d, ref payload @ ..] => {
            graphics(word(a, b) | word(c, d) << 16, payload)
        }
        [GS, b'8'] | [GS, b'8', b'L', ..] => Shape::More,
        [GS | FS | ESC, b'(', _, low, high] => Shape::Data(word(low, high)),
        [GS | FS | ESC, b'(', ..] => Shape::More,
        [GS, b'k', 0..=6] => Shape::UntilNul(256),
        [GS, b'k', 0x41..=0x4F, length] => Shape::Data(length.into()),
        [GS, b'k'] | [GS, b'k', 0x41..=0x4F] => Shape::More,
        [GS, b'V'] | [GS, b'V', 0 | 1 | b'0' | b'1'] => fixed(3),
        [GS, b'V', b'A' | b'B' | b'a' | b'b' | b'g' | b'h', ..] => fixed(4),
        [GS, b'g'] | [GS, b'g', b'0' | b'2', ..] => fixed(6),
        [GS, b'^', ..] => fixed(5),
        [GS, b':'] => Shape::Done,
        [GS, code, ..] if b"!/BHhwITabfrZ|".contains(&code) => fixed(3),
        [GS, code, ..] if b"LPW\\$".contains(&code) => fixed(4),

        [FS, b'q', count] => Shape::Blocks(count.into()),
        [FS, b'2', _, _] => Shape::Dots(72),
        [FS, b'g', b'1', _, _, _, _, _, low, high] => Shape::Data(word(low, high)),
        [FS, b'q' | b'2', ..] | [FS, b'g'] | [FS, b'g', b'1', ..] => Shape::More,
        [FS, b'g', b'2', ..] => fixed(10),
        [FS, b'&' | b'.'] => Shape::Done,
        [FS, b'C' | b'!' | b'-' | b'W', ..] => fixed(3),
        [FS, b'p' | b'?' | b'S', ..] => fixed(4),
        // python-escpos sends FS alone to select slip paper, so a control byte after FS starts the
        // next command.
        [FS, 0..=0x1F] => Shape::Restart,

        [DLE, 4, 7 | 8, ..] | [DLE, 0x14, 7, ..] => fixed(4),
        [DLE, 4 | 5, ..] => fixed(3),
        [DLE, 0x14] | [DLE, 0x14, 1 | 2, ..] => fixed(5),
        [DLE, 0x14, 3, ..] => fixed(8),
        [DLE, 0x14, 8, ..] => fixed(10),
        [DLE, _] => Shape::Restart,
        _ => Shape::Unknown,
    }
}

/// Like [`shape`], for one block of a command that has several. `header` is the command's header
/// followed by the bytes of the block read so far.
pub fn block(header: &[u8]) -> Shape {
    match *header {
        [ESC, b'&', height, _, _, width] => Shape::Dots(u64::from(height) * u64::from(width)),
        [FS, b'q', _, x0, x1, y0, y1] => Shape::Dots(8 * word(x0, x1) * word(y0, y1)),
        [GS, .., function, _, _, _, _, x0, x1, y0, y1, _colour] => {
            Shape::Dots(plane(function, word(x0, x1), word(y0, y1)))
        }
        _ => Shape::More,
    }
}

/// The shape of a `GS ( L` or `GS 8 L` command with `length` bytes of payload, of which `payload`
/// has been read.
///
/// Six functions have pixel data after ten bytes of parameters. Four of them (67, 68, 83 and 84)
/// store a logo, with one plane per colour. Each plane begins with its colour's number.
fn graphics(length: u64, payload: &[u8]) -> Shape {
    let left = length - payload.len() as u64;
    match *payload {
        _ if length <= 10 => Shape::Data(left),
        [] | [_] => Shape::More,
        [_, 67 | 68 | 83 | 84 | 112 | 113, ..] if payload.len() < 10 => Shape::More,
        [_, 112 | 113, ..] => Shape::Dots(left),
        [_, function, _, _, _, colours, x0, x1, y0, y1]
            if left == u64::from(colours) * (1 + plane(function, word(x0, x1), word(y0, y1))) =>
        {
            Shape::Blocks(colours.into())
        }
        _ => Shape::Data(left),
    }
}

/// The size in bytes of one colour plane of a stored logo. Functions 67 and 83 send it in rows, and
/// the others in columns.
fn plane(function: u8, width: u64, height: u64) -> u64 {
    match function {
        67 | 83 => width.div_ceil(8) * height,
        _ => width * height.div_ceil(8),
    }
}

pub fn word(low: u8, high: u8) -> u64 {
    u16::from_le_bytes([low, high]).into()
}

/// Like [`shape`], for Star's commands; `None` if `header` is not one. Only commands whose first
/// bytes match no ESC/POS command are listed, so they can be recognised in any job.
pub fn star_shape(header: &[u8]) -> Option<Shape> {
    let fixed = |length: usize| if header.len() < length { Shape::More } else { Shape::Done };
    Some(match *header {
        [ESC, b'*', b'r'] | [ESC, b'*', b'r', b'A' | b'B' | b'C' | b'R'] => fixed(4),
        // The other raster commands take a decimal number that ends with a NUL.
        [ESC, b'*', b'r', code] if b"DEFKNPQTYm".contains(&code) => Shape::UntilNul(256),
        [ESC, BEL | SYN | RS, ..] | [ESC, GS] | [ESC, GS, b't', ..] => fixed(4),
        [ESC, GS, 0x03 | BEL, ..] => fixed(6),
        [ESC, GS, EM | SUB, ..] => fixed(7),
        [ESC, GS, b's'] | [ESC, GS, b's', b'O', ..] => fixed(13),
        _ => return None,
    })
}

/// Like [`shape`], for a printer in Star's raster mode, which accepts rows of pixels instead of
/// text and ESC/POS.
pub fn star_raster_shape(header: &[u8]) -> Shape {
    match *header {
        [b'b' | b'k', low, high] => Shape::Dots(word(low, high)),
        [b'b' | b'k', ..] | [ESC] | [ESC, b'*' | FF] => Shape::More,
        [ESC, FF, _] | [0..=0x1F] => Shape::Done,
        _ => star_shape(header).unwrap_or(Shape::Unknown),
    }
}
