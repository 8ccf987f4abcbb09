//! Chooses among a screen's numbers. A wrong price is worse than none, so doubt shows as dashes.

use super::lamp::Lamp;
use super::number::{Number, numbers, simplified};
use crate::screen::{Cell, Frame, Size};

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
