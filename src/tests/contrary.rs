//! The driver on displays that do something else wherever a model's entry has no grounds.
//!
//! `VFDD_SEEDS` sets the number of displays for each model and command set.

use crate::driver::Settings;
use crate::protocol::emulation::{Assumption, Grounds};
use crate::protocol::model::Catalog;
use crate::tests::harness::contrary::{Contrary, Quirks, Shop};
use crate::tests::harness::rig::{every_pair, ms, settings, settings_from};

fn open(settings: Settings, seed: u64) -> Shop {
    let quirks = Quirks::where_groundless(&settings.profile, seed);
    let display = Contrary::new(&settings.profile, quirks, seed);
    Shop::open(settings, display, seed)
}

fn trade(settings: &Settings) {
    let (model, set) = (&settings.model.name, settings.profile.set.name);
    for seed in 0..std::env::var("VFDD_SEEDS").map_or(4, |count| count.parse().unwrap()) {
        let outcome = open(settings.clone(), seed).trade(60);
        outcome.unwrap_or_else(|fault| panic!("{model}/{set}, seed {seed}: {fault}"));
    }
}

#[test]
fn every_screen_is_right_on_every_model() {
    for (model, emulation) in every_pair() {
        trade(&settings(&model, emulation));
    }
}

#[test]
fn and_on_other_sizes_and_on_an_entry_with_no_grounds_at_all() {
    let catalog = Catalog::extended_by(
        "tall = { based_on = 'firich', rows = 4 }
         flat = { based_on = 'evo-rd1', rows = 1, columns = 16 }
         bare.emulations = { epson = {}, cd5220 = {}, dsp800 = {}, pos7300 = {}, utc-s = {} }",
    )
    .unwrap();
    for model in ["tall", "flat", "bare", "wincor-ba66"] {
        for emulation in catalog.named(model).unwrap().emulations() {
            if emulation != "aedex" && emulation != "utc-p" {
                trade(&settings_from(&catalog, model, emulation));
            }
        }
    }
}

/// Or else the tests above would prove nothing.
#[test]
fn a_driver_that_trusts_any_one_assumption_too_many_is_caught() {
    use Assumption::*;
    let cases = [
        ("epson", &[ClearHomes, ClearKeepsSettings, ClearLineIsWhole, ClearLineReturns][..]),
        ("epson", &[TextWraps, LeftOnlyMoves, LeftWraps, RightOnlyMoves, RowsKeepColumn, RowsWrap]),
        ("epson", &[ReturnKeepsRow, JumpsLand, SettingsKeepCursor, CodePageKeepsCursor]),
        ("epson", &[InitIsQuick, JobLeavesDisplay, CodePageTable]),
        ("epson", &[CursorStaysOff, CodePageNeedsNoClear]),
        ("dsp800", &[RangeMovesCursor]),
    ];
    let all: Vec<_> = Assumption::names().collect();
    let catalog = Catalog::extended_by(&format!("evo-rd1.grounds.owner = {all:?}")).unwrap();
    let mut missed = Vec::new();
    for (emulation, assumptions) in cases {
        let settings = settings_from(&catalog, "evo-rd1", emulation);
        assert_eq!(open(settings.clone(), 0).trade(100), Ok(()));
        for &assumption in assumptions {
            let is_caught = (0..12).any(|seed| {
                let display =
                    Contrary::new(&settings.profile, Quirks::against([assumption], seed), seed);
                Shop::open(settings.clone(), display, seed).trade(100).is_err()
            });
            missed.extend((!is_caught).then_some(assumption));
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn generic_relies_on_nothing_that_one_of_the_makes_lacks_grounds_for() {
    let is_make = |model: &str| ["dsp840", "evo-rd1", "cd8220", "firich"].contains(&model);
    for (model, emulation) in every_pair().into_iter().filter(|(model, _)| is_make(model)) {
        let (generic, own) =
            (settings("generic", emulation).profile, settings(&model, emulation).profile);
        for assumption in own.assumptions().filter(|&one| generic.relies_on(one)) {
            let is_unsure = generic.grounds(assumption) == Grounds::None;
            assert!(own.relies_on(assumption) || is_unsure, "{model}/{emulation}: {assumption}");
        }
    }
}

/// How many national sets a few refreshes of `text` send.
fn nationals_in_refreshes(model: &str, emulation: &str, charset: &str, text: &str) -> usize {
    let mut shop = open(settings(model, emulation), 0);
    shop.world.rig.set("charset", charset);
    shop.world.rig.show(text);
    shop.wait(ms(1000));
    let (before, length) = (shop.display.nationals_sent, shop.world.rig.wire.len());
    shop.world.rig.set("refresh_s", "1");
    shop.wait(ms(3500));
    assert!(shop.world.rig.wire.len() > length + 40, "there was no refresh");
    assert_eq!(shop.display.frame().row_text(0).trim_end(), text);
    shop.display.nationals_sent - before
}

#[test]
fn a_refresh_sends_the_national_set_only_for_text_that_depends_on_it() {
    for (model, emulation) in [("evo-rd1", "epson"), ("firich", "cd5220"), ("cd8220", "dsp800")] {
        assert_eq!(nationals_in_refreshes(model, emulation, "auto", "Welcome 2.50"), 0);
        assert!(nationals_in_refreshes(model, emulation, "auto", "[Welcome]") >= 3);
    }
    assert_eq!(nationals_in_refreshes("generic", "epson", "auto", "[Café] $5"), 0);
}

#[test]
fn and_never_to_a_dsp840() {
    for emulation in ["epson", "cd5220", "dsp800"] {
        for (charset, text) in [("auto", "[Welcome]"), ("germany", "Größe"), ("cp866", "Итого")]
        {
            assert_eq!(nationals_in_refreshes("dsp840", emulation, charset, text), 0, "{text}");
        }
    }
    assert_eq!(nationals_in_refreshes("dsp840", "epson", "auto", "[§ ø] é"), 0);
}

#[test]
fn the_older_keys_still_state_their_assumptions() {
    let catalog = Catalog::extended_by(
        "[evo-rd1.emulations]
         epson.wraps = false
         dsp800.range_hides_cursor = true
         utc-s.wraps = true",
    )
    .unwrap();
    let relies =
        |set, assumption| settings_from(&catalog, "evo-rd1", set).profile.relies_on(assumption);
    assert!(!relies("epson", Assumption::TextWraps) && !relies("epson", Assumption::RowsWrap));
    assert!(!relies("dsp800", Assumption::RangeMovesCursor));
    assert!(relies("utc-s", Assumption::TextWraps) && relies("cd5220", Assumption::TextWraps));
}
