//! Reorders Hebrew and Arabic text for displays, which only write from left to right.
//!
//! Text arrives in logical (reading) order, and the Unicode bidirectional algorithm puts it in
//! visual order. A number keeps its sign and its digit groups in place.

use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};

use super::Cell;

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

    let text: String = with_whole_numbers(cells).into_iter().collect();
    let base = if from_right { Level::rtl() } else { Level::ltr() };
    let levels = ParagraphBidiInfo::new(&text, Some(base)).reordered_levels_per_char(0..text.len());
    let logical = cells.to_vec();
    for (cell, index) in cells.iter_mut().zip(ParagraphBidiInfo::reorder_visual(&levels)) {
        *cell = logical[index];
        if levels[index].is_rtl() {
            cell.ch = mirrored(cell.ch);
        }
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

/// The input to the bidi algorithm for `cells`. A number's sign and thousands separators become `#`
/// and `,`, which the algorithm treats as part of the number and so does not move.
fn with_whole_numbers(cells: &[Cell]) -> Vec<char> {
    let mut text: Vec<_> = cells.iter().map(|cell| ordered_like(cell.ch)).collect();
    for at in 0..text.len() {
        let before = at.checked_sub(1).map_or(' ', |before| text[before]);
        let digits = text[at + 1..].iter().take(4).take_while(|ch| ch.is_ascii_digit()).count();
        match text[at] {
            ' ' | '\'' if before.is_ascii_digit() && digits == 3 => text[at] = ',',
            '-' | '+' if !before.is_alphanumeric() && digits > 0 => text[at] = '#',
            _ => {}
        }
    }
    text
}

fn mirrored(ch: char) -> char {
    const PAIRS: [char; 14] =
        ['(', ')', '[', ']', '{', '}', '<', '>', '«', '»', '‹', '›', '≤', '≥'];
    PAIRS.iter().position(|&member| member == ch).map_or(ch, |index| PAIRS[index ^ 1])
}
