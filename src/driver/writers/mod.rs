//! What the bytes that programs write become.

pub mod job;
pub mod printer;
