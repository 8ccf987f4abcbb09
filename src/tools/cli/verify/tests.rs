//! Tests `vfdd verify` against [`Contrary`], a simulated display that breaks chosen assumptions. A
//! simulated owner answers each question truthfully from that display's screen.

use std::time::Duration;

use anyhow::Result;
use fastrand::Rng;

use super::inquiry::{Observer, inquire};
use super::pictures::{LETTER_GLYPHS, Look};
use super::{Findings, entry_name, models_file};
use crate::protocol::charset::CodePage;
use crate::protocol::emulation::Assumption::*;
use crate::protocol::emulation::{Assumption, Grounds, Op, Profile};
use crate::protocol::model::Catalog;
use crate::tests::harness::contrary::{Contrary, Quirks, Shop};
use crate::tests::harness::rig::{every_pair, settings, settings_from};

struct Watcher {
    display: Contrary,
    now: Duration,
    questions: u32,
    /// The assumption for whose pictures the owner answers "cannot tell".
    unsure_of: Option<Assumption>,
    /// How many of those pictures the owner can still tell.
    sure_for: u32,
}

impl Watcher {
    fn of(display: Contrary) -> Self {
        Self { display, now: Duration::ZERO, questions: 0, unsure_of: None, sure_for: 0 }
    }
}

impl Observer for Watcher {
    fn send(&mut self, bytes: &[u8], pause: Duration) -> Result<()> {
        self.display.receive(bytes, self.now);
        self.now += pause;
        Ok(())
    }

    fn sees(&mut self, number: usize, about: Assumption, look: &Look) -> Result<Option<bool>> {
        assert!(look.rows.concat().contains(&number.to_string()), "{about} has no number");
        self.now += Duration::from_secs(4);
        self.questions += 1;
        let mut frame = self.display.frame();
        for cell in frame.cells.iter_mut().filter(|cell| cell.dots.is_some()) {
            let letter = LETTER_GLYPHS.iter().find(|glyph| Some(glyph.1) == cell.dots);
            cell.ch = letter.map_or('◆', |glyph| glyph.2);
        }
        let is_right = frame.text().lines().eq(&look.rows)
            && look.has_cursor.is_none_or(|has| has == frame.cursor.is_some())
            && look.is_dim.is_none_or(|is| is == (frame.brightness == 1));
        if self.unsure_of == Some(about) {
            let Some(rest) = self.sure_for.checked_sub(1) else { return Ok(None) };
            self.sure_for = rest;
        }
        Ok(Some(is_right))
    }

    fn picks(&mut self, looks: &[String]) -> Result<Option<String>> {
        let top = self.display.frame().row_text(0).replace(char::REPLACEMENT_CHARACTER, "?");
        Ok(looks.iter().find(|look| top.starts_with(*look)).cloned())
    }

    fn has_printer(&mut self) -> Result<bool> {
        Ok(true)
    }
}

fn may_define(profile: &Profile) -> bool {
    profile.grounds(GlyphsAreVolatile) != Grounds::None
}

/// The assumptions that can be tested by looking at the screen, without storing anything.
fn visible(profile: &Profile) -> Vec<Assumption> {
    let may_send_national = profile.grounds(NationalIsVolatile) == Grounds::Manual;
    let may_send_settings = profile.set.name != "dsp800" || profile.on_request.is_empty();
    let is_hidden = |assumption: &Assumption| {
        matches!(assumption, Commands | NationalIsVolatile | GlyphsAreVolatile)
            || *assumption == CodePagesMix && profile.code_pages.len() < 2 && !may_send_national
            || *assumption == SettingsKeepCursor && !may_send_settings
            || *assumption == CursorStaysOff && profile.on_request.contains(&Op::Cursor)
            || matches!(assumption, GlyphFormat | GlyphsAccumulate) && !may_define(profile)
            || *assumption == CodePageTable && !profile.has(Op::CodePage)
    };
    profile.assumptions().filter(|assumption| !is_hidden(assumption)).collect()
}

#[test]
fn it_finds_each_quirk_and_its_entry_makes_the_screens_right() {
    let pairs = every_pair();
    let cases = pairs.iter().flat_map(|pair| [pair; 3]).zip(0..);
    let failures = cases.filter(|&((model, emulation), seed)| {
        std::panic::catch_unwind(|| verify_and_trade(model, emulation, seed)).is_err()
    });
    assert_eq!(failures.count(), 0);
}

