//! The printer behind the display.

mod delivery;
mod faults;
mod kept;

use nix::errno::Errno;

use super::receipts;
use crate::driver::{Answer, Call, Event, Handle, Node, Restart, TtyEvent};
use crate::tests::harness::paper::{Mark, Paper, changed_dots};
use crate::tests::harness::rig::{READ, READ_WRITE, Rig, WRITE, every_pair, ms, settings};
use crate::tests::harness::till::marks_of;

/// The header of a raster image of 100 bytes.
const IMAGE: &[u8] = b"\x1dv0\0\x0a\0\x0a\0";

fn rig() -> (Rig, Handle) {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    let printer = rig.open(Node::Printer, READ_WRITE).unwrap();
    (rig, printer)
}

fn printed(rig: &mut Rig) -> Vec<u8> {
    rig.run(ms(1000));
    rig.switches.clear();
    std::mem::take(&mut rig.printed)
}

#[test]
fn random_jobs_arrive_whole_between_updates_and_stalls() {
    let printable =
        every_pair().into_iter().filter(|(model, set)| settings(model, set).can_print());
    for (seed, (model, emulation)) in (0..).zip(printable.flat_map(|pair| vec![pair; 8])) {
        let (mut rig, mut dice) =
            (Rig::unconfirmed(&model, emulation), fastrand::Rng::with_seed(seed));
        let job = receipts::job(&mut dice, 150, true).concat();
        let printer = rig.open(Node::Printer, WRITE).unwrap();
        let (mut rest, mut last) = (job.as_slice(), String::new());
        while !rest.is_empty() {
            let piece = rest.split_off(..dice.usize(1..120).min(rest.len())).unwrap();
            let ticket = rig.begin_write(printer, piece);
            while dice.bool() {
                last = dice.u32(..).to_string();
                rig.send(Node::Display, WRITE, &last).unwrap();
                rig.uart.is_ready = dice.u8(..4) > 0;
                rig.run(ms(dice.u64(..80)));
            }
            rig.uart.is_ready = true;
            assert_eq!(
                rig.wait(ticket),
                Ok(Answer::Written(piece.len())),
                "seed {seed}: {}",
                rig.status("last_error")
            );
        }
        rig.close(printer);
        rig.run(ms(300));
        assert_eq!(rig.settled(), last + "|", "seed {seed}");
        let paper = Paper::of(&rig.printed);
        let changed = changed_dots(&marks_of(&job), &marks_of(&rig.printed)).map(|n| n.to_string());
        assert_eq!(changed, Some(rig.status("guard_dots_changed")), "seed {seed}");
        assert!(
            rig.switches.iter().all(|at| paper.ends.contains(at)),
            "seed {seed}: the display cut into a command"
        );
        assert_eq!(
            (rig.device.unknown, rig.device.stored, rig.device.is_forwarding()),
            (0, 0, false)
        );
    }
}

#[test]
fn a_job_keeps_four_fifths_of_the_line_under_a_flood_of_updates() {
    let (mut rig, printer) = rig();
    let (ticket, before) = (rig.begin_write(printer, &[b'x'; 3000]), rig.wire.len());
    for count in 0u64.. {
        rig.send(Node::Display, WRITE, (count % 10).to_string().repeat(40)).unwrap();
        rig.run(ms(7));
        if rig.answer(ticket).is_some() {
            break;
        }
    }
    let share = 1.0 - rig.printed.len() as f64 / (rig.wire.len() - before) as f64;
    assert!((0.1..=0.2).contains(&share), "{share}");
}

#[test]
fn the_guard_uses_the_harmless_remedy_across_writes() {
    let cases: [(&[u8], &[u8], &str); 4] = [
        (b"a\x1b=\x01b", b"ab", "guard_selects_dropped"),
        (b"\x1b!\x1b==", b"\x1b!\x1b\0==", "guard_nuls_inserted"),
        (b"\x02\x05B", b"\x02\x05\0B", "guard_nuls_inserted"),
        (b"\x1b*\0\x03\0\x1b=\x02", b"\x1b*\0\x03\0\x1b<\x02", "guard_dots_changed"),
    ];
    for (job, expected, counter) in cases {
        let (mut rig, printer) = rig();
        for &byte in job {
            rig.write(printer, &[byte]).unwrap();
        }
        assert_eq!((printed(&mut rig).as_slice(), rig.status(counter).as_str()), (expected, "1"));
    }
}

