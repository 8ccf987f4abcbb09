//! Reads TOML as people save it: any encoding, any letter case, numbers with or without quotes.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::FromStr;

use toml::de::{DeTable, DeValue};

use super::keys::OTHER_WORDS;
use crate::protocol::names::{self, quoted};
use crate::protocol::text::decode_file;
use crate::protocol::{Error, invalid};

const MAX_FILE: u64 = 1024 * 1024;

#[derive(Debug, PartialEq)]
pub struct Assignment {
    pub key: &'static str,
    pub value: String,
    pub line: usize,
}

/// No-break spaces, which come with lines copied from a web page, become plain ones.
pub fn read_text(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes));
    match read.map_err(|error| ConfigError(format!("cannot read {}: {error}", path.display())))?
        as u64
    {
        0..=MAX_FILE => Ok(decode_file(&bytes).replace('\u{A0}', " ")),
        _ => {
            Err(ConfigError(format!("{} is larger than 1 MiB, so it is no config", path.display())))
        }
    }
}

pub fn parse(text: &str, keys: &[&'static str]) -> Result<Vec<Assignment>, Error> {
    let text = &with_small_booleans(text);
    let line_at = |offset: usize| {
        text.as_bytes().iter().take(offset).filter(|&&byte| byte == b'\n').count() + 1
    };
    let table = DeTable::parse(text).map_err(|error| {
        let line = line_at(error.span().map_or(0, |span| span.start));
        let found = text.lines().nth(line - 1).unwrap_or_default().trim();
        let syntax = || {
            let example = r#"a line looks like: port = "/dev/ttyUSB0""#;
            invalid!("{} in {}; {example}", error.message(), quoted(found))
        };
        unquoted(found).unwrap_or_else(syntax).at(format_args!("line {line}"))
    })?;
    let mut assignments: Vec<Assignment> = Vec::new();
    for (name, value) in table.get_ref() {
        let (line, name) = (line_at(name.span().start), name.get_ref());
        let bad = |why: String| invalid!("line {line}: {why}");
        let value = plain_text(value.get_ref()).ok_or_else(|| {
            bad(format!(
                "{} must be a string, a number, true or false; the file has no [sections]",
                quoted(name)
            ))
        })?;
        let Some(&key) = keys.iter().find(|key| names::same(key, name)) else {
            return Err(bad(format!("unknown key {}; {}", quoted(name), hint(name, keys))));
        };
        if let Some(first) = assignments.iter().find(|earlier| earlier.key == key) {
            return Err(bad(format!("{key} is set on line {} too; keep one", first.line)));
        }
        assignments.push(Assignment { key, value, line });
    }
    Ok(assignments)
}

/// Lowercases booleans such as Python's `True` or a shell's `FALSE`. Only text that the TOML parser
/// rejects is changed.
fn with_small_booleans(text: &str) -> String {
    let mut mended = text.to_string();
    for span in DeTable::parse_recoverable(text).1.iter().filter_map(|error| error.span()) {
        let is_boolean =
            |word: &&mut str| ["true", "false"].iter().any(|own| own.eq_ignore_ascii_case(word));
        if let Some(word) = mended.get_mut(span).filter(is_boolean) {
            word.make_ascii_lowercase();
        }
    }
    mended
}

/// Returns the error for a line whose value lacks only its quotes. The TOML parser's own message
/// would blame a bad boolean or number.
fn unquoted(line: &str) -> Option<Error> {
    let (key, value) = line.split_once('=')?;
    let (key, value) = (key.trim(), value.split(" #").next()?.trim());
    let is_key =
        key.len() < 40 && key.chars().all(|ch| ch.is_ascii_alphanumeric() || "-_".contains(ch));
    let is_bare = !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']);
    (is_key && is_bare && DeTable::parse(line).is_err() && !key.is_empty())
        .then(|| invalid!("text needs quotes: {key} = {}", quoted(value)))
}

fn hint(name: &str, keys: &[&str]) -> String {
    let is_meant = |(words, meant): &&(&str, &str)| {
        words.split(' ').any(|word| names::same(word, name))
            && keys.iter().any(|key| meant.contains(key))
    };
    match (OTHER_WORDS.iter().find(is_meant), names::nearest(name, keys.iter().copied())) {
        (Some((_, meant)), _) => format!("use {meant}"),
        (None, Some(nearest)) => format!("the nearest is {nearest}"),
        (None, None) => format!("use one of: {}", keys.join(", ")),
    }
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

/// For each key that is set, its value and its origin (a flag, or a file and line) for error
/// messages.
#[derive(Default)]
pub struct Values(BTreeMap<&'static str, (String, String)>);

impl Values {
    pub fn set(&mut self, key: &'static str, value: String, origin: String) {
        self.0.insert(key, (value, origin));
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|(value, _)| value.as_str())
    }

    /// Parses a key's value with `read`, if the key is set. An error names the flag or line that
    /// set it.
    pub fn read<T, E: Display>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, ConfigError> {
        let Some((value, origin)) = self.0.get(key) else { return Ok(None) };
        read(value).map(Some).map_err(|why| ConfigError::at(origin, &why))
    }

    pub fn word<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, ConfigError> {
        self.read(key, |value| value.trim().parse())
    }
}

/// An error in the config or the flags. Unlike an I/O error, it will not go away on a retry.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub String);

impl ConfigError {
    pub fn at(place: &dyn Display, why: &dyn Display) -> Self {
        Self(format!("{place}: {why}"))
    }
}

impl From<Error> for ConfigError {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}
