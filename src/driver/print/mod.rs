//! Print jobs, from their writers to the line.

pub mod printing;
pub mod spool;
