//! Print jobs, from their writers to the line.

mod filling;
mod job;
mod report;
mod spool;

pub use job::{Failure, JobId, QUIET};
pub use report::Report;
pub use spool::{SavedJobs, Spool};
