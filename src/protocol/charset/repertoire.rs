//! The characters that a display can show under the current settings, and the conversion of text
//! into cells that use only those.
//!
//! A character is shown exactly if a table, a glyph or the double-byte font has it. Otherwise it
//! becomes a similar character, a short spelling or `?`, and is counted in [`Approximations`].

use std::collections::BTreeMap;
use std::sync::Arc;

use unicode_normalization::char::is_combining_mark;
use unicode_width::UnicodeWidthChar;

use super::{DoubleByte, Font, Table, arabic, fallback};
use crate::protocol::screen::{self, Cell, Dots, Grapheme, is_currency_sign};

/// The set of characters available from a display's tables and glyphs.
#[derive(Clone, Debug)]
pub struct Repertoire {
    /// The tables that may be selected, the preferred first. Never empty.
    tables: Vec<Table>,
    /// Whether the display can show characters from several tables at once.
    mixes: bool,
    /// Every character of every table, sorted.
    known: Vec<char>,
    /// The user's custom glyphs. `None` if glyphs cannot be used, not even the built-in ones.
    glyphs: Option<Arc<Font>>,
    double_byte: Option<DoubleByte>,
    /// The screen holds kana, so its kanji must not be spelled by their Mandarin readings.
    is_japanese: bool,
}

impl Repertoire {
    pub fn new(tables: Vec<Table>, mixes: bool, glyphs: Option<Arc<Font>>) -> Self {
        let mut known = std::collections::BTreeSet::new();
        for (index, table) in tables.iter().enumerate() {
            let earlier = &tables[..index];
            if !earlier.iter().any(|other| other.national == table.national) {
                known.extend((0..0x80).filter_map(|byte| table.decode(byte)));
            }
            if !earlier.iter().any(|other| other.code_page == table.code_page) {
                known.extend((0x80..=0xFF).filter_map(|byte| table.decode(byte)));
            }
        }
        let known = known.into_iter().collect();
        Self { tables, mixes, known, glyphs, double_byte: None, is_japanese: false }
    }

    /// Adds the display's double-byte font, if it has one. The display reads most bytes from 0x80
    /// up as part of a double-byte character, so the tables' characters at those bytes become
    /// unavailable.
    pub fn with_double_byte(mut self, double_byte: Option<DoubleByte>) -> Self {
        self.double_byte = double_byte;
        self.is_japanese = double_byte == Some(DoubleByte::ShiftJis);
        if double_byte.is_some() {
            let mut known = std::mem::take(&mut self.known);
            known.retain(|&ch| self.single_byte(ch, &self.tables).is_some());
            self.known = known;
        }
        self
    }

    /// The byte of `ch` in the first of `tables` that has it. It is never one that the double-byte
    /// font would take for half of a character.
    pub fn single_byte(&self, ch: char, tables: &[Table]) -> Option<u8> {
        let is_whole = |&byte: &u8| self.double_byte.is_none_or(|font| font.is_single(byte));
        tables.iter().find_map(|table| table.encode(ch).filter(is_whole))
    }

    /// The bytes of `ch` in the double-byte font, if there is one that has it.
    pub fn double_bytes(&self, ch: char) -> Option<[u8; 2]> {
        self.double_byte?.encode(ch)
    }

    /// `ch` as the double-byte font has it, if it does.
    fn in_double_byte_font(&self, ch: char) -> Option<char> {
        let font = self.double_byte?;
        [ch].into_iter().chain(fallback::full_width(ch)).find(|&form| font.encode(form).is_some())
    }

    /// Whether `ch` comes from the double-byte font even if a table has it, which is so if its
    /// Unicode width is 2. The font's Greek and Cyrillic are only a last resort.
    fn is_wide(&self, ch: char) -> bool {
        self.double_byte.is_some() && ch.width() == Some(2) && self.double_bytes(ch).is_some()
    }

    /// Whether any table has `ch`, as each has the ASCII letters and digits. Glyphs do not count.
    pub fn has(&self, ch: char) -> bool {
        ch.is_ascii_alphanumeric() || self.known.binary_search(&ch).is_ok()
    }

    /// The repertoire to use for `screen`, or `None` if `self` will do. A display that shows one
    /// table at a time gets the table that best covers the screen. Kana anywhere on the screen mark
    /// all of its text as Japanese, and so does `was_japanese`: lines that have scrolled off had
    /// kana.
    pub fn narrowed_to(
        &self,
        screen: impl Iterator<Item = char>,
        was_japanese: bool,
    ) -> Option<Self> {
        let screen = distinct(screen);
        let is_japanese =
            self.is_japanese || was_japanese || screen.iter().copied().any(screen::is_japanese);
        if self.mixes || self.tables.len() == 1 {
            return is_japanese.then(|| Self { is_japanese, ..self.clone() });
        }
        let wide = |ch| fallback::half_width(ch).and_then(|kana| kana.chars().next());
        let shapes = |ch| arabic::other_shapes(ch).into_iter().find(|&shape| self.has(shape));
        let needed = |ch| wide(ch).or_else(|| shapes(ch)).unwrap_or(fallback::plain(ch));
        // A character that no table has cannot affect the choice, and would cost a search of every
        // table, so it is left out.
        let narrow = screen.into_iter().filter(|&ch| !self.is_wide(fallback::plain(ch)));
        let chars = distinct(narrow.map(needed).filter(|&ch| self.has(ch)));
        let narrowed = Self::new(vec![self.best_table(&chars)], false, self.glyphs.clone());
        Some(Self { is_japanese, ..narrowed.with_double_byte(self.double_byte) })
    }

