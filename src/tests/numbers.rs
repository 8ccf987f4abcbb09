//! On every screen that rests, a number is shown whole or not at all.

use std::time::Duration;

use crate::driver::Node;
use crate::protocol::model::Catalog;
use crate::protocol::screen::number::squeezed;
use crate::protocol::screen::{Align, Cell, Layout, Size, Wrap, join_punctuation};
use crate::protocol::text::page_of;
use crate::tests::harness::rig::{Rig, WRITE, ms, settings_from};

#[test]
fn a_cut_leaves_a_number_out_and_a_wrap_moves_it() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("scroll_step_ms", "0");
    for wrap in ["cells", "words"] {
        rig.set("wrap", wrap);
        for (text, rows) in [
            ("Gift card 1000\t1000.00", "Gift card    1000.00|"),
            ("Gift card 100\t100.00", "Gift card 100 100.00|"),
            ("12 x Eggs @ 10.95\t131.40", "12 x Eggs @   131.40|"),
            ("Gift card 1 000\t1000.00", "Gift card    1000.00|"),
            ("Please pay EUR 1234.50", "Please pay EUR|1234.50"),
            ("Please pay us EUR 1 234,50", "Please pay us EUR|1 234,50"),
            ("We owe you today: -$12.50", "We owe you today:|-$12.50"),
            ("Total due today 12345.50\nThanks", "Total due today|Thanks"),
            ("Eggs large 12 pack\t150.00", "Eggs large    150.00|"),
            ("Sourdough lo - big\t12.40", "Sourdough lo   12.40|"),
            ("Refund of good 12.50-A\nx", "Refund of good|x"),
            ("Ihr Guthaben 12,50 €-", "Ihr Guthaben|12,50 €-"),
            ("Your refund today - $12.50", "Your refund today|- $12.50"),
            ("Please pay today 12€50", "Please pay today|12€50"),
            ("No 1234567890123456789012", "No 12345678901234567|89012"),
        ] {
            assert_eq!(rig.show(text), rows, "{wrap}");
        }
    }
    rig.set("wrap", "cells");
    assert_eq!(rig.show("Please pay us now Rs.120"), "Please pay us now R|s.120");
}

#[test]
fn a_range_and_a_dash_for_no_cents_keep_their_order_after_a_hebrew_word() {
    let mut rig = Rig::new("evo-rd1", "epson");
    for number in ["9:00 - 17:00", "12,-", "2 - 12.50"] {
        assert_eq!(rig.show(format!("קפה {number}")), format!("{number} הפק|"));
    }
}

#[test]
fn a_legacy_programs_twenty_columns_fit_a_narrow_display() {
    let catalog = Catalog::extended_by("[narrow]\nbased_on = 'generic'\ncolumns = 16").unwrap();
    let mut rig = Rig::with(settings_from(&catalog, "narrow", "epson"));
    assert_eq!(rig.tty("\x0c\x1bQATotal          12.50\r"), "Total      12.50|");
    assert_eq!(
        rig.tty("\x0cTea   x2        5.00Sourdough loaf 12.40"),
        "Tea   x2    5.00|Sourdough loaf"
    );
    assert_eq!(rig.tty("\x0cBig teapot 2  150.00"), "Big teapot 2|");
    assert_eq!(rig.tty("\x0cYour total is 12345.50"), "Your total is|");
    rig.tty("\x0cTotal          12.50");
    rig.set("line2", "Thanks");
    assert_eq!(rig.settled(), "Total      12.50|Thanks");
    // Typed text is no legacy program's, so it wraps where the display does.
    rig.set("mode", "overwrite");
    assert_eq!(rig.show("\x0cabcdefghijklmnopqr"), "abcdefghijklmnop|qr");
    rig.set("mode", "horizontal");
    rig.show("\x0cabcdefghijklmnop");
    assert_eq!(rig.show("q"), "bcdefghijklmnopq|");
}

/// A number of at most 11 characters. Its digits may be of another script, and `_` stands for a
/// space that groups them.
fn random_number(dice: &mut fastrand::Rng) -> String {
    let shapes =
        ["9", "99", "9999", "9.99", ".99", "99,99", "9,999.99", "9_999", "99_999,99", "9'999"];
    let zero = u32::from(dice.choice(['0', '0', '٠', '०']).unwrap());
    let shape = dice.choice(["", "", "-", "-$"]).unwrap().to_owned() + dice.choice(shapes).unwrap();
    let fill = |ch| if ch == '9' { char::from_u32(zero + dice.u32(..10)).unwrap() } else { ch };
    shape.chars().map(fill).collect()
}

