//! The planner against an exhaustive search, on displays small enough for one.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use crate::protocol::charset::{Repertoire, Table};
use crate::protocol::emulation::Assumption::*;
use crate::protocol::emulation::{BitOrder, Motion, Op, Profile};
use crate::protocol::encoder::Encoder;
use crate::protocol::model::Catalog;
use crate::protocol::screen::{Cell, Frame};
use crate::tests::harness::rig::settings_from;

/// The screen, and the cursor where it is known.
type ScreenState = (Vec<u8>, Option<usize>);

/// Everything that one command or character can do, with its cost in bytes. Written from the
/// manuals' descriptions, apart from the planner's tables.
fn successors(
    profile: &Profile,
    (screen, cursor): &ScreenState,
    wanted: &[u8],
    steady: &[bool],
) -> Vec<(usize, ScreenState)> {
    let (cols, cells) = (profile.size.cols, profile.size.cells());
    let mut all = Vec::new();
    let holds = |assumption| profile.relies_on(assumption);
    let mut add = |command, blanked: std::ops::Range<usize>, cursor: Option<usize>| {
        if !blanked.clone().any(|cell| steady[cell]) {
            let mut screen = screen.clone();
            screen[blanked].fill(b' ');
            all.extend(profile.encode(&command).map(|bytes| (bytes.len(), (screen, cursor))));
        }
    };
    add(Op::Clear.bare(), 0..cells, holds(ClearHomes).then_some(0));
    if holds(JumpsLand) {
        add(Op::Move(Motion::Home).bare(), 0..0, Some(0));
        add(Op::Move(Motion::Last).bare(), 0..0, Some(cells - 1));
    }
    for first in 0..cells {
        add(Op::Position.with([first as u8]), 0..0, Some(first));
        for last in first..cells {
            let range = Op::ClearRange.with([first as u8, last as u8]);
            add(range, first..last + 1, holds(RangeMovesCursor).then_some(first));
        }
    }
    for row in 0..2 {
        add(Op::ClearRow(row as u8).bare(), profile.size.row(row), Some(row * cols));
    }
    let Some(at) = *cursor else { return all };
    let (row, col) = (at / cols, at % cols);
    if holds(ClearLineIsWhole) {
        add(
            Op::ClearLine.bare(),
            profile.size.row(row),
            holds(ClearLineReturns).then_some(at - col),
        );
    }
    let moves = [
        (Motion::RowStart, holds(ReturnKeepsRow), at - col),
        (Motion::RowEnd, holds(JumpsLand), at - col + cols - 1),
        (Motion::Right, holds(RightOnlyMoves) && col + 1 < cols, at + 1),
        (Motion::Left, holds(LeftOnlyMoves) && (col > 0 || holds(LeftWraps)), at + cells - 1),
        (Motion::Up, holds(RowsKeepColumn) && (row == 1 || holds(RowsWrap)), at + cols),
        (Motion::Down, holds(RowsKeepColumn) && (row == 0 || holds(RowsWrap)), at + cols),
    ];
    for (motion, _, to) in moves.into_iter().filter(|&(_, has_grounds, _)| has_grounds) {
        add(Op::Move(motion).bare(), 0..0, Some(to % cells));
    }
    let mut written = screen.clone();
    written[at] = wanted[at];
    all.push((1, (written, (col + 1 < cols || holds(TextWraps)).then_some((at + 1) % cells))));
    all
}

/// Dijkstra's search over every state of the screen.
fn fewest_bytes(profile: &Profile, start: ScreenState, wanted: &[u8]) -> usize {
    let cols = profile.size.cols;
    let is_unchanged =
        |cell: usize| start.0[cell / cols * cols..][..cols] == wanted[cell / cols * cols..][..cols];
    let steady: Vec<bool> =
        (0..wanted.len()).map(|cell| is_unchanged(cell) && wanted[cell] != b' ').collect();
    let (mut queue, mut seen) = (BinaryHeap::from([(Reverse(0), start.clone())]), HashSet::new());
    loop {
        let (Reverse(cost), state) = queue.pop().unwrap();
        if state.0 == wanted {
            return cost;
        }
        if seen.insert(state.clone()) {
            queue.extend(
                successors(profile, &state, wanted, &steady)
                    .into_iter()
                    .map(|(more, next)| (Reverse(cost + more), next)),
            );
        }
    }
}

#[test]
fn exhaustive_search_finds_nothing_shorter() {
    // None of them has its settings sent again after a clear, which the search above leaves out.
    let displays = [
        ("evo-rd1", "epson"),
        ("evo-rd1", "cd5220"),
        ("evo-rd1", "pos7300"),
        ("evo-rd1", "dsp800"),
        ("evo-rd1", "adm"),
        ("dsp840", "epson"),
        ("dsp840", "cd5220"),
        ("dsp840", "dsp800"),
        ("generic", "cd5220"),
    ];
    let repertoire = Repertoire::new(vec![Table::DEFAULT], true, None);
    let mut dice = fastrand::Rng::with_seed(1);
    for (cols, (model, emulation)) in
        [3, 5, 7].into_iter().flat_map(|cols| displays.map(|display| (cols, display)))
    {
        let catalog =
            Catalog::extended_by(&format!("[small]\nbased_on = '{model}'\ncolumns = {cols}"))
                .unwrap();
        let profile = settings_from(&catalog, "small", emulation).profile;
        let mut encoder = Encoder::new(profile.clone());
        let mut wanted = vec![b' '; 2 * cols];
        for round in 0..if cols == 7 { 12 } else { 200 } {
            let start = (wanted.clone(), encoder.cursor());
            for _ in 0..dice.usize(1..3 * cols) {
                wanted[dice.usize(..2 * cols)] = *dice.choice(b"   ab").unwrap();
            }
            let frame =
                Frame::of(profile.size, wanted.iter().map(|&byte| Cell::of(byte.into())).collect());
            let bytes = encoder.paint(&frame, &repertoire, BitOrder::LsbTop);
            // The first paint also sends the settings.
            if round > 0 {
                let (from, to) = (start.0.escape_ascii(), wanted.escape_ascii());
                let case = format!(
                    "{model}/{emulation}: [{from}] at {:?} to [{to}] by {bytes:02x?}",
                    start.1
                );
                assert_eq!(bytes.len(), fewest_bytes(&profile, start.clone(), &wanted), "{case}");
            }
        }
    }
}
