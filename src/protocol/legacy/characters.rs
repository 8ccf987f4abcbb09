//! Decodes the bytes of a legacy program's text into cells, according to the code page, national
//! set, user-defined glyphs and reverse video that the program has selected.
//!
//! Decoding never fails: bytes that are not valid UTF-8 are read in a code page, and
//! those that a double-byte encoding lacks become question marks.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use super::saved;
use crate::protocol::charset::{Charset, CodePage, DoubleByte, National, Table};
use crate::protocol::emulation::Profile;
use crate::protocol::saved::{Save, saved_as};
use crate::protocol::screen::{Cell, ClusterEvent, Clusterer, Dots};
use crate::protocol::text::decode_utf8;
use crate::protocol::{Error, names};

const UTF8: &str = "utf-8";

/// The state that decides which cell a byte of text stands for.
#[derive(Clone, Debug)]
pub struct Characters {
    pub table: Table,
    pub reverse: bool,
    pub glyphs: BTreeMap<u8, Dots>,
    pub uses_glyphs: bool,
    encoding: ProgramEncoding,
    /// The start of a character whose end has not come.
    partial: Vec<u8>,
    clusterer: Clusterer,
    /// A printer preamble has come, and no text or code page command since. Printer drivers follow
    /// the preamble with a code page command that does not describe their text, so that one does
    /// not change the encoding.
    follows_preamble: bool,
}

saved_as!(struct Characters => saved::Characters {
    table, reverse, glyphs, uses_glyphs, encoding, partial, clusterer, follows_preamble,
});

impl Characters {
    pub fn new(switches: DialectCharset) -> Self {
        let mut characters = Self {
            table: Table::DEFAULT,
            reverse: false,
            glyphs: BTreeMap::new(),
            uses_glyphs: false,
            encoding: ProgramEncoding::CodePage,
            partial: Vec::new(),
            clusterer: Clusterer::default(),
            follows_preamble: false,
        };
        characters.set_switches(switches);
        characters
    }

    pub fn set_switches(&mut self, switches: DialectCharset) {
        (self.table, self.encoding) = match switches {
            DialectCharset::Charset(charset) => {
                let page = charset.code_page.unwrap_or(CodePage::Cp437);
                let national = charset.national.unwrap_or(National::Usa);
                (Table { code_page: page, national }, ProgramEncoding::CodePage)
            }
            DialectCharset::Utf8 => (Table::DEFAULT, ProgramEncoding::Utf8),
            DialectCharset::DoubleByte(font) => (Table::DEFAULT, ProgramEncoding::DoubleByte(font)),
        };
        self.partial.clear();
        self.follows_preamble = false;
    }

    /// Decodes text as UTF-8 until another code page is selected, for a program that sends its
    /// platform's encoding. Invalid bytes are read as Windows-1252, the likeliest alternative,
    /// unless `switches` names a code page other than 437. A double-byte encoding is kept, as it
    /// may well be the platform's.
    pub fn force_utf8(&mut self, switches: DialectCharset) {
        if self.font().is_some() {
            return;
        }
        let named =
            Some(Self::new(switches).table.code_page).filter(|&page| page != CodePage::Cp437);
        self.encoding = ProgramEncoding::AlwaysUtf8(named.unwrap_or(CodePage::Cp1252));
        self.follows_preamble = true;
    }

    pub fn select_code_page(&mut self, page: CodePage) {
        self.table.code_page = page;
        // Display libraries select code page 437 at start-up, whatever encoding their callers then
        // send. So selecting 437 does not override `dialect_charset = utf-8`.
        let is_routine = self.encoding == ProgramEncoding::Utf8 && page == CodePage::Cp437;
        if !std::mem::take(&mut self.follows_preamble) && !is_routine && self.font().is_none() {
            self.encoding = ProgramEncoding::CodePage;
        }
    }

    /// Turns a double-byte font on or off. While one is on, the selected code page is ignored.
    pub fn select_font(&mut self, font: Option<DoubleByte>) {
        if font != self.font() {
            self.encoding = font.map_or(ProgramEncoding::CodePage, ProgramEncoding::DoubleByte);
        }
    }

    fn font(&self) -> Option<DoubleByte> {
        if let ProgramEncoding::DoubleByte(font) = self.encoding { Some(font) } else { None }
    }

