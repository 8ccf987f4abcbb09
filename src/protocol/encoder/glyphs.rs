//! Manages the display's user-defined glyphs as a cache.
//!
//! Each glyph borrows the code of an ASCII character, which cannot be shown until the glyph is
//! deleted. A code is never defined or deleted while it is on the screen, because no manual says
//! what that does.

use super::Op;
use super::output::Output;
use crate::protocol::emulation::ascii::ETB;
use crate::protocol::emulation::{BitOrder, Command};
use crate::protocol::screen::{Cell, Dots};

/// The codes that glyphs may borrow. Every model accepts 21 to 7E. Those that are rarest in shop
/// text come first.
const CODES: &[u8] = br##"`^~|\{}_<>[];"=@#&*?!'QXZJYVWKqxzjUFHGOINDELRMPBSCAT$+()%/vwkyfgbhpmducilnsortae:-,.9876543210"##;

/// A cell, and the byte that shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub cell: Cell,
    pub byte: u8,
}

pub const BLANK: Spot = Spot { cell: Cell::BLANK, byte: b' ' };

/// The glyphs that are defined in the display.
#[derive(Default)]
pub struct GlyphCache {
    /// Each glyph's code and dots, the least recently used first.
    held: Vec<(u8, Dots)>,
}

impl GlyphCache {
    /// Assigns a code to each spot in `wanted` that has dots, and deletes the glyphs whose codes
    /// the text needs. Returns false if a character must wait for the next paint, because its code
    /// is still on the `screen` as a glyph. `is_framed` says that commands end with ETB, as in
    /// DSP800.
    pub fn load(
        &mut self,
        wanted: &mut [Spot],
        screen: &[Option<Spot>],
        order: BitOrder,
        is_framed: bool,
        output: &mut Output,
    ) -> bool {
        let codes = |spots: &mut dyn Iterator<Item = &Spot>, drawn: bool| -> Vec<u8> {
            spots.filter(|spot| spot.cell.dots.is_some() == drawn).map(|spot| spot.byte).collect()
        };
        let text = codes(&mut wanted.iter(), false);
        let lit = codes(&mut screen.iter().flatten(), true);
        let mut taken = [&text[..], &lit, &codes(&mut screen.iter().flatten(), false)].concat();
        let mut is_whole = true;
        for spot in wanted.iter_mut() {
            if let Some(dots) = spot.cell.dots {
                taken.extend(self.find(dots, |code| !text.contains(&code)));
            } else if self.holds(spot.byte) && lit.contains(&spot.byte) {
                *spot = BLANK;
                is_whole = false;
            } else if self.holds(spot.byte) {
                self.release(spot.byte);
                output.send(&Op::DeleteGlyph.with([spot.byte]), None);
            }
        }
        for spot in wanted.iter_mut() {
            let Some(dots) = spot.cell.dots else { continue };
            let code = self.find(dots, |code| !text.contains(&code)).or_else(|| {
                let code = self.claim(dots, |code| !taken.contains(&code))?;
                // A column that equals ETB might end a framed command early, so it loses a dot.
                let safe = |column| if is_framed && column == ETB { 0x15 } else { column };
                let columns = Dots(order.convert(dots).0.map(safe));
                output.send(&Command::define_glyph(code, columns), None);
                Some(code)
            });
            match code {
                Some(code) => {
                    spot.byte = code;
                    taken.push(code);
                    output.set(Op::UseGlyphs.switch(true));
                }
                None => *spot = Spot { cell: Cell::of('?'), byte: b'?' },
            }
        }
        is_whole
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    fn holds(&self, code: u8) -> bool {
        self.held.iter().any(|&(held, _)| held == code)
    }

    /// Finds a usable code that already holds `dots`, and marks it as the most recently used.
    fn find(&mut self, dots: Dots, is_usable: impl Fn(u8) -> bool) -> Option<u8> {
        let index = self.held.iter().position(|&(code, held)| held == dots && is_usable(code))?;
        self.held[index..].rotate_left(1);
        self.held.last().map(|&(code, _)| code)
    }

    /// Takes a code for `dots`: a free one, or else the least recently used.
    fn claim(&mut self, dots: Dots, is_usable: impl Fn(u8) -> bool) -> Option<u8> {
        // Only this many codes are used before old glyphs are evicted. That spares the letters:
        // showing a borrowed letter again would cost a command to delete its glyph.
        const CACHED: usize = 22;
        let free =
            |codes: &[u8]| codes.iter().copied().find(|&code| !self.holds(code) && is_usable(code));
        let oldest = || self.held.iter().map(|&(code, _)| code).find(|&code| is_usable(code));
        let code = free(&CODES[..CACHED]).or_else(oldest).or_else(|| free(&CODES[CACHED..]))?;
        self.release(code);
        self.held.push((code, dots));
        Some(code)
    }

    fn release(&mut self, code: u8) {
        self.held.retain(|&(held, _)| held != code);
    }
}
