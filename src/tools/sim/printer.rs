//! The simulated printer behind the display. It is always online, and has paper.

use crate::protocol::charset::CodePage;
use crate::protocol::emulation::ascii::ESC;
use crate::protocol::printer::receipt::CodePages;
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

/// The text that `job` puts on the paper of a printer that has the usual code pages.
pub fn paper(job: &[u8]) -> String {
    let (mut scanner, mut page) = (Scanner::new(Language::EscPos), CodePage::Cp437);
    let commands = job.split_inclusive(|&byte| {
        scanner.step(byte);
        scanner.is_between_commands()
    });
    let mut text = String::new();
    for command in commands {
        match *command {
            [ESC, b't', number] => page = CodePages::default().numbered(number).unwrap_or(page),
            [byte @ (b'\n' | b' '..=b'~')] => text.push(byte.into()),
            [byte] => text.extend(page.decode(byte)),
            _ => {}
        }
    }
    text
}
