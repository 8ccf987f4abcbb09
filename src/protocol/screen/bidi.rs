//! Reorders Hebrew and Arabic text for displays, which only write from left to right.
//!
//! Text arrives in logical (reading) order, and the Unicode bidirectional algorithm puts it in
//! visual order. A number keeps its sign and its digit groups in place.

use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};

use super::Cell;
use super::number::Numbers;

/// Whether the first letter of `cells` belongs to a right-to-left script.
pub fn reads_from_right(cells: &[Cell]) -> bool {
    let mut classes = cells.iter().map(|cell| bidi_class(ordered_like(cell.ch)));
    classes.find(|class| matches!(class, BidiClass::L | BidiClass::R)) == Some(BidiClass::R)
}

/// Puts one line in visual order, in the direction of its first letter. Leading and trailing spaces
/// do not move, so the line stays left-aligned.
pub fn visual_order(cells: &mut [Cell]) {
    reorder(cells, reads_from_right(cells));
}

/// Like [`visual_order`], with the base direction given. All rows of a wrapped line share one.
pub fn reorder(cells: &mut [Cell], from_right: bool) {
    if !cells
        .iter()
        .any(|cell| !cell.ch.is_ascii() && bidi_class(ordered_like(cell.ch)) == BidiClass::R)
    {
        return;
    }
    let is_visible = |cell: &Cell| cell.ch != ' ';
    let start = cells.iter().position(is_visible).unwrap_or(0);
    let end = cells.iter().rposition(is_visible).unwrap_or(0);
    let cells = &mut cells[start..=end];

    // A wide character moves as one, with its continuation still on its right.
    let logical = cells.to_vec();
    let characters: Vec<_> = logical.chunk_by(|_, next| next.is_continuation()).collect();
    let text: String = with_whole_numbers(&characters).into_iter().collect();
    let base = if from_right { Level::rtl() } else { Level::ltr() };
    let levels = ParagraphBidiInfo::new(&text, Some(base)).reordered_levels_per_char(0..text.len());
    let mut at = 0;
    for index in ParagraphBidiInfo::reorder_visual(&levels) {
        let character = characters[index];
        cells[at..at + character.len()].copy_from_slice(character);
        if levels[index].is_rtl() {
            cells[at].ch = mirrored(cells[at].ch);
        }
        at += character.len();
    }
}

/// The character that replaces `ch` as input to the bidi algorithm. Arabic letters count as Hebrew
/// and Arabic digits as ASCII, because the rules for Arabic would swap the parts of 3-5 or 10%.
fn ordered_like(ch: char) -> char {
    if ch.is_ascii() {
        return ch;
    }
    match (ch, bidi_class(ch)) {
        ('٫' | '٬', _) => '.',
        (_, BidiClass::AN) => '0',
        (_, BidiClass::AL) => 'א',
        _ => ch,
    }
}

/// The input to the bidi algorithm for `characters`. Every character of a number is replaced with a
/// digit, so that the algorithm keeps them in order. So is a space between two whole numbers, which
/// may be the groups of a telephone number.
fn with_whole_numbers(characters: &[&[Cell]]) -> Vec<char> {
    let cells: Vec<_> = characters.iter().map(|cells| cells[0]).collect();
    let own: Vec<_> = cells.iter().map(|cell| cell.ch).collect();
    let mut text: Vec<_> = own.iter().copied().map(ordered_like).collect();
    let mut last_whole_end = None;
    for span in Numbers::of(&cells, cells.len()).spans() {
        let is_whole =
            !cells[span.clone()].iter().flat_map(Cell::chars).any(|ch| ".,٫".contains(ch));
        if let Some(gap) = last_whole_end
            && is_whole
            && matches!(own[gap..=span.start], [' ', first] if first.is_numeric())
        {
            text[gap] = '0';
        }
        last_whole_end = (is_whole && own[span.end - 1].is_numeric()).then_some(span.end);
        // The letters of a currency between a sign and its digits keep their own direction.
        for ch in text[span].iter_mut().filter(|ch| bidi_class(**ch) != BidiClass::R) {
            *ch = '0';
        }
    }
    text
}

fn mirrored(ch: char) -> char {
    const PAIRS: [char; 14] =
        ['(', ')', '[', ']', '{', '}', '<', '>', '«', '»', '‹', '›', '≤', '≥'];
    PAIRS.iter().position(|&member| member == ch).map_or(ch, |index| PAIRS[index ^ 1])
}
