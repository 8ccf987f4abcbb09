//! Finds the figures in a text, and tells which of them cannot be amounts.
//!
//! A figure is a run of digits, including single separators ("marks") between them, as in
//! `1,250.50` or `12:30`. It is classed as a time, a date or a percentage only when that is
//! certain: a line with no other figure is skipped, and the amount of an earlier line is shown in
//! its place.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::{DecimalMark, Lamp, currency};
use crate::protocol::screen::is_currency_sign;

/// The digit zero of each script whose digits are understood. A number in any other script shows as
/// dashes.
const ZEROS: &str = "٠۰߀०০੦૦୦௦౦೦൦๐໐༠၀០᱐꯰𑄶𞥐";
const MONTHS: &str =
    "january february march april may june july august september october november december";
/// Units of measure, and `x`. A number before one of them is a quantity, not a price.
const UNITS: &str =
    "x g gr kg kgs mg l lt ltr ml cl dl lb lbs oz m cm mm pc pcs pk г кг л мл шт λ 公斤 千克 斤 克";
/// Words for the number of things in a sale.
const COUNTS: &str = "item items qty quantity article articles artikel 件 点 個 个";
/// The no-break space, which joins the digit groups of one number.
pub const NO_BREAK: char = '\u{A0}';
/// Replaces each character that may or may not mean a minus, such as `△` or `±`. An amount beside
/// one shows as dashes.
pub const DOUBTFUL_MINUS: char = '▲';
/// The most characters read of a word. Every currency, unit and lamp's word is shorter.
const MAX_WORD: usize = 16;

/// `text` with ASCII for the digits and marks of other scripts, and without invisible characters.
pub fn simplified(text: &str) -> Vec<char> {
    let mut simple = Vec::new();
    for ch in text.chars() {
        let follows_kana = || {
            // `ー` lengthens the vowel of the kana before it. ん and っ have no vowel.
            simple.last().is_some_and(|&last| {
                matches!(last, 'ぁ'..='ヿ' | 'ｦ'..='ﾟ') && !"んンﾝっッｯ".contains(last)
            })
        };
        simple.push(match ch {
            '\t' | ' '..='~' => ch,
            '！'..='～' => char::from((u32::from(ch) - 0xFEE0) as u8),
            '−' | '‐'..='―' | '﹣' | '﹘' | '⁃' | '˗' | '➖' | '─' | '━' | '־' => {
                '-'
            }
            '△' | '▼' | '▽' | '⁻' | '₋' | '±' => DOUBTFUL_MINUS,
            // Where it lengthens no vowel, the Japanese long-vowel mark may have been typed for a
            // minus.
            'ー' | 'ｰ' if !follows_kana() => DOUBTFUL_MINUS,
            '’' | 'ʼ' | '´' | '٬' => '\'',
            '٪' => '%',
            '⹁' => ',',
            '\u{A0}' | '\u{2007}' | '\u{2009}' | '\u{202F}' => NO_BREAK,
            // Invisible bidi controls and zero-width characters.
            '\u{61C}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' => continue,
            '\u{2060}'..='\u{2069}' | '\u{FEFF}' => continue,
            _ if ch.is_whitespace() => ' ',
            _ if ch.is_numeric() => {
                let digit =
                    |zero| char::from_digit(u32::from(ch).checked_sub(u32::from(zero))?, 10);
                ZEROS.chars().find_map(digit).unwrap_or(ch)
            }
            _ => ch,
        });
    }
    simple
}

pub fn is_space(ch: char) -> bool {
    ch == ' ' || ch == NO_BREAK
}

/// Whether `ch` may be in a word. A currency sign is a word, or a part of one.
pub fn is_of_word(ch: char) -> bool {
    (ch.is_alphabetic() || is_combining_mark(ch) || is_currency_sign(ch)) && !ch.is_numeric()
}

/// Whether `ch` is a Latin, Greek or Cyrillic letter. These scripts put a space between a word and
/// a number, so a letter that touches a digit suggests a name such as `A4`.
pub fn is_spaced_letter(ch: char) -> bool {
    ch.is_alphabetic() && matches!(ch, ..'\u{530}' | '\u{1E00}'..='\u{1FFF}')
}

