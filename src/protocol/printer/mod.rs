//! ESC/POS print jobs: where their commands end, and the guard that keeps select bytes out of them.

mod guard;
mod lengths;

use crate::protocol::names::keywords;
pub use guard::{Guard, GuardCounts, Policy, Rules};
use lengths::{ESC, FS, GS, Shape, block, shape};

keywords! {
    pub enum Language {
        EscPos = "escpos",
        Other = "other" | "raw",
    }
}

/// After an unknown command it is lost: it reads on, but only to guess. Bytes must not be added,
/// changed or dropped on a guess, so a lost scanner takes each byte for a command, and none for dots.
#[derive(Clone, Debug)]
pub struct Scanner {
    language: Language,
    header: Vec<u8>,
    /// What remains of the command. `More` while in a header, `Done` between commands.
    rest: Shape,
    /// The blocks not yet begun.
    blocks_left: u16,
    /// The length of the header that the blocks share, or 0 in a command that has none.
    shared_header: usize,
    is_lost: bool,
    modes: Modes,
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
        }
    }

    pub fn is_between_commands(&self) -> bool {
        self.is_lost || self.seems_between_commands()
    }

    /// The best guess, which is the truth unless the scanner is lost.
    pub fn seems_between_commands(&self) -> bool {
        self.rest == Shape::Done
    }

    /// The bytes of dots that the printer now waits for.
    pub fn dots_pending(&self) -> u64 {
        if let (Shape::Dots(left), false) = (self.rest, self.is_lost) { left } else { 0 }
    }

    /// Whether the best guess is that the printer waits for dots.
    pub fn seems_among_dots(&self) -> bool {
        matches!(self.rest, Shape::Dots(_))
    }

    /// How many NULs would end the command.
    pub fn padding(&self) -> u64 {
        let (mut printer, mut count) = (self.clone(), 0);
        while !printer.is_between_commands() {
            if let Shape::Data(left) | Shape::Dots(left) = &mut printer.rest {
                count += std::mem::replace(left, 1) - 1;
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

    /// Whether the printer would take a select command here for just that.
    pub fn may_be_interrupted(&self) -> bool {
        self.is_between_commands()
            && !(self.is_lost || self.modes.in_macro || self.modes.in_wide_char)
    }

    /// Whether a second image would begin right under one that begins here.
    pub fn stacks_images(&self) -> bool {
        !(self.is_lost || self.modes.in_macro || self.modes.in_page_mode || self.modes.is_indented)
    }

    /// Whether nothing has been printed, or put in the line buffer, since the start or the last cut.
    pub fn is_between_receipts(&self) -> bool {
        self.seems_between_commands() && !(self.modes.in_receipt || self.modes.in_macro)
    }

    /// The job has gone quiet. If that is just after a cut, a lost scanner has guessed right.
    pub fn rest(&mut self) {
        self.is_lost &= self.language == Language::Other || !self.is_between_receipts();
    }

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
            self.modes.obey(&self.header);
        }
        match rest {
            Shape::Restart => {
                self.header.clear();
                self.extend_header(byte)
            }
            Shape::Unknown => {
                (self.is_lost, self.modes.in_receipt) = (true, true);
                Shape::Done
            }
            Shape::Blocks(count) => {
                (self.blocks_left, self.shared_header) = (count, self.header.len());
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

#[derive(Clone, Copy, Debug, Default)]
pub struct Modes {
    /// Since the start or the last cut, something has been printed or left for a later command to
    /// print. Settings, status requests, the drawer, the buzzer and blank paper do not count.
    pub in_receipt: bool,
    pub in_macro: bool,
    /// The last byte was text that may be the first half of a character.
    pub in_wide_char: bool,
    pub in_page_mode: bool,
    pub in_star_raster: bool,
    /// The print position has been moved along this line.
    pub is_indented: bool,
}

impl Modes {
    /// `header` is all of a command but its data.
    pub fn obey(&mut self, header: &[u8]) {
        self.in_wide_char = matches!(header, [0x80..=0xFF]);
        match *header {
            [GS, b':'] => self.in_macro = !self.in_macro,
            [GS, b'V', ..] | [ESC, b'i' | b'm'] => self.in_receipt = false,
            [ESC, b'*', b'r', b'A'] => self.in_star_raster = true,
            [ESC, b'*', b'r', b'B'] => (self.in_star_raster, self.in_receipt) = (false, false),
            [ESC, b'*', b'r', ..] => {}
            [ESC, b'L'] => (self.in_page_mode, self.in_receipt) = (true, true),
            [0x0C] | [ESC, b'S' | b'@'] => (self.in_page_mode, self.is_indented) = (false, false),
            [b'\n'] | [ESC, b'J' | b'd', _] | [ESC, b'$', 0, 0] => self.is_indented = false,
            [b'\t'] | [ESC, b'$' | b'\\', ..] => (self.is_indented, self.in_receipt) = (true, true),
            [b' '..=0xFF, ..]
            | [ESC, b'*' | b'Z', ..]
            | [GS, b'v' | b'k' | b'/' | b'^' | b'8', ..]
            | [GS, b'(', b'A' | b'L' | b'k' | b'Q', ..]
            | [FS, b'p', ..] => self.in_receipt = true,
            _ => {}
        }
    }
}
