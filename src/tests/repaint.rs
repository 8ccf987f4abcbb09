//! The repaint mends the screen after a fault at any byte, and never shows.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::driver::Node;
use crate::protocol::emulation::Op;
use crate::protocol::screen::Frame;
use crate::tests::harness::rig::{Rig, WRITE, every_pair, ms};

const BEFORE: &str = "Cream\t0.30\nTotal\t14.60";
const AFTER: [&str; 2] = ["Cream\t0.55\nTotal\t15.15", "合計 Хлеб\t3.25 €\nChange\t115.75"];
const MENDED_WITHIN: Duration = Duration::from_millis(1500);

type Fault = fn(&mut Rig);
const FAULTS: [(&str, Fault); 2] =
    [("loss", |rig| rig.losses = 1), ("power cut", Rig::power_cycle)];

/// Each model with each of its command sets, leaving out those that get the same bytes as another.
fn every_display() -> Vec<(String, &'static str)> {
    let mut pairs = every_pair();
    pairs.extend([("led8".into(), "led8"), ("wincor-ba66".into(), "ba63")]);
    let mut seen = BTreeSet::new();
    pairs.retain(|(model, emulation)| seen.insert(showing(model, emulation, AFTER[1]).wire));
    pairs
}

/// A dimmed display at rest. It has no glyphs, which a repaint leaves out.
fn showing(model: &str, emulation: &str, text: &str) -> Rig {
    let mut rig = Rig::new(model, emulation);
    rig.try_set("brightness", "2").ok();
    rig.try_set("glyphs", "off").ok();
    rig.show(text);
    rig.run(ms(2000));
    rig
}

fn write(rig: &mut Rig, text: &str) {
    rig.send(Node::Display, WRITE, text).unwrap();
}

/// Writes `text`, and brings about `fault` once `step` bytes of its update have crossed the line.
/// Returns false if the update is shorter than that.
fn write_with_fault(rig: &mut Rig, text: &str, step: usize, fault: Fault) -> bool {
    let start = rig.wire.len();
    write(rig, text);
    let mut silence = 0;
    while rig.wire.len() < start + step || rig.uart.queue.is_empty() {
        silence = if rig.uart.queue.is_empty() { silence + 1 } else { 0 };
        if silence > 100 {
            return false;
        }
        rig.run(Duration::from_micros(200));
    }
    fault(rig);
    true
}

#[test]
fn a_fault_at_any_byte_of_an_update_is_mended() {
    for ((model, emulation), after) in
        every_display().iter().flat_map(|one| AFTER.map(|text| (one, text)))
    {
        let right = showing(model, emulation, after).frame();
        for (name, fault) in FAULTS {
            for step in 0.. {
                let mut rig = showing(model, emulation, BEFORE);
                if !write_with_fault(&mut rig, after, step, fault) {
                    assert!(step > 0);
                    break;
                }
                rig.run(MENDED_WITHIN);
                let case = format!("{model}/{emulation}, {name} at byte {step} of {after:?}");
                assert_eq!(rig.frame().text(), right.text(), "{case}");
                assert_eq!((&rig.frame(), rig.device.stored), (&right, 0), "{case}");
            }
        }
    }
}

#[test]
fn and_also_while_a_scale_writes_25_times_a_second() {
    let weight = |grams: u64| format!("Apples\t2.99\nkg\t{}.{:03}", 1 + grams / 1000, grams % 1000);
    for (model, emulation) in every_display() {
        let right: Frame = showing(&model, emulation, &weight(37 * 42)).frame();
        for (name, fault) in FAULTS {
            // The scale's earlier writes move the fault through a whole period of the repaints.
            for (earlier, step) in (0..20).map(|earlier| (earlier, earlier as usize % 7)) {
                let mut rig = showing(&model, emulation, BEFORE);
                for count in 0..earlier {
                    write(&mut rig, &weight(count * 111));
                    rig.run(ms(40));
                }
                write_with_fault(&mut rig, &weight(8765), step, fault);
                for count in 1..=37 {
                    write(&mut rig, &weight(count * 42));
                    rig.run(ms(if count < 37 { 40 } else { 0 }));
                }
                // The last frame has time to arrive, but no new repaint has time to begin. Under
                // the sets that take only whole rows, each frame is as long as a repaint.
                let is_short = rig.driver.settings().profile.has(Op::Position);
                rig.run(ms(if is_short { 99 } else { 200 }));
                assert_eq!(rig.frame(), right, "{model}/{emulation}, {name} after {earlier}");
            }
        }
    }
}

#[test]
fn a_repaint_never_changes_a_right_screen_and_then_the_line_is_still() {
    // ADM can reach a row only by clearing it.
    for (model, emulation) in every_display().into_iter().filter(|(_, set)| *set != "adm") {
        for text in AFTER.into_iter().chain(["[§ ø] ▲ $5", "Crème"]) {
            let mut rig = Rig::new(&model, emulation);
            rig.show(BEFORE);
            rig.run(ms(2000));
            write(&mut rig, text);
            let mut sent = 0;
            while std::mem::replace(&mut sent, rig.wire.len()) < sent {
                rig.run(ms(45));
            }
            let frame = rig.frame();
            for _ in 0..2000 {
                rig.run(Duration::from_micros(250));
                assert_eq!(rig.frame(), frame, "{model}/{emulation}, {text:?}");
            }
            assert!(rig.wire.len() > sent, "{model}/{emulation} was not repainted");
            rig.run(ms(1000));
            let before = (rig.wire.len(), rig.wake_ups);
            rig.run(ms(25_000));
            assert_eq!((rig.wire.len(), rig.wake_ups), before, "{model}/{emulation}");
            assert_eq!((rig.device.stored, rig.device.unknown), (0, 0), "{model}/{emulation}");
        }
    }
}

#[test]
fn a_newer_frame_waits_for_at_most_10_ms_of_a_repaint() {
    for (model, emulation) in [("generic", "epson"), ("evo-rd1", "pos7300"), ("cd8220", "dsp800")] {
        for gap in 100..250 {
            let mut rig = showing(model, emulation, BEFORE);
            write(&mut rig, AFTER[0]);
            rig.run(ms(gap));
            let queued = rig.uart.queue.len();
            write(&mut rig, "Cream\t0.55\nTotal\t15.19");
            assert!(queued <= 9, "{model}: {queued} bytes of 1.04 ms were under way");
            // The update itself is a position and a digit.
            rig.run(ms(10 + 7));
            assert!(rig.rows().ends_with("15.19"), "{model}, after {gap} ms");
        }
    }
}

#[test]
fn a_job_is_followed_by_a_repaint_that_selects_the_display_again() {
    for lost in 0..7 {
        let mut rig = showing("generic", "epson", BEFORE);
        let right = rig.frame();
        rig.set("printer_confirm", "off");
        let (start, printer) = (rig.wire.len(), rig.open(Node::Printer, WRITE).unwrap());
        rig.begin_write(printer, b"\x0c");
        rig.close(printer);
        while rig.wire.len() < start + lost {
            rig.run(Duration::from_micros(200));
        }
        rig.losses = 1;
        rig.run(MENDED_WITHIN);
        assert!(rig.frame() == right && !rig.device.is_forwarding(), "byte {lost}: {}", rig.rows());
    }
}

#[test]
fn a_refresh_of_0_turns_the_repaint_off() {
    let mut rig = showing("generic", "epson", "1");
    rig.set("refresh_s", "0");
    assert_eq!(rig.bytes_of(|rig| rig.show("12")), "32");
}
