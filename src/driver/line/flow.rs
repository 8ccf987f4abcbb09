//! Flow control: whether the far end has said that it can take no more.
//!
//! The driver obeys it itself, and not through the kernel. Most USB adapters ignore the kernel's
//! setting for XOFF, and one that obeys CTS would stop a display update half way.

use std::time::Duration;

use crate::driver::event::{Handshake, Wire};
use crate::protocol::emulation::ascii::{XOFF, XON};
use crate::protocol::model::Flow;
use crate::protocol::time::Moment;

/// Modem lines raise no event, so they are looked at again after this fraction of the time that they
/// have been off, within these limits.
const POLL_FRACTION: u32 = 10;
const POLL_LIMITS: (Duration, Duration) = (Duration::from_millis(1), Duration::from_millis(100));

#[derive(Default)]
pub struct FlowControl {
    has_xoff: bool,
    /// The lines that have been on. One that has never been on is taken to have no wire.
    seen: Handshake,
    /// Since when bytes have been held, and whether by a modem line.
    held: Option<(Moment, bool)>,
}

impl FlowControl {
    /// Returns whether the byte was XON or XOFF, and is obeyed.
    pub fn receive(&mut self, byte: u8, flow: Flow) -> bool {
        let is_obeyed = matches!((flow, byte), (Flow::Auto | Flow::XonXoff, XON | XOFF));
        if is_obeyed {
            self.has_xoff = byte == XOFF;
        }
        is_obeyed
    }

    /// Nobody has said that this printer sends XOFF, so the one that stopped a job may be noise.
    pub fn forget_xoff(&mut self, flow: Flow) {
        self.has_xoff &= flow != Flow::Auto;
    }

    /// Looks at the lines, since bytes are waiting, and returns whether those are held.
    pub fn holds(&mut self, flow: Flow, wire: &mut dyn Wire, now: Moment) -> bool {
        let lines =
            if matches!(flow, Flow::None | Flow::XonXoff) { None } else { wire.handshake() };
        let lines = lines.unwrap_or_default();
        self.seen.cts |= lines.cts;
        self.seen.dsr |= lines.dsr;
        let is_off = match flow {
            Flow::Auto => lines != self.seen,
            _ => !flow.allows(lines.cts, lines.dsr),
        };
        let since = self.held.map_or(now, |(since, _)| since);
        self.held = (is_off || self.has_xoff).then_some((since, is_off));
        self.held.is_some()
    }

    pub fn note_nothing_waits(&mut self) {
        self.held = None;
    }

    pub fn held_since(&self) -> Option<Moment> {
        self.held.map(|(since, _)| since)
    }

    /// When to look at the lines again.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let (since, _) = self.held.filter(|&(_, is_by_line)| is_by_line)?;
        Some(now + ((now - since) / POLL_FRACTION).clamp(POLL_LIMITS.0, POLL_LIMITS.1))
    }
}
