//! The writer of a receipt learns whether it printed, with no setting.

use nix::errno::Errno;

use crate::driver::{Answer, Call, Event, Handle, Node, Restart, Ticket};
use crate::tests::harness::printer::{Answering, TestPrinter};
use crate::tests::harness::rig::{READ_WRITE, Rig, WRITE, ms, settings};

pub const RECEIPT: &[u8] = b"Total 4.20\n\x1dV\0";
const CHECK: &[u8] = b"\x10\x04\x02\0";
const ASK: &[u8] = b"\x1dr\x01";

/// A driver that has met its printer, which answers everything.
pub fn met() -> Rig {
    let mut rig = Rig::new("cd8220", "epson");
    rig.tend_printer(|_| ());
    rig.set("printer_timeout_s", "5");
    assert_eq!(print(&mut rig, b"\x1dV\0"), Ok(()));
    rig.run(ms(10));
    paper(&mut rig);
    rig.printed.clear();
    rig
}

fn confirming(node: Node) -> (Rig, Handle) {
    let mut rig = met();
    let handle = rig.open(node, READ_WRITE).unwrap();
    (rig, handle)
}

/// As `vfdd print` does. An error is the text of `last_job_error`.
pub fn print(rig: &mut Rig, job: &[u8]) -> Result<(), String> {
    let handle = rig.open(Node::Job, WRITE).unwrap();
    let written = if job.is_empty() { Ok(()) } else { rig.write(handle, job) };
    let outcome = written.and_then(|()| rig.call(Call::Drain(handle)));
    rig.close(handle);
    outcome.map(drop).map_err(|_| rig.status("last_job_error"))
}

/// What has been printed since the last call.
pub fn paper(rig: &mut Rig) -> Vec<u8> {
    rig.printer.as_mut().unwrap().take_done()
}

pub fn run_out(printer: &mut TestPrinter) {
    printer.lines_left = Some(0);
}

pub fn load_paper(printer: &mut TestPrinter) {
    printer.lines_left = None;
}

fn is_waiting(rig: &mut Rig, call: Ticket) -> bool {
    rig.run(ms(500));
    rig.answer(call).is_none()
}

fn count(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).filter(|place| place == &part).count()
}

/// A receipt that has been sent whole, to a printer whose paper has run out in it.
fn stuck_receipt() -> (Rig, Ticket) {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| printer.lines_left = Some(1));
    let write = rig.begin_write(printer, &[b"Tea\n", RECEIPT].concat());
    assert!(is_waiting(&mut rig, write));
    (rig, write)
}

#[test]
fn a_receipt_is_checked_sent_and_confirmed_once_for_its_cut_and_pulse() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.tend_printer(|printer| printer.lines_left = Some(5));
    let job = [b"\x1b@", RECEIPT, b"\x1bp\0\x32\x32"].concat();
    assert_eq!([rig.status("paper"), rig.status("printer_answers")], ["unknown", "nothing"]);
    for _ in 0..2 {
        assert_eq!(print(&mut rig, &job), Ok(()));
    }
    rig.settle();
    let receipt = [CHECK, &job, ASK, CHECK].concat();
    assert_eq!(rig.printed, [CHECK, ASK, &receipt, &receipt].concat());
    assert_eq!([rig.status("paper"), rig.status("printer_answers")], ["low", "all"]);
    rig.set("refresh_s", "0");
    rig.run(ms(3000));
    let wake_ups = rig.wake_ups;
    rig.run(ms(3_600_000));
    assert_eq!(rig.wake_ups, wake_ups);
}

#[test]
fn a_printer_that_is_not_ready_gets_nothing_and_vfdd_print_says_why_within_two_seconds() {
    type Fault = fn(&mut TestPrinter);
    let faults: [(Fault, &str); 3] = [
        (run_out, "out of paper"),
        (|printer| printer.is_cover_open = true, "cover is open"),
        (|printer| printer.switch(false), "write auto to printer_confirm"),
    ];
    for (fault, why) in faults {
        for job in [RECEIPT, b"\x1b@No cut", b"\x1bp\0\x32\x32", b""] {
            let mut rig = met();
            rig.tend_printer(fault);
            let began = rig.now;
            let error = print(&mut rig, job).unwrap_err();
            assert!(error.contains(why) && error.ends_with("nothing of it was sent"), "{error}");
            assert!(rig.now - began < ms(1500));
            rig.settle();
            assert_eq!(rig.printed, CHECK.repeat(rig.printed.len() / CHECK.len()));
            assert_eq!(rig.status("jobs_failed"), if job.is_empty() { "0" } else { "1" });
        }
    }
}

