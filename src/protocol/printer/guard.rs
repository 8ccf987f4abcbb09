//! A display scans what it forwards for its own select bytes, and has no escape for them.
//! The guard changes a job as little as keeps them out, or refuses it.

use std::collections::VecDeque;

use super::lengths::{GS, word};
use super::{Language, Scanner};
use crate::protocol::names::{keywords, to_hex};
use crate::protocol::{Error, invalid};

/// A command that is not an image is held until it is whole, so it can be refused unsent.
const MAX_COMMAND: usize = 256 * 1024;
/// More than the longest trigger.
const TAIL: usize = 8;
/// How the files begin that get sent by mistake. Each would print as metres of noise.
const WRONG_FILES: [(&[u8], &str); 5] = [
    (b"\x1f\x8b\x08", "gzip"),
    (b"PK\x03\x04", "zip"),
    (b"%PDF-", "PDF"),
    (b"\x89PNG", "PNG"),
    (b"\xff\xd8\xff", "JPEG"),
];

keywords! {
    /// What to do about select bytes among the dots of an image.
    pub enum Policy {
        ChangeDot = "change-dot",
        Refuse = "refuse",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub triggers: Vec<Vec<u8>>,
    pub language: Language,
    pub policy: Policy,
    pub is_seven_bit: bool,
    /// Cut `GS v 0` images into bands of at most so many bytes, but at least one row.
    pub band_bytes: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GuardCounts {
    pub dots_changed: u64,
    pub nuls_inserted: u64,
    pub selects_dropped: u64,
}

/// What it has let through never holds a trigger, and ends at the end of a command or among dots.
#[derive(Clone, Debug)]
pub struct Guard {
    rules: Rules,
    scanner: Scanner,
    held: Vec<u8>,
    held_starts_command: bool,
    /// How the image that is under way is cut, if it is.
    bands: Option<Bands>,
    /// The last bytes let through.
    tail: Vec<u8>,
}

impl Guard {
    pub fn new(rules: Rules) -> Self {
        let scanner = Scanner::new(rules.language);
        Self {
            rules,
            scanner,
            held: Vec::new(),
            held_starts_command: true,
            bands: None,
            tail: Vec::new(),
        }
    }

    pub fn language(&self) -> Language {
        self.rules.language
    }

    /// Goes on under `rules`, but in the language that the job has begun in.
    pub fn follow(&mut self, rules: Rules) {
        self.rules = Rules { language: self.rules.language, ..rules };
    }

    /// Whether `data` would pass, without letting it through.
    pub fn check(&self, data: &[u8]) -> Result<(), Error> {
        let (mut trial, mut out, mut counts) =
            (self.clone(), VecDeque::new(), GuardCounts::default());
        for &byte in data {
            trial.push(byte, &mut out, &mut counts)?;
            out.clear();
        }
        Ok(())
    }

    /// Takes one byte of the job, and adds to `out` what has become safe to send.
    pub fn push(
        &mut self,
        byte: u8,
        out: &mut VecDeque<u8>,
        counts: &mut GuardCounts,
    ) -> Result<(), Error> {
        if self.rules.is_seven_bit && !byte.is_ascii() {
            return Err(invalid!("it has a byte above 7F, and the line has 7 data bits"));
        }
        self.check_signature(byte)?;
        let (starts_command, dots_left) =
            (self.scanner.is_between_commands(), self.scanner.dots_pending());
        self.scanner.step(byte);
        if dots_left > 0 {
            if let Some(header) = self.bands.and_then(|bands| bands.header_at(dots_left)) {
                self.pass(&header, true, out, counts)?;
            }
            let byte = self.safe_dots(byte, counts)?;
            self.emit(&[byte], out);
            return Ok(());
        }
        if self.held.is_empty() {
            self.held_starts_command = starts_command;
        }
        self.held.push(byte);
        if self.scanner.is_between_commands() || self.scanner.dots_pending() > 0 {
            return self.release(out, counts);
        }
        if self.held.len() > MAX_COMMAND {
            Err(invalid!("a command is longer than {} KiB", MAX_COMMAND / 1024))
        } else {
            Ok(())
        }
    }

    /// The job has gone quiet.
    pub fn rest(&mut self) {
        self.scanner.rest();
    }

    /// Whether the job would lack something if it ended here.
    pub fn is_inside_command(&self) -> bool {
        !self.held.is_empty() || self.bands.is_some() && self.scanner.dots_pending() > 0
    }

    fn check_signature(&self, byte: u8) -> Result<(), Error> {
        match WRONG_FILES.iter().find(|(start, _)| start.split_last() == Some((&byte, &self.tail)))
        {
            Some((_, kind)) if self.rules.language == Language::EscPos => {
                Err(invalid!("it is a {kind} file, not commands for a printer"))
            }
            _ => Ok(()),
        }
    }

    fn safe_dots(&self, byte: u8, counts: &mut GuardCounts) -> Result<u8, Error> {
        let Some(bytes) = self.trigger_ending_in(&self.tail, &[byte]) else { return Ok(byte) };
        let mut changed = (0..7).map(|bit| byte ^ 1 << bit);
        let safe = changed.find(|&byte| self.trigger_ending_in(&self.tail, &[byte]).is_none());
        match safe {
            Some(byte) if self.rules.policy == Policy::ChangeDot => {
                counts.dots_changed += 1;
                Ok(byte)
            }
            _ => Err(trigger_error(&bytes, "in an image")),
        }
    }

    fn release(&mut self, out: &mut VecDeque<u8>, counts: &mut GuardCounts) -> Result<(), Error> {
        let mut command = std::mem::take(&mut self.held);
        let is_sure = self.held_starts_command && !self.scanner.is_lost();
        let limit = self.rules.band_bytes.filter(|_| is_sure && self.scanner.stacks_images());
        self.bands = limit.and_then(|limit| Bands::new(&command, limit));
        match command[..] {
            // The driver owns selection.
            [0x1B, b'=', _] if is_sure => counts.selects_dropped += 1,
            // Each band gets its header with its first dots.
            _ if self.bands.is_some() => {}
            _ => self.pass(&command, is_sure, out, counts)?,
        }
        command.clear();
        self.held = command;
        Ok(())
    }

    /// Lets bytes through that must not change. `is_sure` says that a command begins with them.
    fn pass(
        &mut self,
        command: &[u8],
        is_sure: bool,
        out: &mut VecDeque<u8>,
        counts: &mut GuardCounts,
    ) -> Result<(), Error> {
        if let Some(bytes) = self.trigger_ending_in(&[], command) {
            return Err(trigger_error(&bytes, "inside a command"));
        }
        if let Some(bytes) = self.trigger_ending_in(&self.tail, command) {
            if !is_sure {
                return Err(trigger_error(&bytes, "where the ends of commands are not known"));
            }
            // Printers discard a NUL between commands.
            self.emit(&[0], out);
            counts.nuls_inserted += 1;
        }
        self.emit(command, out);
        Ok(())
    }

    /// A trigger that ends in `bytes` when they follow `before`.
    fn trigger_ending_in(&self, before: &[u8], bytes: &[u8]) -> Option<Vec<u8>> {
        let ends_at = |trigger: &[u8], end: usize| {
            let (earlier, own) = trigger.split_at(trigger.len().saturating_sub(end));
            bytes[..end].ends_with(own) && before.ends_with(earlier)
        };
        self.rules
            .triggers
            .iter()
            .find(|trigger| (1..=bytes.len()).any(|end| ends_at(trigger, end)))
            .cloned()
    }

    fn emit(&mut self, bytes: &[u8], out: &mut VecDeque<u8>) {
        out.extend(bytes);
        self.tail.extend(&bytes[bytes.len().saturating_sub(TAIL)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL));
    }
}

fn trigger_error(bytes: &[u8], place: &str) -> Error {
    invalid!("the display would act on the bytes {} {place}", to_hex(bytes))
}

// Cuts a `GS v 0` image into several, one under the other, so that the display can have the line
// between them.

const HEADER: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Bands {
    header: [u8; HEADER],
    row_bytes: u64,
    image_rows: u64,
    band_rows: u64,
}

impl Bands {
    /// For the image that begins with `header`, if it takes more than `limit` bytes.
    pub fn new(header: &[u8], limit: usize) -> Option<Self> {
        let header: [u8; HEADER] = header.try_into().ok()?;
        let [GS, b'v', b'0', _, x0, x1, y0, y1] = header else { return None };
        let (row_bytes, image_rows) = (word(x0, x1), word(y0, y1));
        let fitting = (limit.saturating_sub(HEADER) as u64).checked_div(row_bytes)?;
        // Up to 255 rows a header ends in a NUL, which no select command has.
        let band_rows = fitting.clamp(1, 255);
        (image_rows > fitting.max(1)).then_some(Self { header, row_bytes, image_rows, band_rows })
    }

    /// The header of the band that begins where the image has `dots_left` bytes to go, if one does.
    pub fn header_at(&self, dots_left: u64) -> Option<[u8; HEADER]> {
        let rows_left = dots_left / self.row_bytes;
        let begins = dots_left.is_multiple_of(self.row_bytes)
            && (self.image_rows - rows_left).is_multiple_of(self.band_rows);
        let mut header = self.header;
        header[HEADER - 2..].copy_from_slice(&[rows_left.min(self.band_rows) as u8, 0]);
        begins.then_some(header)
    }
}
