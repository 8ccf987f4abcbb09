//! Random events around the print jobs of every kind of writer, on a printer with a small buffer, a
//! speed, paper, a cover and a power switch. Each receipt is right, or its own writer is told.
//!
//! `VFDD_ROUNDS` sets the number of rounds, and `--nocapture` shows the tally.

use std::time::Duration;

use fastrand::Rng;

use super::harness::world::World;
use super::receipts;
use crate::driver::{Control, Event, Node};
use crate::tests::harness::printer::{Answering, TestPrinter};
use crate::tests::harness::rig::{READ, WRITE, every_pair, ms, settings};
use crate::tests::harness::till::{Till, Told, WRITERS, Writer, marks_of};

/// Longer than any pause of a writer, and shorter than some stalls.
const TIMEOUT_S: &str = "6";

fn receipt(dice: &mut Rng) -> Vec<u8> {
    let mut bytes = format!("\x1b@receipt {:010}\n", dice.u32(..)).into_bytes();
    let commands = (0..dice.usize(..80)).map(|_| receipts::command(dice, true));
    bytes.extend(commands.filter(|command| !command.starts_with(b"\x1dV")).flatten());
    match dice.u8(..8) {
        0 => bytes.extend(b"\x1dv0\0\x10\0\x10\0".iter().chain(&[b'U'; 256])),
        1 => bytes.extend(b"Milk 0.99\n".repeat(200)),
        // The printer answers the first of these requests, and ignores the second.
        2 => bytes.extend(b"\x1dr\x01"),
        3 => bytes.extend(b"\x1dr\0"),
        _ => {}
    }
    bytes.extend(b"\n\x1dV\0");
    bytes
}

struct Printing<'a> {
    world: &'a mut World,
    tills: Vec<Till>,
    /// This round has had a fault that may fail a job. Nothing else may.
    has_had_hazard: bool,
    /// The writers have paused for so long that one may have given way in mid-receipt.
    has_paused: bool,
    has_unplugged: bool,
}

