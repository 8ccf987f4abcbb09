//! The characters that a display can show under the present settings, and text shaped to them.

use std::sync::Arc;

use unicode_normalization::char::is_combining_mark;

use super::{Font, Table, arabic, fallback};
use crate::protocol::screen::{Cell, Dots, Grapheme};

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

#[derive(Clone, Debug)]
pub struct Repertoire {
    /// The tables that may be selected, the preferred first. Never empty.
    tables: Vec<Table>,
    /// Whether one screen may use several of them.
    mixes: bool,
    /// Every character of every table, sorted.
    known: Vec<char>,
    /// The user's own glyphs, where glyphs can be drawn at all.
    glyphs: Option<Arc<Font>>,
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
        Self { tables, mixes, known: known.into_iter().collect(), glyphs }
    }

    pub fn has(&self, ch: char) -> bool {
        self.known.binary_search(&ch).is_ok()
    }

    /// Where tables cannot be mixed: the repertoire of the one that best suits this screen.
    pub fn narrowed_to(&self, screen: impl Iterator<Item = char>) -> Option<Self> {
        if self.mixes || self.tables.len() == 1 {
            return None;
        }
        let wide = |ch| fallback::half_width(ch).and_then(|kana| kana.chars().next());
        let shapes = |ch| arabic::other_shapes(ch).into_iter().find(|&shape| self.has(shape));
        let needed = |ch| wide(ch).or_else(|| shapes(ch)).unwrap_or(fallback::plain(ch));
        // What no table has cannot decide between them, and would cost a search of each.
        let chars = distinct(distinct(screen).into_iter().map(needed).filter(|&ch| self.has(ch)));
        Some(Self::new(vec![self.best_table(&chars)], false, self.glyphs.clone()))
    }

    /// Tables that between them hold `screen`: the `current` one, else one other, else several.
    pub fn tables_for(&self, screen: impl Iterator<Item = char>, current: Table) -> Vec<Table> {
        let mut chars = distinct(screen.filter(|&ch| self.has(ch)));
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

    /// Turns text into cells that the display can show.
    pub fn shape(&self, text: &[Grapheme], log: &mut Approximations) -> Vec<Cell> {
        let has_arabic = text.iter().any(|grapheme| arabic::is_letter(grapheme.base));
        let joined = has_arabic.then(|| arabic::joined(text, &|ch| self.exactly(ch).is_some()));
        let text = joined.as_deref().unwrap_or(text);
        let mut cells: Vec<Cell> = Vec::with_capacity(text.len());
        let mut graphemes = text.iter().enumerate();
        while let Some((index, &grapheme)) = graphemes.next() {
            let ch = fallback::plain(grapheme.base);
            if let Some(cell) = self.exactly(ch) {
                cells.push(cell);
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
                let spelling = self.stand_in(Grapheme { base: voiced.unwrap_or(ch), ..grapheme });
                cells.extend(self.set_apart(spelling, before, ch, after).chars().map(Cell::of));
            }
        }
        cells
    }

    /// Makes a cell showable where it stands, for screens whose columns a program has counted.
    pub fn fit(&self, cell: Cell, log: &mut Approximations) -> Cell {
        if cell.dots.is_some() && self.glyphs.is_some() {
            return cell;
        }
        let ch = fallback::plain(cell.ch);
        let fitted = self.exactly(ch).unwrap_or_else(|| {
            log.note(ch);
            if fallback::is_sign(ch) {
                return Cell::of(self.near(ch).or(fallback::letter(ch)).unwrap_or('?'));
            }
            let spelling = self.stand_in(ch.into());
            let is_number = ch.is_numeric() && fallback::digit_separator(ch).is_some();
            Cell::of(spelling.chars().next().filter(|_| !is_number).unwrap_or('?'))
        });
        Cell { ch: fitted.ch, dots: fitted.dots, ..cell }
    }

    fn exactly(&self, ch: char) -> Option<Cell> {
        let drawn = |dots: Dots| Cell { dots: Some(dots), ..Cell::of(ch) };
        if let Some(dots) = self.glyphs.as_ref().and_then(|own| own.get(ch)) {
            return Some(drawn(dots));
        }
        if self.has(ch) {
            return Some(Cell::of(ch));
        }
        self.glyphs.as_ref().and_then(|_| Font::built_in(ch)).map(drawn)
    }

    fn has_all(&self, text: &str) -> bool {
        text.chars().all(|ch| self.has(ch))
    }

    fn near(&self, ch: char) -> Option<char> {
        Some(ch)
            .filter(|&ch| self.has(ch))
            .or_else(|| fallback::nearest(ch).into_iter().find(|&near| self.has(near)))
    }

    fn stand_in(&self, grapheme: Grapheme) -> String {
        let showable = |spelling: String| spelling.chars().map(|ch| self.near(ch)).collect();
        (self.near(grapheme.base).map(String::from))
            .or_else(|| fallback::spellings(grapheme).into_iter().find_map(showable))
            .unwrap_or_else(|| if is_combining_mark(grapheme.base) { "" } else { "?" }.into())
    }

    /// Keeps the spelling of `ch` from running into the numbers beside it: 1½ is not 11/2.
    fn set_apart(
        &self,
        mut spelling: String,
        before: Option<char>,
        ch: char,
        after: Option<char>,
    ) -> String {
        let Some(separator) = fallback::digit_separator(ch) else { return spelling };
        let is_digit = |ch: char| ch.is_ascii_digit();
        // The digits of one exponent or index belong together.
        let joins = |other: char| {
            separator != ' '
                && fallback::digit_separator(other) == Some(separator)
                && !self.has(other)
        };
        let is_number = |other: char| other.is_numeric() && !joins(other);
        if before.is_some_and(is_number) && (separator != ' ' || spelling.starts_with(is_digit)) {
            spelling.insert(0, if self.has(separator) { separator } else { ' ' });
        }
        if after.is_some_and(is_number) && spelling.ends_with(is_digit) {
            spelling.push(' ');
        }
        spelling
    }
}

fn distinct(chars: impl Iterator<Item = char>) -> Vec<char> {
    let mut chars: Vec<char> = chars.filter(|ch| !ch.is_ascii_alphanumeric()).collect();
    chars.sort_unstable();
    chars.dedup();
    chars
}
