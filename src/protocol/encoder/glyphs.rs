//! Manages the display's user-defined glyphs as a cache.
//!
//! Each glyph borrows the code of an ASCII character, which cannot be shown until the glyph is
//! deleted, unless the command set has codes for glyphs alone. A code is never defined or deleted
//! while it is on the screen, because no manual says what that does. The exception is a display on
//! which each definition discards all earlier ones.

use super::Op;
use super::output::Emitter;
use super::spot::{BLANK, Spot};
use crate::protocol::emulation::ascii::ETB;
use crate::protocol::emulation::{Assumption, BitOrder, Command, Profile};
use crate::protocol::screen::{Cell, Dots};

/// The codes that glyphs may borrow. Every model accepts 21 to 7E. Those that are rarest in shop
/// text come first. The code of [`MISSING`] is never borrowed.
const CODES: &[u8] = br##"`^~|\{}_<>[];"=@#&*!'QXZJYVWKqxzjUFHGOINDELRMPBSCAT$+()%/vwkyfgbhpmducilnsortae:-,.9876543210"##;

/// Shown for a glyph when no code is left for it.
const MISSING: Spot = Spot { cell: Cell::of('?'), byte: b'?' };

/// The glyphs that are defined in the display.
#[derive(Default)]
pub struct GlyphCache {
    /// Each glyph's code and dots, the least recently used first.
    held: Vec<(u8, Dots)>,
    definitions: u64,
}

impl GlyphCache {
    /// Assigns a code to each spot in `wanted` that has dots, and deletes the glyphs whose codes
    /// the text needs. Returns false if another paint is needed: a character or a glyph needs a
    /// code that a glyph on `screen` still uses. Cells of `screen` that a definition may have
    /// changed become unknown.
    pub fn load(
        &mut self,
        wanted: &mut [Spot],
        screen: &mut [Option<Spot>],
        order: BitOrder,
        profile: &Profile,
        output: &mut Emitter,
    ) -> bool {
        if profile.contradicts(Assumption::GlyphsAccumulate) {
            self.load_together(wanted, screen, order, output);
            return true;
        }
        let (is_framed, own_codes) =
            (profile.has(Op::ClearRange), profile.set.behaviour.glyph_codes);
        let pool = if own_codes.is_empty() { CODES } else { own_codes };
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
        let mut lacks_codes = false;
        for spot in wanted.iter_mut() {
            let Some(dots) = spot.cell.dots else { continue };
            let code = self.find(dots, |code| !text.contains(&code)).or_else(|| {
                let code = self.claim(dots, pool, |code| !taken.contains(&code))?;
                // DSP800 ends each command with ETB (0x17), so a column of that value might end the
                // command early. Send 0x15, which has one dot fewer.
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
                None => {
                    *spot = MISSING;
                    lacks_codes = true;
                }
            }
        }
        // The code of a glyph that this paint takes off the screen is free for the next one.
        let frees_code = lit.iter().any(|&code| wanted.iter().all(|spot| spot.byte != code));
        is_whole && !(lacks_codes && frees_code)
    }

    /// Like [`Self::load`], for a display on which a definition discards all earlier ones. Unless
    /// the glyphs already defined can be used as they are, one command defines all those of
    /// `wanted` at consecutive codes.
    fn load_together(
        &mut self,
        wanted: &mut [Spot],
        screen: &mut [Option<Spot>],
        order: BitOrder,
        output: &mut Emitter,
    ) {
        let (mut text, mut glyphs) = (Vec::new(), Vec::new());
        for spot in wanted.iter() {
            match spot.cell.dots {
                Some(dots) if !glyphs.contains(&dots) => glyphs.push(dots),
                Some(_) => {}
                None => text.push(spot.byte),
            }
        }
        let is_held = |dots: &Dots| self.held.iter().any(|(_, held)| held == dots);
        if !glyphs.iter().all(is_held) || text.iter().any(|&code| self.holds(code)) {
            // If no glyph is wanted but the text needs a borrowed code, define one blank glyph.
            // That makes the display discard the others.
            glyphs.resize(glyphs.len().max(1), Dots::default());
            let codes = (1..=glyphs.len()).rev().find_map(|count| free_run(count, &text));
            self.held = codes.into_iter().flatten().zip(glyphs).collect();
            let define =
                |&(code, dots): &(u8, Dots)| Command::define_glyph(code, order.convert(dots)).args;
            output.send(
                &Op::DefineGlyphs.with(self.held.iter().flat_map(define).collect::<Vec<_>>()),
                None,
            );
            for spot in screen {
                spot.take_if(|spot| spot.cell.dots.is_some());
            }
        }
        for spot in wanted {
            let Some(dots) = spot.cell.dots else { continue };
            *spot = self.find(dots, |_| true).map_or(MISSING, |byte| Spot { byte, ..*spot });
            output.set(Op::UseGlyphs.switch(true));
        }
    }

    /// Records that the display may have lost its glyphs, so each is defined again before its next
    /// use. Their codes still count as borrowed, because the display may also have kept them.
    pub fn invalidate(&mut self) {
        // A real column uses only seven bits, so no wanted glyph can match 0xFF.
        self.held.iter_mut().for_each(|(_, dots)| *dots = Dots([u8::MAX; Dots::WIDTH]));
    }

    /// How many glyphs have been defined one at a time.
    pub fn definitions(&self) -> u64 {
        self.definitions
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

    /// Takes a code of `pool` for `dots`: a free one, or else the least recently used.
    fn claim(&mut self, dots: Dots, pool: &[u8], is_usable: impl Fn(u8) -> bool) -> Option<u8> {
        // Only this many codes are used before old glyphs are evicted. That spares the letters:
        // showing a borrowed letter again would cost a command to delete its glyph.
        const CACHED: usize = 22;
        let free =
            |codes: &[u8]| codes.iter().copied().find(|&code| !self.holds(code) && is_usable(code));
        let oldest = || self.held.iter().map(|&(code, _)| code).find(|&code| is_usable(code));
        let (rare, common) = pool.split_at(CACHED.min(pool.len()));
        let code = free(rare).or_else(oldest).or_else(|| free(common))?;
        self.definitions += 1;
        self.release(code);
        self.held.push((code, dots));
        Some(code)
    }

    fn release(&mut self, code: u8) {
        self.held.retain(|&(held, _)| held != code);
    }
}

/// `count` consecutive codes that `text` does not use, as early in [`CODES`] as can be.
fn free_run(count: usize, text: &[u8]) -> Option<std::ops::Range<u8>> {
    let rank = |code: u8| CODES.iter().position(|&own| own == code && !text.contains(&code));
    let ranked = CODES.iter().filter_map(|&first| {
        let run = first..first.checked_add(u8::try_from(count).ok()?)?;
        let worst = run.clone().try_fold(0, |worst, code| Some(rank(code)?.max(worst)))?;
        Some((worst, run))
    });
    ranked.min_by_key(|(worst, _)| *worst).map(|(_, run)| run)
}
