//! The writer of a receipt learns whether it printed.

use nix::errno::Errno;

use crate::driver::{Answer, Call, Handle, Node, Restart, Ticket};
use crate::tests::harness::rig::{READ_WRITE, Rig, WRITE, ms, settings};
use crate::tests::harness::world::World;

const RECEIPT: &[u8] = b"Total 4.20\n\x1dV\0";

fn confirming(node: Node) -> (Rig, Handle) {
    let mut rig = Rig::new("cd8220", "epson");
    rig.tend_printer(|_| ());
    rig.set("printer_confirm", "on");
    rig.set("printer_timeout_s", "2");
    let handle = rig.open(node, READ_WRITE).unwrap();
    (rig, handle)
}

fn reopen(rig: &mut Rig, old: Handle) -> Handle {
    rig.close(old);
    rig.open(Node::Printer, READ_WRITE).unwrap()
}

fn is_waiting(rig: &mut Rig, call: Ticket) -> bool {
    rig.run(ms(500));
    rig.answer(call).is_none()
}

#[test]
fn a_write_with_a_cut_waits_for_delivery_and_no_other_does() {
    let mut rig = Rig::new("cd8220", "epson");
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(printer, b"Milk\n").unwrap();
    assert!(rig.printed.is_empty());
    rig.write(printer, RECEIPT).unwrap();
    assert!(rig.printed.ends_with(RECEIPT));
    let pulse = rig.begin_write(printer, b"\x1bp\0\x32\x32");
    rig.unplug();
    assert_eq!(rig.wait(pulse), Err(Errno::EIO));
    assert_eq!(rig.status("last_job_error"), "the port was lost");
}

#[test]
fn the_printers_answer_confirms_and_reaches_no_reader() {
    let (mut rig, printer) = confirming(Node::Printer);
    assert_eq!(rig.status("paper"), "unknown");
    rig.tend_printer(|printer| printer.lines_left = Some(5));
    rig.write(printer, &[b"\x1dr\x01\x10\x04\x01", RECEIPT].concat()).unwrap();
    assert!(rig.printed.ends_with(b"\x1dV\0\x1dr\x01"));
    assert_eq!((rig.read(printer), rig.status("paper")), (Ok(vec![0x03, 0x12]), "low".into()));
    let before = (rig.printed.len(), rig.call(Call::Drain(printer)));
    rig.run(ms(5000));
    assert_eq!(
        before,
        (rig.printed.len(), Ok(Answer::Done)),
        "it asks nothing twice, nor while idle"
    );
}

#[test]
fn an_offline_printer_is_asked_why_while_the_display_goes_on() {
    for (fault, why) in [(0, "out of paper"), (1, "cover is open"), (2, "printer_confirm")] {
        let (mut rig, printer) = confirming(Node::Printer);
        rig.tend_printer(|printer| {
            printer.lines_left = (fault == 0).then_some(0);
            printer.is_cover_open = fault == 1;
            printer.is_mute = fault == 2;
        });
        let write = rig.begin_write(printer, RECEIPT);
        assert!(is_waiting(&mut rig, write));
        assert_eq!(rig.show("Next"), "Next|");
        assert_eq!(rig.wait(write), Err(Errno::EIO));
        assert!(rig.status("last_job_error").contains(why), "{why}");
        assert_eq!((rig.status("jobs"), rig.read(printer)), ("0".into(), Err(Errno::EAGAIN)));
    }
}

#[test]
fn a_late_answer_confirms_no_other_job_and_a_lost_one_is_made_up_for() {
    for is_switched_off in [false, true] {
        let (mut rig, printer) = confirming(Node::Printer);
        rig.tend_printer(|printer| printer.is_cover_open = true);
        assert_eq!(rig.write(printer, RECEIPT), Err(Errno::EIO));
        let printer = reopen(&mut rig, printer);
        if is_switched_off {
            rig.tend_printer(|printer| printer.switch_off_and_on());
        }
        let write = rig.begin_write(printer, b"One\nTwo\n\x1dV\0");
        rig.run(ms(200));
        // The paper lasts for the first receipt, and runs out in the second.
        rig.tend_printer(|printer| (printer.is_cover_open, printer.lines_left) = (false, Some(2)));
        assert!(is_waiting(&mut rig, write));
        rig.tend_printer(|printer| printer.lines_left = None);
        assert!(rig.wait(write).is_ok());
        rig.run(ms(1500));
        rig.write(printer, RECEIPT).unwrap();
        rig.run(ms(500));
        assert!(rig.printed.ends_with(b"\x1dV\0\x1dr\x01"), "it is back in step");
    }
}

