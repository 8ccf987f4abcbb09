//! What the bytes of a handle become: text, a legacy program's stream, or a print job.

pub mod display;
pub mod job;
pub mod printer;
pub mod replies;
pub mod serial;
pub mod tty;
