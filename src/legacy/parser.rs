//! Finds the next command in a legacy program's bytes.

use std::sync::Arc;

use super::Dialect;
use super::dialect::TOGETHER;
use crate::emulation::ascii::{CLR, EOT, ESC, US};
use crate::emulation::{Command, CommandSet, Op, Profile, Scan, Syntax};
use crate::screen::Size;

#[derive(Clone, Debug)]
pub enum Token {
    Text(u8),
    /// With the command set that it was read in, which gives its numbers their meaning.
    Command(Command, Arc<Profile>),
    /// Bytes that are neither text nor a command that is known.
    Unknown,
    /// Bytes that a display passes over.
    Filler,
}

impl Token {
    pub fn op(&self) -> Option<Op> {
        match self {
            Self::Command(command, _) => Some(command.op()),
            Self::Text(_) | Self::Unknown | Self::Filler => None,
        }
    }
}

/// The state that decides how bytes are read. It lasts across opens, like the screen.
#[derive(Clone, Debug)]
pub struct Parser {
    pub dialect: Dialect,
    size: Size,
    voices: Vec<Arc<Profile>>,
    /// The voice that the program used last. Where two read the same bytes, it goes first.
    favourite: usize,
    attention: Option<[u8; 2]>,
}

impl Parser {
    pub fn new(dialect: Dialect, size: Size) -> Self {
        Self { voices: dialect.voices(None, size), dialect, size, favourite: 0, attention: None }
    }

    pub fn switch_to(&mut self, set: &'static CommandSet) {
        self.voices = self.dialect.voices(Some(set), self.size);
        (self.favourite, self.attention) = (0, None);
    }

    pub fn in_force(&self) -> String {
        match self.voices.as_slice() {
            [only] if self.dialect.set != Some(only.set) => only.set.name.into(),
            _ => self.dialect.to_string(),
        }
    }

    pub fn set_attention(&mut self, code: [u8; 2]) {
        self.attention = Some(code);
    }

    /// The first token of `input` and its length. None if that needs more, unless `is_all`.
    pub fn next(&mut self, input: &[u8], is_all: bool) -> Option<(usize, Token)> {
        let first = *input.first()?;
        let has_bare_text = self.voices[0].set.attention.is_none();
        if has_bare_text && first >= 0x20 {
            return Some((1, Token::Text(first)));
        }
        // The command that came closest: its prefix's length and its own.
        let mut damaged: Option<(usize, usize)> = None;
        let order = [self.favourite]
            .into_iter()
            .chain((0..self.voices.len()).filter(|&v| v != self.favourite));
        for index in order.collect::<Vec<_>>() {
            let voice = &self.voices[index];
            for syntax in &voice.commands {
                match self.read(voice, syntax, input) {
                    Scan::Other => {}
                    Scan::More if !is_all => return None,
                    Scan::More => {
                        damaged.get_or_insert((syntax.prefix.len().min(input.len()), input.len()));
                    }
                    Scan::Bad(length) => {
                        damaged.get_or_insert((syntax.prefix.len(), length));
                    }
                    Scan::Done(length, args) => {
                        let command =
                            Command::from_values(syntax.op, &args).unwrap_or(Command::Unknown);
                        // Only the sets that `auto` takes whole can read bytes differently.
                        if index < TOGETHER.len() {
                            self.favourite = index;
                        }
                        return Some((length, Token::Command(command, voice.clone())));
                    }
                }
            }
        }
        match (damaged, input) {
            (Some((prefix, length)), _) => {
                Some((damaged_length(input, prefix, length, is_all)?, Token::Unknown))
            }
            (_, [0, ..]) => Some((1, Token::Filler)),
            _ if !has_bare_text => Some((1, Token::Filler)),
            (_, [ESC | US]) if !is_all => None,
            (_, &[ESC | US, second, ..]) if !starts_afresh(second) => Some((2, Token::Unknown)),
            _ => Some((1, Token::Unknown)),
        }
    }

    fn read(&self, voice: &Profile, syntax: &Syntax, input: &[u8]) -> Scan {
        let renamed = match (self.attention, voice.set.attention) {
            (Some(new), Some(old)) => {
                syntax.prefix.strip_prefix(&old).map(|rest| [&new, rest].concat())
            }
            _ => None,
        };
        let prefix = renamed.as_deref().unwrap_or(syntax.prefix);
        if prefix[0] != input[0] {
            return Scan::Other;
        }
        match (syntax.op, syntax.read(prefix, input, self.size)) {
            (Op::CodePage, Scan::Done(length, args))
                if voice.code_page_numbered(args[0]).is_none() =>
            {
                Scan::Bad(length)
            }
            (Op::National, Scan::Done(length, args))
                if voice.national_numbered(args[0]).is_none() =>
            {
                Scan::Bad(length)
            }
            (_, scan) => scan,
        }
    }
}

fn starts_afresh(byte: u8) -> bool {
    [ESC, US, EOT, CLR].contains(&byte)
}

/// How much to drop of a command with bad arguments. It may have been cut off, in which case its
/// "arguments" hold the start of the next command, and that must not be lost.
fn damaged_length(input: &[u8], prefix: usize, length: usize, is_all: bool) -> Option<usize> {
    for at in prefix..length.min(input.len()) {
        let next = input[..length.min(input.len())].get(at + 1);
        if starts_afresh(input[at]) && next.is_none() && at + 1 < length && !is_all {
            return None;
        }
        // Before a small number it is a column, as in a position beyond the last row.
        if starts_afresh(input[at]) && (input[at] == EOT || next.is_none_or(|&next| next >= 8)) {
            return Some(at);
        }
    }
    (input.len() >= length || is_all).then_some(length.min(input.len()))
}
