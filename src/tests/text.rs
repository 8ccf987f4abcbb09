//! Text on the display node.

use crate::driver::{Call, Node, OpenMode};
use crate::protocol::legacy::holds_display_command;
use crate::protocol::model::Catalog;
use crate::tests::harness::rig::{APPEND, Rig, WRITE, every_pair, ms, settings_from};

fn rig() -> Rig {
    Rig::new("evo-rd1", "epson")
}

const PAGES: &[(&[u8], &str)] = &[
    (b"Hello\n", "Hello|"),
    (b"a\nb\n", "a|b"),
    (b"\xef\xbb\xbfa\r\nb\r\n", "a|b"),
    (b"\nbelow", "|below"),
    (b"a\n\n", "a|"),
    (b"a\nb\n\n", "b|"),
    (b"1\n2\n3\n4", "3|4"),
    (b"Tea\t2.50", "Tea             2.50|"),
    (b"Sourdough country loaf\t12.40", "Sourdough coun 12.40|"),
    (b"2\tTea\t5.00", "2 Tea           5.00|"),
    (b"x\t12345678901234567890", "12345678901234567890|"),
    (b"Coffee\t3.10\rTea\t2", "Tea                2|"),
    (b"Thank you for coming today\n", "Thank you for coming| today"),
    (b"Apple juice 1 l 2.49\r\nThanks", "Apple juice 1 l 2.49|Thanks"),
    (b"padded                        \nb", "padded|b"),
    (b"old\x0cnew", "new|"),
    (b"old\n\x1b[H\x1b[2J\x1b[3Jnew", "new|"),
    (b"old\nolder\x1b[H\x1b[Jnew", "new|"),
    (b"one\ntwo\n\x1b[HO\nT", "One|Two"),
    (b"Done  9%\rDone 10%", "Done 10%|"),
    (b"abc\x08\x08X", "aXc|"),
    (b"Total 10.00\r\x1b[KTotal 9", "Total 9|"),
    (b"abc\x1b[2K\rd", "d|"),
    (b"a\nb\n\x1b[K", "a|b"),
    (b"\x1b[1;32mOK\x1b(B\x1b[m\x07\x00\x7f", "OK|"),
    (b"\x1b]0;title\x07a\x1b]8;;x\x1b\\b", "ab|"),
    (b"a\xc2\x9b2Jb", "a2Jb|"),
    (b"Caf\xe9 3\x80", "Café 3€|"),
    (b"Caf\xe9", "Café|"),
    (b"\xff\xfe\x1f\x04\xe9\x00\r\x00\n\x00\x3d\xd8\x00\xde!\x00", "Пé|?!"),
    (b"\xfe\xff\x00H\x00i", "Hi|"),
    ("café £5".as_bytes(), "café £5|"),
];

#[test]
fn pages_are_the_same_however_they_are_cut_into_writes() {
    let mut rig = rig();
    for &(text, rows) in PAGES {
        for cut in 0..text.len() {
            let handle = rig.open(Node::Display, WRITE).unwrap();
            rig.write(handle, &text[..cut]).unwrap();
            rig.run(ms(20));
            rig.write(handle, &text[cut..]).unwrap();
            rig.close(handle);
            assert_eq!(rig.settled(), rows, "{} cut at {cut}", text.escape_ascii());
        }
    }
}

#[test]
fn every_display_shows_a_page_and_its_replacement() {
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        for (text, rows) in [
            ("Cappuccino\nLarge\t3.80", "Cappuccino|Large           3.80"),
            ("Tea", "Tea|"),
            ("Jam", "Jam|"),
        ] {
            assert_eq!(rig.show(text), rows, "{model}/{emulation}");
        }
    }
}

#[test]
fn appending_adds_to_the_page_that_is_current() {
    let mut rig = rig();
    let tail = rig.open(Node::Display, APPEND).unwrap();
    rig.show("a\n");
    rig.write(tail, b"b\n").unwrap();
    assert_eq!(rig.settled(), "a|b");
    rig.show("x");
    rig.write(tail, b"y\nz\n").unwrap();
    assert_eq!(rig.settled(), "xy|z");
}

#[test]
fn two_writers_never_mix() {
    let mut rig = rig();
    let [first, second] = [(); 2].map(|()| rig.open(Node::Display, WRITE).unwrap());
    for (handle, text) in [(first, "a1\n"), (second, "b1\n"), (first, "a2\n"), (second, "b2\n")] {
        rig.write(handle, text.as_bytes()).unwrap();
    }
    rig.close(second);
    rig.close(first);
    assert_eq!(rig.settled(), "a1|a2");
}

