//! The text format of a trace: the driver's record of recent events, used in bug reports.
//!
//! A trace runs from a [`START`] line to an [`END`] line. Each record between them is one line: a
//! time in seconds, a keyword and its arguments. Only `set` records may come before the first
//! `state`. Print data is counted but never included. [`play`] replays a trace on a simulated
//! display.

mod player;

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::Serialize;

use crate::protocol::legacy::saved;
use crate::protocol::names::{hex, keywords, quoted};
use crate::protocol::time::Moment;
use crate::protocol::{Error, invalid};
pub use player::{Playback, play};

pub const START: &str = "# vfdd trace 1";
pub const END: &str = "# end of trace";
const NO_STATE: &str = "the state of the screen should have come before this";

keywords! {
    /// The byte streams that a trace records in hex.
    pub enum Stream {
        /// Sent to the display.
        Out = "out",
        /// Received from the port.
        In = "in",
        /// Written to the tty by a legacy program.
        Legacy = "legacy",
        /// Written as text.
        Text = "text",
        /// Written as text to append.
        Append = "append",
    }
}

keywords! {
    /// The kinds of bytes for which a trace records only a count.
    pub enum Tally {
        /// A print job's bytes.
        Print = "print",
        /// Bytes received while the printer could have been the sender.
        FromPrinter = "from-printer",
        /// Display traffic while the screen may show print data.
        Withheld = "withheld",
        /// The start of a long write, of which only the end is recorded.
        Skipped = "skipped",
    }
}

/// One event in a trace.
#[derive(Debug)]
pub enum Record<'a> {
    /// A setting's name, and its value from now on. The value is `None` if too long to record.
    Set(&'a str, Option<Cow<'a, str>>),
    /// A user has written this value to the named control. `None` is as for `Set`.
    Write(&'a str, Option<Cow<'a, str>>),
    /// The full state of the simulated display. `None` while the screen may show print data.
    State(Option<Box<saved::Simulator>>),
    /// The rows that the driver wants shown, and a description of the frame's other attributes.
    Frame(Vec<String>, Cow<'a, str>),
    /// The file handle to which the following text and `Close` records belong.
    Handle(u64),
    Close,
    Bytes(Stream, Cow<'a, [u8]>),
    Count(Tally, u64),
    /// The link to the display has come up (`true`) or gone down.
    Link(bool),
}

impl Record<'_> {
    /// Appends the record to `out` as one line. Control characters are escaped, so the line is safe
    /// to print on a terminal.
    pub fn write(&self, at: Moment, out: &mut String) {
        write!(out, "{} ", seconds(at)).and_then(|()| self.write_words(out)).ok();
        out.push('\n');
    }

    fn write_words(&self, out: &mut String) -> fmt::Result {
        match self {
            Self::Set(name, value) => write!(out, "set {name} {}", json(value)),
            Self::Write(name, value) => write!(out, "write {name} {}", json(value)),
            Self::State(state) => write!(out, "state {}", json(state)),
            Self::Frame(rows, looks) => write!(out, "frame {}{looks}", json(rows)),
            Self::Handle(handle) => write!(out, "handle {handle}"),
            Self::Close => out.write_str("close"),
            Self::Bytes(stream, bytes) => {
                let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
                out.push_str(stream.name());
                for byte in bytes.iter() {
                    out.push(' ');
                    out.push(digit(byte >> 4));
                    out.push(digit(byte & 0xF));
                }
                Ok(())
            }
            Self::Count(tally, bytes) => write!(out, "{tally} {bytes} bytes"),
            Self::Link(is_up) => write!(out, "link {}", if *is_up { "up" } else { "down" }),
        }
    }
}

/// Formats a time as seconds with three decimals.
pub fn seconds(at: Moment) -> String {
    format!("{}.{:03}", at.as_secs(), at.subsec_millis())
}

/// Serializes `value` as JSON that is safe to print. Plain JSON leaves DEL, the C1 controls, line
/// separators and bidi overrides unescaped, so they are escaped here.
fn json(value: &impl Serialize) -> String {
    let text = serde_json::to_string(value).unwrap_or_default();
    let is_unsafe = |ch: char| {
        ch.is_control() || matches!(ch, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_unsafe) {
        return text;
    }
    let escape = |ch| if is_unsafe(ch) { format!("\\u{:04x}", ch as u32) } else { ch.into() };
    text.chars().map(escape).collect()
}

/// A parsed record, with its time and its place in the input.
#[derive(Debug)]
pub struct TraceLine<'a> {
    /// The line number in the whole input, counted from 1.
    pub number: usize,
    pub at: Moment,
    pub record: Record<'a>,
}

fn error_at(line: usize, why: impl fmt::Display) -> Error {
    invalid!("line {line}: {why}")
}

/// Parses the first trace in `text`. Text around the trace is ignored, and so is indentation, which
/// mail programs and forums add.
pub fn parse(text: &str) -> Result<Vec<TraceLine<'_>>, Error> {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let any_version = START.trim_end_matches(char::is_numeric);
    let Some(start) = lines.iter().position(|line| line.starts_with(any_version)) else {
        let is_report = lines.contains(&"# vfdd report");
        return Err(if is_report {
            error_at(
                lines.len(),
                "the report ends here, with no trace: it is cut off, or the driver gave none",
            )
        } else {
            error_at(1, format!("this is neither a report nor a trace: no line says `{START}`"))
        });
    };
    if lines[start] != START {
        return Err(error_at(
            start + 1,
            format!("{} is another format than this vfdd reads, `{START}`", quoted(lines[start])),
        ));
    }
    let length = lines[start..].iter().position(|&line| line == END);
    let length =
        length.ok_or(error_at(lines.len(), format!("the trace is cut off: `{END}` is missing")))?;

    let (mut records, mut has_state) = (Vec::new(), false);
    for (number, &line) in (start + 1..).zip(&lines[start..][..length]) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let (at, record) = read(line).ok_or_else(|| {
            error_at(number, format!("{} is not a line of a trace", quoted(line)))
        })?;
        has_state |= matches!(record, Record::State(_));
        if !has_state && !matches!(record, Record::Set(..)) {
            return Err(error_at(number, NO_STATE));
        }
        records.push(TraceLine { number, at, record });
    }
    if has_state { Ok(records) } else { Err(error_at(start + length + 1, NO_STATE)) }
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
