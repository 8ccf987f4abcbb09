//! A code page and a national set together.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{CodePage, National};
use crate::protocol::names::{self, Unknown};

/// What the bytes of text mean to a display at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    pub code_page: CodePage,
    pub national: National,
}

impl Table {
    pub const DEFAULT: Self = Self { code_page: CodePage::Cp437, national: National::Usa };

    /// Never gives a control byte.
    pub fn encode(self, ch: char) -> Option<u8> {
        self.national.encode(ch).or_else(|| self.code_page.encode(ch))
    }

    pub fn decode(self, byte: u8) -> Option<char> {
        self.national.decode(byte).or_else(|| self.code_page.decode(byte))
    }
}

/// The `charset` setting. The driver chooses whatever it leaves open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Charset {
    pub code_page: Option<CodePage>,
    pub national: Option<National>,
}

impl Charset {
    pub fn is_auto(self) -> bool {
        self == Self::default()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum BadCharset {
    #[error(transparent)]
    Unknown(#[from] Unknown),
    #[error("give at most one code page and one national set, as in cp858+germany")]
    Repeated,
}

impl FromStr for Charset {
    type Err = BadCharset;

    fn from_str(value: &str) -> Result<Self, BadCharset> {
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
                    return Err(Unknown::new(name, valid.chain(National::names())).into());
                }
            };
            if repeated {
                return Err(BadCharset::Repeated);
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
