//! The display's user glyphs, as a cache: each borrows the code of an ASCII character.

use crate::screen::Dots;

/// Codes 21 to 7E suit every model. Those that shop text needs least are borrowed first.
const CODES: &[u8] = br##"`^~|\{}_<>[];"=@#&*?!'QXZJYVWKqxzjUFHGOINDELRMPBSCAT$+()%/vwkyfgbhpmducilnsortae:-,.9876543210"##;

#[derive(Default)]
pub struct Slots {
    /// The least recently used first.
    held: Vec<(u8, Dots)>,
}

impl Slots {
    pub fn holds(&self, code: u8) -> bool {
        self.held.iter().any(|&(held, _)| held == code)
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// The code that shows `dots` and that `is_usable`.
    pub fn find(&mut self, dots: Dots, is_usable: impl Fn(u8) -> bool) -> Option<u8> {
        let index = self.held.iter().position(|&(code, held)| held == dots && is_usable(code))?;
        self.held[index..].rotate_left(1);
        self.held.last().map(|&(code, _)| code)
    }

    /// Takes a code for `dots`: a free one, or else the least recently used.
    pub fn claim(&mut self, dots: Dots, is_usable: impl Fn(u8) -> bool) -> Option<u8> {
        // A small cache keeps clear of the letters, whose return to the glass would cost a command.
        const CACHED: usize = 22;
        let free =
            |codes: &[u8]| codes.iter().copied().find(|&code| !self.holds(code) && is_usable(code));
        let oldest = || self.held.iter().map(|&(code, _)| code).find(|&code| is_usable(code));
        let code = free(&CODES[..CACHED]).or_else(oldest).or_else(|| free(&CODES[CACHED..]))?;
        self.release(code);
        self.held.push((code, dots));
        Some(code)
    }

    pub fn release(&mut self, code: u8) {
        self.held.retain(|&(held, _)| held != code);
    }
}
