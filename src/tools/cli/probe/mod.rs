//! `vfdd probe`: finds a display's settings by showing something and asking what the glass says.

mod command;
mod config;
mod interview;
pub(super) mod looks;
mod marks;

pub use command::{Args, run};
