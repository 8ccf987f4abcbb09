//! Stand-ins for currency signs. None may be read as another currency.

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
