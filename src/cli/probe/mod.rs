//! `vfdd probe`: finds a display's settings by showing something and asking what the glass says.

mod command;
mod config;
mod interview;
mod looks;

pub use command::{Args, run};
