//! Finds the trace in a text, and reads it whole or not at all.

use std::borrow::Cow;

use super::mirror::BadState;
use super::record::{END, Record, START};
use crate::protocol::hex::hex;
use crate::protocol::names::quoted;
use crate::protocol::time::Moment;

#[derive(Debug)]
pub struct Line<'a> {
    /// In the whole text, from 1.
    pub number: usize,
    pub at: Moment,
    pub record: Record<'a>,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {fault}")]
pub struct BadTrace {
    pub line: usize,
    pub fault: Fault,
}

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("this is neither a report nor a trace: no line says `{START}`")]
    Foreign,
    #[error("the report ends here, with no trace: it is cut off, or the driver gave none")]
    NoTrace,
    #[error("{} is another format than this vfdd reads, `{START}`", quoted(.0))]
    Version(String),
    #[error("the trace is cut off: `{END}` is missing")]
    CutOff,
    #[error("{} is not a line of a trace", quoted(.0))]
    Unreadable(String),
    #[error("the state of the glass should have come before this")]
    NoState,
    #[error("the driver's models file was too long for the trace; give it with --models")]
    ModelsLeftOut,
    #[error("the driver's models file does not load ({0}); give another with --models")]
    Models(String),
    #[error(transparent)]
    State(#[from] BadState),
}

/// Text around the trace is passed over, and so is the indentation that mail and forums add.
pub fn parse(text: &str) -> Result<Vec<Line<'_>>, BadTrace> {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let bad = |line, fault| BadTrace { line, fault };
    let any_version = START.trim_end_matches(char::is_numeric);
    let Some(start) = lines.iter().position(|line| line.starts_with(any_version)) else {
        let is_report = lines.contains(&"# vfdd report");
        return Err(if is_report {
            bad(lines.len(), Fault::NoTrace)
        } else {
            bad(1, Fault::Foreign)
        });
    };
    if lines[start] != START {
        return Err(bad(start + 1, Fault::Version(lines[start].into())));
    }
    let length = lines[start..].iter().position(|&line| line == END);
    let length = length.ok_or(bad(lines.len(), Fault::CutOff))?;

    let (mut records, mut has_state) = (Vec::new(), false);
    for (number, &line) in (start + 1..).zip(&lines[start..][..length]) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let (at, record) = read(line).ok_or_else(|| bad(number, Fault::Unreadable(line.into())))?;
        has_state |= matches!(record, Record::State(_));
        if !has_state && !matches!(record, Record::Set(..)) {
            return Err(bad(number, Fault::NoState));
        }
        records.push(Line { number, at, record });
    }
    if has_state { Ok(records) } else { Err(bad(start + length + 1, Fault::NoState)) }
}

fn read(line: &str) -> Option<(Moment, Record<'_>)> {
    let (time, rest) = line.split_once(' ')?;
    let (seconds, millis) = time.split_once('.').filter(|(_, millis)| millis.len() == 3)?;
    let at = Moment::new(seconds.parse().ok()?, millis.parse::<u32>().ok()? * 1_000_000);
    let (kind, rest) = rest.split_once(' ').unwrap_or((rest, ""));
    let named = || {
        let (name, value) = rest.split_once(' ')?;
        Some((
            name,
            serde_json::from_slice::<Option<String>>(value.as_bytes()).ok()?.map(Cow::Owned),
        ))
    };
    let record = match (kind, rest) {
        ("set", _) => named().map(|(name, value)| Record::Set(name, value))?,
        ("write", _) => named().map(|(name, value)| Record::Write(name, value))?,
        ("state", _) => Record::State(serde_json::from_slice(rest.as_bytes()).ok()?),
        ("frame", _) => {
            let (rows, looks) = rest.split_at(rest.rfind(']')? + 1);
            Record::Frame(serde_json::from_slice(rows.as_bytes()).ok()?, looks.into())
        }
        ("handle", _) => Record::Handle(rest.parse().ok()?),
        ("close", "") => Record::Close,
        ("link", "up" | "down") => Record::Link(rest == "up"),
        _ => match rest.strip_suffix(" bytes") {
            Some(count) => Record::Count(kind.parse().ok()?, count.parse().ok()?),
            None => Record::Bytes(kind.parse().ok()?, hex(rest).ok()?.into()),
        },
    };
    Some((at, record))
}
