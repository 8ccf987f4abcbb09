//! What a job's commands have done to the printer, as far as it matters to sharing the line.

use super::lengths::{ESC, FS, GS};

#[derive(Clone, Copy, Debug, Default)]
pub struct Modes {
    /// Since the start or the last cut, something has been printed or left for a later command to
    /// print. Settings, status requests, the drawer, the buzzer and blank paper do not count.
    pub in_receipt: bool,
    pub in_macro: bool,
    /// The last byte was text that may be the first half of a character.
    pub in_wide_char: bool,
    pub in_page_mode: bool,
    pub in_star_raster: bool,
    /// The print position has been moved along this line.
    pub is_indented: bool,
}

impl Modes {
    /// `header` is all of a command but its data.
    pub fn obey(&mut self, header: &[u8]) {
        self.in_wide_char = matches!(header, [0x80..=0xFF]);
        match *header {
            [GS, b':'] => self.in_macro = !self.in_macro,
            [GS, b'V', ..] | [ESC, b'i' | b'm'] => self.in_receipt = false,
            [ESC, b'*', b'r', b'A'] => self.in_star_raster = true,
            [ESC, b'*', b'r', b'B'] => (self.in_star_raster, self.in_receipt) = (false, false),
            [ESC, b'*', b'r', ..] => {}
            [ESC, b'L'] => (self.in_page_mode, self.in_receipt) = (true, true),
            [0x0C] | [ESC, b'S' | b'@'] => (self.in_page_mode, self.is_indented) = (false, false),
            [b'\n'] | [ESC, b'J' | b'd', _] | [ESC, b'$', 0, 0] => self.is_indented = false,
            [b'\t'] | [ESC, b'$' | b'\\', ..] => (self.is_indented, self.in_receipt) = (true, true),
            [b' '..=0xFF, ..]
            | [ESC, b'*' | b'Z', ..]
            | [GS, b'v' | b'k' | b'/' | b'^' | b'8', ..]
            | [GS, b'(', b'A' | b'L' | b'k' | b'Q', ..]
            | [FS, b'p', ..] => self.in_receipt = true,
            _ => {}
        }
    }
}
