//! What the bytes of a handle become: text, a legacy program's stream, or a print job.

pub mod display;
pub mod job;
pub mod printer;
pub mod replies;
pub mod serial;
pub mod tty;

use super::event::Answer;
use crate::protocol::time::Moment;

/// How far a call that has not failed has got. A `Step` is what is left of it.
pub enum Progress<Step> {
    Answered(Answer),
    /// It has done something, which may give the driver's other parts work.
    Moved(Step),
    /// It is served again after each event, and at this time if there is one.
    Waits(Step, Option<Moment>),
}

impl<Step> Progress<Step> {
    pub fn map<Other>(self, wrap: impl FnOnce(Step) -> Other) -> Progress<Other> {
        match self {
            Self::Answered(answer) => Progress::Answered(answer),
            Self::Moved(step) => Progress::Moved(wrap(step)),
            Self::Waits(step, retry_at) => Progress::Waits(wrap(step), retry_at),
        }
    }
}
