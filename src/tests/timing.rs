//! Pacing, rest, and recovery.

use crate::driver::Node;
use crate::protocol::emulation::ascii::{NAK, XOFF, XON};
use crate::protocol::model::Flow;
use crate::tests::harness::rig::{Rig, WRITE, every_pair, ms, settings};

#[test]
fn nothing_wakes_while_nothing_changes() {
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        rig.set("refresh_s", "0");
        rig.show("Welcome");
        rig.run(ms(1000));
        assert_eq!(rig.due, None, "{model}/{emulation}");
        assert_eq!(rig.bytes_of(|rig| rig.show("Welcome")), "");
    }
}

#[test]
fn the_newest_frame_wins_and_frames_are_whole() {
    let mut rig = Rig::without_repaints(settings("evo-rd1", "epson"));
    for count in 0..2000 {
        let digit = (count % 10).to_string();
        rig.send(Node::Display, WRITE, digit.repeat(40)).unwrap();
        rig.run(ms(1));
        assert!(rig.uart.queue.len() <= 32);
    }
    let runs: Vec<_> =
        rig.wire.chunk_by(|a, b| a == b).filter(|run| run[0].is_ascii_digit()).collect();
    assert!(runs.len() > 40 && runs[..runs.len() - 1].iter().all(|run| run.len() == 40));
    rig.send(Node::Display, WRITE, "last").unwrap();
    rig.run(ms(50));
    assert_eq!(rig.rows(), "last|");
}

#[test]
fn nothing_follows_an_init_for_100_ms() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.wire.clear();
    rig.plug();
    rig.run(ms(104));
    assert_eq!(rig.wire, b"\x1b=\x02\x1b@");
}

#[test]
fn a_busy_line_holds_everything_and_then_gets_the_newest_frame() {
    let stops: [fn(&mut Rig, bool); 2] = [
        |rig, busy| rig.uart.is_ready = !busy,
        |rig, busy| rig.receive(&[if busy { XOFF } else { XON }]),
    ];
    for (stop, flow) in stops.into_iter().zip([Flow::RtsCts, Flow::XonXoff]) {
        let mut settings = settings("evo-rd1", "epson");
        settings.hardware.flow = flow;
        let mut rig = Rig::without_repaints(settings);
        stop(&mut rig, true);
        assert_eq!(rig.bytes_of(|rig| ["stale", "a"].map(|text| rig.show(text))), "");
        stop(&mut rig, false);
        assert!(rig.bytes_of(|_| ()).len() <= 5);
        assert_eq!(rig.rows(), "a|");
    }
}

#[test]
fn a_replug_restores_screen_and_settings() {
    for (model, emulation) in every_pair() {
        let mut rig = Rig::new(&model, emulation);
        let brightness = rig.try_set("brightness", "2").map_or(4, |()| 2);
        rig.unplug();
        rig.show("away");
        rig.power_cycle();
        rig.plug();
        rig.run(rig.driver.settings().profile.pause_after_init());
        assert_eq!(
            (rig.settled().as_str(), rig.frame().brightness),
            ("away|", brightness),
            "{model}/{emulation}"
        );
    }
}

#[test]
fn a_refresh_mends_a_power_cut_without_flicker() {
    for (model, emulation) in every_pair().into_iter().filter(|&(_, emulation)| emulation != "adm")
    {
        let mut rig = Rig::new(&model, emulation);
        rig.set("refresh_s", "1");
        rig.try_set("brightness", "2").ok();
        let (rows, frame) = (rig.show("a 5 €\nb"), rig.frame());
        for _ in 0..1200 {
            rig.run(ms(1));
            assert_eq!(rig.rows(), rows, "{model}/{emulation}");
        }
        rig.power_cycle();
        rig.run(ms(1100));
        assert_eq!((rig.frame(), rig.device.stored), (frame, 0), "{model}/{emulation}");
    }
    assert_eq!(Rig::new("cd8220", "adm").get("refresh_s"), "0");
}

#[test]
fn a_stored_charset_is_sent_only_when_the_user_changes_it() {
    let mut settings = settings("dsp840", "dsp800");
    settings.charset = "germany".parse().unwrap();
    let mut rig = Rig::with(settings);
    assert_eq!(rig.device.stored, 0);
    rig.set("charset", "cp866");
    rig.run(ms(100_000));
    rig.unplug();
    rig.plug();
    rig.set("charset", "auto");
    rig.settle();
    assert_eq!(rig.device.stored, 1);
}

#[test]
fn a_dsp840_is_repainted_after_a_nak_or_a_wrong_read_back() {
    let mut rig = Rig::without_repaints(settings("dsp840", "dsp800"));
    rig.show("Tea");
    rig.power_cycle();
    rig.receive(&[NAK]);
    assert_eq!(rig.settled(), "Tea|");
    rig.run(ms(1000));
    rig.losses = 1;
    assert_ne!(rig.show("Tea\nJam"), "Tea|Jam");
    rig.run(ms(1000));
    assert_eq!((rig.rows().as_str(), rig.status("repairs").as_str()), ("Tea|Jam", "2"));
}

#[test]
fn a_display_that_always_refuses_is_not_repainted_forever() {
    let mut rig = Rig::new("dsp840", "dsp800");
    for _ in 0..20 {
        rig.receive(&[NAK]);
        rig.settle();
    }
    assert_eq!(rig.status("repairs"), "3");
}

#[test]
fn a_charset_that_the_config_names_is_stored_once_when_it_is_written() {
    let mut settings = settings("dsp840", "dsp800");
    settings.charset = "germany".parse().unwrap();
    let mut rig = Rig::with(settings);
    rig.device = crate::tests::harness::rig::settings("dsp840", "dsp800").simulator();
    assert_eq!(rig.show("Käse"), "K{se|");
    for _ in 0..3 {
        rig.set("charset", "germany");
        rig.run(ms(40_000));
        assert_eq!((rig.rows().as_str(), rig.device.stored), ("Käse|", 1));
    }
}

#[test]
fn status_shows_a_held_line_and_the_ages() {
    let mut settings = settings("evo-rd1", "epson");
    settings.hardware.flow = Flow::XonXoff;
    let mut rig = Rig::with(settings);
    let keys = ["line", "last_write_age_s", "last_error_age_s", "uptime_s", "reconnects"];
    rig.receive(&[XOFF]);
    rig.run(ms(3000));
    assert_eq!(keys.map(|key| rig.status(key)), ["free", "", "", "4", "0"]);
    rig.try_set("brightness", "9").unwrap_err();
    rig.show("Total");
    assert_eq!(rig.status("line"), "free");
    rig.run(ms(2000));
    assert_eq!(keys.map(|key| rig.status(key)), ["held", "2", "2", "6", "0"]);
    rig.unplug();
    rig.plug();
    assert_eq!([rig.status("line"), rig.status("reconnects")], ["free", "1"]);
}
