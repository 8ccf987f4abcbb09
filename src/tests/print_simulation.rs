//! Random events around print jobs. The paper of each job is right, or its own writer is told: on
//! the node by an error, and on the tty, which has none to give, by a rise of `jobs_failed`.
//!
//! `VFDD_ROUNDS` sets the number of rounds, and `--nocapture` shows the tally.

use fastrand::Rng;
use nix::errno::Errno;

use super::harness::world::World;
use super::receipts;
use crate::driver::{Answer, CONTROLS, Call, Handle, Node, Ticket};
use crate::protocol::time::Moment;
use crate::tests::harness::paper::{self, Halt, Mark, Paper};
use crate::tests::harness::rig::{READ, WRITE, every_pair, ms, settings};

/// Longer than any pause of a writer, and shorter than some stalls.
const TIMEOUT_S: &str = "4";

/// A receipt that begins with a line of its own, and has its only cut at its end.
struct Receipt {
    bytes: Vec<u8>,
    written: usize,
    /// Its writer does nothing before then.
    resumes_at: Moment,
}

impl Receipt {
    fn new(dice: &mut Rng) -> Self {
        let mut bytes = format!("\x1b@receipt {:010}\n", dice.u32(..)).into_bytes();
        let commands = (0..dice.usize(..80)).map(|_| receipts::command(dice, true));
        bytes.extend(commands.filter(|command| !command.starts_with(b"\x1dV")).flatten());
        if dice.u8(..8) == 0 {
            // More than the driver takes of an interrupted write.
            bytes.extend(b"\x1dv0\0\x30\0\x64\0".iter().chain(&[b'U'; 4800]));
        }
        bytes.extend(b"\n\x1dV\0");
        Self { bytes, written: 0, resumes_at: Moment::ZERO }
    }

    /// The first piece has some text, as a job that has printed nothing may give way.
    fn next_piece(&self, dice: &mut Rng) -> &[u8] {
        let rest = &self.bytes[self.written..];
        let most = if dice.bool() { 200 } else { 10_000 };
        &rest[..dice.usize(if self.written == 0 { 3 } else { 1 }..most).min(rest.len())]
    }

    /// Whether its paper is in one piece among `marks`, but for a dot for each of the `triggers`.
    fn is_among(&self, marks: &[Mark], triggers: &[Vec<u8>]) -> bool {
        let own = Paper::of(&self.bytes).marks;
        let count = |trigger: &Vec<u8>| {
            self.bytes.windows(trigger.len()).filter(|bytes| bytes == trigger).count()
        };
        let allowed = triggers.iter().map(count).sum::<usize>() as u64;
        let mut places = marks.windows(own.len()).filter(|place| place[1] == own[1]);
        places.any(|place| paper::changed_dots(place, &own).is_some_and(|dots| dots <= allowed))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    /// `fsync` has succeeded.
    Confirmed,
    Told(Errno),
    Killed,
}

struct NodeWriter {
    receipt: Receipt,
    handle: Handle,
    call: Option<Ticket>,
    outcome: Option<Outcome>,
}

struct Printing<'a> {
    world: &'a mut World,
    node: Option<NodeWriter>,
    tty: Option<Receipt>,
    /// A handle that the last round has left open, as python-escpos does.
    held: Option<Handle>,
    /// This round has had an unplug or a long stall. Nothing else may make a job fail.
    has_had_hazard: bool,
}

