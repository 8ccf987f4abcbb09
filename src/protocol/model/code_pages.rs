//! The table `[code_pages]` of a models file: code pages of the user's own.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::protocol::charset::{CodePage, National, OwnCodePage, TooMany, UpperHalf};
use crate::protocol::names;

/// The one table of a models file that is not a model.
const KEY: &str = "code_pages";
const ROWS: usize = 8;
const COLUMNS: usize = 16;

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {KEY}: {fault}")]
pub struct BadCodePage {
    line: usize,
    fault: Fault,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("expected a name and a list of {ROWS} strings, for the bytes from 80 to FF")]
    Shape,
    #[error("{} is taken, or is not made of up to 32 letters, digits and hyphens", names::quoted(.0))]
    Name(String),
    #[error("it has {0} rows, and needs {ROWS}")]
    Rows(usize),
    #[error("the row has {0} characters, and needs {COLUMNS}; write a space for an unused byte")]
    Columns(usize),
    #[error("byte {0:02X} is the control character U+{code:04X}", code = u32::from(*.1))]
    Control(u8, char),
    #[error("byte {0:02X} is {1:?}, which byte {2:02X} is already")]
    Duplicate(u8, char, u8),
    #[error(transparent)]
    TooMany(TooMany),
}

/// Where in the file, and what.
type Placed = (Range<usize>, Fault);

pub fn is_key(name: &str) -> bool {
    names::same(name, KEY)
}

/// Makes the names of the code pages in `text` known. If one of them is bad, none is.
pub fn define_all(text: &str) -> Result<(), BadCodePage> {
    // Whoever reads the models reports a file that is no TOML.
    let Ok(file) = DeTable::parse(text) else { return Ok(()) };
    let mut tables = file.get_ref().iter().filter(|(key, _)| is_key(key.get_ref()));
    tables.try_for_each(|(_, table)| define(table)).map_err(|(span, fault)| BadCodePage {
        line: text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1,
        fault,
    })
}

fn define(table: &Spanned<DeValue>) -> Result<(), Placed> {
    let mut pages = Vec::new();
    for (name, rows) in table.get_ref().as_table().ok_or((table.span(), Fault::Shape))? {
        if !is_free(name.get_ref()) {
            return Err((name.span(), Fault::Name(name.get_ref().to_string())));
        }
        pages.push((name, upper_half(rows)?));
    }
    for (name, half) in pages {
        OwnCodePage::define(name.get_ref(), half)
            .map_err(|why| (name.span(), Fault::TooMany(why)))?;
    }
    Ok(())
}

/// Whether `charset` and `dialect_charset` could tell it from their other values.
fn is_free(name: &str) -> bool {
    let is_built_in = name.parse().is_ok_and(|page| CodePage::ALL.contains(&page));
    (1..=32).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        && !(is_built_in || name.parse::<National>().is_ok())
        && !["auto", "utf-8"].iter().any(|taken| names::same(taken, name))
}

fn upper_half(value: &Spanned<DeValue>) -> Result<UpperHalf, Placed> {
    let rows = value.get_ref().as_array().ok_or((value.span(), Fault::Shape))?;
    if rows.len() != ROWS {
        return Err((value.span(), Fault::Rows(rows.len())));
    }
    let mut half = [None; 128];
    for (row, first) in rows.iter().zip((0..).step_by(COLUMNS)) {
        let text = row.get_ref().as_str().ok_or((row.span(), Fault::Shape))?;
        if text.chars().count() != COLUMNS {
            return Err((row.span(), Fault::Columns(text.chars().count())));
        }
        for (index, ch) in (first..).zip(text.chars()).filter(|&(_, ch)| ch != ' ') {
            let byte = |index: usize| 0x80 + index as u8;
            if ch.is_control() {
                return Err((row.span(), Fault::Control(byte(index), ch)));
            }
            let earlier = half.iter().position(|&held| held == Some(ch)).map(byte);
            if let Some(earlier) = earlier.or(ch.is_ascii().then_some(ch as u8)) {
                return Err((row.span(), Fault::Duplicate(byte(index), ch, earlier)));
            }
            half[index] = Some(ch);
        }
    }
    Ok(half)
}