fn verify_and_trade(model: &str, emulation: &str, seed: u64) {
    let (before, mut dice) = (settings(model, emulation), Rng::with_seed(seed));
    let profile = &before.profile;
    let quirks = Quirks::against(visible(profile).into_iter().filter(|_| dice.bool()), seed);
    let case = format!("{model}/{emulation}, seed {seed}, {quirks:?}");
    let mut owner = Watcher::of(Contrary::new(profile, quirks.clone(), seed));
    let findings = inquire(profile, &mut owner).unwrap();

    for assumption in visible(profile) {
        let holds = findings.settled.iter().find(|found| found.0 == assumption);
        // `verify` corrects the entry for these assumptions, so they always end up holding.
        let is_corrected = matches!(assumption, CodePageTable | SelectNumbers | GlyphFormat);
        let is_implied = assumption == CodePagesMix && quirks.breaks(CodePageNeedsNoClear);
        let expected = (assumption, is_corrected || !quirks.breaks(assumption) && !is_implied);
        assert_eq!(holds, Some(&expected), "{case}");
    }
    let may_send_national = profile.grounds(NationalIsVolatile) == Grounds::Manual;
    assert!(may_send_national || owner.display.nationals_sent == 0, "{case}");
    assert!(may_define(profile) || owner.display.glyphs_sent == 0, "{case}");

    let entry = findings.entry(&before.model, profile.set);
    let catalog = Catalog::extended_by(&entry).unwrap();
    let after = settings_from(&catalog, &entry_name(&before.model), emulation);
    assert_eq!(after.profile.code_pages, owner.display.code_pages(), "{case}");
    let outcome = Shop::open(after, Contrary::new(profile, quirks, seed), seed).trade(40);
    outcome.unwrap_or_else(|fault| panic!("{case}\n{entry}\n{fault}"));
}

fn inquire_of(model: &str, emulation: &str, unsure_of: Option<Assumption>) -> (Findings, Watcher) {
    let profile = settings(model, emulation).profile;
    let display = Contrary::new(&profile, Quirks::default(), 0);
    let mut owner = Watcher { unsure_of, ..Watcher::of(display) };
    (inquire(&profile, &mut owner).unwrap(), owner)
}

#[test]
fn a_display_that_is_as_assumed_needs_at_most_thirty_answers() {
    for (model, emulation) in every_pair() {
        let questions = inquire_of(&model, emulation, None).1.questions;
        assert!(questions <= 30, "{model}/{emulation}: {questions}");
    }
}

#[test]
fn what_the_owner_cannot_tell_is_left_as_it_was() {
    for assumption in [TextWraps, CodePageTable] {
        let (findings, _) = inquire_of("firich", "epson", Some(assumption));
        assert!(findings.settled.iter().all(|&(settled, holds)| settled != assumption && holds));
    }
}

#[test]
fn a_display_that_shows_no_text_gets_no_entry() {
    let profile = settings("firich", "epson").profile;
    let display = Contrary::new(&profile, Quirks::default(), 0);
    let mut owner = Watcher { unsure_of: Some(Commands), ..Watcher::of(display) };
    assert!(inquire(&profile, &mut owner).unwrap_err().to_string().contains("vfdd probe"));
}

#[test]
fn a_doubt_about_later_code_pages_keeps_the_corrections_before_it() {
    let profile = settings("evo-rd1", "epson").profile;
    let display = Contrary::new(&profile, Quirks::against([CodePageTable, CodePagesMix], 0), 0);
    let mut owner = Watcher { unsure_of: Some(CodePageTable), sure_for: 6, ..Watcher::of(display) };
    let findings = inquire(&profile, &mut owner).unwrap();
    assert_eq!(findings.code_pages.unwrap(), owner.display.code_pages());
    assert!(findings.settled.iter().all(|found| found.0 != CodePageTable));
}

#[test]
fn russian_is_tried_at_7_where_17_is_another_page() {
    let profile = settings("generic", "epson").profile;
    let mut real = Profile::clone(&profile);
    real.code_pages.retain(|page| page.0 != CodePage::Cp866);
    real.code_pages.extend([(CodePage::Cp866, 7), (CodePage::Cp437, 17)]);
    let mut owner = Watcher::of(Contrary::new(&real.into(), Quirks::default(), 0));
    let pages = inquire(&profile, &mut owner).unwrap().code_pages.unwrap();
    assert!(pages.contains(&(CodePage::Cp866, 7)) && pages.contains(&(CodePage::Cp437, 0)));
}

#[test]
fn a_second_run_replaces_the_entry_and_a_run_on_the_entry_adds_to_it() {
    let mut file = "# Ours\n[mine]\nbased_on = 'firich'\n".parse().unwrap();
    let mut run = |catalog: &Catalog, model, findings: Findings| {
        let before = settings_from(catalog, model, "epson");
        let name = models_file::merge(&mut file, &findings, &before.model, &before.profile);
        assert_eq!(name, "firich-verified");
        assert!(file.to_string().starts_with("# Ours\n[mine]\n"));
        Catalog::extended_by(&file.to_string()).unwrap()
    };
    let denying =
        |assumption| Findings { settled: vec![(assumption, false)], ..Findings::default() };
    let pages = vec![(CodePage::Cp437, 0), (CodePage::Cp858, 9)];
    let catalog = run(&Catalog::built_in(), "firich", denying(TextWraps));
    let catalog =
        run(&catalog, "firich", Findings { code_pages: Some(pages.clone()), ..denying(LeftWraps) });
    let catalog = run(&catalog, "firich-verified", denying(RowsWrap));
    let profile = settings_from(&catalog, "firich-verified", "epson").profile;
    assert_eq!(
        [TextWraps, LeftWraps, RowsWrap].map(|one| profile.relies_on(one)),
        [true, false, false]
    );
    assert_eq!(profile.code_pages, pages);
}