impl Printing<'_> {
    /// At most one job on the node and one on the tty, so that each failure has one owner.
    fn round(&mut self) {
        let failed_before = self.jobs_failed();
        self.has_had_hazard = false;
        self.begin_jobs();
        let hazards = self.world.dice.u32(..3);
        for step in 0.. {
            assert!(step < 20_000, "a job hangs");
            self.disturb(hazards);
            let is_busy = self.write_to_node() | self.write_to_tty();
            self.world.rig.run(ms(self.world.dice.u64(..40)));
            if !is_busy
                && (self.world.rig.status("printer") == "idle" || self.world.dice.u8(..50) == 0)
            {
                break;
            }
        }
        self.calm_down();
        self.judge(failed_before);
    }

    fn begin_jobs(&mut self) {
        let (kind, now) = (self.world.dice.u8(..3), self.world.rig.now);
        let mut receipt = || Receipt {
            resumes_at: now + ms(self.world.dice.u64(..300)),
            ..Receipt::new(&mut self.world.dice)
        };
        self.tty = (kind != 0).then(&mut receipt);
        self.node = (kind != 1).then(receipt).map(|receipt| {
            let handle = self
                .held
                .take()
                .unwrap_or_else(|| self.world.rig.open(Node::Printer, WRITE).unwrap());
            NodeWriter { receipt, handle, call: None, outcome: None }
        });
    }

    /// With `hazards` at 1 stalls may be long, and at 2 the port or the writer may go too.
    fn disturb(&mut self, hazards: u32) {
        let (rig, dice) = (&mut self.world.rig, &mut self.world.dice);
        let call = self.node.as_ref().and_then(|node| node.call);
        match dice.u32(..200) {
            0..20 => rig.send(Node::Display, WRITE, dice.u32(..).to_string()).unwrap(),
            20..40 => {
                if let Some(ticket) = call {
                    rig.interrupt(ticket);
                    self.world.count("signals");
                }
            }
            40..50 => {
                let mode = if dice.bool() { READ } else { WRITE };
                rig.open(Node::Printer, mode).into_iter().for_each(|other| rig.close(other));
            }
            50..56 => self.reload(),
            56..62 => rig.uart.max_write = if dice.bool() { usize::MAX } else { dice.usize(1..5) },
            62..66 => {
                let longest = if hazards > 0 && dice.u8(..4) == 0 { 6000 } else { 300 };
                self.has_had_hazard |= longest > 300;
                rig.uart.is_ready = false;
                rig.run(ms(dice.u64(..longest)));
                rig.uart.is_ready = true;
            }
            66..68 if hazards > 1 && self.world.is_plugged => self.unplug(),
            68 if hazards > 1 && self.tty.is_none() => self.kill_writer(),
            100..140 if !self.world.is_plugged => self.world.plug(),
            _ => {}
        }
    }

    fn reload(&mut self) {
        let settings = self.world.rig.driver.settings().clone();
        let images = *self.world.dice.choice(&["whole", "bands"]).unwrap();
        let config = [
            ("emulation", settings.profile.set.name),
            ("printer_timeout_s", TIMEOUT_S),
            ("printer_images", images),
        ];
        let choices = config.map(|(name, value)| {
            let control = CONTROLS.iter().find(|control| control.name == name).unwrap();
            control.choose(&settings, value).unwrap()
        });
        self.world.rig.configure(settings.hardware.clone(), choices.into()).unwrap();
    }

    fn unplug(&mut self) {
        let display_loses_power = self.world.dice.bool();
        self.world.unplug(display_loses_power);
        self.has_had_hazard = true;
    }

    fn kill_writer(&mut self) {
        let Some(node) = self.node.as_mut().filter(|node| node.outcome.is_none()) else { return };
        node.call.take().into_iter().for_each(|ticket| self.world.rig.interrupt(ticket));
        self.world.rig.close(node.handle);
        node.outcome = Some(Outcome::Killed);
    }

    /// Says whether the writer has more to do. Like most, it tries again only after a short write.
    fn write_to_node(&mut self) -> bool {
        let Some(node) = self.node.as_mut().filter(|node| node.outcome.is_none()) else {
            return false;
        };
        let (rig, dice, receipt) = (&mut self.world.rig, &mut self.world.dice, &mut node.receipt);
        let (handle, is_written) = (node.handle, receipt.written == receipt.bytes.len());
        let Some(ticket) = node.call else {
            if receipt.resumes_at <= rig.now {
                node.call = Some(rig.begin(if is_written {
                    Call::Drain(handle)
                } else {
                    let data = receipt.next_piece(dice).into();
                    Call::Write { handle, offset: None, data, is_nonblocking: dice.u8(..4) == 0 }
                }));
            }
            return true;
        };
        match rig.answer(ticket) {
            None => return true,
            Some(Ok(Answer::Written(length))) => {
                receipt.written += length;
                receipt.resumes_at = rig.now + ms(if dice.u8(..20) == 0 { 2200 } else { 0 });
            }
            Some(Ok(_)) => node.outcome = Some(Outcome::Confirmed),
            Some(Err(Errno::EAGAIN)) => {}
            Some(Err(Errno::EINTR)) if is_written => {}
            Some(Err(errno)) => node.outcome = Some(Outcome::Told(errno)),
        }
        node.call = None;
        true
    }

    fn write_to_tty(&mut self) -> bool {
        let Some(receipt) = self.tty.as_mut().filter(|tty| tty.written < tty.bytes.len()) else {
            return false;
        };
        if receipt.resumes_at <= self.world.rig.now {
            let piece = receipt.next_piece(&mut self.world.dice);
            let select: &[u8] = if receipt.written == 0 { b"\x1b=\x01" } else { b"" };
            self.world.rig.tty_write(&[select, piece].concat());
            receipt.written += piece.len();
            if receipt.written == receipt.bytes.len() {
                self.world.rig.tty_write(b"\x1b=\x02");
            }
        }
        true
    }

    fn calm_down(&mut self) {
        self.world.calm_down();
        self.world.rig.run(ms(3000));
        assert_eq!(self.world.rig.show("calm"), "calm|");
    }

    fn judge(&mut self, mut failures_explained: u32) {
        let triggers = self.world.rig.driver.settings().printer_rules().triggers;
        let marks = self.take_paper();
        if let Some(NodeWriter { receipt, handle, outcome, .. }) = self.node.take() {
            match outcome.unwrap() {
                Outcome::Confirmed => {
                    assert!(receipt.is_among(&marks, &triggers), "wrong paper, and no error");
                    self.world.count("whole_on_node");
                    self.held = Some(handle);
                }
                Outcome::Told(errno) => {
                    assert!(errno == Errno::EIO && self.has_had_hazard, "{errno}");
                    // A handle keeps its error only if its job was counted.
                    failures_explained +=
                        u32::from(self.world.rig.call(Call::Drain(handle)).is_err());
                    self.world.count("told_on_node");
                    self.world.rig.close(handle);
                }
                Outcome::Killed => self.world.count("killed"),
            }
        }
        match self.tty.take() {
            Some(receipt) if receipt.is_among(&marks, &triggers) => {
                self.world.count("whole_on_tty");
            }
            Some(_) => {
                assert!(
                    self.has_had_hazard && self.jobs_failed() > failures_explained,
                    "wrong paper, and not counted"
                );
                self.world.count("counted_on_tty");
            }
            None => {}
        }
        self.held
            .take_if(|_| self.world.dice.bool())
            .into_iter()
            .for_each(|handle| self.world.rig.close(handle));
    }

    /// What has been printed since the last call. A command that the printer has not got all of
    /// stays, to swallow what comes next.
    fn take_paper(&mut self) -> Vec<Mark> {
        let (printed, mut marks) = (&mut self.world.rig.printed, Vec::new());
        loop {
            let paper = Paper::of(printed);
            let end = paper.ends.last().copied().unwrap_or(0);
            marks.extend(paper.marks);
            // A printer discards the two bytes that begin what it does not know.
            let is_unknown = paper.halt == Some(Halt::UnknownCommand);
            printed.drain(..end + if is_unknown { 2 } else { 0 });
            if !is_unknown {
                return marks;
            }
        }
    }

    fn jobs_failed(&mut self) -> u32 {
        self.world.rig.status("jobs_failed").parse().unwrap()
    }
}

#[test]
fn each_jobs_paper_is_right_or_its_own_writer_is_told() {
    let rounds = std::env::var("VFDD_ROUNDS").map_or(400, |count| count.parse().unwrap());
    let mut pairs = every_pair();
    pairs.retain(|(model, set)| settings(model, set).can_print());
    let tally = World::explore(rounds / 10, &pairs, |world| {
        let mut printing =
            Printing { world, node: None, tty: None, held: None, has_had_hazard: false };
        printing.reload();
        (0..10).for_each(|_| printing.round());
    });
    let reached = "counted_on_tty killed signals told_on_node unplugs whole_on_node whole_on_tty";
    assert_eq!(tally.into_keys().collect::<Vec<_>>().join(" "), reached);
}
