//! Finds the next command in a legacy program's bytes.
//!
//! Every command set in force reads them. Mostly one reading is left, or several that agree. Where
//! there are two, the bytes that follow decide, and else the set that the program used last.

use std::sync::Arc;

use super::Dialect;
use crate::protocol::emulation::ascii::{CLR, EOT, ESC, US};
use crate::protocol::emulation::{Command, CommandSet, Op, Profile, Scan, Syntax};
use crate::protocol::saved::Habits;
use crate::protocol::screen::Size;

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
            Self::Command(command, _) => Some(command.op),
            Self::Text(_) | Self::Unknown | Self::Filler => None,
        }
    }
}

/// The state that decides how bytes are read. It lasts across opens, like the screen.
/// The tokens that it gives do not depend on how the bytes were cut into writes.
#[derive(Clone, Debug)]
pub struct Parser {
    pub dialect: Dialect,
    size: Size,
    /// The dialect's own command sets, kept because a program may ask for them with every frame.
    own_sets: Vec<Arc<Profile>>,
    /// The command sets in force, the likeliest first. Never empty.
    sets: Vec<Arc<Profile>>,
    /// The one of them that the program used last, which goes before all others.
    last_used: Option<usize>,
    attention: Option<[u8; 2]>,
}

impl Parser {
    pub fn new(dialect: Dialect, size: Size) -> Self {
        let sets = dialect.profiles(size);
        Self { own_sets: sets.clone(), sets, dialect, size, last_used: None, attention: None }
    }

    pub fn switch_to(&mut self, set: &'static CommandSet) {
        self.sets = if self.dialect.covers(set) {
            self.own_sets.clone()
        } else {
            vec![Arc::new(self.dialect.profile(set, self.size))]
        };
        self.last_used = self.sets.iter().position(|profile| profile.set == set);
        self.attention = None;
    }

    pub fn habits(&self) -> Habits {
        let last_used = self.last_used.map(|index| self.sets[index].set);
        Habits { switched_to: self.switched_to(), last_used, attention: self.attention }
    }

    pub fn resume(&mut self, habits: &Habits) {
        match habits.switched_to {
            Some(set) => self.switch_to(set),
            None => self.sets.clone_from(&self.own_sets),
        }
        self.last_used = self.sets.iter().position(|profile| Some(profile.set) == habits.last_used);
        self.attention = habits.attention;
    }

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

    /// Whether `input` is a whole command in the set used last, and waits only to rule out others.
    pub fn is_likely_whole(&self, input: &[u8]) -> bool {
        let reading = self.last_used.and_then(|set| self.read(set, input, false));
        reading.is_some_and(|reading| reading.command().is_some())
    }

    /// The first token of `input` and its length. None if that needs more, unless `is_all`.
    pub fn next(&mut self, input: &[u8], is_all: bool) -> Option<(usize, Token)> {
        let first = *input.first()?;
        let has_bare_text = self.sets[0].set.attention.is_none();
        if has_bare_text && first >= 0x20 {
            // An LED display takes digits only inside its command.
            let is_led = self.dialect.is_strict && self.sets[0].is_numeric();
            return Some((1, if is_led { Token::Unknown } else { Token::Text(first) }));
        }
        let readings = self.readings(input, is_all)?;
        if let Some(reading) = self.choose(&readings, input) {
            return self.take(reading, &readings, input, is_all);
        }
        match input {
            [0, ..] => Some((1, Token::Filler)),
            _ if !has_bare_text => Some((1, Token::Filler)),
            [ESC | US] if !is_all => None,
            &[ESC | US, second, ..] if !starts_afresh(second) => Some((2, Token::Unknown)),
            _ => Some((1, Token::Unknown)),
        }
    }

    fn read(&self, set: usize, input: &[u8], is_all: bool) -> Option<Reading> {
        input.first()?;
        Reading::of(set, &self.sets[set], self.attention, input, is_all)
    }

