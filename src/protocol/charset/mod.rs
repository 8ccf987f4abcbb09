//! Maps Unicode text to what a display can show.
//!
//! A display has one byte per character. The selected [`National`] set defines bytes 20 to 7E, and
//! the selected [`CodePage`] defines 80 to FF. [`Repertoire`] chooses among those, and uses a
//! user-defined glyph or a substitute for a character that none of them has. A few displays also
//! have a [`DoubleByte`] font.

mod arabic;
mod code_page;
mod double_byte;
mod fallback;
mod font;
mod repertoire;

use std::fmt;
use std::str::FromStr;

use crate::protocol::names::{self, keywords};
use crate::protocol::{Error, invalid};
pub use code_page::{CodePage, OwnCodePage, UpperHalf};
pub use double_byte::DoubleByte;
pub use font::Font;
pub use repertoire::{Approximations, Repertoire};

/// The ASCII bytes whose characters differ between national sets.
const VARIANT: &[u8] = br"#$@[\]^`{|}~";

/// A code page and a national set, which together give the character for each byte of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table {
    pub code_page: CodePage,
    pub national: National,
}

impl Table {
    pub const DEFAULT: Self = Self { code_page: CodePage::Cp437, national: National::Usa };

    /// The byte that shows `ch`, if the table has it. It is never a control byte.
    pub fn encode(self, ch: char) -> Option<u8> {
        self.national.encode(ch).or_else(|| self.code_page.encode(ch))
    }

    pub fn decode(self, byte: u8) -> Option<char> {
        self.national.decode(byte).or_else(|| self.code_page.decode(byte))
    }
}

/// The `charset` setting. The driver chooses automatically for a field that is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Charset {
    pub code_page: Option<CodePage>,
    pub national: Option<National>,
}

impl Charset {
    pub fn is_auto(self) -> bool {
        self == Self::default()
    }
}

impl FromStr for Charset {
    type Err = Error;

    fn from_str(value: &str) -> Result<Self, Error> {
        let mut charset = Self::default();
        if names::same(value, "auto") {
            return Ok(charset);
        }
        for name in value.split('+').map(str::trim) {
            let repeated = match (name.parse(), name.parse()) {
                (Ok(page), _) => charset.code_page.replace(page).is_some(),
                (_, Ok(national)) => charset.national.replace(national).is_some(),
                _ => {
                    let valid = ["auto"].into_iter().chain(CodePage::names());
                    return Err(names::unknown(name, valid.chain(National::names())));
                }
            };
            if repeated {
                return Err(invalid!(
                    "give at most one code page and one national set, as in cp858+germany"
                ));
            }
        }
        Ok(charset)
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.code_page, self.national) {
            (None, None) => write!(out, "auto"),
            (Some(page), None) => write!(out, "{page}"),
            (None, Some(national)) => write!(out, "{national}"),
            (Some(page), Some(national)) => write!(out, "{page}+{national}"),
        }
    }
}

keywords! {
    /// A national character set: a variant of ASCII that replaces up to twelve symbols. The
    /// variants are in the order in which the displays' manuals number them.
    pub enum National {
        Usa = "usa" | "us" | "american",
        France = "france" | "french",
        Germany = "germany" | "german",
        Uk = "uk" | "british",
        Denmark1 = "denmark1" | "denmark" | "denmark-i",
        Sweden = "sweden" | "swedish",
        Italy = "italy" | "italian",
        Spain = "spain" | "spanish",
        Japan = "japan" | "japanese",
        Norway = "norway" | "norwegian",
        Denmark2 = "denmark2" | "denmark-ii",
    }
}

impl National {
    /// The set's character for each byte of [`VARIANT`], in the same order.
    fn variants(self) -> &'static str {
        match self {
            Self::Usa => r"#$@[\]^`{|}~",
            Self::France => "#$à°ç§^`éùè¨",
            Self::Germany => "#$§ÄÖÜ^`äöüß",
            Self::Uk => r"£$@[\]^`{|}~",
            Self::Denmark1 => "#$@ÆØÅ^`æøå~",
            Self::Sweden => "#¤ÉÄÖÅÜéäöåü",
            Self::Italy => r"#$@°\é^ùàòèì",
            Self::Spain => "₧$@¡Ñ¿^`¨ñ}~",
            Self::Japan => "#$@[¥]^`{|}~",
            Self::Norway => "#¤ÉÆØÅÜéæøåü",
            Self::Denmark2 => "#$ÉÆØÅÜéæøåü",
        }
    }

    pub fn encode(self, ch: char) -> Option<u8> {
        if matches!(ch, ' '..='~') && !VARIANT.contains(&(ch as u8)) {
            return Some(ch as u8);
        }
        self.variants().chars().position(|variant| variant == ch).map(|index| VARIANT[index])
    }

    pub fn decode(self, byte: u8) -> Option<char> {
        match VARIANT.iter().position(|&variant| variant == byte) {
            Some(index) => self.variants().chars().nth(index),
            None => matches!(byte, b' '..=b'~').then_some(byte.into()),
        }
    }
}
