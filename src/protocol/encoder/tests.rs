//! Checks that the search saves enough bytes over a greedy order to justify its complexity.
//! `--nocapture` shows the figures.

use fastrand::Rng;

use super::mask::Mask;
use super::planner::{Changes, Planner};
use super::routes::Routes;
use super::search::{self, SearchState, Sweep, Visit};
use crate::protocol::emulation::Op;
use crate::tests::harness::rig::settings;

const UPDATES: usize = 500;

type Order = fn(&Routes, &[Sweep], Vec<SearchState>) -> Option<Vec<Visit>>;

/// The baseline: it tries the same choices of sweeps as the search, but always takes the nearest
/// step next.
fn greedy(routes: &Routes, sweeps: &[Sweep], starts: Vec<SearchState>) -> Option<Vec<Visit>> {
    let tour = |SearchState { mut at, mut dirty, mut pending }| {
        let mut visits = Vec::new();
        loop {
            let writable =
                pending.members().fold(dirty, |cells, index| cells & !sweeps[index].cells);
            let writes = (writable & (routes.run_starts(writable) | Mask::of(at))).members();
            let places = |index: usize| {
                let sweep = &sweeps[index];
                let places =
                    if sweep.op == Op::ClearLine { sweep.range.clone() } else { at..at + 1 };
                places.map(move |place| Visit { place, sweep: Some(index) })
            };
            let options = writes
                .map(|place| Visit { place, sweep: None })
                .chain(pending.members().flat_map(places));
            let Some(visit) = options.min_by_key(|visit| routes.cost(at, visit.place)) else {
                return visits;
            };
            match visit.sweep {
                Some(index) => {
                    at = sweeps[index].lands;
                    pending = pending & !Mask::of(index);
                }
                None => {
                    at = routes.after_write(visit.place);
                    dirty = dirty & !Mask::of(visit.place);
                }
            }
            visits.push(visit);
        }
    };
    let at = starts.first()?.at;
    starts.into_iter().map(tour).min_by_key(|visits| walk(routes, sweeps, at, visits).0)
}

/// The cost of `visits` in bytes, and the cursor's position after them.
fn walk(routes: &Routes, sweeps: &[Sweep], at: usize, visits: &[Visit]) -> (u32, usize) {
    visits.iter().fold((0, at), |(cost, at), visit| {
        let write = (1, routes.after_write(visit.place));
        let (more, lands) =
            visit.sweep.map_or(write, |index| (sweeps[index].cost, sweeps[index].lands));
        (cost + routes.cost(at, visit.place) + more, lands)
    })
}

/// The bytes for all of `screens` but the first, on the benchmark's display.
fn bytes(screens: &[String], order: Order) -> f64 {
    let planner = Planner::new(&settings("evo-rd1", "epson").profile);
    let (mut total, mut at) = (0, 0);
    for pair in screens.windows(2) {
        let (old, new) = (pair[0].as_bytes(), pair[1].as_bytes());
        let mask =
            |test: &dyn Fn(usize) -> bool| -> Mask { (0..40).filter(|&cell| test(cell)).collect() };
        let (dirty, ink) = (mask(&|cell| old[cell] != new[cell]), mask(&|cell| new[cell] != b' '));
        let steady = [0..20, 20..40]
            .into_iter()
            .filter(|row| !Mask::span(row.clone()).overlaps(dirty))
            .flatten()
            .collect();
        let cursor = planner.routes.known(at);
        let (sweeps, starts) =
            planner.starts(Changes { dirty, ink, steady, cursor, reset_cost: None });
        let visits = order(&planner.routes, &sweeps, starts).unwrap();
        let (cost, lands) = walk(&planner.routes, &sweeps, at, &visits);
        total += cost;
        at = lands;
    }
    total.into()
}

fn priced(label: &str, cents: u32) -> String {
    format!("{label:14}{:3}.{:02}", cents / 100, cents % 100)
}

/// The three workloads of `benches/bench.py`, each with its name and its screens.
fn workloads(dice: &mut Rng) -> [(&'static str, Vec<String>); 3] {
    let goods = "Americano,Croissant,Sourdough 800g,Milk 2L,Apples,Brie 125g,Mint tea,Lemonade,Honey,Pasta 500g";
    let (goods, mut checkout): (Vec<_>, _) = (goods.split(',').collect(), Vec::new());
    while checkout.len() < UPDATES {
        checkout.push(format!("{:40}", "Welcome"));
        let mut total = 0;
        for item in dice.choose_multiple(&goods, 5) {
            let cents = dice.u32(50..1000);
            total += cents;
            checkout.push(priced(item, cents) + &priced("Total", total));
        }
        checkout.push(priced("Cash", 5000) + &priced("Change", 5000 - total));
    }
    let clock = (40_000..).map(|second| {
        let time = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        format!("{:26}{time:14}", "Till 2 is open")
    });
    let mut grams = 0;
    let scale = (0..).map(|update| {
        // The benchmark watches each weight for 28 updates.
        grams = if update % 28 == 0 { 0 } else { grams };
        grams += 1400u32.saturating_sub(grams) / 4 + dice.u32(1..=5);
        format!(
            "Pears{:8}.{:03} kg{}",
            grams / 1000,
            grams % 1000,
            priced("3.20/kg", grams * 32 / 100)
        )
    });
    let count = checkout.len();
    [
        ("checkout", checkout),
        ("clock", clock.take(count).collect()),
        ("scale", scale.take(count).collect()),
    ]
}

#[test]
fn the_search_saves_at_least_three_bytes_in_a_hundred() {
    let (mut searched, mut simple) = (0.0, 0.0);
    for (name, screens) in workloads(&mut Rng::with_seed(1)) {
        let (own, other) = (bytes(&screens, search::cheapest), bytes(&screens, greedy));
        println!("{name}: {own} bytes for {other}, {:.1}% saved", 100.0 - 100.0 * own / other);
        searched += own;
        simple += other;
    }
    let saved = 100.0 - 100.0 * searched / simple;
    println!("together: {saved:.1}% saved");
    assert!(saved >= 3.0, "it saves {saved:.1}%, so the greedy order should take its place");
}
