//! Arabic shaping: chooses each letter's isolated, initial, medial or final form by its neighbours.
//!
//! The table of forms comes from the ar-reshaper crate. Its shaping function is not used, because
//! code page 864 has only some of the forms, and a missing one must be replaced with the nearest
//! that the display has.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use ar_reshaper::form::Forms;
use ar_reshaper::letters::letters_db::LETTERS_ARABIC;
use unicode_normalization::UnicodeNormalization;

use crate::protocol::screen::Grapheme;

/// The value in ar-reshaper's table for a form that a letter does not have.
const NONE: char = '\0';
const LAM: char = 'ل';

/// Each kind of alef, with the isolated form of its lam-alef ligature. The ligature's final form is
/// the next code point.
const LAM_ALEF: [(char, char); 4] =
    [('آ', '\u{FEF5}'), ('أ', '\u{FEF7}'), ('إ', '\u{FEF9}'), ('ا', '\u{FEFB}')];

pub fn is_letter(ch: char) -> bool {
    forms(ch).is_some()
}

fn forms(letter: char) -> Option<Forms> {
    // The crate's table is a list, and a search of it for each letter would be slow.
    static FORMS: LazyLock<BTreeMap<char, Forms>> = LazyLock::new(|| LETTERS_ARABIC.into());
    if matches!(letter, '\u{621}'..='\u{6FF}') { FORMS.get(&letter).copied() } else { None }
}

/// Replaces each Arabic letter with the best form for which `has` is true, and leaves it unchanged
/// if there is none. The text stays in logical order.
pub fn joined(text: &[Grapheme], mut has: impl FnMut(char) -> bool) -> Vec<Grapheme> {
    let mut out = Vec::with_capacity(text.len());
    let (mut rest, mut after_joiner) = (text, false);
    while let [grapheme, later @ ..] = rest {
        rest = later;
        let next = later.first().map(|next| next.base);
        let Some(own) = forms(grapheme.base) else {
            out.push(*grapheme);
            after_joiner = false;
            continue;
        };
        let joins_back = after_joiner && own.end != NONE;
        let ligature = if grapheme.base == LAM {
            next.and_then(|next| lam_with(next, joins_back))
        } else {
            None
        };
        if let Some(base) = ligature.filter(|&ligature| has(ligature)) {
            out.push(Grapheme { base, ..*grapheme });
            rest = &later[1..];
            after_joiner = false;
            continue;
        }
        after_joiner = own.initial != NONE;
        let joins_on = after_joiner && next.and_then(forms).is_some_and(|next| next.end != NONE);
        let mut shape = |forms| shapes(forms, joins_back, joins_on).find(|&shape| has(shape));
        let base = shape(own).or_else(|| shape(forms(simpler(grapheme.base)?)?));
        out.push(Grapheme { base: base.unwrap_or(grapheme.base), ..*grapheme });
    }
    out
}

/// The forms that can replace `ch`, the best first, for use when its neighbours are not known.
/// Empty unless `ch` is an Arabic letter or one of its forms.
pub fn other_shapes(ch: char) -> Vec<char> {
    if !matches!(ch, '\u{621}'..='\u{6FF}' | '\u{FB50}'..='\u{FBFF}' | '\u{FE80}'..='\u{FEF4}') {
        return Vec::new();
    }
    let letter = std::iter::once(ch).nfkc().next().unwrap_or(ch);
    let Some(forms) = forms(letter) else { return Vec::new() };
    let joins_on = ch == forms.initial || ch == forms.medial;
    shapes(forms, ch == forms.end || ch == forms.medial, joins_on).chain([letter]).collect()
}

/// A letter's forms: the correct one for these joins first, then those that look most like it. A
/// missing join is tolerable, because the display has a gap between cells anyway.
fn shapes(forms: Forms, joins_back: bool, joins_on: bool) -> impl Iterator<Item = char> {
    let Forms { isolated, initial, medial, end } = forms;
    let shapes = match (joins_back, joins_on) {
        (true, true) => [medial, initial, end, isolated],
        (false, true) => [initial, medial, isolated, end],
        (true, false) => [end, isolated, medial, initial],
        (false, false) => [isolated, end, initial, medial],
    };
    shapes.into_iter().filter(|&shape| shape != NONE)
}

/// The ligature of lam and `alef`, or `None` if `alef` is another letter.
fn lam_with(alef: char, joins_back: bool) -> Option<char> {
    let &(_, ligature) = LAM_ALEF.iter().find(|entry| entry.0 == alef)?;
    char::from_u32(u32::from(ligature) + u32::from(joins_back))
}

/// The letter that people commonly write when `letter` is not available.
fn simpler(letter: char) -> Option<char> {
    match letter {
        'إ' | 'ٱ' => Some('ا'),
        'ی' => Some('ي'),
        'ک' => Some('ك'),
        _ => None,
    }
}
