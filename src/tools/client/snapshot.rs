//! The rows and `status` at one moment, and what they say of the driver's health.

use std::fmt;

use serde::Serialize;
use serde_json::{Value, json};

use super::ClientError;
use crate::daemon::logger::printable;
use crate::driver::status::{LineState, LinkState, State, Status};

#[derive(Serialize)]
pub struct Snapshot {
    pub rows: Vec<String>,
    #[serde(flatten)]
    pub status: Status,
    /// Why text would not reach the display now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    /// The content of the driver's file `.frame`, which only the web page asks for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frame: Option<Value>,
}

impl Snapshot {
    pub(super) fn new(rows: &str, status: Status) -> Self {
        let rows = rows.lines().map(String::from).collect();
        Self { rows, problem: problem(&status.state), status, frame: None }
    }

    /// Formats `outcome` as a JSON object on one line. For an error, the key `driver` gives its
    /// kind: `away` (not running), `silent` (timed out) or `unusable`.
    pub fn json(outcome: &Result<Self, ClientError>) -> String {
        match outcome {
            Ok(snapshot) => json!(snapshot),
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
}

fn problem(state: &State) -> Option<String> {
    match (state.link, state.line, state.port_error.as_str()) {
        (LinkState::Up, LineState::Free, _) => None,
        (LinkState::Up, LineState::Held, _) => {
            Some("the line is held: flow control has stopped the bytes that wait".into())
        }
        (LinkState::Down, _, "") => Some("the link is down".into()),
        (LinkState::Down, _, error) => Some(format!("the link is down: {error}")),
    }
}

/// Formats each row between `|` characters, then the lines of `status`. Control characters are
/// replaced, so the output is safe to print on a terminal.
impl fmt::Display for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.rows.iter().try_for_each(|row| writeln!(out, "|{}|", printable(row)))?;
        self.status.text().lines().try_for_each(|line| writeln!(out, "{}", printable(line)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::harness::rig::{Rig, ms};

    fn snapshot(rig: &mut Rig) -> Snapshot {
        Snapshot::new("one \ntwo \n", rig.typed_status())
    }

    #[test]
    fn json_has_numbers_for_counts_and_null_for_no_age() {
        let mut snapshot = snapshot(&mut Rig::new("generic", "epson"));
        snapshot.status.state.port = "7".into();
        let object: Value = Snapshot::json(&Ok(snapshot)).parse().unwrap();
        let keys = ["rows", "link", "port", "baud", "last_write_age_s", "printer_open"];
        assert_eq!(
            json!(keys.map(|key| &object[key])),
            json!([["one ", "two "], "up", "7", 9600, null, "no"])
        );
        assert!(object.get("problem").is_none());
    }

    #[test]
    fn a_held_line_and_a_lost_link_are_problems() {
        let mut rig = Rig::new("generic", "epson");
        rig.uart.max_write = 0;
        rig.show("Tea");
        rig.run(ms(3000));
        assert!(snapshot(&mut rig).problem.unwrap().contains("held"));
        rig.unplug();
        assert!(snapshot(&mut rig).problem.unwrap().contains("down"));
    }
}
