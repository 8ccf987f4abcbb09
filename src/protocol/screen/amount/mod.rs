//! Finds the one amount in a screen of text, for a display that has only digits and lamps.

use crate::protocol::names::keywords;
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

keywords! {
    /// In the order of their numbers.
    pub enum Lamp {
        None = "none" | "off",
        Price = "price",
        Total = "total",
        Paid = "paid",
        Change = "change",
    }
}

/// The first entry that has a word of the label wins: "change due" is no total, nor is "total
/// paid", and 应收款 (to be paid) holds 收款 (paid).
const LABELS: [(Lamp, &str); 5] = [
    (
        Lamp::Change,
        "change rückgeld wechselgeld rendu monnaie cambio troco 找零 找赎 找贖 找续 找續 找钱 找錢 找回",
    ),
    (Lamp::Total, "due 应收 應收 应付 應付"),
    (
        Lamp::Paid,
        "paid cash tender tendered received payment gegeben bezahlt payé espèces pagado efectivo \
         收款 实收 實收 实付 實付 已付 付款 支付 现金 現金",
    ),
    (
        Lamp::Total,
        "total subtotal sum pay summe gesamt totale 合计 合計 总计 總計 总额 總額 总价 總價 总金额 總金額 小计 小計 共计 共計",
    ),
    (Lamp::Price, "price preis prix precio 单价 單價 价格 價格 售价 售價"),
];

impl Lamp {
    pub fn for_label(label: &str) -> Self {
        let label = label.to_lowercase();
        let has = |word: &str| {
            let is_chinese = word.chars().all(|ch| ch >= '一');
            is_chinese && label.replace(' ', "").contains(word)
                || label.split(|ch: char| !ch.is_alphabetic() || ch >= '一').any(|own| own == word)
        };
        let found = LABELS.iter().find(|(_, words)| words.split(' ').any(has));
        found.map_or(Self::None, |&(lamp, _)| lamp)
    }

    /// The lamps are a frame's first four annunciators.
    pub fn annunciators(self) -> u64 {
        1 << self as u8 >> 1
    }

    pub fn of_annunciators(annunciators: u64) -> Self {
        let lit = Self::ALL.iter().find(|lamp| lamp.annunciators() & annunciators != 0);
        lit.copied().unwrap_or(Self::None)
    }
}

/// The zero of each script whose digits are read.
const ZEROS: [char; 5] = ['٠', '۰', '०', '০', '๐'];
const MONTHS: &str =
    "january february march april may june july august september october november december";
/// What makes a time or a date of the number before it.
const CLOCK_UNITS: [&str; 15] =
    ["am", "pm", "a.m", "p.m", "uhr", "年", "月", "日", "号", "號", "时", "時", "点", "分", "秒"];
/// What multiplies or divides the number before it.
const SCALES: [&str; 9] = ["k", "百", "千", "万", "萬", "亿", "億", "角", "毛"];

#[derive(Debug)]
pub struct Number {
    /// A minus, digits and a point. None if it could be read in more than one way, or in none.
    pub value: Option<String>,
    pub has_decimals: bool,
    pub is_percentage: bool,
}

/// `text` with ASCII for the digits and marks of other scripts, and with one kind of space.
pub fn simplified(text: &str) -> String {
    let simple = |ch: char| {
        let mut digits = ZEROS.iter().filter_map(|&zero| u32::from(ch).checked_sub(zero.into()));
        match ch {
            '\t' => Some(ch),
            '！'..='～' => char::from_u32(u32::from(ch) - 0xFEE0),
            '−' | '‐'..='—' | '﹣' => Some('-'),
            '’' | 'ʼ' | '´' | '٬' => Some('\''),
            '٫' => Some('.'),
            '٪' => Some('%'),
            // Marks of direction and of joining, which nobody sees.
            '\u{61C}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' => None,
            '\u{2060}'..='\u{2069}' | '\u{FEFF}' => None,
            _ if ch.is_whitespace() => Some(' '),
            _ => digits.find_map(|digit| char::from_digit(digit, 10)).or(Some(ch)),
        }
    };
    text.chars().filter_map(simple).collect()
}

/// `text` must be [`simplified`].
pub fn numbers(text: &str) -> Vec<Number> {
    let text = text.to_lowercase();
    let has_month = text.split(|ch: char| !ch.is_alphabetic()).any(is_month);
    let (mut numbers, mut end) = (Vec::new(), 0);
    while let Some(gap) = text[end..].find(|ch: char| ch.is_ascii_digit()) {
        let (before, start) = (&text[end..end + gap], end + gap);
        end = start + token_length(&text.as_bytes()[start..]);
        let (token, rest) = (&text[start..end], &text[end..]);
        let after = rest.split(|ch: char| ch.is_ascii_digit()).next().unwrap_or_default();
        let is_day_or_year = token.parse().is_ok_and(|n: u16| matches!(n, 1..=31 | 1900..2100));
        if is_time_or_date(token) || has_unit(after, &CLOCK_UNITS) || has_month && is_day_or_year {
            continue;
        }
        // `Rs.120` has an abbreviation and `Tea....50` a leader, but `$.50` is half a dollar.
        let before_point = before
            .strip_suffix(['.', ','])
            .filter(|rest| !rest.ends_with(|ch: char| ch.is_alphabetic() || ch == '.'));
        let magnitude = match before_point {
            Some(_) => magnitude(&format!("0.{token}")),
            None => magnitude(token),
        };
        numbers.push(Number {
            has_decimals: magnitude
                .as_ref()
                .map_or(token.contains(['.', ',']), |own| own.contains('.')),
            is_percentage: after.trim_start().starts_with('%'),
            value: magnitude.and_then(|own| signed(before_point.unwrap_or(before), &own, after)),
        });
    }
    numbers
}

