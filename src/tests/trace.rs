//! The `trace` control, and playing it.

use std::time::Duration;

use super::hex;
use crate::driver::{Node, Restart};
use crate::protocol::model::Catalog;
use crate::protocol::trace::{END, START, play};
use crate::tests::harness::rig::{
    APPEND, CATALOG, Rig, WRITE, control, every_pair, ms, settings_from,
};

/// What docs/troubleshooting.md states.
const BOUND: usize = 128 * 1024;

/// The last screen of a replay, as `Rig::rows` gives it.
fn replayed(trace: &str) -> Option<String> {
    // Reading the models takes longer than playing.
    let models = trace.contains(" set models \"\"\n").then(|| CATALOG.with(Catalog::clone));
    let rows = play(trace, models).unwrap().screens.pop().unwrap().1?;
    Some(rows.iter().map(|row| row.trim_end()).collect::<Vec<_>>().join("|"))
}

fn has_wrapped(trace: &str) -> bool {
    !trace.contains("\n0.000 ")
}

fn assert_no_secret(trace: &str) {
    // In the state, each character has a cell of its own.
    for secret in ["Card", "QZQZ", "51 5a", "\"Q\"", "\"Z\""] {
        assert!(!trace.contains(secret), "{secret} is in {trace}");
    }
}

#[test]
fn it_has_the_settings_the_inputs_the_frames_and_the_link_both_ways() {
    let mut rig = Rig::new("cd8220", "cd5220");
    rig.set("brightness", "2");
    rig.show("Tea\t7.10");
    rig.tty(b"\x1bQBHi\r");
    rig.receive(b"\xab\x01");
    rig.unplug();
    let trace = rig.get("trace");
    assert!(trace.starts_with(&format!("{START}\n0.000 set version ")) && trace.ends_with(END));
    for line in [
        "0.000 set emulation \"cd5220\"",
        "0.000 link up",
        "1.000 write brightness \"2\\n\"",
        "1.000 set brightness \"2\"",
        "1.000 text 54 65 61 09 37 2e 31 30",
        " frame [\"Tea             7.10\",\"                    \"] brightness=2",
        "1.280 legacy 1b 51 42 48 69 0d",
        "1.560 in ab 01",
        "1.560 link down",
    ] {
        assert!(trace.contains(&format!("{line}\n")), "{line} is not in {trace}");
    }
    let sent = trace.lines().filter_map(|line| Some(hex(line.split_once(" out ")?.1)));
    assert_eq!(sent.flatten().collect::<Vec<_>>(), rig.wire);
    assert_eq!(rig.try_set("trace", "x"), Err(nix::errno::Errno::EACCES));
}

#[test]
fn what_remains_of_a_wrapped_trace_ends_with_the_right_screen() {
    let words = ["Tea", "Käse", "7.10", "\t", "\n", " ", "£", "€", "Хлеб", "§", "Total", "1,50"];
    for (seed, (model, emulation)) in every_pair().into_iter().enumerate() {
        let (mut rng, mut rig) =
            (fastrand::Rng::with_seed(seed as u64), Rig::new(&model, emulation));
        rig.set("scroll_step_ms", "0");
        let (mut first_lines, mut step) = (Vec::new(), 0);
        // Until three heads have been dropped.
        while first_lines.len() < 4 {
            let text: String = (0..rng.usize(1..6)).map(|_| rng.choice(words).unwrap()).collect();
            // A model may refuse the job or the value.
            let _refused = match rng.u8(..12) {
                0 => rig.send(Node::Printer, WRITE, b"Card QZQZ\x1b@\n"),
                1 => rig.try_set("brightness", &rng.u8(1..5).to_string()),
                2 => rig.try_set(
                    rng.choice(["cursor", "reverse", "punctuation"]).unwrap(),
                    rng.choice(["on", "off"]).unwrap(),
                ),
                3 => rig.try_set("line2", &text.replace('\n', "")),
                4 => rig.send(Node::Display, WRITE, format!("\x1f$\x03\x01{}", rng.u16(..))),
                5 => rig.send(Node::Display, APPEND, text),
                // It fills the trace quickly, and leaves the screen as it is.
                6 | 7 => rig.try_set("exit_text", &format!("{step:4000}")),
                _ => rig.send(Node::Display, WRITE, text),
            };
            rig.run(ms(rng.u64(..200)));
            step += 1;
            let trace = rig.get("trace");
            let first = trace.lines().nth(1).unwrap().to_owned();
            if first_lines.last() != Some(&first) {
                first_lines.push(first);
                rig.run(ms(1500));
                let trace = rig.get("trace");
                let (replayed, shown) = (replayed(&trace).unwrap(), rig.rows());
                let is_same = |(a, b)| a == b || b == '◆';
                assert!(
                    replayed.chars().count() == shown.chars().count()
                        && replayed.chars().zip(shown.chars()).all(is_same),
                    "{model} {emulation}, step {step}: {replayed} for {shown}"
                );
                assert_no_secret(&trace);
            }
        }
    }
}

