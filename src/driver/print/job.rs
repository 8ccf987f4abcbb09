//! One print job: the bytes that it has yet to send, in pieces of one purpose each.

use std::collections::VecDeque;

use super::failure::Extent;
use crate::driver::event::Handle;
use crate::protocol::Error;
use crate::protocol::printer::{Guard, GuardCounts, OPEN_DRAWER, Purpose, RealTime, Rules};
use crate::protocol::time::Moment;

pub type JobId = u64;

/// Who writes a job, which decides what happens to it while the printer is not ready.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    /// `vfdd print` or `POST /print`, whose job fails.
    Command(Handle),
    /// A handle of the printer node, whose job waits for the timeout.
    Node(Handle),
    /// The old programs on the pty and on the serial node. They ignore errors, so their jobs are
    /// kept.
    Pty,
    Serial,
}

impl Owner {
    pub fn keeps_jobs(self) -> bool {
        matches!(self, Self::Pty | Self::Serial)
    }
}

/// One command, or a run of marks or of settings. Its bytes have passed the guard.
pub struct Piece {
    pub purpose: Purpose,
    pub bytes: VecDeque<u8>,
    pub written_at: Moment,
}

pub struct Job {
    pub id: JobId,
    pub owner: Owner,
    /// Whether its writer may add to it.
    pub is_open: bool,
    /// Set for `vfdd print --check`, which has no bytes and counts as no job.
    pub is_check: bool,
    /// Set from a cut, a pulse or a drain until the result of all that was written is known.
    pub awaits_result: bool,
    pub extent: Extent,
    /// The stream offset of the last byte that it has sent.
    pub end: u64,
    /// When it last got something to do, or made progress. Its timeouts count from then.
    pub since: Moment,
    pub written_at: Moment,
    /// When it last sent a command other than a status request.
    pub worked_at: Moment,
    pub guard: Guard,
    /// None of them is empty.
    pieces: VecDeque<Piece>,
    backlog: usize,
}

impl Job {
    pub fn new(id: JobId, owner: Owner, rules: Rules, now: Moment) -> Self {
        Self {
            id,
            owner,
            is_open: true,
            is_check: false,
            awaits_result: false,
            extent: Extent::Nothing,
            end: 0,
            since: now,
            written_at: now,
            worked_at: now,
            guard: Guard::new(rules),
            pieces: VecDeque::new(),
            backlog: 0,
        }
    }

    /// How many bytes it has yet to send.
    pub fn backlog(&self) -> usize {
        self.backlog
    }

    /// The memory that its backlog takes.
    pub fn size(&self) -> usize {
        self.backlog + self.pieces.len() * size_of::<Piece>()
    }

    pub fn unsent(&self) -> impl Iterator<Item = u8> {
        self.pieces.iter().flat_map(|piece| piece.bytes.iter().copied())
    }

    /// Whether what has been written ends inside a command.
    pub fn ends_inside_command(&self) -> bool {
        !self.guard.scanner().is_between_commands()
    }

    pub fn next_purpose(&self) -> Option<Purpose> {
        self.pieces.front().map(|piece| piece.purpose)
    }

    pub fn next_but_settings(&self) -> Option<Purpose> {
        self.pieces.iter().map(|piece| piece.purpose).find(|&purpose| purpose != Purpose::Setting)
    }

    /// Whether its next bytes belong to a receipt. Settings wait for the receipt that follows them,
    /// since a printer that is switched off and on for a new roll forgets them.
    pub fn needs_printer(&self) -> bool {
        self.is_check || self.next_but_settings().is_some_and(Purpose::is_part_of_receipt)
    }

