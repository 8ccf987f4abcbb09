//! Time as the core sees it: handed in, never read.

use std::time::Duration;

use jiff::Timestamp;

/// A reading of the monotonic clock.
pub type Moment = Duration;

/// The two clocks, as read by whoever drives the core.
#[derive(Clone, Copy, Debug)]
pub struct Clocks {
    pub now: Moment,
    pub wall: Timestamp,
}

/// The earliest of the deadlines that are set.
pub fn earliest(deadlines: impl IntoIterator<Item = Option<Moment>>) -> Option<Moment> {
    deadlines.into_iter().flatten().min()
}

/// Something that happens every `period`, counted from `since`.
#[derive(Clone, Copy, Debug)]
pub struct Beat {
    pub since: Moment,
    pub period: Duration,
}

impl Beat {
    pub fn count(self, now: Moment) -> u64 {
        (now.saturating_sub(self.since).as_micros() / self.period.as_micros().max(1)) as u64
    }

    pub fn moment_of(self, count: u64) -> Moment {
        self.since + Duration::from_micros(self.period.as_micros() as u64 * count)
    }

    pub fn next(self, now: Moment) -> Moment {
        self.moment_of(self.count(now) + 1)
    }
}
