//! Decodes the bytes that programs write as text into [`Edit`]s of a [`Page`].
//!
//! There are two stages. [`CharDecoder`] turns UTF-8, UTF-16 with a BOM, or a code page into
//! characters, which [`Terminal`] then interprets. Both keep state between calls, so a character or
//! a sequence may be split across writes. No input is an error.

use crate::protocol::charset::CodePage;
use crate::protocol::saved::{self, Save, saved_as};
use crate::protocol::screen::{Edit, Page};
use crate::protocol::terminal::Terminal;

/// A streaming decoder from bytes to [`Edit`]s.
#[derive(Clone, Debug, Default)]
pub struct TextDecoder {
    chars: CharDecoder,
    terminal: Terminal,
}

saved_as!(struct TextDecoder => saved::TextDecoder { chars, terminal: sequences });

impl TextDecoder {
    /// Passes the edits in `bytes` to `sink`. See [`CharDecoder::feed`] for `code_page`.
    pub fn feed(&mut self, bytes: &[u8], code_page: Option<CodePage>, mut sink: impl FnMut(Edit)) {
        self.chars.feed(bytes, code_page, |ch| self.terminal.step(ch, &mut sink));
    }

    /// Ends the input. See [`CharDecoder::finish`].
    pub fn finish(&mut self, code_page: Option<CodePage>, mut sink: impl FnMut(Edit)) {
        self.chars.finish(code_page, |ch| self.terminal.step(ch, &mut sink));
        self.terminal.finish(&mut sink);
    }
}

/// The page that results from writing `text` to an empty page of `rows` rows.
pub fn page_of(text: &str, rows: usize) -> Page {
    let mut page = Page::new(rows);
    TextDecoder::default().feed(text.as_bytes(), None, |edit| page.apply(edit));
    page
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum TextEncoding {
    /// Nothing has been read, so a BOM may yet come.
    #[default]
    Unknown,
    Utf8,
    Utf16 {
        is_big_endian: bool,
    },
}

impl Save for TextEncoding {
    type Saved = saved::TextEncoding;

    fn save(&self) -> Self::Saved {
        match *self {
            Self::Unknown => saved::TextEncoding::Unknown,
            Self::Utf8 => saved::TextEncoding::Utf8,
            Self::Utf16 { is_big_endian } => saved::TextEncoding::Utf16 { is_big_endian },
        }
    }

    fn load(saved: Self::Saved) -> Self {
        match saved {
            saved::TextEncoding::Unknown => Self::Unknown,
            saved::TextEncoding::Utf8 => Self::Utf8,
            saved::TextEncoding::Utf16 { is_big_endian } => Self::Utf16 { is_big_endian },
        }
    }
}

/// A streaming decoder from bytes to characters, which detects the encoding.
#[derive(Clone, Debug, Default)]
pub struct CharDecoder {
    encoding: TextEncoding,
    /// The first bytes of a character that the last write left incomplete.
    partial: Vec<u8>,
    /// The current line has had invalid UTF-8, so the rest of it is read in the code page.
    line_is_in_code_page: bool,
}

saved_as!(struct CharDecoder => saved::CharDecoder { encoding, partial, line_is_in_code_page });

impl CharDecoder {
    /// Whether `start` begins with a UTF-16 byte order mark (BOM).
    pub fn is_utf16(start: &[u8]) -> bool {
        matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
    }

    /// Passes each complete character to `sink`. Bytes that are not valid UTF-8 are read in
    /// `code_page`, or as Windows-1252 if that is `None`.
    pub fn feed(&mut self, bytes: &[u8], code_page: Option<CodePage>, mut sink: impl FnMut(char)) {
        let joined;
        let mut bytes = bytes;
        if !self.partial.is_empty() {
            joined = [&std::mem::take(&mut self.partial), bytes].concat();
            bytes = &joined;
        }
        if self.encoding == TextEncoding::Unknown {
            self.encoding = match bytes {
                [] | [0xFE | 0xFF] => {
                    self.partial = bytes.into();
                    return;
                }
                _ if Self::is_utf16(bytes) => {
                    TextEncoding::Utf16 { is_big_endian: bytes[0] == 0xFE }
                }
                _ => TextEncoding::Utf8,
            };
        }
        match (self.encoding, code_page) {
            (TextEncoding::Utf16 { is_big_endian }, _) => self.utf16(bytes, is_big_endian, sink),
            (_, None) if bytes.is_ascii() => bytes.iter().for_each(|&byte| sink(byte.into())),
            (_, None) => self.utf8(bytes, code_page, &mut sink),
            // A word in a code page can be valid UTF-8 by chance. So if one byte of a line is
            // invalid UTF-8, the whole line is read in the code page.
            (_, Some(_)) => {
                for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                    self.line_is_in_code_page |=
                        str::from_utf8(line).is_err_and(|e| e.error_len().is_some());
                    if self.line_is_in_code_page {
                        for &byte in line {
                            sink(in_code_page(byte, code_page));
                        }
                    } else {
                        self.utf8(line, code_page, &mut sink);
                    }
                    self.line_is_in_code_page &= !line.ends_with(b"\n");
                }
            }
        }
    }

    /// Ends the input. The bytes of an incomplete UTF-8 character are read in the code page; an
    /// incomplete UTF-16 character gives nothing.
    pub fn finish(&mut self, code_page: Option<CodePage>, mut sink: impl FnMut(char)) {
        if !matches!(self.encoding, TextEncoding::Utf16 { .. }) {
            self.partial.drain(..).for_each(|byte| sink(in_code_page(byte, code_page)));
        }
    }

    fn utf8(&mut self, bytes: &[u8], code_page: Option<CodePage>, sink: &mut impl FnMut(char)) {
        let sink = |decoded: Result<char, u8>| {
            sink(decoded.unwrap_or_else(|byte| in_code_page(byte, code_page)));
        };
        self.partial = decode_utf8(bytes, sink).into();
    }

    fn utf16(&mut self, bytes: &[u8], is_big_endian: bool, sink: impl FnMut(char)) {
        let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let mut units = bytes.as_chunks().0;
        // A high surrogate at the end is kept back until its low surrogate arrives.
        if let [whole @ .., last] = units
            && (0xD800..0xDC00).contains(&unit(*last))
        {
            units = whole;
        }
        self.partial = bytes[units.len() * 2..].into();
        char::decode_utf16(units.iter().copied().map(unit))
            .map(|ch| ch.unwrap_or('?'))
            .for_each(sink);
    }
}