#[test]
fn only_a_blocking_truncating_open_clears() {
    let mut rig = rig();
    rig.show("kept");
    for mode in [
        OpenMode { is_nonblocking: true, ..WRITE },
        crate::tests::harness::rig::READ_WRITE,
        APPEND,
        WRITE,
    ] {
        assert_eq!(rig.settled(), "kept|");
        let handle = rig.open(Node::Display, mode).unwrap();
        rig.close(handle);
    }
    assert_eq!(rig.settled(), "|");
}

#[test]
fn an_empty_page_waits_for_text() {
    let mut rig = rig();
    rig.set("refresh_s", "0");
    let held = rig.open(Node::Display, WRITE).unwrap();
    rig.write(held, b"Total 1").unwrap();
    rig.settle();
    let sent = rig.bytes_of(|rig| {
        rig.write(held, b"\x0c").unwrap();
        rig.run(ms(90));
        rig.write(held, b"Total 2")
    });
    assert_eq!(sent, "08 32");
}

#[test]
fn a_wide_row_scrolls_on_while_the_other_changes() {
    let mut rig = rig();
    rig.send(Node::Display, WRITE, "ABCDEFGHIJabcdefghijklmno\nx").unwrap();
    rig.run(ms(1900));
    assert_eq!(rig.rows(), "DEFGHIJabcdefghijklm|x");
    rig.set("line2", "y");
    rig.run(ms(300));
    assert_eq!(rig.rows(), "EFGHIJabcdefghijklmn|y");
    rig.set("scroll_step_ms", "0");
    assert_eq!((rig.settled().as_str(), rig.get("line1").len()), ("ABCDEFGHIJabcdefghij|y", 25));
}

#[test]
fn an_endless_line_is_cut_and_keeps_its_price() {
    let mut rig = rig();
    assert_eq!(rig.show("x".repeat(1_000_000) + "\t9.99"), "xxxxxxxxxxxxxxx 9.99|");
    assert_eq!(rig.get("line1").len(), 1024 + 5);
}

#[test]
fn the_three_display_modes_work_on_every_emulation() {
    for emulation in ["epson", "aedex", "adm"] {
        let mut rig = Rig::new("cd8220", emulation);
        rig.show("kept\nrow");
        rig.set("mode", "overwrite");
        rig.show("ab");
        assert_eq!(rig.show("c"), "abct|row");
        assert_eq!(
            rig.show("\x0cApple juice 1 l 2.49\r\nTea\t2.50\nX"),
            "Xpple juice 1 l 2.49|Tea             2.50"
        );
        rig.set("mode", "vertical");
        assert_eq!(rig.show("\x0ca\nb\nc"), "b|c");
        rig.show("e");
        assert_eq!(rig.show("\u{301}"), "b|cé");
        rig.set("mode", "horizontal");
        assert_eq!(rig.show("\x0c12345678901234567890abc\nd"), "45678901234567890abc|d");
    }
}

#[test]
fn text_that_looks_like_a_command_stays_text() {
    let mut rig = Rig::new("firich", "aedex");
    assert_eq!(rig.show("Wow!#8ab"), "Wow.#8ab|");
    let mut rig = Rig::new("firich", "cd5220");
    rig.set("input", "text");
    assert_eq!(rig.show("a\x1bS1\x1b=\x01\x02\x05B0\x03\x1f"), "a1B0|");
    assert_eq!((rig.device.stored, rig.printed.len()), (0, 0));
}

#[test]
fn fsync_waits_for_the_line_and_fails_without_one() {
    let mut rig = rig();
    let handle = rig.open(Node::Display, WRITE).unwrap();
    rig.write(handle, b"twenty bytes of text").unwrap();
    rig.call(Call::Drain(handle)).unwrap();
    assert_eq!(rig.rows(), "twenty bytes of text|");
    rig.unplug();
    rig.write(handle, b"\x0cmore").unwrap();
    assert_eq!(rig.call(Call::Drain(handle)), Err(nix::Error::EIO));
}

#[test]
fn a_model_of_four_rows_needs_no_rebuild() {
    let catalog = Catalog::extended_by("[tall]\nbased_on = 'generic'\nrows = 4").unwrap();
    for emulation in catalog.named("tall").unwrap().emulations() {
        let mut rig = Rig::with(settings_from(&catalog, "tall", emulation));
        assert_eq!(rig.show("1\n2\n3\n4\n5"), "2|3|4|5", "{emulation}");
        assert_eq!(rig.show("a\nThank you for coming today"), "a|Thank you for coming| today|");
        rig.set("line4", "z");
        assert_eq!(rig.settled(), "a|Thank you for coming| today|z");
    }
}

