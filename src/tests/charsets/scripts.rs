//! Money, and the scripts of Asia and the Middle East.

use super::check;
use crate::protocol::charset::DoubleByte;
use crate::protocol::charset::{CodePage, National, Repertoire, Table};
use crate::protocol::model::Catalog;
use crate::protocol::screen::{Cell, Grapheme};
use crate::tests::harness::rig::{Rig, settings_from};

/// Unicode 14's category Sc, by Python's `unicodedata`.
const SIGNS: &str = "$¢£¤¥֏\u{60B}\u{7FE}\u{7FF}৲৳৻૱௹฿៛₠₡₢₣₤₥₦₧₨₩₪₫€₭₮₯₰₱₲₳₴₵₶₷₸₹₺₻₼₽₾₿⃀꠸\u{FDFC}﹩＄￠￡￥￦\u{11FDD}\u{11FDE}\u{11FDF}\u{11FE0}\u{1E2FF}\u{1ECB0}";

/// All that a sign may become besides `?`: itself, a plain form, a code, or a letter.
const SAME_MONEY: &str = "$＄﹩ DLR; ¢￠ c; £￡ GBP; ¥￥ Y; 円¥ JPY Y; ₩￦ KRW W; € EUR E; ֏ AMD; \u{60B} AFN; \
    ৳ BDT; ฿ THB; ៛ KHR; ₡ CRC; ₦ NGN; ₧ Pts; ₨ Rs; ₪ ILS; ₫ VND; ₭ LAK; ₮ MNT; ₱ PHP; ₲ PYG; \
    ₴ UAH; ₵ GHS; ₸ KZT; ₹ INR; ₺ TRY; ₼ AZN; ₽ RUB; ₾ GEL; ₿ BTC; \u{FDFC} Rial";

fn is_same_money(sign: char, shown: &str) -> bool {
    let group = SAME_MONEY.split("; ").find(|group| group.contains(sign)).unwrap_or_default();
    let mut words = group.split(' ');
    let signs = words.next().unwrap_or_default();
    signs.chars().chain([sign, '?']).any(|ch| shown == ch.to_string())
        || words.any(|word| word == shown)
}

#[test]
fn no_currency_sign_becomes_anothers_in_any_table() {
    let text = |cells: &[Cell]| cells.iter().map(|cell| cell.ch).collect::<String>();
    for (&page, &national) in
        CodePage::ALL.iter().flat_map(|page| National::ALL.iter().map(move |set| (page, set)))
    {
        let repertoire = Repertoire::new(vec![Table { code_page: page, national }], true, None);
        for sign in SIGNS.chars().chain(['円']) {
            let shaped = repertoire.shape(&[Grapheme::from(sign)], &mut Default::default());
            let fitted = repertoire.fit(Cell::of(sign), &mut Default::default());
            for shown in [text(&shaped), text(&[fitted])] {
                assert!(is_same_money(sign, &shown), "{sign} as {shown} in {page}+{national}");
            }
        }
    }
}

#[test]
fn wide_forms_fold_first_and_words_for_money_keep_their_meaning() {
    check(
        "evo-rd1",
        "epson",
        &[
            ("￥１２．５０ ￡3 ￠4 ﹩5", "¥12.50 £3 ¢4 $5"),
            ("1,500円", "1,500¥"),
            ("8元 9圆", "8Yuan 9Yuan"),
            ("￦1 2원 3円", "KRW1 2KRW 3¥"),
            ("9,000 원 원두", "9,000 KRW weondu"),
        ],
    );
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("charset", "cp866");
    assert_eq!(rig.show("1,500円 ￥12"), "1,500JPY Y12|");
}

#[test]
fn kanji_get_no_mandarin_reading_on_a_screen_with_kana() {
    let mut rig = Rig::new("evo-rd1", "epson");
    assert_eq!(rig.show("お会計"), "ｵ??|");
    assert_eq!(rig.show("会計\t5\nありがとう"), "??                 5|ｱﾘｶﾞﾄｳ");
    assert_eq!(rig.show("会計"), "HuiJi|");
}

fn with_page(page: &str, mixes: bool) -> Rig {
    let file = format!(
        "[evo-rd1]\nmixes_pages = {mixes}\nemulations.epson.pages = {{ cp437 = 0, {page} = 40 }}"
    );
    Rig::with(settings_from(&Catalog::extended_by(&file).unwrap(), "evo-rd1", "epson"))
}

#[test]
fn arabic_is_joined_with_the_shapes_that_code_page_864_has() {
    for mixes in [true, false] {
        let mut rig = with_page("cp864", mixes);
        for (text, row) in [
            // Initial khah; beh, initial for want of a medial; zain, isolated for want of a final.
            ("خبز", "\u{FEAF}\u{FE91}\u{FEA7}"),
            // The ligature of lam and alef, after which meem stands alone.
            ("سَلام", "\u{FEE1}\u{FEFC}\u{FEB3}"),
            // Medial ain and final alef; a plain alef for the one with a hamza below.
            ("معا إ", "\u{FE8D} \u{FE8E}\u{FECC}\u{FEE3}"),
        ] {
            assert_eq!(rig.show(text), format!("{row}|"), "{text}");
        }
    }
    // Code page 1256 has one shape of each letter.
    assert_eq!(with_page("cp1256", true).show("خبز 12.50"), "12.50 زبخ|");
}

#[test]
fn numbers_stay_whole_in_text_that_runs_from_the_right() {
    let mut rig = with_page("cp864", true);
    for number in ["12.50", "-3.20", "10%", "3-5", "1 250,00", "2026-12-25", "١٢٣", "$4"]
        .into_iter()
        .chain(["-.50", "055 123 4567", "+972 55 1234", "-$4", "1'250.00", "12:30"])
    {
        assert_eq!(rig.show(format!("د {number} ر")), format!("\u{FEAD} {number} \u{FEA9}|"));
    }
    check("evo-rd1", "epson", &[("חלב -1\u{202F}250", "-1 250 בלח")]);
}

#[test]
fn thai_marks_take_a_cell_and_vietnamese_sheds_its_tones() {
    assert_eq!(with_page("cp874", true).show("น้ำ ชา\t฿20"), "น้ำ ชา           ฿20|");
    assert_eq!(with_page("cp1258", true).show("Phở đặc 5₫"), "Phơ đac 5₫|");
    check("evo-rd1", "epson", &[("ข้าว", "khaaw")]);
}

#[test]
fn every_arabic_letter_has_a_latin_stand_in() {
    let mut rig = Rig::new("generic", "epson");
    for letter in ('ء'..='غ').chain('ف'..='ي') {
        assert!(!rig.show(format!("x{letter}x")).contains('?'), "{letter}");
    }
}

#[test]
fn a_double_byte_font_gets_only_the_codes_of_its_national_standard() {
    assert_eq!(['合', '計'].map(|ch| DoubleByte::Gbk.encode(ch)), [Some([0xBA, 0xCF]), None]);
}
