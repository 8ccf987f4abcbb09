//! When to try a port that is down again.

use std::time::Duration;

use crate::protocol::time::Moment;

const FIRST: Duration = Duration::from_millis(50);
pub const LONGEST: Duration = Duration::from_secs(2);

/// A port that is there but cannot be opened raises no event, so it is tried at growing intervals.
pub struct Retry {
    /// None where an event will tell.
    pub at: Option<Moment>,
    after: Duration,
}

impl Retry {
    pub const AT_ONCE: Self = Self { at: Some(Moment::ZERO), after: FIRST };

    pub fn back_off(&mut self, now: Moment) {
        self.at = Some(now + self.after);
        self.after = (self.after * 2).min(LONGEST);
    }

    pub fn has_lasted(&self) -> bool {
        self.after == LONGEST
    }
}
