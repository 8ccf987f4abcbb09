//! The `dialect_charset` setting: what the virtual display's switches say.

use std::fmt;
use std::str::FromStr;

use crate::protocol::charset::{BadCharset, Charset, CodePage, National};
use crate::protocol::names::{self, Unknown};

const UTF8: &str = "utf-8";

/// How a program's text is read at start and after `Init`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DialectCharset {
    /// What it leaves open is as from the factory.
    Charset(Charset),
    Utf8,
}

impl DialectCharset {
    pub fn names() -> impl Iterator<Item = &'static str> {
        [UTF8].into_iter().chain(CodePage::names()).chain(National::names())
    }
}

impl Default for DialectCharset {
    fn default() -> Self {
        Self::Charset(Charset { code_page: Some(CodePage::Cp437), national: None })
    }
}

impl FromStr for DialectCharset {
    type Err = BadCharset;

    fn from_str(value: &str) -> Result<Self, BadCharset> {
        if names::same(value, UTF8) {
            return Ok(Self::Utf8);
        }
        match value.parse::<Charset>() {
            Ok(charset) if !charset.is_auto() => Ok(Self::Charset(charset)),
            Err(why) if value.contains('+') => Err(why),
            Ok(_) | Err(_) => Err(Unknown::new(value, Self::names()).into()),
        }
    }
}

impl fmt::Display for DialectCharset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Charset(charset) => charset.fmt(out),
            Self::Utf8 => out.write_str(UTF8),
        }
    }
}
