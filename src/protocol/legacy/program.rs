//! One legacy program's byte stream, split into commands and routed to the virtual display, the
//! printer or both, as the program's select commands say.
//!
//! An incomplete command is buffered until the rest arrives or a timeout expires. This module does
//! no I/O: replies and print data are returned in [`Effects`].

use std::time::Duration;

use super::parser::Token;
use super::saved;
use super::{VirtualDisplay, foreign};
use crate::protocol::emulation::ascii::{ACK, DLE, ENQ, EOT, ESC, NAK, SOH, STX, SYN, US};
use crate::protocol::emulation::{Command, CommandSet, Device, Op, Scan};
use crate::protocol::names::to_hex;
use crate::protocol::printer::{Language, Purpose, Scanner};
use crate::protocol::saved::{Save, saved_as};
use crate::protocol::screen::{Cell, Size};
use crate::protocol::text::{CharDecoder, decode_text, page_of};
use crate::protocol::time::Moment;

/// How long to wait for the rest of a command before treating it as cut off.
const TIMEOUT: Duration = Duration::from_secs(2);

/// How long to wait before executing a command that is complete, but could also be the start of a
/// longer one in another command set.
const AMBIGUITY_TIMEOUT: Duration = Duration::from_millis(200);

/// How long to wait for the rest of a UTF-8 character, before its bytes are read in a code page.
const CHARACTER_TIMEOUT: Duration = Duration::from_millis(500);

/// How many of the first bytes written to an open file decide whether the writer is a legacy
/// program.
pub const GUESS_WINDOW: usize = 64;

/// Whether `start`, the first bytes written to an open file, contains a display command, which
/// marks the writer as a legacy program. A product name may contain stray control bytes, so after
/// any text, only a complete command that places the cursor or writes a row counts.
pub fn holds_display_command(start: &[u8], size: Size) -> bool {
    /// What `tput smkx` sends before its `ESC =`.
    const CURSOR_KEYS: &[u8] = b"\x1b[?1h";
    let is_command = |at: usize| match start[at..] {
        [US, ..] | [EOT | 0, SOH, ..] | [STX, ENQ, ..] | [NAK, SYN, ..] => true,
        // In UTC/S, these move the cursor to the start of the first or the second row.
        [DLE, 0 | 20, ..] => true,
        [ESC, b'=', ..] => !start[..at].ends_with(CURSOR_KEYS),
        [ESC, code, ..] => b"@QltR*_\x11\x12\x13".contains(&code),
        _ => false,
    };
    let follows_text = |at: usize| !page_of(&decode_text(&start[..at]), size.rows).is_empty();
    let is_whole = |at: usize| {
        let mut commands = CommandSet::ALL.iter().flat_map(|set| set.commands);
        commands.any(|syntax| {
            matches!(syntax.op, Op::Position | Op::WriteRow(_) | Op::StringRow(_) | Op::Marquee(_))
                && syntax.prefix[0] == start[at]
                && matches!(syntax.read(syntax.prefix, &start[at..], size), Scan::Done(..))
        })
    };
    !CharDecoder::is_utf16(start)
        && (0..start.len()).any(|at| is_command(at) && (!follows_text(at) || is_whole(at)))
}

/// One event in the stream for the printer.
#[derive(Debug, PartialEq)]
pub enum Printed {
    Data(Vec<u8>),
    /// The data before it ends in a paper cut.
    Cut,
    /// The program has deselected the printer.
    End,
}

/// What a program's bytes did, beyond changing the virtual display.
#[derive(Debug, Default)]
pub struct Effects {
    /// Whether the program sent the display text or a known command other than a query.
    pub drew: bool,
    /// What a real display would send back to the program.
    pub replies: Vec<u8>,
    pub printed: Vec<Printed>,
    /// Whether printable data, a cut or a drawer pulse was sent while only the printer was
    /// selected.
    pub has_receipt: bool,
    /// The bytes that were not for the printer.
    pub unprinted: Vec<u8>,
    /// `Some(true)` if print data also went to the screen, `Some(false)` if the screen was cleared
    /// afterwards, and None if neither happened.
    pub shows_print_data: Option<bool>,
    /// The number of unknown or damaged commands.
    pub unknown: u64,
    /// The number of commands that a real display may write to its EEPROM.
    pub stored: u64,
    /// The display's number for a baud rate that the program has asked for.
    pub baud: Option<u8>,
}

impl Effects {
    /// All the bytes that were for the printer.
    pub fn print_data(&self) -> impl Iterator<Item = u8> {
        let pieces = self.printed.iter().map(|printed| match printed {
            Printed::Data(data) => data.as_slice(),
            Printed::Cut | Printed::End => &[],
        });
        pieces.flatten().copied()
    }
}