#[test]
fn the_node_waits_for_paper_and_stays_usable_if_nothing_was_sent() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.write(printer, RECEIPT).unwrap();
    rig.tend_printer(run_out);
    assert_eq!(rig.write(printer, b"Lost\n"), Err(Errno::EIO));
    let write = rig.begin_write(printer, RECEIPT);
    assert!(is_waiting(&mut rig, write));
    assert_eq!((rig.show("Next").as_str(), rig.status("printer").as_str()), ("Next|", "stalled"));
    rig.tend_printer(load_paper);
    assert!(rig.wait(write).is_ok());
    assert_eq!(paper(&mut rig), RECEIPT.repeat(2));
}

#[test]
fn a_printer_is_waited_for_only_once_for_each_request_that_it_ignores() {
    for (answering, answers) in [(Answering::Nothing, "nothing"), (Answering::OnlyDleEot, "status")]
    {
        let mut rig = Rig::new("cd8220", "epson");
        rig.tend_printer(|printer| printer.answering = answering);
        assert_eq!(print(&mut rig, RECEIPT), Ok(()));
        let began = rig.now;
        assert_eq!(print(&mut rig, RECEIPT), Ok(()));
        assert!(rig.now - began < ms(60));
        assert_eq!(
            (paper(&mut rig), rig.status("printer_answers")),
            (RECEIPT.repeat(2), answers.into())
        );
        assert_eq!(count(&rig.printed, ASK), usize::from(answers == "status"));
    }
}

#[test]
fn what_the_printer_answers_outlasts_a_restart_but_not_a_reload_or_a_write_to_the_control() {
    let mut rig = met();
    rig.restart(Restart::Deliberate);
    assert_eq!(rig.status("printer_answers"), "all");
    rig.set("printer_confirm", "auto");
    assert_eq!(rig.status("printer_answers"), "nothing");
    let mut rig = met();
    rig.configure(rig.driver.settings().hardware.clone(), Vec::new()).unwrap();
    assert_eq!(rig.status("printer_answers"), "nothing");
}

#[test]
fn off_and_another_language_ask_nothing_and_on_expects_everything() {
    for (name, value) in [("printer_confirm", "off"), ("printer_language", "other")] {
        let mut rig = met();
        rig.set(name, value);
        assert_eq!((print(&mut rig, RECEIPT), &rig.printed[..]), (Ok(()), RECEIPT));
    }
    let mut rig = Rig::new("cd8220", "epson");
    rig.set("printer_confirm", "on");
    rig.tend_printer(|printer| printer.answering = Answering::OnlyDleEot);
    let error = print(&mut rig, RECEIPT).unwrap_err();
    assert!(
        error.contains("online, but has not answered GS r") && error.contains("nothing"),
        "{error}"
    );
}

#[test]
fn a_programs_own_requests_get_their_answers_and_an_ignored_one_fails_nothing() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| (printer.lines_left, printer.byte_time) = (Some(9), ms(20)));
    let job = [b"\x1dr\0Tea\n\x1dr\x01\x10\x04\x01", RECEIPT].concat();
    rig.write(printer, &job).unwrap();
    assert!(paper(&mut rig).ends_with(RECEIPT), "the program's answer was taken for the driver's");
    let mut answers = rig.read(printer).unwrap();
    answers.sort_unstable();
    assert_eq!(answers, [0x03, 0x12]);
}

#[test]
fn a_printer_with_two_rolls_says_that_one_is_low_with_one_bit() {
    for answer in [0x01, 0x02] {
        let (mut rig, printer) = confirming(Node::Printer);
        rig.tend_printer(|printer| printer.answering = Answering::OnlyDleEot);
        let write = rig.begin_write(printer, RECEIPT);
        assert!(is_waiting(&mut rig, write));
        rig.receive(&[answer]);
        assert_eq!((rig.wait(write).is_ok(), rig.status("paper")), (true, "low".into()));
    }
}

