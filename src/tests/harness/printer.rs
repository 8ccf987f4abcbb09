//! A printer for the tests, with a receive buffer, a speed, a roll of paper, a cover and a power
//! switch.
//!
//! [`Paper`] tells it where commands end. Like a real one, it answers `DLE EOT` on arrival, wherever
//! those bytes stand, and `GS r` once it has processed all that came before.

use std::collections::VecDeque;
use std::time::Duration;

use super::paper::{Halt, Paper};
use crate::protocol::time::Moment;

/// It says that it is busy while it has room for fewer bytes than this.
const MARGIN: usize = 256;

/// Which requests a printer answers.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Answering {
    Nothing,
    OnlyDleEot,
    All,
}

pub struct TestPrinter {
    pub answering: Answering,
    /// The size of the receive buffer. Bytes that find it full are lost.
    pub room: usize,
    /// How long it takes to process one byte.
    pub byte_time: Duration,
    /// Whether it says that it is busy by XOFF, and not by its handshake line.
    pub sends_xoff: bool,
    /// How many lines the roll has left, if it is not endless.
    pub lines_left: Option<u32>,
    pub is_cover_open: bool,
    /// The commands that it has carried out, apart from NULs and status requests.
    pub done: Vec<u8>,
    /// Set when a byte has found the buffer full.
    pub has_overrun: bool,
    /// How many bytes at the end of `done` are text that waits for the end of its line.
    unprinted: usize,
    is_on: bool,
    is_busy: bool,
    buffer: VecDeque<u8>,
    last_bytes: [u8; 2],
    /// When it will have processed the command that it has taken from the buffer.
    working: Option<(Vec<u8>, Moment)>,
}

impl Default for TestPrinter {
    fn default() -> Self {
        Self {
            answering: Answering::All,
            room: 8192,
            byte_time: Duration::ZERO,
            sends_xoff: false,
            lines_left: None,
            is_cover_open: false,
            done: Vec::new(),
            has_overrun: false,
            unprinted: 0,
            is_on: true,
            is_busy: false,
            buffer: VecDeque::new(),
            last_bytes: [0; 2],
            working: None,
        }
    }
}

impl TestPrinter {
    pub fn is_handshake_on(&self) -> bool {
        self.sends_xoff || !self.is_busy
    }

    pub fn has_printed(&self, receipt: &[u8]) -> bool {
        self.done.windows(receipt.len()).any(|place| place == receipt)
    }

    pub fn take_done(&mut self) -> Vec<u8> {
        self.unprinted = 0;
        std::mem::take(&mut self.done)
    }

    /// It forgets what it has not printed, and the answers that it owes.
    pub fn switch(&mut self, is_on: bool) {
        self.done.truncate(self.done.len() - std::mem::take(&mut self.unprinted));
        self.buffer.clear();
        self.working = None;
        self.is_busy = false;
        self.is_on = is_on;
    }

    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// When [`Self::receive`] has more to do, even with no new bytes.
    pub fn deadline(&self) -> Option<Moment> {
        self.working.as_ref().map(|&(_, until)| until)
    }

    /// Takes bytes, prints what it can by `now`, and returns its answers.
    pub fn receive(&mut self, bytes: impl IntoIterator<Item = u8>, now: Moment) -> Vec<u8> {
        let mut answers = Vec::new();
        if !self.is_on {
            return answers;
        }
        for byte in bytes {
            let is_request = self.last_bytes == [0x10, 0x04] && (1..=4).contains(&byte);
            if is_request && self.answering > Answering::Nothing {
                answers.push(self.status(byte));
            }
            self.last_bytes = [self.last_bytes[1], byte];
            if self.buffer.len() < self.room {
                self.buffer.push_back(byte);
            } else {
                self.has_overrun = true;
            }
        }
        loop {
            if let Some((command, _)) = self.working.take_if(|(_, until)| *until <= now) {
                answers.extend(self.obey(&command));
            }
            if self.working.is_some() || self.lines_left == Some(0) || self.is_cover_open {
                break;
            }
            let Some(command) = self.take_command() else { break };
            let until = now + self.byte_time * command.len() as u32;
            self.working = Some((command, until));
        }
        let limit = if self.is_busy { self.room / 2 } else { self.room - MARGIN };
        let is_busy = self.buffer.len() > limit;
        if is_busy != self.is_busy && self.sends_xoff {
            answers.push(if is_busy { 0x13 } else { 0x11 });
        }
        self.is_busy = is_busy;
        answers
    }

    fn take_command(&mut self) -> Option<Vec<u8>> {
        let bytes = self.buffer.make_contiguous();
        // Most commands are short, and there is no need to parse the whole buffer for those.
        let parsed = [1, 16, bytes.len()].into_iter().find_map(|length| {
            let paper = Paper::of(&bytes[..length.min(bytes.len())]);
            let is_unknown = paper.halt == Some(Halt::UnknownCommand);
            paper.ends.first().map(|&end| (end, true)).or(is_unknown.then_some((2, false)))
        });
        let (length, is_known) = parsed?;
        let command = self.buffer.drain(..length).collect();
        // A printer discards the two bytes that begin what it does not know.
        Some(if is_known { command } else { vec![0] })
    }

    fn obey(&mut self, command: &[u8]) -> Option<u8> {
        match command {
            [0] | [0x10, 0x04, _] => return None,
            [0x1D, b'r', n] => {
                let is_answered = self.answering == Answering::All && matches!(n, 1 | 2 | 49 | 50);
                return is_answered.then_some(if self.is_low() { 0x03 } else { 0 });
            }
            [b'\n'] => self.lines_left = self.lines_left.map(|left| left.saturating_sub(1)),
            _ => {}
        }
        self.unprinted = if matches!(command, [b' '..=0xFF]) { self.unprinted + 1 } else { 0 };
        self.done.extend(command);
        None
    }

    fn is_low(&self) -> bool {
        self.lines_left.is_some_and(|left| left < 20)
    }

    fn status(&self, which: u8) -> u8 {
        let is_out = self.lines_left == Some(0);
        let bits = |is_set, bits| if is_set { bits } else { 0 };
        0x12 | match which {
            1 => bits(is_out || self.is_cover_open, 0x08),
            2 => bits(self.is_cover_open, 0x04) | bits(is_out, 0x20),
            4 => bits(self.is_low(), 0x0C) | bits(is_out, 0x60),
            _ => 0,
        }
    }
}
