//! The grammar of an amount. A figure that does not match it has no value, and shows as dashes.
//!
//! ```text
//! amount = [minus] [currency] [minus] magnitude [no cents] [currency] [minus]
//! magnitude = [digits | groups] [point digits]
//! no cents = ("." | "," | ":" | "/") "-"
//! ```
//!
//! An amount has at most one minus. Only letters and the punctuation in [`HARMLESS`] may touch it,
//! and every other dash in the text must clearly be a hyphen or a separator line such as `----`.
//! After a tab, a word beside the amount must be a known one, since any other might be a unit or a
//! sign.

use super::Lamp;
use super::currency::{self, is_arabic, is_currency, lists};
use super::figure::{
    DOUBTFUL_MINUS, Figure, NO_BREAK, Part, is_of_word, is_space, is_spaced_letter, split,
};
use crate::protocol::names::keywords;
use crate::protocol::screen::is_currency_sign;

keywords! {
    /// The mark that the till writes before its decimals.
    pub enum DecimalMark {
        Auto = "auto",
        Point = "point" | "dot",
        Comma = "comma",
    }
}

/// Words that multiply, divide or negate the number before them, in lower case.
const SCALES: &str = "k mil mio million millions lakh lakhs crore rb ribu jt juta nghìn triệu тыс млн c p ct \
    cts cent cents ¢ pence fils коп копеек cr";
/// Words that negate the number after them, in lower case. A label may run straight into them.
const NEGATIONS: [&str; 4] = ["minus", "负", "負", "マイナス"];
/// Words that may stand beside an amount, and change nothing about it.
const FILLERS: &str = "amount ea each grand is net now only please sub to x your";
/// Like [`SCALES`], for Chinese, Japanese and Korean. These put no space between words, so only the
/// first character after the figure is compared.
const SCALE_CHARACTERS: &str = "十百千万萬亿億角毛分折割백천만억";
/// Punctuation that may touch an amount and changes nothing about it.
const HARMLESS: &str = ".,:;=*+/@!|_\"'()-。、・";