/// The command that selected the printer. Only a select of the same form deselects it again,
/// because the other forms are also valid printer commands.
#[derive(Clone, Copy, Debug)]
struct PrinterSelect {
    set: &'static CommandSet,
    first_byte: u8,
}

saved_as!(struct PrinterSelect => saved::PrinterSelect { set, first_byte });

/// The state of one program's stream: the selected devices and any incomplete command.
#[derive(Clone, Debug)]
pub struct Program {
    /// The start of a command whose end has not come.
    pending: Vec<u8>,
    /// The program's text ended in what may be the start of a UTF-8 character.
    has_partial_char: bool,
    /// When to stop waiting for the rest of that command or character.
    give_up_at: Moment,
    to_display: bool,
    to_printer: Option<PrinterSelect>,
    /// Tracks the printer's command boundaries, so that bytes inside a printer command are not
    /// mistaken for a select. It is not saved, because a restart ends the job.
    job: Scanner,
    language: Language,
    /// Whether to keep this program's commands out of the debug log.
    pub is_silent: bool,
}

impl Save for Program {
    type Saved = saved::Program;

    fn save(&self) -> saved::Program {
        let Self { give_up_at, to_display, language, has_partial_char, .. } = *self;
        saved::Program {
            pending: self.pending.clone(),
            give_up_at,
            to_display,
            to_printer: self.to_printer.save(),
            language,
            has_partial_char,
        }
    }

    fn load(saved: saved::Program) -> Self {
        Self {
            pending: saved.pending,
            has_partial_char: saved.has_partial_char,
            give_up_at: saved.give_up_at,
            to_display: saved.to_display,
            to_printer: Save::load(saved.to_printer),
            ..Self::new(saved.language)
        }
    }
}

impl Program {
    pub fn new(language: Language) -> Self {
        let job = Scanner::new(language);
        Self {
            pending: Vec::new(),
            has_partial_char: false,
            give_up_at: Moment::ZERO,
            to_display: true,
            to_printer: None,
            job,
            language,
            is_silent: false,
        }
    }

    /// Whether the program has the printer selected.
    pub fn has_printer(&self) -> bool {
        self.to_printer.is_some()
    }

    pub fn set_language(&mut self, language: Language) {
        self.language = language;
    }

    /// Ends the print job. The next byte starts a new printer command, even if the last one was
    /// incomplete.
    pub fn end_job(&mut self) {
        self.job = Scanner::new(self.language);
    }

    /// When [`Self::give_up`] is due.
    pub fn deadline(&self) -> Option<Moment> {
        (!self.pending.is_empty() || self.has_partial_char).then_some(self.give_up_at)
    }

    /// Interprets `bytes`, and buffers an incomplete command at their end.
    pub fn feed(&mut self, bytes: &[u8], display: &mut VirtualDisplay, now: Moment) -> Effects {
        self.pending.extend(bytes);
        let effects = self.interpret(display, now, false);
        let is_whole = self.to_display && display.parser.is_likely_whole(&self.pending);
        self.has_partial_char = display.characters.has_partial_char();
        let timeout = if self.pending.is_empty() {
            CHARACTER_TIMEOUT
        } else if is_whole {
            AMBIGUITY_TIMEOUT
        } else {
            TIMEOUT
        };
        self.give_up_at = now + timeout;
        effects
    }

    /// Interprets the buffered bytes as they are, once the rest of the command is no longer
    /// expected.
    pub fn give_up(&mut self, display: &mut VirtualDisplay, now: Moment) -> Effects {
        let mut effects = self.interpret(display, now, true);
        effects.drew |= display.characters.has_partial_char();
        display.finish_text();
        self.has_partial_char = false;
        effects
    }

    fn interpret(&mut self, display: &mut VirtualDisplay, now: Moment, is_all: bool) -> Effects {
        let mut effects = Effects::default();
        let input = std::mem::take(&mut self.pending);
        let mut rest = input.as_slice();
        while !rest.is_empty() {
            let had_printer = self.has_printer();
            let length = match self.to_printer {
                Some(opener) if !self.to_display => {
                    self.forward(rest, is_all, opener, display.canvas.size, &mut effects)
                }
                _ => self.show(rest, is_all, display, now, &mut effects),
            };
            let Some(length) = length else { break };
            if !(had_printer && self.has_printer()) {
                effects.unprinted.extend(&rest[..length]);
            }
            rest = &rest[length..];
        }
        self.pending = rest.into();
        display.start_macro(now);
        effects
    }

