//! The `trace` file: the latest traffic, for a bug report.

mod describe;
mod recorder;

pub use recorder::Recorder;
