//! A driver that goes on from another's snapshot, in front of the same display and printer.

use nix::errno::Errno;

use crate::driver::{Event, Exit, Handle, Node, OpenMode, Restart, Ticket, TtyEvent};
use crate::protocol::model::Catalog;
use crate::tests::harness::rig::{Rig, every_pair, ms, settings, settings_from};

const EVO: (&str, &str) = ("evo-rd1", "epson");

fn rig((model, emulation): (&str, &str)) -> Rig {
    Rig::unconfirmed(model, emulation)
}

/// As on a character device.
fn open_lasting(rig: &mut Rig, node: Node) -> Handle {
    rig.ticket = |id| Ticket::Device(Node::Display, id);
    let handle = rig.open(node, OpenMode { writes: true, ..OpenMode::default() }).unwrap();
    rig.ticket = Ticket::Mount;
    handle
}

#[test]
fn the_screen_never_changes_across_a_crash() {
    // ADM's cursor can be placed from an unknown cell only by clearing.
    for (model, emulation) in every_pair().into_iter().filter(|&(_, set)| set != "adm") {
        let mut rig = Rig::new(&model, emulation);
        rig.try_set("brightness", "2").ok();
        rig.show("Total\t12.50");
        rig.run(ms(1000));
        let before = rig.frame();
        rig.wire.clear();
        rig.restart(Restart::Crash);
        for _ in 0..500 {
            rig.run(ms(1));
            assert!(rig.frame() == before, "{model} {emulation}: {}", rig.rows());
        }
        assert!(!rig.wire.windows(2).any(|pair| pair == b"\x1b@"), "{model} {emulation}");
        let mut fresh = Rig::new(&model, emulation);
        assert_eq!(rig.show("Käse 3.20"), fresh.show("Käse 3.20"), "{model} {emulation}");
    }
}

#[test]
fn a_deliberate_restart_undoes_the_controls_and_keeps_the_screen() {
    for pair in [EVO, ("generic", "epson")] {
        let mut rig = rig(pair);
        rig.set("brightness", "2");
        rig.set("reverse", "on");
        rig.show("Total");
        rig.restart(Restart::Deliberate);
        rig.settle();
        let mut fresh = self::rig(pair);
        fresh.show("Total");
        assert_eq!(rig.frame(), fresh.frame());
    }
}

#[test]
fn handles_go_on_in_mid_character_and_mid_command() {
    let mut rig = rig(EVO);
    let display = open_lasting(&mut rig, Node::Display);
    rig.write(display, b"K\xc3").unwrap();
    rig.restart(Restart::Crash);
    rig.write(display, b"\xa4se").unwrap();
    assert_eq!(rig.settled(), "Käse|");
    rig.tty_write(b"\x1b@Sum\x1f$\x03");
    rig.restart(Restart::Crash);
    assert_eq!(rig.tty(b"\x0212"), "Sum|  12");
}

#[test]
fn a_scrolling_region_outlasts_a_restart() {
    let screen_after = |restarts: bool| {
        let mut rig = rig(EVO);
        let display = open_lasting(&mut rig, Node::Display);
        rig.write(display, b"\x1b[2;3rFixed\x1b[2;1HOne\r\nTwo").unwrap();
        if restarts {
            rig.restart(Restart::Crash);
        }
        rig.write(display, b"\r\nThree").unwrap();
        rig.settled()
    };
    assert_eq!([false, true].map(screen_after), ["Fixed|Two"; 2]);
}

#[test]
fn a_notice_keeps_its_time_and_what_it_covers() {
    let mut rig = rig(EVO);
    rig.show("Total");
    rig.set("notice", "Declined");
    rig.run(ms(3000));
    rig.restart(Restart::Deliberate);
    assert_eq!(rig.settled(), "Declined|");
    rig.run(ms(2000));
    assert_eq!(rig.rows(), "Total|");
}

#[test]
fn a_cut_image_is_filled_up_and_its_writer_told() {
    let mut rig = rig(EVO);
    let printer = open_lasting(&mut rig, Node::Printer);
    let image = [b"\x1dv0\0\x30\0\x50\0".as_slice(), &[0xAA; 48 * 80]].concat();
    rig.begin_write(printer, &image);
    rig.run(ms(500));
    rig.restart(Restart::Crash);
    assert_eq!(rig.write(printer, b"rest"), Err(Errno::EIO));
    assert_eq!(rig.status("jobs_failed"), "1");
    rig.close(printer);
    let printer = open_lasting(&mut rig, Node::Printer);
    rig.write(printer, b"Next\n").unwrap();
    rig.settle();
    assert!(rig.printed[image.len()..].ends_with(b"\0Next\n"));
}

#[test]
fn a_job_goes_on_if_all_of_it_had_gone_and_a_fuse_handle_holds_nothing() {
    let mut rig = rig(EVO);
    let lost = rig.open(Node::Printer, OpenMode { writes: true, ..OpenMode::default() }).unwrap();
    rig.restart(Restart::Crash);
    let printer = open_lasting(&mut rig, Node::Printer);
    assert_eq!(rig.write(lost, b"x"), Err(Errno::EBADF));
    rig.write(printer, b"Milk\n").unwrap();
    rig.settle();
    rig.restart(Restart::Crash);
    rig.write(printer, b"Bread\n").unwrap();
    rig.settle();
    assert_eq!(rig.printed, b"Milk\nBread\n");
}

#[test]
fn time_alone_makes_no_new_snapshot_worth_saving() {
    let mut rig = rig(EVO);
    rig.set("blink_ms", "500");
    rig.show("A line that is far too long for the screen");
    let before = rig.saves;
    rig.run(ms(5000));
    assert!(rig.saves == before);
    rig.show("Total");
    assert!(rig.saves != before);
}

