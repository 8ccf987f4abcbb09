//! Legacy programs, on the tty and on the display node.

mod auto;
mod behaviour;
mod restart;

use super::hex;
use crate::driver::Node;
use crate::protocol::legacy::{Dialect, Program, VirtualDisplay};
use crate::protocol::printer::Language;
use crate::protocol::screen::Size;
use crate::tests::harness::rig::{CATALOG, READ_WRITE, Rig, WRITE, every_pair, ms};

const SIZE: Size = Size { cols: 20, rows: 2 };

/// The command sequences of known programs, around text of our own: dialect, bytes, screen.
const PROGRAMS: &[(&str, &[u8], &str)] = &[
    // uniCenta
    (
        "epson",
        b"\x1b@\x1b=\x02\x1bt\x13\x1fC\0\x0c\x0b\x1b=\x02\x0c\x0bTh\x82                 2 \xd5",
        "Thé|2 €",
    ),
    ("epson", b"\x0cPaid\x1b=\x01\x1d!\0\x1b=\x01Sum 4\r\n\x1bi\x1b=\x01\x1bp\0\x32\xfa", "Paid|"),
    // Floreant
    (
        "epson",
        b"\x1b(t\x03\0\x01\x01\0\x1bt\x01\x0cCr\xc3\xaape with maple syrup",
        "Crêpe with maple syr|up",
    ),
    // pyposdisplay, for Bixolon and for Labau
    ("epson", b"\x1fC\0\x0cPears\x1f$\x01\x021.20", "Pears|1.20"),
    ("epson", b"\x1f\x01\x0cPears\n\r1.20", "Pears|1.20"),
    // Odoo's hw_customer_display
    ("cd5220", b"\x1fC\0\x0c\x1bl\x01\x01Figs\x1bl\x01\x023.00", "Figs|3.00"),
    // python-escpos
    (
        "epson",
        b"\x1b=\x02\x1b@\x1bt\0old\x1b=\x01\x1b=\x02\x1b@\x1bt\x0f4\xa4\nOK\x1b=\x01",
        "4€|  OK",
    ),
    // escpos-php
    ("epson", b"\x02\x05C1\x03\x1b@\x1bt\0\x1f\x02\x02\xfc\x55\xaa\x55\xaa\x0ca\r\nb\r\nc", "b|c"),
    // node-escpos
    (
        "epson",
        b"\x1fv\x01\x0c01234567890123456789\n\rab\x1f$\x0a\x02c",
        "ab234567890123456789|         c",
    ),
    // WebSerialCustomerDisplay
    ("epson", b"\x0c\0\0\0\0H\x1bt\x11\x88\x1bt\x12\x88\x1bt\0\x88", "HИłê|"),
    // LCDproc, in its four types
    ("epson", b"\x1b@\x1b%\x01\x0btop\x0b\nlow", "top|low"),
    ("cd5220", b"\x1b@\x1b%\x01\x1bQAtop\r\x1bQBold\r\x1b*\x02\x1bQBlow\r", "top|low"),
    ("aedex", b"!#8  \r  9 \r  9a  2                b\r  2c\r!#1no\r", "a  2|c"),
    ("utc-s", b"\x1f\x11\x04\x40\x10\0top\x10\0\nlow", "top|low"),
    // batzlerg/cd5220
    (
        "cd5220",
        b"\x1b=\x1b@\x0c\x1b*\x04\x1b\x11\x1b_\0\x1b\x13\x1bW\x01\0\x02\x01abcde\x1b<",
        "cde|",
    ),
    // drivepoledisplay
    ("utc-s", b"junk\x1e\x14\x10\0ten\r\x10\x14past", "ten|past"),
    // DSP800DisplayCpp
    (
        "dsp800",
        b"\x04\x01I2\x17\x04\x01C1X\x17\x04\x01P1\x17K{se\x04\x01PE\x1712345\x04\x01CFG\x17",
        "Käse|1  45",
    ),
    // Chromis, for a SurePOS
    ("ibm-surepos", b"\0\x01\x02\x02\x11\x14\x10\0\x9bl\x10\x143 \xd5", "øl|3 €"),
    // A program for an EVO-RD1, whose page 7 is Russian
    ("epson", b"\x1b@\x1bt\x07\x97\xa0\xa9", "Чай|"),
    // From the manuals alone.
    ("ba63", b"old\x1b[2J\x1b[1;1HTee\x1b[2;1HSumme 19\x1b[2;7H\x1b[0K4", "Tee|Summe 4"),
    ("iee", b"\x14\x12\x1aa long text\x15\x16Next\r\nlow", "Next|low"),
    ("ncr5972", b"old\x1b\x05\x1b\x02\x1b\x13\x14low", "|low"),
    ("pos7300", b"\x1b@\x1bFAtop\r\x1bP\x03\x02x\0H\0Ky\x10\x27z", "toy|  x                z"),
    ("adm", b"\x0c\x0eold row\x0flow\x0etop\rT", "Top|low"),
    ("utc-p", b"\x1buAtop\rnoise\x1buBlow\r\x1b\x0f\r\x10\x01O\x1bd\x1buHab\rabBc\r", "tOp|c"),
];

