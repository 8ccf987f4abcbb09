//! Finds the fewest bytes that turn the glass into the wanted frame.
//!
//! A plan is a choice of sweeps, which are the commands that act on many cells at once, and an
//! order in which to visit what remains. The order is a small travelling-salesman problem. It is
//! searched depth first, the most promising step first, and pruned by a lower bound.

use std::ops::Range;

use super::routes::{Mask, Routes, UNREACHABLE, members, span};
use crate::emulation::{Assumption, Command, Op, Profile};

/// Steps that one plan may weigh once it has a solution. It bounds the time spent to some
/// hundred microseconds; a search that runs out keeps the best plan so far.
pub const EFFORT: usize = 6000;
/// Choices of sweeps that are weighed. Only DSP800, which clears any range, can offer more.
const MAX_CHOICES: usize = 96;

#[derive(Clone, Debug, PartialEq)]
pub enum Stroke {
    Write(usize),
    Sweep {
        op: Op,
        cells: Range<usize>,
        /// Where the cursor must be for it, if that matters.
        from: Option<usize>,
        /// Where it leaves the cursor, if that is known.
        lands: Option<usize>,
    },
}

/// What stands between the glass and the frame.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    /// The cells that differ, or are unknown.
    pub dirty: Mask,
    /// The cells that are not blank in the frame.
    pub ink: Mask,
    /// The cells that must not go dark even for a moment.
    pub steady: Mask,
    pub cursor: Option<usize>,
    /// The bytes that must follow a clear that also resets the display.
    pub reset_cost: u32,
}

#[derive(Clone, Debug)]
struct Sweep {
    op: Op,
    range: Range<usize>,
    cells: Mask,
    cost: u32,
    lands: usize,
    /// The cells that still need writing afterwards.
    leaves: Mask,
}

pub struct Planner {
    pub routes: Routes,
    /// The sweeps whose cells are fixed.
    sweeps: Vec<Sweep>,
    range_cost: Option<u32>,
    range_moves_cursor: bool,
    clear_resets: bool,
    writes_cells: bool,
}

impl Planner {
    pub fn new(profile: &Profile) -> Self {
        let (size, routes) = (profile.size, Routes::new(profile));
        let mut sweeps = Vec::new();
        let mut add = |op, range: Range<usize>, lands| {
            if let Some(bytes) = profile.encode(&sweep_command(op, &range, vec![b' '; range.len()]))
            {
                let (cells, cost) = (span(range.clone()), bytes.len() as u32);
                sweeps.push(Sweep { op, range, cells, cost, lands, leaves: 0 });
            }
        };
        let given =
            |assumption, cell| if profile.relies_on(assumption) { cell } else { routes.unknown };
        add(Op::Clear, 0..size.cells(), given(Assumption::ClearHomes, 0));
        add(Op::WriteScreen, 0..size.cells(), routes.unknown);
        for row in 0..size.rows {
            if profile.relies_on(Assumption::ClearLineIsWhole) {
                add(
                    Op::ClearLine,
                    size.row(row),
                    given(Assumption::ClearLineReturns, row * size.cols),
                );
            }
            add(Op::ClearRow(row as u8), size.row(row), row * size.cols);
            add(Op::WriteRow(row as u8), size.row(row), routes.unknown);
        }
        Self {
            routes,
            sweeps,
            range_cost: profile
                .encode(&Command::ClearRange { first: 0, last: 0 })
                .map(|bytes| bytes.len() as u32),
            range_moves_cursor: profile.relies_on(Assumption::RangeMovesCursor),
            clear_resets: !profile.relies_on(Assumption::ClearKeepsSettings),
            writes_cells: profile.set.attention.is_none(),
        }
    }

    /// None if the task forbids the only way.
    pub fn plan(&self, task: Task, effort: usize) -> Option<Vec<Stroke>> {
        let sweeps = self.useful_sweeps(task);
        let start = task.cursor.unwrap_or(self.routes.unknown);
        let mut search = Search {
            routes: &self.routes,
            sweeps: &sweeps,
            effort,
            splits_runs: false,
            path: Vec::new(),
            best: Vec::new(),
            best_cost: UNREACHABLE,
        };
        let mut starts: Vec<_> = (choices(&sweeps).into_iter())
            .map(|chosen| {
                let apply = |dirty, sweep: &Sweep| dirty & !sweep.cells | sweep.leaves;
                let dirty = members(chosen).map(|index| &sweeps[index]).fold(task.dirty, apply);
                State { at: start, dirty, pending: chosen }
            })
            .filter(|state| self.writes_cells || state.dirty == 0)
            .collect();
        starts.sort_by_cached_key(|&state| (search.bound(state), state.pending.count_ones()));
        // Breaking into a run of cells rarely pays, so those plans get the effort that is left.
        for splits_runs in [false, true] {
            search.splits_runs = splits_runs;
            for &state in &starts {
                search.explore(state, 0, search.bound(state));
            }
        }
        (search.best_cost < UNREACHABLE).then(|| self.spell_out(&search.best, &sweeps))
    }

