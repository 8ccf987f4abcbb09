//! A printer for the tests that can go offline: a receive buffer, a roll of paper and a cover.
//!
//! [`Paper`] tells it where commands end. It answers `DLE EOT` at once, and `GS r` in turn.

use std::collections::VecDeque;

use super::paper::{Halt, Paper};

/// With this many bytes waiting, it says that it is busy.
const RECEIVE_BUFFER: usize = 4096;

#[derive(Default)]
pub struct TestPrinter {
    /// The start of a command.
    partial: Vec<u8>,
    buffer: VecDeque<Vec<u8>>,
    /// The commands that it has carried out, apart from NULs and status requests.
    pub done: Vec<u8>,
    /// How many lines the roll has left, if it is not endless.
    pub lines_left: Option<u32>,
    pub is_cover_open: bool,
    /// Some printers answer nothing over USB or a network.
    pub is_mute: bool,
}

impl TestPrinter {
    pub fn is_busy(&self) -> bool {
        self.buffer.iter().map(Vec::len).sum::<usize>() >= RECEIVE_BUFFER
    }

    pub fn has_printed(&self, receipt: &[u8]) -> bool {
        self.done.windows(receipt.len()).any(|place| place == receipt)
    }

    /// It forgets what it has not printed, and the answers that it owes.
    pub fn switch_off_and_on(&mut self) {
        self.partial.clear();
        self.buffer.clear();
    }

    /// Takes bytes, prints what it can, and returns its answers.
    pub fn receive(&mut self, bytes: impl IntoIterator<Item = u8>) -> Vec<u8> {
        let mut answers = Vec::new();
        for byte in bytes {
            self.partial.push(byte);
            if Paper::of(&self.partial).halt == Some(Halt::InsideCommand) {
                continue;
            }
            match std::mem::take(&mut self.partial) {
                command if command == [0] => {}
                command if command.starts_with(b"\x10\x04") => {
                    answers.push(self.status(command[2]));
                }
                command => self.buffer.push_back(command),
            }
        }
        while self.lines_left != Some(0) && !self.is_cover_open {
            let Some(command) = self.buffer.pop_front() else { break };
            match command[..] {
                [0x1D, b'r', _] => answers.push(if self.is_low() { 0x03 } else { 0 }),
                _ => self.done.extend(&command),
            }
            self.lines_left = self.lines_left.map(|left| left - u32::from(command == b"\n"));
        }
        if self.is_mute { Vec::new() } else { answers }
    }

    fn is_low(&self) -> bool {
        self.lines_left.is_some_and(|left| left < 20)
    }

    fn status(&self, which: u8) -> u8 {
        let is_out = self.lines_left == Some(0);
        let bits = |is_set, bits| if is_set { bits } else { 0 };
        0x12 | match which {
            2 => bits(self.is_cover_open, 0x04) | bits(is_out, 0x20),
            4 => bits(self.is_low(), 0x0C) | bits(is_out, 0x60),
            _ => bits(is_out || self.is_cover_open, 0x08),
        }
    }
}
