//! The printer's status requests, and how to tell its answers apart.
//!
//! An answer carries no id, only a few fixed bits. The facts are from the command manuals of Epson,
//! Bixolon and HPRT.

use crate::protocol::emulation::ascii::{XOFF, XON};
use crate::protocol::names::keywords;

/// `GS r 1`. The printer answers it once it has processed all that came before, and not while offline.
pub const ASK_PAPER: &[u8] = b"\x1dr\x01";
/// The `n` of `DLE EOT n` for why the printer is offline, and for its paper sensors.
pub const OFFLINE_CAUSE: u8 = 2;
pub const PAPER_SENSORS: u8 = 4;
/// The longest answer that ends in a NUL, such as the printer's name.
const MAX_BLOCK: u8 = 82;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Question {
    /// [`ASK_PAPER`].
    Paper,
    /// Another request that is answered in turn, with a byte of the same form.
    OtherInTurn,
    /// `DLE EOT n`, which is answered at once, even while offline.
    AtOnce(u8),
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
    /// Reads the answer to [`ASK_PAPER`]. Each sensor has two bits, which are equal in a true answer.
    /// So a display's ACK, and most noise, is `None`.
    pub fn in_turn(answer: u8) -> Option<Self> {
        match answer & 0x0F {
            0x00 => Some(Self::Ok),
            0x03 => Some(Self::Low),
            0x0C | 0x0F => Some(Self::Out),
            _ => None,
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

/// Reads the answer to `DLE EOT 2`.
pub fn offline_cause(answer: u8) -> Option<&'static str> {
    match answer {
        _ if answer & 0x04 != 0 => Some("the printer's cover is open"),
        _ if answer & 0x40 != 0 => Some("the printer reports an error"),
        _ => None,
    }
}

/// What a byte from the printer may be the answer to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AnswerKind {
    InTurn,
    AtOnce,
    Neither,
}

/// Follows the printer's bytes, since those inside a longer message look like answers too.
#[derive(Default)]
pub enum AnswerReader {
    #[default]
    Between,
    /// This many bytes of an automatic status (`GS a`) are yet to come.
    AutomaticStatus(u8),
    /// At most this many bytes are yet to come of a message that ends in a NUL.
    Block(u8),
}

impl AnswerReader {
    pub fn read(&mut self, byte: u8) -> AnswerKind {
        *self = match (&*self, byte) {
            (_, XON | XOFF) => return AnswerKind::Neither,
            (Self::AutomaticStatus(1), _) | (Self::Block(1), _) | (Self::Block(_), 0) => {
                Self::Between
            }
            (Self::AutomaticStatus(left), _) => Self::AutomaticStatus(left - 1),
            (Self::Block(left), _) => Self::Block(left - 1),
            (Self::Between, _) if byte & 0x90 == 0 => return AnswerKind::InTurn,
            (Self::Between, _) if byte & 0x93 == 0x12 => return AnswerKind::AtOnce,
            (Self::Between, _) if byte & 0x93 == 0x10 => Self::AutomaticStatus(3),
            (Self::Between, 0x35 | 0x37 | 0x39 | 0x3B | 0x3D | 0x5F) => Self::Block(MAX_BLOCK),
            (Self::Between, _) => Self::Between,
        };
        AnswerKind::Neither
    }
}