/// Words and numbers, in turn. The numbers are added to `numbers`.
fn random_text(dice: &mut fastrand::Rng, numbers: &mut Vec<String>) -> String {
    let mut words = Vec::new();
    for _ in 0..dice.usize(1..4) {
        words.push(dice.choice(["x", "Tea", "Sourdough", "חלב", "שוקולד", "a  b"]).unwrap().into());
        numbers.push(random_number(dice));
        words.extend(numbers.last().cloned());
    }
    words[dice.usize(..2)..].join(" ").replace('_', " ")
}

/// Fails unless `row` has only letters and blanks once the whole `numbers` are taken out of it.
#[track_caller]
fn assert_whole(row: &str, numbers: &mut [String], case: &str) {
    numbers.sort_by_key(|number| std::cmp::Reverse(number.chars().count()));
    let mut rest = format!(" {row} ");
    for number in numbers {
        // Twice, because two equal numbers may share the blank between them.
        let word = format!(" {} ", number.replace('_', " "));
        rest = rest.replace(&word, " x ").replace(&word, " x ");
    }
    assert!(!rest.contains(char::is_numeric), "{row:?} from {case}");
}

#[test]
fn every_number_of_a_layout_is_a_whole_number_of_the_text() {
    let mut dice = fastrand::Rng::with_seed(22);
    for _ in 0..20_000 {
        let size = Size { cols: dice.usize(12..=40), rows: dice.usize(1..=4) };
        let (mut text, mut numbers) = (String::new(), Vec::new());
        for _ in 0..dice.usize(1..=size.rows) {
            text += &random_text(&mut dice, &mut numbers);
            if dice.bool() {
                text = text + " x\t" + &random_text(&mut dice, &mut numbers);
            }
            text.push('\n');
        }
        let style = (*dice.choice(Align::ALL).unwrap(), *dice.choice(Wrap::ALL).unwrap());
        let (mut layout, joins) = (Layout::empty(size), dice.bool());
        layout.update(&page_of(&text, size.rows), style, Duration::ZERO, |text, _| {
            join_punctuation(text.iter().map(|grapheme| Cell::of(grapheme.base)).collect(), joins)
        });
        let case = format!("{text:?} on {size:?}, {style:?}");
        let (now, step) = (Duration::from_secs(dice.u64(..200)), Duration::from_secs(1));
        for step in [Duration::ZERO, step] {
            for row in layout.frame(now, step).0.text().lines() {
                assert_whole(row, &mut numbers, &case);
            }
        }
    }
}

#[test]
fn every_number_on_a_screen_that_rests_is_a_whole_number_of_the_text() {
    let mut dice = fastrand::Rng::with_seed(24);
    for round in 0..150 {
        let is_led = round % 3 == 0;
        let mut rig = if is_led { Rig::new("led8", "led8") } else { Rig::new("evo-rd1", "epson") };
        let mut numbers = Vec::new();
        let mut line = || loop {
            // Digits of other scripts would be spelled out.
            let mut own = Vec::new();
            let line = random_text(&mut dice, &mut own);
            if own.concat().is_ascii() {
                numbers.extend(own);
                break line;
            }
        };
        let text = format!("{} x {}\n{}", line(), line(), line());
        match round / 3 % 3 {
            0 => rig.send(Node::Display, WRITE, &text).unwrap(),
            1 => rig.set("notice", &text),
            _ => {
                let ascii = text.lines().next().unwrap().replace(|ch: char| !ch.is_ascii(), "x");
                rig.tty_write(format!("\x1bQD{ascii}\r").as_bytes());
            }
        }
        for _ in 0..150 {
            let sent = rig.wire.len();
            rig.run(ms(100));
            if rig.wire.len() > sent {
                continue;
            }
            for row in rig.frame().text().lines() {
                if is_led {
                    assert_amount_is_whole(row, &numbers, &text);
                } else {
                    assert_whole(row, &mut numbers, &text);
                }
            }
        }
    }
}

/// An LED display drops grouping marks and leading zeros, so only the sign and the digits compare.
#[track_caller]
fn assert_amount_is_whole(row: &str, numbers: &[String], case: &str) {
    let bare = |text: &str| {
        let digits: String = text.matches(|ch: char| ch.is_ascii_digit()).collect();
        (text.contains('-'), digits.trim_start_matches('0').to_owned())
    };
    let is_absent = !row.contains(char::is_numeric);
    assert!(
        is_absent || numbers.iter().any(|number| bare(number) == bare(row)),
        "{row} from {case:?}"
    );
}

#[test]
fn every_number_of_a_squeezed_row_is_whole() {
    let mut dice = fastrand::Rng::with_seed(23);
    for _ in 0..5000 {
        let mut numbers = Vec::new();
        let text = random_text(&mut dice, &mut numbers);
        let (cells, cols) = (Vec::from_iter(text.chars().map(Cell::of)), dice.usize(1..20));
        let row = squeezed(&cells, cols);
        assert!(row.len() <= cols);
        assert_whole(&String::from_iter(row.iter().flat_map(Cell::chars)), &mut numbers, &text);
    }
}
