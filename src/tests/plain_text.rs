//! Receipts from plain text, read back by a printer that knows only the commands that they may use.

use super::hex;
use crate::protocol::charset::CodePage;
use crate::protocol::printer::receipt::{self, Paper};
use crate::protocol::text::decode_file;

fn paper(columns: &str) -> Paper {
    Paper { columns: columns.parse().unwrap(), ..Paper::default() }
}

/// The lines of each slip. Any other command, or text that is left uncut, fails the test.
fn print(mut job: &[u8]) -> Vec<Vec<String>> {
    let (mut slips, mut text, mut page) = (Vec::new(), String::new(), CodePage::Ascii);
    while !job.is_empty() {
        job = match job {
            [0x1B, b'@', rest @ ..] => {
                page = CodePage::Ascii;
                rest
            }
            [0x1C, b'.', 0x1B, b'R', 0, rest @ ..] => rest,
            [0x1B, b't', number, rest @ ..] => {
                let names = [(0, "437"), (16, "1252"), (17, "866"), (18, "852"), (19, "858")];
                let names = names.into_iter().chain([(36, "862")]);
                let (_, name) = names.into_iter().find(|(own, _)| own == number).unwrap();
                page = name.parse().unwrap();
                rest
            }
            [0x1B, b'd', 6, 0x1D, b'V', 1, rest @ ..] => {
                slips.push(std::mem::take(&mut text).lines().map(String::from).collect());
                rest
            }
            [byte @ (b'\n' | b' '..=b'~'), rest @ ..] => {
                text.push((*byte).into());
                rest
            }
            [byte @ 0x80..=0xFF, rest @ ..] => {
                text.push(page.decode(*byte).unwrap());
                rest
            }
            command => panic!("a command in the text: {command:02X?}"),
        };
    }
    assert_eq!(text, "");
    slips
}

fn lines(text: &str, columns: &str) -> Vec<String> {
    print(&receipt::encode(text, &paper(columns))).concat()
}

#[test]
fn a_receipt_has_the_manuals_bytes() {
    assert_eq!(
        receipt::encode("é€é", &Paper::default()),
        hex("1B 40 1C 2E 1B 52 00 1B 74 00 82 1B 74 13 D5 82 0A 1B 64 06 1D 56 01 1B 40")
    );
}

#[test]
fn each_kind_of_line_is_laid_out() {
    assert_eq!(
        lines("\tZoë\t\n---\nХлеб\t1,20 €\n\n\t5 ₹\nPack of 1 12\t150\n 2\t100\t3", "16"),
        [
            "      Zoë",
            "----------------",
            "Хлеб      1,20 €",
            "",
            "           5 INR",
            "Pack of 1 12",
            "             150",
            " 2  100        3",
        ]
    );
    let long = "Please pay the sum of EUR 1 234,50 by the end of May";
    assert_eq!(lines(long, "auto"), [long]);
    assert_eq!(lines(long, "28"), ["Please pay the sum of EUR", "1 234,50 by the end of May"]);
}

#[test]
fn a_dropped_control_joins_no_numbers() {
    assert_eq!(lines("Qty 2\x0b5.00 T\0ea 12\0\x1b340", "auto"), ["Qty 2 5.00 Tea 12  340"]);
}

#[test]
fn hebrew_is_printed_in_visual_order() {
    let paper = Paper { code_pages: "cp862=36".parse().unwrap(), ..paper("16") };
    assert_eq!(print(&receipt::encode("חלב\t-5.90", &paper)), [["בלח        -5.90"]]);
}

#[test]
fn a_form_feed_ends_a_slip_and_no_slip_is_empty() {
    let slips = |text| print(&receipt::encode(text, &Paper::default()));
    assert_eq!(slips("\x0cKitchen\x0c\x0c \n\x0cCustomer\n\x0c\n"), [["Kitchen"], ["Customer"]]);
    assert_eq!(receipt::encode("\n\t\n\u{200B}\x0c", &Paper::default()), b"");
}

#[test]
fn a_file_as_people_save_it_gives_the_same_job() {
    let clean = "\tKäse\t\n---\nTotal\t6.40\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    for file in [
        format!("\u{FEFF}{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.replace('\n', " \r").into_bytes(),
        clean.trim_end().replace('ä', "a\u{308}").into_bytes(),
        utf16(&format!("\u{FEFF}{clean}\n\n")),
    ] {
        assert!(receipt::is_text(&file));
        let job = receipt::encode(&decode_file(&file), &Paper::default());
        assert_eq!(job, receipt::encode(clean, &Paper::default()));
    }
    assert!(!receipt::is_text(b"\x1b@Tea") && !receipt::is_text(b"Caf\x82"));
}

#[test]
fn bad_settings_are_refused() {
    for columns in ["15", "97", "", "wide"] {
        assert!(columns.parse::<receipt::Columns>().is_err(), "{columns}");
    }
    for pages in ["", "cp437", "cp437=256", "cp999=1", "cp437=0 cp858=0", "cp437=0 cp437=1"] {
        assert!(pages.parse::<receipt::CodePages>().is_err(), "{pages}");
    }
}

#[test]
fn the_test_page_tells_the_code_pages_apart() {
    let pages = CodePage::ALL.iter().filter(|page| page.name().starts_with("cp"));
    let samples: std::collections::BTreeSet<_> =
        pages.clone().map(|&page| receipt::sample_of(page)).collect();
    assert_eq!(samples.len(), pages.count());
}

#[test]
fn any_text_is_printed_whole_in_order_and_within_the_paper() {
    const NUMBERS: [&str; 5] = ["1234.50", "-7,25", "1,234,567.00", "12:30", "15%"];
    const WORDS: [&str; 7] =
        ["Tea", "brûlée", "Żurek", "Хлеб", "€", "a", "Donaudampfschifffahrtsmütze"];
    const CONTROLS: [&str; 6] = ["\x1b", "\x1d", "\x10\x14", "\0", "\x7f", "\u{9b}"];
    for seed in 0..2000 {
        let mut dice = fastrand::Rng::with_seed(seed);
        let (width, mut text, mut words) = (dice.usize(16..=96), String::new(), Vec::new());
        for _ in 0..dice.usize(1..40) {
            let word = dice.choice([&NUMBERS[..], &WORDS].concat()).unwrap();
            let control = if dice.u8(..8) == 0 { dice.choice(CONTROLS).unwrap() } else { "" };
            let gap =
                dice.choice([" ", " ", " ", " ", "   ", "\t", "\n", "\t\n\t", "\x0c"]).unwrap();
            text += &format!("{word}{control}{gap}");
            words.push(word);
        }
        let lines = lines(&text, &width.to_string());
        assert!(lines.iter().all(|line| line.chars().count() <= width), "{seed}: {lines:#?}");
        let printed: Vec<_> = lines.iter().flat_map(|line| line.split_whitespace()).collect();
        assert_eq!(printed.concat(), words.concat(), "{seed}");
        let numbers = |words: &[&str]| words.iter().filter(|word| NUMBERS.contains(word)).count();
        assert_eq!(numbers(&printed), numbers(&words), "{seed}: {lines:#?}");
    }
}
