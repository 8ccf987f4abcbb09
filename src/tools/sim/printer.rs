//! The simulated printer behind the display. It is always online, and has paper.

use crate::protocol::printer::{Language, Purpose, RealTime, Scanner};

pub struct Printer {
    scanner: Scanner,
    /// The bytes of a command that may yet prove to be a status request.
    command: Vec<u8>,
    follows_request: bool,
}

impl Default for Printer {
    fn default() -> Self {
        Self {
            scanner: Scanner::new(Language::EscPos),
            command: Vec::new(),
            follows_request: false,
        }
    }
}

impl Printer {
    /// Returns the bytes that are not status requests, and the answers to those that are.
    pub fn receive(&mut self, bytes: impl Iterator<Item = u8>) -> (Vec<u8>, Vec<u8>) {
        let (mut commands, mut answers) = (Vec::new(), Vec::new());
        for byte in bytes {
            // The driver sends a NUL after its own `DLE EOT`.
            if std::mem::take(&mut self.follows_request) && byte == 0 {
                continue;
            }
            self.scanner.step(byte);
            self.command.push(byte);
            match self.scanner.ended() {
                Some(Purpose::Request) => answers.push(0x00),
                Some(Purpose::RealTime(RealTime::Status)) => {
                    answers.push(0x12);
                    self.follows_request = true;
                }
                None if !self.scanner.seems_among_dots() && !self.scanner.ignores_requests() => {
                    continue;
                }
                _ => commands.extend(&self.command),
            }
            self.command.clear();
        }
        (commands, answers)
    }
}
