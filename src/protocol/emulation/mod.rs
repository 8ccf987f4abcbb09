//! The command sets ("emulations") that customer displays speak, such as Epson's ESC/POS.
//!
//! A command set is a table of [`Syntax`]. The same table serves to encode commands for a display
//! and to parse them from a legacy program. A [`Profile`] narrows it to what one model has.

mod assumption;
mod behaviour;
mod command;
mod profile;
mod sets;
mod syntax;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::protocol::Error;
use crate::protocol::charset::{CodePage, National};
use crate::protocol::names::{self, keywords};
use crate::protocol::screen::Dots;
pub use assumption::{Assumption, Grounds};
pub use behaviour::{Behaviour, Wrapping};
pub use command::{Area, Command, Device, Motion, Op, ScrollMode};
pub use profile::{DoubleByteFont, Profile};
pub use syntax::{STRAY_COMMANDS, Scan, Syntax};

/// One command set, with every command that any model or program is known to use in it.
#[derive(Debug)]
pub struct CommandSet {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// Where two entries have the same effect, the shorter one is sent.
    pub commands: &'static [Syntax],
    /// The commands that bring a display to a blank screen and its power-on settings.
    pub start: &'static [Op],
    /// The "attention code" that starts every command. It is set only for command sets that take
    /// text solely as the argument of a command.
    pub attention: Option<[u8; 2]>,
    /// The code page that a legacy program means by each number, unless the user names a model.
    pub code_pages: &'static [(CodePage, u8)],
    /// Further code page numbers that programs use. A model has one only if its catalog entry says
    /// so.
    pub rare_code_pages: &'static [(CodePage, u8)],
    /// Code pages that are selected through the national set command, with their numbers.
    pub code_page_sets: &'static [(CodePage, u8)],
    /// Whether one command selects both code pages and national sets, as on a Wincor. Selecting a
    /// national set then also selects code page 437.
    pub has_one_charset_command: bool,
    /// The number of each national set, in the order of [`National::ALL`].
    pub nationals: &'static [u8],
    /// The bit order in which legacy programs send their user-defined glyphs.
    pub glyph_order: BitOrder,
    pub behaviour: Behaviour,
}

impl CommandSet {
    /// Defaults for the fields that a table in `sets.rs` leaves out.
    const PLAIN: Self = Self {
        name: "",
        aliases: &[],
        commands: &[],
        start: &[Op::Clear],
        attention: None,
        code_pages: &[],
        rare_code_pages: &[],
        code_page_sets: &[],
        has_one_charset_command: false,
        nationals: &[],
        glyph_order: BitOrder::LsbTop,
        behaviour: Behaviour::EPSON,
    };

    /// Looks a command set up by its name or an alias.
    pub fn named(name: &str) -> Result<&'static Self, Error> {
        let is_named =
            |set: &&Self| [set.name].iter().chain(set.aliases).any(|n| names::same(n, name));
        Self::ALL.iter().copied().find(is_named).ok_or_else(|| names::unknown(name, Self::names()))
    }

    /// The national set that selecting `page` also selects, if any.
    pub fn national_with(&self, page: CodePage) -> Option<National> {
        let national = if page == CodePage::Katakana { National::Japan } else { National::Usa };
        self.has_one_charset_command.then_some(national)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().map(|set| set.name)
    }
}

impl PartialEq for CommandSet {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Serialize for CommandSet {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.name)
    }
}

impl<'de> Deserialize<'de> for &'static CommandSet {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        CommandSet::named(&String::deserialize(input)?).map_err(serde::de::Error::custom)
    }
}

keywords! {
    /// Which bit of a glyph's column is its top dot.
    pub enum BitOrder {
        LsbTop = "lsb-top",
        MsbTop = "msb-top",
    }
}

keywords! {
    /// Whether `ESC &` has a byte for the width before the columns of each glyph.
    pub enum GlyphFormat {
        WithWidth = "with-width",
        WithoutWidth = "without-width",
    }
}

impl BitOrder {
    /// Converts between this bit order and that of [`Dots`]. The conversion is its own inverse.
    pub fn convert(self, columns: Dots) -> Dots {
        let dots = Dots(columns.0.map(|column| column & 0x7F));
        if self == Self::MsbTop { dots.upside_down() } else { dots }
    }
}

/// The control bytes that have names in the manuals.
pub mod ascii {
    pub const SOH: u8 = 0x01;
    pub const STX: u8 = 0x02;
    pub const EOT: u8 = 0x04;
    pub const ENQ: u8 = 0x05;
    pub const ACK: u8 = 0x06;
    pub const CLR: u8 = 0x0C;
    pub const CR: u8 = 0x0D;
    pub const DLE: u8 = 0x10;
    pub const XON: u8 = 0x11;
    pub const XOFF: u8 = 0x13;
    pub const NAK: u8 = 0x15;
    pub const SYN: u8 = 0x16;
    pub const ETB: u8 = 0x17;
    pub const ESC: u8 = 0x1B;
    pub const FS: u8 = 0x1C;
    pub const GS: u8 = 0x1D;
    pub const US: u8 = 0x1F;
}
