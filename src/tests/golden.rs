//! The manuals' own bytes. They owe nothing to the tables that the driver and the simulator share.
//!
//! Each command here is as a manual prints it; for a display whose manual was not at hand, as the
//! programs named in its entry send it. Their order and number are the driver's choice, which no
//! manual gives, so `is_made_of` leaves them open.

mod owners;

use super::harness::rig::settings;
use super::hex;
use crate::protocol::emulation::Motion::*;
use crate::protocol::emulation::Op;
use crate::protocol::model::Catalog;
use crate::protocol::names::to_hex;
use crate::tests::harness::rig::{Rig, ms, settings_from};

fn blanks(count: usize) -> String {
    to_hex(&vec![b' '; count])
}

/// Whether `sent` holds each of the `commands`, which commas part, and nothing else.
fn is_made_of(sent: &str, commands: &str) -> bool {
    let commands: Vec<_> = commands.split(", ").filter(|command| !command.is_empty()).collect();
    let (mut rest, mut unused) = (sent, commands.clone());
    while let Some(command) = commands.iter().find(|command| rest.starts_with(**command)) {
        rest = rest[command.len()..].trim_start();
        unused.retain(|other| other != command);
    }
    rest.is_empty() && unused.is_empty()
}

#[test]
fn start_up() {
    let cases = [
        ("generic", "epson", "1B 3D 02, 1B 40, 1F 01, 1B 74 00, 1B 52 00, 0C"),
        ("dsp840", "epson", "1B 3D 02, 1B 40, 1F 01, 1F 43 00, 1B 74 00, 1B 52 00, 0C"),
        ("evo-rd1", "epson", "1B 3D 02, 1B 40, 1F 01, 1F 43 00, 1F 58 04, 1B 74 00, 1B 52 00, 0C"),
        ("cd8220", "epson", "1B 3D 02, 1B 40, 1F 01, 1F 58 04, 1B 74 00, 1B 52 00, 0C"),
        ("generic", "cd5220", "1B 3D 02, 1B 40, 1B 11, 1B 5F 00, 0C"),
        ("dsp840", "cd5220", "1B 3D 02, 1B 40, 1B 11, 1B 5F 00, 1B 66 00, 0C"),
        ("firich", "cd5220", "1B 3D 02, 1B 40, 1B 11, 1B 5F 00, 1B 2A 04, 1B 63 41, 1B 66 41, 0C"),
        ("dsp840", "dsp800", "1B 53, 04 01 43 31 58 17, 04 01 54 17"),
        (
            "cd8220",
            "dsp800",
            "04 01 3D 32 17, 04 01 25 17, 04 01 41 34 17, 04 01 49 30 17, 04 01 43 31 58 17",
        ),
        ("evo-rd1", "pos7300", "1B 3D 02, 1B 40, 1B 11, 1B 5F 00, 0C"),
        ("evo-rd1", "adm", "0C"),
        ("cd8220", "utc-s", "1F, 11, 14"),
        ("bixolon-bcd", "epson", "1B 3D 02, 1B 40, 1F 43 00, 0C"),
        (
            "posiflex",
            "epson",
            "1B 3D 02, 1B 40, 1F 01, 1B 74 00, 1B 52 00, 1F 24 01 01, 1F 24 01 02, 20",
        ),
        ("ibm-surepos", "ibm-surepos", "1F, 00 01, 11, 14, 04 FF, 02 02, 10 00, 20"),
        ("wincor-ba63-usb", "ba63", "1B 5B 32 4A, 1B 52 00"),
        ("wincor-ba63", "ba63", "1B 5B 32 4A, 1B 52 00"),
        ("wincor-ba66", "ba63", "1B 5B 32 4A, 1B 52 00"),
        ("wincor-ba66-usb", "ba63", "1B 5B 32 4A, 1B 52 00"),
        ("fujitsu-vf60", "ba63", "1B 5B 32 4A, 1B 5C 3F 4C 44 35, 1B 52 00"),
        (
            "datecs-dpd201",
            "epson",
            "1B 3D 02, 1B 40, 1F 01, 1B 74 00, 1B 52 00, 1B 48 00, 1B 48 14, 20",
        ),
        (
            "epson-dm-d30",
            "epson",
            "1B 3D 02, 1B 40, 1F 01, 1B 74 01, 1B 52 00, 1F 24 01 01, 1F 24 01 02, 20",
        ),
        ("logic-controls", "utc-s", "1F, 11, 14, 04 FF"),
        ("ncr-5977", "ncr5972", "1B 02, 1B 05"),
        ("ncr-5972", "ncr5972", "1B 02, 1B 05, 1B 0C, 1B 17 05, 1B 20"),
    ];
    for (model, emulation, commands) in cases {
        let sent = to_hex(&Rig::without_repaints(settings(model, emulation)).wire);
        assert!(is_made_of(&sent, commands), "{model}/{emulation}: {sent}");
    }
}

