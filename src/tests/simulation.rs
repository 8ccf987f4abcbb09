//! Random events against the core: several writers, notices, controls, jobs and faults of the line.
//! After each quiet spell the screen shows what it should. `print_simulation` checks the paper.
//!
//! `VFDD_EVENTS` sets their number, and `--nocapture` shows the tally.

use super::harness::world::World;
use super::receipts;
use crate::driver::{Call, Handle, Node};
use crate::protocol::emulation::Assumption;
use crate::protocol::time::Moment;
use crate::tests::harness::rig::{APPEND, WRITE, every_pair, ms};

const TEXTS: [&str; 10] = [
    "Tea\t2.50\n",
    "Crème 5 €\n",
    "Итого\n",
    "\x0c",
    "a line that is far too wide for one row\n",
    "\r\x1b[K",
    "שלום",
    "\n",
    "[x]",
    "1½",
];
const COMMANDS: [&[u8]; 14] = [
    b"\x0c",
    b"\x1b@",
    b"\x1f$\x05\x02",
    b"text",
    b"\x1bQAtop\r",
    b"\x1bQDmarquee\r",
    b"\x1fE\x02",
    b"\x1fX\x01",
    b"\x1bt\x11\x88",
    b"\x04\x01T\x17",
    b"\x1f\x02",
    b"\x1fT\x01\x02",
    b"\x1fr\x01",
    b"\x1f$",
];

struct Writers<'a> {
    world: &'a mut World,
    writers: Vec<Handle>,
    /// The rows under any notice, where the last writers wrote plain lines.
    rows: Option<[String; 2]>,
    /// Until then, what a held handle or the tty has written may yet replace them.
    unsettled_until: Moment,
    /// Its text, and when it ends.
    notice: Option<(String, Moment)>,
    tty_waits_until: Moment,
    /// Whether the display has suffered something that the driver cannot know of.
    is_damaged: bool,
}

