//! The driver's options, from flags and from the config file.

pub mod file;
mod options;

pub use options::{Config, DEFAULT_FILE, Mistake, OPTIONS, Source, keys};
