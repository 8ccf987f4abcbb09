//! Follows ESC/POS print jobs that pass through the display to a printer behind it.
//!
//! The two devices share one serial line, and the display may be updated only between two printer
//! commands. [`Scanner`] finds those boundaries. [`Guard`] keeps bytes that the display would take
//! for its own commands out of a job.

pub mod answers;
mod guard;
mod lengths;
mod purpose;
pub mod receipt;

use crate::protocol::emulation::ascii::{DLE, ESC, GS};
use crate::protocol::names::keywords;
pub use guard::{Guard, GuardCounts, Policy, Rules};
use lengths::{Shape, block, shape};
pub use purpose::{FEED_AND_CUT, OPEN_DRAWER, Purpose, RealTime};

keywords! {
    /// The printer's command language. Only ESC/POS is parsed.
    pub enum Language {
        EscPos = "escpos",
        Other = "other" | "raw",
    }
}

/// Tracks the command boundaries in a print job, byte by byte.
///
/// After an unknown command the scanner is "lost": it keeps parsing, but its boundaries are
/// guesses. Bytes must not be added, changed or dropped on a guess, so a lost scanner reports each
/// byte as a whole command, and none as pixel data. The `seems_*` methods give the guess.
#[derive(Clone, Debug)]
pub struct Scanner {
    language: Language,
    /// The bytes of the current command so far, without its data.
    header: Vec<u8>,
    /// What remains of the command. `More` while in a header, `Done` between commands.
    rest: Shape,
    /// The number of the current command's blocks that have not begun.
    blocks_left: u16,
    /// The length of the header that the blocks share, or 0 in a command that has none.
    shared_header: usize,
    is_lost: bool,
    modes: Modes,
    /// What the current command is for, once its header is complete.
    purpose: Purpose,
}

impl Scanner {
    pub fn new(language: Language) -> Self {
        Self {
            language,
            header: Vec::new(),
            rest: Shape::Done,
            blocks_left: 0,
            shared_header: 0,
            is_lost: language == Language::Other,
            modes: Modes::default(),
            purpose: if language == Language::Other { Purpose::Mark } else { Purpose::Setting },
        }
    }

    /// Whether the last byte ended a command. Always true while the scanner is lost.
    pub fn is_between_commands(&self) -> bool {
        self.is_lost || self.seems_between_commands()
    }

    /// Whether the last byte ended a command, which is only a guess while the scanner is lost.
    pub fn seems_between_commands(&self) -> bool {
        self.rest == Shape::Done
    }

    /// The number of bytes of pixel data that the printer is waiting for. 0 while the scanner is
    /// lost.
    pub fn dots_pending(&self) -> u64 {
        if let (Shape::Dots(left), false) = (self.rest, self.is_lost) { left } else { 0 }
    }

    /// Whether the printer is waiting for pixel data, which is only a guess while the scanner is
    /// lost.
    pub fn seems_among_dots(&self) -> bool {
        matches!(self.rest, Shape::Dots(_))
    }

    /// The number of NULs needed to complete the current command.
    pub fn padding(&self) -> u64 {
        let (mut printer, mut count) = (self.clone(), 0);
        while !printer.is_between_commands() {
            if let Shape::Data(left) | Shape::Dots(left) = &mut printer.rest {
                // Skip to the last byte of the data instead of stepping through all of it.
                count += *left - 1;
                *left = 1;
            }
            printer.step(0);
            count += 1;
        }
        count
    }

    /// Whether an unknown command has made the boundaries a guess.
    pub fn is_lost(&self) -> bool {
        self.is_lost
    }

    /// Whether a select command can be inserted here, without the printer taking it as part of a
    /// command, a macro definition or a multi-byte character.
    pub fn may_be_interrupted(&self) -> bool {
        self.is_between_commands() && !(self.is_lost || self.modes.in_macro || self.modes.may_go_on)
    }

    /// Whether the printer is in a mode in which it would not obey a status request.
    pub fn ignores_requests(&self) -> bool {
        self.modes.in_macro || self.modes.in_star_raster
    }

    /// Whether the last byte is a part of `DLE EOT`, which is a guess while the scanner is lost.
    pub fn seems_in_status_request(&self) -> bool {
        self.header.starts_with(&[DLE]) || self.ended().is_some_and(Purpose::is_status_request)
    }

    /// Whether the last bytes were `ESC p m`, a drawer pulse that has yet to get its two times.
    pub fn lacks_pulse_times(&self) -> bool {
        matches!(self.header[..], [ESC, b'p', _])
    }

    /// Whether consecutive images sent here would print directly below one another, so that an
    /// image can be split into bands.
    pub fn stacks_images(&self) -> bool {
        !(self.is_lost || self.modes.in_macro || self.modes.in_page_mode || self.modes.is_indented)
    }

    /// Whether nothing has been printed or buffered for printing since the start or the last cut.
    pub fn is_between_receipts(&self) -> bool {
        self.seems_between_commands() && !(self.modes.in_receipt || self.modes.in_macro)
    }

    /// What the last byte's command is for, once its header is complete. Where that is not known,
    /// and in a macro, any command may mark the paper.
    pub fn purpose(&self) -> Purpose {
        if self.is_lost || self.modes.in_macro { Purpose::Mark } else { self.purpose }
    }