fn rig(dialect: &str) -> Rig {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("dialect", dialect);
    rig
}

fn display(dialect: &str) -> VirtualDisplay {
    VirtualDisplay::new(SIZE, CATALOG.with(|catalog| Dialect::parse(dialect, catalog)).unwrap())
}

/// The rows of `display` once it has been sent `bytes` in writes of `size`.
fn rows_after(display: &mut VirtualDisplay, bytes: &[u8], size: usize) -> String {
    let mut program = Program::new(Language::EscPos);
    for piece in bytes.chunks(size) {
        program.feed(piece, display, ms(0));
    }
    program.give_up(display, ms(0));
    let text = display.frame(ms(0), 4).0.text();
    text.lines().map(str::trim_end).collect::<Vec<_>>().join("|")
}

fn screen(dialect: &str, bytes: &[u8], size: usize) -> String {
    rows_after(&mut display(dialect), bytes, size)
}

#[track_caller]
fn check(dialect: &str, cases: &[(&[u8], &str)]) {
    for (bytes, rows) in cases {
        for size in [1, 2, 3, usize::MAX] {
            assert_eq!(screen(dialect, bytes, size), *rows, "{dialect}: {}", bytes.escape_ascii());
        }
    }
}

#[test]
fn programs_give_the_same_screen_under_auto_and_wherever_they_are_cut() {
    for &(dialect, bytes, rows) in PROGRAMS {
        check(dialect, &[(bytes, rows)]);
        // The stream for UTC/P changes its command set and its attention code.
        if !["aedex", "ncr5972", "utc-p"].contains(&dialect) {
            check("auto", &[(bytes, rows)]);
        }
    }
}

#[test]
fn programs_reach_the_screen_on_every_emulation_with_a_close_in_between() {
    let pairs = every_pair().into_iter().filter(|(model, _)| model == "evo-rd1");
    for (_, emulation) in pairs {
        // Two of its sets have every code page, and one has the national sets. The rest have 437.
        let stand_ins: &[(&str, &str)] = match emulation {
            "epson" | "cd5220" => &[],
            "dsp800" => &[("€", "E"), ("Иł", "Il"), ("Чай", "Cai")],
            _ => &[("€", "E"), ("Иł", "Il"), ("Чай", "Cai"), ("ø", "o")],
        };
        for &(dialect, bytes, rows) in PROGRAMS {
            let mut rig = Rig::new("evo-rd1", emulation);
            rig.set("dialect", dialect);
            let (start, end) = bytes.split_at(bytes.len() / 2);
            rig.tty(start);
            rig.tty_hang_up();
            let rows =
                stand_ins.iter().fold(rows.to_string(), |rows, (from, to)| rows.replace(from, to));
            assert_eq!(rig.tty(end), rows, "{emulation} {dialect}");
        }
    }
}

