//! Decides when to read from a port, so that a device that never stops talking cannot take the
//! processor from the nodes.

use std::time::Duration;

use super::port::Received;
use crate::protocol::time::Moment;

/// How long reading pauses during a flood. One buffer for each pause is still more than a serial
/// line can carry, so no XOFF is lost.
const PAUSE: Duration = Duration::from_millis(20);
const PERIOD: Duration = Duration::from_secs(1);
/// How many bytes a device may send in a period before it counts as flooding. Each byte that is
/// sent to it raises the limit by [`ANSWER`].
const ALLOWANCE: u64 = 512;
/// A read counts as at least this many bytes, since the wake-up costs more than the bytes do.
const ANSWER: u64 = 8;

#[derive(Default)]
pub struct ReadThrottle {
    period_ends: Moment,
    /// The bytes sent and received in this period.
    sent: u64,
    received: u64,
    is_flooded: bool,
    paused_until: Option<Moment>,
}

impl ReadThrottle {
    pub fn note_sent(&mut self, count: usize) {
        self.sent += count as u64;
    }

    /// Returns whether a flood begins with this read.
    pub fn note_read(&mut self, received: Received, now: Moment) -> bool {
        if now >= self.period_ends {
            self.is_flooded &= self.received > ALLOWANCE && now < self.period_ends + PERIOD;
            self.period_ends = now + PERIOD;
            (self.sent, self.received) = (0, 0);
        }
        self.received += match received {
            Received::Nothing => 0,
            Received::Report | Received::Break => ANSWER,
            Received::Bytes(length) => ANSWER.max(length as u64),
        };
        let is_too_much = self.received > ALLOWANCE + ANSWER * self.sent;
        if is_too_much || received == Received::Nothing {
            self.paused_until = Some(now + PAUSE);
        }
        is_too_much && !std::mem::replace(&mut self.is_flooded, true)
    }

    /// The port is not read until then.
    pub fn paused_until(&self) -> Option<Moment> {
        self.paused_until
    }

    pub fn advance(&mut self, now: Moment) {
        self.paused_until.take_if(|until| *until <= now);
    }
}