/// The word that `chars` starts with, after any spaces.
fn first_word<'a>(chars: impl Iterator<Item = &'a char>) -> String {
    let chars = chars.skip_while(|&&ch| is_space(ch));
    chars.take_while(|&&ch| is_of_word(ch)).take(MAX_WORD).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub enum FigureKind {
    /// It may be an amount.
    Number,
    /// It is joined to letters, as in `x2`, `A4` and `0.5L`.
    Name,
    /// It is certainly a time, a date or a percentage.
    NoAmount,
}

pub struct Figure {
    pub span: Range<usize>,
    pub digits: String,
    pub kind: FigureKind,
    /// The word before the figure. Spaces, a minus or an abbreviation's point may lie between.
    pub word_before: String,
    /// The word after the figure. Spaces may lie between.
    pub word_after: String,
}

/// The [`simplified`] text before a line's tab, or after it, or all of a line that has none.
pub struct Part<'a> {
    pub text: &'a [char],
    /// The text follows a tab, which is how a writer marks the amount.
    pub is_field: bool,
    pub has_lamp_word: bool,
    pub decimal_mark: DecimalMark,
}

impl Part<'_> {
    /// The figures in order, up to one more than [`super::MAX_FIGURES`].
    pub fn figures(&self) -> Vec<Figure> {
        let (mut figures, mut end) = (Vec::<Figure>::new(), 0);
        while let Some(gap) = self.text[end..].iter().position(|ch| ch.is_numeric())
            && figures.len() <= super::MAX_FIGURES
        {
            let start = end + gap;
            let before = &self.text[..start];
            let word = first_word(
                before.iter().rev().skip_while(|&&ch| is_space(ch) || ".-".contains(ch)),
            );
            let word_before: String = word.chars().rev().collect();
            let ends_name = before.last().is_some_and(|&ch| self.is_name(ch, &word_before));
            end = start + figure_length(&self.text[start..], !ends_name);
            let mut figure = Figure {
                span: start..end,
                digits: self.text[start..end].iter().collect(),
                kind: FigureKind::Number,
                word_before,
                word_after: first_word(self.text[end..].iter()),
            };
            let starts_name =
                self.text.get(end).is_some_and(|&ch| self.is_name(ch, &figure.word_after));
            let follows_date =
                gap <= 2 && figures.last().is_some_and(|last| last.kind == FigureKind::NoAmount);
            if self.is_percentage(&figure) || self.is_time_or_date(&figure, follows_date) {
                figure.kind = FigureKind::NoAmount;
            } else if ends_name || starts_name {
                // `R12.50` and `2.50A` have two decimals, so they are amounts despite the letter.
                // But a word of two or more letters joined to the end is probably a unit.
                let has_cents = matches!(self.text[start..end], [.., '.' | ',', _, _]);
                let has_unit = starts_name && figure.word_after.chars().count() > 1;
                if !has_cents || has_unit || self.is_quantity(&figure) {
                    figure.kind = FigureKind::Name;
                }
            }
            figures.push(figure);
        }
        figures
    }

    /// Whether `word` makes a figure part of a name such as `A4`. `joined` is the character that
    /// touches the figure.
    fn is_name(&self, joined: char, word: &str) -> bool {
        if self.is_field {
            return joined == 'x' && word == "x";
        }
        is_spaced_letter(joined)
            && !currency::is_currency(word)
            && Lamp::for_label(word) == Lamp::None
    }

    pub fn before(&self, figure: &Figure) -> &[char] {
        &self.text[..figure.span.start]
    }

    pub fn after(&self, figure: &Figure) -> &[char] {
        &self.text[figure.span.end..]
    }

    pub fn has_currency(&self, figure: &Figure) -> bool {
        currency::is_currency(&figure.word_before) || currency::is_currency(&figure.word_after)
    }

    /// Whether a figure of kind [`FigureKind::Name`] may still be an amount, in a currency that is
    /// not listed.
    pub fn may_be_money(&self, figure: &Figure) -> bool {
        self.has_currency_letter(figure)
            || self.is_scaled(figure)
            || figure.span.len() >= 3 && !self.is_quantity(figure)
    }

    /// Whether a one-letter currency symbol is joined to the figure, as in `R150`.
    fn has_currency_letter(&self, figure: &Figure) -> bool {
        let is_joined = |ch: Option<&char>, word| {
            ch.is_some_and(|ch| ch.is_alphabetic()) && currency::is_letter(word)
        };
        !self.is_quantity(figure)
            && (is_joined(self.before(figure).last(), &figure.word_before)
                || is_joined(self.after(figure).first(), &figure.word_after))
    }

    /// Whether a [`FigureKind::Name`] that is the only figure in its line is an amount. It is in
    /// `Total R150`, but not in `Paper A4`.
    pub fn is_lettered_amount(&self, figure: &Figure) -> bool {
        let letters = self.text.iter().filter(|ch| ch.is_alphabetic()).count();
        self.has_lamp_word || self.has_currency_letter(figure) && letters == 1
    }

    /// Whether the figure has a unit or a multiplication sign, as in `1.5 kg`, `2 x` and `x2`.
    pub fn is_quantity(&self, figure: &Figure) -> bool {
        let next = self.after(figure).iter().find(|&&ch| !is_space(ch));
        let last = self.before(figure).last();
        // After a tab, a capital such as `L` or `G` is a currency.
        let unit = &figure.word_after;
        let is_letter = self.is_field && unit.chars().count() == 1;
        let unit = if is_letter { unit.clone() } else { unit.to_lowercase() };
        let is_factor = last == Some(&'×')
            || last.is_some_and(|ch| ch.is_alphabetic())
                && figure.word_before.eq_ignore_ascii_case("x");
        currency::lists(UNITS, &unit)
            || matches!(next, Some('×' | '@'))
            || is_factor && !self.has_decimals(figure)
    }

    /// Whether the figure is a quantity, or is followed by a word for items, as in `3 items`.
    pub fn counts_something(&self, figure: &Figure) -> bool {
        self.is_quantity(figure) || currency::lists(COUNTS, &figure.word_after.to_lowercase())
    }

    /// Whether the figure is the number of things sold, as in `Total items: 3`.
    pub fn is_count(&self, figure: &Figure) -> bool {
        let is_counted = |word: &String| currency::lists(COUNTS, &word.to_lowercase());
        self.is_bare_whole(figure) && self.words_around(figure).iter().any(is_counted)
    }

    /// Whether two figures may be the halves of one badly spaced number, as in `1, 250.50`.
    pub fn may_be_one_number(&self, first: &Figure, second: &Figure) -> bool {
        let Some(between) = self.text.get(first.span.end..second.span.start) else { return false };
        let is_mark = |ch: &char| matches!(ch, '.' | ',');
        between.iter().all(|ch| is_space(*ch) || is_mark(ch))
            && (self.is_field || between.iter().any(is_mark))
    }

    /// Whether the text ends in what may be the sign of an amount that follows it, as `-$` does.
    pub fn ends_in_sign(&self) -> bool {
        let mut last = self.text.iter().rev().skip_while(|&&ch| is_space(ch));
        match (last.next(), last.next()) {
            (Some(&DOUBTFUL_MINUS), _) => true,
            (Some(&sign), Some('-')) => is_currency_sign(sign),
            _ => false,
        }
    }

    /// Whether the figure is a whole number with no currency and no sign.
    pub fn is_bare_whole(&self, figure: &Figure) -> bool {
        figure.digits.chars().all(|ch| ch.is_ascii_digit())
            && !self.has_currency(figure)
            && !self.has_currency_letter(figure)
            && !matches!(self.before(figure).last(), Some(&('-' | '.' | ',' | DOUBTFUL_MINUS)))
    }

    fn is_percentage(&self, figure: &Figure) -> bool {
        // Turkish puts the sign first.
        let is_prefixed = matches!(self.before(figure), ['%'] | [.., ' ' | '(' | '-', '%'])
            && !self.before(figure).iter().any(|ch| ch.is_numeric());
        let is_suffixed = self.after(figure).iter().find(|&&ch| !is_space(ch)) == Some(&'%');
        (is_prefixed || is_suffixed) && !figure.digits.contains(is_space)
    }

    fn is_time_or_date(&self, figure: &Figure, follows_date: bool) -> bool {
        // Sweden writes prices as `12:50 kr`, so a currency rules out a time. That does not hold if
        // another figure follows, because the currency may belong to that one.
        if self.has_currency(figure) && !self.after(figure).iter().any(|ch| ch.is_numeric()) {
            return false;
        }
        let (marks, groups) = split(&figure.digits);
        let Ok(values) = groups.iter().map(|group| group.parse()).collect::<Result<Vec<u16>, _>>()
        else {
            return false;
        };
        let sizes: Vec<_> = groups.iter().map(|group| group.len()).collect();
        let unit = figure.word_after.to_lowercase();
        let rest = String::from_iter(self.after(figure).iter().take(5)).to_lowercase();
        let is_half_day = ["am", "pm"].contains(&&*unit)
            || ["a.m", "p.m"].iter().any(|own| rest.trim_start().starts_with(own));
        let has_hours = unit == "uhr" && values[0] <= 24 || is_half_day && values[0] <= 12;
        let is_beside_month = is_month(&figure.word_before) || is_month(&figure.word_after);
        match (marks.as_str(), &values[..], &sizes[..]) {
            (":" | "h" | "::" | "::." | ":-:", [..=24, ..60, ..], [1 | 2, 2, ..]) => {
                !(self.is_field && self.has_lamp_word)
            }
            ("/", [1..=31, 1..=31], [2, 2]) | ("/", [1..=12, 1900..2100], _) => true,
            (".." | "//" | "--", [1..=31, 1..=31, _], [_, _, 2 | 4]) => true,
            (".." | "//" | "--", [1900..2100, 1..=12, 1..=31], _) => true,
            (".", [_, ..60], [_, 2]) if has_hours => true,
            (".", ..) => {
                self.may_be_day_and_month(figure) && !self.text.iter().any(|ch| ch.is_alphabetic())
            }
            ("", &[value], _) => {
                // 日 is a day, but 日元 is the yen.
                let is_money = unit.contains(['元', '圆', '圓', '币', '幣']);
                let has_date_unit = match unit.chars().next() {
                    Some('年') => value < 2100,
                    Some('月' | '日' | '号' | '號' | '时' | '時' | '点') => value <= 31,
                    Some('分' | '秒') => follows_date,
                    _ => false,
                };
                let is_day = matches!(value, 1..=31) && is_beside_month && !self.has_lamp_word;
                let is_year = matches!(value, 1900..2100)
                    && (is_month(&figure.word_before)
                        || follows_date
                            && self.words_around(figure).iter().any(|word| is_month(word)));
                has_hours || has_date_unit && !is_money || is_day || is_year
            }
            _ => false,
        }
    }

    /// Whether the figure may be a German date with no year: `25.12.`
    pub fn may_be_day_and_month(&self, figure: &Figure) -> bool {
        let Some((day, month)) = figure.digits.split_once('.') else { return false };
        matches!((day.parse(), month.parse(), month.len()), (Ok(1..=31_u8), Ok(1..=12_u8), ..=2))
            && self.after(figure).first() == Some(&'.')
            && !self.is_field
    }

    /// The few words on either side of a figure, among which its currency or its month would be.
    pub fn words_around(&self, figure: &Figure) -> Vec<String> {
        const REACH: usize = 4;
        let is_gap = |&ch: &char| !is_of_word(ch);
        let is_word = |word: &&[char]| !word.is_empty();
        let before = self.before(figure).rsplit(is_gap).filter(is_word).take(REACH);
        let after = self.after(figure).split(is_gap).filter(is_word).take(REACH);
        before.chain(after).map(|word| word.iter().take(MAX_WORD).collect()).collect()
    }
}