#[test]
fn noise_an_automatic_status_and_an_ack_confirm_nothing() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| printer.is_mute = true);
    rig.receive(b"\0\0");
    let write = rig.begin_write(printer, RECEIPT);
    rig.run(ms(100));
    rig.receive(b"\x10\0\0\0\x06A\xff\x12_name\0");
    assert!(is_waiting(&mut rig, write));
    rig.receive(b"\0");
    assert!(rig.wait(write).is_ok());
}

#[test]
fn no_byte_confirms_a_job_while_the_printer_says_that_it_is_offline() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.set("printer_timeout_s", "9");
    rig.tend_printer(|printer| printer.is_cover_open = true);
    let write = rig.begin_write(printer, RECEIPT);
    assert!(is_waiting(&mut rig, write));
    rig.receive(b"\0@Ready \r\n");
    assert!(is_waiting(&mut rig, write));
    rig.tend_printer(|printer| printer.is_cover_open = false);
    assert!(rig.wait(write).is_ok());
    assert_eq!(rig.read(printer).unwrap_or_default().iter().filter(|&&byte| byte == 0).count(), 0);
}

#[test]
fn the_next_receipt_never_confirms_one_that_a_power_cut_has_lost() {
    let (mut rig, first) = confirming(Node::Printer);
    rig.set("printer_timeout_s", "6");
    rig.tend_printer(|printer| printer.is_cover_open = true);
    let lost = rig.begin_write(first, RECEIPT);
    rig.run(ms(2500));
    rig.tend_printer(|printer| {
        printer.switch_off_and_on();
        printer.is_cover_open = false;
    });
    let second = rig.open(Node::Printer, WRITE).unwrap();
    assert_eq!(rig.write(second, b"Next\n\x1dV\0"), Ok(()));
    assert_eq!(rig.wait(lost), Err(Errno::EIO));
}

#[test]
fn a_receipt_whose_first_half_may_be_lost_is_not_confirmed() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.write(printer, b"Items\n").unwrap();
    rig.run(ms(2500));
    rig.unplug();
    rig.plug();
    assert_eq!(rig.write(printer, RECEIPT), Err(Errno::EIO));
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
fn a_check_refuses_what_may_be_half_an_image_or_cannot_be_confirmed() {
    for job in [&b"\x1b\x7f\x1dv0\0\x08\0\x08\0UUU"[..], b"\x1b\x7fTotal\n"] {
        let (mut rig, check) = confirming(Node::JobCheck);
        rig.write(check, job).unwrap();
        assert_eq!(rig.call(Call::Drain(check)), Err(Errno::EINVAL));
    }
}

#[test]
fn a_restart_remembers_the_answers_that_may_yet_come() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| printer.is_mute = true);
    assert_eq!(rig.write(printer, RECEIPT), Err(Errno::EIO));
    rig.restart(Restart::Crash);
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    let write = rig.begin_write(printer, RECEIPT);
    rig.run(ms(300));
    rig.receive(b"\0");
    assert!(is_waiting(&mut rig, write));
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
fn a_shared_printer_is_left_between_receipts_even_while_the_display_scrolls() {
    let mut shared = settings("generic", "epson");
    (shared.hardware.behind_printer, shared.hardware.shares_printer) = (true, true);
    let mut rig = Rig::with(shared);
    let printer = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(printer, b"Card?\n").unwrap();
    rig.show("A line that is far too wide for both rows of the display");
    rig.run(ms(5000));
    assert_eq!(rig.uart.hang_ups, 0);
    rig.write(printer, RECEIPT).unwrap();
    rig.run(ms(2100));
    assert!(rig.uart.hang_ups == 1 && rig.wire.ends_with(b"\x1b=\x01"));
    let before = rig.wire.len();
    rig.run(ms(300));
    assert_eq!(rig.wire.len(), before);
    rig.run(ms(3000));
    assert_eq!(rig.uart.hang_ups, 2);
}

