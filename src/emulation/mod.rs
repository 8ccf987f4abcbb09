//! The command sets.
//!
//! A command set is a table of [`Syntax`]. The same table writes commands for a display and reads
//! them from a legacy program.

mod adm;
mod aedex;
mod ba63;
mod cd5220;
mod dsp800;
mod epson;
mod iee;
mod ncr5972;
mod pos7300;
mod surepos;
mod utc;

mod op;
mod profile;
mod syntax;

pub use op::{Motion, Op, ScrollMode};
pub use profile::{BitOrder, Device, Profile};
pub use syntax::{Scan, Syntax};

use crate::charset::CodePage;
use crate::names;

/// The bytes that have names in the manuals.
pub mod ascii {
    pub const SOH: u8 = 0x01;
    pub const STX: u8 = 0x02;
    pub const EOT: u8 = 0x04;
    pub const ENQ: u8 = 0x05;
    pub const ACK: u8 = 0x06;
    pub const CLR: u8 = 0x0C;
    pub const CR: u8 = 0x0D;
    pub const XON: u8 = 0x11;
    pub const XOFF: u8 = 0x13;
    pub const NAK: u8 = 0x15;
    pub const ETB: u8 = 0x17;
    pub const ESC: u8 = 0x1B;
    pub const US: u8 = 0x1F;
}

#[derive(Debug)]
pub struct CommandSet {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// Where two entries do the same, the shorter is sent.
    pub commands: &'static [Syntax],
    /// What brings a display to a blank screen and its power-on settings.
    pub start: &'static [Op],
    /// Set where text exists only inside commands, which all start with this code.
    pub attention: Option<[u8; 2]>,
    /// What a legacy program means by each page number, unless the user names a model.
    pub code_pages: &'static [(CodePage, u8)],
    /// Likewise, the pages that come with the number of a national set.
    pub code_page_sets: &'static [(CodePage, u8)],
    /// The number of each national set, in the order of [`crate::charset::National::ALL`].
    pub nationals: &'static [u8],
    /// How legacy programs draw their glyphs.
    pub glyph_order: BitOrder,
    pub after_clear: AfterClear,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AfterClear {
    CursorHome,
    /// The cursor is home, and on some makes the settings are lost.
    Reset,
    CursorUnknown,
}

impl CommandSet {
    pub const ALL: &[&Self] = &[
        &epson::SET,
        &cd5220::SET,
        &dsp800::SET,
        &pos7300::SET,
        &adm::SET,
        &aedex::SET,
        &utc::STANDARD,
        &utc::ENHANCED,
        &ba63::SET,
        &ncr5972::SET,
        &surepos::SET,
        &iee::SET,
    ];

    const PLAIN: Self = Self {
        name: "",
        aliases: &[],
        commands: &[],
        start: &[Op::Clear],
        attention: None,
        code_pages: &[],
        code_page_sets: &[],
        nationals: &[],
        glyph_order: BitOrder::LsbTop,
        after_clear: AfterClear::CursorHome,
    };

    pub fn named(name: &str) -> Result<&'static Self, String> {
        let is_named =
            |set: &&Self| [set.name].iter().chain(set.aliases).any(|n| names::same(n, name));
        Self::ALL.iter().copied().find(is_named).ok_or_else(|| names::unknown(name, Self::names()))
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
