//! Finds the numbers in a line, so that no cut, wrap or reordering ever shows a part of one.
//!
//! A number is a run of digits, in any script, with its sign, its decimal mark and its grouping
//! marks. A part of a time, a range or a fraction would mislead as well, so those are kept whole
//! too if they fit on a row.

use std::ops::Range;

use super::Cell;
use crate::protocol::screen::is_currency_sign;

/// The most characters between a sign and its digits, as in `-FCFA 500`.
const MAX_CURRENCY: usize = 5;

/// How much counts as one number.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// Only what could be one amount.
    Amount,
    /// Also `12:30`, `3-5`, `1 1/2` and `10^3`.
    Compound,
}

/// The positions of the numbers in `text`, compound ones included, in order.
pub fn spans(text: &[char]) -> Vec<Range<usize>> {
    find(text, Reach::Compound)
}

fn find(text: &[char], reach: Reach) -> Vec<Range<usize>> {
    let (mut found, mut end) = (Vec::new(), 0);
    while let Some(gap) = text[end..].iter().position(|ch| ch.is_numeric()) {
        let first = end + gap;
        let start = first - prefix_length(&text[end..first], end > 0);
        end = first + body_length(&text[first..], reach);
        end += suffix_length(&text[end..]);
        found.push(start..end);
    }
    found
}

fn digit_count(text: &[char]) -> usize {
    text.iter().take_while(|ch| ch.is_numeric()).count()
}

fn is_point(ch: char) -> bool {
    matches!(ch, '.' | ',' | '٫')
}

fn is_sign(ch: char) -> bool {
    matches!(ch, '-' | '+' | '±' | '▲' | '△')
}

/// The length of the digits at the start of `text`, with the single marks between them.
fn body_length(text: &[char], reach: Reach) -> usize {
    let is_compound = reach == Reach::Compound;
    let mut group = digit_count(text);
    let (mut length, mut has_point) = (group, false);
    while let Some(&mark) = text.get(length) {
        // The dash of a range may have a space on each side.
        let is_spaced_dash = is_compound && text[length..].starts_with(&[' ', '-', ' ']);
        let mark_length = if is_spaced_dash { 3 } else { 1 };
        let rest = &text[length + mark_length..];
        let next = digit_count(rest);
        let joins = match mark {
            _ if is_spaced_dash => true,
            ' ' if group <= 3 && next == 3 => is_compound || !has_point,
            ' ' => is_compound && matches!(rest[next..], ['/', below, ..] if below.is_numeric()),
            '\'' | '٬' | '·' => true,
            // France writes 12€50.
            _ if is_currency_sign(mark) => next == 2,
            ':' | '/' | '-' | '^' | '_' => is_compound,
            _ => is_point(mark),
        };
        if !joins || next == 0 {
            break;
        }
        has_point |= is_point(mark);
        group = next;
        length += mark_length + next;
    }
    length
}

/// How many characters at the end of `before` belong to the digits that follow it: a decimal mark,
/// and a sign with any currency after it. `follows_number` is true if another number ends where
/// `before` starts.
fn prefix_length(before: &[char], follows_number: bool) -> usize {
    // A dash or a point that touches a word is a hyphen or ends an abbreviation, and a repeated one
    // is filler (`----`, `....`). CJK letters are exempt, because those scripts put no space before
    // a sign.
    let stands_free = |at: usize| match at.checked_sub(1).map(|left| before[left]) {
        Some(left) => left != before[at] && !(left.is_alphabetic() && left < '\u{2E80}'),
        None => !follows_number,
    };
    let mut start = before.len();
    if before.last().is_some_and(|&ch| is_point(ch)) && stands_free(start - 1) {
        start -= 1;
    }
    let nearby = start.saturating_sub(MAX_CURRENCY + 1)..start;
    if let Some(sign) = nearby.rev().find(|&at| is_sign(before[at])) {
        let between = &before[sign + 1..start];
        let currency = match between {
            [' ', sign] if is_currency_sign(*sign) => &between[1..],
            _ => between.strip_suffix(&[' ']).unwrap_or(between),
        };
        let is_of_currency = |&ch: &char| ch.is_alphabetic() || ch == '.' || is_currency_sign(ch);
        if currency.iter().all(is_of_currency) && stands_free(sign) {
            start = sign;
        }
    }
    before.len() - start
}

