//! Interprets control characters and a terminal's escape sequences as [`Edit`]s.
//!
//! It obeys the cursor moves, erases, inserts and repeats that the terminfo entries of `xterm`,
//! `linux` and `vt100` list, and drops every other sequence. It keeps its state between calls, so a
//! sequence may be split across writes.

use unicode_normalization::char::is_combining_mark;

use crate::protocol::saved::{self, saved_as};
use crate::protocol::screen::{Edit, Step};

/// The longest escape sequence, in characters. After this many, input is read as text again, so
/// that an unterminated sequence cannot swallow all later text.
const MAX_SEQUENCE: usize = 4096;
/// Limits how much of a sequence's parameters is stored. The supported sequences need less.
const MAX_PARAMETERS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum State {
    #[default]
    Text,
    Escape,
    /// After `ESC (` and the like.
    Intermediate,
    /// After `ESC [`.
    Control,
    /// After `ESC ]` and the like, until BEL or ESC.
    String,
}

saved_as!(enum State => saved::SequenceState { Text, Escape, Intermediate, Control, String });

#[derive(Clone, Debug, Default)]
pub struct Terminal {
    state: State,
    /// Characters read since the last ESC.
    length: usize,
    /// The start of the current sequence, after its `ESC [`, or from its `]` on.
    parameters: String,
    /// The character that `ESC [ b` repeats.
    last_char: Option<char>,
    is_inserting: bool,
    has_margins: bool,
}

saved_as!(struct Terminal => saved::Sequences {
    state, length, parameters, last_char, is_inserting, has_margins,
});

impl Terminal {
    #[inline]
    pub fn step(&mut self, ch: char, sink: &mut impl FnMut(Edit)) {
        if self.state == State::Text && matches!(ch, ' '..='~') {
            self.put(ch, sink);
        } else {
            self.interpret(ch, sink);
        }
    }

    /// Ends the input.
    pub fn finish(&mut self, sink: &mut impl FnMut(Edit)) {
        if std::mem::take(&mut self.has_margins) {
            sink(Edit::EndMargins);
        }
    }

    #[inline]
    fn put(&mut self, ch: char, sink: &mut impl FnMut(Edit)) {
        if self.is_inserting && !is_combining_mark(ch) {
            sink(Edit::InsertChars(1));
        }
        self.last_char = Some(ch);
        sink(Edit::Char(ch));
    }

    fn interpret(&mut self, ch: char, sink: &mut impl FnMut(Edit)) {
        let state = std::mem::take(&mut self.state);
        self.length = self.length.saturating_add(1);
        let state = if self.length > MAX_SEQUENCE { State::Text } else { state };
        match (state, ch) {
            (_, '\x1b') => {
                self.state = State::Escape;
                self.length = 0;
                self.parameters.clear();
            }
            // Newline, tab and form feed end any escape sequence, so that a stray ESC in a product
            // name cannot swallow the price after it.
            (_, '\n' | '\u{85}' | '\u{2028}' | '\u{2029}') => sink(Edit::Newline),
            (_, '\t') => sink(Edit::Tab),
            (_, '\x0c') => sink(Edit::Clear),
            (State::String, '\x07') => {}
            (State::String, _) | (State::Escape, ']' | 'P' | 'X' | '^' | '_') => {
                self.go_on(State::String, ch);
                // The Linux console's two commands for its palette have no terminator.
                if matches!(self.parameters.as_bytes(), b"]R" | [b']', b'P', _, _, _, _, _, _, _]) {
                    self.state = State::Text;
                }
            }
            (State::Escape, '[') => self.state = State::Control,
            (State::Escape, 'c') => {
                *self = Self::default();
                sink(Edit::Clear);
            }
            (State::Escape, 'E') => sink(Edit::Newline),
            (State::Escape, 'M') => sink(Edit::ReverseNewline),
            (State::Escape, '7') => sink(Edit::SaveCursor),
            (State::Escape, '8') => sink(Edit::RestoreCursor),
            (State::Escape | State::Intermediate, ' '..='/') => self.state = State::Intermediate,
            (State::Escape | State::Intermediate, '0'..='~') => {}
            (State::Control, ' '..='?') => self.go_on(State::Control, ch),
            (State::Control, '@'..='~') => self.obey(ch, sink),
            (_, '\r') => sink(Edit::Return),
            (_, '\x08') => sink(Edit::Back),
            _ if ch.is_control() => {}
            _ => self.put(ch, sink),
        }
    }

    fn go_on(&mut self, state: State, ch: char) {
        self.state = state;
        if self.length < MAX_PARAMETERS {
            self.parameters.push(ch);
        }
    }

    /// Obeys `ESC [ parameters function`.
    fn obey(&mut self, function: char, sink: &mut impl FnMut(Edit)) {
        if function == 'l' && self.parameters == "?1049" {
            return self.finish(sink);
        }
        let Some((first, second)) = numbers(&self.parameters) else { return };
        let (count, index) = (first.max(1), |number: u8| Step::To(number.saturating_sub(1)));
        let forward = i16::from(count);
        let vertical = |row| Edit::Move { row, column: Step::STAY };
        let horizontal = |column| Edit::Move { row: Step::STAY, column };
        sink(match (function, first) {
            ('A', _) => vertical(Step::By(-forward)),
            ('B', _) => vertical(Step::By(forward)),
            ('d', _) => vertical(index(first)),
            ('C', _) => horizontal(Step::By(forward)),
            ('D', _) => horizontal(Step::By(-forward)),
            ('G', _) => horizontal(index(first)),
            ('Z', _) => horizontal(Step::BackTabs(count)),
            ('H' | 'f', _) => Edit::Move { row: index(first), column: index(second) },
            ('K', 0) => Edit::EraseToEnd,
            ('K', 1) => Edit::EraseFromStart,
            ('K', 2) => Edit::EraseLine,
            ('J', 0) => Edit::EraseBelow,
            ('J', 2) => Edit::EraseAll,
            ('X', _) => Edit::EraseChars(count),
            ('@', _) => Edit::InsertChars(forward),
            ('P', _) => Edit::InsertChars(-forward),
            ('L', _) => Edit::InsertLines(forward),
            ('M', _) => Edit::InsertLines(-forward),
            ('T', _) => Edit::Scroll(forward),
            ('S', _) => Edit::Scroll(-forward),
            ('r', _) => {
                self.has_margins = true;
                Edit::Margins { top: first.saturating_sub(1), bottom: second.checked_sub(1) }
            }
            ('h' | 'l', 4) => return self.is_inserting = function == 'h',
            ('b', _) => {
                let repeats = self.last_char.into_iter().cycle().take(count.into());
                return repeats.for_each(|ch| self.put(ch, sink));
            }
            _ => return,
        });
    }
}

/// The two numbers of `first;second`, where a missing one is 0 and none is above 255.
pub fn numbers(parameters: &str) -> Option<(u8, u8)> {
    let (first, second) = parameters.split_once(';').unwrap_or((parameters, ""));
    let add =
        |sum: u8, ch: char| Some(sum.saturating_mul(10).saturating_add(ch.to_digit(10)? as u8));
    first.chars().try_fold(0, add).zip(second.chars().try_fold(0, add))
}