#[test]
fn the_switches_hold_at_start_and_after_a_reset() {
    let cases: [(&str, &[u8], &str); 8] = [
        ("cp1251", b"\x1b(t\x03\0\x01\x01\0\x1bt\x01\xd7\xe0\xe9 ", "Чай|"),
        ("cp866", b"\x97\x1bt\0\x97", "Чù|"),
        ("cp1252+germany", b"\x1bt\0\x1bR\0\x1b@\x80[", "€Ä|"),
        ("utf-8", "\x1b@\x1bt\0Cafe\u{301} 2\u{200B}€".as_bytes(), "Café 2€|"),
        ("utf-8", "\x1bQAЧай\r\x1bQB1 €\r".as_bytes(), "Чай|1 €"),
        ("utf-8", b"Th\x82 \xe1\r", "Thé ß|"),
        ("utf-8", b"\x1bt\x11\xe1\xae\xaa", "сок|"),
        ("cp866", b"\x02\x05S2\x03\x02\x05\x071\x03\x1b@\x97", "Ч|"),
    ];
    for (switches, bytes, rows) in cases {
        let mut display = display("auto");
        display.set_dialect_charset(switches.parse().unwrap());
        assert_eq!(rows_after(&mut display, bytes, 1), rows, "{switches}");
    }
}

#[test]
fn cursor_moves_and_modes() {
    check(
        "auto",
        &[
            (b"ab\x08\x08\x08X", "ab|                   X"),
            (b"\x1fBa\x09b", " b|                   a"),
            (b"\x1f\ra\x1f\nb", "b                  a|"),
            (b"\x1b[Ba\x1b[Ab\x1b[Cc\x1b[L\x1b[Dd\x1b[He", "eb c|a                  d"),
            (b"one\x0b\ntwo\x18x", "one|x"),
            (b"\x1f\x02a\x1f\nb", " b|a"),
            (b"\x1b\x12\x1b[Kab", "                   a|b"),
            (b"\x1f\x03\n\n0123456789012345678901", "|23456789012345678901"),
            (b"\x1f$\x15\x01a\x1f$\x01\x03b\x1f$\x0c\x00c\x1f$11d", "abcd|"),
        ],
    );
}

#[test]
fn a_clock_is_not_set_to_an_hour_that_no_day_has() {
    assert!(screen("aedex", b"!#523:59\r", usize::MAX).contains("23:59"));
    assert!(!screen("aedex", b"!#529:59\r", usize::MAX).contains("05:59"));
}

#[test]
fn windows() {
    check(
        "auto",
        &[
            (b"Sum:\x1bW\x01\x01\x05\x01\x07\x01\x1f\x03abcde", "Sum:cde|"),
            (b"Sum:\x1bW\x02\x01\x05\x01\x06\x02abcd\x0cx\x1bW\x02\0yz", "Sum:xyz|"),
            (b"Sum:\x1b\x13\x1bW\x01\x05\x07\x01abcde\x1bW\0fg", "Sum:cdfg|"),
        ],
    );
}

#[test]
fn string_mode_obeys_only_the_clears() {
    check("cd5220", &[(b"\x1bQBlow\rtext\x1b@", "|low"), (b"\x1bQAa\r\x1bQBb\r\x18c", "a|c")]);
    check("auto", &[(b"\x1bQBlow\r\x1b@next", "next|")]);
}

#[test]
fn marquees_run_until_a_command_or_text_ends_them() {
    let mut rig = rig("auto");
    assert_eq!(rig.tty(b"\x1bQDSale\r"), "                  Sa|");
    rig.run(ms(1000));
    assert_eq!(rig.rows(), "              Sale|");
    assert_eq!(rig.tty(b"x"), "x|");
    rig.tty(b"\x1bFOlow\r\x1fE\x04\x1fX\x01");
    rig.set("refresh_s", "0");
    assert_eq!((rig.show("text").as_str(), rig.frame().brightness, rig.due), ("text|", 4, None));

    rig.set("dialect", "aedex");
    rig.tty(b"!#6once\r!#2stays\r");
    assert!(rig.rows().ends_with("on|stays"));
    rig.run(ms(7000));
    assert_eq!((rig.rows().as_str(), rig.due), ("|stays", None));
}