#[test]
fn a_job_that_cannot_be_mended_is_refused_unsent() {
    let cases: [(&str, &str, &[u8]); 5] = [
        ("printer_guard", "change-dot", b"text\x1d(k\x06\x001P0\x1b=\x02"),
        ("printer_guard", "refuse", b"text\x1b*\0\x02\0\x1b="),
        ("printer_language", "other", b"text\x1b=\x02"),
        ("printer_language", "escpos", b"text\x1b\x7f\x1b=\x02"),
        ("printer_language", "escpos", &[&b"\x1d8L\0\0\x10\x0001"[..], &[0; 300_000]].concat()),
    ];
    for (name, value, job) in cases {
        let (mut rig, printer) = rig();
        rig.set(name, value);
        assert_eq!([job, b"more"].map(|data| rig.write(printer, data)), [Err(Errno::EINVAL); 2]);
        assert_eq!((printed(&mut rig), rig.status("jobs_refused")), (vec![], "1".into()));
    }
}

#[test]
fn updates_wait_for_quiet_where_the_boundaries_are_unknown() {
    for (language, job) in
        [("escpos", &b"\x1b\x7fabc\x1b!"[..]), ("other", b"abc"), ("escpos", b"\x1d:abc")]
    {
        let (mut rig, printer) = rig();
        rig.set("printer_language", language);
        rig.write(printer, job).unwrap();
        assert_eq!(rig.show("waits"), "|");
        rig.run(ms(4000));
        assert_eq!((rig.rows().as_str(), rig.printed.as_slice()), ("waits|", job));
    }
}

#[test]
fn a_stall_stops_the_job_in_time_and_then_fails_it() {
    let (mut rig, printer) = rig();
    rig.set("printer_timeout_s", "5");
    let ticket = rig.begin_write(printer, &[IMAGE, &[1; 100], &[b'x'; 5000]].concat());
    rig.run(ms(40));
    rig.uart.is_ready = false;
    let before = rig.wire.len();
    rig.run(ms(4900));
    assert!(rig.wire.len() - before <= 32);
    assert_eq!((rig.status("printer").as_str(), rig.answer(ticket)), ("stalled", None));
    rig.show("instant");
    assert_eq!(rig.answer(ticket), Some(Err(Errno::EIO)));
    rig.uart.is_ready = true;
    assert_eq!((printed(&mut rig).len(), rig.rows().as_str()), (108, "instant|"));
}

#[test]
fn a_signal_makes_a_write_short_and_its_retry_sends_nothing_twice() {
    let (mut rig, printer) = rig();
    let job = receipts::job(&mut fastrand::Rng::with_seed(1), 600, false).concat();
    let mut rest = job.as_slice();
    while !rest.is_empty() {
        let ticket = rig.begin_write(printer, rest);
        rig.run(ms(1 + rest.len() as u64 % 50));
        rig.interrupt(ticket);
        match rig.wait(ticket) {
            Ok(Answer::Written(length @ 1..)) => rest = &rest[length..],
            other => assert_eq!((other, rest.len()), (Err(Errno::EINTR), 1)),
        }
    }
    rig.call(Call::Drain(printer)).unwrap();
    assert!(printed(&mut rig) == job);

    // A writer that does not go on has lost the rest.
    let ticket = rig.begin_write(printer, &[b'x'; 9000]);
    rig.interrupt(ticket);
    rig.close(printer);
    assert_eq!([rig.status("jobs"), rig.status("jobs_failed")], ["0", "1"]);
}

#[test]
fn a_held_handle_gives_way_after_a_cut_and_in_mid_receipt_only_late() {
    for (first, wait, complains) in [(&b"one\n\x1dV\0"[..], 2, false), (b"one\n", 60, true)] {
        let (mut rig, printer) = rig();
        rig.write(printer, first).unwrap();
        rig.tty_write(b"\x1b=\x01two\n\x1b=\x02");
        rig.run(ms(wait * 1000 - 100));
        assert_eq!(rig.printed, first);
        rig.run(ms(200));
        rig.write(printer, b"three").unwrap();
        let cut: &[u8] = if complains { b"\x1bJ\0\x1dVB\0" } else { b"" };
        assert_eq!(printed(&mut rig), [first, cut, b"two\nthree"].concat());
        assert_eq!(rig.status("last_error").contains("gave way"), complains);
    }
}

