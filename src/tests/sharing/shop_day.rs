//! A shop's day: the banner, the end of a sale, and controls that are held open.

use nix::errno::Errno;

use crate::driver::{Call, Event, Node, Restart, TtyEvent};
use crate::tests::harness::rig::{READ, Rig, WRITE, control, ms};

#[test]
fn the_banner_covers_the_page_and_outlasts_a_notice_and_any_restart() {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("banner", "TILL CLOSED");
    assert_eq!(rig.show("Total"), "TILL CLOSED|");
    rig.set("notice", "Declined");
    assert_eq!(rig.settled(), "Declined|");
    rig.set("notice", " ");
    for restart in [Restart::Crash, Restart::Deliberate] {
        rig.restart(restart);
        assert_eq!(rig.settled(), "TILL CLOSED|");
    }
    rig.set("banner", "");
    assert_eq!(rig.settled(), "Total|");
}

#[test]
fn a_sale_holds_the_idle_text_off_and_its_end_forgets_the_page() {
    let mut rig = Rig::new("evo-rd1", "epson");
    for (name, value) in [
        ("idle_text", "Welcome"),
        ("idle_after_s", "1"),
        ("idle_brightness", "1"),
        ("idle", "hold"),
    ] {
        rig.set(name, value);
    }
    let till = rig.open(Node::Display, WRITE).unwrap();
    rig.write(till, b"Aspirin\n").unwrap();
    rig.run(ms(2000));
    assert_eq!((rig.rows(), rig.frame().brightness), ("Aspirin|".into(), 4));
    rig.set("idle", "now");
    rig.restart(Restart::Crash);
    assert_eq!((rig.settled(), rig.frame().brightness), ("Welcome|".into(), 1));
    let till = rig.open(Node::Display, WRITE).unwrap();
    rig.write(till, b"Plasters\n").unwrap();
    rig.set("idle", "now");
    rig.write(till, b"Tea\n").unwrap();
    assert_eq!(
        (rig.settled(), rig.frame().brightness, rig.get("idle")),
        ("Tea|".into(), 4, "auto".into())
    );
}

#[test]
fn a_refusal_ends_with_its_value() {
    let mut rig = Rig::new("evo-rd1", "epson");
    let handle = rig.open(control("idle_text"), WRITE).unwrap();
    let mut write = |data: &[u8]| {
        rig.call(Call::Write { handle, offset: Some(0), data: data.into(), is_nonblocking: false })
            .map(drop)
    };
    assert_eq!([write(b"a\nb\nc\n"), write(b"Open\n")], [Err(Errno::EINVAL), Ok(())]);
}

#[test]
fn a_held_control_takes_any_number_of_writes() {
    let filler = " ".repeat(400);
    for (name, start, end) in [("notice", "\x0c", "\n"), ("banner", "\n", ""), ("line1", "\r", "")]
    {
        let mut rig = Rig::new("evo-rd1", "epson");
        let handle = rig.open(control(name), WRITE).unwrap();
        for weight in 0..200 {
            rig.write(handle, format!("{start}{weight} g{filler}{end}").as_bytes()).unwrap();
        }
        assert!(rig.get(name).contains("199 g"), "{name}");
    }
}

#[test]
fn a_sleeper_that_reads_and_does_not_poll_again_is_woken_by_the_next_change() {
    let mut rig = Rig::new("evo-rd1", "epson");
    let handle = rig.open(Node::Display, READ).unwrap();
    rig.call(Call::Poll { handle, sleeps: true }).unwrap();
    rig.read(handle).unwrap();
    rig.handle(Event::Tty(TtyEvent::Data(b"Tea".into())));
    let is_woken = (0..100).any(|_| {
        rig.now += ms(1);
        rig.handle(Event::Timer);
        rig.output.woken.contains(&handle)
    });
    assert!(is_woken);
}
