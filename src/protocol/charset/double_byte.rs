//! The encodings of double-byte fonts, which show Japanese, Chinese or Korean.
//!
//! Each character of such a font is sent as two bytes and takes two cells. The tables are those of
//! encoding_rs, which follow the WHATWG Encoding Standard and so include Microsoft's extensions.

use encoding_rs::{BIG5, EUC_KR, EncoderResult, Encoding, GBK, SHIFT_JIS};

use super::CodePage;
use crate::protocol::names::keywords;

keywords! {
    /// The encoding of a double-byte font.
    pub enum DoubleByte {
        ShiftJis = "shift_jis" | "sjis",
        Gbk = "gbk",
        Big5 = "big5",
        EucKr = "euc-kr",
    }
}

impl DoubleByte {
    fn encoding(self) -> &'static Encoding {
        match self {
            Self::ShiftJis => SHIFT_JIS,
            Self::Gbk => GBK,
            Self::Big5 => BIG5,
            Self::EucKr => EUC_KR,
        }
    }

    /// The two bytes that show `ch`, if the font has it. The first is 81 or above and the second 40
    /// or above, so neither is a C0 control.
    pub fn encode(self, ch: char) -> Option<[u8; 2]> {
        let mut bytes = [0; 4];
        let (result, _, length) = self
            .encoding()
            .new_encoder()
            .encode_from_utf8_without_replacement(ch.encode_utf8(&mut [0; 4]), &mut bytes, true);
        let pair = [bytes[0], bytes[1]];
        // encoding_rs encodes a few characters that the encoding lacks as similar ones. Decoding
        // the result detects that.
        let is_exact =
            result == EncoderResult::InputEmpty && length == 2 && self.decode(pair) == Some(ch);
        // A display's font has only the national standard, such as GB2312. Microsoft's extensions
        // have bytes outside its range, which the display would show singly.
        let is_standard = match self {
            Self::ShiftJis => pair[0] <= 0xEF,
            Self::EucKr | Self::Gbk => pair[0] >= 0xA1 && pair[1] >= 0xA1,
            Self::Big5 => true,
        };
        (is_exact && is_standard).then_some(pair)
    }

    /// The one character that `bytes` stand for together. A code of the user-defined area has none.
    pub fn decode(self, bytes: [u8; 2]) -> Option<char> {
        if !self.is_lead(bytes[0]) {
            return None;
        }
        let text = self.encoding().decode_without_bom_handling_and_without_replacement(&bytes)?;
        text.parse().ok().filter(|ch| !matches!(ch, '\u{E000}'..='\u{F8FF}'))
    }

    /// The code page that has the encoding's characters of one byte.
    pub fn code_page(self) -> CodePage {
        if self == Self::ShiftJis { CodePage::Katakana } else { CodePage::Ascii }
    }

    /// Whether `byte` is a whole character: ASCII, or in Shift-JIS a half-width kana.
    pub fn is_single(self, byte: u8) -> bool {
        byte.is_ascii() || self == Self::ShiftJis && matches!(byte, 0xA1..=0xDF)
    }

    /// Whether `byte` starts a character of two bytes. Shift-JIS has half-width kana at A1 to DF.
    pub fn is_lead(self, byte: u8) -> bool {
        match self {
            Self::ShiftJis => matches!(byte, 0x81..=0x9F | 0xE0..=0xFC),
            Self::Gbk | Self::Big5 | Self::EucKr => matches!(byte, 0x81..=0xFE),
        }
    }
}
