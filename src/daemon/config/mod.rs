//! The driver's options, from flags and from the config file.

mod display;
pub mod file;
mod keys;
mod mistake;
mod options;
mod values;

pub use keys::{OPTIONS, keys};
pub use mistake::Mistake;
pub use options::{Config, DEFAULT_FILE, Source};