#[test]
fn string_mode_is_ended_before_a_cd5220_is_initialised() {
    let sent = to_hex(&Rig::without_repaints(settings("firich", "cd5220")).wire);
    assert!(sent.split_once("1B 40").unwrap().0.contains("0C"), "{sent}");
}

/// The planner sends these only where they are cheapest, so no screen is sure to bring them out.
#[test]
fn moves_and_clears() {
    let moves = [Left, Right, Down, Up, Home, RowStart, RowEnd, Last];
    let cases = [
        ("dsp840", "epson", "08, 09, 0A, 1F 0A, 0B, 0D, 1F 0D, 1F 42, 18"),
        ("firich", "cd5220", "08, 09, 0A, 1B 5B 41, 0B, 0D, 1B 5B 52, 1B 5B 4B, 18"),
        (
            "dsp840",
            "cd5220",
            "1B 5B 44, 1B 5B 43, 1B 5B 42, 1B 5B 41, 1B 5B 48, 1B 5B 4C, 1B 5B 52, 1B 5B 4B, 18",
        ),
        ("evo-rd1", "pos7300", "08, 09, 0A, 00 48, 0B, 0D, 00 4F, -, 18"),
        ("evo-rd1", "utc-s", "-, 09, 0A, -, -, 0D, -, -, -"),
    ];
    for (model, emulation, spellings) in cases {
        let profile = settings(model, emulation).profile;
        let commands =
            moves.map(|motion| Op::Move(motion).bare()).into_iter().chain([Op::ClearLine.bare()]);
        for (command, bytes) in commands.zip(spellings.split(", ")) {
            let expected = (bytes != "-").then(|| hex(bytes));
            assert_eq!(profile.encode(&command), expected, "{model}/{emulation} {command:?}");
        }
    }
}

#[test]
fn one_character_in_column_12_of_row_2() {
    let row = format!("{} 58 {}", blanks(11), blanks(8));
    let cases = [
        ("generic", "epson", "1F 24 0C 02 58".into()),
        ("dsp840", "cd5220", "1B 6C 0C 02 58".into()),
        ("firich", "dsp800", "04 01 50 50 17 58".into()),
        ("evo-rd1", "pos7300", "10 1F 58".into()),
        ("evo-rd1", "utc-s", "10 1F 58".into()),
        ("cd8220", "adm", format!("0F {} 58", blanks(11))),
        ("cd8220", "utc-p", format!("1B 75 42 {row} 0D")),
        ("firich", "aedex", format!("21 23 32 {row} 0D")),
        ("evo-rd1", "aedex", format!("21 23 39 {} {row} 0D", blanks(20))),
        ("wincor-ba63", "ba63", "1B 5B 32 3B 31 32 48 58".into()),
        ("wincor-ba63-usb", "ba63", "1B 5B 32 3B 31 32 48 58".into()),
        ("posiflex", "epson", "1F 24 0C 02 58".into()),
        ("ibm-surepos", "ibm-surepos", "10 1F 58 14".into()),
        ("wincor-ba66", "ba63", "1B 5B 32 3B 31 32 48 58".into()),
        ("fujitsu-vf60", "ba63", "1B 5B 32 3B 31 32 48 58".into()),
        ("datecs-dpd201", "epson", "1B 48 1F 58".into()),
        ("epson-dm-d30", "epson", "1F 24 0C 02 58".into()),
        ("ncr-5977", "ncr5972", "1B 13 1F 58".into()),
        ("ncr-5972", "ncr5972", "1B 13 1F 58".into()),
    ];
    for (model, emulation, bytes) in cases {
        let sent = Rig::without_repaints(settings(model, emulation))
            .bytes_of(|rig| rig.show("\n           X"));
        assert_eq!(sent, bytes, "{model}/{emulation}");
    }
}

