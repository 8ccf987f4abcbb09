//! The NULs that end a command which a lost port or a restart has cut off. The printer would take
//! the next job for its rest, and between commands it discards them.

use crate::protocol::printer::Scanner;

/// A command that lacks more than this is not filled up: it would hold the line for many minutes.
pub const MAX_FILLING: u64 = 256 * 1024;
/// So much may go into a port between its loss and the news of it.
const UNNOTICED: u64 = 128;

#[derive(Default)]
pub struct Filling {
    /// What must go before the next job.
    pub owed: u64,
    /// The mark of the last byte that the printer would wait for, if it did not come.
    awaited_mark: u64,
}

impl Filling {
    /// Notes that a byte goes to `printer` which ends at `mark`. Says whether it must be a NUL.
    pub fn takes_byte(&mut self, printer: &Scanner, mark: u64) -> bool {
        let is_owed = self.owed > 0;
        if is_owed || !printer.is_between_commands() {
            self.awaited_mark = mark;
        }
        self.owed -= u64::from(is_owed);
        is_owed
    }

    /// What would be owed if all after the mark `carried` were lost. The printer is then somewhere
    /// among the lost bytes, and may be inside any command of theirs.
    pub fn after_loss(&self, printer: &Scanner, carried: u64) -> u64 {
        let lacking = printer.filling() + self.awaited_mark.saturating_sub(carried);
        self.with(if printer.is_lost() || lacking == 0 { None } else { Some(lacking) })
    }

    /// Likewise for the end of the driver. `is_in_flight` says that it would cut a job's bytes.
    pub fn after_exit(&self, printer: &Scanner, is_in_flight: bool) -> u64 {
        self.with((is_in_flight && !printer.is_lost()).then(|| printer.filling()))
    }

    /// Starts anew with so much owed. Says whether that is within the limit.
    pub fn owe(&mut self, count: u64) -> bool {
        let is_within = count <= MAX_FILLING;
        *self = Self { owed: if is_within { count } else { 0 }, awaited_mark: 0 };
        is_within
    }

    fn with(&self, lacking: Option<u64>) -> u64 {
        self.owed + lacking.map_or(0, |lacking| lacking + UNNOTICED)
    }
}