/// Digits, and the single marks between them. A space joins only a group of three to those before.
fn token_length(text: &[u8]) -> usize {
    let digits = |at: usize| text.iter().skip(at).take_while(|byte| byte.is_ascii_digit()).count();
    let mut length = digits(0);
    let mut takes_space = length <= 3 && text[0] != b'0';
    loop {
        let group = digits(length + 1);
        match text.get(length) {
            Some(b' ') if takes_space && group == 3 => {}
            Some(b'.' | b',' | b'\'' | b':' | b'/' | b'-') if group > 0 => takes_space = false,
            Some(b'h') if group == 2 => takes_space = false,
            _ => return length,
        }
        length += 1 + group;
    }
}

fn is_time_or_date(token: &str) -> bool {
    let (marks, groups) = split(token);
    let sizes: Vec<usize> = groups.iter().map(|group| group.len()).collect();
    matches!(
        (marks.as_str(), &sizes[..]),
        (":" | "h" | "::" | "::." | ":-:", [1 | 2, 2, ..])
            | ("/", [1 | 2, 1 | 2 | 4])
            | (".." | "//" | "--", [1 | 2, 1 | 2, 2 | 4] | [4, 1 | 2, 1 | 2])
    )
}

fn is_month(word: &str) -> bool {
    word == "sept" || MONTHS.split(' ').any(|month| word == month || word == &month[..3])
}

fn has_unit(after: &str, units: &[&str]) -> bool {
    let rests = units.iter().filter_map(|unit| after.trim_start().strip_prefix(unit));
    rests.into_iter().any(|rest| !rest.starts_with(|ch: char| ch.is_alphabetic() && ch < '一'))
}

fn signed(before: &str, magnitude: &str, after: &str) -> Option<String> {
    // Such as the half in `1½`.
    let has_other_digits =
        before.ends_with(char::is_numeric) || after.starts_with(char::is_numeric);
    if has_other_digits || has_unit(after, &SCALES) {
        return None;
    }
    Some(format!("{}{magnitude}", if is_negative(before, after)? { "-" } else { "" }))
}

fn magnitude(token: &str) -> Option<String> {
    let (mut marks, mut groups) = split(token);
    let has_point = match marks.as_bytes() {
        b"," => groups[1].len() != 3,
        [others @ .., last @ (b'.' | b',')] => !others.contains(last),
        _ => false,
    };
    let decimals = if has_point { marks.pop().and(groups.pop()) } else { None };
    if !is_grouped_well(&marks, &groups) {
        return None;
    }
    let whole = groups.concat();
    let whole = &whole[whole.find(|digit| digit != '0').unwrap_or(whole.len() - 1)..];
    Some(decimals.map_or(whole.into(), |decimals| format!("{whole}.{decimals}")))
}

/// One kind of mark, between groups of three; or of two before the last, as in India.
fn is_grouped_well(marks: &str, groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return true };
    let is_all = |mark| marks.chars().all(|own| own == mark);
    let has_groups_of = |size| first.len() <= size && middle.iter().all(|own| own.len() == size);
    ",.' ".chars().any(is_all)
        && !first.starts_with('0')
        && last.len() == 3
        && (has_groups_of(3) || is_all(',') && has_groups_of(2))
}

/// The marks of a token, and the groups of digits around them.
fn split(token: &str) -> (String, Vec<&str>) {
    let is_mark = |ch: char| !ch.is_ascii_digit();
    (token.matches(is_mark).collect(), token.split(is_mark).collect())
}

/// The longest name of a currency, such as `EUR` or `US$`.
const CURRENCY: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum SignHint {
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
        (true, _) => SignHint::Plain,
        (_, true) => SignHint::Unsure,
        _ => side(after),
    };
    match (side(&before.chars().rev().collect::<String>()), after) {
        (SignHint::Plain, SignHint::Plain) => Some(false),
        (SignHint::Minus, SignHint::Plain) | (SignHint::Plain, SignHint::Minus) => Some(true),
        (SignHint::Minus, SignHint::Minus) | (SignHint::Unsure, _) | (_, SignHint::Unsure) => None,
    }
}

/// `text` runs away from the number. A currency may stand between the number and its minus.
fn side(text: &str) -> SignHint {
    let Some((between, beyond)) = text.split_once('-') else { return SignHint::Plain };
    let currency = between.trim();
    let has_letters = currency.contains(char::is_alphabetic);
    let is_ruled = beyond.starts_with('-');
    let is_hyphen = has_letters && beyond.starts_with(char::is_alphanumeric);
    let is_far = currency.chars().count() > CURRENCY || currency.contains(char::is_numeric);
    if is_ruled || is_hyphen || is_far {
        return SignHint::Plain;
    }
    let is_attached = !between.ends_with(' ');
    let is_outermost = beyond.trim_start().chars().next().is_none_or(|ch| ch == ':');
    if is_attached || is_outermost && !has_letters { SignHint::Minus } else { SignHint::Unsure }
}
