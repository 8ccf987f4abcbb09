//! A Linux userspace driver for the customer displays on shop tills.
//!
//! The product is the `vfdd` binary, and [`run`] is the library's whole interface. The source is in
//! four folders, each of which uses only those after it: `tools`, `daemon`, `driver` and `protocol`.
//! `docs/architecture.md` is the map.

mod daemon;
mod driver;
mod protocol;
mod tools;

#[cfg(test)]
mod tests;

// The fuzz targets use the tests' harness, but none of the tests.
#[cfg(fuzzing)]
#[allow(dead_code)]
mod tests {
    pub mod harness;
}
#[cfg(fuzzing)]
#[doc(hidden)]
pub use tests::harness::fuzz;

/// Runs the command line of this process.
pub fn run() -> std::process::ExitCode {
    tools::cli::run()
}
