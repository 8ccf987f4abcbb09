//! Keeps the display's own commands out of print jobs.
//!
//! A display that forwards data to a printer scans it for its select command, and on some models
//! for set-up commands too. These byte sequences are called triggers here. They cannot be escaped,
//! and one that occurs by chance would divert the rest of the job to the display. The guard changes
//! a job as little as it can to avoid them, or else refuses the job.
//!
//! The guard can also split a large image into [`Bands`].

use std::collections::VecDeque;

use super::lengths::word;
use super::{Language, Purpose, Scanner};
use crate::protocol::emulation::ascii::{ESC, GS};
use crate::protocol::names::{keywords, to_hex};
use crate::protocol::{Error, invalid};

/// The limit on the length of a command other than an image. Such a command is buffered until it is
/// complete, so that it can be refused before any of it is sent.
const MAX_COMMAND: usize = 256 * 1024;
/// Bytes of output kept to find a trigger that spans two commands. It exceeds the longest trigger.
const TAIL: usize = 8;
/// The length of a `GS v 0` image header.
const HEADER: usize = 8;
/// The magic numbers of file types that get sent to a printer by mistake. Such a file would print
/// as metres of noise, so it is refused.
const WRONG_FILES: [(&[u8], &str); 5] = [
    (b"\x1f\x8b\x08", "gzip"),
    (b"PK\x03\x04", "zip"),
    (b"%PDF-", "PDF"),
    (b"\x89PNG", "PNG"),
    (b"\xff\xd8\xff", "JPEG"),
];

keywords! {
    /// What to do when the pixel data of an image contains a trigger.
    pub enum Policy {
        ChangeDot = "change-dot",
        Refuse = "refuse",
    }
}

/// The guard's configuration.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    /// The byte sequences that the display would act on instead of forwarding.
    pub triggers: Vec<Vec<u8>>,
    pub language: Language,
    pub policy: Policy,
    /// The serial line has 7 data bits, so a job with a byte above 7F is refused.
    pub is_seven_bit: bool,
    /// If set, `GS v 0` images are split into bands of at most this many bytes, or of one row if a
    /// row is longer.
    pub band_bytes: Option<usize>,
}

/// Counts of the changes that the guard has made to jobs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GuardCounts {
    pub dots_changed: u64,
    pub nuls_inserted: u64,
    pub selects_dropped: u64,
}