#[test]
fn a_held_handle_outlasts_a_restart_into_a_smaller_display() {
    let catalog = Catalog::extended_by("[tall]\nbased_on = 'generic'\nrows = 4").unwrap();
    let mut rig = Rig::with(settings_from(&catalog, "tall", "epson"));
    let held = open_lasting(&mut rig, Node::Display);
    rig.write(held, b"1\n2\n3\n4\n").unwrap();
    rig.settle();
    rig.config = settings("generic", "epson");
    rig.restart(Restart::Deliberate);
    rig.power_cycle();
    rig.write(held, b"5\n").unwrap();
    assert_eq!(rig.settled(), "5|");
}

/// A driver that takes over, `now_ms` after the boot, from one of an earlier release that crashed.
fn after_release(sample: &str, now_ms: u64) -> Rig {
    let path = format!("{}/tests/samples/{sample}.json", env!("CARGO_MANIFEST_DIR"));
    let mut rig = rig(EVO);
    rig.run(ms(now_ms) - rig.now);
    rig.resume(&std::fs::read(path).unwrap(), Restart::Crash);
    rig
}

#[test]
fn the_handles_controls_and_notice_of_release_cdce21a_are_taken_over() {
    let mut rig = after_release("cdce21a/state", 1860);
    let (legacy, display, printer) = (5, 6, 7);
    assert_eq!(rig.settled(), "Declined|");
    assert_eq!((rig.frame().brightness, rig.get("idle_text").as_str()), (2, "Welcome"));
    rig.write(display, b"\xa4se\t3.20").unwrap();
    rig.set("notice", "");
    assert_eq!(rig.settled(), "Tea             2.50|Käse            3.20");
    // The tty was inside a position command, and its program had selected code page 866.
    assert_eq!(rig.tty(b"\x02\x88"), "Tea             2.50|Käse   И        3.20");
    rig.write(legacy, b"\x0b\x1bd\x01!").unwrap();
    assert!(rig.settled().starts_with("!ea"));
    assert_eq!(rig.write(printer, b"rest"), Err(Errno::EIO));
    rig.close(printer);
    let printer = open_lasting(&mut rig, Node::Printer);
    rig.write(printer, b"Next\n").unwrap();
    rig.settle();
    assert_eq!(rig.printed, [&[0; 4096][..], b"Next\n"].concat());
}

#[test]
fn the_animations_and_typed_text_of_release_cdce21a_are_taken_over() {
    let mut rig = after_release("cdce21a/state-marquee", 3600);
    assert_eq!(rig.contents(Node::Display), "         Sale today \n            09:30:02\n");
    rig.tty(b"Bread\n");
    assert_eq!((rig.frame().brightness, &rig.printed[..]), (2, &b"Bread\n"[..]));
    assert_eq!(after_release("cdce21a/state-macro", 1100).settled(), "Hi|");
    let mut rig = after_release("cdce21a/state-typed", 1000);
    rig.write(3, b" on").unwrap();
    assert_eq!(rig.settled(), "Typed on|");
}

#[test]
fn the_banner_the_serial_node_and_an_open_job_of_release_41c6743_are_taken_over() {
    let mut rig = after_release("41c6743/state", 1600);
    let (serial, printer) = (5, 6);
    assert_eq!(rig.settled(), "Closed|");
    assert_eq!([rig.get("idle"), rig.get("idle_brightness")], ["hold", "1"]);
    rig.set("banner", "");
    rig.write(serial, b"\x02Thanks").unwrap();
    assert_eq!(rig.settled(), "Tea             2.50|Thanks");
    rig.tend_printer(|_| ());
    rig.write(printer, b"Bread\n\x1dV\0").unwrap();
    assert!(rig.printer.as_ref().unwrap().has_printed(b"Bread\n\x1dV\0"));
}

#[test]
fn a_job_that_release_41c6743_left_unconfirmed_fails_and_its_answer_confirms_no_other() {
    let mut rig = after_release("41c6743/state-confirming", 1300);
    assert_eq!(rig.write(2, b"more"), Err(Errno::EIO));
    assert_eq!([rig.status("jobs_failed"), rig.get("printer_confirm")], ["1", "on"]);
    rig.close(2);
    let printer = open_lasting(&mut rig, Node::Printer);
    let write = rig.begin_write(printer, b"Next\n\x1dV\0");
    rig.run(ms(300));
    rig.receive(b"\0");
    assert_eq!(rig.wait(write), Err(Errno::EIO));
}

#[test]
fn an_led_display_keeps_a_held_handles_page() {
    let mut rig = rig(("led8", "led8"));
    let held = open_lasting(&mut rig, Node::Display);
    rig.write(held, b"Total\t7.10\n").unwrap();
    let before = rig.settled();
    rig.restart(Restart::Deliberate);
    rig.write(held, b"Thank you\n").unwrap();
    assert!(before.contains("7.10"));
    assert_eq!(rig.settled(), before);
}

#[test]
fn a_deliberate_restart_waits_for_the_rest_of_a_long_tty_write() {
    let mut rig = rig(EVO);
    let data = [b"\x0cOld".repeat(20_000), b"\x0cTotal 7.10".into()].concat();
    rig.handle(Event::Tty(TtyEvent::Data(data)));
    rig.handle(Event::Shutdown(Exit::Restart));
    while !rig.has_exited() {
        rig.run(ms(1));
    }
    rig.restart(Restart::Deliberate);
    assert_eq!(rig.settled(), "Total 7.10|");
}