    /// The likeliest first. None while bytes that have yet to come could change the choice.
    fn readings(&self, input: &[u8], is_all: bool) -> Option<Vec<Reading>> {
        let others = (0..self.sets.len()).filter(|&set| Some(set) != self.last_used);
        let sets = self.last_used.into_iter().chain(others);
        let readings: Vec<_> = sets.filter_map(|set| self.read(set, input, is_all)).collect();
        let first_valid = readings.iter().position(|reading| reading.command().is_some());
        // A command of one byte can yet be overruled by a longer one, even by a damaged one.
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
            // SurePOS's `02 05` must not take the start of a set-up command that was cut off.
            let longer = invalid().filter(|other| other.prefix > likeliest.length);
            return longer
                .or_else(|| valid().find(|reading| self.is_by_the_book(reading)))
                .or(Some(likeliest));
        }
        // One byte: a whole command in one set, and perhaps the start of a longer one in another.
        let longer = || valid().chain(readings.iter().filter(|reading| reading.prefix > 1));
        // What follows a whole command is text or another command, and neither holds these bytes.
        let has_parameter =
            |reading: &&Reading| input.iter().take(reading.length).skip(1).any(|&byte| byte < 4);
        if let Some(reading) = longer().find(has_parameter) {
            return Some(reading);
        }
        // A program that starts its commands with US does not clear the screen with it.
        let leads_commands = |set: usize| {
            self.sets[set].commands.iter().any(|syntax| matches!(syntax.prefix, [US, _, ..]))
        };
        if input[0] == US && self.last_used.is_some_and(leads_commands) {
            let before_command =
                input.get(1).is_some_and(|&byte| byte < 0x20 && !starts_afresh(byte));
            let longer = valid().find(|reading| reading.length > 1);
            return longer.or(before_command.then_some(likeliest)).or_else(invalid);
        }
        Some(likeliest)
    }

    /// False for a national set's number in a spelling that programs use but its manual lacks.
    fn is_by_the_book(&self, reading: &Reading) -> bool {
        let Some((Op::National, &[number])) = reading.command().map(Command::parts) else {
            return true;
        };
        let set = self.sets[reading.set].set;
        set.nationals.contains(&number) || set.code_page_sets.iter().any(|page| page.1 == number)
    }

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
        // Carriage returns and line feeds say nothing about a program.
        if !matches!((command.op, reading.length), (Op::Move(_), 1)) {
            self.last_used = Some(reading.set);
        }
        Some((reading.length, Token::Command(command, profile)))
    }

    /// A display takes all the parameters of a command, valid or not. But where the command itself
    /// is a guess, a byte that is no valid parameter is more likely text.
    fn extent_of_damage(&self, reading: &Reading, all: &[Reading]) -> usize {
        if self.sets.len() > 1 && reading.prefix == 1 {
            return 1;
        }
        let rivals = || all.iter().filter(|other| other.prefix >= reading.prefix);
        if rivals().all(|other| other.length == reading.length) {
            return reading.length;
        }
        rivals().map(Reading::sound_length).max().unwrap_or(reading.prefix)
    }
}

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

#[derive(Debug)]
pub struct Reading {
    /// Which of the parser's command sets it is.
    pub set: usize,
    /// How many bytes name the command.
    pub prefix: usize,
    /// With the parameters. That of a damaged command may reach beyond the input.
    pub length: usize,
    pub kind: ReadingKind,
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
            let Some((length, kind)) = read(profile, syntax, prefix, input) else { continue };
            let reading = Self { set, prefix: prefix.len().min(input.len()), length, kind };
            match reading.kind {
                ReadingKind::Valid(_) | ReadingKind::Unknown => return Some(reading),
                ReadingKind::Unfinished if !is_all => return Some(reading),
                ReadingKind::Unfinished | ReadingKind::Damaged(_) => {
                    nearest = nearest.or(Some(reading))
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

    /// How many of its bytes are as they should be.
    pub fn sound_length(&self) -> usize {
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
            // No command that two sets spell differently is longer than this.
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
        (Op::CodePage, &[number]) => profile.code_page_numbered(number).is_some(),
        (Op::National, &[number]) => profile.national_numbered(number).is_some(),
        (Op::SaveDemo, args) => args.first().is_some_and(|&row| row >= b'1'),
        _ => true,
    }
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