#[test]
fn controls() {
    let cases = [
        ("generic", "epson", "brightness", "2", "1F 58 02"),
        ("cd8220", "cd5220", "brightness", "3", "1B 2A 03"),
        ("evo-rd1", "dsp800", "brightness", "1", "04 01 41 31 17"),
        ("logic-controls", "utc-s", "brightness", "2", "04 40"),
        ("firich", "epson", "cursor", "on", "1F 43 01, 0B"),
        ("dsp840", "cd5220", "cursor", "on", "1B 5F 01, 1B 5B 48"),
        ("cd8220", "utc-s", "cursor", "on", "13, 10 00"),
        ("evo-rd1", "epson", "annunciators", "1,20", "1F 23 01 01, 1F 23 01 14"),
        ("generic", "epson", "charset", "cp866", "1B 74 11"),
        ("evo-rd1", "epson", "charset", "cp866", "1B 74 0B"),
        ("evo-rd1", "epson", "charset", "cp858+germany", "1B 74 13, 1B 52 02"),
        ("evo-rd1", "cd5220", "charset", "cp1253+sweden", "1B 63 67, 1B 66 57"),
        ("cd8220", "epson", "charset", "russia", "1B 74 07"),
        ("firich", "epson", "charset", "russia", "1B 74 06"),
        ("firich", "epson", "charset", "cp858", "1B 74 02"),
        ("dsp840", "epson", "charset", "greek-capitals", "1B 74 0E"),
        ("dsp840", "epson", "charset", "cp852", "1B 52 0B"),
        ("dsp840", "cd5220", "charset", "norway", "1B 66 09"),
        ("dsp840", "dsp800", "charset", "cp866", "04 01 49 3C 17, 04 01 43 31 58 17"),
        ("cd8220", "dsp800", "charset", "germany", "04 01 49 32 17"),
        ("posiflex", "epson", "charset", "cp866", "1B 74 06"),
        ("posiflex", "epson", "charset", "cp1257", "1B 74 FE"),
        ("posiflex", "epson", "charset", "cp1253", "1B 74 FF"),
        ("ibm-surepos", "ibm-surepos", "charset", "cp437", "02 00, 14"),
        ("ibm-surepos", "ibm-surepos", "brightness", "3", "04 60, 14"),
        ("wincor-ba63-usb", "ba63", "charset", "cp858", "1B 52 34"),
        ("wincor-ba63", "ba63", "charset", "cp858", "1B 52 34"),
        ("wincor-ba66", "ba63", "charset", "cp737", "1B 52 36"),
        ("wincor-ba66-usb", "ba63", "charset", "katakana", "1B 52 63"),
        ("fujitsu-vf60", "ba63", "brightness", "1", "1B 5C 3F 4C 44 31"),
        ("datecs-dpd201", "epson", "charset", "cp850", "1B 74 01"),
        ("generic-russian", "epson", "charset", "cp866", "1B 74 07"),
        ("hp-usb", "epson", "charset", "cp858", "1B 74 13"),
        ("bixolon-bcd", "epson", "charset", "cp857", "1B 74 1F"),
        ("logic-controls", "utc-s", "charset", "cp858", "1B 25 03"),
        ("logic-controls", "utc-s", "charset", "cp866", ""),
        ("evo-rd1", "pos7300", "charset", "cp858", ""),
    ];
    for (model, emulation, name, value, bytes) in cases {
        let sent =
            Rig::without_repaints(settings(model, emulation)).bytes_of(|rig| rig.set(name, value));
        assert!(is_made_of(&sent, bytes), "{model}/{emulation} {name}={value}: {sent}");
    }
}

