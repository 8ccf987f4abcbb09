//! What a printer command is for, which decides when the driver may send it and what it then asks
//! the printer.

use crate::protocol::emulation::ascii::{DLE, ENQ, EOT, ESC, FS, GS};

/// `ESC p`: a pulse on pin 2 of the drawer's socket, 100 ms on and 100 ms off.
pub const OPEN_DRAWER: &[u8] = b"\x1bp\x00\x32\x32";
/// `ESC J 0` prints a line that has not ended. `GS V 66 0` feeds it past the cutter, and cuts.
pub const FEED_AND_CUT: &[u8] = b"\x1bJ\0\x1dVB\0";
const DC4: u8 = 0x14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// A setting, a blank feed, or anything else that leaves no mark.
    Setting,
    /// It may mark the paper.
    Mark,
    Cut,
    /// `ESC p`, which opens the drawer.
    Pulse,
    /// A status request that is answered in turn, such as `GS r`.
    Request,
    /// The printer obeys it on arrival, even while it is offline.
    RealTime(RealTime),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RealTime {
    /// `DLE EOT`.
    Status,
    Pulse,
    /// It makes the printer discard its buffers, or switch itself off.
    Discard,
    Other,
}

impl Purpose {
    /// `header` is the whole command except its data.
    pub(super) fn of(header: &[u8]) -> Self {
        match *header {
            [GS, b'V', ..] | [ESC, b'i' | b'm'] => Self::Cut,
            [ESC, b'p', ..] => Self::Pulse,
            [GS, b'r', _] | [GS, b'I', 1..=3 | b'1'..=b'3'] | [ESC, b'u', _] | [ESC, b'v'] => {
                Self::Request
            }
            [DLE, EOT, ..] => Self::RealTime(RealTime::Status),
            [DLE, DC4, 1, ..] => Self::RealTime(RealTime::Pulse),
            [DLE, ENQ, 2] | [DLE, DC4, 2 | 8, ..] => Self::RealTime(RealTime::Discard),
            [DLE, ..] => Self::RealTime(RealTime::Other),
            [ESC, b'$', 0, 0] => Self::Setting,
            [b'\t' | b' '..=0xFF, ..]
            | [ESC, b'*' | b'Z' | b'L' | b'$' | b'\\', ..]
            | [GS, b'v' | b'k' | b'/' | b'^' | b'8', ..]
            | [GS, b'(', b'A' | b'L' | b'k' | b'Q', ..]
            | [FS, b'p', ..] => Self::Mark,
            _ => Self::Setting,
        }
    }

    /// The cut or pulse whose bytes `job` ends in, and their number. It is for a job in which the
    /// ends of commands are not known.
    pub fn of_ending(job: &[u8]) -> Option<(Self, usize)> {
        match *job {
            [.., ESC, b'p', 0 | 1 | b'0' | b'1', _, _] | [.., DLE, DC4, 1, 0 | 1, _] => {
                Some((Self::Pulse, 5))
            }
            [.., GS, b'V', b'A' | b'B', _] => Some((Self::Cut, 4)),
            [.., GS, b'V', 0 | 1 | b'0' | b'1'] => Some((Self::Cut, 3)),
            [.., ESC, b'i' | b'm'] => Some((Self::Cut, 2)),
            _ => None,
        }
    }

    /// Whether it belongs to a receipt, and so needs a printer that is ready.
    pub fn is_part_of_receipt(self) -> bool {
        matches!(self, Self::Mark | Self::Cut | Self::Pulse)
    }

    pub fn is_pulse(self) -> bool {
        matches!(self, Self::Pulse | Self::RealTime(RealTime::Pulse))
    }

    pub fn is_status_request(self) -> bool {
        matches!(self, Self::Request | Self::RealTime(RealTime::Status))
    }
}
