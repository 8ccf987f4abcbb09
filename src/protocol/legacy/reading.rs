//! What one command set makes of the start of a program's bytes.

use crate::protocol::emulation::ascii::{CLR, EOT, ESC, US};
use crate::protocol::emulation::{Command, Op, Profile, Scan, Syntax};

#[derive(Debug)]
pub enum Outcome {
    Valid(Command),
    /// The set can tell where it ends, but not what it does.
    Unknown,
    /// Its parameters are not valid, from the byte at this offset on.
    Damaged(usize),
    /// It needs more bytes.
    Unfinished,
}

#[derive(Debug)]
pub struct Reading {
    /// Which of the parser's command sets it is.
    pub set: usize,
    /// How many bytes name the command.
    pub prefix: usize,
    /// With the parameters. That of a damaged command may reach beyond the input.
    pub length: usize,
    pub outcome: Outcome,
}

impl Reading {
    /// The first command of `profile` that fits `input`, or else the first that began to.
    /// `attention` replaces the code that starts the set's commands.
    pub fn of(
        set: usize,
        profile: &Profile,
        attention: Option<[u8; 2]>,
        input: &[u8],
        is_all: bool,
    ) -> Option<Self> {
        let mut nearest = None;
        for syntax in &profile.commands {
            let renamed = attention.zip(profile.set.attention).and_then(|(new, old)| {
                syntax.prefix.strip_prefix(&old).map(|rest| [&new, rest].concat())
            });
            let prefix = renamed.as_deref().unwrap_or(syntax.prefix);
            if prefix[0] != input[0] {
                continue;
            }
            let Some((length, outcome)) = read(profile, syntax, prefix, input) else { continue };
            let reading = Self { set, prefix: prefix.len().min(input.len()), length, outcome };
            match reading.outcome {
                Outcome::Valid(_) | Outcome::Unknown => return Some(reading),
                Outcome::Unfinished if !is_all => return Some(reading),
                Outcome::Unfinished | Outcome::Damaged(_) => nearest = nearest.or(Some(reading)),
            }
        }
        nearest
    }

    pub fn command(&self) -> Option<&Command> {
        match &self.outcome {
            Outcome::Valid(command) => Some(command),
            Outcome::Unknown | Outcome::Damaged(_) | Outcome::Unfinished => None,
        }
    }

    /// How many of its bytes are as they should be.
    pub fn sound_length(&self) -> usize {
        match self.outcome {
            Outcome::Damaged(at) => at,
            Outcome::Valid(_) | Outcome::Unknown | Outcome::Unfinished => self.length,
        }
    }
}

fn read(
    profile: &Profile,
    syntax: &Syntax,
    prefix: &[u8],
    input: &[u8],
) -> Option<(usize, Outcome)> {
    Some(match syntax.read(prefix, input, profile.size) {
        Scan::Other => return None,
        Scan::More => (input.len(), Outcome::Unfinished),
        Scan::Done(length, _) if syntax.op == Op::Unknown => (length, Outcome::Unknown),
        Scan::Done(length, values) => {
            let command = Command::from_values(syntax.op, &values);
            let command = command.filter(|command| names_something(command, profile));
            (length, command.map_or(Outcome::Damaged(prefix.len()), Outcome::Valid))
        }
        Scan::Bad(length) => {
            // No command that two sets spell differently is longer than this.
            const LONGEST_RIVAL: usize = 8;
            let is_bad = |&at: &usize| {
                matches!(syntax.read(prefix, &input[..=at], profile.size), Scan::Bad(_))
            };
            let mut offsets = prefix.len()..input.len().min(LONGEST_RIVAL);
            (length, Outcome::Damaged(offsets.find(is_bad).unwrap_or(length)))
        }
    })
}

/// False for the number of a code page or a national set that the command set does not have.
fn names_something(command: &Command, profile: &Profile) -> bool {
    if let Command::CodePage(number) = *command {
        return profile.code_page_numbered(number).is_some();
    }
    !matches!(*command, Command::National(number) if profile.national_numbered(number).is_none())
}

pub fn starts_afresh(byte: u8) -> bool {
    [ESC, US, EOT, CLR].contains(&byte)
}

/// How much to drop of a command with bad arguments. It may have been cut off, in which case its
/// "arguments" hold the start of the next command, and that must not be lost.
pub fn damaged_length(input: &[u8], prefix: usize, length: usize, is_all: bool) -> Option<usize> {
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
