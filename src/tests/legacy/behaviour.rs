//! What the displays of each dialect do with text, and with commands that they do not know.

use super::{check, display, rig, rows_after, screen};
use crate::driver::Node;
use crate::protocol::legacy::Dialect;
use crate::protocol::screen::amount::Lamp;
use crate::tests::harness::rig::{WRITE, ms};

#[track_caller]
fn check_named_and_auto(dialect: &str, cases: &[(&[u8], &str)]) {
    check(dialect, cases);
    check("auto", cases);
}

#[test]
fn a_ba63_defers_the_wrap_and_scrolls_at_a_line_feed() {
    check_named_and_auto(
        "ba63",
        &[
            (b"\x1b[2JApples          0.42\r\nPears", "Apples          0.42|Pears"),
            (b"\x1b[2JApples          0.42\rB", "Bpples          0.42|"),
            (
                b"\x1b[2JApples          0.42Pears           1.10",
                "Apples          0.42|Pears           1.10",
            ),
            (b"\x1b[2Jone\r\ntwo\r\nthree", "two|three"),
            (b"\x1b[2J\x1b[HApples          0.42\r\nPears", "Apples          0.42|Pears"),
        ],
    );
    check("auto", &[(b"\x1b[2J\x1b@one\r\ntwo\r\nsix", "six|two")]);
}

#[test]
fn a_colon_in_a_ba63_column_is_a_digit_worth_ten() {
    let bytes = b"\x1b[2J\x1b[1;0:Ha\x1b[2;1:Hb";
    check_named_and_auto("ba63", &[(bytes, "         a|                   b")]);
}

#[test]
fn a_surepos_starts_in_vertical_scroll_mode() {
    check("ibm-surepos", &[(b"one\r\ntwo\r\nsix", "two|six")]);
    check_named_and_auto(
        "ibm-surepos",
        &[
            (b"\0\x01one\r\ntwo\r\nsix", "two|six"),
            (b"\0\x01\x11one\r\ntwo\r\nsix", "six|two"),
            (b"\0\x01\x11\x1f\0\x01an old text\n\n\n\x10\0new", "new|"),
        ],
    );
}

#[test]
fn a_surepos_glyph_takes_one_cell_and_outlasts_a_reset() {
    check_named_and_auto(
        "ibm-surepos",
        &[(b"\0\x01a\x15\x16\x17\x18\x19\x1a\x1c\x1d\x1eb", "a?????????b|")],
    );
    let mut display = display("auto");
    rows_after(&mut display, b"\x03\x18\xf8\x08\x08\x08\x08\x08\0\0\x1f\0\x01\x18", 1);
    assert_eq!(display.frame(ms(0), 4).0.cells[0].dots.unwrap().0, [0x3F, 1, 1, 1, 1]);
}

#[test]
fn the_other_commands_of_an_led8_leave_its_amount() {
    for command in [&b"\x02M"[..], b"\x02L0100", b"\x1f_11", b"\x02B2", b"\x1bs2"] {
        let bytes = [b"\x1b@\x0c\x1bQA36.80\r", command].concat();
        check_named_and_auto("led8", &[(&bytes, "36.80|")]);
    }
    check_named_and_auto("led8", &[(b"\x1bQA36.80\r\x18", "|")]);
    check("led8", &[(b"\x1bQA36.80\r\x1bz123456", "36.80|")]);
}

#[test]
fn the_lamp_of_an_led8_program_is_in_the_frame() {
    let cases: [(&[u8], Lamp); 4] = [
        (b"\x1bs4\x1bQA1.60\r", Lamp::Change),
        (b"\x1bQA1.60\r\x02L0100", Lamp::Total),
        (b"\x1bs4\x02L0000", Lamp::None),
        (b"\x1bs3\x1b@", Lamp::None),
    ];
    for dialect in ["led8", "auto"] {
        for (bytes, lamp) in cases {
            let mut display = display(dialect);
            rows_after(&mut display, bytes, 1);
            assert_eq!(display.frame(ms(0), 4).0.annunciators, lamp.annunciators());
        }
    }
}

