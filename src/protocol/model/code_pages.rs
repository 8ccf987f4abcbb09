//! Parses the `[code_pages]` table of a models file, in which users define their own code pages.
//!
//! A code page is 8 strings of 16 characters, for the bytes 80 to FF. A space marks an unused byte.
//! No character may have two bytes, so ASCII characters and duplicates are rejected.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::protocol::charset::{CodePage, National, OwnCodePage, UpperHalf};
use crate::protocol::{Error, invalid, names};

/// The one table of a models file that is not a model.
const KEY: &str = "code_pages";
const ROWS: usize = 8;
const COLUMNS: usize = 16;

/// An error, with the byte range in the file that caused it.
type Placed = (Range<usize>, Error);

fn misshapen(span: Range<usize>) -> Placed {
    (span, invalid!("expected a name and a list of {ROWS} strings, for the bytes from 80 to FF"))
}

/// Whether the top-level key `name` is the code page table rather than a model.
pub fn is_key(name: &str) -> bool {
    names::same(name, KEY)
}

/// Registers the code pages that the models file `text` defines, so that their names can be parsed.
/// All of them are validated before the first is registered.
pub fn define_all(text: &str) -> Result<Vec<CodePage>, Error> {
    // The caller parses the same text for its models, and reports TOML syntax errors then.
    let Ok(file) = DeTable::parse(text) else { return Ok(Vec::new()) };
    let mut tables = file.get_ref().iter().filter(|(key, _)| is_key(key.get_ref()));
    tables.try_fold(Vec::new(), |pages, (_, table)| Ok([pages, define(table)?].concat())).map_err(
        |(span, error): Placed| {
            let line = names::line_of(text, span.start);
            error.at(format_args!("line {line}: {KEY}"))
        },
    )
}

fn define(table: &Spanned<DeValue>) -> Result<Vec<CodePage>, Placed> {
    let mut pages = Vec::new();
    for (name, rows) in table.get_ref().as_table().ok_or_else(|| misshapen(table.span()))? {
        if !is_free(name.get_ref()) {
            let why = "is taken, or is not made of up to 32 letters, digits and hyphens";
            return Err((name.span(), invalid!("{} {why}", names::quoted(name.get_ref()))));
        }
        pages.push((name, upper_half(rows)?));
    }
    let defined = pages.into_iter().map(|(name, half)| {
        OwnCodePage::define(name.get_ref(), half)
            .map(CodePage::Own)
            .map_err(|why| (name.span(), why))
    });
    defined.collect()
}

/// Whether `name` is well formed, and differs from every built-in value of the config keys
/// `charset` and `dialect_charset`.
fn is_free(name: &str) -> bool {
    let is_built_in = name.parse().is_ok_and(|page| CodePage::ALL.contains(&page));
    (1..=32).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        && !(is_built_in || name.parse::<National>().is_ok())
        && !["auto", "utf-8"].iter().any(|taken| names::same(taken, name))
}

/// Parses the rows of one code page into the characters for the bytes 80 to FF.
fn upper_half(value: &Spanned<DeValue>) -> Result<UpperHalf, Placed> {
    let rows = value.get_ref().as_array().ok_or_else(|| misshapen(value.span()))?;
    if rows.len() != ROWS {
        return Err((value.span(), invalid!("it has {} rows, and needs {ROWS}", rows.len())));
    }
    let mut half = [None; 128];
    for (row, first) in rows.iter().zip((0..).step_by(COLUMNS)) {
        let text = row.get_ref().as_str().ok_or_else(|| misshapen(row.span()))?;
        let count = text.chars().count();
        if count != COLUMNS {
            let remedy = "write a space for an unused byte";
            return Err((
                row.span(),
                invalid!("the row has {count} characters, and needs {COLUMNS}; {remedy}"),
            ));
        }
        for (index, ch) in (first..).zip(text.chars()).filter(|&(_, ch)| ch != ' ') {
            let byte = |index: usize| 0x80 + index as u8;
            if ch.is_control() {
                return Err((
                    row.span(),
                    invalid!(
                        "byte {:02X} is the control character U+{:04X}",
                        byte(index),
                        ch as u32
                    ),
                ));
            }
            let earlier = half.iter().position(|&held| held == Some(ch)).map(byte);
            if let Some(earlier) = earlier.or(ch.is_ascii().then_some(ch as u8)) {
                return Err((
                    row.span(),
                    invalid!(
                        "byte {:02X} is {ch:?}, which byte {earlier:02X} is already",
                        byte(index)
                    ),
                ));
            }
            half[index] = Some(ch);
        }
    }
    Ok(half)
}