    /// One byte for each of `cells`, for the reply to a command that reads the screen back.
    pub fn bytes(&self, cells: &[Cell]) -> Vec<u8> {
        let spell = |character: &[Cell]| {
            let pair = self.font().and_then(|font| font.encode(character[0].ch));
            match pair.filter(|_| character.len() == 2) {
                Some(pair) => Vec::from(pair),
                None => character
                    .iter()
                    .map(|cell| self.table.encode(cell.ch).unwrap_or(b'?'))
                    .collect(),
            }
        };
        cells.chunk_by(|_, next| next.is_continuation()).flat_map(spell).collect()
    }

    /// Whether the last bytes may be the start of a character, and so are not shown yet.
    pub fn has_partial_char(&self) -> bool {
        !self.partial.is_empty()
    }

    pub fn select_national(&mut self, number: u8, profile: &Profile) {
        let Some(charset) = profile.national_numbered(number) else { return };
        // In a command set without a code page command, national sets also select the code page.
        // Choosing a set that has no code page of its own then returns to 437.
        let came_with_set =
            profile.code_page_sets.iter().any(|&(page, _)| page == self.table.code_page);
        let goes_back =
            came_with_set && profile.code_pages.is_empty() || profile.set.has_one_charset_command;
        if let Some(page) = charset.code_page.or(goes_back.then_some(CodePage::Cp437)) {
            self.select_code_page(page);
        }
        self.table.national = charset.national.unwrap_or(self.table.national);
    }

    /// Obeys the code page command, which in some command sets also selects national sets.
    pub fn select_numbered_page(&mut self, number: u8, profile: &Profile) {
        if let Some(page) = profile.code_page_numbered(number) {
            self.table.national = profile.set.national_with(page).unwrap_or(self.table.national);
            self.select_code_page(page);
        } else if profile.takes_as_national(number) {
            self.select_national(number, profile);
        }
    }

    /// The cell of a character that is one byte long.
    pub fn cell(&self, byte: u8) -> Cell {
        let table = match self.encoding {
            ProgramEncoding::CodePage | ProgramEncoding::Utf8 => self.table,
            ProgramEncoding::AlwaysUtf8(code_page) => Table { code_page, ..self.table },
            ProgramEncoding::DoubleByte(font) => {
                let code_page =
                    if font.is_single(byte) { font.code_page() } else { CodePage::Ascii };
                Table { code_page, ..self.table }
            }
        };
        Cell {
            ch: table.decode(byte).unwrap_or(if byte == 0x7F { ' ' } else { '?' }),
            // A control byte is text only as the code of a glyph.
            dots: if self.uses_glyphs || byte < b' ' {
                self.glyphs.get(&byte).copied()
            } else {
                None
            },
            reverse: self.reverse,
            punctuation: None,
        }
    }

    /// The cells of a whole text.
    pub fn cells(&mut self, text: &[u8]) -> Vec<Cell> {
        let mut cells = Vec::new();
        let mut sink = |written| match written {
            Written::New(cell) => cells.push(cell),
            Written::Wide(cell) => cells.extend([cell, Cell::CONTINUATION]),
            Written::Amended(ch) => {
                if let Some(last) = cells.last_mut() {
                    last.ch = ch;
                }
            }
        };
        for &byte in text {
            self.push(byte, &mut sink);
        }
        self.finish(&mut sink);
        cells
    }

    /// Decodes one more byte, and passes any completed characters to `sink`.
    pub fn push(&mut self, byte: u8, sink: &mut dyn FnMut(Written)) {
        self.follows_preamble = false;
        if self.encoding == ProgramEncoding::CodePage {
            return sink(Written::New(self.cell(byte)));
        }
        if let Some(font) = self.font() {
            return self.push_double(byte, font, sink);
        }
        if byte < b' ' {
            self.finish(sink);
            return sink(Written::New(self.cell(byte)));
        }
        let mut bytes = std::mem::take(&mut self.partial);
        bytes.push(byte);
        let rest = decode_utf8(&bytes, |decoded| match decoded {
            Ok(ch) => self.push_char(ch, sink),
            Err(byte) => {
                sink(Written::New(self.cell(byte)));
                self.clusterer.reset();
            }
        });
        self.partial = rest.into();
    }

    /// Decodes one byte of double-byte text. A trail byte is never looked up among the glyphs or in
    /// the national set. It must be 0x40 or above, so a stray lead byte cannot swallow a digit.
    fn push_double(&mut self, byte: u8, font: DoubleByte, sink: &mut dyn FnMut(Written)) {
        if let ([lead], 0x40..) = (self.partial.as_slice(), byte) {
            let ch = font.decode([*lead, byte]).unwrap_or('?');
            self.partial.clear();
            return sink(Written::Wide(Cell { reverse: self.reverse, ..Cell::of(ch) }));
        }
        self.finish(sink);
        if font.is_lead(byte) {
            self.partial.push(byte);
        } else {
            sink(Written::New(self.cell(byte)));
        }
    }

