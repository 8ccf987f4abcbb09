//! The tables of characters, against sources other than themselves.

use crate::protocol::charset::{CodePage, National};
use crate::protocol::model::Catalog;
use crate::tests::harness::rig::{Rig, settings_from};

/// From the table in the EVO-RD1's manual: the bytes that are not ASCII's, and their characters.
const NATIONAL_SETS: [(&str, &str, &str); 11] = [
    ("usa", "", ""),
    ("france", r"@[\]{|}~", "à°ç§éùè¨"),
    ("germany", r"@[\]{|}~", "§ÄÖÜäöüß"),
    ("uk", "#", "£"),
    ("denmark1", r"[\]{|}", "ÆØÅæøå"),
    ("sweden", r"$@[\]^`{|}~", "¤ÉÄÖÅÜéäöåü"),
    ("italy", "[]`{|}~", "°éùàòèì"),
    ("spain", r"#[\]{|", "₧¡Ñ¿¨ñ"),
    ("japan", r"\", "¥"),
    ("norway", r"$@[\]^`{|}~", "¤ÉÆØÅÜéæøåü"),
    ("denmark2", r"@[\]^`{|}~", "ÉÆØÅÜéæøåü"),
];

/// By Python's codecs: over the printable upper half, the sum of each byte times its code point.
const STANDARD_PAGES: [(&str, u32); 26] = [
    ("cp437", 124883996),
    ("cp737", 118165555),
    ("cp850", 60916043),
    ("cp852", 60735696),
    ("cp855", 75765376),
    ("cp857", 58854143),
    ("cp858", 62632610),
    ("cp860", 123343702),
    ("cp862", 129728284),
    ("cp863", 124658432),
    ("cp864", 1016906948),
    ("cp865", 124901308),
    ("cp866", 114537888),
    ("cp869", 72316843),
    ("cp874", 75600484),
    ("cp1250", 26032236),
    ("cp1251", 42567587),
    ("cp1252", 24741580),
    ("cp1253", 36566977),
    ("cp1254", 24739179),
    // Windows has since filled CA.
    ("cp1255", 43515161 + 0xCA * 0x5BA),
    ("cp1256", 48324387),
    ("cp1257", 25512483),
    ("cp1258", 27419281),
    ("iso8859-7", 22060984),
    ("iso8859-15", 5778378),
];

#[test]
fn national_sets_are_the_manuals() {
    for (&national, (name, bytes, chars)) in National::ALL.iter().zip(NATIONAL_SETS) {
        assert_eq!(national.name(), name);
        for byte in 0x20..0x7F {
            let variant = bytes.bytes().zip(chars.chars()).find(|pair| pair.0 == byte);
            let ch = variant.map_or(byte.into(), |pair| pair.1);
            assert_eq!(
                (national.decode(byte), national.encode(ch)),
                (Some(ch), Some(byte)),
                "{name}"
            );
        }
    }
}

#[test]
fn standard_code_pages_agree_with_another_implementation() {
    let sum = |name: &str| -> u32 {
        let page: CodePage = name.parse().unwrap();
        (0x80..=0xFF).filter_map(|byte| Some(u32::from(byte) * u32::from(page.decode(byte)?))).sum()
    };
    assert_eq!(STANDARD_PAGES.map(|(name, _)| (name, sum(name))), STANDARD_PAGES);
}

#[test]
fn the_makers_code_pages_are_the_manuals() {
    let text = |page: CodePage, bytes: &[u8]| -> String {
        bytes.iter().map(|&byte| page.decode(byte).unwrap_or('-')).collect()
    };
    assert_eq!(text(CodePage::Russia, b"\x80\x9f\xa0\xaf\xb0\xe0\xef\xf0"), "АЯап-ря-");
    assert_eq!(text(CodePage::Greek, b"\x80\x97\x98\xaa\xaf\xe0\xe1"), "ΑΩαςψω-");
    assert_eq!(text(CodePage::Katakana, b"\xa0\xa1\xb1\xdf\xe0"), "-｡ｱﾟ-");
}

/// A models file whose code page `name` has `first` as its first row, on line 3.
fn with_own_page(name: &str, first: &str) -> String {
    let blank = format!("'{}',\n", " ".repeat(16)).repeat(7);
    format!(
        "[code_pages]\n{name} = [\n\"{first}\",\n{blank}]\n\
         [evo-rd1.emulations.epson]\npages = {{ cp437 = 0, {name} = 40 }}"
    )
}

#[test]
fn a_models_file_can_define_a_code_page() {
    let load = |row| Catalog::extended_by(&with_own_page("georgian", row)).unwrap();
    let mut rig =
        Rig::without_repaints(settings_from(&load("აბგდევზთიკლმნოპ₾"), "evo-rd1", "epson"));
    assert_eq!(rig.bytes_of(|rig| rig.show("ბ₾")), "1B 74 28 81 8F");
    assert_eq!(rig.rows(), "ბ₾|");
    rig.set("charset", "Georgian");
    assert_eq!(rig.show(b"\x80"), "ა|");

    // Reloading takes no further place, and a changed code page takes effect.
    let before = "georgian".parse::<CodePage>();
    load("აბგდევზთიკლმნოპ₾");
    assert_eq!("georgian".parse(), before);
    let mut rig =
        Rig::without_repaints(settings_from(&load("₾               "), "evo-rd1", "epson"));
    assert_eq!(rig.bytes_of(|rig| rig.show("₾")), "1B 74 28 80");
}

#[test]
fn a_bad_code_page_is_refused_with_its_line() {
    for (name, row, complaint) in [
        ("bad", "äö", "line 3: code_pages: the row has 2 characters"),
        ("bad", "äöä             ", "line 3: code_pages: byte 82 is 'ä', which byte 80 is"),
        ("bad", "ä$              ", "line 3: code_pages: byte 81 is '$', which byte 24 is"),
        (
            "bad",
            r"\u001B               ",
            "line 3: code_pages: byte 80 is the control character U+001B",
        ),
        ("bad", "\", \"", "line 2: code_pages: it has 9 rows"),
        ("cp850", "ä               ", "line 2: code_pages: \"cp850\" is taken"),
    ] {
        let error = Catalog::extended_by(&with_own_page(name, row)).unwrap_err().to_string();
        assert!(error.starts_with(complaint), "{error}");
    }
    assert!("bad".parse::<CodePage>().is_err());
}