#[test]
fn a_row_that_was_sent_before_the_start_of_the_trace_is_in_its_state() {
    for (model, emulation, settings, row) in [
        ("cd8220", "epson", &[("glyphs", "lsb-top")][..], "Łódź € Хлеб"),
        ("dsp840", "dsp800", &[("charset", "germany")], "Käse §"),
        ("cd8220", "epson", &[("emulation", "cd5220"), ("charset", "russia")], "Хлеб"),
    ] {
        let mut rig = Rig::new(model, emulation);
        for (name, value) in [("refresh_s", "0"), ("line1", row)].iter().chain(settings) {
            rig.set(name, value);
        }
        for count in 0..900 {
            rig.set("line2", &count.to_string());
            rig.run(ms(60));
        }
        rig.settle();
        let trace = rig.get("trace");
        assert!(has_wrapped(&trace));
        assert_eq!(replayed(&trace).unwrap(), format!("{row}|899"));
    }
}

#[test]
fn a_replay_follows_changes_of_the_charset_and_the_emulation() {
    let (mut rng, mut wrong) = (fastrand::Rng::with_seed(2), Vec::new());
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        rig.send(Node::Display, WRITE, "Käse £1 #2 §3 é\nХлеб Łódź ｱ [ø]").unwrap();
        for name in ["charset", "charset", "glyphs", "charset", "emulation", "charset"] {
            let Node::Control(index) = control(name) else { unreachable!() };
            let values = rig.contents(Node::Available(index));
            let value = rng.choice(values.split_whitespace().collect::<Vec<_>>()).unwrap();
            rig.set(name, value);
            rig.run(ms(1000));
            let playback = play(&rig.get("trace"), Some(CATALOG.with(Catalog::clone))).unwrap();
            let shown = &playback.screens.last().unwrap().1;
            if shown.as_ref() != Some(&playback.wanted) {
                wrong.push(format!(
                    "{model} {emulation}, {name}={value}: {shown:?} for {:?}",
                    playback.wanted
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_trace_of_a_driver_that_took_over_the_screen_has_all_of_it() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.set("punctuation", "on");
    let shown = rig.show("Käse\t4.60\nХлеб");
    rig.restart(Restart::Crash);
    rig.run(ms(1000));
    assert_eq!(replayed(&rig.get("trace")).unwrap(), shown);
}

#[test]
fn an_led_display_replays_as_its_number() {
    let mut rig = Rig::new("led8", "led8");
    rig.show("Total\t7.10");
    assert_eq!(replayed(&rig.get("trace")).unwrap(), "     7.10");
}

#[test]
fn print_data_is_counted_and_never_shown() {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    rig.send(Node::Printer, WRITE, "Card QZQZ\n".repeat(100)).unwrap();
    rig.run(ms(500));
    rig.receive(b"Card QZQZ");
    rig.run(ms(3000));
    let stream = b"\x1b@Hi\x1b=\x01Card QZQZ\n\x1b=\x02!";
    rig.tty(stream);
    for byte in stream {
        rig.tty_write(&[*byte]);
    }
    for piece in [1, stream.len()] {
        let handle = rig.open(Node::Display, WRITE).unwrap();
        for bytes in stream.chunks(piece) {
            // The display node refuses the print data.
            rig.write(handle, bytes).ok();
        }
        rig.close(handle);
    }
    rig.run(ms(3000));
    let trace = rig.get("trace");
    assert_no_secret(&trace);
    let counts =
        trace.lines().filter_map(|line| line.split_once(" print ")?.1.strip_suffix(" bytes"));
    assert_eq!(counts.map(|count| count.parse::<usize>().unwrap()).sum::<usize>(), 1020);
    assert!(trace.contains(" from-printer 9 bytes\n"), "{trace}");
    assert!(trace.contains(" legacy 1b 40 48 69 1b 3d 01 1b 3d 02 21\n"), "{trace}");
    assert_eq!(replayed(&trace).unwrap(), "Hi!|");
}

#[test]
fn what_goes_to_both_devices_is_withheld_until_it_has_left_the_screen() {
    type TraceEnding = fn(&mut Rig) -> String;
    let endings: [TraceEnding; 2] = [|rig| rig.show("Next"), |rig| rig.tty("\x0cNext")];
    for (model, emulation) in [("cd8220", "epson"), ("dsp840", "dsp800")] {
        for ending in endings {
            let mut rig = Rig::new(model, emulation);
            rig.tty(b"\x1b=\x03Card QZQZ\x1b=\x02");
            rig.set("line2", "More");
            rig.settle();
            assert_no_secret(&rig.get("trace"));
            rig.restart(Restart::Crash);
            rig.set("notice", "Wait");
            rig.run(Duration::from_secs(40));
            assert_eq!(rig.rows(), "Card QZQZ|More");
            for _ in 0..40 {
                assert_no_secret(&rig.get("trace"));
                rig.tty([0; 900]);
            }
            let trace = rig.get("trace");
            assert!(has_wrapped(&trace) && replayed(&trace).is_none());

            ending(&mut rig);
            rig.run(ms(2000));
            let trace = rig.get("trace");
            assert_no_secret(&trace);
            assert_eq!(replayed(&trace).unwrap(), "Next|");
        }
    }
}

#[test]
fn it_keeps_its_bound_and_holds_no_command_for_a_terminal() {
    let own = format!("[big]\nbased_on = 'cd8220'\ncolumns = 60\n#{}", "x".repeat(4000));
    let mut rig = Rig::with(settings_from(&Catalog::extended_by(&own).unwrap(), "big", "epson"));
    for round in 0..40 {
        for name in ["idle_text", "exit_text", "notice", "line1"] {
            rig.set(name, &format!("\x1b[2J\u{9b}\x7f\u{202e}{round}{}", "x".repeat(4000)));
        }
        rig.set("line2", &"y".repeat(60_000));
        rig.show([b'\x07'; 20_000]);
        let trace = rig.get("trace");
        assert!(trace.len() <= BOUND, "{}", trace.len());
        assert!(!trace.contains(|ch: char| ch.is_control() && ch != '\n' || ch == '\u{202e}'));
        assert_eq!(replayed(&trace).unwrap(), rig.rows());
    }
}

#[test]
fn it_costs_no_wake_ups() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.set("refresh_s", "0");
    rig.send(Node::Printer, WRITE, "Receipt\n").unwrap();
    rig.show("Tea");
    rig.run(Duration::from_secs(5));
    assert!(rig.get("trace").contains(" print 12 bytes\n"));
    assert_eq!(rig.due, None);
}

#[test]
fn a_model_of_the_users_own_comes_along_or_is_asked_for() {
    let own = "[mine]\nbased_on = 'cd8220'\ncolumns = 16\n";
    for padding in [0, 5000] {
        let catalog = Catalog::extended_by(&format!("{own}#{}", "x".repeat(padding))).unwrap();
        let mut rig = Rig::with(settings_from(&catalog, "mine", "epson"));
        rig.show("Tea\t2.50");
        let trace = rig.get("trace");
        let refusal = |models| play(&trace, models).unwrap_err().to_string();
        if padding == 0 {
            assert_eq!(replayed(&trace).unwrap(), "Tea         2.50|");
        } else {
            assert!(refusal(None).starts_with("line 3: the driver's models file was too long"));
        }
        assert!(refusal(Some(Catalog::built_in())).contains("there is no model \"mine\""));
        let screen = play(&trace, Some(catalog)).unwrap().screens.pop().unwrap().1;
        assert_eq!(screen.unwrap()[0], "Tea         2.50");
    }
}

#[test]
fn a_cut_off_or_foreign_file_is_refused_with_its_line() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.show("Tea");
    let trace = rig.get("trace");
    let refusal = |text: &str| play(text, None).unwrap_err().to_string();
    for length in (START.len()..trace.len()).step_by(7) {
        let line = trace[..length].lines().count();
        assert!(
            refusal(&trace[..length]).starts_with(&format!("line {line}: the trace is cut off"))
        );
    }
    assert!(refusal("").starts_with("line 1: this is neither"));
    assert!(refusal("# vfdd report\n\nversion=1").starts_with("line 3: the report ends here"));
    assert!(refusal("\n# vfdd trace 12").starts_with("line 2: \"# vfdd trace 12\" is another"));
    for (good, bad, why) in [
        (" out 54", " out 5g", "is not a line"),
        (" link up", " lunch up", "is not a line"),
        ("0.000 link", "0.0 link", "is not a line"),
        ("\"col\":0", "\"col\":99", "no state of model"),
        ("0.000 state", "# state", "the state of the screen should have come"),
    ] {
        let line = trace.lines().position(|line| line.contains(good)).unwrap() + 1;
        let line = line + usize::from(bad.starts_with('#'));
        let refusal = refusal(&trace.replacen(good, bad, 1));
        assert!(
            refusal.starts_with(&format!("line {line}: ")) && refusal.contains(why),
            "{refusal}"
        );
    }
    let mailed = format!("Hello,\n{trace}\nThanks").replace('\n', "\r\n    ");
    assert_eq!(replayed(&mailed).unwrap(), "Tea|");
}

#[test]
fn no_damage_makes_a_replay_panic() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.set("emulation", "cd5220");
    rig.show("Käse\t2.50");
    let (trace, mut rng) = (rig.get("trace").into_bytes(), fastrand::Rng::with_seed(1));
    let digits: Vec<_> = (0..trace.len()).filter(|&at| trace[at].is_ascii_digit()).collect();
    let catalog = Catalog::built_in();
    let mut refused = 0;
    for _ in 0..300 {
        let (mut damaged, at) = (trace.clone(), *rng.choice(&digits).unwrap());
        let word = rng.choice(["", "9", "255", "-1", "18446744073709551615", "é", "\n"]).unwrap();
        damaged.splice(at..=at, word.bytes());
        refused +=
            usize::from(play(str::from_utf8(&damaged).unwrap(), Some(catalog.clone())).is_err());
    }
    assert!((1..300).contains(&refused), "{refused}");
}

#[test]
fn wide_characters_replay_once_each() {
    let mut rig = Rig::new("epson-dm-d30", "epson");
    rig.show("お会計\n表 280円");
    assert_eq!(replayed(&rig.get("trace")).as_deref(), Some("お会計|表 280円"));
}
