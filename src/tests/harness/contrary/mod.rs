//! A simulator that disagrees with the encoder wherever it may.
//!
//! It has its own reading of the command sets, and its own cursor. All that it takes from the rest
//! of the driver is the names of the assumptions, the size, and the tables of characters.

mod display;
mod shop;
mod spellings;

use fastrand::Rng;

use crate::protocol::emulation::{Assumption, Grounds, Profile};
pub use display::Contrary;
pub use shop::Shop;

/// The assumptions that are false, each with a number that picks what happens in its place.
#[derive(Clone, Debug, Default)]
pub struct Quirks(Vec<(Assumption, usize)>);

impl Quirks {
    pub fn against(assumptions: impl IntoIterator<Item = Assumption>, seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        Self(assumptions.into_iter().map(|assumption| (assumption, dice.usize(..600))).collect())
    }

    /// Against all that `profile` has no grounds for. That leaves out the tables of code pages and
    /// of select numbers, for which no encoder could make up.
    pub fn where_groundless(profile: &Profile, seed: u64) -> Self {
        let is_open = |&assumption: &Assumption| {
            // Where these two do not apply, the driver has no command with which to make up.
            if matches!(assumption, Assumption::CursorStaysOff | Assumption::CodePageNeedsNoClear) {
                return profile.contradicts(assumption);
            }
            !profile.relies_on(assumption)
                || assumption == Assumption::CodePagesMix
                    && profile.grounds(assumption) == Grounds::None
        };
        Self::against(Assumption::ALL.iter().copied().filter(is_open), seed)
    }

    pub fn breaks(&self, assumption: Assumption) -> bool {
        self.0.iter().any(|&(broken, _)| broken == assumption)
    }

    /// What is `assumed`, or else one of the `others`.
    pub fn pick<T: Clone>(&self, assumption: Assumption, assumed: T, others: &[T]) -> T {
        let quirk = self.0.iter().find(|&&(broken, _)| broken == assumption);
        quirk.map_or(assumed, |&(_, number)| others[number % others.len()].clone())
    }
}
