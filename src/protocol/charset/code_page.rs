//! Code pages: the characters of bytes 80 to FF.
//!
//! Most are built in, and a models file can define more ([`OwnCodePage`]). Definitions are global
//! and are never changed or freed, so a [`CodePage`] is a small `Copy` value that stays valid for
//! the life of the process. Only the catalog says which of them are in force.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use encoding_rs::{Encoding, ISO_8859_7, ISO_8859_15};
use serde::{Deserialize, Serialize};
use yore::code_pages::*;

use crate::protocol::{Error, invalid, names};

/// The characters of bytes 80 to FF.
pub type UpperHalf = [Option<char>; 128];

/// The most code pages that models files can define in one process. A reload uses up another slot
/// only for a code page that is new or has changed.
const MAX_DEFINITIONS: usize = 64;

/// The name and characters of each user-defined code page. Slots are filled in order.
static DEFINITIONS: [OnceLock<Box<(String, UpperHalf)>>; MAX_DEFINITIONS] =
    [const { OnceLock::new() }; MAX_DEFINITIONS];

/// Declares the built-in code pages with their names. Further names are aliases.
macro_rules! code_pages {
    ($($(#[$note:meta])* $page:ident = $name:literal $(| $alias:literal)*,)+) => {
        /// A code page. The variants are in the order in which `charset = auto` prefers them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String", into = "&str")]
        pub enum CodePage {
            $($(#[$note])* $page,)+
            Own(OwnCodePage),
        }

        /// The name and the aliases of each of [`CodePage::ALL`].
        const NAMES: &[&[&str]] = &[$(&[$name $(, $alias)*]),+];

        impl CodePage {
            /// The built-in code pages.
            pub const ALL: &[Self] = &[$(Self::$page),+];

            fn upper_half(self) -> &'static UpperHalf {
                let cache = match self {
                    $(Self::$page => {
                        static HALF: OnceLock<UpperHalf> = OnceLock::new();
                        &HALF
                    })+
                    Self::Own(page) => return page.upper_half(),
                };
                let printable = |index| self.look_up(0x80 + index as u8).filter(|ch| !ch.is_control());
                cache.get_or_init(|| std::array::from_fn(printable))
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$page => $name,)+
                    Self::Own(page) => page.name(),
                }
            }
        }
    };
}

code_pages! {
    Cp437 = "cp437" | "pc437" | "437",
    Cp858 = "cp858" | "pc858" | "858",
    Cp850 = "cp850" | "pc850" | "850",
    Cp1252 = "cp1252" | "windows-1252" | "1252",
    Cp852 = "cp852" | "pc852" | "852",
    Cp1250 = "cp1250" | "windows-1250" | "1250",
    Cp866 = "cp866" | "pc866" | "866",
    Cp1251 = "cp1251" | "windows-1251" | "1251",
    Cp1253 = "cp1253" | "windows-1253" | "1253",
    Cp1257 = "cp1257" | "windows-1257" | "1257",
    Cp862 = "cp862" | "pc862" | "862" | "hebrew",
    Cp1255 = "cp1255" | "windows-1255" | "1255",
    Cp860 = "cp860" | "pc860" | "860",
    Cp863 = "cp863" | "pc863" | "863",
    Cp865 = "cp865" | "pc865" | "865",
    Cp857 = "cp857" | "pc857" | "857",
    Cp1254 = "cp1254" | "windows-1254" | "1254",
    Cp737 = "cp737" | "pc737" | "737",
    Cp855 = "cp855" | "pc855" | "855",
    Cp869 = "cp869" | "pc869" | "869",
    Cp864 = "cp864" | "pc864" | "864" | "arabic",
    Cp1256 = "cp1256" | "windows-1256" | "1256",
    Cp874 = "cp874" | "pc874" | "windows-874" | "874" | "thai",
    Cp1258 = "cp1258" | "windows-1258" | "1258",
    Iso8859_7 = "iso8859-7",
    Iso8859_15 = "iso8859-15" | "latin9",
    Katakana = "katakana" | "jis",
    Russia = "russia" | "russian",
    Greek = "greek",
    GreekCapitals = "greek-capitals",
    Slavonic = "slavonic" | "slawie",
    /// Has no characters above 7F.
    Ascii = "ascii",
}

impl CodePage {
    /// The names of the built-in code pages.
    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().map(|page| page.name())
    }

    /// Whether the code page's characters are known for certain. For two vendor code pages the
    /// manuals' tables are not legible, so `charset = auto` does not use them.
    pub fn is_certain(self) -> bool {
        !matches!(self, Self::GreekCapitals | Self::Slavonic)
    }

    pub fn decode(self, byte: u8) -> Option<char> {
        self.upper_half()[usize::from(byte.checked_sub(0x80)?)]
    }

    pub fn encode(self, ch: char) -> Option<u8> {
        self.upper_half().iter().position(|&held| held == Some(ch)).map(|index| 0x80 + index as u8)
    }

    fn look_up(self, byte: u8) -> Option<char> {
        let in_table = |table: &dyn yore::CodePage| table.decode(&[byte]).ok()?.chars().next();
        let in_encoding = |encoding: &'static Encoding| {
            encoding.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next()
        };
        match (self, byte) {
            (Self::Cp437, _) => in_table(&CP437),
            (Self::Cp737, _) => in_table(&CP737),
            (Self::Cp850, _) => in_table(&CP850),
            (Self::Cp852, _) => in_table(&CP852),
            (Self::Cp857, _) => in_table(&CP857),
            (Self::Cp860, _) => in_table(&CP860),
            (Self::Cp862, _) => in_table(&CP862),
            (Self::Cp863, _) => in_table(&CP863),
            (Self::Cp865, _) => in_table(&CP865),
            (Self::Cp866, _) => in_table(&CP866),
            (Self::Cp1250, _) => in_table(&CP1250),
            (Self::Cp1251, _) => in_table(&CP1251),
            (Self::Cp1252, _) => in_table(&CP1252),
            (Self::Cp1253, _) => in_table(&CP1253),
            (Self::Cp1254, _) => in_table(&CP1254),
            (Self::Cp1255, _) => in_table(&CP1255),
            (Self::Cp1257, _) => in_table(&CP1257),
            (Self::Cp855, _) => in_table(&CP855),
            (Self::Cp864, _) => in_table(&CP864),
            (Self::Cp869, _) => in_table(&CP869),
            (Self::Cp874, _) => in_table(&CP874),
            (Self::Cp1256, _) => in_table(&CP1256),
            (Self::Cp1258, _) => in_table(&CP1258),
            (Self::Cp858, 0xD5) => Some('€'),
            (Self::Cp858, _) => in_table(&CP850),
            (Self::Iso8859_7, _) => in_encoding(ISO_8859_7),
            (Self::Iso8859_15, _) => in_encoding(ISO_8859_15),
            // The rest are vendor code pages. Only the ranges legible in the manuals are mapped.
            (Self::Katakana, 0xA1..=0xDF) => char::from_u32(0xFF61 + u32::from(byte - 0xA1)),
            (Self::Russia, 0x80..=0xAF | 0xE0..=0xEF) => in_table(&CP866),
            (Self::Greek, 0x80..=0xAF | 0xE0) | (Self::GreekCapitals, 0x80..=0x97) => {
                in_table(&CP737)
            }
            (Self::GreekCapitals, _) => in_table(&CP437),
            (Self::Slavonic, _) => in_table(&CP852).filter(|ch| ch.is_lowercase()),
            (Self::Katakana | Self::Russia | Self::Greek | Self::Ascii | Self::Own(_), _) => None,
        }
    }
}

