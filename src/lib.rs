//! A Linux userspace driver for serial customer displays.
//!
//! The product is the `vfdd` binary; [`run`] is all of the library's interface.
//! `docs/architecture.md` is the map of the source.

// The core: no I/O and no clock.
mod calendar;
mod charset;
mod driver;
mod emulation;
mod encoder;
mod hex;
mod legacy;
mod model;
mod names;
mod printer;
mod screen;
mod text;
mod time;
mod trace;

// The edges.
mod cli;
mod client;
mod config;
mod daemon;
mod link;
mod mount;
mod node;
mod sim;
#[cfg(feature = "web")]
mod web;

#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
mod testing;
#[cfg(test)]
mod tests;

#[cfg(fuzzing)]
#[doc(hidden)]
pub use testing::fuzz;

/// Runs the command line of this process.
pub fn run() -> std::process::ExitCode {
    cli::run()
}
