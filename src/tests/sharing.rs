//! Several programs on one display.

mod shop_day;

use nix::errno::Errno;

use crate::driver::{Answer, Call, Node};
use crate::tests::harness::rig::{APPEND, READ, Rig, WRITE, control, ms};

fn rig() -> Rig {
    let mut rig = Rig::new("evo-rd1", "epson");
    rig.set("refresh_s", "0");
    rig
}

#[test]
fn a_notice_covers_the_screen_and_gives_back_the_newest_screen() {
    let mut rig = rig();
    rig.show("Tea\nTotal 2.50\n");
    rig.set("notice", "CARD DECLINED\nPay\t2.50");
    rig.set("line2", "Total 6.50");
    rig.send(Node::Display, APPEND, "Thanks").unwrap();
    rig.run(ms(4900));
    assert_eq!(rig.rows(), "CARD DECLINED|Pay             2.50");
    assert_eq!(rig.contents(Node::Display), rig.frame().text());
    assert_eq!([rig.get("notice"), rig.get("line2")], ["CARD DECLINED\nPay\t2.50", "Thanks"]);
    assert_eq!((rig.settled().as_str(), rig.due), ("Total 6.50|Thanks", None));
    assert_eq!(rig.get("notice"), "");
}

#[test]
fn a_legacy_program_goes_on_under_a_notice() {
    let mut rig = rig();
    rig.set("notice_s", "0");
    rig.tty(b"\x0cBread\x1f$\x01\x02Total \x1fX\x01");
    rig.set("notice", "One moment");
    assert_eq!(
        (rig.tty(b"1.10\x04\x01T\x17").as_str(), rig.frame().brightness),
        ("One moment|", 4)
    );
    assert_eq!(
        rig.take_tty_replies(),
        format!("\x01{:20}{:20}\x17", "Bread", "Total 1.10").as_bytes()
    );
    assert_eq!(rig.due, None);
    rig.set("notice", "");
    assert_eq!((rig.settled().as_str(), rig.frame().brightness), ("Bread|Total 1.10", 1));
}

#[test]
fn a_new_notice_replaces_the_old_and_starts_its_time_anew() {
    let mut rig = rig();
    let held = rig.open(control("notice"), WRITE).unwrap();
    rig.set("notice", "first");
    rig.run(ms(4000));
    rig.write(held, b"second\n").unwrap();
    rig.run(ms(4000));
    assert_eq!(rig.rows(), "second|");
    rig.run(ms(2000));
    rig.write(held, b"third\n").unwrap();
    assert_eq!(rig.settled(), "third|");
}

#[test]
fn a_program_that_holds_the_notice_open_replaces_and_ends_it() {
    let mut rig = rig();
    rig.show("Total");
    rig.set("notice_s", "0");
    let held = rig.open(control("notice"), WRITE).unwrap();
    let notices: [(&[&str], &str); 4] = [
        (&["Insert card"], "Insert card|"),
        (&["CARD DECLINED\n", "Try another\n"], "CARD DECLINED|Try another"),
        (&["Approved\n", "\n"], "Approved|"),
        (&["\n"], "Total|"),
    ];
    for (writes, shown) in notices {
        for part in writes {
            rig.write(held, part.as_bytes()).unwrap();
        }
        rig.run(ms(300));
        assert_eq!(rig.rows(), shown);
    }
}

#[test]
fn a_notice_is_only_text_and_has_the_limits_of_a_page() {
    let mut rig = rig();
    rig.set("notice", &format!("1\n\x1b@2\n{}\t9.99", "x".repeat(5000)));
    assert_eq!(rig.settled(), "2|xxxxxxxxxxxxxxx 9.99");
    assert_eq!(rig.try_set("notice", &"y".repeat(70_000)), Err(Errno::EINVAL));
    assert_eq!(rig.settled(), "2|xxxxxxxxxxxxxxx 9.99");
}

#[test]
fn fsync_of_a_covered_write_returns_at_once() {
    let mut rig = rig();
    rig.set("notice", "a notice that takes a while");
    let handle = rig.open(Node::Display, WRITE).unwrap();
    rig.write(handle, b"covered").unwrap();
    let fsync = rig.begin(Call::Drain(handle));
    assert_eq!(rig.answer(fsync), Some(Ok(Answer::Done)));
}

#[test]
fn a_stop_leaves_neither_the_notice_nor_the_last_total() {
    let mut rig = rig();
    rig.show("Total");
    rig.set("notice", "One moment");
    rig.stop();
    assert_eq!(rig.settled(), "|");
}

#[test]
fn idle_pages_take_turns_from_the_first() {
    let mut rig = rig();
    rig.set("idle_after_s", "3");
    rig.set("idle_step_s", "2");
    let text = "\x0cFresh bread\nuntil 18:00\n\x0c\n\x0c%H:%M";
    let mut seen = Vec::new();
    for _ in 0..3 {
        rig.set("idle_text", text);
        seen.push(rig.settled());
        rig.run(ms(1720));
    }
    assert_eq!(seen, ["Fresh bread|until 18:00", "09:41|", "Fresh bread|until 18:00"]);
    rig.show("Tea");
    rig.run(ms(3000));
    assert_eq!(rig.rows(), "Fresh bread|until 18:00");
    assert_eq!(rig.try_set("idle_text", "a\x0cb\nc\nd"), Err(Errno::EINVAL));
    rig.set("idle_text", "only one\x0c");
    assert_eq!((rig.settled().as_str(), rig.due), ("only one|", None));
}

#[test]
fn a_poller_hears_of_what_has_changed_since_it_read() {
    let mut rig = rig();
    rig.show("Old");
    let [rows, status] =
        [Node::Display, control("status")].map(|node| rig.open(node, READ).unwrap());
    let changed = |rig: &mut Rig| [rows, status].map(|handle| rig.readiness(handle).has_changed);
    for handle in [rows, status] {
        rig.read(handle).unwrap();
    }
    rig.run(ms(3000));
    assert_eq!(changed(&mut rig), [false, false]);
    rig.show("New");
    assert_eq!(changed(&mut rig), [true, false]);
    assert!(rig.read(rows).unwrap().starts_with(b"New "));
    assert_eq!((changed(&mut rig), rig.read(rows)), ([false, false], Ok(vec![])));

    // A notice ends by itself even where there is no screen to show that.
    rig.unplug();
    rig.set("notice", "Soon");
    assert_eq!(changed(&mut rig), [true, true]);
    rig.read(rows).unwrap();
    rig.run(ms(5100));
    assert!(changed(&mut rig)[0]);
}

#[test]
fn the_text_node_takes_nothing_for_a_command() {
    let mut rig = rig();
    rig.set("input", "legacy");
    rig.send(Node::Text, WRITE, b"a\x1fX\x01\nb").unwrap();
    assert_eq!((rig.settled().as_str(), rig.frame().brightness), ("aX|b", 4));
}

#[test]
fn other_callers_are_served_during_a_long_write_of_commands() {
    let mut rig = rig();
    let program = rig.open(Node::Display, WRITE).unwrap();
    let stream = [b"\x1b@".repeat(16_000), b"done".into()].concat();
    let write = rig.begin_write(program, &stream);
    rig.interrupt(write);
    assert_eq!((rig.get("brightness").as_str(), rig.answer(write)), ("4", None));
    assert_eq!(
        (rig.wait(write), rig.settled()),
        (Ok(Answer::Written(stream.len())), "done|".into())
    );

    rig.set("mode", "vertical");
    assert_eq!(rig.show("Tea\t2.50\n".repeat(56) + "Jam\t11.10"), "Jam            11.10|");
}
