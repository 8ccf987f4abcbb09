//! The ways in which owners and manuals have shown some displays to differ from the rest.

use crate::protocol::model::Catalog;
use crate::tests::harness::rig::{Rig, settings, settings_from};

const SHAPES: &str = "☕ ##### #.... #.... #.... #.... #.... .....\n\
                      ☀ ..... ..... ..... ..... ..... ..... ....#";

fn with_glyphs(model: &str, emulation: &str) -> Rig {
    let mut rig = Rig::without_repaints(settings(model, emulation));
    rig.set("glyphs", "lsb-top");
    rig.set("custom_glyphs", SHAPES);
    rig.settle();
    rig
}

#[test]
fn an_ld220_gets_all_its_glyphs_in_one_command_with_no_width() {
    let mut rig = with_glyphs("hp-ld220", "epson");
    rig.show("☕");
    let sent = rig.bytes_of(|rig| rig.show("☕☀"));
    assert!(sent.starts_with("1B 26 01 7B 7C 3F 01 01 01 01 00 00 00 00 40"), "{sent}");
    assert_eq!(sent.matches("1B 26").count(), 1);
    assert_eq!(rig.rows(), "◆◆|");
    assert!(rig.bytes_of(|rig| rig.show("{|")).starts_with("1B 26 01 60 60 00 00 00 00 00"));
    assert_eq!(rig.rows(), "{||");
}

#[test]
fn a_surepos_has_nine_glyphs_that_are_sent_by_rows() {
    let mut rig = with_glyphs("ibm-surepos", "ibm-surepos");
    let sent = rig.bytes_of(|rig| rig.show("☕"));
    assert!(sent.starts_with("03 15 F8 08 08 08 08 08 00 00 00 01 11"), "{sent}");
    rig.set("charset", "cp858");
    assert_eq!(rig.show("БГДЖЗИЛПФЦ"), "◆◆◆◆◆◆◆◆◆?|");
    rig.show("бвгджзикл");
    assert_eq!(rig.settled(), "◆◆◆◆◆◆◆◆◆|");
}

#[test]
fn a_wincor_is_cleared_before_its_code_page_changes_and_only_then() {
    let mut rig = Rig::without_repaints(settings("wincor-ba63", "ba63"));
    rig.show("Welcome");
    assert!(rig.bytes_of(|rig| rig.show("Yoğurt")).starts_with("1B 5B 32 4A 1B 52 33"));
    assert_eq!(rig.bytes_of(|rig| rig.show("Yoğurd")), "1B 5B 31 3B 36 48 64");
    assert_eq!(rig.show("Кефир"), "Кефир|");
}

#[test]
fn a_wincor_has_either_a_national_set_or_a_code_page() {
    let mut rig = Rig::without_repaints(settings("wincor-ba63", "ba63"));
    for (charset, text, command) in
        [("cp437+germany", "§3 Käse", "1B 52 02"), ("cp852+germany", "[Łódź] Käse", "1B 52 32")]
    {
        let sent = rig.bytes_of(|rig| {
            rig.set("charset", charset);
            rig.show(text)
        });
        assert!(sent.contains(command) && sent.matches("1B 52").count() == 1, "{sent}");
        assert_eq!(rig.settled(), format!("{text}|"));
    }
}

#[test]
fn auto_picks_no_code_page_that_is_on_request() {
    let cases = [
        ("wincor-ba63", "ba63", false),
        ("wincor-ba63-usb", "ba63", true),
        ("hp-usb", "epson", false),
        ("bixolon-bcd", "epson", false),
        ("logic-controls", "utc-s", false),
    ];
    for (model, emulation, has_euro) in cases {
        assert_eq!(settings(model, emulation).repertoire().has('€'), has_euro, "{model}");
    }
    let own = "wincor-ba63.emulations.ba63.pages = { cp437 = 0, cp858 = 0x34 }";
    let catalog = Catalog::extended_by(own).unwrap();
    assert!(settings_from(&catalog, "wincor-ba63", "ba63").repertoire().has('€'));
}

#[test]
fn the_sets_that_write_forty_characters_are_dropped_for_a_larger_display() {
    let catalog = Catalog::extended_by("tall = { based_on = 'generic', rows = 4 }").unwrap();
    let sets: Vec<_> = catalog.named("tall").unwrap().emulations().collect();
    assert!(sets.contains(&"epson") && !sets.contains(&"aedex") && !sets.contains(&"utc-p"));
}

#[test]
fn every_cell_of_four_rows_of_forty_can_be_changed() {
    let own = "large = { based_on = 'generic', rows = 4, columns = 40 }";
    let catalog = Catalog::extended_by(own).unwrap();
    let mut dice = fastrand::Rng::with_seed(40);
    for emulation in ["epson", "cd5220", "dsp800"] {
        let mut rig = Rig::without_repaints(settings_from(&catalog, "large", emulation));
        let mut rows = vec![vec!['x'; 40]; 4];
        for _ in 0..20 {
            let text: String = rows.iter().map(|row| String::from_iter(row) + "\n").collect();
            rig.show(&text);
            rig.settle();
            assert_eq!(rig.frame().text(), text, "{emulation}");
            for row in &mut rows {
                let first = dice.usize(1..40);
                row[first..dice.usize(first..=40)].fill(dice.choice(['a', 'b', ' ']).unwrap());
            }
        }
    }
}
