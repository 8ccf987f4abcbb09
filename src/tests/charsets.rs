//! Any shop's text.

mod scripts;
mod tables;

use crate::driver::Node;
use crate::protocol::charset::{CodePage, Font};
use crate::protocol::emulation::BitOrder;
use crate::protocol::encoder::Encoder;
use crate::protocol::model::Catalog;
use crate::protocol::screen::Frame;
use crate::tests::harness::rig::{Rig, WRITE, every_pair, ms, settings, settings_from};

#[track_caller]
fn check(model: &str, emulation: &str, cases: &[(&str, &str)]) {
    let mut rig = Rig::new(model, emulation);
    for (text, row) in cases {
        assert_eq!(rig.show(text), format!("{row}|"), "{model}/{emulation}");
    }
}

#[test]
fn auto_writes_for_the_national_set_that_a_display_has_stored() {
    let mut rig = Rig::new("dsp840", "dsp800");
    rig.set("charset", "germany");
    rig.set("charset", "auto");
    assert_eq!((rig.show("[Ä]").as_str(), rig.device.stored), ("(Ä)|", 1));
    rig.set("charset", "usa");
    assert_eq!((rig.show("[Ä]").as_str(), rig.device.stored), ("[Ä]|", 2));
}

#[test]
fn faults_that_users_report() {
    let cases = [
        ("Total 3,50 €", "Total 3,50 €"),
        ("Käse, Öl", "Käse, Öl"),
        ("Итого 120", "Итого 120"),
        ("\u{200B}A\u{2010}4 1\u{202F}250", "A-4 1 250"),
        ("Cafe\u{301} 2", "Café 2"),
    ];
    for (model, emulation) in
        [("epson-dm-d", "epson"), ("evo-rd1", "epson"), ("evo-rd1", "cd5220"), ("firich", "epson")]
    {
        check(model, emulation, &cases);
    }
}

#[test]
fn generic_picks_only_the_code_pages_that_all_four_makes_number_alike() {
    for model in ["dsp840", "evo-rd1", "cd8220", "firich"] {
        let mut rig = Rig::new("generic", "epson");
        rig.device = settings(model, "epson").simulator();
        rig.plug();
        rig.run(ms(1000));
        assert_eq!(rig.show("Хлеб ｶ\n14.60 €"), "Khleb ｶ|14.60 EUR", "{model}");
    }
    let mut rig = Rig::new("generic", "epson");
    rig.set("charset", "cp858");
    assert_eq!(rig.show("14.60 €"), "14.60 €|");
}

#[test]
fn brackets_stay_brackets_on_a_display_switched_to_germany() {
    for emulation in ["epson", "cd5220", "dsp800"] {
        let mut rig = Rig::new("cd8220", emulation);
        rig.device = crate::driver::Settings {
            charset: "germany".parse().unwrap(),
            ..settings("cd8220", emulation)
        }
        .simulator();
        rig.plug();
        rig.run(rig.driver.settings().profile.pause_after_init());
        assert_eq!(rig.show("[Menü]"), "[Menü]|");
    }
}

#[test]
fn pages_and_national_sets_are_found_and_mixed() {
    let same =
        ["Żółć 12 zł", "Σύνολο 9,90 €", "Ačiū", "Żółć Итого Σύνολο ｱ"].map(|text| (text, text));
    check("evo-rd1", "epson", &same);
    check("cd8220", "cd5220", &[("Smørrebrød {é} §", "Smørrebrød {é} §")]);
    check("cd8220", "dsp800", &[("ø é [", "ø é [")]);
}

#[test]
fn the_current_page_is_kept_while_it_covers_the_screen() {
    let mut rig = Rig::without_repaints(settings("evo-rd1", "epson"));
    assert_eq!(rig.bytes_of(|rig| rig.show("€")), "1B 74 13 D5");
    assert_eq!(rig.bytes_of(|rig| rig.show("é")), "08 82");
}

#[test]
fn a_model_can_forbid_mixing() {
    let catalog = Catalog::extended_by("[evo-rd1]\nmixes_pages = false").unwrap();
    let mut rig = Rig::with(settings_from(&catalog, "evo-rd1", "epson"));
    assert_eq!(rig.show("Итого Ż"), "Итого Z|");
    assert_eq!(rig.show("Żółć И"), "Żółć I|");
}

