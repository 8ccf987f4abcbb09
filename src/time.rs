//! Time as the core sees it: handed in, never read.

use std::time::Duration;

use jiff::Timestamp;
use jiff::fmt::strtime::{BrokenDownTime, Config};
use jiff::tz::TimeZone;

/// Monotonic time since the driver started.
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

/// Fills in the `strftime` fields of `format`, and says how long the result holds if not for ever.
/// A `%` that starts no field stays as it is.
pub fn expand_time(format: &str, wall: Timestamp, zone: &TimeZone) -> (String, Option<Duration>) {
    let at = |second| {
        let time = Timestamp::from_second(second).unwrap_or(wall).to_zoned_datetime(zone.clone());
        let (mut text, lenient) = (String::new(), Config::new().lenient(true));
        let written = BrokenDownTime::from(&time).format_with_config(&lenient, format, &mut text);
        written.map_or(format.into(), |()| text)
    };
    let (second, into_second) = (wall.as_second(), wall.subsec_nanosecond().unsigned_abs());
    let text = at(second);
    let seconds = if at(second + 1) == text { 60 - second.rem_euclid(60) } else { 1 };
    let lasts = Duration::from_secs(seconds as u64) - Duration::new(0, into_second);
    let has_fields = text != format.replace("%%", "%");
    (text, has_fields.then_some(lasts))
}
