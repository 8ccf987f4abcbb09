//! Finds the cheapest order in which to write cells and send [`Sweep`]s. This is a small
//! travelling-salesman problem. It is searched depth first, the most promising step first, and
//! pruned by a lower bound. All costs are in bytes.
//!
//! On the benchmark's workloads the search saves 3.3% of the bytes of a greedy order that knows the
//! same commands: 4.5% on the checkout, 1.5% on the clock and 0.4% on the scale. `tests.rs`
//! measures that, and fails below 3%.

use std::ops::Range;

use super::mask::Mask;
use super::routes::{Routes, UNREACHABLE};
use crate::protocol::emulation::{Command, Op};

/// How many candidate steps one search may evaluate, which limits it to a few hundred microseconds.
/// After that it stops as soon as it has a plan, and returns the best so far.
const EFFORT: usize = 6000;

/// The most combinations of sweeps that are tried. Only DSP800, which can clear any range of cells,
/// has more than this.
pub const MAX_CHOICES: usize = 96;

/// The cheapest way to finish from any of `starts`, if there is one.
pub fn cheapest(
    routes: &Routes,
    sweeps: &[Sweep],
    mut starts: Vec<SearchState>,
) -> Option<Vec<Visit>> {
    let mut search = Search {
        routes,
        sweeps,
        effort: EFFORT,
        splits_runs: false,
        path: Vec::new(),
        best: Vec::new(),
        best_cost: UNREACHABLE,
    };
    starts.sort_by_cached_key(|&state| (search.bound(state), state.pending.count()));
    // Starting in the middle of a run of adjacent cells rarely saves bytes, so such plans are tried
    // last, with the effort that is left.
    for splits_runs in [false, true] {
        search.splits_runs = splits_runs;
        for &state in &starts {
            search.explore(state, 0, search.bound(state));
        }
    }
    (search.best_cost < UNREACHABLE).then_some(search.best)
}

/// One command that clears or rewrites a range of cells.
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

/// Where the cursor is part-way through a plan, and what remains to be done.
#[derive(Clone, Copy)]
pub struct SearchState {
    pub at: usize,
    /// The cells still to write, counting those that a pending sweep will blank.
    pub dirty: Mask,
    /// The indices of the sweeps still to make.
    pub pending: Mask,
}

/// One step of a plan: move the cursor to `place`, then send the sweep with the index `sweep`, or
/// write the cell there if that is None.
#[derive(Clone, Copy)]
pub struct Visit {
    pub place: usize,
    pub sweep: Option<usize>,
}

/// A possible next step, and the state that it leads to.
struct Candidate {
    visit: Visit,
    next: SearchState,
    cost: u32,
    /// The rest of the plan costs at least this.
    bound: u32,
}

struct Search<'a> {
    routes: &'a Routes,
    sweeps: &'a [Sweep],
    effort: usize,
    splits_runs: bool,
    path: Vec<Visit>,
    best: Vec<Visit>,
    best_cost: u32,
}

impl Search<'_> {
    fn explore(&mut self, state: SearchState, spent: u32, bound: u32) {
        if spent + bound >= self.best_cost || (self.effort == 0 && self.best_cost < UNREACHABLE) {
            return;
        }
        if state.dirty.is_empty() && state.pending.is_empty() {
            self.best = self.path.clone();
            self.best_cost = spent;
            return;
        }
        let mut candidates = self.candidates(state);
        self.effort = self.effort.saturating_sub(candidates.len());
        candidates.sort_by_key(|candidate| (candidate.cost + candidate.bound, candidate.cost));
        for Candidate { visit, next, cost, bound } in candidates {
            self.path.push(visit);
            self.explore(next, spent + cost, bound);
            self.path.pop();
        }
    }

    fn candidates(&self, state: SearchState) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        let mut offer = |visit: Visit, next, cost| {
            let cost = self.routes.cost(state.at, visit.place) + cost;
            candidates.push(Candidate { visit, next, cost, bound: self.bound(next) });
        };
        let here = Mask::of(state.at);
        let mut writable = state.dirty;
        for (index, sweep) in state.pending.members().map(|index| (index, &self.sweeps[index])) {
            writable = writable & !sweep.cells;
            let places = if sweep.op == Op::ClearLine {
                sweep.range.clone()
            } else {
                state.at..state.at + 1
            };
            let place =
                places.min_by_key(|&place| self.routes.cost(state.at, place)).unwrap_or(state.at);
            let next =
                SearchState { at: sweep.lands, pending: state.pending & !Mask::of(index), ..state };
            offer(Visit { place, sweep: Some(index) }, next, sweep.cost);
        }
        if !self.splits_runs {
            let is_midway = writable.overlaps(here)
                && self.path.last().is_some_and(|last| last.sweep.is_none());
            writable = writable
                & if is_midway { here } else { here | self.routes.run_starts(state.dirty) };
        }
        for place in writable.members() {
            let next = SearchState {
                at: self.routes.after_write(place),
                dirty: state.dirty & !Mask::of(place),
                ..state
            };
            offer(Visit { place, sweep: None }, next, 1);
        }
        candidates
    }

    /// A lower bound on the cost of finishing from `state`: every dirty cell must be written, every
    /// pending sweep sent, and the start of every run reached.
    fn bound(&self, state: SearchState) -> u32 {
        let mut cost = state.dirty.count();
        let mut fixed = Mask::of(state.at);
        for sweep in state.pending.members().map(|index| &self.sweeps[index]) {
            cost += sweep.cost;
            fixed = fixed | Mask::of(sweep.lands);
        }
        // If no write or sweep leaves the cursor on a dirty cell, the plan must pay for a move
        // there.
        let stops = fixed | self.routes.after_writes(state.dirty);
        let unserved = (state.dirty & !stops).members();
        let midway = if self.splits_runs {
            Mask::EMPTY
        } else {
            state.dirty & !self.routes.run_starts(state.dirty)
        };
        let from = stops & !midway | fixed;
        cost + unserved.map(|cell| self.routes.cheapest(from, cell)).sum::<u32>().min(UNREACHABLE)
    }
}

/// The command for a sweep of `cells`, which are to hold `text`.
pub fn sweep_command(op: Op, cells: &Range<usize>, text: Vec<u8>) -> Command {
    match op {
        Op::ClearRange => op.with([cells.start as u8, cells.end as u8 - 1]),
        _ if writes_text(op) => op.with(text),
        _ => op.bare(),
    }
}

/// Whether the sweep `op` carries the new text, rather than only clearing its cells.
pub fn writes_text(op: Op) -> bool {
    matches!(op, Op::WriteRow(_) | Op::WriteScreen)
}

/// Sets of sweeps that do not overlap, as masks of their indices.
pub fn choices(sweeps: &[Sweep]) -> Vec<Mask> {
    let mut found: Vec<(Mask, Mask)> = vec![(Mask::EMPTY, Mask::EMPTY)];
    for (index, sweep) in sweeps.iter().enumerate() {
        for earlier in 0..found.len() {
            let (chosen, covered) = found[earlier];
            if !covered.overlaps(sweep.cells) && (earlier == 0 || found.len() < MAX_CHOICES) {
                found.push((chosen | Mask::of(index), covered | sweep.cells));
            }
        }
    }
    found.into_iter().map(|(chosen, _)| chosen).collect()
}