    fn useful_sweeps(&self, task: Task) -> Vec<Sweep> {
        let mut sweeps = self.sweeps.clone();
        if let Some(cost) = self.range_cost {
            // A range is worth its bytes only from the start of a run to where blanking ends.
            let (stale, wanted) = (task.dirty & !task.ink, task.dirty | task.ink);
            let starts = [task.dirty, wanted, stale]
                .into_iter()
                .fold(0, |all, cells| all | self.routes.run_starts(cells));
            for first in members(starts) {
                for last in members(stale & !(stale >> 1) & !span(0..first)) {
                    let lands = if self.range_moves_cursor { first } else { self.routes.unknown };
                    let (range, cells) = (first..last + 1, span(first..last + 1));
                    sweeps.push(Sweep { op: Op::ClearRange, range, cells, cost, lands, leaves: 0 });
                }
            }
        }
        sweeps.retain_mut(|sweep| {
            sweep.leaves = if writes_text(sweep.op) { 0 } else { sweep.cells & task.ink };
            if sweep.op == Op::Clear && self.clear_resets {
                sweep.cost += task.reset_cost;
            }
            sweep.leaves & task.steady == 0
        });
        let gain = |sweep: &Sweep| {
            (sweep.cells & task.dirty).count_ones() as i32
                - (sweep.leaves.count_ones() + sweep.cost) as i32
        };
        sweeps.sort_by_key(|sweep| -gain(sweep));
        sweeps.truncate(MAX_CHOICES / 4);
        sweeps
    }

    fn spell_out(&self, visits: &[Visit], sweeps: &[Sweep]) -> Vec<Stroke> {
        let stroke = |&Visit { place, sweep }| match sweep.map(|index: usize| &sweeps[index]) {
            Some(sweep) => Stroke::Sweep {
                op: sweep.op,
                cells: sweep.range.clone(),
                from: (sweep.op == Op::ClearLine).then_some(place),
                lands: self.routes.known(sweep.lands),
            },
            None => Stroke::Write(place),
        };
        visits.iter().map(stroke).collect()
    }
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
fn choices(sweeps: &[Sweep]) -> Vec<Mask> {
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

#[derive(Clone, Copy)]
struct State {
    at: usize,
    /// The cells still to write, counting those that a pending sweep will blank.
    dirty: Mask,
    pending: Mask,
}

/// Go to `place`, then sweep, or else write the cell there.
#[derive(Clone, Copy)]
struct Visit {
    place: usize,
    sweep: Option<usize>,
}

/// What could come next.
struct Candidate {
    visit: Visit,
    next: State,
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
    fn explore(&mut self, state: State, spent: u32, bound: u32) {
        if spent + bound >= self.best_cost || (self.effort == 0 && self.best_cost < UNREACHABLE) {
            return;
        }
        if state.dirty == 0 && state.pending == 0 {
            (self.best, self.best_cost) = (self.path.clone(), spent);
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

    fn candidates(&self, state: State) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        let mut offer = |visit: Visit, next, cost| {
            let cost = self.routes.cost(state.at, visit.place) + cost;
            candidates.push(Candidate { visit, next, cost, bound: self.bound(next) });
        };
        let here = 1 << state.at;
        let mut writable = state.dirty;
        for (index, sweep) in members(state.pending).map(|index| (index, &self.sweeps[index])) {
            writable &= !sweep.cells;
            let places = if sweep.op == Op::ClearLine {
                sweep.range.clone()
            } else {
                state.at..state.at + 1
            };
            let place =
                places.min_by_key(|&place| self.routes.cost(state.at, place)).unwrap_or(state.at);
            let next = State { at: sweep.lands, pending: state.pending & !(1 << index), ..state };
            offer(Visit { place, sweep: Some(index) }, next, sweep.cost);
        }
        if !self.splits_runs {
            let is_midway =
                writable & here != 0 && self.path.last().is_some_and(|last| last.sweep.is_none());
            writable &= if is_midway { here } else { here | self.routes.run_starts(state.dirty) };
        }
        for place in members(writable) {
            let next = State {
                at: self.routes.after_write(place),
                dirty: state.dirty & !(1 << place),
                ..state
            };
            offer(Visit { place, sweep: None }, next, 1);
        }
        candidates
    }

    /// No plan from `state` costs less: every cell is written, and every run must be reached.
    fn bound(&self, state: State) -> u32 {
        let mut cost = state.dirty.count_ones();
        let mut fixed = 1 << state.at;
        for sweep in members(state.pending).map(|index| &self.sweeps[index]) {
            cost += sweep.cost;
            fixed |= 1 << sweep.lands;
        }
        // A run starts where the cursor never stops by itself, so some route must end there.
        let stops = fixed | self.routes.after_writes(state.dirty);
        let unserved = members(state.dirty & !stops);
        let midway =
            if self.splits_runs { 0 } else { state.dirty & !self.routes.run_starts(state.dirty) };
        let from = stops & !midway | fixed;
        cost + unserved.map(|cell| self.routes.cheapest(from, cell)).sum::<u32>().min(UNREACHABLE)
    }
}