/// The filter for one print job. Its output never contains a trigger, and always ends either at the
/// end of a command or inside an image's pixel data.
#[derive(Clone, Debug)]
pub struct Guard {
    rules: Rules,
    scanner: Scanner,
    /// The bytes of an incomplete command, not yet output.
    held: Vec<u8>,
    /// Whether the first byte of `held` is at a command boundary.
    held_starts_command: bool,
    /// How the current image is split, or `None` if it is sent whole.
    bands: Option<Bands>,
    /// The last [`TAIL`] bytes of output.
    tail: Vec<u8>,
    /// Set while the job's own `ESC =` has deselected the printer.
    is_deselected: bool,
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
            is_deselected: false,
        }
    }

    pub fn language(&self) -> Language {
        self.rules.language
    }

    /// It has followed every byte that was pushed.
    pub fn scanner(&self) -> &Scanner {
        &self.scanner
    }

    /// Applies new `rules` to the rest of the job, which keeps the language that it began in.
    pub fn follow(&mut self, rules: Rules) {
        self.rules = Rules { language: self.rules.language, ..rules };
    }

    /// Fails if `output`, which passed the guard under other rules, has a trigger of the present
    /// ones.
    pub fn check_again(&self, output: &[u8]) -> Result<(), Error> {
        let found = self.trigger_ending_in(&[], output);
        found.map_or(Ok(()), |bytes| Err(trigger_error(&bytes, "in a job that was waiting")))
    }

    /// After an unknown command: the cut or pulse whose bytes the output ends in, and their number.
    pub fn guess_ending(&self) -> Option<(Purpose, usize)> {
        let may_guess = self.scanner.is_lost()
            && self.rules.language == Language::EscPos
            && !self.scanner.seems_among_dots();
        if may_guess { Purpose::of_ending(&self.tail) } else { None }
    }

    /// Takes the end of the output for the end of a command, and of the receipt.
    pub fn resynchronise(&mut self) {
        self.scanner = Scanner::new(self.rules.language);
    }

    /// Takes one byte of the job, and appends to `out` whatever has become safe to send. An error
    /// means that the job must be refused.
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

    /// Tells the guard that the job has been idle. See [`Scanner::rest`].
    pub fn rest(&mut self) {
        self.scanner.rest();
    }

    /// Fails if the output so far, followed by `byte`, is one of the magic numbers in
    /// [`WRONG_FILES`].
    fn check_signature(&self, byte: u8) -> Result<(), Error> {
        match WRONG_FILES.iter().find(|(start, _)| start.split_last() == Some((&byte, &self.tail)))
        {
            Some((_, kind)) if self.rules.language == Language::EscPos => {
                Err(invalid!("it is a {kind} file, not commands for a printer"))
            }
            _ => Ok(()),
        }
    }

    /// Returns a byte of pixel data, with one bit flipped if it would otherwise complete a trigger.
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

    /// Outputs the buffered bytes, which are now a whole command or the header of an image.
    fn release(&mut self, out: &mut VecDeque<u8>, counts: &mut GuardCounts) -> Result<(), Error> {
        let mut command = std::mem::take(&mut self.held);
        let is_sure = self.held_starts_command && !self.scanner.is_lost();
        let limit = self.rules.band_bytes.filter(|_| is_sure && self.scanner.stacks_images());
        self.bands = limit.and_then(|limit| Bands::new(&command, limit));
        match command[..] {
            // Only the driver may select the display or the printer, so the job's `ESC =` is
            // dropped.
            [ESC, b'=', devices] if is_sure => {
                counts.selects_dropped += 1;
                self.is_deselected = devices & 1 == 0;
            }
            _ if self.is_deselected && self.scanner.purpose() == Purpose::Mark => {
                return Err(invalid!(
                    "it has text for the display, after ESC = 2; a program that drives both devices \
                     needs /dev/vfd-serial"
                ));
            }
            // The image's header is dropped, because `push` sends a header before each band.
            _ if self.bands.is_some() => {}
            _ => self.pass(&command, is_sure, out, counts)?,
        }
        command.clear();
        self.held = command;
        Ok(())
    }

    /// Outputs `command` unchanged, or fails if it contains a trigger. `is_sure` says that it is
    /// known to start at a command boundary, where a NUL can be inserted safely.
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
            // The trigger spans two commands. A NUL between them breaks it, and printers ignore it.
            self.emit(&[0], out);
            counts.nuls_inserted += 1;
        }
        self.emit(command, out);
        Ok(())
    }

    /// Finds a trigger in `before` followed by `bytes` whose last byte lies in `bytes`.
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

/// Splits a `GS v 0` image into horizontal bands, each an image of its own. The display can only be
/// updated between printer commands, so one long image would freeze it.
#[derive(Clone, Copy, Debug)]
pub struct Bands {
    header: [u8; HEADER],
    row_bytes: u64,
    image_rows: u64,
    band_rows: u64,
}

impl Bands {
    /// Returns `None` unless `header` starts a `GS v 0` image that has several rows and is longer
    /// than `limit` bytes.
    pub fn new(header: &[u8], limit: usize) -> Option<Self> {
        let header: [u8; HEADER] = header.try_into().ok()?;
        let [GS, b'v', b'0', _, x0, x1, y0, y1] = header else { return None };
        let (row_bytes, image_rows) = (word(x0, x1), word(y0, y1));
        let fitting = (limit.saturating_sub(HEADER) as u64).checked_div(row_bytes)?;
        // With at most 255 rows, the header's last byte (the high byte of the height) is NUL. No
        // select command contains a NUL, so none can span the header and the pixel data.
        let band_rows = fitting.clamp(1, 255);
        (image_rows > fitting.max(1)).then_some(Self { header, row_bytes, image_rows, band_rows })
    }

    /// The header to send if a band begins where `dots_left` bytes of the image's pixel data
    /// remain.
    pub fn header_at(&self, dots_left: u64) -> Option<[u8; HEADER]> {
        let rows_left = dots_left / self.row_bytes;
        let begins = dots_left.is_multiple_of(self.row_bytes)
            && (self.image_rows - rows_left).is_multiple_of(self.band_rows);
        let mut header = self.header;
        header[HEADER - 2..].copy_from_slice(&[rows_left.min(self.band_rows) as u8, 0]);
        begins.then_some(header)
    }
}
