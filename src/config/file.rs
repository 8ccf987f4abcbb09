//! Reads TOML as people save it: any encoding, any letter case, numbers with or without quotes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::names;
use crate::text::decode_file;

const MAX_FILE: u64 = 1024 * 1024;

#[derive(Debug, PartialEq)]
pub struct Assignment {
    pub key: &'static str,
    pub value: String,
    pub line: usize,
}

/// No-break spaces, which come with lines copied from a web page, become plain ones.
pub fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes));
    match read.map_err(|error| format!("cannot read {}: {error}", path.display()))? as u64 {
        0..=MAX_FILE => Ok(decode_file(&bytes).replace('\u{A0}', " ")),
        _ => Err(format!("{} is larger than 1 MiB, so it is no config", path.display())),
    }
}

/// Each error starts with its line's number.
pub fn parse(text: &str, keys: &[&'static str]) -> Result<Vec<Assignment>, String> {
    let line_at = |offset: usize| {
        text.as_bytes().iter().take(offset).filter(|&&byte| byte == b'\n').count() + 1
    };
    let table = DeTable::parse(text).map_err(|error| {
        let line = line_at(error.span().map_or(0, |span| span.start));
        let found = names::quoted(text.lines().nth(line - 1).unwrap_or_default().trim());
        format!(
            "line {line}: {} in {found}; a line looks like: port = \"/dev/ttyUSB0\"",
            error.message()
        )
    })?;
    let mut assignments: Vec<Assignment> = Vec::new();
    for (name, value) in table.get_ref() {
        let (line, name) = (line_at(name.span().start), name.get_ref());
        let value = plain_text(value.get_ref()).ok_or_else(|| {
            let kinds = "a string, a number, true or false; the file has no [sections]";
            format!("line {line}: {} must be {kinds}", names::quoted(name))
        })?;
        let key = keys.iter().find(|key| names::same(key, name)).ok_or_else(|| {
            let nearest = names::nearest(name, keys.iter().copied()).unwrap_or_default();
            format!("line {line}: unknown key {}; the nearest is {nearest}", names::quoted(name))
        })?;
        if let Some(first) = assignments.iter().find(|earlier| earlier.key == *key) {
            return Err(format!("line {line}: {key} is set on line {} too; keep one", first.line));
        }
        assignments.push(Assignment { key, value, line });
    }
    Ok(assignments)
}

/// A value as it would be written to a control file. An array is its lines, or a list of numbers.
fn plain_text(value: &DeValue) -> Option<String> {
    Some(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok()?.to_string()
        }
        DeValue::Float(number) => number.as_str().parse::<f64>().ok()?.to_string(),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Array(items) => {
            let is_text = items.iter().any(|item| item.get_ref().is_str());
            let items: Option<Vec<_>> =
                items.iter().map(|item| plain_text(item.get_ref())).collect();
            items?.join(if is_text { "\n" } else { "," })
        }
        DeValue::Datetime(_) | DeValue::Table(_) => return None,
    })
}