#[test]
fn the_switches_are_taken_at_their_word() {
    let mut settings = settings("evo-rd1", "pos7300");
    settings.charset = "cp858+germany".parse().unwrap();
    assert_eq!(Rig::with(settings).show("[Größe] 5€ a@b"), "(Größe) 5€ a(at)b|");
}

#[test]
fn bytes_are_read_in_the_page_that_charset_names() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("charset", "cp866");
    // The first word alone would be valid UTF-8.
    assert_eq!(rig.show(b"\xe1\xae\xaa \xe0\xe3\xa1\n\xd0\xb0"), "сок руб|а");
}

#[test]
fn what_no_page_has() {
    check(
        "generic",
        "adm",
        &[
            ("Phở bò, Việt", "Pho bò, Viet"),
            ("5 €", "5 EUR"),
            ("₹1 ₽2 ₩3 ¤4 ₯5", "INR1 RUB2 KRW3 ?4 ?5"),
            ("山 Итого", "Shan Itogo"),
            ("ｶﾞﾑ ﾊﾟﾝ ガム", "gamu pan gamu"),
        ],
    );
    check(
        "generic",
        "adm",
        &[
            ("1¾ ¾5", "1 3/4 3/4 5"),
            ("10³ 10⁴⁵ m³", "10^3 10^45 m3"),
            ("2① ١٢٣", "2 1 123"),
            ("“a” – ‘b’…", "\"a\" - 'b'..."),
            ("1≠2 ﬁ １２", "1!=2 fi 12"),
        ],
    );
    check("generic", "adm", &[("👩‍👩‍👧🇩🇪👍🏽☕💶\t1", "?????              1"), ("ガム", "gamu")]);
    check(
        "cd8220",
        "cd5220",
        &[("Ёлка Київ", "Елка Киïв"), ("ガム、ぱん", "ｶﾞﾑ､ﾊﾟﾝ"), ("ｶﾞ\t1", "ｶﾞ                 1")],
    );
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("charset", "greek");
    assert_eq!(rig.show("Σύνολο"), "Συνολο|");
    rig.set("charset", "ascii");
    assert_eq!(rig.show("1½"), "1 1/2|");
}

#[test]
fn seven_data_bits_carry_no_upper_half() {
    let mut settings = settings("dsp840", "epson");
    settings.hardware.framing.data_bits = 7;
    let mut rig = Rig::with(settings);
    assert_eq!(rig.show("ä¢â"), "äca|");
    assert!(rig.wire.is_ascii());
}

#[test]
fn hebrew_is_shown_in_visual_order() {
    check(
        "evo-rd1",
        "epson",
        &[
            ("שלום", "םולש"),
            ("חלב (3%) 12.50", "12.50 (3%) בלח"),
            ("Tea שָׁלוֹם 5", "Tea 5 םולש"),
            ("לחם\t8.90", "םחל             8.90"),
        ],
    );
    let mut rig = Rig::new("evo-rd1", "epson");
    assert_eq!(rig.show("אבגדהוזחטיכלמנסעפצקרשת"), "רקצפעסנמלכיטחזוהדגבא|תש");
    rig.set("line1", "x");
    assert_eq!(rig.settled(), "x|תש");
}

#[test]
fn a_thousand_marks_cost_one_cell() {
    check(
        "evo-rd1",
        "epson",
        &[(&format!("e{}x\t1", "\u{301}\u{323}".repeat(500)), "éx                 1")],
    );
}

#[test]
fn status_counts_what_was_approximated() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.show("é–Phở 山");
    rig.set("brightness", "2");
    assert_eq!(
        (rig.status("approximated"), rig.status("last_approximated")),
        ("2".into(), "U+5C71 山".into())
    );
}

#[test]
fn glyph_slots_are_a_cache() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.set("glyphs", "lsb-top");
    assert_eq!(rig.show("₹ 120 €"), "◆ 120 ◆|");
    assert_eq!(rig.frame().cells[0].dots.map(|dots| dots.upside_down()), Font::built_in('₹'));
    rig.show("none");
    assert!(!rig.bytes_of(|rig| rig.show("€₹")).contains("1B 26"));
    assert!(
        !rig.bytes_of(|rig| rig.run(ms(31_000))).contains("1B 26"),
        "a refresh must not upload"
    );
    // The text needs the very codes that the glyphs on the screen have borrowed.
    assert_eq!(rig.show("€₹`^"), "◆◆`^|");
}

