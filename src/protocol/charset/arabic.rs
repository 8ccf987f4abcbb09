//! Arabic letters in the shapes that their neighbours call for.
//!
//! The letters' shapes come from ar-reshaper. Its own joining is of no use here: code page 864 has
//! room for only some shapes, and each missing one needs the nearest that is there.

use ar_reshaper::form::Forms;
use ar_reshaper::letters::letters_db::LETTERS_ARABIC;
use unicode_normalization::UnicodeNormalization;

use crate::protocol::screen::Grapheme;

/// What the crate gives for a shape that does not exist.
const NONE: char = '\0';
const LAM: char = 'ل';

/// Each alef with the ligature that lam makes with it. The next code point is its final shape.
const LAM_ALEF: [(char, char); 4] =
    [('آ', '\u{FEF5}'), ('أ', '\u{FEF7}'), ('إ', '\u{FEF9}'), ('ا', '\u{FEFB}')];

pub fn is_letter(ch: char) -> bool {
    forms(ch).is_some()
}

fn forms(letter: char) -> Option<Forms> {
    let letters: &[_] = if matches!(letter, '\u{621}'..='\u{6FF}') { &LETTERS_ARABIC } else { &[] };
    letters.iter().find(|entry| entry.0 == letter).map(|entry| entry.1)
}

/// Replaces each letter with its best shape that a display `has`, or leaves it. The order stays.
pub fn joined(text: &[Grapheme], has: &dyn Fn(char) -> bool) -> Vec<Grapheme> {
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
        let ligature =
            next.filter(|_| grapheme.base == LAM).and_then(|next| lam_with(next, joins_back));
        if let Some(base) = ligature.filter(|&ligature| has(ligature)) {
            out.push(Grapheme { base, ..*grapheme });
            (rest, after_joiner) = (&later[1..], false);
            continue;
        }
        after_joiner = own.initial != NONE;
        let joins_on = after_joiner && next.and_then(forms).is_some_and(|next| next.end != NONE);
        let shape = |forms| shapes(forms, joins_back, joins_on).find(|&shape| has(shape));
        let base = shape(own).or_else(|| shape(forms(simpler(grapheme.base)?)?));
        out.push(Grapheme { base: base.unwrap_or(grapheme.base), ..*grapheme });
    }
    out
}

/// Other ways to show a letter or one of its shapes, where its neighbours are not known.
pub fn other_shapes(ch: char) -> Vec<char> {
    if !matches!(ch, '\u{621}'..='\u{6FF}' | '\u{FB50}'..='\u{FBFF}' | '\u{FE80}'..='\u{FEF4}') {
        return Vec::new();
    }
    let letter = std::iter::once(ch).nfkc().next().unwrap_or(ch);
    let Some(forms) = forms(letter) else { return Vec::new() };
    let joins_on = ch == forms.initial || ch == forms.medial;
    shapes(forms, ch == forms.end || ch == forms.medial, joins_on).chain([letter]).collect()
}

/// The right shape, and then those that read most like it. A cell's gap hides a missing join.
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

fn lam_with(alef: char, joins_back: bool) -> Option<char> {
    let &(_, ligature) = LAM_ALEF.iter().find(|entry| entry.0 == alef)?;
    char::from_u32(u32::from(ligature) + u32::from(joins_back))
}

/// What writers use for a letter that they lack.
fn simpler(letter: char) -> Option<char> {
    match letter {
        'إ' | 'ٱ' => Some('ا'),
        'ی' => Some('ي'),
        'ک' => Some('ك'),
        _ => None,
    }
}