#[test]
fn no_message_and_no_ack_confirms_a_receipt() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| printer.answering = Answering::OnlyDleEot);
    let write = rig.begin_write(printer, RECEIPT);
    rig.run(ms(100));
    let keys = [&b"\x37\x72\x40"[..], &[b'A'; 80], b"\0"].concat();
    rig.receive(&[&b"\x10\0\0\0\x06\xff\x12_name\0"[..], &keys].concat());
    assert!(is_waiting(&mut rig, write));
    rig.receive(b"\0");
    assert!(rig.wait(write).is_ok());
}

#[test]
fn no_byte_confirms_a_receipt_while_the_printer_says_that_it_is_offline() {
    let (mut rig, write) = stuck_receipt();
    rig.receive(b"\0@Ready\0");
    assert!(is_waiting(&mut rig, write));
    rig.tend_printer(load_paper);
    assert!(rig.wait(write).is_ok());
}

#[test]
fn no_later_answer_revives_a_receipt_that_a_power_cycle_has_lost() {
    let signs: [fn(&mut Rig); 4] = [
        |rig| drop(rig.handle(Event::Break)),
        |rig| rig.receive(b"\x3b\x31\0"),
        |rig| rig.receive(b"\0"),
        |_| (),
    ];
    for sign in signs {
        let (mut rig, write) = stuck_receipt();
        rig.tend_printer(|printer| printer.switch(false));
        sign(&mut rig);
        rig.run(ms(100));
        rig.tend_printer(|printer| (printer.switch(true), load_paper(printer)).0);
        if let Ok(other) = rig.open(Node::Printer, WRITE) {
            rig.write(other, b"\x10\x04\x01").unwrap();
        }
        assert_eq!(rig.wait(write), Err(Errno::EIO));
        assert!(rig.status("last_job_error").contains("may have printed"));
        rig.run(ms(2100));
        assert_eq!(print(&mut rig, RECEIPT), Ok(()));
        assert_eq!(paper(&mut rig), [b"Tea\n\x1bJ\0\x1dVB\0", RECEIPT].concat());
    }
}

#[test]
fn another_tills_late_answer_confirms_nothing_on_a_shared_printer() {
    let mut rig = Rig::with(shared());
    rig.tend_printer(|printer| printer.byte_time = ms(10));
    assert_eq!(print(&mut rig, RECEIPT), Ok(()));
    rig.run(ms(3000));
    let (theirs, now) = ([&[b'x'; 40][..], b"\n", ASK, &[0; 20]].concat(), rig.now);
    rig.tend_printer(|printer| drop(printer.receive(theirs, now)));
    assert_eq!(print(&mut rig, RECEIPT), Ok(()));
    assert!(paper(&mut rig).ends_with(RECEIPT));
}

#[test]
fn a_signal_gives_a_short_count_and_the_retry_waits_for_the_same_result() {
    for node in [Node::Printer, Node::Serial] {
        let (mut rig, handle) = confirming(node);
        rig.tend_printer(|printer| printer.lines_left = Some(1));
        let select: &[u8] = if node == Node::Serial { b"\x1b=\x01" } else { b"" };
        let job = [select, b"Tea\n", RECEIPT].concat();
        for rest in (0..job.len()).map(|taken| &job[taken..]) {
            let write = rig.begin_write(handle, rest);
            rig.run(ms(100));
            rig.interrupt(write);
            let wanted = if rest.len() > 1 { Ok(Answer::Written(1)) } else { Err(Errno::EINTR) };
            assert_eq!(rig.wait(write), wanted);
        }
        assert_eq!(rig.write(handle, b"\0"), Err(Errno::EIO));
        assert_eq!(count(&rig.printed, b"Total"), 1);
    }
}

#[test]
fn a_job_whose_writer_is_killed_while_it_waits_does_not_print_later() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(run_out);
    let write = rig.begin_write(printer, RECEIPT);
    rig.interrupt(write);
    rig.close(printer);
    rig.tend_printer(load_paper);
    rig.run(ms(2000));
    assert_eq!((paper(&mut rig), rig.status("jobs_failed")), (vec![], "1".into()));
}

#[test]
fn a_slow_printer_is_obeyed_by_xoff_or_its_handshake_and_the_display_goes_on() {
    for sends_xoff in [true, false] {
        let (mut rig, printer) = confirming(Node::Printer);
        rig.tend_printer(|printer| {
            printer.sends_xoff = sends_xoff;
            printer.room = 1024;
            printer.byte_time = ms(4);
        });
        let job = [&b"Milk 0.99\n".repeat(300), RECEIPT].concat();
        let write = rig.begin_write(printer, &job);
        for number in 0..30 {
            assert_eq!(rig.show(number.to_string()), format!("{number}|"));
        }
        assert!(rig.wait(write).is_ok());
        assert!(paper(&mut rig) == job);
    }
}

