//! Decides when to read from a port, so that a device that never stops talking cannot take the
//! processor from the nodes.

use std::time::Duration;

use super::transport::Heard;
use crate::protocol::time::Moment;

/// A buffer after each such pause is still more than a serial line brings, so no XOFF is lost.
const PAUSE: Duration = Duration::from_millis(20);
const PERIOD: Duration = Duration::from_secs(1);
/// What a device may say in a period, in bytes, beyond an answer to each byte that it was sent.
const ALLOWANCE: u64 = 512;
/// A read counts as at least so many bytes, since the wake-up is what costs.
const ANSWER: u64 = 8;

#[derive(Default)]
pub struct Listener {
    period_ends: Moment,
    sent_before: u64,
    heard: u64,
    is_flooded: bool,
    paused_until: Option<Moment>,
}

impl Listener {
    /// Notes a read, and says whether a flood begins with it. `sent` counts all bytes ever sent.
    pub fn hear(&mut self, heard: Heard, sent: u64, now: Moment) -> bool {
        if now >= self.period_ends {
            self.is_flooded &= self.heard > ALLOWANCE && now < self.period_ends + PERIOD;
            (self.period_ends, self.sent_before, self.heard) = (now + PERIOD, sent, 0);
        }
        self.heard += match heard {
            Heard::Nothing => 0,
            Heard::Report => ANSWER,
            Heard::Bytes(length) => ANSWER.max(length as u64),
        };
        let is_too_much = self.heard > ALLOWANCE + ANSWER * (sent - self.sent_before);
        if is_too_much || heard == Heard::Nothing {
            self.paused_until = Some(now + PAUSE);
        }
        is_too_much && !std::mem::replace(&mut self.is_flooded, true)
    }

    pub fn is_listening(&self) -> bool {
        self.paused_until.is_none()
    }

    /// Returns when a pause will end.
    pub fn advance(&mut self, now: Moment) -> Option<Moment> {
        self.paused_until.take_if(|until| *until <= now);
        self.paused_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The floods that begin and the reads that are made, if a device talks each millisecond.
    fn listen(listener: &mut Listener, ms: std::ops::Range<u64>, is_asked: bool) -> (u32, u32) {
        let (mut floods, mut reads) = (0, 0);
        for ms in ms {
            let now = Duration::from_millis(ms);
            if listener.advance(now).is_none() {
                floods += u32::from(listener.hear(Heard::Report, ms * u64::from(is_asked), now));
                reads += 1;
            }
        }
        (floods, reads)
    }

    #[test]
    fn a_flood_is_named_once_and_read_at_intervals() {
        let mut listener = Listener::default();
        let (floods, reads) = listen(&mut listener, 0..10_000, false);
        assert!(floods == 1 && (500..1200).contains(&reads), "{floods} {reads}");
        assert_eq!(listen(&mut listener, 20_000..21_000, false).0, 1);
    }

    #[test]
    fn an_answer_to_each_byte_is_no_flood() {
        assert_eq!(listen(&mut Listener::default(), 0..10_000, true), (0, 10_000));
    }
}
