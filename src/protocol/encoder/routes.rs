//! The cheapest way, in bytes, to move the cursor from any position to any cell.
//!
//! A position is a cell number, or one extra value that stands for an unknown position. The routes
//! are computed once for each profile, and use only moves whose effect the profile relies on.

use super::mask::Mask;
use crate::protocol::emulation::{Assumption, Motion, Op, Profile};

/// The cost of a route that does not exist. It is small enough for sums not to overflow.
pub const UNREACHABLE: u32 = 1 << 20;

/// One command or character that moves the cursor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Move(Motion),
    Position(usize),
    /// Writes the wanted character of the cell under the cursor. Also a way to move right.
    Write(usize),
}

/// A table of the shortest paths between all pairs of cursor positions.
pub struct Routes {
    /// The value that stands for an unknown position. It equals the number of cells.
    pub unknown: usize,
    positions: usize,
    cost: Vec<u32>,
    /// The first step of each route, and where it leads.
    first: Vec<Option<(Step, u8)>>,
    /// The cells that leave the cursor's position unknown when they are written.
    dead_ends: Mask,
    /// For each cell, the positions from which it can be reached, grouped by cost, the cheapest
    /// first.
    approaches: Vec<Vec<(u32, Mask)>>,
}

impl Routes {
    pub fn new(profile: &Profile) -> Self {
        let (cols, cells) = (profile.size.cols, profile.size.cells());
        let positions = cells + 1;
        let row_ends = (cols - 1..cells).step_by(cols).collect();
        let mut routes = Self {
            unknown: cells,
            positions,
            cost: vec![UNREACHABLE; positions * positions],
            first: vec![None; positions * positions],
            dead_ends: if profile.relies_on(Assumption::TextWraps) {
                Mask::EMPTY
            } else {
                row_ends
            },
            approaches: Vec::new(),
        };
        for from in 0..positions {
            routes.cost[from * positions + from] = 0;
            routes.add_steps(profile, from);
        }
        routes.join();
        routes.approaches = (0..cells).map(|cell| routes.approaches_to(cell)).collect();
        routes
    }

    /// Adds the routes of one step that start at `from`. Among steps of equal cost the first added
    /// wins, so a move is preferred to writing a cell again.
    fn add_steps(&mut self, profile: &Profile, from: usize) {
        let mut steps = Vec::new();
        for op in profile.commands.iter().map(|syntax| syntax.op) {
            if let Op::Move(motion) = op
                && let Some(to) = destination(profile, from, motion)
            {
                steps.extend(
                    profile
                        .encode(&Op::Move(motion).bare())
                        .map(|bytes| (Step::Move(motion), to, bytes.len())),
                );
            }
        }
        for to in 0..self.unknown {
            let bytes = profile.encode(&Op::Position.with([to as u8]));
            steps.extend(bytes.map(|bytes| (Step::Position(to), to, bytes.len())));
        }
        if from != self.unknown && profile.set.attention.is_none() {
            steps.push((Step::Write(from), self.after_write(from), 1));
        }
        for (step, to, cost) in steps {
            let route = from * self.positions + to;
            if (cost as u32) < self.cost[route] {
                self.cost[route] = cost as u32;
                self.first[route] = Some((step, to as u8));
            }
        }
    }

    /// Joins single steps into shortest paths with the Floyd-Warshall algorithm.
    fn join(&mut self) {
        let n = self.positions;
        for via in 0..n {
            for (from, to) in (0..n).flat_map(|from| (0..n).map(move |to| (from, to))) {
                let cost = self.cost(from, via) + self.cost(via, to);
                if cost < self.cost(from, to) {
                    self.cost[from * n + to] = cost;
                    self.first[from * n + to] = self.first[from * n + via];
                }
            }
        }
    }

    fn approaches_to(&self, cell: usize) -> Vec<(u32, Mask)> {
        let mut by_cost = std::collections::BTreeMap::<u32, Mask>::new();
        for from in 0..self.positions {
            let starts = by_cost.entry(self.cost(from, cell)).or_default();
            *starts = *starts | Mask::of(from);
        }
        by_cost.into_iter().collect()
    }

    pub fn cost(&self, from: usize, to: usize) -> u32 {
        self.cost[from * self.positions + to]
    }

    pub fn after_write(&self, cell: usize) -> usize {
        self.after_writes(Mask::of(cell)).first()
    }

    /// Where writing each of `cells` leaves the cursor.
    pub fn after_writes(&self, cells: Mask) -> Mask {
        let (next, unknown) = ((cells & !self.dead_ends).successors(), Mask::of(self.unknown));
        // The number after the last cell is that of the unknown position, but text wraps to cell 0.
        let wrapped = if next.overlaps(unknown) { next & !unknown | Mask::of(0) } else { next };
        if cells.overlaps(self.dead_ends) { wrapped | unknown } else { wrapped }
    }

    /// The first cell of each run in `cells`, that is, each cell that the cursor does not reach by
    /// writing another of `cells`. Cell 0 always starts a run, even if text wraps round to it.
    pub fn run_starts(&self, cells: Mask) -> Mask {
        cells & !self.after_writes(cells) | cells & Mask::of(0)
    }

    /// The cost of reaching `cell` from the best of the positions in `from`.
    pub fn cheapest(&self, from: Mask, cell: usize) -> u32 {
        self.approaches[cell]
            .iter()
            .find(|(_, starts)| starts.overlaps(from))
            .map_or(UNREACHABLE, |a| a.0)
    }

    /// The first step from one position to another, and where it leads. None if the two are the
    /// same, or there is no route.
    pub fn step(&self, from: usize, to: usize) -> Option<(Step, usize)> {
        if from == to {
            return None;
        }
        let (step, next) = self.first[from * self.positions + to]?;
        Some((step, next.into()))
    }

    /// `position` as a cell, or None if it is the unknown position.
    pub fn known(&self, position: usize) -> Option<usize> {
        (position != self.unknown).then_some(position)
    }
}

/// Where a move leads in overwrite mode. None unless the profile relies on the assumptions that it
/// goes there and erases nothing.
fn destination(profile: &Profile, from: usize, motion: Motion) -> Option<usize> {
    use Assumption::*;
    let (cols, cells) = (profile.size.cols, profile.size.cells());
    let row_start = from / cols * cols;
    let given = |assumption, to: usize| profile.relies_on(assumption).then_some(to % cells);
    let across = |is_inside: bool, edge, to| (is_inside || profile.relies_on(edge)).then_some(to);
    match motion {
        Motion::Home => given(JumpsLand, 0),
        Motion::Last => given(JumpsLand, cells - 1),
        _ if from == cells => None,
        Motion::RowEnd => given(JumpsLand, row_start + cols - 1),
        Motion::RowStart => given(ReturnKeepsRow, row_start),
        // Two manuals say that a move right from the end of the top row leads to the wrong end of
        // the next row, so it is never used at the end of a row.
        Motion::Right if from + 1 == row_start + cols => None,
        Motion::Right => given(RightOnlyMoves, from + 1),
        Motion::Left => {
            given(LeftOnlyMoves, across(from > row_start, LeftWraps, from + cells - 1)?)
        }
        Motion::Up => given(RowsKeepColumn, across(from >= cols, RowsWrap, from + cells - cols)?),
        Motion::Down => given(RowsKeepColumn, across(from + cols < cells, RowsWrap, from + cols)?),
    }
}