#[test]
fn a_stray_xoff_stops_one_job_and_no_more() {
    let mut rig = met();
    rig.receive(b"\x13");
    assert!(print(&mut rig, RECEIPT).unwrap_err().contains("busy for 5 s"));
    assert_eq!(print(&mut rig, RECEIPT), Ok(()));
}

#[test]
fn a_job_is_not_delivered_while_the_handshake_is_off() {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    let write = rig.begin_write(printer, RECEIPT);
    rig.uart.is_ready = false;
    assert!(is_waiting(&mut rig, write));
    rig.uart.is_ready = true;
    assert!(rig.wait(write).is_ok());
}

#[test]
fn status_requests_keep_neither_the_display_nor_its_refresh_waiting() {
    for job in [&b"\x1b~\0Tea\n\x1dV\0"[..], b"\x1b~\0Tea\n", RECEIPT] {
        let (mut rig, till) = confirming(Node::Printer);
        rig.set("refresh_s", "3");
        rig.write(till, job).unwrap();
        rig.send(Node::Display, WRITE, "Total 3.20").unwrap();
        for second in 0..8 {
            if second == 4 {
                assert_eq!(rig.rows(), "Total 3.20|");
                rig.power_cycle();
            }
            rig.write(till, b"\x10\x04\x01").unwrap();
            rig.run(ms(900));
        }
        assert_eq!(rig.rows(), "Total 3.20|");
    }
}

#[test]
fn a_real_time_command_passes_a_job_that_waits() {
    let (mut rig, first) = confirming(Node::Printer);
    rig.tend_printer(run_out);
    let write = rig.begin_write(first, RECEIPT);
    assert!(is_waiting(&mut rig, write));
    let second = rig.open(Node::Printer, READ_WRITE).unwrap();
    rig.write(second, b"\x10\x04\x04\x10\x14\x01\0\x01").unwrap();
    assert!(rig.printed.ends_with(b"\x10\x14\x01\0\x01") && is_waiting(&mut rig, write));
    assert_eq!(rig.read(second), Ok(vec![0x7E]));
}

#[test]
fn a_receipt_that_rested_half_printed_is_never_said_to_be_unsent() {
    for node in [Node::Job, Node::Printer] {
        let (mut rig, handle) = confirming(node);
        rig.write(handle, b"Milk 0.99\n").unwrap();
        rig.run(ms(3000));
        rig.unplug();
        assert_eq!(rig.write(handle, RECEIPT), Err(Errno::EIO));
        let why = rig.status("last_job_error");
        assert!(why.contains("may have printed"), "{why}");
    }
}

#[test]
fn a_pulse_with_no_times_gets_the_usual_ones() {
    let job = [RECEIPT, b"\x1bp\0"].concat();
    let ways: [fn(&mut Rig, &[u8]); 3] = [
        |rig, job| print(rig, job).unwrap(),
        |rig, job| {
            let held = rig.open(Node::Printer, WRITE).unwrap();
            rig.write(held, job).unwrap();
        },
        |rig, job| assert_eq!(rig.tty([b"\x1b=\x01", job, b"\x1b=\x02Hi"].concat()), "Hi|"),
    ];
    for way in ways {
        let mut rig = met();
        way(&mut rig, &job);
        rig.run(ms(10_000));
        assert_eq!(paper(&mut rig), [&job[..], b"\x32\x32"].concat());
        assert_eq!(rig.status("jobs_failed"), "0");
    }
}

#[test]
fn a_pulse_keeps_its_own_times_if_the_write_before_them_took_long() {
    let (mut rig, handle) = confirming(Node::Printer);
    let start = [&b"Milk 0.99\n".repeat(200)[..], b"\x1bp\0"].concat();
    rig.write(handle, &start).unwrap();
    rig.write(handle, b"\x19\xfa").unwrap();
    assert_eq!(paper(&mut rig), [&start[..], b"\x19\xfa"].concat());
}