#[test]
fn a_writer_that_dies_leaves_printer_and_display_in_step() {
    let (mut rig, printer) = rig();
    rig.write(printer, &[IMAGE, &[1; 30]].concat()).unwrap();
    assert_eq!(rig.show("waits"), "|");
    rig.close(printer);
    rig.send(Node::Printer, WRITE, b"next\x1d(k\x09").unwrap();
    assert_eq!(printed(&mut rig), [IMAGE, &[1; 30], &[0; 70], b"next"].concat());
    assert_eq!((rig.rows().as_str(), rig.status("jobs_failed").as_str()), ("waits|", "2"));

    rig.send(Node::Printer, WRITE, b"\x1dv0\0\xff\xff\xff\xff").unwrap();
    assert_eq!(rig.show("free"), "free|");
    assert!(rig.status("last_error").contains("switch the printer off and on"));
}

#[test]
fn a_writer_that_hangs_inside_an_image_times_out() {
    let (mut rig, printer) = rig();
    rig.write(printer, IMAGE).unwrap();
    rig.show("at last");
    rig.run(ms(60_500));
    assert_eq!((rig.write(printer, b"x"), rig.rows().as_str()), (Err(Errno::EIO), "at last|"));
}

#[test]
fn a_lost_port_fails_the_job_and_it_is_not_sent_again() {
    let (mut rig, printer) = rig();
    let ticket = rig.begin_write(printer, &[b'x'; 5000]);
    rig.run(ms(100));
    rig.unplug();
    assert_eq!(rig.answer(ticket), Some(Err(Errno::EIO)));
    let before = rig.printed.len();
    rig.plug();
    assert_eq!(
        (rig.write(printer, b"x"), rig.call(Call::Drain(printer))),
        (Err(Errno::EIO), Err(Errno::EIO))
    );
    assert_eq!(printed(&mut rig).len(), before);
}

#[test]
fn a_handle_that_rests_between_receipts_outlives_a_replug() {
    let (mut rig, printer) = rig();
    rig.write(printer, b"one").unwrap();
    rig.run(ms(5000));
    rig.unplug();
    rig.plug();
    rig.write(printer, b"two").unwrap();
    rig.call(Call::Drain(printer)).unwrap();
    assert_eq!(rig.printed, b"onetwo");
}

#[test]
fn stopping_lets_the_command_in_flight_end() {
    let (mut rig, printer) = rig();
    let ticket = rig.begin_write(printer, &[IMAGE, &[1; 100], b"rest"].concat());
    rig.run(ms(20));
    rig.stop();
    assert_eq!(printed(&mut rig), [IMAGE, &[1; 100]].concat());
    assert_eq!(
        (rig.answer(ticket), rig.device.is_forwarding(), rig.has_exited()),
        (Some(Err(Errno::EIO)), false, true)
    );
}

#[test]
fn the_node_behaves_like_lp0() {
    let (mut rig, printer) = rig();
    assert_eq!(rig.open(Node::Printer, WRITE), Err(Errno::EBUSY));
    let reader = rig.open(Node::Printer, READ).unwrap();
    assert_eq!(rig.read(reader), Err(Errno::EAGAIN));
    let write = |rig: &mut Rig| {
        rig.call(Call::Write {
            handle: printer,
            offset: None,
            data: vec![b'x'; 5000],
            is_nonblocking: true,
        })
    };
    assert_eq!((write(&mut rig), write(&mut rig)), (Ok(Answer::Written(4096)), Err(Errno::EAGAIN)));
    assert!(!rig.readiness(printer).can_write);
    assert_eq!(rig.try_set("emulation", "cd5220"), Err(Errno::EBUSY));
    rig.call(Call::Drain(printer)).unwrap();
    assert_eq!(rig.printed.len(), 4096);
    for emulation in ["adm", "aedex", "utc-s", "utc-p"] {
        assert_eq!(
            Rig::unconfirmed("cd8220", emulation).open(Node::Printer, WRITE),
            Err(Errno::EOPNOTSUPP)
        );
    }
}

