//! An old program ignores errors, so its job is kept while the printer is not ready.

use super::delivery::{RECEIPT, load_paper, met, paper, print, run_out};
use crate::driver::{Call, Event, Exit, Node, Restart};
use crate::tests::harness::rig::{READ_WRITE, Rig, ms};

const PULSE: &[u8] = b"\x1bp\0\x32\x32";

fn sale(receipt: &[u8]) -> Vec<u8> {
    [b"\x1b=\x01", receipt, b"\x1b=\x02\x0cThanks"].concat()
}

#[test]
fn it_prints_when_it_can_and_its_calls_and_display_go_on_meanwhile() {
    type Step = fn(&mut Rig);
    let faults: [(Step, Step); 3] = [
        (|rig| rig.tend_printer(run_out), |rig| rig.tend_printer(load_paper)),
        (|rig| rig.receive(b"\x13"), |rig| rig.receive(b"\x11")),
        (Rig::unplug, Rig::plug),
    ];
    for (begin, end) in faults {
        let mut rig = met();
        let port = rig.open(Node::Serial, READ_WRITE).unwrap();
        begin(&mut rig);
        let began = rig.now;
        rig.tty_write(&sale(RECEIPT));
        rig.write(port, &sale(RECEIPT)).unwrap();
        rig.call(Call::Drain(port)).unwrap();
        assert!(rig.now - began < ms(2200));
        assert!(rig.contents(Node::Display).starts_with("Thanks"));
        rig.run(ms(65_000));
        assert_eq!([rig.status("jobs_waiting"), rig.status("printer")], ["2", "stalled"]);
        end(&mut rig);
        rig.run(ms(2000));
        assert_eq!((paper(&mut rig), rig.status("jobs_failed")), (RECEIPT.repeat(2), "0".into()));
    }
}

#[test]
fn it_loses_its_pulse_after_the_timeout_and_fails_after_a_quarter_of_an_hour() {
    for start in [&b""[..], b"\x1b~"] {
        let job = [start, PULSE, RECEIPT].concat();
        for (seconds, printed) in [(3, &job[start.len()..]), (890, RECEIPT), (910, b"")] {
            let mut rig = met();
            rig.tend_printer(run_out);
            rig.tty_write(&sale(&job));
            rig.run(ms(seconds * 1000));
            rig.tend_printer(load_paper);
            rig.run(ms(3000));
            assert_eq!(paper(&mut rig), printed);
            assert_eq!(rig.status("last_job_error").contains("15 minutes"), printed.is_empty());
        }
    }
}

#[test]
fn the_oldest_of_too_many_fails() {
    let logo = [b"\x1dv0\0\0\x01\0\x03".as_slice(), &[0; 256 * 768]].concat();
    for (count, filling, failed) in [(260, &b""[..], "4"), (12, &logo, "2")] {
        let mut rig = met();
        rig.unplug();
        for number in 0..count {
            rig.tty_write(&sale(
                &[format!("No. {number}\n").as_bytes(), filling, RECEIPT].concat(),
            ));
        }
        assert_eq!(rig.status("jobs_failed"), failed);
        assert!(rig.status("last_job_error").contains("oldest of too many"));
        rig.plug();
        rig.run(ms(1000));
        assert!(paper(&mut rig).starts_with(format!("No. {failed}\n").as_bytes()));
    }
}

#[test]
fn a_flood_for_a_printer_that_works_holds_its_writer_up_and_loses_nothing() {
    let mut rig = met();
    rig.tty_write(&sale(&RECEIPT.repeat(400)));
    rig.run(ms(20_000));
    assert!(paper(&mut rig) == RECEIPT.repeat(400));
}

#[test]
fn its_programs_status_requests_are_answered_and_push_no_receipt_out() {
    let mut rig = met();
    rig.tend_printer(run_out);
    rig.tty([b"\x1b=\x01", RECEIPT, b"\x10\x04\x04"].concat());
    assert_eq!(rig.take_tty_replies(), [0x7E]);
    rig.unplug();
    for _ in 0..1000 {
        rig.tty_write(&sale(b"\x10\x04\x01"));
    }
    rig.plug();
    rig.tend_printer(load_paper);
    rig.run(ms(2000));
    assert_eq!(paper(&mut rig), RECEIPT);
}

#[test]
fn one_receipt_that_fails_takes_no_other_with_it() {
    let mut rig = met();
    rig.tend_printer(|printer| printer.lines_left = Some(1));
    rig.tty([b"\x1b=\x01Tea\n", RECEIPT, b"Next\n\x1dV\0"].concat());
    rig.tend_printer(|printer| printer.switch(true));
    rig.handle(Event::Break);
    assert!(print(&mut rig, RECEIPT).unwrap_err().contains("out of paper"));
    rig.tend_printer(load_paper);
    rig.run(ms(2000));
    assert_eq!(paper(&mut rig), b"Tea\n\x1bJ\0\x1dVB\0Next\n\x1dV\0");
}

#[test]
fn a_deliberate_restart_hands_it_over_at_once() {
    let mut rig = met();
    rig.tend_printer(run_out);
    rig.tty(sale(RECEIPT));
    rig.handle(Event::Shutdown(Exit::Restart));
    rig.run(ms(100));
    assert!(rig.has_exited());
    rig.restart(Restart::Deliberate);
    rig.tend_printer(load_paper);
    rig.run(ms(2000));
    assert_eq!((paper(&mut rig), rig.status("jobs_failed")), (RECEIPT.into(), "0".into()));
}

#[test]
fn a_program_that_dies_in_its_select_command_leaves_the_printer_free() {
    let mut rig = met();
    let port = rig.open(Node::Serial, READ_WRITE).unwrap();
    rig.write(port, &[b"\x1b=\x01", RECEIPT, b"\x1b"].concat()).unwrap();
    rig.close(port);
    rig.run(ms(3000));
    assert_eq!(rig.status("printer_held"), "no");
    rig.send(Node::Serial, READ_WRITE, sale(RECEIPT)).unwrap();
    rig.run(ms(3000));
    assert_eq!((paper(&mut rig), rig.status("jobs_failed")), (RECEIPT.repeat(2), "0".into()));
}