#[test]
fn auto_follows_a_switch_between_the_sets_of_utc() {
    check("auto", &[(b"\x1bd\x1buAQueue\r\x1b\x0f\r\x1fBye", "Bye|")]);
}

#[test]
fn a_printer_preamble_covers_only_its_own_code_page_command() {
    let bytes = b"\x1b(t\x03\0\x01\x01\0\x1bt\x01\x0c\xc3\xa9\x1bt\x13\xd5";
    check_named_and_auto("epson", &[(bytes, "é€|")]);
}

#[test]
fn the_position_of_datecs_and_the_kana_of_shift_jis() {
    check_named_and_auto(
        "epson",
        &[
            (b"Tea\x1bH\x240.90", "Tea|                0.90"),
            (b"\x1f(G\x02\0`\x01\x1f(G\x02\0a\x01\xba\xb0", "ｺｰ|"),
        ],
    );
}

#[test]
fn a_last_byte_that_could_start_a_utf8_character_is_shown() {
    let mut rig = rig("auto");
    rig.set("dialect_charset", "utf-8");
    rig.send(Node::Display, WRITE, b"\x1b@Ma\xe1").unwrap();
    assert_eq!(rig.settled(), "Maß|");
    rig.tty(b"\x0cFu\xe1");
    rig.run(ms(600));
    assert_eq!(rig.rows(), "Fuß|");
}

#[test]
fn a_command_that_a_named_dialect_does_not_know_leaves_the_amount() {
    let commands: [&[u8]; 7] =
        [b"\x02M", b"\x02L0100", b"\x1bp0\x0c2", b"\x1dV1", b"\x1bz1", b"\x1bz\x0112", b"\x1dz99"];
    let has_bare_text = |name: &&str| !["auto", "aedex", "utc-p", "led8"].contains(name);
    for dialect in Dialect::NAMES.into_iter().filter(has_bare_text) {
        for command in commands {
            // To a SurePOS, 02 is its own code page command, and 1D is a glyph.
            if dialect != "ibm-surepos" || command[0] == 0x1B {
                check(dialect, &[(&[b"Total 12.50", command].concat(), "Total 12.50|")]);
            }
        }
    }
    check("epson", &[(b"12.50\x0b\x1bQB99.00\r\x1bl\x0c\x01", "12.50|")]);
}

#[test]
fn a_printers_command_leaves_the_amount_under_auto_too() {
    let commands: [&[u8]; 6] = [
        b"\x1bp022",
        b"\x1bc30",
        b"\x1dk\x0412345\0",
        b"\x1dv0\0\x01\0\x02\x0078",
        b"\x1b3\x18",
        b"\x1c.",
    ];
    for command in commands {
        check_named_and_auto("epson", &[(&[b"\x1b@12.50\x0b", command].concat(), "12.50|")]);
    }
}

#[test]
fn other_makes_commands_take_no_text_with_them() {
    check_named_and_auto(
        "epson",
        &[
            (b"\x1b@\x1bt\x1f12.50", "12.50|"),
            (b"\x1b@\x1f(g\x01\x0212.50", "12.50|"),
            (b"\x1b@\x02\x05T\x01\x03\x02\x05U\x13\x0312.50", "12.50|"),
        ],
    );
    check("ncr5972", &[(b"Total 199\x1b\x13\x06\x1b\x0d250\x1b\x0e", "Total 250|")]);
}

#[test]
fn a_ba63_never_wraps_to_the_first_row_and_has_one_command_for_its_characters() {
    check_named_and_auto(
        "ba63",
        &[
            (b"\x1b[2J12.50\x1b[2;1HThank you            ", "12.50|Thank you"),
            (b"\x1b[2J\x1bR\x02[\x1bR\0[", "Ä[|"),
        ],
    );
    check(
        "auto",
        &[(b"\x1b[2J\x1bt\0Apples          0.42\r\nPears", "Apples          0.42|Pears")],
    );
}

#[test]
fn text_after_such_a_command_still_shows() {
    assert_eq!(screen("epson", b"\x1bzHi", 1), "Hi|");
    assert_eq!(screen("epson", b"1.25\x0b\x1bz2.50", 1), "2.50|");
}