    /// Adds one write. If the guard refuses any of it, none of it is added, and the job must fail.
    pub fn append(
        &mut self,
        data: &[u8],
        counts: &mut GuardCounts,
        now: Moment,
    ) -> Result<(), Error> {
        let mut pieces = VecDeque::new();
        let mut output = VecDeque::new();
        let mut new_counts = *counts;
        for &byte in data {
            self.guard.push(byte, &mut output, &mut new_counts)?;
            add(&mut pieces, self.guard.scanner().purpose(), &mut output, now);
            if let Some((Purpose::Pulse, length)) = self.guard.guess_ending() {
                split_last(&mut pieces, Purpose::Pulse, length);
            }
        }
        // After an unknown command, a write that ends in the bytes of a cut or pulse is taken to end
        // in that command.
        if let Some((purpose, length)) = self.guard.guess_ending() {
            split_last(&mut pieces, purpose, length);
            self.guard.resynchronise();
        }
        *counts = new_counts;
        self.written_at = now;
        for mut piece in pieces {
            self.backlog += piece.bytes.len();
            self.awaits_result |= piece.purpose == Purpose::Cut || piece.purpose.is_pulse();
            add(&mut self.pieces, piece.purpose, &mut piece.bytes, now);
        }
        Ok(())
    }

    /// Completes a drawer pulse that was written without its times, as some libraries do.
    pub fn complete_pulse(&mut self, now: Moment) {
        if self.guard.scanner().lacks_pulse_times() {
            self.append(&OPEN_DRAWER[3..], &mut GuardCounts::default(), now).ok();
        }
    }

    /// Takes the next byte to send.
    pub fn pop(&mut self) -> Option<u8> {
        let piece = self.pieces.front_mut()?;
        let byte = piece.bytes.pop_front();
        if piece.bytes.is_empty() {
            self.pieces.pop_front();
        }
        self.backlog -= 1;
        byte
    }

    /// Takes out the first real-time command that `may_pass`, which is told whether that is the
    /// next piece.
    pub fn take_real_time(&mut self, may_pass: impl Fn(RealTime, bool) -> bool) -> Option<Piece> {
        let index = self.pieces.iter().enumerate().position(|(index, piece)| {
            matches!(piece.purpose, Purpose::RealTime(kind) if may_pass(kind, index == 0))
        })?;
        let piece = self.pieces.remove(index)?;
        self.backlog -= piece.bytes.len();
        // The bytes on both sides of the gap must not join into a command of the display's.
        if index > 0 && index < self.pieces.len() {
            self.pieces[index - 1].bytes.push_back(0);
            self.backlog += 1;
        }
        Some(piece)
    }

    /// Overwrites with NULs each pulse that was written at or before `time`. Returns whether there
    /// was one.
    pub fn blank_pulses(&mut self, time: Moment) -> bool {
        let mut has_blanked = false;
        for piece in self.pieces.iter_mut().take_while(|piece| piece.written_at <= time) {
            if piece.purpose.is_pulse() {
                piece.bytes.make_contiguous().fill(0);
                piece.purpose = Purpose::Setting;
                has_blanked = true;
            }
        }
        has_blanked
    }

    pub fn drop_status_requests(&mut self) {
        for piece in self.pieces.iter_mut().filter(|piece| piece.purpose.is_status_request()) {
            piece.bytes.make_contiguous().fill(0);
            piece.purpose = Purpose::Setting;
        }
        if self.unsent().all(|byte| byte == 0) && !self.needs_printer() {
            self.pieces.clear();
            self.backlog = 0;
        }
    }
}

/// Moves `bytes` to the end of `pieces`.
fn add(pieces: &mut VecDeque<Piece>, purpose: Purpose, bytes: &mut VecDeque<u8>, now: Moment) {
    let joins = |last: Purpose| {
        matches!(
            (last, purpose),
            (Purpose::Mark, Purpose::Mark | Purpose::Setting)
                | (Purpose::Setting, Purpose::Setting)
        )
    };
    match pieces.back_mut() {
        _ if bytes.is_empty() => {}
        Some(last) if joins(last.purpose) => last.bytes.append(bytes),
        _ => pieces.push_back(Piece { purpose, bytes: std::mem::take(bytes), written_at: now }),
    }
}

/// Makes the last `length` bytes a piece of their own. An earlier write may have had the first few.
fn split_last(pieces: &mut VecDeque<Piece>, purpose: Purpose, length: usize) {
    let Some(last) = pieces.back_mut() else { return };
    let mut bytes = last.bytes.split_off(last.bytes.len().saturating_sub(length));
    let written_at = last.written_at;
    if last.bytes.is_empty() {
        pieces.pop_back();
    }
    add(pieces, purpose, &mut bytes, written_at);
}
