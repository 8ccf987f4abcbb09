//! The commands that a driver has reason to send, read from the manuals a second time.

/// The arguments are the bytes that a spelling leaves open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Act {
    Init,
    /// The argument, or else this number.
    Select(u8),
    Clear,
    ClearLine,
    ClearRow(usize),
    ClearRange,
    Left,
    Right,
    Up,
    Down,
    Home,
    RowStart,
    RowEnd,
    Last,
    ToColumnAndRow,
    /// With the number of the first cell.
    ToCell(u8),
    ToRowAndColumnInDigits,
    /// The first row, and how many.
    Rows(usize, usize),
    Overwrite,
    /// The argument, or else this number.
    Cursor(u8),
    /// With the bytes for the four levels.
    Brightness(&'static [u8; 4]),
    Reverse,
    Punctuate(u8),
    Annunciator,
    CodePage,
    National,
    /// For each glyph, the arguments are its code and five columns.
    DefineGlyph,
    /// The arguments are a code, seven rows and a zero.
    DefineGlyphByRows,
    DeleteGlyph,
    UseGlyphs,
    /// Switches Shift-JIS on or off.
    Kanji,
    Wake,
    NoEffect,
}
use Act::*;

/// In a spelling, `?` is any byte, and `*` any bytes before the last one. No command has either
/// of them as itself but two for brightness and the deletion of a glyph, where `\\` precedes it.
type Spellings = &'static [(&'static [u8], Act)];

const ONE_BYTE: Spellings =
    &[(b"\x08", Left), (b"\x09", Right), (b"\x0a", Down), (b"\x0b", Home), (b"\x0d", RowStart)];
const ESCAPE: Spellings =
    &[(b"\x1b@", Init), (b"\x1b=?", Select(0)), (b"\x0c", Clear), (b"\x18", ClearLine)];
const GLYPHS: Spellings = &[(b"\x1b\\??", DeleteGlyph), (b"\x1b%?", UseGlyphs)];
const EPSON: Spellings = &[
    (b"\x1f\x0a", Up),
    (b"\x1f\x0d", RowEnd),
    (b"\x1fB", Last),
    (b"\x1f$??", ToColumnAndRow),
    (b"\x1f\x01", Overwrite),
    (b"\x1fC?", Cursor(0)),
    (b"\x1fX?", Brightness(&[1, 2, 3, 4])),
    (b"\x1fr?", Reverse),
    (b"\x1f.?", Punctuate(b'.')),
    (b"\x1f,?", Punctuate(b',')),
    (b"\x1f;?", Punctuate(b';')),
    (b"\x1f#??", Annunciator),
    (b"\x1bt?", CodePage),
    (b"\x1bR?", National),
    (b"\x1bH?", ToCell(0)),
    (b"\x1f(G\x02\0\x60?", Kanji),
    (b"\x1f(G\x02\0\x61\x01", NoEffect),
];
const CD5220: Spellings = &[
    (b"\x1b[A", Up),
    (b"\x1b[B", Down),
    (b"\x1b[C", Right),
    (b"\x1b[D", Left),
    (b"\x1b[H", Home),
    (b"\x1b[L", RowStart),
    (b"\x1b[R", RowEnd),
    (b"\x1b[K", Last),
    (b"\x1bl??", ToColumnAndRow),
    (b"\x1b\x11", Overwrite),
    (b"\x1b_?", Cursor(0)),
    (b"\x1b\\*?", Brightness(&[1, 2, 3, 4])),
    (b"\x1bc?", CodePage),
    (b"\x1bf?", National),
];
const DSP800: Spellings = &[
    (b"\x04\x01%\x17", Init),
    (b"\x04\x01P?\x17", ToCell(0x31)),
    (b"\x04\x01C??\x17", ClearRange),
    (b"\x04\x01A?\x17", Brightness(b"1234")),
    (b"\x04\x01I?\x17", National),
    (b"\x04\x01&??????\x17", DefineGlyph),
    (b"\x04\x01\\??\x17", DeleteGlyph),
    (b"\x04\x01T\x17", NoEffect),
    (b"\x04\x01=?\x17", Select(0)),
    (b"\x1bG", Select(1)),
    (b"\x1bS", Select(2)),
];
const POS7300: Spellings = &[
    (b"\0H", Up),
    (b"\0O", RowEnd),
    (b"\x10?", ToCell(0)),
    (b"\x1b\x11", Overwrite),
    (b"\x1b_?", Cursor(0)),
    (b"\x1bFA*\r", Rows(0, 1)),
    (b"\x1bFB*\r", Rows(1, 1)),
];
const ADM: Spellings =
    &[(b"\x0c", Clear), (b"\x0d", RowStart), (b"\x0e", ClearRow(0)), (b"\x0f", ClearRow(1))];
