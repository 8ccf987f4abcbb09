//! How `auto` tells the command sets apart.

use std::collections::BTreeSet;

use super::{SIZE, check, display, rig, screen};
use crate::protocol::emulation::{Op, Syntax};
use crate::protocol::legacy::{Dialect, Program};
use crate::protocol::names::to_hex;
use crate::protocol::printer::Language;
use crate::tests::harness::rig::{CATALOG, ms};

fn commands_of_auto() -> Vec<Syntax> {
    let auto = CATALOG.with(|catalog| Dialect::parse("auto", catalog)).unwrap();
    auto.profiles(SIZE).iter().flat_map(|profile| profile.commands.clone()).collect()
}

/// Whether the same bytes can begin both commands, and then mean different things.
fn collide(a: &Syntax, b: &Syntax) -> bool {
    b.prefix.starts_with(a.prefix) && (a.prefix, a.op, a.args) != (b.prefix, b.op, b.args)
}

/// A command that is added to a table, and collides, must be added here and to the list in
/// `dialect.rs`.
#[test]
fn these_starts_have_two_readings_and_no_others() {
    let commands = commands_of_auto();
    let collides = |a: &&Syntax| a.op != Op::Unknown && commands.iter().any(|b| collide(a, b));
    let starts: BTreeSet<_> = commands.iter().filter(collides).map(|a| to_hex(a.prefix)).collect();
    assert_eq!(
        starts.iter().map(String::as_str).collect::<Vec<_>>().join(", "),
        "00, 02, 04, 08, 0E, 0F, 10, 11, 12, 13, 14, 18, 1B 25, 1B 3D, 1B 51 41, 1B 52, 1B 53, 1B 57, \
         1B 5B, 1B 5B 4B, 1B 64, 1B 73, 1E, 1F, 1F 01, 1F 02, 1F 28"
    );
    let docs = include_str!("../../protocol/legacy/dialect.rs");
    assert_eq!(starts.iter().find(|start| !docs.contains(&format!("`{start}`"))), None);
}

#[test]
fn the_bytes_that_follow_decide() {
    check(
        "auto",
        &[
            // UTC's reset, or the start of one of Epson's commands.
            (b"old\x1fCoffee", "Coffee|"),
            (b"old\x1f\x11\x10\x14low", "|low"),
            (b"\x1eone\x1f$\x01\x02two", "one|two"),
            // A stray NUL, or POS7300's move, or IBM mode.
            (b"\0Ham \0Milk", "Ham Milk|"),
            (b"\0\x01\x02\x03\x88", "ł|"),
            // A position, or ADM's decimal point.
            (b"\x10\x101250\x103", "                12.50|"),
            // CD5220's moves, or the BA63's.
            (b"old\x1b[2J\x1b[2;3Ha\x1b[Ab\x1b[01;01Hc", "c  b|  a"),
            // Epson's window, or CD5220's, cancelled with a digit.
            (b"\x0cAB\x1bW\x010CD\x1bW0EF\x1bW10GH", "ABCDEFGH|"),
        ],
    );
}

#[test]
fn otherwise_the_set_used_last_decides() {
    check(
        "auto",
        &[
            (b"\x1e\x1112.50", "12.50|"),
            (b"\x0c\x1221.50", "21.50|"),
            (b"\x0c\x1e\x1112.50", "12.50|"),
            (b"\x1f\x1112.50", "12.50|"),
            (b"\x0e\x121Tea", "Tea|"),
            (b"top\x0flow", "top|low"),
            (b"\x1bFAold\r\x12new", "new|"),
            (b"\x1b@Tea\x1f\x121", "Tea|"),
            (b"\x1eTea\r\nx\x1fBread", "Bread|"),
            (b"\x0cTea\x1fBx\x1fzy", "yea|                   x"),
            (b"\x0cabc\x08\x08", "abc|"),
            (b"\x1eabc\x08", "ab|"),
            (b"\x1eabcd\x10\x02\x18x", "abx|"),
            (b"\x0cabcd\x08\x18x", "x|"),
            (b"\x15old\x0e\x14new", "new|"),
            (b"\x1b[2Jabc\x1b[1;2H\x1b[K", "a|"),
            (b"\x1bR4\xd5[", "€[|"),
            (b"\x1b@\x1bR4[", "Æ|"),
            (b"\x1b[2J\x1bR\x02[", "Ä|"),
        ],
    );
}

#[test]
fn a_byte_that_is_no_valid_parameter_is_not_swallowed() {
    for start in ["\x02", "\x04", "\x05", "\x10", "\x11", "\x12", "\x0e\x11", "\x1bW", "\x1bW\x01"]
    {
        assert_eq!(screen("auto", format!("{start}Tea").as_bytes(), 1), "Tea|", "{start:?}");
    }
}

#[test]
fn a_clear_that_could_start_a_longer_command_shows_soon() {
    let mut rig = rig("auto");
    rig.tty(b"\x1eold");
    rig.tty(b"\x1f");
    rig.run(ms(300));
    assert_eq!(rig.rows(), "|");
}

#[test]
fn auto_stays_in_force_until_a_program_asks_for_a_set_that_it_does_not_mix() {
    let (mut display, mut program) = (display("auto"), Program::new(Language::EscPos));
    for (bytes, in_force) in
        [(&b"\x1bd\x06"[..], "auto"), (b"\x1b#7", "auto"), (b"\x1b#4", "aedex")]
    {
        program.feed(bytes, &mut display, ms(0));
        assert_eq!(display.dialect_in_force(), in_force);
    }
}

/// Streams made of the tables' own commands, whole and damaged, reach further than random bytes.
#[test]
fn any_mixture_reads_the_same_wherever_it_is_cut() {
    let commands = commands_of_auto();
    let mut dice = fastrand::Rng::with_seed(5);
    for _ in 0..1500 {
        let mut stream = Vec::new();
        for _ in 0..6 {
            let syntax = dice.choice(&commands).unwrap();
            stream.extend(syntax.prefix);
            stream.extend(
                (0..dice.usize(..4)).map(|_| dice.choice(b"\0\x01\x02\x05\x0c\x14012;AH").unwrap()),
            );
            stream.extend(&syntax.suffix[..dice.usize(..=syntax.suffix.len())]);
        }
        assert_eq!(
            screen("auto", &stream, 1),
            screen("auto", &stream, usize::MAX),
            "{}",
            to_hex(&stream)
        );
    }
}

#[test]
fn a_digit_that_begins_a_number_is_no_printer_commands_parameter() {
    check(
        "auto",
        &[(b"\x18\x1bA315.00\r", "315.00|"), (b"\x1bJ9.50", "9.50|"), (b"\x1ba112.50", "12.50|")],
    );
}

#[test]
fn the_parameters_of_an_unknown_command_change_no_price() {
    check(
        "auto",
        &[
            (b"\x0c2.50\x0b\x1bz1\x1f$\x01\x02Thanks", "2.50|Thanks"),
            (b"\x1b[2J\x1b[cM07.10", "7.10|"),
            (b"\x1b[2J\x1b\\?ST07.10", "7.10|"),
        ],
    );
}

#[test]
fn a_set_up_command_changes_the_code_page_of_the_virtual_display_alone() {
    let mut rig = rig("auto");
    assert_eq!(
        (rig.tty(b"\x02\x05U\x13\x03\x0c6,40\xd5").as_str(), rig.device.stored),
        ("6,40€|", 0)
    );
}