#[test]
fn the_serial_node_tells_of_a_failed_job_and_never_of_the_display() {
    let (mut rig, port) = confirming(Node::Serial);
    let job = [b"\x1b=\x01", RECEIPT, b"\x1b=\x02\x0cThanks"].concat();
    rig.write(port, &job).unwrap();
    assert!(rig.printer.as_ref().unwrap().has_printed(RECEIPT));
    rig.tend_printer(|printer| printer.lines_left = Some(0));
    assert_eq!(rig.write(port, &job), Err(Errno::EIO));
    assert_eq!(rig.settled(), "Thanks|");
    rig.unplug();
    assert_eq!(rig.write(port, &job), Err(Errno::EIO));
    assert_eq!(
        (rig.write(port, b"\x0cNext"), rig.call(Call::Drain(port))),
        (Ok(()), Ok(Answer::Done))
    );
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

/// Prints one receipt while things go wrong. Returns whether its writer was told that it printed, and
/// whether it had by then.
fn print(world: &mut World, hazards: u32) -> (bool, bool) {
    let rows = world.dice.u8(1..20);
    let mut receipt =
        format!("\x1b@receipt {}\n\x1dv0\0\x10\0{}\0", world.dice.u32(..), rows as char)
            .into_bytes();
    receipt.extend([b"U".repeat(16 * usize::from(rows)), b"Total\n\x1dV\0".into()].concat());
    let handle = world.rig.open(Node::Printer, WRITE).unwrap();
    let write = world.rig.begin_write(handle, &receipt);
    let answer = (0..20_000).find_map(|_| {
        let lines = world.dice.u32(..4);
        match world.dice.u32(..200) {
            roll if roll >= hazards => world.plug(),
            0..3 if world.is_plugged => world.unplug(false),
            3 => world.rig.tend_printer(|printer| printer.lines_left = Some(lines)),
            4 => world.rig.tend_printer(|printer| printer.is_cover_open ^= true),
            5 => world.rig.tend_printer(|printer| printer.lines_left = None),
            _ => world.rig.send(Node::Display, WRITE, lines.to_string()).unwrap(),
        }
        world.rig.run(ms(10));
        world.rig.answer(write)
    });
    let is_told = answer.expect("a write hangs").is_ok();
    if world.rig.get("printer_confirm") == "off" {
        world.rig.run(ms(3000));
    }
    world.rig.close(handle);
    (is_told, world.rig.printer.as_ref().unwrap().has_printed(&receipt))
}

#[test]
fn on_every_link_a_confirmed_job_is_right_and_so_is_the_job_after_a_failure() {
    let rounds = std::env::var("VFDD_ROUNDS").map_or(400, |count| count.parse().unwrap());
    let mut outcomes = [0; 2];
    // A serial line, a device server, a network printer, and a USB printer.
    let links = [(false, 0), (false, 2000), (true, 2000), (true, 0)];
    for (seed, (is_behind_printer, far_buffer)) in (0..rounds / 20).zip(links.into_iter().cycle()) {
        let mut link = settings("cd8220", "epson");
        link.hardware.behind_printer = is_behind_printer;
        link.hardware.paces_jobs = !is_behind_printer;
        link.hardware.has_far_buffer = far_buffer > 0;
        let mut world = World::new(link, seed);
        world.rig.uart.far_buffer = far_buffer;
        world.rig.tend_printer(|_| ());
        world.rig.set("printer_timeout_s", "4");
        for _ in 0..5 {
            world.rig.set("printer_confirm", "on");
            for _ in 0..2 {
                let (is_told, is_right) = print(&mut world, 8);
                assert!(is_right || !is_told, "seed {seed}: a wrong receipt was confirmed");
                outcomes[usize::from(is_told)] += 1;
            }
            world.plug();
            world.rig.tend_printer(|printer| {
                (printer.is_cover_open, printer.lines_left) = (false, None);
            });
            world.rig.run(ms(3000));
            world.rig.set("printer_confirm", if world.dice.bool() { "on" } else { "off" });
            assert_eq!(print(&mut world, 0), (true, true), "seed {seed}: the job after the faults");
        }
    }
    assert!(!outcomes.contains(&0), "{outcomes:?}");
}

#[test]
fn after_an_unknown_command_only_a_drain_asks_the_printer() {
    let (mut rig, printer) = confirming(Node::Printer);
    rig.tend_printer(|printer| printer.is_cover_open = true);
    rig.write(printer, &[b"\x1b\x01", RECEIPT, b"\x1b@"].concat()).unwrap();
    assert_eq!(rig.call(Call::Drain(printer)), Err(Errno::EIO));
    assert!(rig.printed.ends_with(b"\x10\x04\x04\0"));
}
