//! A display that hangs off the printer.

use nix::errno::Errno;

use crate::driver::Node;
use crate::tests::harness::rig::{Rig, WRITE, ms, settings};

fn behind_printer(has_printer_node: bool) -> Rig {
    let mut settings = settings("generic", "epson");
    settings.hardware.behind_printer = true;
    settings.hardware.has_printer_node = has_printer_node;
    Rig::without_repaints(settings)
}

#[test]
fn the_printer_is_selected_at_rest_and_at_exit() {
    for has_printer_node in [true, false] {
        let mut rig = behind_printer(has_printer_node);
        assert!(rig.wire.starts_with(b"\x1b=\x02") && rig.device.is_forwarding());
        let bytes = rig.bytes_of(|rig| assert_eq!(rig.show("Hi"), "Hi|"));
        assert!(bytes.starts_with("1B 3D 02") && bytes.ends_with("48 69 1B 3D 01"), "{bytes}");
        rig.run(ms(61_000));
        assert!(rig.device.is_forwarding());

        rig.set("exit_text", "Closed");
        rig.stop();
        rig.run(ms(1));
        while !rig.has_exited() {
            rig.run(ms(1));
        }
        rig.run(ms(2));
        assert_eq!((rig.rows().as_str(), rig.device.is_forwarding()), ("Closed|", true));
        assert_eq!(rig.printed, b"");
    }
}

#[test]
fn a_receipt_needs_no_select_and_the_display_is_not_selected_after_it() {
    let mut rig = behind_printer(true);
    let bytes = rig.bytes_of(|rig| {
        rig.send(Node::Printer, WRITE, "OK\n").unwrap();
        rig.run(ms(5000));
    });
    assert_eq!(bytes, "10 04 02 00 4F 4B 0A");
}

#[test]
fn a_command_set_that_the_printer_would_print_is_refused() {
    let mut rig = behind_printer(true);
    for emulation in ["adm", "dsp800"] {
        assert_eq!(rig.try_set("emulation", emulation), Err(Errno::EOPNOTSUPP));
    }
    rig.set("emulation", "cd5220");
}

#[test]
fn an_image_that_a_lost_link_cut_is_filled_before_the_display_is_selected() {
    let mut rig = behind_printer(true);
    let handle = rig.open(Node::Printer, WRITE).unwrap();
    rig.write(handle, b"\x1dv0\x00\x0a\x00\x0a\x00some dots").unwrap();
    rig.settle();
    rig.unplug();
    let before = rig.wire.len();
    rig.plug();
    rig.run(ms(1000));
    assert!(rig.wire[before..].starts_with(&[0; 91]));
}