    fn push_char(&mut self, ch: char, sink: &mut dyn FnMut(Written)) {
        match self.clusterer.push(ch) {
            ClusterEvent::Starts(_) if ch.is_ascii() => sink(Written::New(self.cell(ch as u8))),
            ClusterEvent::Starts(grapheme) if !ch.is_control() => {
                sink(Written::New(Cell { reverse: self.reverse, ..Cell::of(grapheme.base) }));
            }
            ClusterEvent::Amends(grapheme) => sink(Written::Amended(grapheme.base)),
            ClusterEvent::Starts(_) | ClusterEvent::Nothing => {}
        }
    }

    /// Ends the text. The bytes of an incomplete UTF-8 character are decoded in the code page.
    pub fn finish(&mut self, sink: &mut dyn FnMut(Written)) {
        for byte in std::mem::take(&mut self.partial) {
            sink(Written::New(self.cell(byte)));
        }
        self.clusterer.reset();
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum ProgramEncoding {
    CodePage,
    /// UTF-8, until the program selects a code page other than 437. Invalid bytes are read in code
    /// page 437.
    Utf8,
    /// UTF-8 after a printer preamble, until the program selects any code page. Invalid bytes are
    /// read in the given code page.
    AlwaysUtf8(CodePage),
    DoubleByte(DoubleByte),
}

impl Save for ProgramEncoding {
    type Saved = saved::ProgramEncoding;

    fn save(&self) -> Self::Saved {
        match *self {
            Self::CodePage => saved::ProgramEncoding::CodePage,
            Self::Utf8 => saved::ProgramEncoding::Utf8,
            Self::AlwaysUtf8(page) => saved::ProgramEncoding::AlwaysUtf8(page),
            Self::DoubleByte(font) => saved::ProgramEncoding::DoubleByte(font),
        }
    }

    fn load(saved: Self::Saved) -> Self {
        match saved {
            saved::ProgramEncoding::CodePage => Self::CodePage,
            saved::ProgramEncoding::Utf8 => Self::Utf8,
            saved::ProgramEncoding::AlwaysUtf8(page) => Self::AlwaysUtf8(page),
            saved::ProgramEncoding::DoubleByte(font) => Self::DoubleByte(font),
        }
    }
}

/// The result of decoding a character.
pub enum Written {
    New(Cell),
    /// A character of two bytes, which takes two cells.
    Wide(Cell),
    /// A combining accent has changed the previous character into this one.
    Amended(char),
}

/// How a program's text is read at start and after `Init`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DialectCharset {
    /// A code page and a national set. They default to 437 and USA.
    Charset(Charset),
    Utf8,
    DoubleByte(DoubleByte),
}

impl DialectCharset {
    /// The encoding that Epson's double-byte font commands turn on. On a real display they turn on
    /// whichever font it has, so this is the encoding that the user has named, or else Shift-JIS.
    pub fn epson_font(self) -> DoubleByte {
        if let Self::DoubleByte(font) = self { font } else { DoubleByte::ShiftJis }
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        [UTF8]
            .into_iter()
            .chain(DoubleByte::names())
            .chain(CodePage::names())
            .chain(National::names())
    }
}

impl Default for DialectCharset {
    fn default() -> Self {
        Self::Charset(Charset { code_page: Some(CodePage::Cp437), national: None })
    }
}

impl FromStr for DialectCharset {
    type Err = Error;

    fn from_str(value: &str) -> Result<Self, Error> {
        if names::same(value, UTF8) {
            return Ok(Self::Utf8);
        }
        match value.parse::<Charset>() {
            Ok(charset) if !charset.is_auto() => Ok(Self::Charset(charset)),
            Err(why) if value.contains('+') => Err(why),
            Ok(_) | Err(_) => value
                .parse()
                .map(Self::DoubleByte)
                .map_err(|_| names::unknown(value, Self::names())),
        }
    }
}

impl fmt::Display for DialectCharset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Charset(charset) => charset.fmt(out),
            Self::Utf8 => out.write_str(UTF8),
            Self::DoubleByte(font) => font.fmt(out),
        }
    }
}
