//! Carrying the driver's state from one process to the next, under systemd.

mod memory;
mod succession;

pub use succession::Succession;