impl Part<'_> {
    /// The figure as a minus, digits and a point, if it has exactly one reading as an amount.
    pub fn value(&self, figure: &Figure) -> Option<String> {
        let may_be_date =
            self.may_be_day_and_month(figure) && !self.has_lamp_word && !self.has_currency(figure);
        let is_card_number = figure.span.len() == 4
            && self.is_bare_whole(figure)
            && matches!(self.before(figure), [.., '*'] | [.., 'x' | 'X', 'x' | 'X']);
        let is_something_else = may_be_date || is_card_number || self.is_quantity(figure);
        if is_something_else || !self.has_plain_words(figure) || !self.stands_clear(figure) {
            return None;
        }
        let magnitude = self.magnitude(figure)?;
        Some(if self.is_negative(figure)? { format!("-{magnitude}") } else { magnitude })
    }

    /// Whether the word after the figure changes its value, as in `2k` and `50¢`.
    pub fn is_scaled(&self, figure: &Figure) -> bool {
        let word = &figure.word_after;
        // A capital P is a currency (pula or peso), not pence. M is a currency too (loti), and
        // means million only if another currency precedes the figure.
        lists(SCALES, &word.to_lowercase()) && word != "P"
            || word == "M" && is_currency(&figure.word_before)
            || word.starts_with(|ch| SCALE_CHARACTERS.contains(ch))
    }

    /// Whether the words on both sides of the figure leave its value as it is.
    fn has_plain_words(&self, figure: &Figure) -> bool {
        let before = figure.word_before.to_lowercase();
        let is_negated = before == "cr" || NEGATIONS.iter().any(|word| before.ends_with(word));
        let is_tax_code = |word: &str| matches!(word.as_bytes(), [b'A'..=b'Z']);
        let is_known = |word: &String| word.is_empty() || is_expected(word) || is_tax_code(word);
        let are_known = [&figure.word_before, &figure.word_after].into_iter().all(is_known);
        !is_negated && !self.is_scaled(figure) && (are_known || !self.is_field)
    }

    /// Whether the figure has decimals, or may have.
    pub fn has_decimals(&self, figure: &Figure) -> bool {
        match self.magnitude(figure) {
            Some(magnitude) => magnitude.contains('.'),
            None => figure.digits.contains(['.', ',', '٫']),
        }
    }

    /// Whether the figure is free of symbols and brackets that might change its meaning.
    fn stands_clear(&self, figure: &Figure) -> bool {
        let (before, after) = (self.before(figure), self.after(figure));
        let is_harmless =
            |&ch: &char| is_of_word(ch) || ch.is_ascii_digit() || HARMLESS.contains(ch);
        let touches = |ch: &&char| !is_space(**ch) && !is_spaced_letter(**ch);
        let mut touching =
            before.iter().rev().take_while(touches).chain(after.iter().take_while(touches));
        // Brackets mean a negative amount in accounting and a side remark elsewhere, so a figure
        // inside them is ambiguous.
        let is_bracketed = [('(', ')'), ('<', '>'), ('[', ']')].into_iter().any(|(open, close)| {
            before.iter().rfind(|&&ch| ch == open || ch == close) == Some(&open)
        });
        touching.all(is_harmless) && !is_bracketed && !self.text.contains(&DOUBTFUL_MINUS)
    }

    fn magnitude(&self, figure: &Figure) -> Option<String> {
        let digits = &figure.digits;
        let before = self.before(figure);
        // `R1 234` may be one amount in South African rand, so its `234` is not read alone. The
        // `150` of `A4 150` is.
        let mut earlier = before.iter().rev().skip(1).skip_while(|ch| ch.is_ascii_digit());
        let may_end_rand = matches!(before, [.., '0'..='9', ' '])
            && earlier.next() == Some(&'R')
            && split(digits).1[0].len() == 3;
        if may_end_rand || digits.contains(' ') && !self.may_group_with_spaces(figure) {
            return None;
        }
        if let [rest @ .., '.' | ',' | '٫'] = before {
            // A point before the digits may end an abbreviation (`Rs.120`) or a row of filler dots
            // (`Tea....50`), or be a decimal point (`$.50`).
            let follows_word = rest.last().is_some_and(|&ch| ch.is_alphabetic() || ch == '/');
            if !follows_word && rest.last() != Some(&'.') {
                // India writes `₹.50` for fifty rupees, and filler dots may have spaces between
                // them.
                let last = rest.iter().rfind(|&&ch| !is_space(ch));
                let is_cents =
                    matches!(digits.as_bytes(), [b'0'..=b'9'] | [b'0'..=b'9', b'0'..=b'9'])
                        && !matches!(last, Some('₹' | '₨' | '৳' | '.'));
                return is_cents.then(|| format!("0.{digits}"));
            }
            let is_abbreviation = self.is_field || is_currency(&figure.word_before);
            if follows_word && !is_abbreviation && !digits.contains(['.', ',']) {
                return None;
            }
        }
        let (marks, groups) = split(digits);
        let has_point = match (marks.as_str(), &groups[..]) {
            ("." | ",", [whole, last]) if last.len() == 3 && is_first_group(whole) => {
                self.is_lone_mark_a_point(figure, marks == ".")?
            }
            _ => ends_in_decimals(&marks, &groups),
        };
        plain(digits, has_point)
    }

    /// Whether an ordinary space in the figure may be a thousands separator. It can also separate
    /// two numbers: `Tea 2 150.00` may be two teas. So it is accepted only at the start of the
    /// text, or after a lamp's word or a currency.
    fn may_group_with_spaces(&self, figure: &Figure) -> bool {
        let (before, word) = (self.before(figure), &figure.word_before);
        let mut words = before.split(|&ch| !is_of_word(ch)).map(String::from_iter);
        let has_only_expected_words = words.all(|word| word.is_empty() || is_expected(&word));
        before.iter().all(|&ch| is_space(ch) || ch == '-')
            || word.contains(is_currency_sign)
            || self.has_lamp_word && word.is_empty()
            || has_only_expected_words
                && is_expected(word)
                && (self.is_field || !currency::is_letter(word))
    }

    /// Whether the only separator in `1.250` or `1,250` is a decimal mark, or `None` if that is
    /// ambiguous. Countries differ, so the currency or the `decimal_mark` setting must decide.
    /// Without either, only a bare `1.250` is read, as a decimal.
    fn is_lone_mark_a_point(&self, figure: &Figure, is_dot: bool) -> Option<bool> {
        let words = self.words_around(figure);
        let is_named = |is: fn(&str) -> bool| words.iter().any(|word| is(word));
        let has_no_cents = matches!(self.after(figure), ['.' | ',' | ':' | '/', '-', ..]);
        if has_no_cents || is_named(currency::is_in_wholes) {
            return Some(false);
        }
        // The dinars and the Omani rial have three decimals, and many abbreviations in Arabic
        // letters. So any Arabic word may be one of them.
        let is_arabic = |word: &str| word.starts_with(is_arabic);
        if is_named(currency::is_in_thousandths) {
            return (is_dot && !words.iter().any(|word| word == "IQD")).then_some(true);
        }
        if self.decimal_mark != DecimalMark::Auto {
            return Some(is_dot == (self.decimal_mark == DecimalMark::Point));
        }
        if is_dot {
            let has_money = self.is_field && !words.is_empty()
                || !figure.word_after.is_empty()
                || is_named(is_currency)
                || is_named(|word| {
                    word.len() <= 3 && word.chars().all(|ch| ch.is_ascii_uppercase())
                })
                || is_named(is_arabic);
            return (!has_money).then_some(true);
        }
        (is_named(is_currency) && !is_named(currency::is_with_comma) && !is_named(is_arabic))
            .then_some(false)
    }

    /// Whether the figure is negative, if that is clear.
    fn is_negative(&self, figure: &Figure) -> Option<bool> {
        let (text, span) = (self.text, &figure.span);
        let (mut start, mut is_negative) = (0, false);
        for run in text.chunk_by(|a, b| (*a == '-') == (*b == '-')) {
            let dashes = start..start + run.len();
            start = dashes.end;
            if run[0] != '-' || span.contains(&dashes.start) {
                continue;
            }
            let (left, right) = (&text[..dashes.start], &text[dashes.end..]);
            let is_leading = dashes.start < span.start;
            let between = if is_leading {
                &text[dashes.end..span.start]
            } else {
                &text[span.end..dashes.start]
            };
            let is_near = self.is_only_currency(between);
            let means_no_cents = !is_leading
                && (matches!(between, ['.' | ':'])
                    || is_near && matches!(between, [.., ',' | '/']));
            let is_hyphen = left.last().is_some_and(|ch| ch.is_alphanumeric())
                && right.first().is_some_and(|ch| ch.is_alphanumeric())
                && !is_near;
            let is_rule = run.len() > 1
                && !between.is_empty()
                && (!is_near || between.iter().all(|&ch| is_space(ch)));
            if means_no_cents || !self.is_field && (is_hyphen || is_rule) {
                continue;
            }
            let is_minus = match (is_near, is_leading) {
                (false, _) => false,
                (true, true) => self.is_leading_minus(left, between),
                (true, false) => self.is_trailing_minus(figure, between, right),
            };
            if !is_minus || run.len() > 1 || is_negative {
                return None;
            }
            is_negative = true;
        }
        Some(is_negative)
    }

    /// Whether a dash before the figure is a minus. `left` is the text before the dash, and
    /// `between` the text from the dash to the digits.
    fn is_leading_minus(&self, left: &[char], between: &[char]) -> bool {
        let word = left.rsplit(|&ch| is_space(ch)).next().unwrap_or_default();
        let is_attached = between.first().is_none_or(|&ch| !is_space(ch));
        match word {
            // Switzerland writes `Fr. -.50` for fifty centimes.
            _ if between == ['.'] && left.iter().any(|ch| ch.is_alphabetic()) => {
                !String::from_iter(left).split([' ', '.']).any(is_currency)
            }
            // India ends a label with `:-`. Chinese and Japanese put no space before a sign.
            [.., '\u{2E80}'..=char::MAX, ':'] => is_attached,
            [.., ':'] => false,
            [.., last] if last.is_numeric() => false,
            [.., last @ '\0'..'\u{2E80}'] if last.is_alphabetic() || *last == '.' => {
                self.is_only_currency(word)
            }
            _ if is_attached => true,
            _ => {
                let last = left.iter().rfind(|&&ch| !is_space(ch));
                last == Some(&':') || self.is_only_currency(left)
            }
        }
    }

    /// Whether a dash after the figure is a minus. `between` is the text from the digits to the
    /// dash, and `right` the text after the dash.
    fn is_trailing_minus(&self, figure: &Figure, between: &[char], right: &[char]) -> bool {
        // A trailing dash is no minus in Japan, where it marks the end of an amount, or in
        // Thailand's `.-` after the currency.
        let is_yen = [&figure.word_before, &figure.word_after]
            .iter()
            .any(|word| word.contains(['¥', '￥', '円']));
        !is_yen && between.last() != Some(&'.') && self.is_only_currency(right)
    }

    /// Whether `text` has nothing but a currency, spaces and points.
    fn is_only_currency(&self, text: &[char]) -> bool {
        const MAX_LENGTH: usize = 48;
        let is_separator = |&ch: &char| is_space(ch) || ".,/".contains(ch);
        let is_money = |word: &[char]| {
            let name = String::from_iter(word);
            word.iter().all(|&ch| is_of_word(ch))
                && (self.is_field
                    || word.is_empty()
                    || is_currency(&name)
                    || currency::is_letter(&name))
        };
        text.len() <= MAX_LENGTH && text.split(is_separator).all(is_money)
    }
}