#[test]
fn after_an_unknown_command_a_write_that_ends_in_a_cut_waits_unless_that_seems_to_be_dots() {
    for (start, result) in
        [(&b"\x1dj\0"[..], Err(Errno::EIO)), (b"\x1dj\0\x1dv0\0\x08\0\x08\0", Ok(()))]
    {
        let (mut rig, printer) = confirming(Node::Printer);
        rig.tend_printer(|printer| printer.lines_left = Some(1));
        assert_eq!(rig.write(printer, &[start, b"Tea\n", RECEIPT].concat()), result);
    }
}

#[test]
fn a_nul_parts_a_jobs_last_bytes_from_the_select_that_they_would_spoil() {
    let mut rig = Rig::new("cd8220", "dsp800");
    let wire = rig.bytes_of(|rig| {
        rig.send(Node::Printer, WRITE, b"\x10\x04\x01").unwrap();
        rig.run(ms(500));
    });
    assert!(wire.contains("10 04 01 00 04 01 3D"), "{wire}");
}

#[test]
fn a_receipt_on_the_display_node_gives_an_error_after_its_text_is_shown() {
    let mut rig = met();
    let job = [b"\x1b=\x01", RECEIPT, b"\x1b=\x02\x0cThanks"].concat();
    assert_eq!(rig.send(Node::Display, WRITE, job), Err(Errno::EIO));
    assert!(rig.status("last_job_error").contains("/dev/vfd-serial"));
    assert_eq!((rig.settled().as_str(), rig.printed.len()), ("Thanks|", 0));
    assert_eq!(rig.send(Node::Display, WRITE, b"\x1b=\x01\x1b@\x1b=\x03\x0cBoth"), Ok(()));
}

#[test]
fn a_flush_discards_the_replies_that_are_unread() {
    for (node, select) in [(Node::Printer, &b""[..]), (Node::Serial, b"\x1b=\x01")] {
        let (mut rig, handle) = confirming(node);
        rig.write(handle, &[select, b"\x10\x04\x01"].concat()).unwrap();
        rig.settle();
        assert_eq!(rig.readiness(handle).unread, 1);
        rig.call(Call::DiscardInput(handle)).unwrap();
        assert_eq!(rig.read(handle), Err(Errno::EAGAIN));
    }
}

#[test]
fn a_check_refuses_what_may_be_half_an_image_and_no_more() {
    let jobs = [(&b"\x1b\x7f\x1dv0\0\x08\0\x08\0UUU"[..], false), (b"\x1b\x7fTotal\n", true)];
    for (job, is_taken) in jobs {
        let (mut rig, check) = confirming(Node::JobCheck);
        rig.write(check, job).unwrap();
        assert_eq!(rig.call(Call::Drain(check)).is_ok(), is_taken);
    }
}

fn shared() -> crate::driver::Settings {
    let mut shared = settings("generic", "epson");
    shared.hardware.behind_printer = true;
    shared.hardware.shares_printer = true;
    shared.hardware.has_far_buffer = true;
    shared
}

#[test]
fn a_shared_printer_is_left_between_receipts_even_while_the_display_scrolls_and_a_till_polls() {
    let mut rig = Rig::with(shared());
    rig.tend_printer(|_| ());
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(printer, b"Card?\n").unwrap();
    rig.show("A line that is far too wide for both rows of the display");
    rig.run(ms(5000));
    assert_eq!(rig.uart.hang_ups, 0);
    rig.write(printer, RECEIPT).unwrap();
    for _ in 0..3 {
        rig.write(printer, b"\x10\x04\x01").unwrap();
        rig.run(ms(700));
    }
    assert!(rig.uart.hang_ups == 1 && rig.wire.ends_with(b"\x1b=\x01"));
    let before = rig.wire.len();
    rig.run(ms(300));
    assert_eq!(rig.wire.len(), before);
    rig.run(ms(3000));
    assert_eq!(rig.uart.hang_ups, 2);
}

#[test]
fn each_connection_to_a_shared_printer_begins_by_selecting_its_device() {
    let mut rig = Rig::with(shared());
    rig.run(ms(3000));
    let wire = rig.bytes_of(|rig| print(rig, RECEIPT));
    assert!(wire.starts_with("1B 3D 01 10 04 02"), "{wire}");
}

