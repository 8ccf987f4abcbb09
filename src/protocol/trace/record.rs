//! One line of a trace. docs/troubleshooting.md says what each kind means to a reader.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::Serialize;

use super::mirror::State;
use crate::protocol::names::keywords;
use crate::protocol::time::Moment;

pub const START: &str = "# vfdd trace 1";
pub const END: &str = "# end of trace";

keywords! {
    /// Bytes that a trace shows.
    pub enum Stream {
        Out = "out",
        In = "in",
        Legacy = "legacy",
        Text = "text",
        Append = "append",
    }
}

keywords! {
    /// Bytes that a trace only counts.
    pub enum Tally {
        Print = "print",
        FromPrinter = "from-printer",
        Withheld = "withheld",
        Skipped = "skipped",
    }
}

#[derive(Debug)]
pub enum Record<'a> {
    /// A setting has this value from now on. None where the value is too long to be kept.
    Set(&'a str, Option<Cow<'a, str>>),
    /// A user has written a control.
    Write(&'a str, Option<Cow<'a, str>>),
    /// All that the display holds. None while that may be print data.
    State(Option<Box<State>>),
    /// The rows that are wanted, and words for what else the frame has.
    Frame(Vec<String>, Cow<'a, str>),
    /// The handle that the text and the close after it belong to.
    Handle(u64),
    Close,
    Bytes(Stream, Cow<'a, [u8]>),
    Count(Tally, u64),
    Link(bool),
}

impl Record<'_> {
    /// Adds one line to `out`, with nothing in it that a terminal would obey.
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

pub fn seconds(at: Moment) -> String {
    format!("{}.{:03}", at.as_secs(), at.subsec_millis())
}

/// JSON itself lets through the upper control characters, and those that turn a line around.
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