    /// What the command that the last byte ended is for. It is a guess while the scanner is lost.
    pub fn ended(&self) -> Option<Purpose> {
        (self.seems_between_commands() && !self.modes.in_macro).then_some(self.purpose)
    }

    /// Tells the scanner that the job has been idle. A pause right after what looked like a cut
    /// confirms the guessed boundaries, so a lost ESC/POS scanner stops being lost.
    pub fn rest(&mut self) {
        self.is_lost &= self.language == Language::Other || !self.is_between_receipts();
    }

    /// Advances the scanner by one byte of the job.
    pub fn step(&mut self, byte: u8) {
        self.modes.in_receipt |= self.language == Language::Other;
        self.rest = match self.rest {
            _ if self.language == Language::Other => Shape::Done,
            Shape::Data(left) => Shape::Data(left - 1),
            Shape::Dots(left) => Shape::Dots(left - 1),
            Shape::UntilNul(left) => Shape::UntilNul(if byte == 0 { 0 } else { left - 1 }),
            _ => self.extend_header(byte),
        };
        if matches!(self.rest, Shape::Data(0) | Shape::Dots(0) | Shape::UntilNul(0) | Shape::Done) {
            self.rest = self.next_block();
        }
    }

    fn extend_header(&mut self, byte: u8) -> Shape {
        self.header.push(byte);
        let rest = if self.shared_header > 0 {
            block(&self.header)
        } else if self.modes.in_star_raster {
            lengths::star_raster_shape(&self.header)
        } else {
            lengths::star_shape(&self.header).unwrap_or_else(|| shape(&self.header))
        };
        if !matches!(rest, Shape::More | Shape::Restart) {
            self.purpose = self.modes.obey(&self.header);
        }
        match rest {
            Shape::Restart => {
                self.header.clear();
                self.extend_header(byte)
            }
            Shape::Unknown => {
                self.is_lost = true;
                self.modes.in_receipt = true;
                self.purpose = Purpose::Mark;
                Shape::Done
            }
            Shape::Blocks(count) => {
                self.blocks_left = count;
                self.shared_header = self.header.len();
                Shape::Done
            }
            rest => rest,
        }
    }

    fn next_block(&mut self) -> Shape {
        if self.blocks_left == 0 {
            self.shared_header = 0;
            self.header.clear();
            return Shape::Done;
        }
        self.blocks_left -= 1;
        self.header.truncate(self.shared_header);
        Shape::More
    }
}

/// The purposes of the commands in `data`, which starts between two commands. One that `data` ends
/// inside of may mark the paper.
pub fn purposes(data: &[u8], language: Language) -> impl Iterator<Item = Purpose> {
    let mut scanner = Scanner::new(language);
    data.iter().enumerate().filter_map(move |(index, &byte)| {
        scanner.step(byte);
        if scanner.is_between_commands() {
            Some(scanner.purpose())
        } else {
            (index + 1 == data.len()).then_some(Purpose::Mark)
        }
    })
}

/// The printer state that decides where a job can be interrupted, as inferred from its commands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modes {
    /// Since the start or the last cut, something has been printed or left for a later command to
    /// print. Settings, status requests, the drawer, the buzzer and blank paper do not count.
    pub in_receipt: bool,
    /// A macro is being defined, between two `GS :` commands.
    pub in_macro: bool,
    /// The next byte may belong to the last. Text above 7F may begin a multi-byte character, and
    /// `ESC 4` has a parameter on some printers.
    pub may_go_on: bool,
    /// The printer is in ESC/POS page mode (`ESC L`).
    pub in_page_mode: bool,
    pub in_star_raster: bool,
    /// A tab or a position command has moved the print position on this line.
    pub is_indented: bool,
}

impl Modes {
    /// Updates the modes for one command, and returns its purpose. `header` is the whole command
    /// except its data.
    pub fn obey(&mut self, header: &[u8]) -> Purpose {
        let mut purpose = Purpose::of(header);
        self.may_go_on = matches!(header, [0x80..=0xFF] | [ESC, b'4']);
        self.in_receipt = purpose == Purpose::Mark || self.in_receipt && purpose != Purpose::Cut;
        match *header {
            [GS, b':'] => self.in_macro = !self.in_macro,
            [ESC, b'*', b'r', b'A'] => self.in_star_raster = true,
            [ESC, b'*', b'r', b'B'] => {
                self.in_star_raster = false;
                self.in_receipt = false;
            }
            [ESC, b'L'] => self.in_page_mode = true,
            [0x0C] | [ESC, b'S' | b'@'] => {
                self.in_page_mode = false;
                self.is_indented = false;
            }
            [b'\n'] | [ESC, b'J' | b'd', _] | [ESC, b'$', 0, 0] => self.is_indented = false,
            [b'\t'] | [ESC, b'$' | b'\\', ..] => self.is_indented = true,
            _ => {}
        }
        // A feed prints the line that the printer holds.
        if self.in_receipt && matches!(header, [b'\n' | 0x0C] | [ESC, b'J' | b'd', _]) {
            purpose = Purpose::Mark;
        }
        purpose
    }
}