#[test]
fn fsync_waits_for_its_own_write_and_not_for_later_ones() {
    let mut rig = rig();
    let [busy, own] = [APPEND, WRITE].map(|mode| rig.open(Node::Display, mode).unwrap());
    rig.write(own, b"mine").unwrap();
    let (fsync, before) = (rig.begin(Call::Drain(own)), rig.wire.len());
    for count in 0..1000 {
        rig.write(busy, format!("{}\n", (count % 10).to_string().repeat(20)).as_bytes()).unwrap();
        rig.run(ms(2));
        if rig.answer(fsync).is_some() {
            break;
        }
    }
    assert!(rig.wire[before..].ends_with(b"mine"), "{}", rig.wire[before..].escape_ascii());
}

#[test]
fn words_wrap_where_the_page_then_fits() {
    let mut rig = rig();
    rig.set("wrap", "words");
    rig.set("scroll_step_ms", "0");
    let cases = [
        ("Please insert your payment card", "Please insert your|payment card"),
        ("Thank you for coming   today", "Thank you for coming|today"),
        ("aaaaaaaaaaaa bbbbbbbbbbbb cccccccccccc", "aaaaaaaaaaaa bbbbbbb|bbbbb cccccccccccc"),
        ("  Donaudampfschifffahrt", "  Donaudampfschifffa|hrt"),
        ("Please insert your card\nx", "Please insert your c|x"),
        ("Sourdough country loaf\t12.40", "Sourdough coun 12.40|"),
    ];
    for (text, rows) in cases {
        assert_eq!(rig.show(text), rows);
    }
}

#[test]
fn rows_with_no_tab_are_centred_once() {
    let mut rig = rig();
    rig.show("Welcome\nTea\t2.50");
    rig.set("align", "center");
    assert_eq!(rig.settled(), "      Welcome|Tea             2.50");
    rig.set("wrap", "words");
    assert_eq!(rig.show("Please insert a payment card"), "  Please insert a|    payment card");
    rig.set("line2", "coin");
    assert_eq!(rig.settled(), "  Please insert a|        coin");
    rig.tty(b"\x0cold till");
    rig.set("line2", "x");
    assert_eq!(rig.settled(), "old till|         x");
}

#[test]
fn a_row_scrolls_on_while_only_its_numbers_change() {
    let mut rig = rig();
    let screens = (0..40)
        .map(|tick| rig.show(format!("12:00:{tick:02} up {tick} min, load average: 0.{tick}\nx")));
    assert!(Vec::from_iter(screens).iter().any(|rows| rows.contains("average: 0.")));
    assert!(rig.show("Another line that is too wide\nx").starts_with("Another"));
}

#[test]
fn an_items_name_may_hold_any_bytes_and_its_price_still_shows() {
    let (mut rig, mut dice) = (rig(), fastrand::Rng::with_seed(31));
    let awkward = b"\x1b\x1b\x1b\x1f\x1f[]P^_@=\0\x01\x04\x02\x05\x15\x16\x08\r\x0c\xff\xc3;24rdJ";
    for _ in 0..2000 {
        let byte = |dice: &mut fastrand::Rng| {
            if dice.bool() { dice.u8(..) } else { *dice.choice(awkward).unwrap() }
        };
        let name = Vec::from_iter((0..dice.usize(..9)).map(|_| byte(&mut dice)));
        let line = [b"Tea", &name[..], b"\t12.50"].concat();
        // A whole command that places the cursor is a legacy program's, and `.text` is for such input.
        let node =
            if holds_display_command(&line, rig.frame().size) { Node::Text } else { Node::Display };
        rig.send(node, WRITE, &line).unwrap();
        let rows = rig.settled();
        assert!(
            rows.split('|').any(|row| row.ends_with(" 12.50")),
            "{rows} for {}",
            name.escape_ascii()
        );
    }
    assert_eq!(rig.show("Tea\x1fGreen\t12.50"), "TeaGreen       12.50|");
    assert_eq!(rig.show("\x0cTea\x1f$\x01\x022.50"), "Tea|2.50");
}

#[test]
fn the_other_modes_obey_a_terminals_sequences_too() {
    let mut rig = rig();
    rig.set("mode", "overwrite");
    for (text, rows) in [
        ("1234.50\r\x1b[2d99", "1234.50|99"),
        ("Total 112.50\x1b[6D\x1b[X", "Total  12.50|"),
        ("Total 112.50\x1b[7G\x1b[P\x1b7\x1b[H\x1b[2@\x1b8", "  Total 12.50|"),
        ("-\x1b[4b\r\x1bMTea", "Tea|-----"),
    ] {
        assert_eq!(rig.show(format!("\x0c{text}")), rows);
    }
}
