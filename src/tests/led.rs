//! The eight-digit LED display. The expected amounts are model-labelled.

use nix::errno::Errno;

use crate::protocol::model::Catalog;
use crate::protocol::screen::amount::{self, Lamp};
use crate::tests::harness::rig::{Rig, ms, settings_from};

const DASHES: &str = "--------";

fn read(screen: &str) -> (String, Lamp) {
    let frame = amount::frame(&screen.lines().map(String::from).collect::<Vec<_>>(), None);
    (frame.row_text(0).trim().into(), Lamp::of_annunciators(frame.annunciators))
}

#[track_caller]
fn assert_amounts(cases: &[(&str, &str)]) {
    let got = cases.iter().map(|&(screen, amount)| (screen, amount, read(screen).0));
    let wrong: Vec<_> = got.filter(|(_, amount, got)| amount != got).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn the_amount_is_the_last_lines_field_or_its_only_number() {
    assert_amounts(&[
        ("Tea\t2.50\nTotal\t7.10", "7.10"),
        ("Total\t7.10\nThank you", "7.10"),
        ("Cola 0.33\t2", "2"),
        ("Tea\t2 x 1.25", "1.25"),
        ("Total 7.10\tEUR", "7.10"),
        ("3 x Tea 7.50", "7.50"),
        ("Total 1200", "1200"),
        ("合计12.50元", "12.50"),
        ("2 x 1.25 = 2.50", DASHES),
        ("Total\t7.10\nLane 3 of 4", DASHES),
        ("Total\t7.10\n10% off on Mondays", "7.10"),
        ("VAT 19% 1.90", "1.90"),
        ("Thank you", ""),
        ("", ""),
    ]);
}

#[test]
fn times_and_dates_are_no_amounts() {
    let clocks = "12:30|9:05:59|Open 9:00-17:30|12h30|3 pm|9.30 a.m.|25.12.2026|1.2.26|2026-12-25|12/25/26|25/12|\
                  2026-12-25T09:05:00|25 December|Fri Dec 25, 2026|2026年12月25日|12点30分";
    assert_amounts(&clocks.split('|').map(|clock| (clock, "")).collect::<Vec<_>>());
    assert_amounts(&[
        ("Total\t7.10\n25.12.2026 12:30", "7.10"),
        ("12:30 Total 700", "700"),
        ("Total:7.10", "7.10"),
        ("May offer 12.50", "12.50"),
        ("12 amber ales", "12"),
    ]);
}

#[test]
fn marks_are_a_point_or_grouping() {
    assert_amounts(&[
        ("1.234,50 €", "1234.50"),
        ("$1,234.50", "1234.50"),
        ("CHF 1'234.50", "1234.50"),
        ("1’234’567", "1234567"),
        ("1 234,50", "1234.50"),
        ("1\u{a0}234\u{202f}567", "1234567"),
        ("1.234.567", "1234567"),
        ("₹1,23,456.00", "123456.00"),
        ("1.250", "1.250"),
        ("1,250", "1250"),
        ("1,25", "1.25"),
        ("1.234,567", "1234.567"),
        ("2  100.00", "100.00"),
        ("2 1000.00", "1000.00"),
        ("$.50", "0.50"),
        ("Rs.120", "120"),
        ("Tea.....2.50.", "2.50"),
        ("0007.10", "7.10"),
        ("0", "0"),
        ("１２．５０円", "12.50"),
        ("١٬٢٣٤٫٥٠", "1234.50"),
        ("12 kr", "12"),
    ]);
    let unclear =
        "0,500|1234,567|1,23.45|1.234.56|1,234,5|1'23|2 100,000.00|10-20|2/5.00|12€50|1.5万|2k|1½";
    assert_amounts(&unclear.split('|').map(|text| (text, DASHES)).collect::<Vec<_>>());
}

#[test]
fn a_minus_is_kept_and_a_dash_is_not_taken_for_one() {
    let negative = "-2.50|2.50-|−2,50 €|-€2.50|€-2.50|-R$ 2,50|2.50 EUR-|Coupon -2.50|Coupon\t- 2.50|\
                    Coupon: - 2.50|Coupon 2.50 -|\u{200e}-\u{200e}2.50";
    assert_amounts(&negative.split('|').map(|text| (text, "-2.50")).collect::<Vec<_>>());
    assert_amounts(&[
        ("Coca-Cola 2.50", "2.50"),
        ("Ice-Tea 2.50", "2.50"),
        ("Tea -\t2.50", "2.50"),
        ("--- 2.50 ---", "2.50"),
        ("12,- €", "12"),
        ("-.50", "-0.50"),
        ("Tea (hot) 2.50 (net)", "2.50"),
        ("6-pack (4 left) 2.50", "2.50"),
        ("6-pack", DASHES),
        ("Tea - 2.50", DASHES),
        ("- 2.50 -", DASHES),
        ("Refund\t(2.50)", DASHES),
    ]);
}

#[test]
fn an_amount_is_never_cut_to_fit() {
    assert_amounts(&[
        ("123,456.78", "123456.78"),
        ("-12345.67", "-12345.67"),
        ("-123456.78", DASHES),
        ("1234567.00", DASHES),
        ("4006381333931", DASHES),
    ]);
}

#[test]
fn the_amounts_own_label_chooses_the_lamp() {
    let labels = [
        (Lamp::None, "|Tea|Cashews|Exchange|Total\nTea"),
        (Lamp::Price, "Price|Unit price:|单价"),
        (Lamp::Total, "TOTAL|Sub-total|Total price|Amount due|To pay|合计|合 計|应收款"),
        (Lamp::Paid, "Paid|Cash|Total paid|收款|實收"),
        (Lamp::Change, "Change|Change due|Rückgeld|找零|找零Change"),
    ];
    for (lamp, labels) in labels {
        for label in labels.split('|') {
            assert_eq!(read(&format!("{label}\t1.00\nNo change given")).1, lamp, "{label}");
        }
    }
}

/// Any amount, in any of the world's styles, among text that has no number.
#[test]
fn random_amounts_are_read_exactly() {
    let mut dice = fastrand::Rng::with_seed(8);
    for _ in 0..2000 {
        let (whole, cents) = (dice.u32(..100_000) >> dice.u8(..16), dice.u8(..100));
        let (group, point) =
            *dice.choice(&[(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ".")]).unwrap();
        let grouped = match whole {
            ..1000 => format!("{whole}{point}{cents:02}"),
            _ => format!("{}{group}{:03}{point}{cents:02}", whole / 1000, whole % 1000),
        };
        let minus = dice.choice(["", "-"]).unwrap();
        let before = dice.choice(["", "Total ", "Tea\t", "€", "12:30 USD ", "合计:"]).unwrap();
        let after = dice.choice(["", " €", "元", " kr", "\nThanks"]).unwrap();
        let screen = format!("{before}{minus}{grouped}{after}");
        assert_eq!(read(&screen).0, format!("{minus}{whole}.{cents:02}"), "{screen}");
    }
}

#[test]
fn any_text_gives_only_what_the_digits_can_show() {
    let (mut dice, alphabet) =
        (fastrand::Rng::with_seed(9), Vec::from_iter("0019.,'-:/ \t\nh€İ½万".chars()));
    for _ in 0..5000 {
        let screen: String =
            (0..dice.usize(..12)).map(|_| dice.choice(&alphabet).unwrap()).collect();
        let shown = read(&screen).0;
        assert!(
            shown.is_empty() || shown == DASHES || shown.parse::<f64>().is_ok(),
            "{screen}: {shown}"
        );
    }
}

/// The digits and the lamp of the simulated display.
fn shown(rig: &mut Rig) -> (String, Lamp) {
    let digits = rig.settled().trim().into();
    assert_eq!(rig.device.unknown, 0);
    (digits, Lamp::of_annunciators(rig.frame().annunciators))
}

#[test]
fn the_bytes_are_the_number_and_the_lamp_that_have_changed() {
    let mut rig = Rig::new("led8", "led8");
    assert_eq!(crate::protocol::names::to_hex(&rig.wire), "1B 40 0C 1B 73 30");
    for (screen, bytes) in [
        ("Total\t7.10", "1B 51 41 37 2E 31 30 0D 1B 73 32"),
        ("Total\t-8", "1B 51 41 2D 38 0D"),
        ("Change\t-8", "1B 73 34"),
        ("Your change: -8 €", ""),
        ("Thank you", "0C 1B 73 30"),
    ] {
        assert_eq!(rig.bytes_of(|rig| rig.show(screen)), bytes, "{screen}");
    }
}

#[test]
fn a_model_may_number_its_lamps_with_plain_bytes() {
    let catalog =
        Catalog::extended_by("[led8.emulations.led8]\nlamps_with_digits = false").unwrap();
    let mut rig = Rig::with(settings_from(&catalog, "led8", "led8"));
    assert_eq!(rig.bytes_of(|rig| rig.show("Paid\t5")), "1B 51 41 35 0D 1B 73 03");
    assert_eq!(shown(&mut rig), ("5".into(), Lamp::Paid));
}

#[test]
fn the_amount_is_read_before_the_text_is_cut_or_transliterated() {
    let mut rig = Rig::new("led8", "led8");
    for (screen, digits, lamp) in [
        ("The total is now at 1234.50 with all taxes and fees", "1234.50", Lamp::Total),
        ("A label that is far too wide, total\t9.99", "9.99", Lamp::Total),
        ("Paid\t20.00\nThank you\nCome again", "20.00", Lamp::Paid),
        ("找零\t１２．５０元", "12.50", Lamp::Change),
        ("1\u{202f}234,50\u{a0}€", "1234.50", Lamp::None),
        ("1½", DASHES, Lamp::None),
    ] {
        rig.show(screen);
        assert_eq!(shown(&mut rig), (digits.into(), lamp));
    }
    assert_eq!(rig.contents(crate::driver::Node::Display), "--------\n");
}

#[test]
fn every_way_of_writing_reaches_the_digits() {
    let mut rig = Rig::new("led8", "led8");
    rig.tty(b"\x0cTea             2.50Total           7.10");
    assert_eq!(shown(&mut rig), ("7.10".into(), Lamp::Total));
    rig.set("line2", "Change\t2.90");
    rig.set("notice", "Price 1.00");
    assert_eq!(shown(&mut rig), ("1.00".into(), Lamp::Price));
    rig.set("notice", "");
    assert_eq!(shown(&mut rig), ("2.90".into(), Lamp::Change));
    rig.power_cycle();
    rig.run(ms(31_000));
    assert_eq!(shown(&mut rig), ("2.90".into(), Lamp::Change));
    rig.set("idle_text", "%d %B %Y\n%H:%M");
    rig.set("idle_after_s", "1");
    assert_eq!(shown(&mut rig), (String::new(), Lamp::None));
}

#[test]
fn a_number_that_may_run_over_from_one_row_to_the_next_shows_as_dashes() {
    let mut rig = Rig::new("led8", "led8");
    for (upper, lower, digits) in [
        ("Total 12", "34.50", DASHES),
        ("Total 1234", ".50", DASHES),
        ("Total 1234.", "50", DASHES),
        ("Total 1234.5", "0 EUR", DASHES),
        ("Total 1,23", "4.50", DASHES),
        ("Total 12 ", "34.50", "34.50"),
        ("Tea 2.50", "12.50", "12.50"),
        ("Tea 2.50", "3", "3"),
        ("Till 1", "2 x Tea 5.00", "5.00"),
        ("Your total is...", "12.50", "12.50"),
        ("Total 1234", "Thank you", "1234"),
    ] {
        rig.tty(format!("\x0c{upper:>20}{lower}").as_bytes());
        assert_eq!(shown(&mut rig).0, digits, "{upper}|{lower}");
    }
}

#[test]
fn the_lamp_control_overrules_the_label() {
    let mut rig = Rig::new("led8", "led8");
    rig.show("Total\t7.10");
    for (value, lamp) in [("paid", Lamp::Paid), ("none", Lamp::None), ("auto", Lamp::Total)] {
        rig.set("lamp", value);
        assert_eq!((shown(&mut rig).1, rig.get("lamp").as_str()), (lamp, value));
    }
    assert_eq!(rig.try_set("lamp", "tip"), Err(Errno::EINVAL));
    assert_eq!(Rig::new("generic", "epson").try_set("lamp", "paid"), Err(Errno::EOPNOTSUPP));
}
