//! Splits a legacy program's bytes into text and commands.
//!
//! Each command set in force parses the input, which gives one [`Reading`] for each set that
//! recognises it. Usually only one is valid, or several agree. If they conflict, the bytes that
//! follow decide, and failing that the set that the program used last. The tokens do not depend on
//! how the bytes were split into writes.
//!
//! Throughout this file, `is_all` means that no more input will come, so an incomplete command must
//! be resolved now.

use std::sync::Arc;

use super::saved::ParserState;
use super::{Dialect, foreign};
use crate::protocol::emulation::ascii::{CLR, EOT, ESC, US};
use crate::protocol::emulation::{Behaviour, Command, CommandSet, Op, Profile, Scan, Syntax};
use crate::protocol::screen::Size;

/// One unit of a program's stream.
#[derive(Clone, Debug)]
pub enum Token {
    Text(u8),
    /// A command, and the profile that it was parsed in, which gives its numbers their meaning.
    Command(Command, Arc<Profile>),
    /// Bytes that are neither text nor a command that is known.
    Unknown,
    /// Bytes that a display ignores, such as NUL padding.
    Filler,
}

impl Token {
    pub fn op(&self) -> Option<Op> {
        match self {
            Self::Command(command, _) => Some(command.op),
            Self::Text(_) | Self::Unknown | Self::Filler => None,
        }
    }
}

/// The state that decides how bytes are parsed. Like the screen, it persists when the device is
/// closed and opened again.
#[derive(Clone, Debug)]
pub struct Parser {
    pub dialect: Dialect,
    size: Size,
    /// The dialect's own command sets. They are cached because a program may send the command that
    /// switches to them with every frame.
    own_sets: Vec<Arc<Profile>>,
    /// The command sets in force, the likeliest first. Never empty.
    sets: Vec<Arc<Profile>>,
    /// The index in `sets` of the one that the program used last, which is tried first.
    last_used: Option<usize>,
    attention: Option<[u8; 2]>,
}

impl Parser {
    pub fn new(dialect: Dialect, size: Size) -> Self {
        let sets = dialect.profiles(size);
        Self { own_sets: sets.clone(), sets, dialect, size, last_used: None, attention: None }
    }

    /// Obeys a program's command to change to `set`.
    pub fn switch_to(&mut self, set: &'static CommandSet) {
        self.sets = if self.dialect.covers(set) {
            self.own_sets.clone()
        } else {
            vec![Arc::new(self.dialect.profile(set, self.size))]
        };
        self.last_used = self.sets.iter().position(|profile| profile.set == set);
        self.attention = None;
    }

    /// Obeys the command that switches between UTC's standard and enhanced sets. Under `auto`,
    /// `set` is only tried first from then on, and the other sets stay in force.
    pub fn follow(&mut self, set: &'static CommandSet) {
        if self.sets.len() == 1 {
            self.switch_to(set);
        } else {
            self.last_used = self.sets.iter().position(|profile| profile.set == set);
        }
    }