#[test]
fn clocks_macros_rolls_and_layers() {
    let over_time = |dialect, bytes: &[u8], times: &[u64]| {
        let mut rig = rig(dialect);
        rig.tty_write(bytes);
        times.iter().map(|&time| (rig.run(ms(time)), rig.rows()).1).collect::<Vec<_>>()
    };
    assert_eq!(
        over_time("epson", b"\x1fT\x17\x3b", &[500, 60_000]),
        ["|            23:59:00", "|            00:00:00"]
    );
    assert_eq!(over_time("utc-p", b"\x1buE08:30\r", &[1500]), ["|            08:30:01"]);
    assert_eq!(
        over_time("epson", b"\x1f:abc\x1f:\x1f^\x0a\x08", &[100, 200, 400, 400]),
        ["a|", "ab|", "abc|", "a|"]
    );
    assert_eq!(over_time("pos7300", b"a\n\rb\x1f\x01\x02", &[250, 500]), ["a|b", "b|a"]);
    assert_eq!(
        over_time("cd5220", b"one\x1bS1\x0ctwo\x1bS3\x0c\x1bD\x05\x32", &[1000, 2750]),
        ["one|", "two|"]
    );
    assert_eq!(
        over_time("dsp800", b"one\x04\x01S2\x17\x04\x01C1X\x17\x04\x01D23\x17", &[300, 400]),
        ["one|", "|"]
    );
    // Firich's third effect slides the layer in from the right, and then from below.
    assert_eq!(
        over_time("cd5220", b"one\x1bS1\x0c\x1bD\x01\x33", &[600, 11_400]),
        ["                 one|", "|one"]
    );
    assert_eq!(over_time("epson", b"a\x1fE\x06", &[200, 300, 300]), ["a|", "|", "a|"]);
    assert_eq!(over_time("adm", b"\x0ea\x0fb\x112", &[300, 500]), ["a|b", "a|"]);
}

#[test]
fn attributes_reach_a_display_that_has_them_and_degrade_elsewhere() {
    let bytes = b"\x1fr\x01R\x1fr\0\x1f#\x01\x03\x1fX\x02\x1f$\x11\x021\x1f.250";
    let mut rig = rig("auto");
    rig.tty(bytes);
    let frame = rig.frame();
    assert_eq!(
        (frame.cells[0].reverse, frame.annunciators, frame.brightness, frame.cells[37].punctuation),
        (true, 0b100, 2, Some(b'.'))
    );
    assert_eq!(rig.get("brightness"), "4");
    rig.set("brightness", "0");
    assert_eq!(rig.tty(b"\x1fX\x04"), "|");
    assert_eq!(Rig::new("dsp840", "dsp800").tty(bytes), "R|               12.50");
}

#[test]
fn page_numbers_are_translated() {
    check("auto", &[(b"\x1bt\x02\x9b\x1bcC\x88\x1bfG[\x1bR\0[\x04\x01I<\x17\x88", "øИÄ[И|")]);
    check("epson:firich", &[(b"\x1bt\x02\xd5\x1bt\x06\x88", "€И|")]);
    check("epson:evo-rd1", &[(b"\x1bt\x0b\x88\x1bt\x11\xd9", "ИΩ|")]);
}

#[test]
fn a_programs_glyphs_are_drawn_where_they_can_be() {
    let bytes = b"\x1b&\x01AA\x02\x40\x01\x1b%\x01AB\x1b?AA";
    assert_eq!(rig("epson").tty(bytes), "ABA|");
    let mut rig = Rig::new("firich", "cd5220");
    rig.set("glyphs", "lsb-top");
    assert_eq!(rig.tty(bytes), "◆BA|");
    assert_eq!(rig.frame().cells[0].dots.unwrap().0, [0x01, 0x40, 0, 0, 0]);
}

#[test]
fn dsp800_commands_get_their_answers() {
    let mut rig = rig("auto");
    rig.show("Hi");
    rig.tty(hex("04 01 50 33 17 21 04 01 50 7F 17 04 01 5A 17 04 01 54 17"));
    assert_eq!(
        rig.take_tty_replies(),
        [&b"\x06\x15\x15\x01Hi!"[..], &[b' '; 37], b"\x17"].concat()
    );
    rig.tty(b"\x04\x01V\x17");
    assert!(rig.take_tty_replies().starts_with(b"\x01vfdd "));
    // The driver keeps no replies for later. They go to the pty, which drops those that do not fit.
    rig.tty(b"\x04\x01T\x17".repeat(1000));
    rig.take_tty_replies();
    rig.tty(b"\x04\x01Z\x17");
    assert_eq!(rig.take_tty_replies(), b"\x15");
}

