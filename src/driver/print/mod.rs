//! Print jobs, from their writers to the line.

mod filling;
mod job;
mod spool;

pub use job::{Failure, JobId, QUIET};
pub use spool::{Report, SavedJobs, Spool};
