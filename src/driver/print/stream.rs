//! The bytes that go to the printer, from all jobs and from the driver, as the printer sees them.

use std::collections::VecDeque;

use super::job::JobId;
use super::padding::{MAX_PADDING, Padding};
use crate::protocol::printer::{Language, Scanner};

/// Whose bytes are inserted into the stream.
#[derive(Clone, Copy, PartialEq)]
pub enum Insertion {
    /// The driver's own `DLE EOT` or `GS r`.
    Request,
    /// A real-time command of this job.
    RealTime(JobId),
    /// The end of a failed job's command, or a cut after its receipt.
    Repair,
}

pub struct Stream {
    /// It has followed every byte that the line has pulled. The port may not have taken the last of
    /// them yet.
    pub scanner: Scanner,
    pub padding: Padding,
    /// The line's stream offset of the last of those bytes.
    pub end: u64,
    /// The last bytes, since a printer finds `DLE EOT n` even among an image's dots, and a display
    /// finds its select command across two jobs.
    tail: [u8; 3],
    /// Bytes that go before any more of a job, with nothing between them.
    inserted: VecDeque<u8>,
    insertion: Insertion,
}

impl Default for Stream {
    fn default() -> Self {
        Self {
            scanner: Scanner::new(Language::EscPos),
            padding: Padding::default(),
            end: 0,
            tail: [0; 3],
            inserted: VecDeque::new(),
            insertion: Insertion::Repair,
        }
    }
}

impl Stream {
    /// What is being inserted, if anything is.
    pub fn insertion(&self) -> Option<Insertion> {
        (!self.inserted.is_empty()).then_some(self.insertion)
    }

    pub fn insert(&mut self, insertion: Insertion, bytes: impl IntoIterator<Item = u8>) {
        if self.inserted.is_empty() {
            self.insertion = insertion;
        }
        self.inserted.extend(bytes);
    }

    pub fn pop_inserted(&mut self) -> Option<u8> {
        self.inserted.pop_front()
    }

    /// Records a byte that ends at `offset`.
    pub fn note(&mut self, byte: u8, offset: u64) {
        self.scanner.step(byte);
        self.padding.note_byte(&self.scanner, offset);
        self.tail = [self.tail[1], self.tail[2], byte];
        self.end = offset;
    }

    /// The `n`, if the last bytes were a `DLE EOT n` that printers answer.
    pub fn status_request(&self) -> Option<u8> {
        if let [0x10, 0x04, n @ (1..=4 | 7 | 8)] = self.tail { Some(n) } else { None }
    }

    /// Whether the last bytes begin one of the display's `triggers`. The display would join them
    /// with bytes from another source, and miss its select command or see a false one.
    pub fn begins_trigger(&self, triggers: &[Vec<u8>]) -> bool {
        let begins = |trigger: &Vec<u8>| {
            (1..trigger.len()).any(|length| self.tail.ends_with(&trigger[..length]))
        };
        triggers.iter().any(begins)
    }

    /// Whether a NUL must go before bytes from another source. It is then taken as sent.
    pub fn take_separator(&mut self, triggers: &[Vec<u8>]) -> bool {
        let is_needed = self.begins_trigger(triggers);
        if is_needed {
            self.tail = [0; 3];
        }
        is_needed
    }

    /// Ends the command in flight with the bytes of `rest`, and then with NULs. Returns false if
    /// that would take too many NULs.
    pub fn end_command(&mut self, mut rest: impl Iterator<Item = u8>) -> bool {
        if self.insertion().is_some() {
            return true;
        }
        let mut scanner = self.scanner.clone();
        while !scanner.is_between_commands()
            && let Some(byte) = rest.next()
        {
            scanner.step(byte);
            self.insert(Insertion::Repair, [byte]);
        }
        let lacking = scanner.padding();
        if lacking <= MAX_PADDING {
            self.insert(Insertion::Repair, std::iter::repeat_n(0, lacking as usize));
        }
        lacking <= MAX_PADDING
    }

    /// The next byte begins a job.
    pub fn restart(&mut self, language: Language) {
        self.scanner = Scanner::new(language);
        self.padding.forget_command();
    }

    /// Makes NULs of the bytes that are to end a failed job's command.
    pub fn blank_repair(&mut self) {
        if self.insertion() == Some(Insertion::Repair) {
            self.inserted.clear();
            self.end_command(std::iter::empty());
        }
    }

    /// Discards what was to be inserted. The scanner takes it as sent, so that it is between two
    /// commands again.
    pub fn drop_inserted(&mut self) {
        for byte in std::mem::take(&mut self.inserted) {
            self.scanner.step(byte);
        }
    }
}