impl Printing<'_> {
    fn round(&mut self, hazards: u32) {
        let failed_before = self.jobs_failed();
        self.has_had_hazard = false;
        self.has_paused = false;
        self.has_unplugged = false;
        let (dice, mut writers) = (&mut self.world.dice, WRITERS);
        dice.shuffle(&mut writers);
        let count = dice.choice([1, 1, 2, 3]).unwrap();
        let till = |&writer| Till::new(writer, receipt(dice), Some(dice.fork()));
        self.tills = writers[..count].iter().map(till).collect();
        if hazards > 1 && self.world.dice.u8(..4) == 0 {
            self.world.unplug(false);
            self.has_had_hazard = true;
        }
        for step in 0.. {
            assert!(step < 20_000, "a job hangs");
            self.disturb(hazards);
            for till in &mut self.tills {
                till.act(&mut self.world.rig);
            }
            self.world.rig.run(ms(self.world.dice.u64(..40)));
            if self.tills.iter().all(|till| till.told.is_some()) {
                break;
            }
        }
        self.world.rig.tend_printer(mend);
        self.world.calm_down();
        self.world.rig.run(ms(3000));
        assert_eq!(self.world.rig.show("calm"), "calm|");
        self.judge(failed_before);
        // A writer that resumes an image after its job has failed sends dots, which the printer
        // reads as commands. The driver then tells the owner to switch the printer off and on.
        if self.has_paused {
            self.world.rig.tend_printer(|printer| printer.switch(false));
            self.world.rig.tend_printer(|printer| printer.switch(true));
        }
    }

    /// With `hazards` at 1 the printer may stall or go offline, and at 2 the port, the writer or the
    /// printer's power may go too.
    fn disturb(&mut self, hazards: u32) {
        let (rig, dice) = (&mut self.world.rig, &mut self.world.dice);
        // A printer that does not answer `GS r` may still hold a receipt that has succeeded.
        let notices_power_cut = match rig.printer.as_ref().unwrap().answering {
            Answering::All => true,
            Answering::OnlyDleEot => self.tills.len() == 1 && rig.status("jobs_waiting") != "0",
            Answering::Nothing => false,
        };
        let till = dice.choice(&mut self.tills).unwrap();
        let (roll, lines) = (dice.u32(..400), dice.u32(..4));
        match roll {
            0..40 => rig.send(Node::Display, WRITE, dice.u32(..).to_string()).unwrap(),
            40..80 => {
                till.signal(rig);
                self.world.count("signals");
            }
            80..100 => {
                let mode = if dice.bool() { READ } else { WRITE };
                rig.open(Node::Printer, mode).into_iter().for_each(|other| rig.close(other));
            }
            100..110 => rig.set("printer_images", dice.choice(["whole", "bands"]).unwrap()),
            110..120 => {
                rig.uart.max_write = if dice.bool() { usize::MAX } else { dice.usize(1..5) }
            }
            120..140 => rig.tend_printer(mend),
            140..220 => self.world.plug(),
            220..224 if hazards > 0 => rig.tend_printer(|printer| printer.lines_left = Some(lines)),
            224..226 if hazards > 0 => rig.tend_printer(|printer| printer.is_cover_open = true),
            226 if hazards > 0 => {
                rig.run(ms(dice.u64(..9000)));
                self.has_paused = true;
            }
            230..233 if hazards > 1 && self.world.is_plugged => {
                let display_loses_power = dice.bool();
                self.world.unplug(display_loses_power);
                self.has_unplugged = true;
            }
            233 if hazards > 1 => till.kill(rig),
            234..236 if hazards > 1 && notices_power_cut && self.world.is_plugged => {
                rig.tend_printer(|printer| printer.switch(false));
                rig.handle(Event::Break);
                rig.run(ms(100));
                rig.tend_printer(|printer| printer.switch(true));
                self.world.count("power_cycles");
            }
            _ => return,
        }
        self.has_had_hazard |= roll >= 220;
    }

    fn judge(&mut self, failed_before: u32) {
        let triggers = self.world.rig.driver.settings().printer_rules().triggers;
        let failures = self.jobs_failed() - failed_before;
        let why = self.world.rig.status("last_job_error");
        assert!(self.has_had_hazard || failures == 0, "{why}");
        let mut done = Vec::new();
        let mut has_overrun_unseen = false;
        self.world.rig.tend_printer(|printer| {
            done = printer.take_done();
            has_overrun_unseen = std::mem::take(&mut printer.has_overrun)
                && printer.sends_xoff
                && printer.answering < Answering::All;
        });
        // An XOFF is lost with the port, and only `GS r` could show that the buffer is still full.
        // Success on a printer that does not answer it promises no more than delivery.
        if has_overrun_unseen && self.has_unplugged {
            return;
        }
        let marks = marks_of(&done);
        // `status` keeps only the last error, so it speaks for a writer only if that is alone.
        let is_alone = self.tills.len() == 1;
        for till in std::mem::take(&mut self.tills) {
            let (copies, writer) = (till.copies(&marks, &triggers), till.writer);
            assert!(copies <= 1, "{writer:?} printed twice");
            let outcome = match till.told.unwrap() {
                Told::Printed | Told::Accepted if copies == 1 => match writer {
                    Writer::PrinterNode => "whole_on_node",
                    Writer::SerialNode => "whole_on_serial",
                    Writer::Pty => "whole_on_pty",
                    Writer::VfddPrint => "whole_by_print",
                },
                Told::Printed | Told::Accepted
                    if self.has_paused && writer != Writer::VfddPrint =>
                {
                    continue;
                }
                Told::Printed => panic!("{writer:?}: wrong paper, and no error"),
                Told::Accepted => {
                    assert!(failures > 0, "{writer:?}: wrong paper, and not counted");
                    "counted"
                }
                Told::NotSent if is_alone => {
                    assert!(!till.has_left_a_mark(&marks), "{writer:?}: {why}");
                    "not_sent"
                }
                Told::NotSent | Told::MayHavePrinted => "told",
            };
            assert!(self.has_had_hazard || copies == 1, "{writer:?}: {why}");
            self.world.count(outcome);
        }
    }

    fn jobs_failed(&mut self) -> u32 {
        self.world.rig.status("jobs_failed").parse().unwrap()
    }
}

fn mend(printer: &mut TestPrinter) {
    printer.lines_left = None;
    printer.is_cover_open = false;
}

#[test]
fn each_jobs_paper_is_right_or_its_own_writer_is_told() {
    let rounds = std::env::var("VFDD_ROUNDS").map_or(600, |count| count.parse().unwrap());
    let mut pairs = every_pair();
    pairs.retain(|(model, set)| settings(model, set).can_print());
    let tally = World::explore(rounds / 10, &pairs, |world| {
        let dice = &mut world.dice;
        let answering = [Answering::All, Answering::All, Answering::OnlyDleEot, Answering::Nothing];
        let answering = dice.choice(answering).unwrap();
        let (byte_time, sends_xoff) = (Duration::from_micros(dice.u64(..2000)), dice.bool());
        world.rig.tend_printer(|printer| {
            printer.answering = answering;
            printer.byte_time = byte_time;
            printer.sends_xoff = sends_xoff;
            printer.room = 1024;
        });
        let settings = world.rig.driver.settings().clone();
        let config = [("emulation", settings.profile.set.name), ("printer_timeout_s", TIMEOUT_S)];
        let choices = config
            .map(|(name, value)| Control::named(name).unwrap().choose(&settings, value).unwrap());
        world.rig.configure(settings.hardware.clone(), choices.into()).unwrap();
        let mut printing = Printing {
            world,
            tills: Vec::new(),
            has_had_hazard: false,
            has_paused: false,
            has_unplugged: false,
        };
        // In the first round the driver meets the printer.
        printing.round(0);
        for _ in 1..10 {
            let hazards = printing.world.dice.u32(..3);
            printing.round(hazards);
        }
    });
    let reached = "counted not_sent power_cycles signals told unplugs whole_by_print whole_on_node \
                   whole_on_pty whole_on_serial";
    assert_eq!(tally.into_keys().collect::<Vec<_>>().join(" "), reached);
}