    /// The tables needed to show `screen`: `current` if it is enough, else one other table, else
    /// several if the display can mix them.
    pub fn tables_for(&self, screen: impl Iterator<Item = char>, current: Table) -> Vec<Table> {
        let mut chars = distinct(screen.filter(|&ch| self.has(ch) && !self.is_wide(ch)));
        if self.tables.contains(&current) && chars.iter().all(|&ch| current.encode(ch).is_some()) {
            return vec![current];
        }
        let mut tables = Vec::new();
        loop {
            let table = self.best_table(&chars);
            tables.push(table);
            chars.retain(|&ch| table.encode(ch).is_none());
            if chars.is_empty() || !self.mixes {
                return tables;
            }
        }
    }

    /// The first of the tables that lack the fewest of `chars`.
    fn best_table(&self, chars: &[char]) -> Table {
        let mut best = (self.tables[0], usize::MAX);
        for &table in &self.tables {
            let missing = chars.iter().filter(|&&ch| table.encode(ch).is_none());
            let missing = missing.take(best.1).count();
            if missing < best.1 {
                best = (table, missing);
            }
        }
        best.0
    }

    /// Turns text into cells that the display can show. A substitute may take several cells, and a
    /// character of the double-byte font takes two.
    pub fn shape(&self, text: &[Grapheme], log: &mut Approximations) -> Vec<Cell> {
        let has_arabic = text.iter().any(|grapheme| arabic::is_letter(grapheme.base));
        let mut answers = BTreeMap::new();
        let has = |ch| *answers.entry(ch).or_insert_with(|| self.exactly(ch).is_some());
        let joined = has_arabic.then(|| arabic::joined(text, has));
        let text = joined.as_deref().unwrap_or(text);
        let mut cells: Vec<Cell> = Vec::with_capacity(text.len());
        let is_japanese =
            self.is_japanese || text.iter().any(|grapheme| screen::is_japanese(grapheme.base));
        let mut graphemes = text.iter().enumerate();
        while let Some((index, &grapheme)) = graphemes.next() {
            let ch = fallback::plain(grapheme.base);
            let narrow = self.exactly(ch).filter(|cell| cell.dots.is_some() || !self.is_wide(ch));
            let wide = narrow.is_none().then(|| self.in_double_byte_font(ch)).flatten();
            if narrow.is_some() || wide.is_some() {
                cells.extend(narrow);
                cells
                    .extend(wide.into_iter().flat_map(|wide| [Cell::of(wide), Cell::CONTINUATION]));
                if grapheme.mark.is_some() {
                    log.note(ch);
                }
            } else if let Some(kana) = fallback::half_width(ch).filter(|kana| self.has_all(kana)) {
                cells.extend(kana.chars().map(Cell::of));
            } else {
                log.note(ch);
                let neighbour = |at: usize| text.get(at).map(|other| other.base);
                let (before, after) =
                    (index.checked_sub(1).and_then(neighbour), neighbour(index + 1));
                let voiced = after.and_then(|mark| fallback::voiced(ch, mark));
                if voiced.is_some() {
                    graphemes.next();
                }
                let base =
                    if fallback::is_won(before, ch, after) { '₩' } else { voiced.unwrap_or(ch) };
                let spelling = self.stand_in(Grapheme { base, ..grapheme }, is_japanese);
                cells.extend(
                    self.separate_from_digits(spelling, before, ch, after).chars().map(Cell::of),
                );
            }
        }
        cells
    }

    /// Does [`Self::fit`] for one character of a row: a cell, with its continuation if it has one.
    /// A continuation on its own is blanked, and a wide character that the font lacks is replaced.
    pub fn fit_character(&self, cells: &mut [Cell], log: &mut Approximations) {
        let [first, rest @ ..] = cells else { return };
        let is_whole = !rest.is_empty() && self.double_bytes(first.ch).is_some();
        for spare in rest.iter_mut().skip(usize::from(is_whole)) {
            spare.ch = ' ';
        }
        if first.is_continuation() {
            first.ch = ' ';
        } else if !is_whole {
            // A voiced kana is spelled with two half-width characters, which fit in the two cells
            // of a wide one.
            let fits = |kana: &String| self.has_all(kana) && kana.chars().count() <= 1 + rest.len();
            match fallback::half_width(first.ch).filter(fits) {
                Some(kana) => {
                    for (cell, ch) in cells.iter_mut().zip(kana.chars()) {
                        cell.ch = ch;
                    }
                }
                None => *first = self.fit(*first, log),
            }
        }
    }

