//! The rows and `status` at one moment, and what they say of the driver's health.

use std::fmt;

use serde_json::{Map, Value, json};

use super::ClientError;
use crate::daemon::logger::printable;

/// These hold a user's words, which stay strings even if they look like a number.
const TEXT_KEYS: [&str; 4] = ["port", "model", "last_error", "last_job_error"];

pub struct Snapshot {
    rows: Vec<String>,
    status: Vec<(String, String)>,
    /// The content of the driver's file `.frame`, which only the web page asks for.
    pub(super) frame: Option<Value>,
}

impl Snapshot {
    pub(super) fn new(rows: &str, status: &str) -> Self {
        let pairs = status.lines().filter_map(|line| line.split_once('='));
        Self {
            rows: rows.lines().map(String::from).collect(),
            status: pairs.map(|(key, value)| (key.into(), value.into())).collect(),
            frame: None,
        }
    }

    /// Empty for a key that this driver lacks.
    pub fn get(&self, key: &str) -> &str {
        self.status.iter().find(|(own, _)| own == key).map_or("", |(_, value)| value)
    }

    /// Why text would not reach the display now.
    pub fn problem(&self) -> Option<String> {
        match (self.get("link"), self.get("line"), self.get("last_error")) {
            ("up", "held", _) => {
                Some("the line is held: flow control has stopped the bytes that wait".into())
            }
            ("up", _, _) => None,
            (_, _, "") => Some("the link is down".into()),
            (_, _, error) => Some(format!("the link is down; the last error: {error}")),
        }
    }

    /// One object, on one line: `rows`, the keys of `status`, and `problem` if there is one.
    /// If the driver could not be asked, `driver` says why in one word.
    pub fn json(outcome: &Result<Self, ClientError>) -> String {
        match outcome {
            Ok(snapshot) => snapshot.object(),
            Err(error) => {
                let driver = match error {
                    ClientError::Away(_) => "away",
                    ClientError::Silent => "silent",
                    _ => "unusable",
                };
                json!({"rows": [], "link": "down", "driver": driver, "problem": error.to_string()})
            }
        }
        .to_string()
    }

    fn object(&self) -> Value {
        let mut object = Map::new();
        object.insert("rows".into(), self.rows.clone().into());
        for (key, text) in &self.status {
            let value = match text.parse::<u64>() {
                Ok(number) if !TEXT_KEYS.contains(&key.as_str()) => number.into(),
                Err(_) if text.is_empty() && key.ends_with("_age_s") => Value::Null,
                _ => text.as_str().into(),
            };
            object.insert(key.clone(), value);
        }
        object.extend(self.problem().map(|problem| ("problem".into(), problem.into())));
        object.extend(self.frame.clone().map(|frame| ("frame".into(), frame)));
        object.into()
    }
}

/// The rows between bars, then the lines of `status`. No byte of it is a terminal's command.
impl fmt::Display for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.rows.iter().map(|row| format!("|{row}|"));
        let status = self.status.iter().map(|(key, value)| format!("{key}={value}"));
        rows.chain(status).try_for_each(|line| writeln!(out, "{}", printable(&line)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_has_numbers_for_counts_and_null_for_no_age() {
        let status = "link=up\nport=7\nbytes=12\nlast_write_age_s=\nlast_error=a=\"b\"\n";
        let json = Snapshot::json(&Ok(Snapshot::new("one \ntwo \n", status)));
        let wanted = json!({
            "rows": ["one ", "two "], "link": "up", "port": "7", "bytes": 12,
            "last_write_age_s": null, "last_error": "a=\"b\"",
        });
        assert_eq!(json.parse::<Value>().unwrap(), wanted);
    }

    #[test]
    fn a_held_line_and_a_lost_link_are_problems() {
        let problem = |status| Snapshot::new("", status).problem();
        assert_eq!(problem("link=up\nline=free\nlast_error=old"), None);
        assert!(problem("link=up\nline=held").unwrap().contains("held"));
        assert!(
            problem("link=down\nline=free\nlast_error=unplugged").unwrap().contains("unplugged")
        );
    }
}