    /// The behaviour of the set that the program used last, or else of the likeliest.
    pub fn behaviour(&self) -> &'static Behaviour {
        &self.sets[self.last_used.unwrap_or(0)].set.behaviour
    }

    /// The command set in force, if there is only one. None also for a strict dialect, which
    /// simulates a real display.
    pub fn named_set(&self) -> Option<&Profile> {
        (self.sets.len() == 1 && !self.dialect.is_strict).then(|| &*self.sets[0])
    }

    /// What the parser has learnt about the program, to be saved across a restart.
    pub fn state(&self) -> ParserState {
        let last_used = self.last_used.map(|index| self.sets[index].set);
        ParserState { switched_to: self.switched_to(), last_used, attention: self.attention }
    }

    /// Restores what [`Self::state`] returned.
    pub fn resume(&mut self, state: &ParserState) {
        match state.switched_to {
            Some(set) => self.switch_to(set),
            None => self.sets.clone_from(&self.own_sets),
        }
        self.last_used = self.sets.iter().position(|profile| Some(profile.set) == state.last_used);
        self.attention = state.attention;
    }

    /// The name of the command set that a program has switched to, or else of the dialect.
    pub fn in_force(&self) -> String {
        self.switched_to().map_or_else(|| self.dialect.to_string(), |set| set.name.into())
    }

    fn switched_to(&self) -> Option<&'static CommandSet> {
        let first = self.sets[0].set;
        (self.sets.len() == 1 && self.dialect.set != Some(first)).then_some(first)
    }

    pub fn set_attention(&mut self, code: [u8; 2]) {
        self.attention = Some(code);
    }

    /// Whether `input` is a complete command in the set used last, and is held back only because it
    /// might start a longer command of another set.
    pub fn is_likely_whole(&self, input: &[u8]) -> bool {
        let reading = self.last_used.and_then(|set| self.read(set, input, false));
        reading.is_some_and(|reading| reading.command().is_some())
    }

    /// The length of the first token of `input`, and that token. None if `input` is empty, or if
    /// more bytes are needed and `is_all` is false.
    pub fn next(&mut self, input: &[u8], is_all: bool) -> Option<(usize, Token)> {
        let first = *input.first()?;
        let has_bare_text = self.sets[0].set.attention.is_none();
        if has_bare_text && (first >= 0x20 || self.behaviour().glyph_codes.contains(&first)) {
            // An LED display takes digits only inside its command.
            let is_led = self.sets[0].is_numeric();
            return Some((1, if is_led { Token::Unknown } else { Token::Text(first) }));
        }
        if let Some(font) = &self.sets[0].double_byte {
            if input.starts_with(&font.select) {
                let token = Token::Command(Op::SelectFont.bare(), self.sets[0].clone());
                return Some((font.select.len(), token));
            }
            if font.select.starts_with(input) && !is_all {
                return None;
            }
        }
        let readings = self.readings(input, is_all)?;
        let is_own = readings
            .iter()
            .any(|reading| matches!(reading.kind, ReadingKind::Valid(_) | ReadingKind::Unknown));
        if !is_own && first != 0 && has_bare_text && !self.dialect.is_strict {
            let is_cut_off = |length: usize| self.seems_cut_off(&input[..length], &readings);
            match foreign::scan(input, self.size, is_all) {
                Scan::More if !is_cut_off(input.len()) => return None,
                Scan::Done(length, _)
                    if readings.iter().all(|own| own.length <= length) && !is_cut_off(length) =>
                {
                    return Some((length, Token::Unknown));
                }
                Scan::More | Scan::Done(..) | Scan::Other | Scan::Bad(_) => {}
            }
        }
        if let Some(reading) = self.choose(&readings, input) {
            return self.take(reading, &readings, input, is_all);
        }
        match input {
            [0, ..] => Some((1, Token::Filler)),
            _ if !has_bare_text => Some((1, Token::Filler)),
            [ESC | US] if !is_all => None,
            &[ESC | US, second, ..] if !is_command_start(second) => Some((2, Token::Unknown)),
            _ => Some((1, Token::Unknown)),
        }
    }

    /// Whether the bytes `foreign`, which parse as a command outside the dialect, are more likely a
    /// truncated command of the dialect followed by a clear or another command. `own` holds the
    /// dialect's readings of them. Always false if [`Self::named_set`] gives a set.
    fn seems_cut_off(&self, foreign: &[u8], own: &[Reading]) -> bool {
        let is_known = own.iter().any(|reading| reading.prefix > 1);
        let suspect = if is_known { foreign.len() } else { 2 };
        self.named_set().is_none()
            && matches!(foreign, [ESC, rest @ ..] if rest.iter().take(suspect).copied().any(is_command_start))
    }

    fn read(&self, set: usize, input: &[u8], is_all: bool) -> Option<Reading> {
        input.first()?;
        Reading::of(set, &self.sets[set], self.attention, input, is_all)
    }

    /// Each command set's reading of `input`, the likeliest first. None while further bytes could
    /// still change the choice among them.
    fn readings(&self, input: &[u8], is_all: bool) -> Option<Vec<Reading>> {
        let others = (0..self.sets.len()).filter(|&set| Some(set) != self.last_used);
        let sets = self.last_used.into_iter().chain(others);
        let readings: Vec<_> = sets.filter_map(|set| self.read(set, input, is_all)).collect();
        let first_valid = readings.iter().position(|reading| reading.command().is_some());
        // A valid one-byte command can still lose to a longer command of another set, even a
        // damaged one, so then every reading must be complete.
        let rivals = match first_valid {
            Some(index) if readings[index].length > 1 => &readings[..index],
            _ => &readings[..],
        };
        let is_open = |reading: &Reading| {
            matches!(reading.kind, ReadingKind::Unfinished)
                || first_valid.is_some() && reading.prefix > 1 && reading.length > input.len()
        };
        (is_all || !rivals.iter().any(is_open)).then_some(readings)
    }

    /// Picks the reading that the program most likely meant.
    fn choose<'a>(&self, readings: &'a [Reading], input: &[u8]) -> Option<&'a Reading> {
        let valid = || readings.iter().filter(|reading| reading.command().is_some());
        let invalid = || {
            let framed =
                readings.iter().filter(|reading| matches!(reading.kind, ReadingKind::Unknown));
            let damaged = readings.iter().find(|reading| reading.command().is_none());
            framed.max_by_key(|reading| reading.length).or(damaged)
        };
        let Some(likeliest) = valid().next() else { return invalid() };
        let is_last_used = Some(likeliest.set) == self.last_used;
        if likeliest.length > 1 {
            if is_last_used {
                return Some(likeliest);
            }
            // `02 05` is a whole SurePOS command, but also starts the set-up commands. A set-up
            // command that was cut off must not be taken for the SurePOS one.
            let longer = invalid().filter(|other| other.prefix > likeliest.length);
            return longer
                .or_else(|| valid().find(|reading| self.is_documented(reading)))
                .or(Some(likeliest));
        }
        // The first byte is a whole command in one set, but may start a longer command in another.
        let longer = || valid().chain(readings.iter().filter(|reading| reading.prefix > 1));
        // A one-byte command would be followed by text or another command. A byte below 4 is
        // unlikely to be either, so it is taken for a parameter of the longer command.
        let has_parameter =
            |reading: &&Reading| input.iter().take(reading.length).skip(1).any(|&byte| byte < 4);
        if let Some(reading) = longer().find(has_parameter) {
            return Some(reading);
        }
        // US alone clears the screen in some sets. If the set used last has commands that start
        // with US, the program is unlikely to mean a clear.
        let leads_commands = |set: usize| {
            self.sets[set].commands.iter().any(|syntax| matches!(syntax.prefix, [US, _, ..]))
        };
        if input[0] == US && self.last_used.is_some_and(leads_commands) {
            let before_command =
                input.get(1).is_some_and(|&byte| byte < 0x20 && !is_command_start(byte));
            let longer = valid().find(|reading| reading.length > 1);
            return longer.or(before_command.then_some(likeliest)).or_else(invalid);
        }
        Some(likeliest)
    }

    /// Whether the manual allows this reading. False only for a national set number in a form that
    /// programs use but that the command set's manual does not list.
    fn is_documented(&self, reading: &Reading) -> bool {
        let Some((Op::National, &[number])) = reading.command().map(Command::parts) else {
            return true;
        };
        let set = self.sets[reading.set].set;
        set.nationals.contains(&number) || set.code_page_sets.iter().any(|page| page.1 == number)
    }

    /// Turns the chosen reading into a length and a token, and updates `last_used`.
    fn take(
        &mut self,
        reading: &Reading,
        all: &[Reading],
        input: &[u8],
        is_all: bool,
    ) -> Option<(usize, Token)> {
        let profile = self.sets[reading.set].clone();
        let command = match &reading.kind {
            ReadingKind::Valid(_) if input[0] == 0 && reading.length == 1 => {
                return Some((1, Token::Filler));
            }
            ReadingKind::Valid(command) => command.clone(),
            ReadingKind::Unknown => Op::Unknown.bare(),
            ReadingKind::Damaged(_) | ReadingKind::Unfinished => {
                let length = self.extent_of_damage(reading, all);
                let length = damaged_length(input, reading.prefix, length, is_all)?;
                self.last_used = self.last_used.or((reading.prefix > 1).then_some(reading.set));
                return Some((length, Token::Unknown));
            }
        };
        // One-byte moves such as CR and LF are common to many sets, so they do not reveal which set
        // the program uses. Nor does a code page command: displays accept Epson's in other sets
        // too.
        let is_borrowed = command.op == Op::CodePage && self.last_used.is_some();
        if !matches!((command.op, reading.length), (Op::Move(_), 1)) && !is_borrowed {
            self.last_used = Some(reading.set);
        }
        Some((reading.length, Token::Command(command, profile)))
    }

    /// How many bytes belong to a command with invalid parameters. A real display consumes all the
    /// parameters, valid or not. But if the command itself is only a guess, an invalid parameter is
    /// more likely to be text, and is kept.
    fn extent_of_damage(&self, reading: &Reading, all: &[Reading]) -> usize {
        if self.sets.len() > 1 && reading.prefix == 1 {
            return 1;
        }
        let rivals = || all.iter().filter(|other| other.prefix >= reading.prefix);
        if rivals().all(|other| other.length == reading.length) {
            return reading.length;
        }
        rivals().map(Reading::valid_length).max().unwrap_or(reading.prefix)
    }
}