const AEDEX: Spellings =
    &[(b"!#1*\r", Rows(0, 1)), (b"!#2*\r", Rows(1, 1)), (b"!#9*\r", Rows(0, 4))];
const UTC_P: Spellings =
    &[(b"\x1buA*\r", Rows(0, 1)), (b"\x1buB*\r", Rows(1, 1)), (b"\x1buI*\r", Rows(0, 4))];
const UTC: Spellings = &[
    (b"\x09", Right),
    (b"\x0a", Down),
    (b"\x0d", RowStart),
    (b"\x10?", ToCell(0)),
    (b"\x11", Overwrite),
    (b"\x13", Cursor(1)),
    (b"\x14", Cursor(0)),
    (b"\x04?", Brightness(b"\x20\x40\x60\xff")),
];
const UTC_S: Spellings = &[(b"\x1f", Clear), (b"\x1b%?", CodePage)];
const SUREPOS: Spellings = &[
    (b"\x1f", Init),
    (b"\0\x01", Wake),
    (b"\x02?", CodePage),
    (b"\x03????????\0", DefineGlyphByRows),
];
const BA63: Spellings = &[
    (b"\x1b[2J", Clear),
    (b"\x1b[*H", ToRowAndColumnInDigits),
    (b"\x1bR?", CodePage),
    (b"\x0d", RowStart),
    (b"\x1b\\\\\\?LD?", Brightness(b"1245")),
];
const NCR: Spellings = &[
    (b"\x1b\x02", Clear),
    (b"\x1b\x05", Wake),
    (b"\x1b\x0c", NoEffect),
    (b"\x1b\x13?", ToCell(0)),
    (b"\x1b\x17?", Brightness(&[1, 2, 4, 5])),
    (b"\x1b?", CodePage),
];

pub fn of(set: &str) -> Vec<(&'static [u8], Act)> {
    match set {
        "epson" => [ONE_BYTE, ESCAPE, GLYPHS, EPSON].concat(),
        // The EVO-RD1 takes Epson's moves under this set too.
        "cd5220" => [ONE_BYTE, ESCAPE, GLYPHS, CD5220, &EPSON[..4]].concat(),
        "pos7300" => [ONE_BYTE, ESCAPE, POS7300].concat(),
        "dsp800" => DSP800.into(),
        "adm" => ADM.into(),
        "aedex" => AEDEX.into(),
        "utc-p" => UTC_P.into(),
        "utc-s" => [UTC, UTC_S].concat(),
        "ibm-surepos" => [UTC, SUREPOS].concat(),
        "ba63" => BA63.into(),
        "ncr5972" => NCR.into(),
        _ => panic!("the contrary simulator needs the commands of {set}"),
    }
}

#[derive(Debug, PartialEq)]
pub enum Fit {
    No,
    SoFar,
    Whole(Vec<u8>),
}

pub fn fit(mut spelling: &[u8], mut input: &[u8]) -> Fit {
    let mut args = Vec::new();
    while let [byte, rest @ ..] = input {
        spelling = match spelling {
            [b'*', last] if byte == last => &[],
            [b'*', ..] => {
                args.push(*byte);
                spelling
            }
            [b'?', after @ ..] => {
                args.push(*byte);
                after
            }
            [b'\\', own, after @ ..] | [own, after @ ..] if own == byte => after,
            _ => return Fit::No,
        };
        input = rest;
    }
    if spelling.is_empty() { Fit::Whole(args) } else { Fit::SoFar }
}

/// Matches `ESC &`, whose length depends on its arguments.
pub fn fit_glyphs(input: &[u8], takes_width: bool) -> Fit {
    let (head, mut rest) = input.split_at(input.len().min(5));
    let range = match fit(b"\x1b&\x01??", head) {
        Fit::Whole(range) => range,
        unfinished => return unfinished,
    };
    let mut args = Vec::new();
    for code in range[0]..=range[1] {
        let width = if takes_width { rest.split_off_first().copied() } else { Some(5) };
        let Some(columns) = width.and_then(|width| rest.split_off(..usize::from(width))) else {
            return Fit::SoFar;
        };
        args.extend([code].iter().chain(columns).chain(&[0; 5]).take(6));
    }
    Fit::Whole(args)
}
