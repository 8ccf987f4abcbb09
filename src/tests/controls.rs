//! Control files.

use nix::errno::Errno;

use crate::driver::{CONTROLS, Call, Form, Handle, Node};
use crate::tests::harness::rig::{APPEND, Rig, WRITE, control, every_pair, ms};

#[test]
fn a_bad_value_changes_nothing_and_says_why() {
    let mut rig = Rig::new("evo-rd1", "epson");
    for control in
        CONTROLS.iter().filter(|control| control.form == Form::Word && control.is_writable())
    {
        for value in ["-1", "sideways", "99999999999999999999", "\x1b[2J"] {
            let before = rig.get(control.name);
            assert_eq!(
                rig.try_set(control.name, value),
                Err(Errno::EINVAL),
                "{}={value}",
                control.name
            );
            assert_eq!(rig.get(control.name), before);
            let error = rig.status("last_error");
            assert!(error.starts_with(control.name) && !error.contains('\x1b'), "{error}");
        }
    }
    for (name, value) in [("line1", "a\nb"), ("idle_text", "a\nb\nc"), ("custom_glyphs", "x ###")] {
        assert_eq!(rig.try_set(name, value), Err(Errno::EINVAL));
    }
}

#[test]
fn what_the_model_cannot_do_is_not_supported() {
    let cases = [
        ("dsp840", "epson", "brightness", "2"),
        ("dsp840", "epson", "emulation", "adm"),
        ("dsp840", "epson", "mode", "AEDEX"),
        ("dsp840", "epson", "charset", "cp858"),
        ("evo-rd1", "epson", "glyphs", "lsb-top"),
        ("cd8220", "epson", "cursor", "on"),
        ("firich", "cd5220", "reverse", "on"),
        ("firich", "epson", "annunciators", "1"),
        ("firich", "epson", "punctuation", "on"),
        ("cd8220", "epson", "operator_text", "x"),
    ];
    for (model, emulation, name, value) in cases {
        assert_eq!(
            Rig::new(model, emulation).try_set(name, value),
            Err(Errno::EOPNOTSUPP),
            "{model} {name}"
        );
    }
}

#[test]
fn every_available_value_is_taken_and_read_back() {
    for (model, emulation) in every_pair() {
        for (index, control) in
            CONTROLS.iter().enumerate().filter(|(_, control)| control.available.is_some())
        {
            let mut rig = Rig::new(&model, emulation);
            for value in rig.contents(Node::Available(index)).split_whitespace() {
                rig.set(control.name, &format!(" {}\r", value.to_uppercase()));
                let expected =
                    if (control.name, value) == ("idle", "now") { "auto" } else { value };
                assert_eq!(rig.get(control.name), expected, "{model}/{emulation}");
            }
        }
    }
}

#[test]
fn the_manuals_names_are_aliases() {
    let mut rig = Rig::new("evo-rd1", "epson");
    for (alias, name) in [
        ("PTC", "cd5220"),
        ("ESC/POS", "epson"),
        ("EMAX", "aedex"),
        ("DM-D210", "epson"),
        ("ADM788", "adm"),
        ("UTC/P", "utc-p"),
    ] {
        rig.set("mode", alias);
        assert_eq!((rig.get("emulation"), rig.get("mode")), (name.into(), "page".into()));
    }
}

#[test]
fn rows_keep_case_and_space_and_are_only_text() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.show("Thank you for coming today");
    rig.set("line2", " \x1b@Tea\t2 ");
    assert_eq!(
        (rig.settled().as_str(), rig.get("line2").as_str()),
        ("Thank you for coming| Tea              2", " Tea\t2 ")
    );
    let handle = rig.open(control("line1"), WRITE).unwrap();
    rig.close(handle);
    assert_eq!(rig.settled(), "| Tea              2");
}

#[test]
fn text_controls_may_come_in_several_writes() {
    let mut rig = Rig::new("cd8220", "epson");
    let cases = [
        ("idle_text", &["a\n", "b\n"][..], "a\nb"),
        ("line1", &["a", "b\n", "c"], "c"),
        ("brightness", &["2", "\n", "3"], "3"),
    ];
    for (name, writes, value) in cases {
        let handle = rig.open(control(name), WRITE).unwrap();
        for part in writes {
            rig.write(handle, part.as_bytes()).unwrap();
        }
        assert_eq!(rig.get(name), value);
    }
    rig.send(control("custom_glyphs"), WRITE, "x\n#####\n").unwrap();
    assert_eq!(rig.status("last_error"), "custom_glyphs: 'x' has 1 rows; it needs 7");
}

