//! 5x7 glyphs for displays that accept user-defined characters.
//!
//! The built-in font (`font.txt`) and the `custom_glyphs` setting share one text format: a
//! character, then seven rows of `#` and `.`. A built-in accented letter that `font.txt` lacks is
//! composed from its letter and its accent.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;

use crate::protocol::names::quoted;
use crate::protocol::screen::Dots;
use crate::protocol::{Error, invalid};

static BUILT_IN: LazyLock<Font> =
    LazyLock::new(|| include_str!("font.txt").parse().expect("a test reads the built-in font"));

/// Each character of the first string is drawn with the glyph of the character at the same position
/// in the second, because the two look alike.
const SHARED: (&str, &str) = (
    "АВЕКМНОРСТХІЈЅаеорсухіјѕΑΒΕΖΗΙΚΜΝΟΡΤΥΧΓΠΦοκνµÐ∙\u{a0}",
    "ABEKMHOPCTXIJSaeopcyxijsABEZHIKMNOPTYXГПФoкvμĐ· ",
);

/// A set of glyphs, by character.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Font(BTreeMap<char, Dots>);

impl Font {
    pub fn get(&self, ch: char) -> Option<Dots> {
        self.0.get(&ch).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (char, Dots)> {
        self.0.iter().map(|(&ch, &dots)| (ch, dots))
    }

    /// The built-in glyph for `ch`, if there is one or it can be composed.
    pub fn built_in(ch: char) -> Option<Dots> {
        drawn(ch).or_else(|| accented(ch))
    }
}

fn drawn(ch: char) -> Option<Dots> {
    let twin = SHARED.0.chars().zip(SHARED.1.chars()).find(|&(letter, _)| letter == ch);
    BUILT_IN.get(twin.map_or(ch, |(_, twin)| twin))
}

/// Builds a letter with one accent: the letter in five rows, the accent in the other two.
fn accented(ch: char) -> Option<Dots> {
    let parts: Vec<char> = std::iter::once(ch).nfd().collect();
    let &[letter, accent] = parts.as_slice() else { return None };
    let accent = BUILT_IN.get(accent)?;
    let is_above = accent.0.iter().all(|column| column & !0b11 == 0);
    let letter = match letter {
        'i' | 'і' if is_above => 'ı',
        'j' if is_above => 'ȷ',
        _ => letter,
    };
    let letter = five_rows(drawn(letter)?);
    let shift = if is_above { 2 } else { 0 };
    Some(Dots(std::array::from_fn(|x| letter.0[x] << shift | accent.0[x])))
}

/// Squeezes a letter into the top five rows by dropping two. A blank top row goes first, then a row
/// that repeats the one above it, and otherwise a fixed row.
fn five_rows(letter: Dots) -> Dots {
    let row = |y| (0..Dots::WIDTH).fold(0u8, |bits, x| bits | u8::from(letter.is_lit(x, y)) << x);
    let mut rows: Vec<u8> = (0..Dots::HEIGHT).map(row).collect();
    for fallback in [4, 2] {
        let blank_top = (rows[0] == 0).then_some(0);
        let repeated = || (1..rows.len()).rev().filter(|&y| rows[y] == rows[y - 1]);
        let spare = blank_top.or(repeated().min_by_key(|y| y.abs_diff(fallback)));
        rows.remove(spare.unwrap_or(fallback));
    }
    Dots(std::array::from_fn(|x| (0..5).fold(0, |bits, y| bits | (rows[y] >> x & 1) << y)))
}

impl FromIterator<(char, Dots)> for Font {
    fn from_iter<I: IntoIterator<Item = (char, Dots)>>(glyphs: I) -> Self {
        Self(glyphs.into_iter().collect())
    }
}

/// Each glyph is its character (or `U+` and hex digits), then seven rows, all separated by white
/// space.
impl FromStr for Font {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut font = Self::default();
        let mut words = text.split_whitespace();
        while let Some(name) = words.next() {
            let mut chars = name.nfc().filter(|&ch| ch != '\u{FE0F}');
            let code = name.strip_prefix("U+").and_then(|hex| u32::from_str_radix(hex, 16).ok());
            let first = chars.next();
            let single = if chars.next().is_none() { first } else { None };
            let Some(ch) = code.and_then(char::from_u32).or(single).filter(|ch| !ch.is_control())
            else {
                return Err(invalid!("{} is not one character", quoted(name)));
            };
            let mut dots = Dots::default();
            for y in 0..Dots::HEIGHT {
                let Some(row) = words.next() else {
                    return Err(Error::Incomplete(format!("{ch:?} has {y} rows; it needs 7")));
                };
                if row.len() != Dots::WIDTH || row.contains(|dot| !"#.".contains(dot)) {
                    let found = quoted(row);
                    return Err(invalid!("row {} of {ch:?} is {found}, not five # or .", y + 1));
                }
                row.match_indices('#').for_each(|(x, _)| dots.0[x] |= 1 << y);
            }
            font.0.insert(ch, dots);
        }
        Ok(font)
    }
}

impl fmt::Display for Font {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (index, (ch, dots)) in self.iter().enumerate() {
            write!(out, "{}{ch}", if index == 0 { "" } else { "\n" })?;
            for y in 0..Dots::HEIGHT {
                let row = (0..Dots::WIDTH).map(|x| if dots.is_lit(x, y) { '#' } else { '.' });
                write!(out, " {}", row.collect::<String>())?;
            }
        }
        Ok(())
    }
}