    /// Replaces `cell` with exactly one cell that the display can show. This is for screens that a
    /// program has laid out by column, where a longer spelling would shift the text after it.
    pub fn fit(&self, cell: Cell, log: &mut Approximations) -> Cell {
        if cell.dots.is_some() && self.glyphs.is_some() {
            return cell;
        }
        let ch = fallback::plain(cell.ch);
        let fitted = self.exactly(ch).unwrap_or_else(|| {
            log.note(ch);
            let ch = if fallback::is_won(None, ch, None) { '₩' } else { ch };
            if is_currency_sign(ch) {
                return Cell::of(self.near(ch).or(fallback::letter(ch)).unwrap_or('?'));
            }
            let spelling = self.stand_in(ch.into(), self.is_japanese);
            let is_number = ch.is_numeric() && fallback::digit_separator(ch).is_some();
            // The first character of a spelling such as 1/2 would read as a different number.
            Cell::of(if is_number { '?' } else { spelling.chars().next().unwrap_or('?') })
        });
        Cell { ch: fitted.ch, dots: fitted.dots, ..cell }
    }

    /// The cell that shows `ch` itself: from a custom glyph, else a table, else the built-in font.
    fn exactly(&self, ch: char) -> Option<Cell> {
        let drawn = |dots: Dots| Cell { dots: Some(dots), ..Cell::of(ch) };
        if let Some(dots) = self.glyphs.as_ref().and_then(|own| own.get(ch)) {
            return Some(drawn(dots));
        }
        if self.has(ch) {
            return Some(Cell::of(ch));
        }
        self.glyphs
            .as_ref()
            .filter(|_| !self.is_wide(ch))
            .and_then(|_| Font::built_in(ch))
            .map(drawn)
    }

    fn has_all(&self, text: &str) -> bool {
        text.chars().all(|ch| self.has(ch))
    }

    fn near(&self, ch: char) -> Option<char> {
        Some(ch)
            .filter(|&ch| self.has(ch))
            .or_else(|| fallback::nearest(ch).into_iter().find(|&near| self.has(near)))
    }

    fn stand_in(&self, grapheme: Grapheme, is_japanese: bool) -> String {
        if is_japanese && fallback::is_han(grapheme.base) && !is_currency_sign(grapheme.base) {
            return self.near(grapheme.base).unwrap_or('?').into();
        }
        let showable = |spelling: String| {
            if self.has_all(&spelling) {
                return Some(spelling);
            }
            spelling.chars().map(|ch| self.near(ch)).collect()
        };
        (self.near(grapheme.base).map(String::from))
            .or_else(|| fallback::spellings(grapheme).into_iter().flatten().find_map(showable))
            .unwrap_or_else(|| if is_combining_mark(grapheme.base) { "" } else { "?" }.into())
    }

    /// Adds separators so that the spelling of `ch` does not merge with a number beside it: 1½ must
    /// become 1 1/2, not 11/2.
    fn separate_from_digits(
        &self,
        mut spelling: String,
        before: Option<char>,
        ch: char,
        after: Option<char>,
    ) -> String {
        let Some(separator) = fallback::digit_separator(ch) else { return spelling };
        let is_digit = |ch: char| ch.is_ascii_digit();
        // Consecutive superscript or subscript digits form one number, so they are not separated.
        let joins = |other: char| {
            separator != ' '
                && fallback::digit_separator(other) == Some(separator)
                && !self.has(other)
        };
        let is_number = |other: char| other.is_numeric() && !joins(other);
        if (separator != ' ' || spelling.starts_with(is_digit)) && before.is_some_and(is_number) {
            spelling.insert(0, if self.has(separator) { separator } else { ' ' });
        }
        if spelling.ends_with(is_digit) && after.is_some_and(is_number) {
            spelling.push(' ');
        }
        spelling
    }
}

/// How many characters could not be shown exactly, and which was the last.
#[derive(Clone, Copy, Debug, Default)]
pub struct Approximations {
    pub count: u64,
    pub last: Option<char>,
}

impl Approximations {
    fn note(&mut self, ch: char) {
        self.count += 1;
        self.last = Some(ch);
    }
}

/// Sorts and deduplicates `chars`, and drops ASCII letters and digits, which every table has.
fn distinct(chars: impl Iterator<Item = char>) -> Vec<char> {
    let mut chars: Vec<char> = chars.filter(|ch| !ch.is_ascii_alphanumeric()).collect();
    chars.sort_unstable();
    chars.dedup();
    chars
}
