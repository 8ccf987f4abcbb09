//! One sale, run again for each millisecond of it with one fault at that moment. A byte takes about
//! that long, so the fault meets every step of the check, the receipt and the confirmation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use crate::driver::{Event, Exit, Restart, Settings};
use crate::tests::harness::paper::Mark;
use crate::tests::harness::printer::TestPrinter;
use crate::tests::harness::rig::{Rig, ms, settings};
use crate::tests::harness::till::{Till, Told, WRITERS, Writer, marks_of};

/// Longer than a short fault, and shorter than a long one.
const TIMEOUT_S: &str = "3";
const SHORT: Duration = Duration::from_millis(1200);
const LONG: Duration = Duration::from_secs(5);
/// Linux reads a break as this byte where nothing marks it, as behind a device server.
const NUL: &[u8] = b"\0";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    NoPaper(Duration),
    /// The printer is off for a while, and says nothing of it.
    PowerCycle,
    /// It is off for a moment, and shows that by a break.
    Break,
    UnmarkedBreak,
    PowerOnNotice,
    /// This byte comes while the printer is out of paper.
    StrayAnswer(u8),
    /// The answer to an earlier job that failed comes only now.
    LateAnswer,
    RepeatedAnswers,
    Xoff(Duration),
    Replug,
    Signal,
    SecondWriter(Writer),
    Restart(Restart),
}

struct Sale {
    rig: Rig,
    tills: Vec<Till>,
}

impl Sale {
    /// The driver has met the printer, since one that has been off from the start is an open case.
    fn new(link: &Settings) -> Self {
        let mut sale = Self { rig: Rig::with(link.clone()), tills: Vec::new() };
        sale.rig.tend_printer(|printer| printer.byte_time = Duration::from_micros(1500));
        sale.rig.set("printer_timeout_s", TIMEOUT_S);
        sale.begin(Writer::VfddPrint);
        sale.finish();
        sale
    }

    fn begin(&mut self, writer: Writer) {
        let name = format!("\x1b@sale {}\n", self.tills.len());
        let rest = b"Tea\n\x1dv0\0\x02\0\x03\0UUUUUU2.50\n\x1dV\0\x1bp\0\x32\x32";
        self.tills.push(Till::new(writer, [name.as_bytes(), rest].concat(), None));
    }

    fn run(&mut self, time: Duration) {
        let end = self.rig.now + time;
        while self.rig.now < end {
            for till in &mut self.tills {
                let was_waiting = till.told.is_none();
                till.act(&mut self.rig);
                if was_waiting && till.told == Some(Told::Printed) {
                    assert_eq!(till.copies(&paper(&self.rig), &[]), 1, "success came too soon");
                }
            }
            let is_waiting = self.tills.iter().any(|till| till.told.is_none());
            let next = self.rig.next_event().filter(|_| is_waiting).map_or(end, |at| at.min(end));
            let has_call =
                self.tills.iter().all(|till| till.told.is_some() || till.is_in_call(&self.rig));
            self.rig.run(if has_call { next - self.rig.now } else { Duration::ZERO }.max(ms(1)));
        }
    }

    fn finish(&mut self) {
        for _ in 0..400 {
            self.run(ms(50));
            if self.tills.iter().all(|till| till.told.is_some())
                && self.rig.status("printer") == "idle"
            {
                return;
            }
        }
        panic!("a writer hangs");
    }

    fn printer_for(&mut self, time: Duration, start: fn(&mut TestPrinter), heard: &[u8]) {
        self.rig.tend_printer(start);
        self.rig.receive(heard);
        self.run(time);
        self.rig.tend_printer(|printer| {
            printer.lines_left = None;
            if !printer.is_on() {
                printer.switch(true);
            }
        });
    }

    fn suffer(&mut self, fault: Fault) {
        let run_out = |printer: &mut TestPrinter| printer.lines_left = Some(0);
        let switch_off = |printer: &mut TestPrinter| printer.switch(false);
        match fault {
            Fault::NoPaper(time) => self.printer_for(time, run_out, b""),
            Fault::StrayAnswer(byte) => self.printer_for(SHORT, run_out, &[byte]),
            Fault::PowerCycle => self.printer_for(SHORT, switch_off, b""),
            Fault::UnmarkedBreak => self.printer_for(ms(300), switch_off, NUL),
            Fault::Break => {
                self.printer_for(ms(0), switch_off, b"");
                self.rig.handle(Event::Break);
            }
            Fault::PowerOnNotice => self.printer_for(ms(0), switch_off, b"\x3b\x31\0"),
            Fault::LateAnswer => self.rig.tend_printer(|printer| printer.lines_left = None),
            Fault::RepeatedAnswers => self.rig.repeats_answers = true,
            Fault::Xoff(time) => {
                self.rig.receive(b"\x13");
                self.run(time);
                self.rig.receive(b"\x11");
            }
            Fault::Replug => {
                self.rig.unplug();
                self.run(SHORT);
                self.rig.plug();
            }
            Fault::Signal => self.tills.last().unwrap().signal(&mut self.rig),
            Fault::SecondWriter(writer) => self.begin(writer),
            Fault::Restart(restart) => {
                if restart == Restart::Deliberate {
                    self.rig.handle(Event::Shutdown(Exit::Restart));
                    while !self.rig.has_exited() {
                        self.rig.run(ms(1));
                    }
                }
                self.rig.restart(restart);
                for till in &mut self.tills {
                    till.note_restart(&mut self.rig);
                }
            }
        }
    }

