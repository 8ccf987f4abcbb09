//! A write is not a message, so writes that follow each other closely are shown together.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::protocol::time::Moment;

/// What follows a write within this time is taken to belong to it.
const QUIET: Duration = Duration::from_millis(5);
/// A stream that is never quiet is still shown this often.
const MAX_HOLD: Duration = Duration::from_millis(50);

/// The wait for the end of a run of writes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Burst {
    first: Moment,
    last: Moment,
}

impl Burst {
    pub fn extend(burst: &mut Option<Self>, now: Moment) {
        burst.get_or_insert(Self { first: now, last: now }).last = now;
    }

    pub fn end(self) -> Moment {
        (self.last + QUIET).min(self.first + MAX_HOLD)
    }
}
