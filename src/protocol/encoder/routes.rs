//! The cheapest way to take the cursor from any cell to any other.

use crate::protocol::emulation::{Assumption, Motion, Op, Profile};

/// A set of cells, or of cursor positions. Bit `size.cells()` is the unknown position.
pub type Mask = u128;

pub const UNREACHABLE: u32 = 1 << 20;

pub fn members(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(first)
    })
}

pub fn span(cells: std::ops::Range<usize>) -> Mask {
    (1 << cells.end) - (1 << cells.start)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Move(Motion),
    Position(usize),
    /// Writes the wanted character of the cell under the cursor. Also a way to move right.
    Write(usize),
}

pub struct Routes {
    /// The position that stands for "somewhere".
    pub unknown: usize,
    positions: usize,
    cost: Vec<u32>,
    /// The first step of each route, and where it leads.
    first: Vec<Option<(Step, u8)>>,
    /// The cells after which the cursor is unknown.
    dead_ends: Mask,
    /// For each cell, by rising cost, the positions from which it is reached at that cost.
    approaches: Vec<Vec<(u32, Mask)>>,
}

impl Routes {
    pub fn new(profile: &Profile) -> Self {
        let (cols, cells) = (profile.size.cols, profile.size.cells());
        let positions = cells + 1;
        let row_ends = (cols - 1..cells).step_by(cols).map(|cell| 1 << cell);
        let mut routes = Self {
            unknown: cells,
            positions,
            cost: vec![UNREACHABLE; positions * positions],
            first: vec![None; positions * positions],
            dead_ends: if profile.relies_on(Assumption::TextWraps) { 0 } else { row_ends.sum() },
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

    /// Of equal steps the first added wins, so a move is preferred to writing a cell again.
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
                (self.cost[route], self.first[route]) = (cost as u32, Some((step, to as u8)));
            }
        }
    }

    /// Floyd and Warshall's algorithm.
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
            *by_cost.entry(self.cost(from, cell)).or_default() |= 1 << from;
        }
        by_cost.into_iter().collect()
    }

    pub fn cost(&self, from: usize, to: usize) -> u32 {
        self.cost[from * self.positions + to]
    }

    pub fn after_write(&self, cell: usize) -> usize {
        self.after_writes(1 << cell).trailing_zeros() as usize
    }

    /// Where writing each of `cells` leaves the cursor.
    pub fn after_writes(&self, cells: Mask) -> Mask {
        let next = (cells & !self.dead_ends) << 1;
        let wrapped = next & !(1 << self.unknown) | next >> self.unknown;
        wrapped | Mask::from(cells & self.dead_ends != 0) << self.unknown
    }

    /// Those of `cells` that writing the one before does not lead to, and the very first.
    pub fn run_starts(&self, cells: Mask) -> Mask {
        cells & !self.after_writes(cells) | cells & 1
    }

    /// The cost of reaching `cell` from the best of the positions in `from`.
    pub fn cheapest(&self, from: Mask, cell: usize) -> u32 {
        self.approaches[cell]
            .iter()
            .find(|(_, starts)| starts & from != 0)
            .map_or(UNREACHABLE, |a| a.0)
    }

    /// The first step from one position to another and where it leads, unless there is no way.
    pub fn step(&self, from: usize, to: usize) -> Option<(Step, usize)> {
        let (step, next) = self.first[from * self.positions + to].filter(|_| from != to)?;
        Some((step, next.into()))
    }

    /// The cell that `position` stands for.
    pub fn known(&self, position: usize) -> Option<usize> {
        (position != self.unknown).then_some(position)
    }
}

/// Where a move leads in overwrite mode, if there are grounds to say so and it erases nothing.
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
        // Two manuals send the cursor from the end of the top row to the wrong end of the next.
        Motion::Right => given(RightOnlyMoves, from + 1).filter(|_| from + 1 < row_start + cols),
        Motion::Left => {
            given(LeftOnlyMoves, across(from > row_start, LeftWraps, from + cells - 1)?)
        }
        Motion::Up => given(RowsKeepColumn, across(from >= cols, RowsWrap, from + cells - cols)?),
        Motion::Down => given(RowsKeepColumn, across(from + cols < cells, RowsWrap, from + cols)?),
    }
}
