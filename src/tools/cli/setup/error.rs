//! Why an action cannot be turned into bytes.

use std::path::PathBuf;

use crate::protocol::charset::CodePage;
use crate::protocol::model::{Action, Lacks};
use crate::protocol::names::{Unknown, quoted};
use crate::protocol::screen::Size;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("model {model} has no {action}, nor any other action under {set}; give --model")]
    NoActions { model: String, action: Action, set: &'static str },
    #[error("model {model} has no {action}; it has: {}", own.join(", "))]
    NoAction { model: String, action: Action, own: Vec<&'static str> },
    #[error(
        "model {model} has {action} only under {}; set its switches, and give --emulation",
        sets.join(", ")
    )]
    OnlyUnder { model: String, action: Action, sets: Vec<&'static str> },
    #[error("usage: vfdd setup {action} {}", values.join(" "))]
    Usage { action: Action, values: Vec<String> },
    #[error("model {model} has no {kind} {}; use one of: {valid}", quoted(value))]
    NoValue { model: String, kind: String, value: String, valid: String },
    #[error(
        "{} cannot be sent under {set}: its byte is {end:02X}, which ends the command",
        quoted(value)
    )]
    EndsCommand { value: String, set: &'static str, end: u8 },
    #[error("the model's entry has the framing {}, which is none", quoted(.0))]
    Framing(String),
    #[error(transparent)]
    CommandSet(#[from] Unknown),
    #[error(transparent)]
    Lacks(#[from] Lacks),
    #[error("the text does not fit on {} rows of {} characters", .0.rows, .0.cols)]
    TooLong(Size),
    #[error("{0:?} is not in page {1}; give the display's own with --charset")]
    NotInCodePage(char, CodePage),
    #[error("give the bit order with --glyphs lsb-top or --glyphs msb-top; `vfdd probe` finds it")]
    NoBitOrder,
    #[error("{0}")]
    Unreadable(Box<dyn std::error::Error + Send + Sync>),
    #[error("{}: {}", .0.display(), .1)]
    Font(PathBuf, String),
    #[error("{0:?} has no code; name each glyph by the character that it replaces")]
    NoCode(char),
    #[error("{} holds no glyph", .0.display())]
    NoGlyph(PathBuf),
}
