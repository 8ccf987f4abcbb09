//! Tells a minus from a hyphen, a dash between words and a ruled line.

/// The longest name of a currency, such as `EUR` or `US$`.
const CURRENCY: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Plain,
    Minus,
    Unsure,
}

/// Whether the number between these two texts is negative, if that is clear.
pub fn is_negative(before: &str, after: &str) -> Option<bool> {
    // Accountants write a debit so, and everyone else an aside.
    if before.contains('(') && after.contains(')') && !before.contains(')') {
        return None;
    }
    // `12.-` is twelve and no cents.
    let is_whole = [".-", ",-", ":-"].iter().any(|mark| after.starts_with(mark));
    // `6-pack` has a hyphen, but `6-EUR` a minus.
    let is_joined =
        after.strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    let after = match (is_whole, is_joined) {
        (true, _) => Side::Plain,
        (_, true) => Side::Unsure,
        _ => side(after),
    };
    match (side(&before.chars().rev().collect::<String>()), after) {
        (Side::Plain, Side::Plain) => Some(false),
        (Side::Minus, Side::Plain) | (Side::Plain, Side::Minus) => Some(true),
        (Side::Minus, Side::Minus) | (Side::Unsure, _) | (_, Side::Unsure) => None,
    }
}

/// `text` runs away from the number. A currency may stand between the number and its minus.
fn side(text: &str) -> Side {
    let Some((between, beyond)) = text.split_once('-') else { return Side::Plain };
    let currency = between.trim();
    let has_letters = currency.contains(char::is_alphabetic);
    let is_ruled = beyond.starts_with('-');
    let is_hyphen = has_letters && beyond.starts_with(char::is_alphanumeric);
    let is_far = currency.chars().count() > CURRENCY || currency.contains(char::is_numeric);
    if is_ruled || is_hyphen || is_far {
        return Side::Plain;
    }
    let is_attached = !between.ends_with(' ');
    let is_outermost = beyond.trim_start().chars().next().is_none_or(|ch| ch == ':');
    if is_attached || is_outermost && !has_letters { Side::Minus } else { Side::Unsure }
}
