//! Finds the one amount in a screen of text, for a display that has only digits and lamps.
//!
//! A wrong price is worse than none. So an amount is shown only if the text can be read in exactly
//! one way, and dashes are shown otherwise. `figure` finds the runs of digits in a line and
//! classifies them, `value` is the grammar of an amount, and this module chooses among figures and
//! lines. A "lamp's word" is a label such as `Total` or `Change`, which lights one of the lamps.

mod currency;
mod figure;
mod lamp;
mod value;

use super::{Cell, Frame, Line, MAX_LINE, Size, number};
use figure::{Figure, FigureKind, Part, is_of_word, is_space, simplified};
pub use lamp::Lamp;
pub use value::DecimalMark;

/// The size of the LED display. A decimal point shares the cell of the digit before it.
pub const DIGITS: Size = Size { cols: 8, rows: 1 };
/// Appended to a line that was truncated. A digit may be missing from it, so it shows as dashes.
pub const CUT: char = char::REPLACEMENT_CHARACTER;
const DASHES: &str = "--------";
/// A text with more figures than this gives dashes, which bounds the work of comparing them.
const MAX_FIGURES: usize = 8;

/// What the digits and the lamps show for `lines`. With no `lamp` given, the amount's label chooses
/// one.
pub fn frame(lines: &[String], lamp: Option<Lamp>, mark: DecimalMark) -> Frame {
    let (amount, labelled) = match deciding_line(lines, mark) {
        Some(reading) => (reading.amount.unwrap_or(DASHES.into()), reading.lamp),
        None => (String::new(), Lamp::None),
    };
    digit_frame(&amount, lamp.unwrap_or(labelled))
}

/// Whether a number in `line` follows a tab or a lamp's word, or has at most a currency beside it.
pub fn states_an_amount(line: &str) -> bool {
    let before = line.rfind(char::is_numeric).map_or("", |last| &line[..last]);
    let mut words = line.split(|ch| !is_of_word(ch)).filter(|word| !word.is_empty());
    line.split_once('\t').is_some_and(|(_, field)| field.contains(char::is_numeric))
        || Lamp::for_label(before) != Lamp::None
        || words.all(currency::may_be_currency)
}

/// A line of a page as input for [`frame`]. A part that fills [`MAX_LINE`] is marked as cut.
pub fn text_of_line(line: &Line) -> String {
    let mut line = line.clone();
    for part in [&mut line.left].into_iter().chain(&mut line.right) {
        if part.len() >= MAX_LINE {
            part.push(CUT.into());
        }
    }
    line.text()
}

/// The rows of a virtual display as input for [`frame`]. The cells do not record whether text
/// wrapped from one row to the next, so [`CUT`] is appended to rows that may each hold part of one
/// number.
pub fn text_of_rows(cells: &[Cell], cols: usize) -> Vec<String> {
    let text = |row: &[Cell]| simplified(&row.iter().flat_map(Cell::chars).collect::<String>());
    let rows: Vec<_> = cells.chunks(cols).map(text).collect();
    let mut is_cut = vec![false; rows.len()];
    for (index, pair) in rows.windows(2).enumerate() {
        let Some(length) = overrun(&pair[0], &pair[1]) else { continue };
        let amount = |text| read_line(text, DecimalMark::Auto).and_then(|reading| reading.amount);
        let later = amount(&pair[1][length..]);
        is_cut[index] = true;
        is_cut[index + 1] = later.is_none() || later != amount(&pair[1]);
    }
    let marked = |(row, is_cut): (&Vec<char>, bool)| {
        let mut text = String::from_iter(row).trim_end().to_owned();
        text.extend(is_cut.then_some(CUT));
        text
    };
    rows.iter().zip(is_cut).map(marked).collect()
}

/// How many characters at the start of `lower` may be the rest of a number that begins on `upper`.
pub fn overrun(upper: &[char], lower: &[char]) -> Option<usize> {
    let (joined, edge) = ([upper, lower].concat(), upper.len());
    let span =
        number::spans(&joined).into_iter().find(|span| span.start < edge && edge < span.end)?;
    let (head, tail) = (&joined[span.start..edge], &joined[edge..span.end]);
    // A right-aligned price that ends in two decimals is complete, even if the next row starts with
    // digits. In wrapped text, `15.00` with `0` on the next row may be 15.000.
    let is_aligned = upper.windows(2).any(|pair| pair == [' ', ' ']);
    let is_complete = matches!(head, [.., '.' | ',', '0'..='9', '0'..='9'])
        && tail.iter().all(|ch| ch.is_ascii_digit() || *ch == ' ')
        && (is_aligned || tail.len() > 1);
    let text = String::from_iter(&joined[span]);
    let digits = text.trim_matches(|ch: char| !ch.is_ascii_digit());
    (!is_complete && value::is_well_formed(digits)).then_some(tail.len())
}

/// A frame with `amount` right-aligned, or dashes if it does not fit.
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

/// The result of reading a line that may hold an amount.
struct LineAmount {
    /// A minus, digits and a point, or `None` if the amount is in doubt.
    amount: Option<String>,
    lamp: Lamp,
    /// The number may be a count of items: the line has no tab, and its only figure is a bare whole
    /// number with no lamp's word (`3 items`) or with a word for items (`Total items: 3`).
    may_be_count: bool,
    /// The only figure is a whole number with no currency or sign, and the line has no lamp's word.
    /// Unlike `may_be_count`, this can hold after a tab.
    is_plain_whole: bool,
}

