//! Finds the numbers in a text, however the world writes them, and leaves out times and dates.

use super::sign::is_negative;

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
