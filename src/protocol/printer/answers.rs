//! The printer's status requests, and how to tell its answers apart.
//!
//! An answer carries no id, only a few fixed bits. The facts are from the command manuals of Epson,
//! Citizen, Bixolon and HPRT.

use crate::protocol::emulation::ascii::{ACK, XOFF, XON};
use crate::protocol::names::keywords;

/// `DLE EOT 2`, which asks why the printer is offline. The display passes it on, and could take the
/// 02 for the start of one of its own commands, so a NUL follows.
pub const ASK_STATUS: &[u8] = b"\x10\x04\x02\0";
/// `GS r 1`. The printer answers it once it has processed all that came before, and not while
/// offline.
pub const ASK_PAPER: &[u8] = b"\x1dr\x01";
/// The most bytes that follow the first in an answer that ends in a NUL. A list of stored keys has
/// that many.
const MAX_BLOCK: u8 = 83;

/// When the printer answers a request. The two kinds of answer differ in their fixed bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// On arrival, even while offline, as for `DLE EOT`.
    AtOnce,
    /// After the data before it, as for `GS r`.
    InTurn,
}

keywords! {
    /// Which requests a printer answers: none, only `DLE EOT`, or `GS r` too.
    pub enum Answers {
        Nothing = "nothing",
        Status = "status",
        All = "all",
    }
}

keywords! {
    pub enum PaperLevel {
        Unknown = "unknown",
        Ok = "ok",
        Low = "low",
        Out = "out",
    }
}

impl PaperLevel {
    /// Reads the answer to [`ASK_PAPER`]. A printer with one roll sets both bits of a sensor. One
    /// with two rolls has a bit for each, and can go on while one of them has paper.
    pub fn in_turn(answer: u8) -> Self {
        match answer & 0x0F {
            0x00 => Self::Ok,
            0x0C.. => Self::Out,
            _ => Self::Low,
        }
    }

    /// Reads the answer to `DLE EOT 4`.
    pub fn at_once(answer: u8) -> Self {
        match answer {
            _ if answer & 0x60 != 0 => Self::Out,
            _ if answer & 0x0C != 0 => Self::Low,
            _ => Self::Ok,
        }
    }
}

/// Why a printer is offline.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Offline {
    #[error("the printer is out of paper")]
    NoPaper,
    #[error("the printer's cover is open")]
    CoverOpen,
    #[error("the printer reports an error")]
    Error,
}

impl Offline {
    /// Reads the answer to [`ASK_STATUS`].
    pub fn of(answer: u8) -> Option<Self> {
        let causes = [(0x20, Self::NoPaper), (0x04, Self::CoverOpen), (0x40, Self::Error)];
        causes.into_iter().find(|(bit, _)| answer & bit != 0).map(|(_, cause)| cause)
    }
}

/// What a byte from the printer is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    Answer(Timing),
    /// It makes a message the notice `3B 31 00`, which a printer sends when it is switched on.
    PowerOn,
    Other,
}

/// Follows the printer's bytes, since those inside a longer message look like answers too.
#[derive(Default)]
pub enum AnswerReader {
    #[default]
    Between,
    /// This many bytes of an automatic status (`GS a`) are yet to come.
    AutomaticStatus(u8),
    /// A notice of power-on or power-off has begun.
    Notice,
    /// At most this many bytes are yet to come of a message that ends in a NUL.
    Block(u8),
}

impl AnswerReader {
    pub fn read(&mut self, byte: u8) -> Heard {
        let is_power_on = matches!((&*self, byte), (Self::Notice, 0x31));
        *self = match (&*self, byte) {
            // A display's ACK has the fixed bits of an answer in turn.
            (_, XON | XOFF) | (Self::Between, ACK) => return Heard::Other,
            (Self::AutomaticStatus(1) | Self::Block(1), _) | (Self::Block(_), 0) => Self::Between,
            (Self::AutomaticStatus(left), _) => Self::AutomaticStatus(left - 1),
            (Self::Notice, _) => Self::Block(1),
            (Self::Block(left), _) => Self::Block(left - 1),
            (Self::Between, 0x3B) => Self::Notice,
            (Self::Between, 0x35 | 0x37 | 0x39 | 0x3D | 0x5F) => Self::Block(MAX_BLOCK),
            (Self::Between, _) if byte & 0x90 == 0 => return Heard::Answer(Timing::InTurn),
            (Self::Between, _) if byte & 0x93 == 0x12 => return Heard::Answer(Timing::AtOnce),
            (Self::Between, _) if byte & 0x93 == 0x10 => Self::AutomaticStatus(3),
            (Self::Between, _) => Self::Between,
        };
        if is_power_on { Heard::PowerOn } else { Heard::Other }
    }
}
