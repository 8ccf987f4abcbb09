//! Groups characters, as they arrive, into what a reader takes for one character.

use serde::{Deserialize, Serialize};

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_segmentation::UnicodeSegmentation;

/// A grapheme, reduced to as much as one cell could ever show of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grapheme {
    pub base: char,
    /// The first visible part that did not compose with the base.
    pub mark: Option<char>,
}

impl From<char> for Grapheme {
    fn from(base: char) -> Self {
        Self { base, mark: None }
    }
}

pub enum Growth {
    Starts(Grapheme),
    /// The previous grapheme has become this one.
    Amends(Grapheme),
    Nothing,
}

/// Enough context for the longest emoji sequence; it bounds the work for each character.
const CONTEXT_BYTES: usize = 48;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Clusterer {
    current: Option<Grapheme>,
    /// The characters of `current`, or nothing while it is a lone ASCII character.
    context: String,
}

impl Clusterer {
    pub fn reset(&mut self) {
        self.current = None;
    }

    #[inline]
    pub fn push(&mut self, ch: char) -> Growth {
        if !ch.is_ascii() {
            return self.push_unicode(ch);
        }
        self.context.clear();
        self.current = Some(ch.into());
        Growth::Starts(ch.into())
    }

    fn push_unicode(&mut self, ch: char) -> Growth {
        if let Some(current) = self.current
            && self.extends(current, ch)
        {
            return self.amend(current, ch);
        }
        if is_invisible(ch) || is_combining_mark(ch) && !takes_a_cell(ch) {
            self.context.pop();
            return Growth::Nothing;
        }
        self.context.clear();
        self.context.push(ch);
        let mut composed = std::iter::once(ch).nfc();
        let grapheme = Grapheme { base: composed.next().unwrap_or(ch), mark: composed.next() };
        self.current = Some(grapheme);
        Growth::Starts(grapheme)
    }

    fn extends(&mut self, current: Grapheme, ch: char) -> bool {
        if self.context.is_empty() || self.context.len() > CONTEXT_BYTES {
            let last = self.context.pop();
            self.context.clear();
            self.context.extend([Some(current.base), last].into_iter().flatten());
        }
        self.context.push(ch);
        !takes_a_cell(ch) && self.context.graphemes(true).nth(1).is_none()
    }

    fn amend(&mut self, mut grapheme: Grapheme, ch: char) -> Growth {
        if is_invisible(ch) {
            return Growth::Nothing;
        }
        let mut composed = [grapheme.base, ch].into_iter().nfc();
        match (composed.next(), composed.next()) {
            (Some(base), None) => grapheme.base = base,
            _ => grapheme.mark = grapheme.mark.or(Some(ch)),
        }
        self.current = Some(grapheme);
        Growth::Amends(grapheme)
    }
}

/// What Unicode joins to a letter, but displays give a cell: the half-width kana's voicing marks,
/// and Thai's vowels and tone marks. Without them it would be another word.
fn takes_a_cell(ch: char) -> bool {
    matches!(ch, 'ﾞ' | 'ﾟ' | '\u{E31}'..='\u{E3A}' | '\u{E47}'..='\u{E4E}')
}

/// Unicode's default-ignorable characters.
fn is_invisible(ch: char) -> bool {
    matches!(ch as u32,
        0xAD | 0x34F | 0x61C | 0x115F..=0x1160 | 0x17B4..=0x17B5 | 0x180B..=0x180F
        | 0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x206F | 0x3164 | 0xFE00..=0xFE0F | 0xFEFF
        | 0xFFA0 | 0xFFF0..=0xFFFB | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF)
}
