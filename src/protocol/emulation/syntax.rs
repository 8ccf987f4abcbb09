//! The byte form of a command: a fixed prefix, arguments and a fixed suffix.
//!
//! One [`Syntax`] serves both to encode a command and to parse it. Parsing checks the arguments and
//! limits the length, so bad input never makes a caller wait for unbounded data.

use super::ascii::{CLR, CR, EOT, ESC, ETB, US};
use super::{GlyphFormat, Op};
use crate::protocol::screen::{Dots, Size};
use crate::protocol::terminal;

/// The most bytes in a text argument or a length-prefixed block. A command with more is treated as
/// damaged.
const MAX_BLOCK: usize = 1024;

/// The bit of a row's left dot in [`Args::GlyphRows`].
const LEFT_DOT: usize = 3;

/// An inclusive range of argument bytes, for [`Args::Bytes`].
pub const ANY: (u8, u8) = (0x00, 0xFF);
pub const PRINTABLE: (u8, u8) = (0x20, 0xFF);

/// One way in which a command set encodes an operation.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    pub op: Op,
    pub prefix: &'static [u8],
    pub args: Args,
    pub suffix: &'static [u8],
    /// If set, a model has this command only when its catalog entry names it.
    pub is_optional: bool,
}

/// How the arguments between a command's prefix and its suffix are encoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Args {
    /// One byte in each of these ranges.
    Bytes(&'static [(u8, u8)]),
    /// No byte: the prefix stands for this value.
    Implied(u8),
    /// One of these bytes, standing for its index.
    OneOf(&'static [u8]),
    /// A number in a range, plus `base`.
    Number { base: u8, min: u8, max: u8 },
    /// A column byte and a row byte, both counted from 1.
    ColumnRow,
    /// `row;column`, in decimal digits. A colon is read as a last digit that is worth ten, because
    /// lcd4linux spells the columns 10 and 20 as `0:` and `1:`.
    Decimal,
    /// The parameters and the final letter of a terminal's control sequence.
    Terminal,
    /// `count` cell numbers, each plus `base`.
    Cells { base: u8, count: usize },
    /// `hh:mm` in digits.
    Time,
    /// Text up to the next control byte. NUL bytes in it are dropped.
    Text,
    /// The first code, the last code, and for each code its columns of dots: five, or as many as
    /// the width before them says.
    Glyphs(GlyphFormat),
    /// One of these codes, seven rows of dots from the top, and a zero. The left dot is bit 3.
    GlyphRows(&'static [u8]),
    /// The window's number, and 0 to cancel it or 1 to set it. After a 1 come left, top, right and
    /// bottom, counted from 1.
    Window,
    /// 0 to cancel the window or 1 to set it. After a 1 come left, right and row, counted from 1.
    ScrollWindow,
    /// A function byte, a 16-bit little-endian length, and that many bytes.
    Counted,
    /// Whatever comes before the suffix.
    Opaque,
}

/// The result of matching the start of some input against one command.
#[derive(Debug, PartialEq)]
pub enum Scan {
    /// The input does not start with this command.
    Other,
    /// The input matches so far, but more bytes are needed.
    More,
    /// The command is complete. Holds its length in bytes and its decoded arguments.
    Done(usize, Vec<u8>),
    /// The prefix matches, but the rest is not valid. Holds the command's length, which may reach
    /// beyond the input.
    Bad(usize),
}

pub const NONE: Args = Args::Bytes(&[]);
pub const BYTE: Args = Args::Bytes(&[ANY]);
pub const FLAG: Args = Args::Number { base: 0, min: 0, max: 1 };
pub const GLYPHS: Args = Args::Glyphs(GlyphFormat::WithWidth);
pub const DEVICE: Args = Args::Number { base: 0, min: 1, max: 5 };

/// A command that has no arguments.
pub const fn bare(op: Op, prefix: &'static [u8]) -> Syntax {
    with(op, prefix, NONE)
}

pub const fn with(op: Op, prefix: &'static [u8], args: Args) -> Syntax {
    Syntax { op, prefix, args, suffix: b"", is_optional: false }
}

/// A command whose argument is text, terminated by a carriage return.
pub const fn line(op: Op, prefix: &'static [u8]) -> Syntax {
    with(op, prefix, Args::Text).ending(&[CR])
}

impl Syntax {
    pub const fn ending(self, suffix: &'static [u8]) -> Self {
        Self { suffix, ..self }
    }

    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// The command's bytes, if this syntax can express `args`.
    pub fn write(&self, args: &[u8], size: Size) -> Option<Vec<u8>> {
        let place = |cell: u8| (cell % size.cols as u8 + 1, cell / size.cols as u8 + 1);
        let body = match (self.args, args) {
            (Args::Implied(value), &[arg]) => (value == arg).then(Vec::new)?,
            (Args::OneOf(bytes), &[index]) => vec![*bytes.get(usize::from(index))?],
            (Args::Number { base, min, max }, &[n]) => {
                (min..=max).contains(&n).then(|| vec![base + n])?
            }
            (Args::ColumnRow, &[cell]) => <[u8; 2]>::from(place(cell)).into(),
            (Args::Decimal, &[cell]) => format!("{};{}", place(cell).1, place(cell).0).into(),
            (Args::Cells { base, .. }, _) => args.iter().map(|cell| base + cell).collect(),
            (Args::Glyphs(format), _) => write_glyphs(args, format)?,
            (Args::GlyphRows(codes), &[code, ref columns @ ..]) if codes.contains(&code) => {
                let rows = (0..Dots::HEIGHT).map(|y| gather_bit(columns, y) << LEFT_DOT);
                [code].into_iter().chain(rows).chain([0]).collect()
            }
            (Args::Bytes(ranges), _) if ranges.len() == args.len() => args.into(),
            (Args::Text, _) => args.into(),
            _ => return None,
        };
        Some([self.prefix, &body, self.suffix].concat())
    }

    /// Reads the command from the start of `input`, with `prefix` in place of its own.
    pub fn read(&self, prefix: &[u8], input: &[u8], size: Size) -> Scan {
        let Some(rest) = input.strip_prefix(prefix) else {
            return if prefix.starts_with(input) { Scan::More } else { Scan::Other };
        };
        let whole = |body: usize| prefix.len() + body + self.suffix.len();
        match self.args.read(rest, self.suffix, size) {
            Scan::Done(body, args) if rest[body..].starts_with(self.suffix) => {
                Scan::Done(whole(body), args)
            }
            Scan::Done(body, _) if self.suffix.starts_with(&rest[body..]) => Scan::More,
            Scan::Done(body, _) | Scan::Bad(body) => Scan::Bad(whole(body)),
            unfinished => unfinished,
        }
    }
}

impl Args {
    fn read(self, input: &[u8], suffix: &[u8], size: Size) -> Scan {
        let (cols, rows) = (size.cols as u8, size.rows as u8);
        let cell = |col: u8, row: u8| vec![(row - 1) * cols + col - 1];
        match self {
            Self::Bytes(ranges) => within(input, ranges, <[u8]>::to_vec),
            Self::Implied(value) => Scan::Done(0, vec![value]),
            Self::OneOf(bytes) => one(input, |byte| {
                bytes.iter().position(|&b| b == byte || b == number(byte)).map(|i| i as u8)
            }),
            Self::Number { min, max, .. } => {
                one(input, |byte| Some(number(byte)).filter(|n| (min..=max).contains(n)))
            }
            Self::ColumnRow => within(input, &[(1, cols), (1, rows)], |at| cell(at[0], at[1])),
            Self::Decimal => until(
                input,
                7,
                |byte| !(b'0'..=b';').contains(&byte),
                |text| {
                    let text = str::from_utf8(text).ok()?;
                    let (row, col) = match text.strip_suffix(':') {
                        Some(tens) => {
                            let (row, col) = terminal::numbers(&format!("{tens}9"))?;
                            (row, col.saturating_add(1))
                        }
                        None => terminal::numbers(text)?,
                    };
                    Some(cell(col.clamp(1, cols), row.clamp(1, rows)))
                },
            ),
            Self::Terminal => {
                match input.iter().take(16).position(|byte| !(b'0'..=b'?').contains(byte)) {
                    Some(end) if input[end].is_ascii_alphabetic() => {
                        Scan::Done(end + 1, Vec::new())
                    }
                    None if input.len() < 16 => Scan::More,
                    end => Scan::Bad(end.unwrap_or(16)),
                }
            }
            Self::Cells { base, count } => {
                let ranges = [(base, base + (cols * rows - 1)); 2];
                within(input, &ranges[..count], |at| at.iter().map(|byte| byte - base).collect())
            }
            Self::Time => {
                let last_hour = if input.first() == Some(&b'2') { b'3' } else { b'9' };
                let ranges =
                    [(b'0', b'2'), (b'0', last_hour), (b':', b':'), (b'0', b'5'), (b'0', b'9')];
                let number = |digits: &[u8]| (digits[0] - b'0') * 10 + digits[1] - b'0';
                within(input, &ranges, |time| vec![number(time), number(&time[3..])])
            }
            Self::Text => until(
                input,
                MAX_BLOCK,
                |byte| (1..0x20).contains(&byte),
                |text| Some(text.iter().copied().filter(|&byte| byte != 0).collect()),
            ),
            Self::Glyphs(format) => read_glyphs(input, format),
            Self::GlyphRows(codes) => match input.first() {
                Some(code) if !codes.contains(code) => Scan::Bad(Dots::HEIGHT + 2),
                _ => within(input, &[ANY; Dots::HEIGHT + 2], |bytes| {
                    let rows = &bytes[1..=Dots::HEIGHT];
                    let columns = (0..Dots::WIDTH).map(|x| gather_bit(rows, LEFT_DOT + x));
                    [bytes[0]].into_iter().chain(columns).collect()
                }),
            },
            Self::Window => match numbers_first(input, 2).as_slice() {
                [number @ 1..=4, 0, ..] => Scan::Done(2, vec![number - 1]),
                input => {
                    let ranges = [(1, 4), (1, 1), (1, cols), (1, rows), (1, cols), (1, rows)];
                    within(input, &ranges, |at| [0, 2, 3, 4, 5].map(|index| at[index] - 1).into())
                }
            },
            Self::ScrollWindow => match numbers_first(input, 1).as_slice() {
                [0, ..] => Scan::Done(1, Vec::new()),
                // Column 0 is accepted, because one library counts columns from 0.
                input => within(input, &[(1, 1), (0, cols), (0, cols), (1, rows)], |at| {
                    let from_one = u8::from(at[1] > 0);
                    vec![
                        at[1] - from_one,
                        at[3] - 1,
                        at[2].saturating_sub(from_one).min(cols - 1),
                        at[3] - 1,
                    ]
                }),
            },
            Self::Counted => match *input {
                [0..0x20, ..] => Scan::Bad(1),
                [function, low, high, ..] => match usize::from(u16::from_le_bytes([low, high])) {
                    length if length > MAX_BLOCK => Scan::Bad(3),
                    length if input.len() < 3 + length => Scan::More,
                    length => Scan::Done(3 + length, [&[function], &input[3..3 + length]].concat()),
                },
                _ => Scan::More,
            },
            Self::Opaque => {
                let ends =
                    |byte| suffix.contains(&byte) || [ESC, US, EOT, CLR, ETB].contains(&byte);
                until(input, 8, ends, |_| Some(Vec::new()))
            }
        }
    }
}

/// Packs one bit of each of `bytes` into a byte, the first lowest. This turns the rows of a glyph
/// into one of its columns, or its columns into a row.
fn gather_bit(bytes: &[u8], bit: usize) -> u8 {
    bytes.iter().rev().fold(0, |packed, byte| packed << 1 | byte >> bit & 1)
}

/// Converts an ASCII digit to its value, and leaves any other byte unchanged. Programs send small
/// numbers in both forms.
fn number(byte: u8) -> u8 {
    if byte.is_ascii_digit() { byte - b'0' } else { byte }
}

/// The start of a window's parameters, with the first `count` of them as plain numbers.
fn numbers_first(input: &[u8], count: usize) -> Vec<u8> {
    let plain = |(index, &byte)| if index < count { number(byte) } else { byte };
    input.iter().take(6).enumerate().map(plain).collect()
}

/// Reads a one-byte argument, which `value` decodes or rejects.
fn one(input: &[u8], value: impl Fn(u8) -> Option<u8>) -> Scan {
    match input.first() {
        Some(&byte) => value(byte).map_or(Scan::Bad(1), |value| Scan::Done(1, vec![value])),
        None => Scan::More,
    }
}

/// Reads one byte for each of `ranges`, and decodes them with `args`.
fn within(input: &[u8], ranges: &[(u8, u8)], args: impl Fn(&[u8]) -> Vec<u8>) -> Scan {
    if input.iter().zip(ranges).any(|(byte, (min, max))| byte < min || byte > max) {
        return Scan::Bad(ranges.len());
    }
    input.get(..ranges.len()).map_or(Scan::More, |bytes| Scan::Done(bytes.len(), args(bytes)))
}

/// Reads at most `limit` bytes up to one for which `ends` is true, and decodes them with `args`.
fn until(
    input: &[u8],
    limit: usize,
    ends: impl Fn(u8) -> bool,
    args: impl Fn(&[u8]) -> Option<Vec<u8>>,
) -> Scan {
    match input.iter().take(limit + 1).position(|&byte| ends(byte)) {
        Some(end) => args(&input[..end]).map_or(Scan::Bad(end), |args| Scan::Done(end, args)),
        None if input.len() > limit => Scan::Bad(limit),
        None => Scan::More,
    }
}

/// Writes [`Args::Glyphs`]. None unless the glyphs' codes are consecutive.
fn write_glyphs(args: &[u8], format: GlyphFormat) -> Option<Vec<u8>> {
    let glyphs = args.as_chunks::<{ 1 + Dots::WIDTH }>().0;
    let (first, last) = (glyphs.first()?[0], glyphs.last()?[0]);
    if !glyphs.iter().map(|glyph| glyph[0]).eq(first..=last) {
        return None;
    }
    let mut bytes = vec![first, last];
    for [_, columns @ ..] in glyphs {
        if format == GlyphFormat::WithWidth {
            bytes.push(Dots::WIDTH as u8);
        }
        bytes.extend(columns);
    }
    Some(bytes)
}

/// Reads [`Args::Glyphs`]. A narrow glyph is padded to the full width with blank columns.
fn read_glyphs(input: &[u8], format: GlyphFormat) -> Scan {
    let &[first, last, ..] = input else { return Scan::More };
    if first > last {
        return Scan::Bad(2);
    }
    let (mut at, mut args) = (2, Vec::new());
    for code in first..=last {
        let mut width = Dots::WIDTH;
        if format == GlyphFormat::WithWidth {
            let Some(&given) = input.get(at) else { return Scan::More };
            width = given.into();
            at += 1;
        }
        if width > Dots::WIDTH {
            return Scan::Bad(at);
        }
        let Some(columns) = input.get(at..at + width) else { return Scan::More };
        args.extend([&[code], columns, &[0; Dots::WIDTH][width..]].concat());
        at += width;
    }
    Scan::Done(at, args)
}

/// The set-up commands that EVO and CD8220 displays take in every command set.
pub const SETUP: &[Syntax] = &[
    setup(Op::SetBaud, b"\x02\x05B", BYTE),
    setup(Op::SetFraming, b"\x02\x05P", BYTE),
    setup(Op::SetCommandSet, b"\x02\x05C", BYTE),
    setup(Op::SetCharset, b"\x02\x05S", BYTE),
    setup(Op::RunDemo, b"\x02\x05D\x08", NONE),
    setup(Op::ShowVersion, b"\x02\x05V\x01", NONE),
    setup(Op::SaveDemo, b"\x02\x05L", Args::Text),
    setup(Op::EraseEeprom, b"\x02\x05\x07", BYTE),
    // Other makes have two more set-up commands, which GRAP's odoo-driver sends. The argument of
    // `U` is one of Epson's code page numbers.
    setup(Op::Ignored, b"\x02\x05T", BYTE),
    setup(Op::SetCodePage, b"\x02\x05U", BYTE),
    // escpos-php's logo command, which is in no manual.
    bare(Op::Ignored, b"\x02\xfc\x55\xaa\x55\xaa").optional(),
];

const fn setup(op: Op, prefix: &'static [u8], args: Args) -> Syntax {
    with(op, prefix, args).ending(b"\x03").optional()
}

/// Commands that are in no command set here, but that programs send to a display's port: three
/// printer commands, and Logic Controls' glyph definition. They are listed so that the parser skips
/// all of their bytes, and does not show their arguments as text.
pub const STRAY_COMMANDS: &[Syntax] = &[
    with(Op::Unknown, b"\x1b!", BYTE),
    with(Op::Unknown, b"\x1bc", Args::Bytes(&[(b'0', b'5'), ANY])),
    with(Op::Unknown, b"\x10\x14\x01", Args::Bytes(&[ANY; 2])),
    with(Op::Unknown, b"\x03", Args::Bytes(&[(0x20, 0x7F), ANY, ANY, ANY, ANY, (0, 7)])),
];
