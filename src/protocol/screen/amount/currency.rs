//! The words and signs that name a currency.
//!
//! They tell an amount such as `kr50` from a name or a quantity such as `x2`, and decide whether
//! the `.` in `15.000` is a decimal point. An amount in a currency that is missing here may show as
//! dashes. The local names include the symbols of Unicode's CLDR.

use crate::protocol::screen::is_currency_sign;

/// The codes of ISO 4217.
const CODES: &str = "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL \
    BSD BTN BWP BYN BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD \
    FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS \
    KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK \
    MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD \
    SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD \
    UYU UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG ZWL CUC HRK SLL";
/// Local names, in lower case.
const NAMES: &str = "afl ar br bs cf cfa cfpf da db den dh dhs din dkr dt eur euro euros fbu fc fcfa fcfp \
    fdj fg fr frw ft gs kč kd km kn kr ksh kz le lei lek lekë ls mk mt mtn naf nfk nkr nt nu php qr rf rm \
    rmb rp rs sfr sh skr sr tk tl tsh um usd ush vnđ vt zł baht dollar dollars peso pesos rupee rupees \
    rupiah soʻm yen yuan грн ден дин км лв руб рублей рубля сом сум сўм тг 元 圆 圓 块 원 日元 美元 บาท \
    नेरू रु රු ብር ریال ريال درهم جنيه دينار تومان";
/// One-letter currency symbols, such as R for the rand. Such a letter may equally be part of a
/// product name.
const LETTERS: &str = "BDEFGKLMNPQRSTYрđރ";
/// Currencies with three decimals.
const IN_THOUSANDTHS: &str = "BHD IQD JOD KWD LYD OMR TND BD DT JD KD LD RO";
/// Currencies whose prices have no decimals, so that `15.000` is fifteen thousand.
const IN_WHOLES: &str =
    "CLP IDR ISK JPY KRW PYG VND XAF XOF CFA FCFA FBu FG Gs RF Rp rupiah VNĐ vnđ đ ₫ ₲ ₩ ₭ 円 원";
/// Currencies that are written with a decimal comma, so that `1,799` may be a price of fuel.
const WITH_COMMA: &str = "€ EUR euro euros R$ BRL zł PLN Kč CZK kr DKK NOK SEK lei RON лв BGN ₽ руб RUB \
    ₴ грн UAH ₺ TL TRY";

pub fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// Whether `word` is certainly a currency: a sign, with the letters of a country as in `US$`, or a
/// known name.
pub fn is_currency(word: &str) -> bool {
    word.contains(is_currency_sign) || lists(CODES, word) || lists(NAMES, &word.to_lowercase())
}

pub fn is_letter(word: &str) -> bool {
    word.chars().count() == 1 && LETTERS.contains(word)
}

pub fn is_in_thousandths(word: &str) -> bool {
    lists(IN_THOUSANDTHS, word)
}

pub fn is_in_wholes(word: &str) -> bool {
    lists(IN_WHOLES, word)
}

pub fn is_with_comma(word: &str) -> bool {
    lists(WITH_COMMA, word)
}

/// Whether `word` may be a currency or part of one. This is looser than [`is_currency`]: it accepts
/// single letters, because Arabic abbreviates currencies to initials with points between them.
pub fn may_be_currency(word: &str) -> bool {
    let is_initial = word.chars().count() == 1 && word.starts_with(is_arabic);
    is_currency(word) || is_letter(word) || is_in_thousandths(word) || is_initial
}

pub fn is_arabic(ch: char) -> bool {
    matches!(ch, '\u{620}'..='\u{6FF}')
}