    /// Takes a character or a command from `input`, and returns its length. None if it needs more.
    fn show(
        &mut self,
        input: &[u8],
        is_all: bool,
        display: &mut VirtualDisplay,
        now: Moment,
        effects: &mut Effects,
    ) -> Option<usize> {
        let (mut length, token) = display.parser.next(input, is_all)?;
        if matches!(token, Token::Unknown) && !display.parser.dialect.is_strict {
            let set = display.parser.named_set();
            length = foreign::guess_length(input, length, set, &display.canvas, is_all)?;
        }
        if let Token::Command(command, profile) = &token
            && let (Op::Select, &[number]) = command.parts()
            && let Some(device) = Device::numbered(number)
        {
            self.select(device, PrinterSelect { set: profile.set, first_byte: input[0] }, effects);
        } else {
            self.print(&input[..length], effects);
            if self.to_display {
                if let Token::Command(command, profile) = &token {
                    self.log(profile.set, command);
                }
                obey(&token, &input[..length], display, now, effects);
                let is_blank = || Cell::used(&display.frame(now, 1).0.cells) == 0;
                if matches!(token.op(), Some(Op::Clear | Op::Init)) && is_blank() {
                    effects.shows_print_data = Some(false);
                } else if self.has_printer() {
                    effects.shows_print_data = Some(true);
                }
            }
        }
        Some(length)
    }

    /// Like [`Self::show`], but for when only the printer is selected. A display then passes on
    /// everything except the select command.
    fn forward(
        &mut self,
        input: &[u8],
        is_all: bool,
        opener: PrinterSelect,
        size: Size,
        effects: &mut Effects,
    ) -> Option<usize> {
        let may_select = self.job.seems_between_commands() || self.job.lacks_pulse_times();
        if input[0] == opener.first_byte && may_select {
            for syntax in opener.set.commands.iter().filter(|syntax| syntax.op == Op::Select) {
                match syntax.read(syntax.prefix, input, size) {
                    Scan::More if !is_all => return None,
                    Scan::Done(length, values) => {
                        self.select(Device::numbered(values[0])?, opener, effects);
                        return Some(length);
                    }
                    Scan::More | Scan::Other | Scan::Bad(_) => {}
                }
            }
        }
        self.print(&input[..1], effects);
        effects.has_receipt |=
            self.job.ended().is_some_and(|ended| ended.is_part_of_receipt() || ended.is_pulse());
        Some(1)
    }

    fn select(&mut self, device: Device, opener: PrinterSelect, effects: &mut Effects) {
        self.log(opener.set, &Command::select(device));
        let (to_display, to_printer) = match device {
            Device::Printer => (false, true),
            Device::Both => (true, true),
            Device::Display | Device::CustomerSide => (true, false),
            // Text for the operator's side must not appear on the customer's screen.
            Device::OperatorSide => (false, false),
        };
        let had_printer = self.has_printer();
        self.to_display = to_display;
        self.to_printer = to_printer.then_some(opener);
        if had_printer != self.has_printer() {
            self.end_job();
            if had_printer {
                effects.printed.push(Printed::End);
            }
        }
    }

    fn log(&self, set: &CommandSet, command: &Command) {
        if !self.is_silent {
            log::debug!("legacy: {} {command:?}", set.name);
        }
    }

    fn print(&mut self, bytes: &[u8], effects: &mut Effects) {
        if self.has_printer() {
            for &byte in bytes {
                self.job.step(byte);
            }
            match effects.printed.last_mut() {
                Some(Printed::Data(data)) => data.extend(bytes),
                _ => effects.printed.push(Printed::Data(bytes.into())),
            }
            if self.job.ended() == Some(Purpose::Cut) {
                effects.printed.push(Printed::Cut);
            }
        }
    }
}

/// Executes `token` on `display`, and records replies and counts in `effects`.
fn obey(
    token: &Token,
    bytes: &[u8],
    display: &mut VirtualDisplay,
    now: Moment,
    effects: &mut Effects,
) {
    let op = token.op();
    let is_unknown = matches!(token, Token::Unknown) || op == Some(Op::Unknown);
    let is_query = matches!(op, Some(Op::ReadScreen | Op::ReadVersion));
    match token {
        Token::Filler => return,
        Token::Text(_) | Token::Unknown => {}
        Token::Command(command, profile) => {
            if bytes.starts_with(&[EOT, SOH]) && !is_query && profile.acknowledges {
                effects.replies.push(if is_unknown { NAK } else { ACK });
            }
            effects.stored += u64::from(profile.may_store(command.op));
            if let (Op::SetBaud, &[baud, ..]) = command.parts() {
                effects.baud = effects.baud.or(Some(baud));
            }
        }
    }
    if is_unknown {
        log::debug!("legacy: unknown command {}", to_hex(&bytes[..bytes.len().min(16)]));
        effects.unknown += 1;
        return;
    }
    effects.drew |= !is_query;
    display.obey(token, bytes, now, &mut effects.replies);
}