    /// Leaves a receipt and its `GS r` in the buffer of a printer that has no paper.
    fn fail_a_job(&mut self) {
        self.rig.tend_printer(|printer| printer.lines_left = Some(1));
        self.begin(Writer::VfddPrint);
        self.finish();
    }

    fn judge(&mut self) {
        let marks = paper(&self.rig);
        let has_failed = self.rig.status("jobs_failed") != "0";
        for till in &self.tills {
            let copies = till.copies(&marks, &[]);
            match till.told.unwrap() {
                Told::Printed => assert_eq!(copies, 1, "reported as printed"),
                Told::Accepted => assert!(copies == 1 || has_failed, "lost without a word"),
                Told::NotSent => assert!(!till.has_left_a_mark(&marks), "reported as not sent"),
                Told::MayHavePrinted => {}
            }
            assert!(copies <= 1, "printed twice");
        }
    }
}

fn paper(rig: &Rig) -> Vec<Mark> {
    marks_of(&rig.printer.as_ref().unwrap().done)
}

/// Returns false if the sale was over before the fault came.
fn run_with(link: &Settings, writer: Writer, fault: Fault, step: u64) -> bool {
    let mut sale = Sale::new(link);
    if fault == Fault::LateAnswer {
        sale.fail_a_job();
    }
    sale.begin(writer);
    sale.run(ms(step));
    let is_over = step > 2 && sale.rig.status("printer") == "idle" || step > 160;
    sale.suffer(fault);
    sale.finish();

    sale.begin(writer);
    let failed_before = sale.rig.status("jobs_failed");
    sale.finish();
    sale.judge();
    let next = sale.tills.last().unwrap();
    assert!(matches!(next.told, Some(Told::Printed | Told::Accepted)), "the next one failed");
    assert_eq!(next.copies(&paper(&sale.rig), &[]), 1, "the next one is not right");
    assert_eq!(sale.rig.status("jobs_failed"), failed_before);
    !is_over
}

fn at_every_step(faults: &[Fault]) {
    let serial = settings("cd8220", "epson");
    let mut network = serial.clone();
    network.hardware.behind_printer = true;
    network.hardware.paces_jobs = false;
    network.hardware.has_far_buffer = true;
    network.hardware.shares_printer = true;
    for (name, link) in [("serial", &serial), ("network", &network)] {
        for (&fault, writer) in faults.iter().flat_map(|fault| WRITERS.map(|own| (fault, own))) {
            // One old program at a time has the line of a node.
            if fault == Fault::SecondWriter(writer) && writer != Writer::VfddPrint {
                continue;
            }
            for step in 0.. {
                match catch_unwind(AssertUnwindSafe(|| run_with(link, writer, fault, step))) {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(_) => panic!("{fault:?} at {step} ms, {writer:?}, {name}"),
                }
            }
        }
    }
}

#[test]
fn no_paper() {
    at_every_step(&[Fault::NoPaper(SHORT), Fault::NoPaper(LONG)]);
}

#[test]
fn a_power_cycle_or_a_break() {
    at_every_step(&[Fault::Break, Fault::PowerOnNotice, Fault::PowerCycle, Fault::UnmarkedBreak]);
}

#[test]
fn a_stray_late_or_repeated_answer() {
    let strays = [0x00, 0x12].map(Fault::StrayAnswer);
    at_every_step(&[strays[0], strays[1], Fault::LateAnswer, Fault::RepeatedAnswers]);
}

#[test]
fn xoff() {
    at_every_step(&[Fault::Xoff(SHORT), Fault::Xoff(LONG)]);
}

#[test]
fn a_replug() {
    at_every_step(&[Fault::Replug]);
}

#[test]
fn a_signal() {
    at_every_step(&[Fault::Signal]);
}

#[test]
fn a_second_writer() {
    at_every_step(&WRITERS.map(Fault::SecondWriter));
}

#[test]
fn a_restart() {
    at_every_step(&[Restart::Crash, Restart::Deliberate].map(Fault::Restart));
}
