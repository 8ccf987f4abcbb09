//! Keeps a screen that is only half written off the glass.

use std::time::Duration;

use super::burst::Burst;
use crate::protocol::time::Moment;

/// Programs clear and then write, so a screen that has gone blank waits this long for its text.
const BLANK_HOLD: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Hold {
    burst: Option<Burst>,
    blank_since: Option<Moment>,
}

impl Hold {
    /// Something has been written, and more may belong to it.
    pub fn expect_more(&mut self, now: Moment) {
        Burst::extend(&mut self.burst, now);
    }

    pub fn end_burst(&mut self) {
        self.burst = None;
    }

    /// Until when the old frame stays, or None if the new one may show.
    pub fn until(&mut self, goes_blank: bool, now: Moment) -> Option<Moment> {
        self.blank_since = goes_blank.then(|| self.blank_since.unwrap_or(now));
        let blank_end = self.blank_since.map(|since| since + BLANK_HOLD);
        let until = blank_end.max(self.burst.map(Burst::end)).filter(|&until| until > now);
        if until.is_none() {
            *self = Self::default();
        }
        until
    }
}