/// Whether a command set could parse the input, and with what result.
#[derive(Debug)]
pub enum ReadingKind {
    Valid(Command),
    /// The set can tell where it ends, but not what it does.
    Unknown,
    /// Its parameters are not valid, from the byte at this offset on.
    Damaged(usize),
    /// It needs more bytes.
    Unfinished,
}

/// How one command set parses the start of the input.
#[derive(Debug)]
pub struct Reading {
    /// The index of the command set in the parser's list.
    pub set: usize,
    /// How many bytes name the command.
    pub prefix: usize,
    /// The length including the parameters. For a damaged command it may reach beyond the input.
    pub length: usize,
    pub kind: ReadingKind,
}

impl Reading {
    /// The first command of `profile` that matches `input`, or else the first that matches in part.
    /// `attention` replaces the code that starts the set's commands. `input` must not be empty.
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
            let Some((length, kind)) = read(profile, syntax, prefix, input) else { continue };
            let reading = Self { set, prefix: prefix.len().min(input.len()), length, kind };
            match reading.kind {
                ReadingKind::Valid(_) | ReadingKind::Unknown => return Some(reading),
                ReadingKind::Unfinished if !is_all => return Some(reading),
                ReadingKind::Unfinished | ReadingKind::Damaged(_) => {
                    nearest = nearest.or(Some(reading));
                }
            }
        }
        nearest
    }

    pub fn command(&self) -> Option<&Command> {
        match &self.kind {
            ReadingKind::Valid(command) => Some(command),
            ReadingKind::Unknown | ReadingKind::Damaged(_) | ReadingKind::Unfinished => None,
        }
    }

    /// The number of valid bytes at the start of the command.
    pub fn valid_length(&self) -> usize {
        match self.kind {
            ReadingKind::Damaged(at) => at,
            ReadingKind::Valid(_) | ReadingKind::Unknown | ReadingKind::Unfinished => self.length,
        }
    }
}

