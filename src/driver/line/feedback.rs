//! A DSP840 answers its commands, on the wire that also carries the printer's status bytes.

use std::time::Duration;

use crate::protocol::emulation::ascii::{ACK, ETB, NAK, SOH};
use crate::protocol::time::Moment;

/// An answer that has not come this long after its command never will.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Debug, PartialEq)]
pub enum Heard {
    Nothing,
    /// The glass is not what the driver took it for.
    Fault,
    NotTheDisplay,
}

#[derive(Default)]
pub struct Feedback {
    answers_owed: usize,
    /// What a read-back that has been asked for should give.
    expected: Option<Vec<u8>>,
    /// The read-back so far, once it has begun.
    reading: Option<Vec<u8>>,
    expires: Moment,
}

impl Feedback {
    /// Commands have been queued that will have left the port at `sent_at`.
    pub fn expect_answers(&mut self, count: usize, sent_at: Moment, now: Moment) {
        self.expire(now);
        self.answers_owed += count;
        self.expires = self.expires.max(sent_at + PATIENCE);
    }

    /// `answered_at` allows for the time that the answer itself takes.
    pub fn expect_screen(&mut self, bytes: Vec<u8>, answered_at: Moment, now: Moment) {
        self.expect_answers(0, answered_at, now);
        (self.expected, self.reading) = (Some(bytes), None);
    }

    pub fn hear(&mut self, byte: u8, printer_may_speak: bool, now: Moment) -> Heard {
        self.expire(now);
        let is_awaited = self.answers_owed > 0 || self.expected.is_some();
        match (&mut self.reading, byte) {
            (Some(reading), _) if byte != ETB && reading.len() < 256 => reading.push(byte),
            (Some(_), _) => {
                let is_right = self.reading.take() == self.expected.take();
                return if is_right { Heard::Nothing } else { Heard::Fault };
            }
            (None, SOH) if self.expected.is_some() => self.reading = Some(Vec::new()),
            (None, ACK | NAK) if is_awaited || !printer_may_speak => {
                self.answers_owed = self.answers_owed.saturating_sub(1);
                return if byte == NAK { Heard::Fault } else { Heard::Nothing };
            }
            _ => return Heard::NotTheDisplay,
        }
        Heard::Nothing
    }

    fn expire(&mut self, now: Moment) {
        if now > self.expires {
            *self = Self::default();
        }
    }
}
