//! Chooses among a screen's numbers. A wrong price is worse than none, so doubt shows as dashes.

use super::lamp::Lamp;
use super::number::{Number, numbers, simplified};
use crate::protocol::screen::{Cell, Frame, Size};

/// A point takes no place of its own.
pub const DIGITS: Size = Size { cols: 8, rows: 1 };
const DASHES: &str = "--------";

/// What the digits and the lamps show for `lines`, which must be uncut. With no `lamp` given, the
/// amount's label chooses one.
pub fn frame(lines: &[String], lamp: Option<Lamp>) -> Frame {
    let mut lines = lines.iter().rev().map(|line| simplified(line));
    let found = lines.find_map(|line| Some((amount(&line)?, Lamp::for_label(&line))));
    let (amount, labelled) = found.unwrap_or((String::new(), Lamp::None));
    digit_frame(&amount, lamp.unwrap_or(labelled))
}

/// As [`frame`], for whole rows with their blanks, in which nothing says whether a line ran over.
pub fn frame_of_rows(rows: &[String], lamp: Option<Lamp>) -> Frame {
    match rows {
        [.., upper, lower] if may_be_parted(&simplified(upper), &simplified(lower)) => {
            digit_frame(DASHES, lamp.unwrap_or(Lamp::None))
        }
        _ => frame(rows, lamp),
    }
}

/// Whether the amount may be one number that begins on `upper` and ends on `lower`.
fn may_be_parted(upper: &str, lower: &str) -> bool {
    let is_of_number = |ch: char| ch.is_ascii_digit() || matches!(ch, '.' | ',');
    let head = &upper[upper.trim_end_matches(is_of_number).len()..];
    let rest = lower.trim_start_matches(is_of_number);
    let tail = &lower[..lower.len() - rest.len()];
    let has_cents = head.rsplit_once(['.', ',']).is_some_and(|(_, cents)| cents.len() == 2)
        && !tail.contains(['.', ',']);
    let is_one = matches!(numbers(&[head, tail].concat())[..], [Number { value: Some(_), .. }]);
    let has_its_own = amount(rest).is_some_and(|own| amount(lower) == Some(own));
    head.contains(|ch: char| ch.is_ascii_digit())
        && !tail.is_empty()
        && is_one
        && !has_cents
        && !has_its_own
}

/// `amount` at the right, or dashes if it does not fit.
pub fn digit_frame(amount: &str, lamp: Lamp) -> Frame {
    let mut cells: Vec<Cell> = Vec::new();
    for ch in amount.chars() {
        match cells.last_mut() {
            Some(cell) if ch == '.' => cell.punctuation = Some(b'.'),
            _ => cells.push(Cell::of(ch)),
        }
    }
    let Some(room) = DIGITS.cols.checked_sub(cells.len()) else {
        return digit_frame(DASHES, lamp);
    };
    let cells = [vec![Cell::BLANK; room], cells].concat();
    Frame { annunciators: lamp.annunciators(), ..Frame::of(DIGITS, cells) }
}

fn amount(line: &str) -> Option<String> {
    let (label, field) = line.split_once('\t').unwrap_or((line, ""));
    [field, label].into_iter().find_map(|text| choose(numbers(text)))
}

/// The only number with decimals, else the only number.
fn choose(mut numbers: Vec<Number>) -> Option<String> {
    if numbers.iter().any(|number| number.has_decimals) {
        numbers.retain(|number| number.has_decimals);
    }
    match &numbers[..] {
        numbers if numbers.iter().all(|number| number.is_percentage) => None,
        [Number { value: Some(value), .. }] => Some(value.clone()),
        _ => Some(DASHES.into()),
    }
}