impl Writers<'_> {
    fn event(&mut self) {
        let (rig, dice) = (&mut self.world.rig, &mut self.world.dice);
        match dice.u8(..100) {
            0..34 => self.write_anything(),
            34..54 => self.write_plainly(),
            54..60 => self.change_a_control(),
            60..64 => self.print(),
            64..67 => rig.uart.is_ready ^= true,
            67..69 => rig.uart.max_write = dice.choice([0, 1, 3, usize::MAX]).unwrap(),
            69 if self.world.is_plugged => self.world.unplug(true),
            70..76 if !self.world.is_plugged => self.world.plug(),
            // With no answer from the printer, no driver could see these happen to a job.
            76 | 77
                if !rig.device.is_forwarding()
                    && rig.status("printer") == "idle"
                    && !self.is_damaged =>
            {
                if dice.bool() {
                    rig.power_cycle();
                } else {
                    rig.losses = 1;
                }
                self.is_damaged = true;
            }
            78 => rig.run(ms(dice.u64(..4000))),
            _ => rig.run(ms(dice.u64(..60))),
        }
        let notice = self.notice().unwrap_or_default();
        assert_eq!(self.world.rig.get("notice"), notice);
        self.world.count("events");
    }

    fn notice(&self) -> Option<String> {
        self.notice.clone().filter(|&(_, end)| end > self.world.rig.now).map(|(text, _)| text)
    }

    fn write_anything(&mut self) {
        let (rig, dice) = (&mut self.world.rig, &mut self.world.dice);
        let (text, mode) = (dice.choice(TEXTS).unwrap(), dice.choice([WRITE, APPEND]).unwrap());
        (self.rows, self.unsettled_until) = (None, self.unsettled_until.max(rig.now + ms(50)));
        match dice.u8(..24) {
            0..6 => rig.send(Node::Display, mode, text).unwrap(),
            6..8 => self.writers.push(rig.open(Node::Display, mode).unwrap()),
            8..14 => dice.choice(&self.writers).into_iter().for_each(|&writer| {
                rig.write(writer, &text.as_bytes()[..dice.usize(..=text.len())]).unwrap();
            }),
            14..16 => self.writers.pop().into_iter().for_each(|writer| rig.close(writer)),
            16..23 => {
                let command = dice.choice(COMMANDS).unwrap();
                rig.tty_write(command);
                // What follows a cut command may be taken for its rest, until that is given up.
                if command == b"\x1f$" || rig.now < self.tty_waits_until {
                    self.tty_waits_until = rig.now + ms(2050);
                    self.unsettled_until = self.tty_waits_until;
                }
            }
            _ => rig.send(Node::Display, WRITE, dice.choice(COMMANDS).unwrap()).unwrap(),
        }
    }

    /// A till, a scale and a card terminal, whose screens can be foretold.
    fn write_plainly(&mut self) {
        let (rig, dice) = (&mut self.world.rig, &mut self.world.dice);
        let number = dice.u16(..);
        match (dice.u8(..6), &mut self.rows) {
            (0 | 1, rows) => {
                let new = [format!("item {number}"), format!("total {}", number / 2)];
                rig.send(Node::Display, WRITE, new.join("\n") + "\n").unwrap();
                *rows =
                    (rig.get("mode") == "page" && self.unsettled_until < rig.now).then_some(new);
            }
            (2, rows) => {
                let weight = format!("{number} g");
                rig.set("line2", &weight);
                if let Some(rows) = rows {
                    rows[1] = weight;
                }
            }
            (3, Some(rows)) if rig.get("mode") == "page" => {
                *rows = [rows[1].clone(), format!("more {number}")];
                rig.send(Node::Display, APPEND, format!("{}\n", rows[1])).unwrap();
            }
            _ => {
                let seconds = dice.u64(..3);
                let text = if dice.u8(..4) == 0 { String::new() } else { format!("card {number}") };
                rig.set("notice_s", &seconds.to_string());
                rig.set("notice", &text);
                let end = if seconds == 0 { Moment::MAX } else { rig.now + ms(1000 * seconds) };
                self.notice = (!text.is_empty()).then_some((text, end));
            }
        }
    }

    fn change_a_control(&mut self) {
        let choices = [
            ("mode", &["page", "page", "overwrite", "vertical", "horizontal"][..]),
            ("brightness", &["0", "1", "2", "4", "9"]),
            ("blink_ms", &["0", "100"]),
            ("scroll_step_ms", &["0", "50", "300"]),
            ("cursor", &["on", "off"]),
            ("reverse", &["on", "off", "off"]),
            ("punctuation", &["on", "off"]),
            ("dialect", &["auto", "epson", "cd5220"]),
            ("idle_text", &["%S", "one\x0ctwo", ""]),
            ("idle_after_s", &["0", "1"]),
        ];
        self.world.set_any(&choices);
    }

    /// Plain writers only, whatever state the line and the other writers are in.
    fn sale(&mut self) {
        self.world.rig.set("mode", "page");
        for _ in 0..8 {
            self.world.rig.run(ms(self.world.dice.u64(..40)));
            self.write_plainly();
        }
    }

    fn print(&mut self) {
        if let Ok(handle) = self.world.rig.open(Node::Printer, WRITE) {
            let length = if self.is_damaged { 0 } else { self.world.dice.usize(1..60) };
            let data = receipts::job(&mut self.world.dice, length, true).concat();
            if !data.is_empty() {
                self.world
                    .rig
                    .call(Call::Write { handle, offset: None, data, is_nonblocking: true })
                    .ok();
            }
            self.world.rig.close(handle);
        }
    }

    /// Nothing is written to the screen here, so it is the events' last frame that must show.
    fn quiet_spell(&mut self) {
        self.world.calm_down();
        let rig = &mut self.world.rig;
        for name in ["blink_ms", "scroll_step_ms", "idle_after_s"] {
            rig.set(name, "0");
        }
        if rig.get("brightness") == "0" {
            rig.set("brightness", "1");
        }
        // One refresh mends a power cut. A lost byte may also eat the start of the next.
        let was_damaged = std::mem::take(&mut self.is_damaged);
        let repair = if was_damaged { 3 * REFRESH_S * 1000 } else { 0 };
        // No repaint sends a national set that the display may store, so only a replug mends that.
        let may_store = !rig.driver.settings().profile.relies_on(Assumption::NationalIsVolatile);
        let may_lack_national = was_damaged && may_store;
        rig.run(ms(3100 + repair));
        while !rig.uart.queue.is_empty() {
            rig.run(ms(1));
        }
        // A read would wake the driver, and so hide that it has slept through a change.
        let shown = rig.rows();
        // A legacy program's marquee or clock goes on, so the screen may be a step behind.
        for _ in 0..200 {
            if rig.frame().text() != rig.contents(Node::Display) {
                rig.run(ms(3));
            }
        }
        let (actual, wanted) = (rig.frame().text(), rig.contents(Node::Display));
        let is_national = |ch: char| !ch.is_ascii() || r"#$@[\]^`{|}~".contains(ch);
        let differs_in_national = actual
            .chars()
            .zip(wanted.chars())
            .all(|(one, other)| one == other || is_national(other));
        assert!(actual == wanted || may_lack_national && differs_in_national, "{actual}{wanted}");
        assert!(!rig.device.is_forwarding());

        if let Some(notice) = self.notice() {
            assert_eq!(shown, notice + "|");
            self.world.count("known_notices");
        } else if let Some(rows) = &self.rows {
            assert_eq!(shown, rows.join("|"));
            self.world.count("known_screens");
        }
        if may_lack_national {
            self.world.unplug(false);
            self.world.plug();
        }
        self.world.count("quiet_spells");
    }
}

const REFRESH_S: u64 = 5;

#[test]
fn the_screen_ends_up_right() {
    let events = std::env::var("VFDD_EVENTS").map_or(60_000, |count| count.parse().unwrap());
    let tally = World::explore(events / 1000, &every_pair(), |world| {
        world.rig.set("refresh_s", &REFRESH_S.to_string());
        world.rig.set("printer_timeout_s", "3");
        let mut writers = Writers {
            world,
            writers: Vec::new(),
            rows: None,
            unsettled_until: Moment::ZERO,
            notice: None,
            tty_waits_until: Moment::ZERO,
            is_damaged: false,
        };
        for _ in 0..25 {
            (0..40).for_each(|_| writers.event());
            if writers.world.dice.bool() {
                writers.sale();
            }
            writers.quiet_spell();
        }
    });
    assert!(tally["known_screens"] > 0 && tally["known_notices"] > 0);
}