/// Passes each character of `bytes` to `sink`, and each byte that is not UTF-8 as an `Err`. Returns
/// the bytes of an incomplete last character, which the caller must prepend to its next input.
pub fn decode_utf8(bytes: &[u8], mut sink: impl FnMut(Result<char, u8>)) -> &[u8] {
    let mut chunks = bytes.utf8_chunks().peekable();
    while let Some(chunk) = chunks.next() {
        for ch in chunk.valid().chars() {
            sink(Ok(ch));
        }
        let is_cut =
            str::from_utf8(chunk.invalid()).is_err_and(|error| error.error_len().is_none());
        if is_cut && chunks.peek().is_none() {
            return chunk.invalid();
        }
        for &byte in chunk.invalid() {
            sink(Err(byte));
        }
    }
    &[]
}

fn in_code_page(byte: u8, code_page: Option<CodePage>) -> char {
    match byte {
        0..0x80 => byte.into(),
        _ => code_page.unwrap_or(CodePage::Cp1252).decode(byte).unwrap_or('?'),
    }
}

/// Like [`decode_text`], and converts CR LF and CR to LF.
pub fn decode_file(bytes: &[u8]) -> String {
    decode_text(bytes).replace("\r\n", "\n").replace('\r', "\n")
}

/// Decodes a whole text in UTF-8, UTF-16 or Windows-1252, and removes its BOM.
pub fn decode_text(bytes: &[u8]) -> String {
    let (mut decoder, mut text) = (CharDecoder::default(), String::new());
    decoder.feed(bytes, None, |ch| text.push(ch));
    decoder.finish(None, |ch| text.push(ch));
    text.trim_start_matches('\u{FEFF}').into()
}
