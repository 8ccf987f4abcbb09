//! What the spool has to say about its jobs.

use std::time::Duration;

use super::job::{Failure, JobId};
use crate::protocol::printer::GuardCounts;

/// What the user should hear of.
#[derive(Debug, thiserror::Error)]
pub enum Report {
    #[error("a print job failed: {1}")]
    Failed(JobId, Failure),
    #[error("a print job that rested for {} s in mid-receipt gave way to another", .0.as_secs())]
    GaveWay(Duration),
    #[error("a cut image is too long to fill up; switch the printer off and on")]
    NotFilled,
    #[error(
        "a job with an unknown command may have ended inside an image; if the next is garbled, switch the printer off and on"
    )]
    Doubtful,
}

#[derive(Default)]
pub struct Statistics {
    pub bytes: u64,
    pub jobs: u64,
    pub jobs_failed: u64,
    pub jobs_refused: u64,
    pub guard: GuardCounts,
}