#[test]
fn a_dsp840s_own_answers_stay_out_of_the_status_bytes() {
    let mut rig = Rig::unconfirmed("dsp840", "dsp800");
    let printer = rig.open(Node::Printer, READ_WRITE).unwrap();
    rig.send(Node::Display, WRITE, "\n     x").unwrap();
    rig.write(printer, b"\x10\x04\x01").unwrap();
    rig.settle();
    rig.receive(b"\x06\x12");
    rig.run(ms(5000));
    assert_eq!(rig.read(printer).unwrap(), b"\x06\x12");
}

#[test]
fn a_legacy_programs_job_waits_its_turn_and_goes_through_the_guard() {
    let (mut rig, printer) = rig();
    rig.write(printer, b"first ").unwrap();
    assert_eq!(rig.tty(b"\x1b=2\x0cHi\x1b=\x01\x1b*\0\x03\0\x1b=\x02tty\x1b=\x02!"), "Hi!|");
    rig.write(printer, b"job ").unwrap();
    rig.close(printer);
    assert_eq!(printed(&mut rig), b"first job \x1b*\0\x03\0\x1b<\x02tty");

    // A program that leaves the printer selected holds it only until it has rested after a cut.
    rig.tty(b"\x1bGstatus\x1dV\0\x10\x04\x01");
    rig.receive(b"\x12");
    assert_eq!(rig.take_tty_replies(), b"\x12");
    rig.send(Node::Printer, WRITE, "node").unwrap();
    assert_eq!(
        (rig.tty(b"\x1bS?").as_str(), printed(&mut rig).as_slice()),
        ("Hi!?|", &b"status\x1dV\0\x10\x04\x01node"[..])
    );
}

#[test]
fn a_legacy_program_that_abandons_an_image_gets_its_display_back() {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    rig.tty(b"\x1b=\x01\x1dv0\0\xff\0\x02\0");
    rig.run(ms(65_000));
    printed(&mut rig);
    assert_eq!(rig.tty(b"next\x1b=\x02\x0cHi"), "Hi|");
    assert_eq!(printed(&mut rig), b"next");
}

#[test]
fn a_handle_that_is_held_open_follows_a_change_of_emulation() {
    let (mut rig, printer) = rig();
    rig.write(printer, b"one").unwrap();
    rig.settle();
    rig.set("emulation", "dsp800");
    rig.settle();
    rig.power_cycle();
    rig.write(printer, b"\x04\x01=2\x17").unwrap();
    assert!(printed(&mut rig).ends_with(b"\x04\x01\0=2\x17"));
}

#[test]
fn after_a_cut_job_every_display_is_selected_again() {
    for (model, set) in
        every_pair().into_iter().filter(|(model, set)| settings(model, set).can_print())
    {
        for has_crashed in [false, true] {
            let mut rig = Rig::unconfirmed(&model, set);
            let printer = rig.open(Node::Printer, WRITE).unwrap();
            rig.begin_write(printer, &[b'x'; 500]);
            rig.run(ms(100));
            rig.unplug();
            if has_crashed {
                let device = std::mem::replace(&mut rig, Rig::unconfirmed(&model, set)).device;
                rig.device = device;
                rig.handle(Event::Resume(None, Restart::Crash));
            }
            rig.plug();
            rig.run(ms(1000));
            assert_eq!(rig.show("Total"), "Total|", "{model}/{set}");
        }
    }
}

#[test]
fn a_job_whose_last_bytes_are_lost_with_the_port_is_no_whole_one() {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    rig.send(Node::Printer, WRITE, [IMAGE, &[1; 100]].concat()).unwrap();
    rig.unplug();
    assert_eq!([rig.status("jobs"), rig.status("jobs_failed")], ["0", "1"]);
    rig.plug();
    rig.run(ms(1000));
    rig.send(Node::Printer, WRITE, "next\n").unwrap();
    let paper = Paper::of(&printed(&mut rig));
    assert_eq!(paper.marks.last(), Some(&Mark::Line(b"next".into())));
}

