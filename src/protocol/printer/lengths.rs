//! The length of each ESC/POS printer command: Epson's, and those of other makers that
//! python-escpos, escpos-php, node-escpos and the CUPS filters send.

pub const ESC: u8 = 0x1B;
pub const GS: u8 = 0x1D;
pub const FS: u8 = 0x1C;
const DLE: u8 = 0x10;

/// What the first bytes of a command say about the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// More of the header is needed.
    More,
    Done,
    /// The first byte was a command by itself, and the last starts the next.
    Restart,
    Unknown,
    /// So many bytes follow in which every bit matters.
    Data(u64),
    /// So many bytes of dots follow.
    Dots(u64),
    /// At most so many bytes follow; a NUL ends them.
    UntilNul(u64),
    /// So many blocks follow, each with a header of its own: see [`block`].
    Blocks(u16),
}

pub fn shape(header: &[u8]) -> Shape {
    let fixed = |length: usize| if header.len() < length { Shape::More } else { Shape::Done };
    match *header {
        [ESC | GS | FS | DLE] => Shape::More,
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
        // python-escpos selects the slip with a bare FS.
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

/// One block of a command that has several: `header` is the command's, then the block's own.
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

/// Six of the graphics functions hold dots after ten bytes of parameters. The four that store a
/// logo have a plane for each colour, which begins with that colour's number.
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

/// The bytes in one colour of a stored logo, which functions 67 and 83 send in rows, and the
/// others in columns.
fn plane(function: u8, width: u64, height: u64) -> u64 {
    match function {
        67 | 83 => width.div_ceil(8) * height,
        _ => width * height.div_ceil(8),
    }
}

pub fn word(low: u8, high: u8) -> u64 {
    u16::from_le_bytes([low, high]).into()
}

const BEL: u8 = 0x07;
const FF: u8 = 0x0C;
const SYN: u8 = 0x16;
const EM: u8 = 0x19;
const SUB: u8 = 0x1A;
const RS: u8 = 0x1E;

/// The commands that begin as none of ESC/POS does, so that they can be told in any job.
pub fn star_shape(header: &[u8]) -> Option<Shape> {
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
pub fn star_raster_shape(header: &[u8]) -> Shape {
    match *header {
        [b'b' | b'k', low, high] => Shape::Dots(word(low, high)),
        [b'b' | b'k', ..] | [ESC] | [ESC, b'*' | FF] => Shape::More,
        [ESC, FF, _] | [0..=0x1F] => Shape::Done,
        _ => star_shape(header).unwrap_or(Shape::Unknown),
    }
}
