//! Stand-ins for characters that a display lacks.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::arabic;
use crate::protocol::screen::Grapheme;

/// The longest transliteration that is still better than `?`.
const MAX_SPELLING: usize = 8;

/// Typographic spaces, dashes and quotes, and wide and small forms, as plain ones: at 5x7 they look alike anyway.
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

/// Kana and their punctuation in the half-width forms of the Katakana page.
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

/// The one kana that a half-width one makes with the voicing mark after it.
pub fn voiced(kana: char, mark: char) -> Option<char> {
    if !matches!(mark, 'ﾞ' | 'ﾟ') {
        return None;
    }
    let mut composed = [kana, mark].into_iter().nfkc();
    composed.next().filter(|_| composed.next().is_none())
}

/// Single characters that could stand for `ch`, the closest first.
pub fn nearest(ch: char) -> Vec<char> {
    const TWINS: [(&str, &str); 4] = [
        ("șȘțȚĐÐμµ∑∆ϐ", "şŞţŢÐĐµμΣΔβ"),
        ("іІїЇјЈѕЅєЄґҐәӘғҒқҚңҢөӨұҰүҮ", "iIïÏjJsSеЕгГаАгГкКнНоОуУуУ"),
        ("«»‹›•∙·×÷¦¡¿´¨˚⋅٫٬♡❤円", "\"\"<>∙·.x/|!?'\"°·.,♥♥¥"),
        // For national sets that have given these bytes away.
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
    // Only letters shed their marks: without its stroke, ≠ would say the opposite.
    let mut parts: Vec<char> = std::iter::once(ch).nfd().collect();
    while ch.is_alphabetic() && !is_kana(ch) && parts.pop().is_some_and(is_combining_mark) {
        candidates.extend(parts.iter().copied().nfc().next());
    }
    candidates
}

/// Spellings of a grapheme in other characters, the best first.
pub fn spellings(grapheme: Grapheme) -> Vec<String> {
    let ch = grapheme.base;
    if let Some(name) = code(ch).or_else(|| sign_name(ch)) {
        return vec![name.into()];
    }
    if is_sign(ch) || is_emoji(ch) {
        return Vec::new();
    }
    let compatible: String = std::iter::once(ch).nfkc().map(plain).collect();
    let parts = [Some(ch), grapheme.mark].into_iter().flatten();
    let latin: String = parts.filter_map(deunicode::deunicode_char).map(str::trim).collect();
    // The crate names symbols in words, which would say more than the writer did.
    let limit = if ch.is_alphanumeric() { MAX_SPELLING } else { 3 };
    let is_usable = |spelling: &String, limit| {
        (1..=limit).contains(&spelling.chars().count()) && !spelling.contains(['$', '?'])
    };
    let compatible = Some(compatible).filter(|spelling| is_usable(spelling, MAX_SPELLING));
    compatible.into_iter().chain(Some(latin).filter(|latin| is_usable(latin, limit))).collect()
}

/// What must stand between a digit and the spelling of `ch` so that they do not read as one number.
pub fn digit_separator(ch: char) -> Option<char> {
    match ch {
        '²' | '³' | '¹' | '⁰'..='⁻' => Some('^'),
        '₀'..='₉' => Some('_'),
        // The digits of other scripts are digits like ours.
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

fn swapped(ch: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find(|&(member, _)| member == ch).map(|(_, twin)| twin)
}

/// Unicode's category Sc, and the word for yen, which a transliteration would call yuan.
pub fn is_sign(ch: char) -> bool {
    matches!(ch as u32,
        0x24 | 0xA2..=0xA5 | 0x58F | 0x60B | 0x7FE..=0x7FF | 0x9F2..=0x9F3 | 0x9FB | 0xAF1 | 0xBF9
        | 0xE3F | 0x17DB | 0x20A0..=0x20CF | 0x5186 | 0xA838 | 0xFDFC | 0xFE69 | 0xFF04
        | 0xFFE0..=0xFFE1 | 0xFFE5..=0xFFE6 | 0x11FDD..=0x11FE0 | 0x1E2FF | 0x1ECB0)
}

/// One letter, where that is no other currency's sign. R for the rouble would be the rand.
pub fn letter(sign: char) -> Option<char> {
    match sign {
        '€' => Some('E'),
        '¥' | '円' => Some('Y'),
        '¢' => Some('c'),
        _ => None,
    }
}

pub fn code(sign: char) -> Option<&'static str> {
    Some(match sign {
        '€' => "EUR",
        '£' => "GBP",
        // It is the yuan's sign too.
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