#[test]
fn a_bad_command_costs_only_itself() {
    let commands: [&[u8]; 12] = [
        b"\x1f$\x05\x02",
        b"\x1bl\x05\x02",
        b"\x1bt\x02",
        b"\x1bR\x02",
        b"\x1b=\x02",
        b"\x1fX\x02",
        b"\x1bQAabc\r",
        b"\x04\x01C1X\x17",
        b"\x02\x05C1\x03",
        b"\x1bW\x01\x01\x01\x01\x02\x02",
        b"\x1b\x7f",
        b"\x1b[A",
    ];
    for command in commands {
        // Cut where the clear is a valid argument, the command is whole: then the next clear works.
        for cut in (1..command.len())
            .filter(|&cut| ![&b"\x1bR"[..], b"\x1bt", b"\x02\x05C"].contains(&&command[..cut]))
        {
            let mut rig = rig("auto");
            rig.tty(b"old");
            rig.tty(&command[..cut]);
            assert_eq!(rig.tty(b"\x0cHi"), "Hi|", "{}", command[..cut].escape_ascii());
        }
    }
    let mut rig = rig("auto");
    rig.tty(b"\x1b&\x01az\x05");
    rig.run(ms(2000));
    assert_eq!(
        (rig.tty(b"ok\x1b\x7f\x07").as_str(), rig.status("unknown_commands").as_str()),
        ("ok|", "3")
    );
}

#[test]
fn set_up_commands_never_reach_the_display() {
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        let rows = rig.tty(b"\x02\x05B0\x03\x02\x05P1\x03\x02\x05L1demo\x03\x02\x05\x071\x03\x04\x01B1N\x17\x04\x01O1\x17\x1bs\x01\x04\x01S1\x17\x02\x05S2\x03\x02\x05C4\x03!#1Hi\r");
        assert_eq!((rows.as_str(), rig.device.stored), ("Hi|", 0), "{model}/{emulation}");
    }
}

#[test]
fn the_display_node_takes_a_legacy_program_from_its_first_byte() {
    let mut rig = rig("auto");
    rig.tty(b"one\n\rtwo\x0b");
    let handle = rig.open(Node::Display, READ_WRITE).unwrap();
    rig.write(handle, b"O\n").unwrap();
    assert_eq!(rig.settled(), "O|");
    rig.write(handle, b"\x1b=\x01drawer\x1b=\x02X\x04\x01P1\x17").unwrap_err();
    assert_eq!(
        (rig.settled().as_str(), rig.read(handle).unwrap(), rig.printed.len()),
        ("One|tXo", vec![6], 0)
    );

    // Each handle starts with the display selected.
    rig.send(Node::Display, WRITE, b"\x1b=\x01").unwrap();
    assert_eq!(rig.show(b"\x1b@Hi"), "Hi|");
    rig.set("dialect_charset", "cp866");
    assert_eq!(rig.show(b"\x10\x14\x97"), "Hi|Ч");
    assert_eq!(rig.show([&[b'\r'; 64][..], b"a\x1b@b"].concat()), "ab|");
    rig.set("input", "legacy");
    assert_eq!(rig.show("\x0ca\nb"), "a| b");
}

#[test]
fn a_terminals_sequences_leave_a_handle_as_text() {
    let mut rig = rig("auto");
    assert_eq!(rig.show("\x1b[?1h\x1b=1 tea\n2 buns"), "1 tea|2 buns");
    assert_eq!(rig.show("\x1b[2J\x1b[2;3Hlow\x1b[01;18Htop\x1b[9Hx"), "                 top|x low");
    rig.set("mode", "overwrite");
    assert_eq!(rig.show("\x0c\x1b[1;999Ha\x1b[2;2fb"), "                   a| b");
}

#[test]
fn the_docs_name_every_dialect() {
    let docs = include_str!("../../docs/legacy.md");
    assert_eq!(Dialect::NAMES.iter().find(|name| !docs.contains(&format!("`{name}`"))), None);
}