/// Reads the last line that may hold an amount, with two exceptions. If that line may be a count of
/// items, an earlier amount with a lamp's word is used. If it is any other plain whole number, such
/// as loyalty points, that earlier amount is used only if it has decimals.
fn deciding_line(lines: &[String], mark: DecimalMark) -> Option<LineAmount> {
    let (mut later, mut has_heading) = (None::<LineAmount>, false);
    for line in lines.iter().rev() {
        let Some(reading) = read_line(&simplified(line), mark) else {
            has_heading |= later.is_some() && Lamp::for_label(line) != Lamp::None;
            continue;
        };
        if reading.may_be_count || reading.is_plain_whole {
            later = later.or(Some(reading));
            continue;
        }
        let Some(later) = later else { return Some(reading) };
        let may_have_decimals = reading.amount.as_ref().is_none_or(|amount| amount.contains('.'));
        return Some(
            match reading.lamp != Lamp::None && (later.may_be_count || may_have_decimals) {
                false => later,
                // Below a line that says only `Total`, the whole number may be the amount: show
                // dashes.
                true if has_heading => LineAmount { amount: None, ..later },
                true => reading,
            },
        );
    }
    later
}

/// Returns `None` if the line certainly has no amount.
fn read_line(line: &[char], decimal_mark: DecimalMark) -> Option<LineAmount> {
    let line = without_repeat(line);
    let tab = line.iter().rposition(|&ch| ch == '\t');
    let lamp = Lamp::for_label(&String::from_iter(line));
    let part =
        |text, is_field| Part { text, is_field, has_lamp_word: lamp != Lamp::None, decimal_mark };
    let field = tab.map(|tab| part(&line[tab + 1..], true));
    let label = part(&line[..tab.unwrap_or(line.len())], false);
    // In `Cola 0.33<TAB>FREE` the label's number is no price, but in `Total 7.10<TAB>EUR` it is.
    let is_label_doubtful = lamp == Lamp::None
        && field
            .as_ref()
            .is_some_and(|field| !currency::is_currency(String::from_iter(field.text).trim()));
    let is_sign_doubtful = tab.is_some() && label.ends_in_sign();
    field.into_iter().chain([label]).find_map(|part| {
        let mut figures = part.figures();
        if part.text.last() == Some(&CUT) || figures.len() > MAX_FIGURES {
            return Some(LineAmount {
                amount: None,
                lamp,
                may_be_count: false,
                is_plain_whole: false,
            });
        }
        figures.retain(|figure| figure.kind != FigureKind::NoAmount);
        let is_lone = tab.is_none() && figures.len() == 1;
        let is_name =
            |figure: &Figure| figure.kind == FigureKind::Name && !part.may_be_money(figure);
        if !is_lone && figures.iter().all(is_name) {
            return None;
        }
        let is_whole = is_lone && part.is_bare_whole(&figures[0]);
        let is_count = is_whole && lamp != Lamp::None && part.is_count(&figures[0]);
        let is_doubtful = is_count || is_sign_doubtful || is_label_doubtful && !part.is_field;
        let amount = choose(&part, &figures, is_lone).filter(|_| !is_doubtful);
        let is_plain_whole =
            lamp == Lamp::None && matches!(&figures[..], [figure] if part.is_bare_whole(figure));
        let may_be_count = is_count || is_whole && lamp == Lamp::None;
        Some(LineAmount { amount, lamp, may_be_count, is_plain_whole })
    })
}

/// `line` without its last word, if that word contains a dash and repeats the word before, as in
/// `-2.40 -2.40`. Each copy's dash would otherwise make the sign of the other ambiguous.
fn without_repeat(line: &[char]) -> &[char] {
    let mut words = line.rsplit(|&ch| ch == ' ').filter(|word| !word.is_empty());
    match (words.next(), words.next()) {
        (Some(last), Some(before))
            if last == before && last.contains(&'-') && line.ends_with(last) =>
        {
            &line[..line.len() - last.len()]
        }
        _ => line,
    }
}

/// The amount among `figures`: the only number, or else the only number with decimals. Equal
/// amounts count as one. `None` if the choice is ambiguous.
fn choose(part: &Part, figures: &[Figure], is_lone: bool) -> Option<String> {
    if is_lone && figures[0].kind == FigureKind::Name {
        return part.value(&figures[0]).filter(|_| part.is_lettered_amount(&figures[0]));
    }
    let numbers = figures.iter().filter(|figure| figure.kind != FigureKind::Name);
    let wants_decimals = numbers.clone().any(|figure| part.has_decimals(figure));
    let is_candidate = |figure: &&Figure| {
        figure.kind != FigureKind::Name && part.has_decimals(figure) == wants_decimals
    };
    let (candidates, others): (Vec<_>, Vec<_>) = figures.iter().partition(is_candidate);
    let chosen = *candidates.last()?;
    let amount = part.value(chosen)?;
    // A figure that was not chosen may be the real price, as the last one may in `Cola 0.33 150`
    // and `Tea 2 Ksh500`. The amount is then ambiguous.
    let is_rival = |other: &&Figure| {
        let is_later = other.span.start > chosen.span.start;
        if other.kind != FigureKind::Name {
            return part.has_currency(other)
                || is_later && !part.counts_something(other)
                || part.may_be_one_number(other, chosen);
        }
        let is_plain_name =
            wants_decimals && !part.may_be_money(other) && other.word_before.len() < 2;
        is_later && !part.has_currency(chosen) && !part.is_quantity(other) && !is_plain_name
    };
    // Equal figures count as one amount only if a space separates them. In `10€10` the currency
    // sign is the decimal point.
    let is_equal = |other: &&Figure| {
        let mut between = part.text.iter().take(chosen.span.start).skip(other.span.end);
        (other.span == chosen.span || between.any(|&ch| is_space(ch)))
            && part.value(other).as_ref() == Some(&amount)
    };
    (candidates.iter().all(is_equal) && !others.iter().any(is_rival)).then_some(amount)
}
