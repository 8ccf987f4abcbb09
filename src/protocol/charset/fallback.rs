//! Substitutes for characters that a display lacks: similar characters and short spellings.
//!
//! This module only proposes candidates; `Repertoire` picks one that the display has. A substitute
//! must never change a number, or turn a currency sign into that of another currency.

use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfd_quick, is_nfkc_quick};

use super::arabic;
use crate::protocol::screen::{Grapheme, is_currency_sign};

/// The longest transliteration, in characters, that is still better than `?`.
const MAX_SPELLING: usize = 8;

/// Maps typographic spaces, dashes and quotes, and full-width and small forms, to their plain
/// equivalents. At 5x7 dots they look the same anyway.
pub fn plain(ch: char) -> char {
    match ch {
        '‐'..='―' | '−' | '⁃' | '﹘' | '﹣' => '-',
        '‘'..='‛' | '′' | 'ʼ' | 'ʻ' => '\'',
        '“'..='‟' | '″' => '"',
        '⁄' | '∕' => '/',
        '！'..='～' => char::from((ch as u32 - 0xFEE0) as u8),
        '﹐'..='﹫' | '￠'..='￦' => std::iter::once(ch).nfkc().next().unwrap_or(ch),
        _ if ch.is_whitespace() => ' ',
        _ => ch,
    }
}

/// The full-width form of a currency sign, which is the one that a double-byte font has.
pub fn full_width(sign: char) -> Option<char> {
    swapped(sign, "¢£¥₩", "￠￡￥￦")
}

/// The half-width spelling of a kana or Japanese punctuation mark, as the Katakana code page has
/// it. A voiced kana gives two characters. Returns `None` for any other character.
pub fn half_width(ch: char) -> Option<String> {
    const WIDE: &str = "。「」、・ヲァィゥェォャュョッーアイウエオカキクケコサシスセソ\
        タチツテトナニヌネノハヒフヘホマミムメモヤユヨラリルレロワン\u{3099}\u{309A}";
    let narrow = |wide: char| {
        let wide = match wide {
            'ぁ'..='ゖ' => char::from_u32(wide as u32 + 0x60)?,
            _ => wide,
        };
        let wide = swapped(wide, "ヮヰヱヵヶ゛゜", "ワイエカケ\u{3099}\u{309A}").unwrap_or(wide);
        WIDE.chars().zip('｡'..='ﾟ').find(|pair| pair.0 == wide).map(|pair| pair.1)
    };
    matches!(ch, '、'..='ー').then(|| std::iter::once(ch).nfd().map(narrow).collect())?
}

/// Composes a half-width kana and the voicing mark after it into one full-width kana, if possible.
pub fn voiced(kana: char, mark: char) -> Option<char> {
    if !matches!(mark, 'ﾞ' | 'ﾟ') {
        return None;
    }
    let mut composed = [kana, mark].into_iter().nfkc();
    let first = composed.next();
    if composed.next().is_none() { first } else { None }
}

/// Single characters that could stand for `ch`, the closest first.
pub fn nearest(ch: char) -> Vec<char> {
    const TWINS: [(&str, &str); 7] = [
        ("șȘțȚĐÐμµ∑∆ϐ", "şŞţŢÐĐµμΣΔβ"),
        ("іІїЇјЈѕЅєЄґҐәӘғҒқҚңҢөӨұҰүҮ", "iIïÏjJsSеЕгГаАгГкКнНоОуУуУ"),
        ("«»‹›•∙·×÷¦¡¿´¨˚⋅٫٬♡❤円ー", "\"\"<>∙·.x/|!?'\"°·.,♥♥¥-"),
        // Bar-graph blocks map to a character of similar height (or width), so the bars keep their
        // order.
        ("▁▂▃▅▆▇▄█", "__▄▄██=#"),
        ("▏▎▍▋▊▉▌", "||▌▌██|"),
        ("▶►▸◀◄◂♪♫☀☼✓✔✗✘", ">>><<<~~**v✓xx"),
        // Most national sets replace some of these ASCII symbols with letters.
        (r"[]{}\|~`", "()()/!-'"),
    ];
    let mut candidates = arabic::other_shapes(ch);
    let mut twin = ch;
    while let Some(next) = TWINS.iter().find_map(|(from, to)| swapped(twin, from, to))
        && !candidates.contains(&next)
    {
        candidates.push(next);
        twin = next;
    }
    if is_nfd_quick(std::iter::once(ch)) == IsNormalized::Yes || is_kana(ch) {
        return candidates;
    }
    // Combining marks are stripped only from letters: ≠ without its stroke would mean the opposite.
    let mut parts: Vec<char> = std::iter::once(ch).nfd().collect();
    while parts.pop().is_some_and(is_combining_mark) && ch.is_alphabetic() {
        candidates.extend(parts.iter().copied().nfc().next());
    }
    candidates
}