#[test]
fn brightness_0_blanks_the_screen_and_keeps_the_page() {
    let mut rig = Rig::new("dsp840", "dsp800");
    rig.set("brightness", "0");
    assert_eq!(rig.show("kept"), "|");
    assert!(rig.contents(Node::Display).starts_with("kept "));
    rig.set("brightness", "1");
    assert_eq!(rig.settled(), "kept|");
}

#[test]
fn one_row_blinks() {
    let mut rig = Rig::new("generic", "utc-p");
    rig.show("a\nb");
    rig.set("blink_row", "2");
    rig.set("blink_ms", "600");
    assert_eq!([(); 3].map(|()| rig.settled()), ["a|b", "a|", "a|b"]);
}

#[test]
fn the_cursor_stands_after_the_text() {
    let mut rig = Rig::new("firich", "cd5220");
    rig.set("cursor", "on");
    rig.show("PIN\n**");
    assert_eq!(rig.frame().cursor, Some(22));
}

#[test]
fn idle_text_is_a_clock_that_wakes_only_for_each_minute() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("refresh_s", "0");
    rig.set("idle_text", "50% off\n%H:%M");
    rig.set("idle_after_s", "10");
    assert_eq!(rig.settled(), "50% off|09:41");
    assert_eq!(rig.show("Tea\n"), "Tea|");
    rig.run(ms(10_000));
    let before = rig.wake_ups;
    rig.run(ms(180_000));
    // Each minute takes one to send, and one to see that the port has let the bytes go.
    assert_eq!((rig.rows().as_str(), rig.wake_ups - before), ("50% off|09:44", 2 * 3));
    rig.send(Node::Display, APPEND, "Jam").unwrap();
    assert_eq!(rig.settled(), "Jam|");
}

#[test]
fn exit_text_stays_on_the_screen() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("exit_text", "Closed");
    rig.set("blink_ms", "400");
    rig.show("Total");
    rig.stop();
    assert_eq!((rig.settled().as_str(), rig.has_exited()), ("Closed|", true));
}

#[test]
fn a_driver_that_stops_while_it_blinks_leaves_the_screen_lit() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("blink_ms", "400");
    rig.set("exit_text", "Closed");
    assert_eq!(rig.show("Total"), "|");
    rig.stop();
    assert_eq!(rig.settled(), "Closed|");
}

#[test]
fn the_first_write_after_the_idle_text_starts_from_an_empty_page() {
    type Write = fn(&mut Rig, Handle);
    let writes: [Write; 4] = [
        |rig, _| rig.set("line1", "Milk"),
        |rig, _| rig.send(Node::Display, APPEND, "Milk").unwrap(),
        |rig, held| rig.write(held, b"Milk\n").unwrap(),
        |rig, _| rig.tty_write(b"\x1f$\x01\x01Milk"),
    ];
    for write in writes {
        let mut rig = Rig::new("evo-rd1", "epson");
        rig.set("idle_text", "Welcome");
        rig.set("idle_after_s", "1");
        let held = rig.open(Node::Display, WRITE).unwrap();
        rig.write(held, b"Sourdough\t2.50\nTotal\t112.50\n").unwrap();
        rig.run(ms(1500));
        assert_eq!(rig.rows(), "Welcome|");
        write(&mut rig, held);
        assert_eq!(rig.settled(), "Milk|");
    }
}

#[test]
fn a_program_that_sends_only_what_changes_keeps_its_screen_under_the_idle_text() {
    for start in ["\x1b@", "\x1b[1;24r"] {
        let mut rig = Rig::new("evo-rd1", "epson");
        rig.set("idle_after_s", "1");
        let held = rig.open(Node::Display, WRITE).unwrap();
        rig.write(held, format!("{start}Total 14.60").as_bytes()).unwrap();
        rig.run(ms(1500));
        rig.write(held, b"\x08\x0875").unwrap();
        assert_eq!(rig.settled(), "Total 14.75|");
    }
}

#[test]
fn a_notice_lasts_until_its_end_has_been_in_view() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.show("Total 9.60");
    rig.set("notice", "The card was declined by your bank, so please use another one");
    let screens = Vec::from_iter((0..60).map(|_| rig.settled()));
    assert!(screens.iter().any(|rows| rows.contains("another one")));
    assert_eq!(screens[59], "Total 9.60|");
}

#[test]
fn open_handles_are_bounded() {
    let mut rig = Rig::new("evo-rd1", "epson");
    assert_eq!((0..2000).map_while(|_| rig.open(Node::Display, WRITE).ok()).count(), 1024);
}

