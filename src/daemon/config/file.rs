//! Reads TOML as people save it: in UTF-8 or UTF-16, in any letter case, and numbers with or without quotes.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;
use std::str::FromStr;

use toml::de::{DeTable, DeValue};

use crate::protocol::names::{self, line_of, quoted};
use crate::protocol::{Error, invalid, migration};

const MAX_FILE: u64 = 1024 * 1024;

/// Other programs' names for a setting, each with the keys to suggest in its place.
const OTHER_WORDS: [(&str, &str); 8] = [
    ("framing format line_settings", "baud, data_bits and parity"),
    ("stop_bits", "data_bits and parity alone: there is always one stop bit"),
    ("bits byte_size", "data_bits"),
    ("speed rate bit_rate", "baud"),
    ("device tty serial serial_port com path host address url", "port"),
    ("handshake rts_cts xon_xoff", "flow"),
    ("protocol command_set", "emulation"),
    ("encoding code_page", "charset"),
];

#[derive(Debug, PartialEq)]
pub struct Assignment {
    pub key: &'static str,
    pub value: String,
    pub line: usize,
}

pub fn read_toml(path: &Path) -> Result<String, ConfigError> {
    read_text(path).map(migration::mend_toml)
}

pub fn read_text(path: &Path) -> Result<String, ConfigError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes));
    match read.map_err(|error| ConfigError(format!("cannot read {}: {error}", path.display())))?
        as u64
    {
        0..=MAX_FILE => Ok(decode(&bytes)),
        _ => {
            Err(ConfigError(format!("{} is larger than 1 MiB, so it is no config", path.display())))
        }
    }
}

pub fn decode(bytes: &[u8]) -> String {
    // This also obeys and removes a BOM, of UTF-8 or of UTF-16.
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(bytes);
    let text = if has_errors { migration::decode_old_file(bytes).into() } else { text };
    text.replace("\r\n", "\n")
}

pub fn parse(text: &str, keys: &[&'static str]) -> Result<Vec<Assignment>, Error> {
    let table = DeTable::parse(text).map_err(|error| {
        let line = line_of(text, error.span().map_or(0, |span| span.start));
        let found = text.lines().nth(line - 1).unwrap_or_default().trim();
        let syntax = || {
            let example = r#"a line looks like: port = "/dev/ttyUSB0""#;
            invalid!("{} in {}; {example}", error.message(), quoted(found))
        };
        unquoted(found).unwrap_or_else(syntax).at(format_args!("line {line}"))
    })?;
    let mut assignments: Vec<Assignment> = Vec::new();
    for (name, value) in table.get_ref() {
        let (line, name) = (line_of(text, name.span().start), name.get_ref());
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

/// Gives the file at `path` a new text, whole or not at all, so that a power cut leaves a config that
/// loads. Its owner and mode stay, and so does a link that leads to it.
pub fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let mut name = path.clone().into_os_string();
    name.push(".new");
    let mut new = std::fs::File::create(&name)?;
    if let Ok(old) = path.metadata() {
        // Only root may give a file away.
        fchown(&new, Some(old.uid()), Some(old.gid())).ok();
        new.set_permissions(old.permissions())?;
    }
    new.write_all(text.as_bytes())?;
    new.sync_all()?;
    std::fs::rename(name, path)
}