#[test]
fn cell_attributes() {
    let mut rig = Rig::without_repaints(settings("evo-rd1", "epson"));
    rig.set("punctuation", "on");
    assert_eq!(rig.bytes_of(|rig| rig.show("1,2.5")), "1F 2C 31 1F 2E 32 35");
    assert!(rig.bytes_of(|rig| rig.set("reverse", "on")).starts_with("1F 72 01"));
    assert!(rig.frame().cells.iter().all(|cell| cell.reverse));
}

#[test]
fn glyphs_in_either_bit_order() {
    const CORNER: &str = "☕ ##### #.... #.... #.... #.... #.... .....";
    let cases = [
        ("cd8220", "epson", "lsb-top", "1B 26 01 60 60 05 3F 01 01 01 01, 1B 25 01, 0B, 60"),
        ("firich", "cd5220", "msb-top", "1B 26 01 60 60 05 7E 40 40 40 40, 1B 25 01, 0B, 60"),
        ("firich", "dsp800", "lsb-top", "04 01 26 60 3F 01 01 01 01 17, 04 01 50 31 17, 60"),
    ];
    for (model, emulation, order, bytes) in cases {
        let mut rig = Rig::without_repaints(settings(model, emulation));
        rig.set("glyphs", order);
        rig.set("custom_glyphs", CORNER);
        let sent = rig.bytes_of(|rig| rig.show("☕"));
        assert!(is_made_of(&sent, bytes), "{model}/{emulation}: {sent}");
    }
}

#[test]
fn selecting_the_printer() {
    let digits =
        Catalog::extended_by("evo-rd1.emulations.epson.select_with_digits = true").unwrap();
    let cases = [
        (settings("generic", "epson"), "1B 3D 01 41 1B 3D 02"),
        (settings("evo-rd1", "pos7300"), "1B 3D 01 41 1B 3D 02"),
        (settings("cd8220", "dsp800"), "04 01 3D 31 17 41 04 01 3D 32 17"),
        (settings("dsp840", "dsp800"), "1B 47 41 1B 53"),
        (settings_from(&digits, "evo-rd1", "epson"), "1B 3D 31 41 1B 3D 32"),
    ];
    for (settings, bytes) in cases {
        let sent = Rig::without_repaints(settings).bytes_of(|rig| {
            rig.set("printer_confirm", "off");
            rig.send(crate::driver::Node::Printer, crate::tests::harness::rig::WRITE, "A")
        });
        assert!(sent.starts_with(bytes), "{sent} is not {bytes}");
    }
}

#[test]
fn the_two_sides_of_a_cd8220d() {
    let mut rig = Rig::without_repaints(settings("cd8220d", "cd5220"));
    let sent = rig.bytes_of(|rig| rig.set("operator_text", "Paper!"));
    let (customer, operator) = sent.split_once("1B 3D 05").unwrap();
    assert!(customer.starts_with("1B 3D 04") && operator.ends_with(&to_hex(b"Paper!")), "{sent}");
    let sent = rig.bytes_of(|rig| rig.show("Hi"));
    assert!(sent.starts_with("1B 3D 04") && sent.ends_with("48 69"), "{sent}");
    assert!(rig.bytes_of(|rig| rig.set("operator_text", "")).starts_with("1B 3D 02"));
}

#[test]
fn generic_sends_nothing_that_one_of_the_makes_lacks() {
    for (model, emulation) in crate::tests::harness::rig::every_pair()
        .into_iter()
        .filter(|(model, _)| ["dsp840", "evo-rd1", "cd8220", "firich"].contains(&model.as_str()))
    {
        let mut rig = Rig::without_repaints(settings("generic", emulation));
        rig.device = settings(&model, emulation).simulator();
        rig.plug();
        rig.show("Crème\t2.50\n[#1]");
        rig.run(ms(31_000));
        assert_eq!(
            (rig.rows().as_str(), rig.device.unknown),
            ("Crème           2.50|[#1]", 0),
            "{model}/{emulation}"
        );
    }
}
