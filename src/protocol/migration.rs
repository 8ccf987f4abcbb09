//! What only the config and models files of earlier releases need. The manual names none of it, and
//! `tests/samples/v1` and `tests/samples/spellings` have samples.

use std::ops::Range;

use toml::Table;
use toml::de::{DeTable, DeValue};

use super::emulation::Assumption::{self, *};
use super::emulation::Grounds;
use super::text::decode_text;
use super::{Error, invalid};

/// Keys that stood for grounds: each with its assumptions, and the grounds for `false` and `true`.
const OLD_KEYS: [(&str, &[Assumption], [Grounds; 2]); 4] = [
    ("wraps", &[TextWraps, LeftWraps, RowsWrap], [Grounds::None, Grounds::Manual]),
    ("range_hides_cursor", &[RangeMovesCursor], [Grounds::Manual, Grounds::None]),
    ("mixes_pages", &[CodePagesMix], [Grounds::Denied, Grounds::None]),
    ("job_may_reset_display", &[JobLeavesDisplay], [Grounds::None, Grounds::Denied]),
];

/// Removes the old keys from a model's entry or from one of its command sets, and returns the
/// grounds that they stand for.
pub fn take_old_keys(table: &mut Table) -> Result<Vec<(Assumption, Grounds)>, Error> {
    let mut claims = Vec::new();
    for (key, assumptions, grounds) in OLD_KEYS {
        let Some(value) = table.remove(key) else { continue };
        let value = value.as_bool().ok_or_else(|| invalid!("{key} must be true or false"))?;
        claims.extend(assumptions.iter().map(|&about| (about, grounds[usize::from(value)])));
    }
    Ok(claims)
}

/// Decodes a file that is not Unicode, as Windows-1252.
pub fn decode_old_file(bytes: &[u8]) -> String {
    decode_text(bytes)
}

/// Makes TOML of a text that is none only for its `True`, its lone CRs or the no-break spaces of
/// lines that were copied from a web page. Any other text is returned for the parser to refuse.
pub fn mend_toml(text: String) -> String {
    if DeTable::parse(&text).is_ok() {
        return text;
    }
    let text = text.replace('\r', "\n");
    // Two spaces are as long as one no-break space, so the offsets in both texts agree.
    let mut mended = text.replace('\u{A0}', "  ");
    for span in
        DeTable::parse_recoverable(&mended.clone()).1.iter().filter_map(|error| error.span())
    {
        let is_boolean =
            |word: &&mut str| ["true", "false"].iter().any(|own| own.eq_ignore_ascii_case(word));
        if let Some(word) = mended.get_mut(span).filter(is_boolean) {
            word.make_ascii_lowercase();
        }
    }
    let parsed =
        DeTable::parse(&mended).map(|table| strings_in(&DeValue::Table(table.into_inner()), 0..0));
    for span in parsed.unwrap_or_default() {
        mended.replace_range(span.clone(), &text[span]);
    }
    mended
}

/// The spans of the strings in `value`, whose own span is `span`.
fn strings_in(value: &DeValue, span: Range<usize>) -> Vec<Range<usize>> {
    let inner: Vec<_> = match value {
        DeValue::String(_) => return vec![span],
        DeValue::Array(items) => items.iter().collect(),
        DeValue::Table(table) => table.values().collect(),
        _ => Vec::new(),
    };
    inner.iter().flat_map(|value| strings_in(value.get_ref(), value.span())).collect()
}