#[test]
fn the_serial_node_tells_of_a_receipt_that_fails_and_never_of_the_display() {
    let (mut rig, port) = confirming(Node::Serial);
    let job = [b"\x1b=\x01Tea\n", RECEIPT, b"\x1b=\x02\x0cThanks"].concat();
    rig.write(port, &job).unwrap();
    assert!(paper(&mut rig).ends_with(RECEIPT));
    rig.tend_printer(|printer| printer.lines_left = Some(1));
    assert_eq!(rig.write(port, &job), Err(Errno::EIO));
    assert_eq!(rig.settled(), "Thanks|");
    rig.unplug();
    assert_eq!(rig.write(port, b"\x0cNext"), Ok(()));
    assert_eq!(rig.call(Call::Drain(port)), Ok(Answer::Done));
}

#[test]
fn a_write_with_a_cut_waits_for_delivery_and_no_other_does() {
    let mut rig = Rig::unconfirmed("cd8220", "epson");
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(printer, b"Milk\n").unwrap();
    assert!(rig.printed.is_empty());
    rig.write(printer, RECEIPT).unwrap();
    assert!(rig.printed.ends_with(RECEIPT));
    let pulse = rig.begin_write(printer, b"\x1bp\0\x32\x32");
    rig.unplug();
    assert_eq!(rig.wait(pulse), Err(Errno::EIO));
    assert!(rig.status("last_job_error").starts_with("the port was lost; it may have printed"));
}

#[test]
fn a_program_that_only_polls_the_status_gives_way() {
    let (mut rig, poller) = confirming(Node::Printer);
    rig.write(poller, RECEIPT).unwrap();
    for _ in 0..5 {
        rig.write(poller, b"\x10\x04\x01").unwrap();
        rig.run(ms(500));
    }
    assert_eq!(rig.send(Node::Printer, WRITE, RECEIPT), Ok(()));
}

#[test]
fn only_the_openers_close_fails_inside_a_command() {
    let (mut rig, handle) = confirming(Node::Printer);
    rig.write(handle, b"\x1dv0\0\x02\0\x02\0U").unwrap();
    assert_eq!(rig.call(Call::Drain(handle)), Ok(Answer::Done));
    assert_eq!(rig.call(Call::Flush { handle, is_by_opener: false }), Ok(Answer::Done));
    assert_eq!(rig.call(Call::Flush { handle, is_by_opener: true }), Err(Errno::EIO));
    rig.write(handle, b"UUU").unwrap();
    assert_eq!(rig.call(Call::Flush { handle, is_by_opener: true }), Ok(Answer::Done));
}

#[test]
fn a_second_program_gets_in_beside_a_holder_that_rests() {
    let (mut rig, first) = confirming(Node::Printer);
    rig.write(first, RECEIPT).unwrap();
    assert_eq!(rig.open(Node::Printer, WRITE), Err(Errno::EBUSY));
    rig.run(ms(2100));
    let second = rig.open(Node::Printer, READ_WRITE).unwrap();
    rig.write(second, b"\x10\x04\x01\x1bp\0\x32\x32").unwrap();
    assert_eq!((rig.read(first), rig.read(second)), (Err(Errno::EAGAIN), Ok(vec![0x12])));
    rig.write(first, RECEIPT).unwrap();
    assert_eq!((rig.status("printer_open"), rig.status("jobs_failed")), ("yes".into(), "0".into()));
}

#[test]
fn a_timed_read_of_the_serial_node_ends_with_no_bytes() {
    let mut rig = Rig::new("cd8220", "epson");
    let handle = rig.open(Node::Serial, READ_WRITE).unwrap();
    let deadline = rig.now + ms(500);
    let read = Call::Read {
        handle,
        offset: None,
        size: 9,
        is_nonblocking: false,
        deadline: Some(deadline),
    };
    assert_eq!(rig.call(read), Ok(Answer::Data(Vec::new())));
    assert!((deadline..deadline + ms(100)).contains(&rig.now));
}

#[test]
fn a_handle_of_the_serial_node_outlasts_a_restart_in_mid_command() {
    let mut rig = Rig::new("cd8220", "epson");
    rig.ticket = |id| Ticket::Device(Node::Serial, id);
    let port = rig.open(Node::Serial, READ_WRITE).unwrap();
    rig.write(port, b"\x0cTea\x1f$\x01").unwrap();
    rig.restart(Restart::Deliberate);
    rig.write(port, b"\x022.50").unwrap();
    rig.ticket = Ticket::Mount;
    assert_eq!(rig.settled(), "Tea|2.50");
}
