//! Plans the fewest bytes that turn the current screen into the wanted frame.
//!
//! A "sweep" is one command that clears or rewrites a range of cells. A plan is a choice of sweeps
//! that do not overlap, and an order for those sweeps and for the single cells that remain to be
//! written. All costs are in bytes.

use std::ops::Range;

use super::mask::Mask;
use super::routes::Routes;
use super::search::{
    self, MAX_CHOICES, SearchState, Sweep, Visit, choices, sweep_command, writes_text,
};
use crate::protocol::emulation::{Assumption, Op, Profile};

/// One step of a plan: write a single cell, or send a sweep.
#[derive(Clone, Debug, PartialEq)]
pub enum PlanStep {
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

/// How the current screen differs from the wanted frame.
#[derive(Clone, Copy, Debug)]
pub struct Changes {
    /// The cells that differ, or are unknown.
    pub dirty: Mask,
    /// The cells that are not blank in the frame.
    pub ink: Mask,
    /// The cells that must not be cleared and rewritten, because they would flicker.
    pub steady: Mask,
    pub cursor: Option<usize>,
    /// How many bytes restore the settings after a clear that also resets the display. None if they
    /// cannot be restored, which rules such a clear out.
    pub reset_cost: Option<u32>,
}

/// The cursor routes and the sweeps that one display offers, with their costs.
pub struct Planner {
    pub routes: Routes,
    /// The sweeps whose cells are fixed.
    sweeps: Vec<Sweep>,
    /// The cost of `ClearRange`, if the display has it.
    range_cost: Option<u32>,
    range_moves_cursor: bool,
    clear_resets: bool,
    /// False if the display takes text only inside commands, so that single cells cannot be
    /// written.
    writes_cells: bool,
}

impl Planner {
    pub fn new(profile: &Profile) -> Self {
        let (size, routes) = (profile.size, Routes::new(profile));
        let mut sweeps = Vec::new();
        let mut add = |op, range: Range<usize>, lands| {
            if let Some(bytes) = profile.encode(&sweep_command(op, &range, vec![b' '; range.len()]))
            {
                let (cells, cost) = (Mask::span(range.clone()), bytes.len() as u32);
                sweeps.push(Sweep { op, range, cells, cost, lands, leaves: Mask::EMPTY });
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
                .encode(&Op::ClearRange.with([0, 0]))
                .map(|bytes| bytes.len() as u32),
            range_moves_cursor: profile.relies_on(Assumption::RangeMovesCursor),
            clear_resets: !profile.relies_on(Assumption::ClearKeepsSettings),
            writes_cells: profile.set.attention.is_none(),
        }
    }

    /// The cheapest plan found. None if there is none, as when the only way would clear a cell in
    /// `changes.steady`.
    pub fn plan(&self, changes: Changes) -> Option<Vec<PlanStep>> {
        let (sweeps, starts) = self.starts(changes);
        Some(self.spell_out(&search::cheapest(&self.routes, &sweeps, starts)?, &sweeps))
    }

    /// The sweeps that may save bytes, and the search's initial state for each choice among them.
    pub fn starts(&self, changes: Changes) -> (Vec<Sweep>, Vec<SearchState>) {
        let sweeps = self.useful_sweeps(changes);
        let at = changes.cursor.unwrap_or(self.routes.unknown);
        let start = |chosen: Mask| {
            let apply = |dirty: Mask, sweep: &Sweep| dirty & !sweep.cells | sweep.leaves;
            let dirty = chosen.members().map(|index| &sweeps[index]).fold(changes.dirty, apply);
            SearchState { at, dirty, pending: chosen }
        };
        let starts = choices(&sweeps).into_iter().map(start);
        let starts = starts.filter(|state| self.writes_cells || state.dirty.is_empty()).collect();
        (sweeps, starts)
    }

    fn useful_sweeps(&self, changes: Changes) -> Vec<Sweep> {
        let mut sweeps = self.sweeps.clone();
        if let Some(cost) = self.range_cost {
            // The only ranges worth clearing start where a run of changed or non-blank cells
            // starts, and end where a run of cells that must become blank ends.
            let (stale, wanted) = (changes.dirty & !changes.ink, changes.dirty | changes.ink);
            let starts = [changes.dirty, wanted, stale]
                .into_iter()
                .fold(Mask::EMPTY, |all, cells| all | self.routes.run_starts(cells));
            for first in starts.members() {
                for last in (stale & !stale.predecessors()).members().filter(|&last| last >= first)
                {
                    let lands = if self.range_moves_cursor { first } else { self.routes.unknown };
                    let (range, cells) = (first..last + 1, Mask::span(first..last + 1));
                    sweeps.push(Sweep {
                        op: Op::ClearRange,
                        range,
                        cells,
                        cost,
                        lands,
                        leaves: Mask::EMPTY,
                    });
                }
            }
        }
        sweeps.retain_mut(|sweep| {
            sweep.leaves =
                if writes_text(sweep.op) { Mask::EMPTY } else { sweep.cells & changes.ink };
            if sweep.op == Op::Clear && self.clear_resets {
                let Some(reset_cost) = changes.reset_cost else { return false };
                sweep.cost += reset_cost;
            }
            !sweep.leaves.overlaps(changes.steady)
        });
        let gain = |sweep: &Sweep| {
            (sweep.cells & changes.dirty).count() as i32
                - (sweep.leaves.count() + sweep.cost) as i32
        };
        sweeps.sort_by_key(|sweep| -gain(sweep));
        sweeps.truncate(MAX_CHOICES / 4);
        sweeps
    }

    fn spell_out(&self, visits: &[Visit], sweeps: &[Sweep]) -> Vec<PlanStep> {
        let stroke = |&Visit { place, sweep }| match sweep.map(|index: usize| &sweeps[index]) {
            Some(sweep) => PlanStep::Sweep {
                op: sweep.op,
                cells: sweep.range.clone(),
                from: (sweep.op == Op::ClearLine).then_some(place),
                lands: self.routes.known(sweep.lands),
            },
            None => PlanStep::Write(place),
        };
        visits.iter().map(stroke).collect()
    }
}