fn read(
    profile: &Profile,
    syntax: &Syntax,
    prefix: &[u8],
    input: &[u8],
) -> Option<(usize, ReadingKind)> {
    Some(match syntax.read(prefix, input, profile.size) {
        Scan::Other => return None,
        Scan::More => (input.len(), ReadingKind::Unfinished),
        Scan::Done(length, _) if syntax.op == Op::Unknown => (length, ReadingKind::Unknown),
        Scan::Done(length, values) => {
            let command =
                Some(syntax.op.with(values)).filter(|command| names_something(command, profile));
            (length, command.map_or(ReadingKind::Damaged(prefix.len()), ReadingKind::Valid))
        }
        Scan::Bad(length) => {
            // The offset of the bad byte matters only where two command sets read the same bytes
            // differently, and no such command is longer than this.
            const LONGEST_RIVAL: usize = 8;
            let is_bad = |&at: &usize| {
                matches!(syntax.read(prefix, &input[..=at], profile.size), Scan::Bad(_))
            };
            let mut offsets = prefix.len()..input.len().min(LONGEST_RIVAL);
            (length, ReadingKind::Damaged(offsets.find(is_bad).unwrap_or(length)))
        }
    })
}

/// False for the number of a code page or a national set that the command set does not have.
fn names_something(command: &Command, profile: &Profile) -> bool {
    match command.parts() {
        (Op::CodePage, &[number]) => {
            profile.code_page_numbered(number).is_some() || profile.takes_as_national(number)
        }
        (Op::National, &[number]) => profile.national_numbered(number).is_some(),
        (Op::SaveDemo, args) => args.first().is_some_and(|&row| row >= b'1'),
        _ => true,
    }
}

/// Whether `byte` usually begins a new command.
pub fn is_command_start(byte: u8) -> bool {
    [ESC, US, EOT, CLR].contains(&byte)
}

/// How many bytes to drop of a command with bad arguments, or None if more input is needed to tell.
/// The command may have been cut off, in which case its "arguments" hold the start of the next
/// command, and that must not be lost.
pub fn damaged_length(input: &[u8], prefix: usize, length: usize, is_all: bool) -> Option<usize> {
    for at in prefix..length.min(input.len()) {
        let next = input[..length.min(input.len())].get(at + 1);
        if is_command_start(input[at]) && next.is_none() && at + 1 < length && !is_all {
            return None;
        }
        // ESC, US or CLR followed by a byte below 8 is more likely the column and the row of a
        // position command that is out of range than the start of a new command.
        if is_command_start(input[at]) && (input[at] == EOT || next.is_none_or(|&next| next >= 8)) {
            return Some(at);
        }
    }
    (input.len() >= length || is_all).then_some(length.min(input.len()))
}
