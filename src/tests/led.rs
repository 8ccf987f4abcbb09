//! The eight-digit LED display. The expected amounts are model-labelled.

use nix::errno::Errno;

use crate::protocol::model::Catalog;
use crate::protocol::screen::amount::{self, Lamp};
use crate::tests::harness::rig::{APPEND, Rig, ms, settings, settings_from};

const DASHES: &str = "--------";

fn read(screen: &str) -> (String, Lamp) {
    let frame = amount::frame(
        &screen.lines().map(String::from).collect::<Vec<_>>(),
        None,
        amount::DecimalMark::Auto,
    );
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
        ("1,250", DASHES),
        ("$1,250", "1250"),
        ("Total\t¥1,799", "1799"),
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

#[test]
fn a_line_with_a_number_decides_unless_it_only_counts() {
    assert_amounts(&[
        ("Bread\t150\nMilk 198", "198"),
        ("Bread\t150\nMilk 3.5% 198", "198"),
        ("Bread\t150\nMilk 198 100%", DASHES),
        ("Bread\t150\nMay offer 12", "12"),
        ("Bread\t150\nMilk\t12:50 kr", DASHES),
        ("Bread\t150\nMilk 12.10.", DASHES),
        ("Bread\t150\n牛奶 20日元", "20"),
        ("Bread\t150\nMilk ⑤", DASHES),
        ("Bread\t150\nA4 x2", "150"),
        ("Bread\t150\nTea x2 Xyz500", DASHES),
        ("Bread\t150\nTea x2 R50", DASHES),
        ("Total\t7.10\n3 items", "7.10"),
        ("Total\t7.10\n3 items\nTill 2", "7.10"),
        ("Total\t7.10\nPoints\t120", "7.10"),
        ("Total\t710\nTea\t300", "300"),
        ("Total\t7.10\nTea\t$3", "3"),
        ("Price 1.00\nTotal\n500", DASHES),
        ("25.12.", ""),
    ]);
}

#[test]
fn digits_in_a_name_or_a_quantity_are_never_the_amount() {
    assert_amounts(&[
        ("Tea x2 150.00", "150.00"),
        ("Tea\tx2 150.00", "150.00"),
        ("Paper A4 150", "150"),
        ("Coke 0.5L ¥150", "150"),
        ("Coke 0.33L 150", "150"),
        ("Total12.50", "12.50"),
        ("EUR12.50", "12.50"),
        ("R150", "150"),
        ("Total 1 234,50", "1234.50"),
        ("$2.40  $2.40", "2.40"),
        ("Total 7.10 3 items", "7.10"),
    ]);
    let unclear = "Paper A4|Cola 0.33L|Milk 1.5 l|2 x Tea|Tea 2 150.00|Cola 0.33 150|2 Tea Xyz500|\
                   R1 234,50|Order #12|¥150 Coke 0.5|1.25 x 2|50¢|5만원|$2.40 -$2.40";
    assert_amounts(&unclear.split('|').map(|text| (text, DASHES)).collect::<Vec<_>>());
}

#[test]
fn a_dash_in_the_field_is_a_minus_or_gives_dashes() {
    assert_amounts(&[
        ("Total Rs. 500/-", "500"),
        ("-FCFA 500", "-500"),
        ("Remise\t-F CFA 500", "-500"),
        ("コーヒー480", "480"),
        ("Total:- 500", DASHES),
        ("Total:-500", DASHES),
        ("Tea-2.50", DASHES),
        ("Tea-----2.50", DASHES),
        ("値引\t▲50", DASHES),
        ("値引 ー50", DASHES),
        ("Refund\t2.50 CR", DASHES),
    ]);
}

#[test]
fn a_currency_must_bear_out_a_lone_mark_before_three_digits() {
    assert_amounts(&[
        ("$1,250", "1250"),
        ("Rp 15.000", "15000"),
        ("KWD 1.250", "1.250"),
        ("1,250 KWD", DASHES),
        ("1.250 €", DASHES),
        ("1,799 €", DASHES),
    ]);
}

#[test]
fn a_dash_that_closes_a_label_or_an_amount_is_no_minus() {
    assert_amounts(&[
        ("Total Rs 500 /-", "500"),
        ("Total\t500Kč,-", "500"),
        ("Total\t15.000,-", "15000"),
        ("-$2.40  -$2.40", "-2.40"),
        ("500/- 500/-", "500"),
    ]);
    let unclear = "Total :- 500|Total :-Rs.500|कुल:-500|Total\t500 บาท.-|合計\t¥1,200-|Total\tFr. -.50|\
                   רק ב-9.90 ₪|クーポンー50|Refund\t-$\t2.50|値引▲\t50|退款\t负2.50|Refund\tCR 2.50";
    assert_amounts(&unclear.split('|').map(|text| (text, DASHES)).collect::<Vec<_>>());
}

#[test]
fn a_measure_a_count_or_half_an_amount_is_no_price() {
    assert_amounts(&[
        ("Total\t7.10\nTotal items: 3", "7.10"),
        ("合计\t7.10\n共计3件", "7.10"),
        ("Cola 1.25ltr 2.50", "2.50"),
        ("Tea 2.50 A4", "2.50"),
        ("Tea\t2.50 A", "2.50"),
        ("Tea\t2.50 each", "2.50"),
        ("Total 15.000 rupiah", "15000"),
    ]);
    let unclear = "Total ₹.500/-|Total . . . . .50|Total 15.000 soles|Diesel\t€ 1,799|Benzyna\t6,499 zł|\
                   Cola 0.33\tFREE|Gift card 1000\t|Cola 0.33 150 pesos|Bread\t150\nMilk 1L 80p|\
                   Total Qty: 3|Paid VISA *1234|Paid xxxx1234|Dim sum 2 450|BLUE PEN 2 150.00|\
                   Apples\t0.535 KG|苹果\t1.25公斤|Reszta\t50 groszy|Total\t$1.5M|Total\t10€10|\
                   Total\t1, 250.50|Total\t12 .50";
    assert_amounts(&unclear.split('|').map(|text| (text, DASHES)).collect::<Vec<_>>());
}

/// Lines in which names, quantities and percentages surround a known amount.
#[test]
fn a_random_till_line_gives_its_amount_or_dashes() {
    let names = "Tea|Tea x2|2 x Tea|Cola 0.33L|Cola 0.5 l|Milk 3.5%|Paper A4|7up|6-pack|Eggs 12|\
                 Coca-Cola|Rice 1,5kg|3 @|咖啡2|May offer|No.5|Tea (2)|Bun 12:30|Total|Sum:";
    let names: Vec<_> = names.split('|').collect();
    let (mut dice, mut shown) = (fastrand::Rng::with_seed(22), 0);
    for _ in 0..20_000 {
        let whole = 1 + (dice.u32(..99_999) >> dice.u8(..16));
        let (group, point) =
            dice.choice([(",", "."), (".", ","), ("\u{a0}", ","), ("", ".")]).unwrap();
        let cents = format!("{point}{:02}", dice.u8(..100));
        // With no currency, the manual reads `1.250` as one and a quarter.
        let cents = if group == "." || dice.bool() { cents } else { String::new() };
        let digits = match whole {
            ..1000 => format!("{whole}{cents}"),
            _ => format!("{}{group}{:03}{cents}", whole / 1000, whole % 1000),
        };
        let minus = dice.choice(["", "", "-"]).unwrap();
        let written =
            dice.choice(["-N", "-$N", "N- kr", "EUR -N", "-Rs.N", "-RN", "-N円"]).unwrap();
        let written = written.replace('-', minus).replace('N', &digits);
        let gap = dice.choice([" ", "   ", "\t"]).unwrap();
        let screen = format!("Bread\t0.01\n{}{gap}{written}", dice.choice(&names).unwrap());
        let (got, amount) = (read(&screen).0, format!("{minus}{whole}{}", cents.replace(',', ".")));
        assert!(got == amount || got == DASHES, "{screen:?} shows {got}");
        shown += usize::from(got == amount);
    }
    assert!(shown > 14_000, "only {shown} were shown");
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
    let mut rig = Rig::without_repaints(settings("led8", "led8"));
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
    let mut rig = Rig::without_repaints(settings_from(&catalog, "led8", "led8"));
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
        ("Total 1", " 250.00", DASHES),
        ("Total 1 ", "250.00", DASHES),
        ("Refund -", "12.50", DASHES),
        ("Refund -$", "12.50", DASHES),
        ("Refund 12.50", "-", DASHES),
        ("Tea 2.50", "-1.00", "-1.00"),
        ("--------", "12.50", "12.50"),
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
fn what_is_left_of_a_line_gives_no_amount() {
    let mut rig = Rig::new("led8", "led8");
    for text in ["Please pay EUR 1234.50", "2 teas and a biscuit 12.50"] {
        rig.show(text);
        rig.set("line2", "Thanks");
        assert_eq!(shown(&mut rig).0, "");
    }
    rig.tty(format!("\x0c{:>20}34.50", "Total 12"));
    rig.set("line2", "Thanks");
    assert_eq!(shown(&mut rig).0, DASHES);
    rig.show(format!("{}12345.50", " ".repeat(1021)));
    assert_eq!(shown(&mut rig).0, DASHES);
    rig.show(format!("{}\t12.50", "x".repeat(2000)));
    assert_eq!(shown(&mut rig).0, "12.50");
}

#[test]
fn a_legacy_command_never_brings_an_earlier_amount_back() {
    let mut rig = Rig::new("led8", "led8");
    rig.show("Tea\t2.50\nSourdough country loaf\t12.40");
    rig.tty(b"\x1bs1");
    assert_eq!(shown(&mut rig).0, DASHES);
    rig.tty(b"\x0cTotal bayar Rp 15.000");
    assert_eq!(shown(&mut rig).0, DASHES);
}

#[test]
fn a_cut_string_and_a_clock_give_no_amount() {
    let mut rig = Rig::new("led8", "led8");
    rig.tty("\x0c\x1bQATotal to pay now 12345.50\r");
    assert_eq!(shown(&mut rig).0, DASHES);
    rig.tty("\x0c\x1bQATotal 7.10\r\x1bQBThank you for shopping here\r");
    assert_eq!(shown(&mut rig).0, "7.10");
    rig.set("idle_after_s", "1");
    for (format, digits) in [("%d.%m", ""), ("0.00\n%H.%M", "0.00")] {
        rig.set("idle_text", format);
        rig.run(ms(1100));
        assert_eq!(shown(&mut rig).0, digits);
    }
}

#[test]
fn appending_keeps_the_amount_of_a_row_that_was_set() {
    let mut rig = Rig::new("led8", "led8");
    rig.set("line1", "Total\t7.10");
    rig.send(crate::driver::Node::Display, APPEND, "Thank you\n").unwrap();
    assert_eq!(shown(&mut rig), ("7.10".into(), Lamp::Total));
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

#[test]
fn the_owner_can_say_which_the_decimal_mark_is() {
    let mut rig = Rig::new("led8", "led8");
    for (mark, amounts) in
        [("auto", [DASHES, DASHES]), ("point", ["1799", "1.799"]), ("comma", ["1.799", "1799"])]
    {
        rig.set("decimal_mark", mark);
        let shown =
            ["Diesel\t1,799", "Diesel\t1.799 €"].map(|text| rig.show(text).trim().to_owned());
        assert_eq!(shown, amounts, "{mark}");
        assert_eq!(rig.show("Rp 15.000").trim(), "15000");
    }
}

#[test]
fn a_cover_gives_only_an_amount_that_it_states() {
    for control in ["notice", "banner", "idle_text"] {
        for (text, amount) in [
            ("DECLINED code 51", ""),
            ("Till 2 closed", ""),
            ("Change 5.40", "5.40"),
            ("Tip\t1.50", "1.50"),
            ("€ 2.50", "2.50"),
        ] {
            let mut rig = Rig::new("led8", "led8");
            rig.set(control, text);
            assert_eq!(rig.settled().trim(), amount, "{control}: {text}");
        }
    }
}
