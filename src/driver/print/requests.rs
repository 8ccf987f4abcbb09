//! The status requests that are open, and whose each answer is.
//!
//! An answer carries no id, and a printer may ignore a request. So the driver never sends a request
//! of its own while a program's request with the same [`Timing`] is open, nor a second one of its
//! own. The next answer of that kind is then to the driver's request.

use std::collections::VecDeque;
use std::time::Duration;

use super::job::Owner;
use crate::protocol::printer::answers::{AnswerReader, Heard, Timing};
use crate::protocol::time::Moment;

/// Beyond this many open requests of programs, the oldest is forgotten.
const MAX_OPEN: usize = 256;

/// How far a request has got.
#[derive(Clone, Copy, Default)]
pub struct Sent {
    /// The stream offset of its last byte, once the line has pulled that.
    pub end: Option<u64>,
    /// When it left the port. The time for its answer counts from then.
    pub delivered_at: Option<Moment>,
}

impl Sent {
    pub fn due(self, answer_time: Duration) -> Option<Moment> {
        Some(self.delivered_at? + answer_time)
    }
}

/// The driver's own requests of one kind.
#[derive(Default)]
pub struct Own {
    pub open: Option<Sent>,
    /// How many earlier ones the driver has given up on. The printer may still answer them.
    pub abandoned: u64,
}

impl Own {
    pub fn abandon(&mut self) {
        self.abandoned += u64::from(self.open.take().is_some());
    }
}

/// A request that is not the driver's open one.
#[derive(Clone, Copy)]
pub struct Other {
    pub timing: Timing,
    /// `None` for a request whose answer nobody wants.
    pub asker: Option<Owner>,
    /// Whether it is `DLE EOT 4`, whose answer tells of the paper.
    pub asks_for_paper: bool,
}

/// What a byte from the printer means.
pub enum Meaning {
    Own(Timing),
    /// It answers a request that the driver has abandoned.
    Late(Timing),
    Other(Other),
    /// It looks like an answer, and no request is open.
    Stray(Timing),
    PowerOn,
    NoAnswer,
}

#[derive(Default)]
pub struct Requests {
    pub status: Own,
    pub in_turn: Own,
    /// The other open requests, oldest first, and how far the last of them has got.
    others: VecDeque<Other>,
    last_other: Sent,
    reader: AnswerReader,
}

impl Requests {
    pub fn own(&mut self, timing: Timing) -> &mut Own {
        match timing {
            Timing::AtOnce => &mut self.status,
            Timing::InTurn => &mut self.in_turn,
        }
    }

    pub fn is_any_open(&self) -> bool {
        self.status.open.is_some() || self.in_turn.open.is_some() || !self.others.is_empty()
    }

    pub fn has_other(&self, timing: Timing) -> bool {
        self.others.iter().any(|other| other.timing == timing)
    }

    /// Records a request that ends at the stream offset `end`.
    pub fn add_other(&mut self, other: Other, end: u64) {
        if self.others.len() == MAX_OPEN {
            self.others.pop_front();
        }
        self.others.push_back(other);
        self.last_other = Sent { end: Some(end), delivered_at: None };
    }

    /// The line has pulled the driver's newest request, which ends at `offset`.
    pub fn note_pulled(&mut self, offset: u64) {
        for sent in self.all() {
            sent.end.get_or_insert(offset);
        }
    }

    pub fn note_delivered(&mut self, offset: u64, now: Moment) {
        for sent in self.all().filter(|sent| sent.end.is_some_and(|end| end <= offset)) {
            sent.delivered_at.get_or_insert(now);
        }
    }

    /// The stream offsets at which the open requests end.
    pub fn ends(&self) -> impl Iterator<Item = u64> {
        [self.status.open, self.in_turn.open].into_iter().flatten().filter_map(|sent| sent.end)
    }

    /// When the other requests count as ignored.
    pub fn others_due(&self, answer_time: Duration) -> Option<Moment> {
        if self.others.is_empty() { None } else { self.last_other.due(answer_time) }
    }

    pub fn forget_others(&mut self) {
        self.others.clear();
    }

    /// Noise may look like the start of a long message, which would hide the answers after it.
    pub fn restart_reader(&mut self) {
        self.reader = AnswerReader::default();
    }

    /// The port has taken the stream up to the offset `sent`.
    pub fn read(&mut self, byte: u8, sent: u64) -> Meaning {
        let timing = match self.reader.read(byte) {
            Heard::Answer(timing) => timing,
            Heard::PowerOn => return Meaning::PowerOn,
            Heard::Other => return Meaning::NoAnswer,
        };
        let index = self.others.iter().position(|other| other.timing == timing);
        if let Some(other) = index.and_then(|index| self.others.remove(index)) {
            return Meaning::Other(other);
        }
        let own = self.own(timing);
        // The NUL after `DLE EOT n` is no part of the request, so the answer may overtake it.
        let slack = u64::from(timing == Timing::AtOnce);
        if own.open.and_then(|open| open.end).is_some_and(|end| end <= sent + slack) {
            Meaning::Own(timing)
        } else if own.abandoned > 0 {
            own.abandoned -= 1;
            Meaning::Late(timing)
        } else {
            Meaning::Stray(timing)
        }
    }

    fn all(&mut self) -> impl Iterator<Item = &mut Sent> {
        let own = self.status.open.iter_mut().chain(&mut self.in_turn.open);
        own.chain([&mut self.last_other])
    }
}
