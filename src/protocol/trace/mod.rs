//! The text of a trace: how it is written, read and played.

mod mirror;
mod parser;
mod player;
mod record;

pub use mirror::{Mirror, Setup};
#[cfg(test)]
pub use parser::{Line, parse};
pub use player::{Playback, play};
pub use record::{END, Record, START, Stream, Tally, seconds};
