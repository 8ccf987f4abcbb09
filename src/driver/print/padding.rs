//! The NULs that end a command which a lost port or a restart has cut off.
//!
//! The printer would take the next job for the rest of that command, and between commands it
//! discards NULs. So too much padding only costs time, and too little costs a receipt. Nobody knows
//! how much of a command arrived, so the padding is as long as the longest command that may have
//! been cut. Time settles nothing here, since a far end may hold bytes for as long as the printer has
//! no paper.

use std::collections::VecDeque;

use crate::protocol::printer::Scanner;

/// More padding than this would hold the line for many minutes, and is not sent.
pub const MAX_PADDING: u64 = 256 * 1024;
/// This many bytes may be written to a serial port after it is lost and before the driver notices.
pub const UNNOTICED: u64 = 128;

#[derive(Default)]
pub struct Padding {
    /// How many NULs must go before the next byte of a job.
    pending: u64,
    /// The full length of the padding. The link may lose the padding too, so this is remembered
    /// until a later job has been delivered.
    required: u64,
    /// The stream offset of the end of that job, once it has been sent.
    paid_at: Option<u64>,
    /// How many bytes of the current command have been sent.
    command_length: u64,
    /// The end offset and the length of earlier commands. Each is longer than all that follow it.
    commands: VecDeque<(u64, u64)>,
    /// The offset of the last byte of a job.
    last_byte: u64,
}

impl Padding {
    /// Takes up to `most` of the NULs that are due, and returns their number.
    pub fn take(&mut self, most: u64) -> u64 {
        let count = self.pending.min(most);
        self.pending -= count;
        count
    }

    pub fn is_pending(&self) -> bool {
        self.pending > 0
    }

    /// Records a job's byte that ends at `offset`. `printer` must have scanned it already.
    pub fn note_byte(&mut self, printer: &Scanner, offset: u64) {
        self.last_byte = offset;
        self.command_length += 1;
        if printer.is_between_commands() {
            let length = std::mem::take(&mut self.command_length);
            self.commands.truncate(self.commands.partition_point(|&(_, earlier)| earlier > length));
            if length > 1 {
                self.commands.push_back((offset, length));
            }
        }
    }

    /// Notes that a job, or a receipt within it, ends at `offset`.
    pub fn note_job_end(&mut self, offset: u64) {
        if self.required > 0 && self.pending == 0 {
            self.paid_at.get_or_insert(offset);
        }
    }

    /// The next byte begins a command.
    pub fn forget_command(&mut self) {
        self.command_length = 0;
    }

    pub fn note_delivered(&mut self, offset: u64) {
        if self.paid_at.take_if(|paid_at| *paid_at <= offset).is_some() {
            self.required = 0;
        }
    }

    /// Returns the padding that is needed after the loss of the port. The printer is known to have
    /// received the stream up to the offset `arrived`, and may have received any part of the rest.
    pub fn after_loss(&self, printer: &Scanner, arrived: u64) -> u64 {
        let longest =
            self.commands.iter().find(|&&(end, _)| end > arrived).map_or(0, |&(_, length)| length);
        let lacking = printer.padding();
        let in_flight = if lacking > 0 { self.command_length + lacking } else { 0 };
        // A command longer than `MAX_PADDING` may be so near its end that `MAX_PADDING` NULs still
        // finish it.
        let surely_enough = lacking + self.last_byte.saturating_sub(arrived);
        self.required.max(longest.max(in_flight).min(surely_enough.max(MAX_PADDING)))
    }

    /// The padding that the next process would have to send. It is rounded up, so that the saved
    /// state seldom changes while an image goes out. `is_in_flight` says that the exit would cut a
    /// job's bytes, of which up to `window` may have been scanned and not delivered.
    pub fn after_exit(&self, printer: &Scanner, is_in_flight: bool, window: u64) -> u64 {
        if !is_in_flight || printer.is_lost() {
            return self.required;
        }
        self.required.max((printer.padding() + window).next_multiple_of(1024))
    }

    /// Whether the printer may still wait for the rest of a command, if no more is sent.
    pub fn is_needed(&self, printer: &Scanner, delivered: u64) -> bool {
        let has_undelivered_command = self.commands.iter().any(|&(end, _)| end > delivered);
        self.pending > 0 || has_undelivered_command || !printer.is_between_commands()
    }

    /// Resets the state, with `count` NULs pending. Returns false, and leaves none pending, if that
    /// exceeds `MAX_PADDING`.
    pub fn require(&mut self, count: u64) -> bool {
        let is_within = count <= MAX_PADDING;
        let required = if is_within { count } else { 0 };
        *self = Self { pending: required, required, ..Self::default() };
        is_within
    }
}
