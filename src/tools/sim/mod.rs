//! A simulated display on a pty. It decodes the bytes that a real one would get.

mod draw;
mod printer;
mod segments;

use std::io::{self, Write};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use crate::daemon::node::Pty;
use crate::daemon::sys::wait_for_input;
use crate::driver::TtyEvent;
use crate::protocol::simulator::Simulator;
use crate::protocol::time::Moment;
pub use draw::Viewer;
use printer::Printer;
pub use printer::paper;

/// The screen is drawn once no byte has arrived for this long, so that a partial update is not
/// shown. Continuous input delays the drawing by at most [`MAX_SETTLE`].
const SETTLE: Duration = Duration::from_millis(25);
const MAX_SETTLE: Duration = Duration::from_millis(100);

/// Warnings for the author of the client program: how many of its commands are not in the model's
/// manual, and how many may change a stored setting. Each count above 0 gets a line.
fn warnings(device: &Simulator) -> String {
    let counts = [
        ("commands not in this model's manual", device.unknown),
        ("commands that it may store", device.stored),
    ];
    let counts = counts.iter().filter(|(_, count)| *count > 0);
    counts.map(|(what, count)| format!("{what}: {count}\n")).collect()
}

/// Runs `device` on `pty` until `stop` is readable. The print data that it forwards to the printer
/// is written to `receipt`, without the status requests.
pub fn run(
    mut device: Simulator,
    mut pty: Pty,
    mut viewer: Viewer,
    mut receipt: Option<impl Write>,
    stop: BorrowedFd,
) -> io::Result<()> {
    let started = Instant::now();
    let (mut drawn_at, mut draw_at) = (Moment::ZERO, Some(Moment::ZERO));
    let mut clients = 0_u32;
    let mut printer = Printer::default();
    loop {
        let watched = [stop].into_iter().chain(pty.descriptors(true));
        let timeout = draw_at.map(|at| at.saturating_sub(started.elapsed()));
        let is_stopping = wait_for_input(watched, timeout)?.has(stop);
        let now = started.elapsed();
        let bytes = pty.read(Pty::CAPACITY)?;
        let mut replies = Vec::new();
        if !bytes.is_empty() {
            let effects = device.receive(&bytes, pty.baud()?, now);
            if draw_at.is_none() {
                drawn_at = now;
            }
            draw_at = Some((now + SETTLE).min(drawn_at + MAX_SETTLE));
            let (commands, answers) = printer.receive(effects.print_data());
            if let Some(file) = &mut receipt {
                file.write_all(&commands)?;
            }
            replies = [effects.replies, answers].concat();
        }
        // A close resets the pty's settings, unless another client still has it open or `--baud` is
        // checking its speed. In those cases the pty is only unlocked. Replies are sent afterwards,
        // since a reset discards those that are unread.
        let mut has_closed = false;
        for event in pty.opens_and_closes() {
            let is_open = event == TtyEvent::Opened;
            clients = if is_open { clients + 1 } else { clients.saturating_sub(1) };
            has_closed |= !is_open;
        }
        if has_closed && clients == 0 && device.baud.is_none() {
            pty.reset(true);
        } else if has_closed {
            pty.unlock();
        }
        pty.send(&replies);
        if is_stopping || draw_at.is_some_and(|at| at <= now) {
            let (frame, next) = device.frame(now);
            viewer.show(&frame, device.is_led(), warnings(&device))?;
            (drawn_at, draw_at) = (now, next);
        }
        if is_stopping {
            return Ok(());
        }
    }
}