/// How many characters at the start of `after` belong to the digits before it: a percent sign, a
/// minus, or the dash that stands for no cents (`12,-`).
fn suffix_length(after: &[char]) -> usize {
    let ends_word = |rest: &[char]| rest.first().is_none_or(|ch| !ch.is_alphanumeric());
    match after {
        // A tax code may follow the minus, and a currency may come before it.
        ['-', 'A'..='Z', rest @ ..] if ends_word(rest) => 1,
        [' ', sign, '-', rest @ ..] if is_currency_sign(*sign) && ends_word(rest) => 3,
        [mark, '-', rest @ ..]
            if (is_currency_sign(*mark) || ".,:/".contains(*mark)) && ends_word(rest) =>
        {
            2
        }
        ['-', next, ..] if next.is_alphanumeric() || *next == '-' || is_point(*next) => 0,
        ['-', next, ..] if is_currency_sign(*next) => 0,
        ['%' | '٪' | '-', ..] => 1,
        _ => 0,
    }
}

/// The numbers of one line of cells, for a display whose rows have `cols` cells.
pub struct Numbers<'a> {
    cells: &'a [Cell],
    cols: usize,
    compounds: Vec<Range<usize>>,
    amounts: Vec<Range<usize>>,
}

impl<'a> Numbers<'a> {
    pub fn of(cells: &'a [Cell], cols: usize) -> Self {
        // Cells and characters do not map one to one: a cell may hold a character and a punctuation
        // mark, or only the second half of a wide character.
        let (mut text, mut places) = (Vec::new(), Vec::new());
        for (place, cell) in cells.iter().enumerate() {
            text.extend(cell.chars());
            places.resize(text.len(), place);
        }
        let in_cells = |span: Range<usize>| {
            let end = places[span.end - 1] + 1;
            places[span.start]..end + usize::from(Cell::is_split_at(cells, end))
        };
        let located = |reach| find(&text, reach).into_iter().map(in_cells).collect();
        Self { cells, cols, compounds: located(Reach::Compound), amounts: located(Reach::Amount) }
    }

    /// The cells of each number, compound ones included, in order.
    pub fn spans(self) -> Vec<Range<usize>> {
        self.compounds
    }

    /// The number that would be parted by a break before the cell `at`.
    fn number_split_at(&self, at: usize) -> Option<Range<usize>> {
        let around = |spans: &[Range<usize>]| {
            let span = spans.get(spans.partition_point(|span| span.end <= at));
            span.filter(|span| span.start < at).cloned()
        };
        let compound = around(&self.compounds).filter(|span| span.len() <= self.cols);
        compound.or_else(|| around(&self.amounts))
    }

    /// Whether the cell `at` is a part of a number, and not its first.
    pub fn continues_at(&self, at: usize) -> bool {
        self.number_split_at(at).is_some()
    }

    /// Where a row that starts at the cell `start` ends, if the line goes on beyond it. A number
    /// moves to the next row whole, unless it is too wide for that one as well.
    pub fn row_end(&self, start: usize) -> usize {
        let full = start + self.cols;
        let parts_a_number =
            |at| self.number_split_at(at).is_some_and(|span| span.len() <= self.cols);
        let mut ends = (start + 1..=full).rev().filter(|&at| !Cell::is_split_at(self.cells, at));
        let clean = ends.clone().find(|&at| !parts_a_number(at) && !self.breaks_beside_mark(at));
        let whole = || ends.clone().find(|&at| !parts_a_number(at));
        // Only a wide character on a row of one cell leaves no place to break.
        clean.or_else(whole).or_else(|| ends.next()).unwrap_or(full + 1)
    }

