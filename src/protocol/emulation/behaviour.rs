//! What a command set's displays do with text, apart from the commands themselves.

use super::ScrollMode;

/// How the virtual display behaves for a program that speaks one command set.
#[derive(Debug)]
pub struct Behaviour {
    pub wrapping: Wrapping,
    /// Whether a line feed on the last row scrolls even in overwrite mode.
    pub line_feed_scrolls: bool,
    /// The display mode at power-on and after a reset.
    pub start_mode: ScrollMode,
    /// The control bytes that are reserved for user-defined glyphs. Each takes a cell, like text.
    /// If there are none, a glyph replaces a printable character at that character's code.
    pub glyph_codes: &'static [u8],
    pub reset_keeps_glyphs: bool,
    /// Whether the display shows one number and has lamps. It takes digits only inside a command.
    pub is_numeric: bool,
}

impl Behaviour {
    /// Epson's behaviour, which is assumed wherever no source says otherwise.
    pub const EPSON: Self = Self {
        wrapping: Wrapping::AtOnce,
        line_feed_scrolls: false,
        start_mode: ScrollMode::Overwrite,
        glyph_codes: &[],
        reset_keeps_glyphs: false,
        is_numeric: false,
    };
}

/// When the cursor leaves a row whose last cell has been written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrapping {
    AtOnce,
    /// Only when the next character comes. A move, such as CR or LF, cancels the wrap. The last row
    /// never wraps back to the first.
    Deferred,
}