/// Whether `word` belongs beside an amount: a currency, a lamp's word, or one such as `each`.
fn is_expected(word: &str) -> bool {
    currency::may_be_currency(word)
        || Lamp::for_label(word) != Lamp::None
        || lists(FILLERS, &word.to_lowercase())
}

/// Whether `digits`, with its separators, matches `magnitude` in the grammar.
pub fn is_well_formed(digits: &str) -> bool {
    let (marks, groups) = split(digits);
    !digits.is_empty() && plain(digits, ends_in_decimals(&marks, &groups)).is_some()
}

/// Whether the last of `marks` is a decimal mark, which may occur only once. A single comma before
/// three digits counts as a thousands separator.
fn ends_in_decimals(marks: &str, groups: &[&str]) -> bool {
    match marks.chars().next_back() {
        Some(',') if marks.len() == 1 => groups[1].len() != 3,
        Some(last @ ('.' | ',' | '٫')) => marks.matches(last).count() == 1,
        _ => false,
    }
}

/// `digits` with no grouping marks and no leading zeros, or `None` if its groups are irregular.
fn plain(digits: &str, has_point: bool) -> Option<String> {
    let (mut marks, mut groups) = split(digits);
    let decimals = if has_point { marks.pop().and(groups.pop()) } else { None };
    if groups.iter().chain(&decimals).any(|group| group.is_empty())
        || !is_grouped_well(&marks, &groups)
    {
        return None;
    }
    let whole = groups.concat();
    let whole = &whole[whole.find(|digit| digit != '0').unwrap_or(whole.len() - 1)..];
    Some(decimals.map_or(whole.into(), |decimals| format!("{whole}.{decimals}")))
}

fn is_first_group(group: &str) -> bool {
    (1..=3).contains(&group.len()) && !group.starts_with('0')
}

/// Whether the digit groups are regular: one kind of separator, and groups of three. Indian
/// grouping (`1,23,456`) is accepted too.
fn is_grouped_well(marks: &str, groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return true };
    let is_all = |kind: &[char]| marks.chars().all(|own| kind.contains(&own));
    let has_groups_of = |size| first.len() <= size && middle.iter().all(|own| own.len() == size);
    [&[','][..], &['.'], &['\''], &['،'], &[' ', NO_BREAK]].into_iter().any(is_all)
        && is_first_group(first)
        && last.len() == 3
        && (has_groups_of(3) || is_all(&[',']) && has_groups_of(2))
}
