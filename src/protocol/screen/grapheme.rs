//! Groups characters into what one cell can show, and tells their kinds apart.

use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};
use unicode_segmentation::GraphemeCursor;

use crate::protocol::saved::{self, saved_as};

/// The most bytes of one grapheme cluster that [`Clusterer`] keeps to find where it ends. This
/// covers the longest emoji sequence, and bounds the work done for each character.
const CONTEXT_BYTES: usize = 48;

/// A Unicode grapheme cluster, reduced to what one cell could show: a character and one mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grapheme {
    pub base: char,
    /// The first visible character of the cluster that NFC could not compose with `base`.
    pub mark: Option<char>,
}

saved_as!(struct Grapheme => saved::Grapheme { base, mark });

impl From<char> for Grapheme {
    fn from(base: char) -> Self {
        Self { base, mark: None }
    }
}

/// The effect of one more character on the text, as returned by [`Clusterer::push`].
pub enum ClusterEvent {
    /// The character starts a new grapheme.
    Starts(Grapheme),
    /// The character extends the previous grapheme, which is to be replaced with this one.
    Amends(Grapheme),
    /// The character is dropped: it is invisible, or a combining mark with no base.
    Nothing,
}

/// Groups a stream of characters into graphemes, one character at a time.
#[derive(Clone, Debug, Default)]
pub struct Clusterer {
    current: Option<Grapheme>,
    /// The characters of `current`, or nothing while it is a lone ASCII character.
    context: String,
}

saved_as!(struct Clusterer => saved::Clusterer { current, context });

impl Clusterer {
    /// Ends the current grapheme, so that the next character cannot extend it.
    pub fn reset(&mut self) {
        self.current = None;
    }

    #[inline]
    pub fn push(&mut self, ch: char) -> ClusterEvent {
        if !ch.is_ascii() {
            return self.push_unicode(ch);
        }
        self.context.clear();
        self.current = Some(ch.into());
        ClusterEvent::Starts(ch.into())
    }

    fn push_unicode(&mut self, ch: char) -> ClusterEvent {
        if let Some(current) = self.current
            && self.extends(current, ch)
        {
            return self.amend(current, ch);
        }
        if is_invisible(ch) || is_combining_mark(ch) && !takes_a_cell(ch) {
            self.context.pop();
            return ClusterEvent::Nothing;
        }
        self.context.clear();
        self.context.push(ch);
        let mut grapheme = Grapheme::from(ch);
        if is_nfc_quick(std::iter::once(ch)) != IsNormalized::Yes {
            let mut composed = std::iter::once(ch).nfc();
            grapheme = Grapheme { base: composed.next().unwrap_or(ch), mark: composed.next() };
        }
        self.current = Some(grapheme);
        ClusterEvent::Starts(grapheme)
    }

    /// Appends `ch` to `context`, and returns whether it belongs to the `current` grapheme.
    fn extends(&mut self, current: Grapheme, ch: char) -> bool {
        if self.context.is_empty() || self.context.len() > CONTEXT_BYTES {
            let last = self.context.pop();
            self.context.clear();
            self.context.extend([Some(current.base), last].into_iter().flatten());
        }
        let start = self.context.len();
        self.context.push(ch);
        let mut cursor = GraphemeCursor::new(start, self.context.len(), true);
        !takes_a_cell(ch) && cursor.is_boundary(&self.context, 0) == Ok(false)
    }

    fn amend(&mut self, mut grapheme: Grapheme, ch: char) -> ClusterEvent {
        if is_invisible(ch) {
            return ClusterEvent::Nothing;
        }
        let mut composed = [grapheme.base, ch].into_iter().nfc();
        match (composed.next(), composed.next()) {
            (Some(base), None) => grapheme.base = base,
            _ => grapheme.mark = grapheme.mark.or(Some(ch)),
        }
        self.current = Some(grapheme);
        ClusterEvent::Amends(grapheme)
    }
}

/// The graphemes of a whole text.
pub fn graphemes(text: &str) -> Vec<Grapheme> {
    let (mut clusterer, mut graphemes) = (Clusterer::default(), Vec::new());
    for ch in text.chars() {
        match clusterer.push(ch) {
            ClusterEvent::Starts(grapheme) => graphemes.push(grapheme),
            ClusterEvent::Amends(grapheme) => {
                graphemes.pop();
                graphemes.push(grapheme);
            }
            ClusterEvent::Nothing => {}
        }
    }
    graphemes
}

/// Whether `ch` gets a cell of its own although Unicode joins it to the previous letter. These are
/// the half-width kana voicing marks and the Thai vowels and tone marks. Dropping one would change
/// the word.
fn takes_a_cell(ch: char) -> bool {
    matches!(ch, 'ﾞ' | 'ﾟ' | '\u{E31}'..='\u{E3A}' | '\u{E47}'..='\u{E4E}')
}

/// Whether only Japanese uses `ch`: a letter of hiragana or katakana, or the character for yen.
pub fn is_japanese(ch: char) -> bool {
    matches!(ch, 'ぁ'..='ゖ' | 'ァ'..='ヺ' | 'ｦ'..='ｯ' | 'ｱ'..='ﾝ' | '円')
}

/// Whether `ch` is a currency sign (Unicode category Sc). 円 (yen) is included, because
/// transliteration would spell it as yuan.
pub fn is_currency_sign(ch: char) -> bool {
    matches!(ch as u32,
        0x24 | 0xA2..=0xA5 | 0x58F | 0x60B | 0x7FE..=0x7FF | 0x9F2..=0x9F3 | 0x9FB | 0xAF1 | 0xBF9
        | 0xE3F | 0x17DB | 0x20A0..=0x20CF | 0x5186 | 0xA838 | 0xFDFC | 0xFE69 | 0xFF04
        | 0xFFE0..=0xFFE1 | 0xFFE5..=0xFFE6 | 0x11FDD..=0x11FE0 | 0x1E2FF | 0x1ECB0)
}

/// Unicode's default-ignorable characters.
fn is_invisible(ch: char) -> bool {
    matches!(ch as u32,
        0xAD | 0x34F | 0x61C | 0x115F..=0x1160 | 0x17B4..=0x17B5 | 0x180B..=0x180F
        | 0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x206F | 0x3164 | 0xFE00..=0xFE0F | 0xFEFF
        | 0xFFA0 | 0xFFF0..=0xFFFB | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF)
}