#[test]
fn a_glyph_on_the_screen_is_never_evicted() {
    let mut settings = settings("firich", "cd5220");
    settings.glyphs = Some(Some(BitOrder::LsbTop));
    let (mut encoder, mut device) = (Encoder::new(settings.profile.clone()), settings.simulator());
    let alphabet: Vec<char> =
        "αβγδζηθλξπρςφχψωΔΘΛΞΨ€₹₽₺₴₪₩₫ąęłżźćńśěřůőűāēīūļķņ`^~|{}aQX".chars().collect();
    let (repertoire, mut dice) = (settings.repertoire(), fastrand::Rng::with_seed(2));
    for _ in 0..200 {
        let text: Vec<_> = (0..40).map(|_| (*dice.choice(&alphabet).unwrap()).into()).collect();
        let frame =
            Frame::of(settings.model.size, repertoire.shape(&text, &mut Default::default()));
        for _ in 0..2 {
            let on_screen = encoder.expected_bytes().unwrap_or_default();
            let bytes = encoder.paint(&frame, &repertoire, BitOrder::LsbTop);
            for command in bytes.windows(4) {
                if let [0x1B, b'&', 1, code] | [0x1B, b'?', code, _] = command {
                    assert!(!on_screen.contains(code), "{command:02x?}");
                }
            }
            device.receive(&bytes, 0, ms(0));
        }
        let shown = device.frame(ms(0)).0.cells;
        assert!(
            shown
                .iter()
                .zip(&frame.cells)
                .all(|(a, b)| a.dots == b.dots && (a.dots.is_some() || a.ch == b.ch))
        );
    }
}

#[test]
fn the_font_covers_its_alphabets() {
    let pages = [
        CodePage::Cp1250,
        CodePage::Cp1251,
        CodePage::Cp1252,
        CodePage::Cp1254,
        CodePage::Cp1257,
        CodePage::Greek,
        CodePage::Katakana,
    ];
    let letters =
        pages.into_iter().flat_map(|page| (0x80..=0xFF).filter_map(move |byte| page.decode(byte)));
    let letters = letters.filter(|ch| ch.is_alphabetic() && !"ˆˇ".contains(*ch));
    for ch in letters.chain("άέήίόύώΆϊ€₹₽₺₴₪₩₫".chars()).chain('!'..='~') {
        assert!(Font::built_in(ch).is_some_and(|dots| dots != Default::default()), "{ch}");
    }
    assert_ne!(Font::built_in('É'), Font::built_in('È'));
}

#[test]
fn any_string_gives_only_listed_commands_and_printable_bytes() {
    let blocks = [
        0..0x80,
        0..0x80,
        0x80..0x250,
        0x300..0x700,
        0x2000..0x2800,
        0x3000..0x3100,
        0x4E00..0x4F00,
        0xFE00..0xFFFF,
        0x1F300..0x1F700,
    ];
    let mut dice = fastrand::Rng::with_seed(3);
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        rig.set("input", "text");
        rig.set("scroll_step_ms", "0");
        for round in 0..60 {
            if round == 30 {
                rig.try_set("glyphs", "lsb-top").ok();
            }
            let mut pick = || {
                let block = dice.choice(&blocks).unwrap().clone();
                char::from_u32(dice.u32(block))
            };
            let text: String = (0..round % 45).filter_map(|_| pick()).collect();
            rig.send(Node::Display, WRITE, &text).unwrap();
            rig.run(ms(1500));
            let case = format!("{model}/{emulation} {text:?}");
            assert_eq!(
                (rig.device.unknown, rig.device.stored, rig.printed.len()),
                (0, 0, 0),
                "{case}"
            );
            let (frame, read) = (rig.frame(), rig.contents(Node::Display).replace('\n', ""));
            let is_right = |(cell, ch): (&crate::protocol::screen::Cell, char)| {
                cell.dots.is_some() || cell.ch == ch || (cell.ch, ch) == ('.', '!')
            };
            assert!(
                frame
                    .cells
                    .iter()
                    .filter(|cell| !cell.is_continuation())
                    .zip(read.chars())
                    .all(is_right),
                "{case}: {} for {read}",
                rig.rows()
            );
        }
    }
}

#[test]
fn bars_keep_their_heights_and_symbols_get_a_stand_in() {
    let mut rig = Rig::new("generic", "epson");
    assert_eq!(rig.show("▁▂▃▄▅▆▇█\n▏▍▉ ▶♪☀✓"), "__▄▄▄███||▌█ >~*v");
}
