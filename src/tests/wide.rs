//! Characters of a double-byte font, which take two cells.

use std::time::Duration;

use crate::protocol::charset::{CodePage, DoubleByte, Repertoire, Table};
use crate::protocol::model::Catalog;
use crate::protocol::screen::{Align, Cell, Frame, Layout, Page, Size, Wrap, join_punctuation};
use crate::protocol::text::page_of;
use crate::tests::harness::rig::{Rig, ms, settings_from};

const SIZE: Size = Size { cols: 20, rows: 2 };
const STEP: Duration = Duration::from_secs(1);

fn repertoire(font: DoubleByte) -> Repertoire {
    let tables = [CodePage::Cp437, CodePage::Katakana, CodePage::Cp862];
    let tables = tables.map(|code_page| Table { code_page, ..Table::DEFAULT });
    Repertoire::new(tables.into(), true, None).with_double_byte(Some(font))
}

fn laid_out(page: &Page, size: Size, style: (Align, Wrap), repertoire: &Repertoire) -> Layout {
    let mut layout = Layout::empty(size);
    layout.update(page, style, Duration::ZERO, |text, _| {
        join_punctuation(repertoire.shape(text, &mut Default::default()), size.cols > 20)
    });
    layout
}

fn still(layout: &Layout) -> Frame {
    layout.frame(Duration::ZERO, Duration::ZERO).0
}

#[test]
fn a_character_is_exactly_two_bytes_or_missing() {
    use DoubleByte::*;
    for (font, ch, bytes) in [
        (ShiftJis, '円', [0x89, 0x7E]),
        (ShiftJis, '表', [0x95, 0x5C]),
        (Gbk, '中', [0xD6, 0xD0]),
        (Big5, '中', [0xA4, 0xA4]),
        (EucKr, '원', [0xBF, 0xF8]),
    ] {
        assert_eq!((font.encode(ch), font.decode(bytes)), (Some(bytes), Some(ch)));
    }
    assert!("aｱ¥원−😀\u{E000}".chars().all(|ch| ShiftJis.encode(ch).is_none()));
    assert!(
        [*b"ab", [0xB1, 0xB2], [0x89, 0x1B]].iter().all(|&pair| ShiftJis.decode(pair).is_none())
    );
    for font in DoubleByte::ALL {
        for [lead, trail] in ('\0'..='\u{FFFF}').filter_map(|ch| font.encode(ch)) {
            assert!(font.is_lead(lead) && trail >= 0x40, "{font}: {lead:02X} {trail:02X}");
        }
    }
}

#[test]
fn wide_characters_are_aligned_wrapped_and_cut_by_their_cells() {
    let repertoire = repertoire(DoubleByte::ShiftJis);
    for (text, align, rows) in [
        ("お会計\t1,280円", Align::Left, "お会計       1,280円|"),
        ("いらっしゃいませ\t1,280円", Align::Left, "いらっしゃい 1,280円|"),
        ("いらっしゃいませ\t280円", Align::Left, "いらっしゃいま 280円|"),
        ("いらっしゃいませ\t1280円", Align::Left, "いらっしゃい  1280円|"),
        ("aありがとうございました", Align::Left, "aありがとうございま|した"),
        ("aありがとうございました\nb", Align::Left, "aありがとうございま|b"),
        ("合計", Align::Center, "        合計|"),
        ("１２ｱ 원두", Align::Left, "12ｱ weondu|"),
    ] {
        let layout = laid_out(&page_of(text, 2), SIZE, (align, Wrap::Cells), &repertoire);
        let text = still(&layout).text();
        assert_eq!(Vec::from_iter(text.lines().map(str::trim_end)).join("|"), rows);
    }
}

#[test]
fn a_row_laid_out_by_column_keeps_only_whole_characters_of_the_font() {
    let repertoire = repertoire(DoubleByte::ShiftJis);
    let fitted = |text: &str| {
        let mut cells: Vec<_> = text.chars().map(Cell::of).collect();
        repertoire.fit_character(&mut cells, &mut Default::default());
        String::from_iter(cells.iter().map(|cell| cell.ch))
    };
    assert_eq!(
        ["会\0", "会\0\0", "会", "\0", "원\0"].map(fitted),
        ["会\0", "会\0 ", "?", " ", "W "]
    );
}

#[test]
fn no_frame_has_half_a_character() {
    let (wide, narrow) = ("中日月、「」", "ab12.-   \t\nאב");
    let alphabet: Vec<_> = wide.chars().chain(narrow.chars()).collect();
    let repertoires: Vec<_> = DoubleByte::ALL.iter().copied().map(repertoire).collect();
    let mut dice = fastrand::Rng::with_seed(24);
    for _ in 0..3000 {
        let size = Size { cols: dice.usize(1..=40), rows: dice.usize(1..=4) };
        let text: String = (0..dice.usize(..90)).map(|_| dice.choice(&alphabet).unwrap()).collect();
        let style = (*dice.choice(Align::ALL).unwrap(), *dice.choice(Wrap::ALL).unwrap());
        let repertoire = dice.choice(&repertoires).unwrap();
        let layout = laid_out(&page_of(&text, size.rows), size, style, repertoire);
        // Setting one row lays the others out again from their lines.
        let again = laid_out(&Page::from_lines(size.rows, layout.lines()), size, style, repertoire);
        let scrolled = (0..8).map(|_| layout.frame(STEP * dice.u32(..200), STEP).0);
        for frame in scrolled.chain([still(&layout), still(&again)]) {
            for row in frame.cells.chunks(size.cols) {
                for character in row.chunk_by(|_, next| next.is_continuation()) {
                    let ch = character[0].ch;
                    let cells = if wide.contains(ch) { 2 } else { 1 };
                    assert!(ch != '\0' && character.len() == cells, "{text:?} on {size:?}");
                }
            }
            assert!(!frame.text().contains('\0'));
        }
    }
}