/// Spellings of a grapheme in other characters, the best first.
pub fn spellings(grapheme: Grapheme) -> [Option<String>; 2] {
    let ch = grapheme.base;
    if let Some(name) = code(ch).or_else(|| sign_name(ch)) {
        return [Some(name.into()), None];
    }
    if is_currency_sign(ch) || is_emoji(ch) {
        return [None, None];
    }
    let has_other_form = is_nfkc_quick(std::iter::once(ch)) != IsNormalized::Yes;
    let compatible = has_other_form.then(|| std::iter::once(ch).nfkc().map(plain).collect());
    let parts = [Some(ch), grapheme.mark].into_iter().flatten();
    // deunicode spells alef as nothing, because it often only carries a vowel. Use `a`.
    let latin =
        |ch| if "اٱﺍﺎ".contains(ch) { Some("a") } else { deunicode::deunicode_char(ch) };
    let latin: String = parts.filter_map(latin).map(str::trim).collect();
    // deunicode spells some symbols as whole words, which would add words that the writer did not
    // use. So a symbol's spelling must be short.
    let latin = Some(latin).filter(|latin| latin.len() <= 3 || ch.is_alphanumeric());
    let is_usable = |spelling: &String| {
        (1..=MAX_SPELLING).contains(&spelling.chars().count()) && !spelling.contains(['$', '?'])
    };
    [compatible.filter(is_usable), latin.filter(is_usable)]
}

/// The character to put between a digit and the spelling of `ch`, so that the two do not read as
/// one number: 10³ becomes 10^3. Returns `None` for the decimal digits of other scripts.
pub fn digit_separator(ch: char) -> Option<char> {
    match ch {
        '²' | '³' | '¹' | '⁰'..='⁻' => Some('^'),
        '₀'..='₉' => Some('_'),
        // Digits of other scripts are spelled as ASCII digits and are part of the same number.
        '\u{660}'..='\u{1FFF}' | '𝟎'..='𝟿' => None,
        _ => Some(' '),
    }
}

fn sign_name(ch: char) -> Option<&'static str> {
    Some(match ch {
        '‰' => "o/oo",
        '≠' => "!=",
        '≤' => "<=",
        '≥' => ">=",
        '±' => "+/-",
        '→' => "->",
        '←' => "<-",
        '©' => "(C)",
        '®' => "(R)",
        '°' => "deg",
        '§' => "S.",
        '@' => "(at)",
        '#' => "No.",
        _ => return None,
    })
}

fn is_emoji(ch: char) -> bool {
    let in_block = matches!(ch as u32,
        0x203C | 0x2049 | 0x2194..=0x21AA | 0x2300..=0x23FF | 0x25AA..=0x27BF | 0x2934..=0x2935
        | 0x2B00..=0x2BFF | 0x3030 | 0x303D | 0x3297 | 0x3299 | 0x1F000..=0x1FAFF);
    in_block && !ch.is_numeric()
}

fn is_kana(ch: char) -> bool {
    matches!(ch, 'ぁ'..='ヿ')
}

/// Whether `ch` is a Chinese character. deunicode spells these by their Mandarin reading, which is
/// wrong in Japanese text.
pub fn is_han(ch: char) -> bool {
    matches!(ch as u32, 0x2E80..=0x2FDF | 0x3005..=0x3006 | 0x3400..=0x9FFF | 0xF900..=0xFAFF | 0x20000..=0x3FFFF)
}

/// Whether `ch`, between these neighbours, is the Korean won. The same syllable is common in words.
pub fn is_won(before: Option<char>, ch: char, after: Option<char>) -> bool {
    let is_hangul = |other: Option<char>| matches!(other, Some('가'..='힣'));
    let is_number = |ch: char| ch.is_numeric() || "십백천만억".contains(ch);
    ch == '원' && (before.is_some_and(is_number) || !is_hangul(before) && !is_hangul(after))
}

/// The character of `to` at the position that `ch` has in `from`, as in `tr`.
fn swapped(ch: char, from: &str, to: &str) -> Option<char> {
    to.chars().nth(from[..from.find(ch)?].chars().count())
}

/// A one-letter substitute for a currency sign, if one exists that is not the sign of another
/// currency. The rouble has none, for example, because R means the rand.
pub fn letter(sign: char) -> Option<char> {
    match sign {
        '€' => Some('E'),
        '¥' | '円' => Some('Y'),
        '¢' => Some('c'),
        '₩' => Some('W'),
        _ => None,
    }
}

/// The spelling of a currency sign: in most cases its ISO 4217 code.
pub fn code(sign: char) -> Option<&'static str> {
    Some(match sign {
        '€' => "EUR",
        '£' => "GBP",
        // ¥ is the sign of both the yen and the yuan, so JPY could be wrong.
        '¥' => "Y",
        '円' => "JPY",
        '$' => "DLR",
        '¢' => "c",
        '₹' => "INR",
        '₽' => "RUB",
        '₺' => "TRY",
        '₴' => "UAH",
        '₪' => "ILS",
        '₩' => "KRW",
        '₫' => "VND",
        '₱' => "PHP",
        '₦' => "NGN",
        '₸' => "KZT",
        '₾' => "GEL",
        '₼' => "AZN",
        '₡' => "CRC",
        '₲' => "PYG",
        '₮' => "MNT",
        '₭' => "LAK",
        '₵' => "GHS",
        '฿' => "THB",
        '֏' => "AMD",
        '৳' => "BDT",
        '៛' => "KHR",
        '؋' => "AFN",
        '﷼' => "Rial",
        '₿' => "BTC",
        '₨' => "Rs",
        '₧' => "Pts",
        _ => return None,
    })
}