    /// Whether a break before `at` would fall beside the mark in `Rs.120` or `EUR-5`. The next row
    /// would then read `.120`, or would have lost what may be a minus.
    fn breaks_beside_mark(&self, at: usize) -> bool {
        let is_joining_mark = |mark: usize| match self.cells.get(mark.saturating_sub(1)..mark + 2) {
            Some([left, own, right]) => {
                (left.ch.is_alphabetic() || left.ch == own.ch)
                    && (is_sign(own.ch) || is_point(own.ch))
                    && right.ch.is_numeric()
            }
            _ => false,
        };
        is_joining_mark(at) || is_joining_mark(at - 1)
    }
}

/// Cuts a line to at most `width` cells. A number or a wide character that does not fit whole is
/// left out.
pub fn cut(cells: &mut Vec<Cell>, width: usize) {
    if cells.len() <= width {
        return;
    }
    // Limit the work for a long line. A number that reaches beyond this point is wider than a row,
    // so the rest of the line cannot change the cut.
    cells.truncate(2 * width + MAX_CURRENCY + 4);
    let numbers = Numbers::of(cells, width);
    let mut end = width - usize::from(width > 0 && Cell::is_split_at(cells, width));
    while let Some(number) = numbers.number_split_at(end) {
        end = number.start;
    }
    cells.truncate(end);
}

/// The `cols` cells from `first` on, of a line that scrolls in a loop. A number is blanked until
/// all of it is in view. A number wider than the row is shown only while it fills the row.
pub fn window(line: &[Cell], first: usize, cols: usize) -> Vec<Cell> {
    let mut cells: Vec<_> = line.iter().copied().cycle().skip(first).take(cols).collect();
    let numbers = Numbers::of(line, cols);
    let (start, end) = (first % line.len(), (first + cols) % line.len());
    let (left, right) = (numbers.number_split_at(start), numbers.number_split_at(end));
    let rest = left.map_or(0, |number| number.end - start);
    let begun = right.map_or(0, |number| end - number.start);
    if rest < cols && begun < cols {
        cells[..rest].fill(Cell::BLANK);
        cells[cols - begun..].fill(Cell::BLANK);
    }
    if Cell::is_split_at(line, end) {
        cells[cols - 1] = Cell::BLANK;
    }
    cells
}

/// Whether two lines are equal, or `one` has a number and both have the same letters.
pub fn has_same_words(one: &[Cell], other: &[Cell]) -> bool {
    let is_word = |cell: &&Cell| cell.ch.is_alphabetic();
    let has_number = |line: &[Cell]| line.iter().any(|cell| cell.ch.is_numeric());
    one == other || has_number(one) && one.iter().filter(is_word).eq(other.iter().filter(is_word))
}

/// Turns rows of `from` cells into rows of `to` cells.
pub fn resized_rows(cells: &[Cell], from: usize, to: usize) -> Vec<Cell> {
    let resized =
        |row| squeezed(row, to).into_iter().chain(std::iter::repeat(Cell::BLANK)).take(to);
    cells.chunks(from).flat_map(resized).collect()
}

/// Fits a row that was laid out for a wider display into `cols` cells. Its runs of blanks shrink,
/// the longest first, and what still does not fit is [`cut`].
pub fn squeezed(row: &[Cell], cols: usize) -> Vec<Cell> {
    let is_blank = |cell: &Cell| cell.ch == ' ' && cell.dots.is_none();
    let mut cells = row[..Cell::used(row)].to_vec();
    while cells.len() > cols {
        let (mut start, mut longest) = (0, None);
        for run in cells.chunk_by(|a, b| is_blank(a) == is_blank(b)) {
            let (before, after) = (&cells[..start], &cells[start + run.len()..]);
            // A single blank between a digit and a group of three digits would read as a thousands
            // separator, so two are kept.
            let would_join = before.last().is_some_and(|cell| cell.ch.is_numeric())
                && after.iter().take_while(|cell| cell.ch.is_numeric()).count() == 3;
            let needed = if start == 0 { 0 } else { 1 + usize::from(would_join) };
            if is_blank(&run[0]) && run.len() > needed {
                longest = longest.max(Some((run.len(), start)));
            }
            start += run.len();
        }
        let Some((_, spare)) = longest else { break };
        cells.remove(spare);
    }
    cut(&mut cells, cols);
    cells
}
