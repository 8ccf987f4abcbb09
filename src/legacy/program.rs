//! One legacy program's stream: cut into commands, and steered to the display or the printer.

use std::time::Duration;

use super::VirtualDisplay;
use super::parser::{Command, Token};
use crate::emulation::ascii::{ACK, ENQ, EOT, ESC, NAK, SOH, STX, US};
use crate::emulation::{Op, Scan};
use crate::hex::to_hex;
use crate::printer::{Language, Scanner};
use crate::text::CharDecoder;
use crate::time::Moment;

/// A command whose rest has not come after this long was cut off.
const PATIENCE: Duration = Duration::from_secs(2);

/// How many of a handle's first bytes decide whether it belongs to a legacy program.
pub const GUESS_WINDOW: usize = 64;

pub fn holds_display_command(start: &[u8]) -> bool {
    let is_command = |pair: &[u8]| match *pair {
        [EOT, SOH] | [STX, ENQ] => true,
        [ESC, code] => b"@=QltR*_\x11\x12\x13".contains(&code),
        _ => false,
    };
    !CharDecoder::is_utf16(start) && (start.contains(&US) || start.windows(2).any(is_command))
}

#[derive(Debug, PartialEq)]
pub enum Printed {
    Data(Vec<u8>),
    /// The program has deselected the printer.
    End,
}

/// What a program's bytes did, beyond changing the virtual display.
#[derive(Debug, Default)]
pub struct Effects {
    /// Whether the program has laid claim to the glass.
    pub drew: bool,
    pub replies: Vec<u8>,
    pub printed: Vec<Printed>,
    pub unknown: u64,
    /// Commands that a real display may write to its EEPROM.
    pub stored: u64,
    /// The display's number for a baud rate that the program has asked for.
    pub baud: Option<u8>,
}

#[derive(Debug)]
pub struct Program {
    /// The start of a command whose end has not come.
    pending: Vec<u8>,
    last_byte_at: Moment,
    to_display: bool,
    /// The command that selected the printer. Only its kind deselects it again.
    to_printer: Option<Command>,
    /// Keeps select bytes that are part of a printer command from being taken for a select.
    job: Scanner,
    language: Language,
}

impl Program {
    pub fn new(language: Language) -> Self {
        let job = Scanner::new(language);
        Self {
            pending: Vec::new(),
            last_byte_at: Moment::ZERO,
            to_display: true,
            to_printer: None,
            job,
            language,
        }
    }

    pub fn has_printer(&self) -> bool {
        self.to_printer.is_some()
    }

    pub fn is_between_printer_commands(&self) -> bool {
        self.job.is_between_commands()
    }

    pub fn set_language(&mut self, language: Language) {
        self.language = language;
    }

    /// The job is over, so the next byte starts a command, whatever the last one promised.
    pub fn end_job(&mut self) {
        self.job = Scanner::new(self.language);
    }

    /// When [`Self::give_up`] is due.
    pub fn deadline(&self) -> Option<Moment> {
        (!self.pending.is_empty()).then_some(self.last_byte_at + PATIENCE)
    }

    pub fn feed(&mut self, bytes: &[u8], display: &mut VirtualDisplay, now: Moment) -> Effects {
        self.pending.extend(bytes);
        self.last_byte_at = now;
        self.interpret(display, now, false)
    }

    /// Makes the best of a command that will not be finished.
    pub fn give_up(&mut self, display: &mut VirtualDisplay, now: Moment) -> Effects {
        self.interpret(display, now, true)
    }

    fn interpret(&mut self, display: &mut VirtualDisplay, now: Moment, is_all: bool) -> Effects {
        let mut effects = Effects::default();
        let input = std::mem::take(&mut self.pending);
        let mut rest = input.as_slice();
        while !rest.is_empty() {
            let next = if self.to_display {
                display.parser.next(rest, is_all)
            } else {
                self.next_select(rest, is_all, display)
            };
            let Some((length, token)) = next else { break };
            let (bytes, after) = rest.split_at(length);
            rest = after;
            match token {
                Token::Command(command) if command.op == Op::Select => {
                    self.select(command, &mut effects);
                }
                _ => {
                    self.print(bytes, &mut effects);
                    if self.to_display {
                        obey(&token, bytes, display, now, &mut effects);
                    }
                }
            }
        }
        self.pending = rest.into();
        effects
    }

    /// While the display is deselected it listens for one command only.
    fn next_select(
        &self,
        input: &[u8],
        is_all: bool,
        display: &mut VirtualDisplay,
    ) -> Option<(usize, Token)> {
        let Some(opener) = &self.to_printer else { return display.parser.next(input, is_all) };
        if self.job.seems_between_commands() {
            let selects = opener.voice.commands.iter().filter(|syntax| syntax.op == Op::Select);
            for syntax in selects.filter(|syntax| syntax.prefix[0] == opener.first_byte) {
                match syntax.read(syntax.prefix, input, opener.voice.size) {
                    Scan::More if !is_all => return None,
                    Scan::Done(length, args) => {
                        return Some((length, Token::Command(Command { args, ..opener.clone() })));
                    }
                    _ => {}
                }
            }
        }
        Some((1, Token::Filler))
    }

    fn select(&mut self, command: Command, effects: &mut Effects) {
        let device = command.args[0];
        log::debug!("legacy: {} Select {device}", command.voice.set.name);
        // What is meant for the operator's side (5) has no place on the customer's.
        self.to_display = matches!(device, 2..=4);
        let had_printer = self.has_printer();
        self.to_printer = matches!(device, 1 | 3).then_some(command);
        if had_printer != self.has_printer() {
            self.end_job();
            if had_printer {
                effects.printed.push(Printed::End);
            }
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
        }
    }
}

fn obey(
    token: &Token,
    bytes: &[u8],
    display: &mut VirtualDisplay,
    now: Moment,
    effects: &mut Effects,
) {
    let command = match token {
        Token::Filler => return,
        Token::Command(command) => Some(command),
        Token::Text(_) | Token::Unknown => None,
    };
    let op = command.map(|command| command.op);
    let is_unknown = matches!(token, Token::Unknown) || op == Some(Op::Unknown);
    let is_query = matches!(op, Some(Op::ReadScreen | Op::ReadVersion));
    if bytes.starts_with(&[EOT, SOH])
        && !is_query
        && command.is_some_and(|command| command.voice.acknowledges)
    {
        effects.replies.push(if is_unknown { NAK } else { ACK });
    }
    if is_unknown {
        log::debug!("legacy: unknown command {}", to_hex(&bytes[..bytes.len().min(16)]));
        effects.unknown += 1;
        return;
    }
    if let Some(command) = command {
        log::debug!(
            "legacy: {} {:?} {}",
            command.voice.set.name,
            command.op,
            to_hex(&command.args)
        );
        effects.stored += u64::from(command.voice.may_store(command.op));
        if command.op == Op::SetBaud {
            effects.baud = effects.baud.or(command.args.first().copied());
        }
    }
    effects.drew |= !is_query;
    display.obey(token, now, &mut effects.replies);
}
