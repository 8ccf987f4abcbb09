//! The words and signs that name a currency.
//!
//! They only tell an amount from a name, as `kr50` from `x2`, and settle the mark in `15.000`. A
//! currency that is missing here can cause dashes, and after a tab any word may be one.

use crate::protocol::charset::is_currency_sign;

/// The codes of ISO 4217.
const CODES: &str = "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL \
    BSD BTN BWP BYN BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD \
    FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS \
    KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK \
    MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD \
    SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD \
    UYU UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG";
/// Local names, in lower case.
const NAMES: &str = "ar br bs cf cfa cfpf da dh dhs din dkr dt eur euro euros fbu fcfa fcfp fdj fg fr frw \
    ft gs kč kd km kr ksh kz le lei lek lekë mt mtn nfk nkr nt php rf rm rmb rp rs sfr sh skr tk tl tsh \
    usd ush vt zł грн ден дин лв руб сом сум тг 元 圆 圓 块 원 บาท";
/// Currencies of one letter. Such a letter is as likely to be a part of a name.
const LETTERS: &str = "DEFGKLMNPQRSTYрđ";
/// Currencies with three decimals.
const IN_THOUSANDTHS: &str = "BHD IQD JOD KWD LYD OMR TND BD DT JD KD LD RO";
/// Currencies whose prices have no decimals, so that `15.000` is fifteen thousand.
const IN_WHOLES: &str =
    "CLP IDR ISK JPY KRW PYG VND XAF XOF CFA FCFA FBu FG Gs RF Rp đ ₫ ₲ ₩ ₭ 円 원";

fn lists(list: &str, word: &str) -> bool {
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
