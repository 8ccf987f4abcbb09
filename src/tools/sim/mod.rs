//! A simulated display on a pty. It decodes the bytes that a real one would get.

mod draw;
mod segments;

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use draw::Viewer;
use segments::Led;

use crate::daemon::link::wait_for_input;
use crate::daemon::node::Pty;
use crate::driver::Settings;
use crate::protocol::legacy::{Dialect, Printed, Program, VirtualDisplay};
use crate::protocol::model::Model;
use crate::protocol::printer::Language;
use crate::protocol::screen::Frame;
use crate::protocol::time::{Moment, earliest};

/// The glass is drawn once its bytes have paused this long, so that no half-made screen shows.
const SETTLE: Duration = Duration::from_millis(25);
const MAX_SETTLE: Duration = Duration::from_millis(100);

/// The display itself, with no I/O.
pub struct Simulator {
    model: Arc<Model>,
    display: VirtualDisplay,
    program: Program,
    /// A display of digits, which takes the place of the two above.
    led: Option<Led>,
    /// None for a display that follows any speed.
    pub baud: Option<u32>,
    pub replies: Vec<u8>,
    pub printed: Vec<u8>,
    /// Commands that the model's manual does not list.
    pub unknown: u64,
    /// Commands that a real one may have written to its EEPROM.
    pub stored: u64,
}

impl Simulator {
    /// The settings' emulation, charset and glyph order stand for its switches and its firmware.
    pub fn new(settings: &Settings) -> Self {
        let model = settings.model.clone();
        let mut display =
            VirtualDisplay::new(model.size, Dialect::of_display(&model, settings.profile.set));
        display.set_switches(settings.charset);
        display.glyph_order = settings.glyphs();
        // A real display finds its select bytes wherever they are, knowing no printer commands.
        let program = Program::new(Language::Other);
        Self {
            model,
            display,
            program,
            led: settings.profile.is_numeric().then(|| Led::new(&settings.profile)),
            baud: None,
            replies: Vec::new(),
            printed: Vec::new(),
            unknown: 0,
            stored: 0,
        }
    }

    /// Bytes that were sent at `baud`.
    pub fn receive(&mut self, bytes: &[u8], baud: u32, now: Moment) {
        // At the wrong speed a UART reads other bytes, mostly with their high bits set.
        let garbled = |&byte: &u8| byte.wrapping_mul(37).wrapping_add((baud / 300) as u8) | 0x80;
        let garbage: Option<Vec<u8>> =
            self.baud.filter(|&own| own != baud).map(|_| bytes.iter().map(garbled).collect());
        let bytes = garbage.as_deref().unwrap_or(bytes);
        if let Some(led) = &mut self.led {
            self.unknown += led.receive(bytes);
            return;
        }
        let effects = self.program.feed(bytes, &mut self.display, now);
        self.replies.extend(effects.replies);
        self.unknown += effects.unknown;
        self.stored += effects.stored;
        for printed in effects.printed {
            if let Printed::Data(data) = printed {
                self.printed.extend(data);
            }
        }
        let asked =
            effects.baud.and_then(|number| self.model.setup.name_for("baud", number)?.parse().ok());
        self.baud = self.baud.map(|own| asked.unwrap_or(own));
    }

    #[cfg(any(test, fuzzing))]
    pub fn is_forwarding(&self) -> bool {
        self.program.has_printer()
    }

    /// What the author of a program would want to know, a line for each.
    fn warnings(&self) -> String {
        let counts = [
            ("commands not in this model's manual", self.unknown),
            ("commands that it may store", self.stored),
        ];
        counts
            .iter()
            .filter(|(_, count)| *count > 0)
            .map(|(what, count)| format!("{what}: {count}\n"))
            .collect()
    }

    /// The glass at `now`, and when it next changes by itself.
    pub fn frame(&self, now: Moment) -> (Frame, Option<Moment>) {
        if let Some(led) = &self.led {
            return (led.frame(), None);
        }
        let (mut frame, next) = self.display.frame(now, Frame::FULL_BRIGHTNESS);
        let (dark_rows, blink) = self.display.dark_rows(now);
        frame.darken_rows(dark_rows);
        (frame, earliest([next, blink]))
    }
}

/// Runs `device` on `pty` until `stop` is readable. What it passes on goes to `receipt`.
pub fn run(
    mut device: Simulator,
    mut pty: Pty,
    mut viewer: Viewer,
    mut receipt: Option<File>,
    stop: BorrowedFd,
) -> io::Result<()> {
    let started = Instant::now();
    let (mut drawn_at, mut draw_at) = (Moment::ZERO, Some(Moment::ZERO));
    loop {
        let watched = [stop].into_iter().chain(pty.descriptors(true));
        let timeout = draw_at.map(|at| at.saturating_sub(started.elapsed()));
        let is_stopping = wait_for_input(watched, timeout)?.contains(&stop.as_raw_fd());
        let now = started.elapsed();
        let bytes = pty.read(Pty::CAPACITY)?;
        if !bytes.is_empty() {
            device.receive(&bytes, pty.baud()?, now);
            if draw_at.is_none() {
                drawn_at = now;
            }
            draw_at = Some((now + SETTLE).min(drawn_at + MAX_SETTLE));
            let printed = std::mem::take(&mut device.printed);
            if let Some(file) = &mut receipt {
                file.write_all(&printed)?;
            }
        }
        // The client that has closed may not be the last. So a speed that matters is left alone, and
        // replies go out only after the clean-up that would drop them.
        if pty.note_clients() {
            if device.baud.is_some() {
                pty.unlock();
            } else {
                pty.reset();
            }
        }
        pty.send(&std::mem::take(&mut device.replies));
        if is_stopping || draw_at.is_some_and(|at| at <= now) {
            let (frame, next) = device.frame(now);
            viewer.show(&frame, device.led.is_some(), device.warnings())?;
            (drawn_at, draw_at) = (now, next);
        }
        if is_stopping {
            return Ok(());
        }
    }
}