fn dm_d30() -> Rig {
    Rig::new("epson-dm-d30", "epson")
}

#[test]
fn a_row_that_holds_or_held_a_wide_character_is_sent_whole() {
    let mut rig = dm_d30();
    rig.set("refresh_s", "0");
    let blanks = |count| " 20".repeat(count);
    let select = "1F 28 47 02 00 60 01 1F 28 47 02 00 61 01";
    let sent = rig.bytes_of(|rig| rig.show("表\t1円"));
    assert_eq!(sent, format!("{select} 1F 24 01 01 95 5C{} 31 89 7E", blanks(15)));
    let sent = rig.bytes_of(|rig| rig.show("表\t2円"));
    assert_eq!(sent, format!("1F 24 01 01 95 5C{} 32 89 7E", blanks(15)));
    assert_eq!(rig.bytes_of(|rig| rig.show("a")), format!("1F 24 01 01 61{}", blanks(19)));
    // The katakana page has a box-drawing line at 95, which the font takes for a first byte.
    assert_eq!(rig.show("─ｱ表"), "─ｱ表|");
    assert_eq!(rig.device.unknown, 0);
}

#[test]
fn the_display_shows_what_the_driver_holds_in_every_mode_and_encoding() {
    let alphabet: Vec<_> = "中日月表円、ｱ\\~@£¥é─ab12.  \t\n\r\x08".chars().collect();
    let mut dice = fastrand::Rng::with_seed(30);
    for font in DoubleByte::ALL {
        let own = format!(
            "[generic.emulations.epson]\ndouble_byte = {{ encoding = '{font}', select = '1C 26' }}"
        );
        let catalog = Catalog::extended_by(&own).unwrap();
        let mut rig = Rig::with(settings_from(&catalog, "generic", "epson"));
        rig.set("input", "text");
        rig.set("scroll_step_ms", "0");
        for _ in 0..60 {
            rig.set("mode", dice.choice(["page", "overwrite", "vertical", "horizontal"]).unwrap());
            let text: String =
                (0..dice.usize(1..40)).map(|_| dice.choice(&alphabet).unwrap()).collect();
            rig.show(&text);
            rig.run(ms(500));
            let held = rig.contents(crate::driver::Node::Display);
            assert_eq!((rig.frame().text(), rig.device.unknown), (held, 0), "{font}: {text:?}");
        }
    }
}

#[test]
fn a_second_byte_shares_no_code_with_a_glyph() {
    let own = "[firich.emulations.cd5220]\ndouble_byte = { encoding = 'sjis', select = '1C 26' }";
    let catalog = Catalog::extended_by(own).unwrap();
    let mut rig = Rig::with(settings_from(&catalog, "firich", "cd5220"));
    rig.set("glyphs", "lsb-top");
    rig.show("₹₽₺");
    // The third glyph has the code 7E, which is also the second byte of this kanji.
    rig.show("₺円1");
    assert_eq!(rig.settled(), "◆円1|");
}

#[test]
fn a_legacy_program_writes_wide_characters() {
    let mut rig = dm_d30();
    assert_eq!(rig.tty(b"\x1b@\x1f(G\x02\0a\x01\x1bR\x02\x95\\\x89~\\\x951"), "表円Ö?1|");
    assert_eq!(rig.tty(b"\x0c\x95\\\x89~\x1f$\x02\x01x"), " x円|");
    assert_eq!(rig.tty(b"\x0c\x1f$\x14\x01\x95\\"), "|表");
    rig.set("dialect_charset", "gbk");
    assert_eq!(rig.tty(b"\x1b@\x1bt\0\xd6\xd0"), "中|");
}

#[test]
fn only_a_fonts_standard_range_is_sent_and_its_currency_signs_are_used() {
    assert_eq!((DoubleByte::ShiftJis.encode('髙'), DoubleByte::EucKr.encode('똠')), (None, None));
    let own = "[generic.emulations.epson]\ndouble_byte = { encoding = 'euc-kr', select = '1C 26' }";
    let mut rig = Rig::with(settings_from(&Catalog::extended_by(own).unwrap(), "generic", "epson"));
    assert_eq!(rig.show("₩9,000"), "￦9,000|");
}

#[test]
fn a_display_with_no_font_keeps_kana_and_never_reads_japanese_as_mandarin() {
    let mut rig = Rig::new("generic", "epson");
    assert_eq!(rig.show("ありがとう\n合計\n釣銭\n"), "??|??");
    assert_eq!(dm_d30().show("𠮷野家"), "?野家|");
    rig.set("dialect_charset", "shift_jis");
    assert_eq!(rig.tty(b"\x1b@\x83K\x83\x80!"), "ｶﾞﾑ !|");
    rig.set("dialect_charset", "euc-kr");
    assert_eq!(rig.tty(b"\x1b@9,000\xbf\xf8"), "9,000W|");
}

#[test]
fn a_bad_font_is_refused_with_its_line() {
    for font in [
        "{ encoding = 'jis', select = '1C 26' }",
        "{ encoding = 'gbk', select = '1C 2' }",
        "{ encoding = 'gbk', select = '41' }",
        "{ encoding = 'gbk' }",
        "'gbk'",
    ] {
        let own = format!("[generic.emulations.epson]\ndouble_byte = {font}");
        let error = Catalog::extended_by(&own).unwrap_err().to_string();
        assert!(error.starts_with("line 2: double_byte"), "{error}");
    }
}
