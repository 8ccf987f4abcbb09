//! Bytes to characters, however writes cut them: UTF-8, UTF-16 after a BOM, or a code page.

use serde::{Deserialize, Serialize};

use crate::protocol::charset::CodePage;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Encoding {
    /// Nothing has been read, so a BOM may yet come.
    #[default]
    Unknown,
    Utf8,
    Utf16 {
        is_big_endian: bool,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CharDecoder {
    encoding: Encoding,
    /// The start of a character whose end has not come.
    partial: Vec<u8>,
    /// The line so far has shown that it is in the code page, not in UTF-8.
    line_is_in_code_page: bool,
}

impl CharDecoder {
    pub fn is_utf16(start: &[u8]) -> bool {
        matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
    }

    /// Bytes that are not UTF-8 are read in `code_page`, or else as Windows-1252.
    pub fn feed(&mut self, bytes: &[u8], code_page: Option<CodePage>, mut sink: impl FnMut(char)) {
        let joined;
        let mut bytes = bytes;
        if !self.partial.is_empty() {
            joined = [&std::mem::take(&mut self.partial), bytes].concat();
            bytes = &joined;
        }
        if self.encoding == Encoding::Unknown {
            self.encoding = match bytes {
                [] | [0xFE | 0xFF] => {
                    self.partial = bytes.into();
                    return;
                }
                _ if Self::is_utf16(bytes) => Encoding::Utf16 { is_big_endian: bytes[0] == 0xFE },
                _ => Encoding::Utf8,
            };
        }
        match (self.encoding, code_page) {
            (Encoding::Utf16 { is_big_endian }, _) => self.utf16(bytes, is_big_endian, sink),
            (_, None) if bytes.is_ascii() => bytes.iter().for_each(|&byte| sink(byte.into())),
            (_, None) => self.utf8(bytes, code_page, &mut sink),
            // Words in a code page can be valid UTF-8 by chance, so one bad byte decides its line.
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

    /// No more will come of a character that has begun.
    pub fn finish(&mut self, code_page: Option<CodePage>, mut sink: impl FnMut(char)) {
        if !matches!(self.encoding, Encoding::Utf16 { .. }) {
            self.partial.drain(..).for_each(|byte| sink(in_code_page(byte, code_page)));
        }
    }

    fn utf8(&mut self, bytes: &[u8], code_page: Option<CodePage>, sink: &mut impl FnMut(char)) {
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            chunk.valid().chars().for_each(&mut *sink);
            let is_cut = || str::from_utf8(chunk.invalid()).is_err_and(|e| e.error_len().is_none());
            if chunks.peek().is_none() && is_cut() {
                self.partial = chunk.invalid().into();
            } else {
                chunk.invalid().iter().for_each(|&byte| sink(in_code_page(byte, code_page)));
            }
        }
    }

    fn utf16(&mut self, bytes: &[u8], is_big_endian: bool, sink: impl FnMut(char)) {
        let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let mut units = bytes.as_chunks().0;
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

fn in_code_page(byte: u8, code_page: Option<CodePage>) -> char {
    match byte {
        0..0x80 => byte.into(),
        _ => code_page.unwrap_or(CodePage::Cp1252).decode(byte).unwrap_or('?'),
    }
}

/// The text of a whole file as any editor saves it, with no BOM and with plain newlines.
pub fn decode_file(bytes: &[u8]) -> String {
    let (mut decoder, mut text) = (CharDecoder::default(), String::new());
    decoder.feed(bytes, None, |ch| text.push(ch));
    decoder.finish(None, |ch| text.push(ch));
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n")
}