impl FromStr for CodePage {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let index =
            NAMES.iter().position(|known| known.iter().any(|known| names::same(known, name)));
        let page =
            index.map(|index| Self::ALL[index]).or_else(|| OwnCodePage::named(name).map(Self::Own));
        page.ok_or_else(|| names::unknown(name, Self::names()))
    }
}

impl TryFrom<String> for CodePage {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}

impl From<CodePage> for &str {
    fn from(page: CodePage) -> Self {
        page.name()
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

/// A code page defined by a models file, as the index of a filled slot in `DEFINITIONS`. It is only
/// an index because it is copied with every [`Table`](super::Table).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OwnCodePage(u8);

impl OwnCodePage {
    /// Registers `half` under `name`. Later lookups of the name give this definition, while values
    /// obtained earlier keep the old one. Fails if all slots are in use.
    pub fn define(name: &str, half: UpperHalf) -> Result<Self, Error> {
        if let Some(same) = Self::named(name).filter(|page| *page.upper_half() == half) {
            return Ok(same);
        }
        let takes = |place: &OnceLock<_>| place.set(Box::new((name.into(), half))).is_ok();
        DEFINITIONS.iter().position(takes).map(|index| Self(index as u8)).ok_or_else(|| invalid!("more than {MAX_DEFINITIONS} code pages have been defined or changed since the start"))
    }

    /// The latest definition of `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::defined().filter(|page| names::same(page.name(), name)).last()
    }

    pub fn name(self) -> &'static str {
        &self.definition().0
    }

    pub fn upper_half(self) -> &'static UpperHalf {
        &self.definition().1
    }

    fn defined() -> impl Iterator<Item = Self> {
        (0..).zip(&DEFINITIONS).map_while(|(index, place)| place.get().map(|_| Self(index)))
    }

    fn definition(self) -> &'static (String, UpperHalf) {
        DEFINITIONS[usize::from(self.0)].get().expect("only a filled place gets a number")
    }
}
