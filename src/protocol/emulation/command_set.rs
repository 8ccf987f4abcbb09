//! What describes a command set.

use super::{BitOrder, Op, Syntax};
use crate::protocol::charset::CodePage;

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
    /// Further numbers that programs use. No model has them unless its entry says so.
    pub rare_code_pages: &'static [(CodePage, u8)],
    /// Likewise, the pages that come with the number of a national set.
    pub code_page_sets: &'static [(CodePage, u8)],
    /// The number of each national set, in the order of [`crate::protocol::charset::National::ALL`].
    pub nationals: &'static [u8],
    /// How legacy programs draw their glyphs.
    pub glyph_order: BitOrder,
}

impl CommandSet {
    pub(super) const PLAIN: Self = Self {
        name: "",
        aliases: &[],
        commands: &[],
        start: &[Op::Clear],
        attention: None,
        code_pages: &[],
        rare_code_pages: &[],
        code_page_sets: &[],
        nationals: &[],
        glyph_order: BitOrder::LsbTop,
    };
}

impl PartialEq for CommandSet {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
