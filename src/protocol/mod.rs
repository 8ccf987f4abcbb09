//! What displays and printers speak: pure functions and tables.
//!
//! Nothing here does I/O, reads a clock or uses another folder of the crate.

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

pub mod charset;
pub mod emulation;
pub mod encoder;
pub mod legacy;
pub mod model;
pub mod names;
pub mod printer;
pub mod screen;
pub mod text;
pub mod time;
pub mod trace;
