//! Sweeps: the commands that act on many cells at once.

use std::ops::Range;

use super::routes::Mask;
use crate::protocol::emulation::{Command, Op};

/// Choices of sweeps that are weighed. Only DSP800, which clears any range, can offer more.
pub const MAX_CHOICES: usize = 96;

#[derive(Clone, Debug)]
pub struct Sweep {
    pub op: Op,
    pub range: Range<usize>,
    /// The same cells as `range`.
    pub cells: Mask,
    pub cost: u32,
    /// The position of the cursor afterwards.
    pub lands: usize,
    /// The cells that still need writing afterwards.
    pub leaves: Mask,
}

/// The command for a sweep of `cells`, which are to hold `text`.
pub fn sweep_command(op: Op, cells: &Range<usize>, text: Vec<u8>) -> Command {
    let range = vec![cells.start as u8, cells.end as u8 - 1];
    Command::from_values(op, if writes_text(op) { &text } else { &range })
        .unwrap_or(Command::Ignored)
}

pub fn writes_text(op: Op) -> bool {
    matches!(op, Op::WriteRow(_) | Op::WriteScreen)
}

/// Sets of sweeps that do not overlap, as masks of their indices.
pub fn choices(sweeps: &[Sweep]) -> Vec<Mask> {
    let mut found: Vec<(Mask, Mask)> = vec![(0, 0)];
    for (index, sweep) in sweeps.iter().enumerate() {
        for earlier in 0..found.len() {
            let (chosen, covered) = found[earlier];
            if covered & sweep.cells == 0 && (earlier == 0 || found.len() < MAX_CHOICES) {
                found.push((chosen | 1 << index, covered | sweep.cells));
            }
        }
    }
    found.into_iter().map(|(chosen, _)| chosen).collect()
}
