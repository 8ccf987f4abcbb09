//! Random events against the core. After each quiet spell the glass shows the last frame, and
//! every job has arrived whole or failed loudly.
//!
//! `VFDD_EVENTS` sets their number, and `--nocapture` shows the tally.

use fastrand::Rng;

use super::receipts;
use crate::driver::{Answer, Call, Handle, Node, Ticket};
use crate::testing::rig::{APPEND, Rig, WRITE, every_pair, ms};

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

struct Job {
    handle: Handle,
    bytes: Vec<u8>,
    written: usize,
    /// The write or the final fsync that is under way.
    call: Ticket,
    printed_before: usize,
}

#[derive(Debug, Default)]
struct Tally {
    events: u64,
    quiet_spells: u64,
    jobs_whole: u64,
    jobs_failed: u64,
}

struct World<'a> {
    rig: Rig,
    dice: Rng,
    writers: Vec<Handle>,
    job: Option<Job>,
    is_plugged: bool,
    /// Whether the display has suffered something that the driver cannot know of.
    is_damaged: bool,
    tally: &'a mut Tally,
}

impl World<'_> {
    fn event(&mut self) {
        let (rig, dice) = (&mut self.rig, &mut self.dice);
        let text = dice.choice(TEXTS).unwrap();
        match dice.u8(..100) {
            0..20 => {
                rig.send(Node::Display, if dice.bool() { WRITE } else { APPEND }, text).unwrap();
            }
            20..24 => self
                .writers
                .push(rig.open(Node::Display, if dice.bool() { WRITE } else { APPEND }).unwrap()),
            24..36 => dice.choice(&self.writers).into_iter().for_each(|&writer| {
                rig.write(writer, &text.as_bytes()[..dice.usize(..=text.len())]).unwrap();
            }),
            36..40 => self.writers.pop().into_iter().for_each(|writer| rig.close(writer)),
            40..54 => rig.tty_write(dice.choice(COMMANDS).unwrap()),
            54..56 => rig.send(Node::Display, WRITE, dice.choice(COMMANDS).unwrap()).unwrap(),
            56..62 => self.change_a_control(),
            62..68 => self.start_job(),
            68..71 => rig.uart.is_ready ^= true,
            71 if self.is_plugged => {
                rig.unplug();
                rig.power_cycle();
                self.is_plugged = false;
            }
            72..78 if !self.is_plugged => {
                rig.plug();
                self.is_plugged = true;
            }
            // With no answer from the printer, no driver could see these happen to a job.
            78 | 79
                if self.job.is_none()
                    && !rig.device.is_forwarding()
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
            80 => rig.run(ms(dice.u64(..4000))),
            _ => rig.run(ms(dice.u64(..60))),
        }
        self.tend_job();
        self.tally.events += 1;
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
            ("line2", &["row", ""]),
            ("idle_text", &["%S", ""]),
            ("idle_after_s", &["0", "1"]),
        ];
        let (name, values) = self.dice.choice(choices).unwrap();
        self.rig.try_set(name, self.dice.choice(values).unwrap()).ok();
    }

    fn start_job(&mut self) {
        // What an earlier job left under way must not count as this one's.
        let is_free = self.job.is_none()
            && !self.is_damaged
            && !self.rig.device.is_forwarding()
            && self.rig.status("printer") == "idle";
        if let Some(handle) = is_free.then(|| self.rig.open(Node::Printer, WRITE).ok()).flatten() {
            let length = self.dice.usize(1..60);
            let bytes =
                [b"#".into(), receipts::job(&mut self.dice, length, true).concat(), b"\n".into()]
                    .concat();
            let printed_before = self.rig.device.printed.len();
            self.job = Some(Job {
                handle,
                call: self.rig.begin_write(handle, &bytes[..1]),
                bytes,
                written: 0,
                printed_before,
            });
        }
    }

    fn tend_job(&mut self) {
        let Some(job) = &mut self.job else { return };
        match self.rig.answer(job.call) {
            None => return,
            Some(Ok(Answer::Written(length))) => {
                job.written += length;
                job.call = match &job.bytes[job.written..] {
                    [] => self.rig.begin(Call::Drain(job.handle)),
                    rest => {
                        self.rig.begin_write(job.handle, &rest[..self.dice.usize(1..=rest.len())])
                    }
                };
                return;
            }
            Some(Ok(_)) => {
                let printed = &self.rig.device.printed[job.printed_before..];
                // NULs go first where an image may have been cut off.
                let start = printed.iter().position(|&byte| byte == b'#').unwrap();
                assert!(printed[..start].iter().all(|&byte| byte == 0));
                let changed = receipts::changed_dots(&printed[start..], &job.bytes);
                assert!(changed <= self.rig.status("guard_dots_changed").parse().unwrap());
                self.tally.jobs_whole += 1;
            }
            Some(Err(errno)) => {
                assert!(
                    errno == nix::Error::EIO && !self.rig.status("last_error").is_empty(),
                    "{errno}"
                );
                self.tally.jobs_failed += 1;
            }
        }
        self.rig.close(job.handle);
        self.job = None;
    }

    fn quiet_spell(&mut self) {
        self.rig.uart.is_ready = true;
        if !std::mem::replace(&mut self.is_plugged, true) {
            self.rig.plug();
        }
        for tries in 0.. {
            assert!(tries < 5000, "a job hangs");
            self.rig.run(ms(20));
            self.tend_job();
            if self.job.is_none() {
                break;
            }
        }
        // Whatever moves is stopped, so that there is a last frame.
        self.writers.drain(..).for_each(|writer| self.rig.close(writer));
        self.rig.run(ms(2100));
        for (name, value) in [
            ("blink_ms", "0"),
            ("scroll_step_ms", "0"),
            ("idle_after_s", "0"),
            ("brightness", "1"),
            ("line1", "quiet"),
        ] {
            self.rig.set(name, value);
        }
        // One refresh mends a power cut. A lost byte may also eat the start of the next.
        self.rig.run(ms(if std::mem::take(&mut self.is_damaged) {
            3 * REFRESH_S * 1000
        } else {
            1000
        }));
        while self.rig.uart.queue.front().is_some() {
            self.rig.run(ms(1));
        }
        assert_eq!(self.rig.frame().text(), self.rig.contents(Node::Display));
        assert!(self.rig.rows().starts_with("quiet|") && !self.rig.device.is_forwarding());
        self.tally.quiet_spells += 1;
    }
}

const REFRESH_S: u64 = 5;

#[test]
fn the_glass_ends_up_right_and_no_job_fails_silently() {
    let events = std::env::var("VFDD_EVENTS").map_or(60_000, |count| count.parse().unwrap());
    let (pairs, mut tally) = (every_pair(), Tally::default());
    for (seed, (model, emulation)) in (0..).zip(pairs.iter().cycle()) {
        let mut rig = Rig::new(model, emulation);
        rig.set("refresh_s", &REFRESH_S.to_string());
        rig.set("printer_timeout_s", "3");
        let mut world = World {
            rig,
            dice: Rng::with_seed(seed),
            writers: Vec::new(),
            job: None,
            is_plugged: true,
            is_damaged: false,
            tally: &mut tally,
        };
        let run = std::panic::AssertUnwindSafe(|| {
            for _ in 0..10 {
                (0..100).for_each(|_| world.event());
                world.quiet_spell();
            }
        });
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}, {model}/{emulation}");
        if tally.events >= events {
            break;
        }
    }
    println!("{tally:?}");
    assert!(tally.jobs_whole > 0 && tally.jobs_failed > 0);
}