#[test]
fn a_new_setting_does_not_make_the_guard_lose_its_place() {
    let (mut rig, printer) = rig();
    rig.write(printer, b"\x1b!\x1b").unwrap();
    rig.set("printer_images", "bands");
    rig.write(printer, b"=\x1b*rA").unwrap();
    rig.set("printer_images", "whole");
    rig.write(printer, b"b\x03\0\x1b=\x01").unwrap();
    assert_eq!(printed(&mut rig), b"\x1b!\x1b\0=\x1b*rAb\x03\0\x1b<\x01");
}

#[test]
fn what_seems_an_image_after_an_unknown_command_is_neither_cut_into_nor_filled_up() {
    let (mut rig, printer) = rig();
    let job = [b"\x1b\x7f", IMAGE, &[1; 30]].concat();
    rig.write(printer, &job).unwrap();
    rig.show("waits");
    rig.run(ms(5000));
    assert_eq!(rig.rows(), "|");
    rig.close(printer);
    assert_eq!((printed(&mut rig), rig.rows().as_str()), (job, "waits|"));
    assert!(rig.status("last_error").contains("may have ended inside an image"));
}

#[test]
fn the_port_may_not_be_closed_on_a_jobs_last_bytes_or_on_one_that_waits() {
    let may_close = |rig: &mut Rig| {
        let hardware = rig.driver.settings().hardware.clone();
        rig.handle(Event::Configure { hardware, choices: Vec::new(), closes_port: true }).is_none()
    };
    let (mut rig, printer) = rig();
    rig.write(printer, b"card?\n").unwrap();
    rig.run(ms(3000));
    rig.tty(b"\x1b=\x01waiting\n\x1b=\x02");
    assert!(!may_close(&mut rig));
    rig.close(printer);
    assert_eq!(rig.status("jobs"), "1");
    assert!(!may_close(&mut rig));
    assert_eq!(printed(&mut rig), b"card?\nwaiting\n");
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(printer, b"card?\n").unwrap();
    rig.run(ms(3000));
    assert!(may_close(&mut rig));
}

#[test]
fn only_the_last_close_of_the_tty_ends_its_job_and_only_after_what_was_written_before() {
    use TtyEvent::{Closed, Data, Drained, Opened};
    let [select, rest] = [&b"\x1b=\x01Milk\n"[..], b"Tea\n"].map(Vec::from);
    let drained = |is_settled| Drained { is_settled };
    for (events, is_still_printing) in [
        (vec![Closed, Data(rest.clone()), drained(true)], false),
        (vec![Opened, Closed, drained(true), Data(rest.clone())], true),
        (vec![Closed, Data(rest.clone()), drained(false), Opened, drained(true)], true),
        (vec![Closed, Data(rest.clone()), drained(false), drained(true)], false),
    ] {
        let mut rig = Rig::unconfirmed("evo-rd1", "epson");
        for event in [Opened, Data(select.clone())].into_iter().chain(events) {
            rig.handle(Event::Tty(event));
        }
        rig.run(ms(200));
        assert_eq!(rig.printed, b"Milk\nTea\n");
        assert_eq!(rig.status("jobs"), if is_still_printing { "0" } else { "1" });
    }
}

#[test]
fn a_writer_does_not_overtake_what_a_closed_program_left_in_the_tty() {
    let mut rig = Rig::unconfirmed("evo-rd1", "epson");
    rig.handle(Event::Tty(TtyEvent::Opened));
    rig.handle(Event::Tty(TtyEvent::Closed));
    let open = rig.begin(Call::Open(Node::Display, WRITE));
    assert!(rig.output.tty.must_drain && rig.answer(open).is_none());
    rig.handle(Event::Tty(TtyEvent::Data(b"\x0cFirst".into())));
    rig.handle(Event::Tty(TtyEvent::Drained { is_settled: true }));
    let Ok(Answer::Opened(handle)) = rig.wait(open) else { panic!("not opened") };
    rig.write(handle, b"Second\n").unwrap();
    assert_eq!(rig.settled(), "Second|");
}
