//! Text as shells write it: characters, a few controls, and terminal sequences, mostly dropped.

use serde::{Deserialize, Serialize};

use super::encoding::CharDecoder;
use crate::protocol::charset::CodePage;
use crate::protocol::screen::{Edit, Page};

/// A terminal sequence that runs longer than this was not one, and text resumes.
const MAX_SEQUENCE: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum State {
    #[default]
    Text,
    Escape,
    /// After `ESC (` and the like.
    Intermediate,
    /// After `ESC [`.
    Control,
    /// After `ESC ]` and the like, up to a bell or an escape.
    String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TextDecoder {
    chars: CharDecoder,
    sequences: Sequences,
}

impl TextDecoder {
    pub fn feed(&mut self, bytes: &[u8], code_page: Option<CodePage>, mut sink: impl FnMut(Edit)) {
        self.chars.feed(bytes, code_page, |ch| self.sequences.step(ch, &mut sink));
    }

    pub fn finish(&mut self, code_page: Option<CodePage>, mut sink: impl FnMut(Edit)) {
        self.chars.finish(code_page, |ch| self.sequences.step(ch, &mut sink));
    }
}

/// The page that writing `text` gives.
pub fn page_of(text: &str, rows: usize) -> Page {
    let mut page = Page::new(rows);
    TextDecoder::default().feed(text.as_bytes(), None, |edit| page.apply(edit));
    page
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sequences {
    state: State,
    length: usize,
    /// The start of a control sequence's parameters.
    parameters: String,
}

impl Sequences {
    #[inline]
    fn step(&mut self, ch: char, sink: &mut impl FnMut(Edit)) {
        if self.state == State::Text && matches!(ch, ' '..='~') {
            sink(Edit::Char(ch));
        } else if let Some(edit) = self.interpret(ch) {
            sink(edit);
        }
    }

    fn interpret(&mut self, ch: char) -> Option<Edit> {
        let state = std::mem::take(&mut self.state);
        self.length = self.length.saturating_add(1);
        let state = if self.length > MAX_SEQUENCE { State::Text } else { state };
        match (state, ch) {
            (_, '\x1b') => {
                (self.state, self.length) = (State::Escape, 0);
                self.parameters.clear();
            }
            (_, '\n' | '\u{85}' | '\u{2028}' | '\u{2029}') => return Some(Edit::Newline),
            (_, '\x0c') => return Some(Edit::Clear),
            (State::String, '\x07') => {}
            (State::String, _) | (State::Escape, ']' | 'P' | 'X' | '^' | '_') => {
                self.state = State::String;
            }
            (State::Escape, '[') => self.state = State::Control,
            (State::Escape, 'c') => return Some(Edit::Clear),
            (State::Escape | State::Intermediate, ' '..='/') => self.state = State::Intermediate,
            (State::Escape | State::Intermediate, '0'..='~') => {}
            (State::Control, ' '..='?') => {
                self.state = State::Control;
                if self.length < 16 {
                    self.parameters.push(ch);
                }
            }
            (State::Control, '@'..='~') => return control(&self.parameters, ch),
            (_, '\t') => return Some(Edit::Tab),
            (_, '\r') => return Some(Edit::Return),
            (_, '\x08') => return Some(Edit::Back),
            _ => return (!ch.is_control()).then_some(Edit::Char(ch)),
        }
        None
    }
}

/// The row and column, counted from 0, that the parameters of `ESC [ row ; column H` name.
pub fn terminal_place(parameters: &str) -> Option<(u8, u8)> {
    let (row, column) = parameters.split_once(';').unwrap_or((parameters, ""));
    let index = |digits: &str| {
        let add =
            |sum: u8, ch: char| Some(sum.saturating_mul(10).saturating_add(ch.to_digit(10)? as u8));
        Some(digits.chars().try_fold(0, add)?.saturating_sub(1))
    };
    index(row).zip(index(column))
}

fn control(parameters: &str, function: char) -> Option<Edit> {
    match (function, parameters) {
        ('K', "" | "0") => Some(Edit::EraseToEnd),
        ('K', "2") => Some(Edit::EraseLine),
        ('J', "" | "0") => Some(Edit::EraseBelow),
        ('J', "2") => Some(Edit::Clear),
        ('H' | 'f', _) => {
            terminal_place(parameters).map(|(row, column)| Edit::GoTo { row, column })
        }
        _ => None,
    }
}