#[test]
fn writing_a_control_undoes_what_a_legacy_program_did_to_it() {
    let cases: [(&[u8], &str, &str); 5] = [
        (b"\x1fX\x01", "brightness", "4"),
        (b"\x1fC\x01", "cursor", "off"),
        (b"\x0b\x1fr\x01a", "reverse", "off"),
        (b"\x1fE\xff", "blink_ms", "0"),
        (b"\x1f#\x01\x02", "annunciators", "none"),
    ];
    for (command, name, value) in cases {
        let mut rig = Rig::new("evo-rd1", "epson");
        rig.tty(b"a");
        let before = rig.frame();
        rig.tty(command);
        assert_ne!(rig.frame(), before, "{name}");
        rig.set(name, value);
        rig.settle();
        assert_eq!(rig.frame(), before, "{name}");
    }
}

#[test]
fn writing_the_dialect_undoes_a_programs_switch() {
    let mut rig = Rig::new("evo-rd1", "epson");
    assert_eq!((rig.tty(b"\x1b#4\x0cHi").as_str(), rig.status("dialect").as_str()), ("|", "aedex"));
    rig.set("dialect", "auto");
    assert_eq!((rig.tty(b"\x0cHi").as_str(), rig.status("dialect").as_str()), ("Hi|", "auto"));
}

#[test]
fn a_value_that_is_still_true_sends_nothing_even_during_a_job() {
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        rig.set("refresh_s", "0");
        rig.show("Käse\t2.50\nTotal");
        let rewrite_all = |rig: &mut Rig| {
            for control in CONTROLS.iter().filter(|control| control.is_writable()) {
                if control.exists_with(2) {
                    let value = rig.get(control.name);
                    rig.set(control.name, &value);
                }
            }
            rig.run(ms(1000));
        };
        rig.run(ms(1000));
        assert_eq!(rig.bytes_of(rewrite_all), "", "{model}/{emulation}");
        if let Ok(printer) = rig.open(Node::Printer, WRITE) {
            let job = rig.begin_write(printer, &[b'x'; 500]);
            rewrite_all(&mut rig);
            assert_eq!(
                (rig.wait(job).is_ok(), rig.printed.iter().filter(|&&byte| byte == b'x').count()),
                (true, 500)
            );
        }
    }
}

#[test]
fn a_handle_that_turns_out_to_be_a_programs_takes_back_only_its_text() {
    for mode in ["page", "overwrite"] {
        let mut rig = Rig::new("evo-rd1", "epson");
        rig.set("mode", mode);
        let held = rig.open(Node::Display, WRITE).unwrap();
        rig.write(held, b"a").unwrap();
        assert_eq!(rig.settled(), "a|");
        rig.set("dialect", "cd5220");
        rig.write(held, b"\x1b=\x02b").unwrap();
        assert_eq!((rig.settled().as_str(), rig.status("dialect").as_str()), ("ab|", "cd5220"));
    }
}

#[test]
fn a_writer_that_goes_on_does_not_hold_up_a_stop() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("exit_text", "Closed");
    rig.stop();
    for weight in 0..20 {
        rig.send(Node::Display, WRITE, format!("{weight} kg")).unwrap();
        rig.run(ms(5));
    }
    assert_eq!((rig.rows().as_str(), rig.has_exited()), ("Closed|", true));
}

#[test]
fn a_value_that_is_refused_in_its_course_leaves_what_was_there() {
    const GLYPH: &str = "x ##### ##### ##### ##### ##### ##### #####\n";
    let long = "y".repeat(32 * 1024);
    let cases: [(&str, &[&str], &str); 7] = [
        ("idle_text", &["a\n", "b\n", "c\n", "d\n"], "old"),
        ("exit_text", &["a\nb\n", "c\n"], "old"),
        ("exit_text", &["kept\n", "a\nb\nc\n"], "kept"),
        ("notice", &[&long, &long, &long, "z"], "old"),
        ("line1", &["kept\n", "a", "b\nc"], "kept"),
        ("brightness", &["2\n", "9\n"], "2"),
        ("custom_glyphs", &[GLYPH, "y #####\n"], ""),
    ];
    for (name, writes, left) in cases {
        let mut rig = Rig::new("cd8220", "epson");
        rig.try_set(name, "old").ok();
        let handle = rig.open(control(name), WRITE).unwrap();
        let mut last = Ok(());
        for part in writes {
            last = rig.write(handle, part.as_bytes());
        }
        assert_eq!(
            last.and(rig.call(Call::Flush { handle, is_by_opener: true })),
            Err(Errno::EINVAL),
            "{name}"
        );
        rig.close(handle);
        assert_eq!(rig.get(name), left, "{name}");
    }
}