/// The length of the figure at the start of `text`. A no-break space joins any digits. An ordinary
/// space joins only a group of three digits, and only if `takes_space`.
fn figure_length(text: &[char], takes_space: bool) -> usize {
    let digits = |at: usize| text.iter().skip(at).take_while(|ch| ch.is_numeric()).count();
    let mut length = digits(0);
    let mut takes_space = takes_space && length <= 3 && text[0] != '0';
    loop {
        let group = digits(length + 1);
        match text.get(length) {
            Some(' ') if takes_space && group == 3 => {}
            Some(&NO_BREAK) if group > 0 => {}
            Some('.' | ',' | '٫' | '،' | '\'' | ':' | '/' | '-') if group > 0 => {
                takes_space = false;
            }
            Some('h') if group == 2 => takes_space = false,
            _ => return length,
        }
        length += 1 + group;
    }
}

/// The marks of a figure, and the groups of digits around them.
pub fn split(figure: &str) -> (String, Vec<&str>) {
    let is_mark = |ch: char| !ch.is_ascii_digit();
    (figure.matches(is_mark).collect(), figure.split(is_mark).collect())
}

fn is_month(word: &str) -> bool {
    let is = |name: &str| word.eq_ignore_ascii_case(name);
    is("sept") || MONTHS.split(' ').any(|month| is(month) || is(&month[..3]))
}
