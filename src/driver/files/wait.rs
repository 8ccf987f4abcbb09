//! What a call that cannot be answered yet is waiting for.

use nix::errno::Errno;

use crate::driver::call::Answer;

pub enum Wait {
    /// For the driver to take the rest of these bytes, of which so many are taken.
    Room(Vec<u8>, usize),
    /// For the job's earlier bytes to go.
    Turn(Vec<u8>),
    /// For a write of this length to go to the port.
    Sent(usize),
    /// For all of the job to go to the port.
    Job,
    /// For a frame with this revision to be chosen for the line.
    Frame(u64),
    /// For the stream to have left the port up to here.
    Mark(u64),
    /// For something to read, of this size at most.
    Replies(usize),
}

/// How far a call that has not failed has got.
pub enum Progress {
    Answered(Answer),
    Waits(Wait),
}

pub type Outcome = Result<Progress, Errno>;
