//! Time types, periodic timers and `strftime` expansion.
//!
//! Nothing here reads a clock. The caller passes the time in, so tests can simulate it.

use std::time::Duration;

use jiff::fmt::strtime::{BrokenDownTime, Config};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

/// The most `%` fields expanded in one format; later ones are left as written. Each field takes
/// time to format, and a screen has no room for more.
const MAX_FIELDS: usize = 256;

/// A reading of the monotonic clock.
pub type Moment = Duration;

/// The monotonic clock (`now`) and the wall clock, as read by the caller.
#[derive(Clone, Copy, Debug)]
pub struct Clocks {
    pub now: Moment,
    pub wall: Timestamp,
}

/// The earliest of the deadlines that are set.
pub fn earliest(deadlines: impl IntoIterator<Item = Option<Moment>>) -> Option<Moment> {
    deadlines.into_iter().flatten().min()
}

/// A periodic timer that ticks every `period`, counted from `since`.
#[derive(Clone, Copy, Debug)]
pub struct Ticker {
    pub since: Moment,
    pub period: Duration,
}

impl Ticker {
    /// The number of whole periods that have passed at `now`.
    pub fn count(self, now: Moment) -> u64 {
        (now.saturating_sub(self.since).as_micros() / self.period.as_micros().max(1)) as u64
    }

    /// The time of tick number `count`. Tick 0 is at `since`.
    pub fn moment_of(self, count: u64) -> Moment {
        self.since + Duration::from_micros(self.period.as_micros() as u64 * count)
    }

    /// The time of the first tick after `now`.
    pub fn next(self, now: Moment) -> Moment {
        self.moment_of(self.count(now) + 1)
    }
}

/// The time zone and locale in which `strftime` formats are expanded.
pub struct Calendar {
    pub zone: TimeZone,
    /// Formats one field, such as `%^A`, in the user's locale. If `None`, day and month names are
    /// in English.
    pub localise: Option<fn(&str, &ZonedDateTime) -> String>,
}

impl Default for Calendar {
    fn default() -> Self {
        Self { zone: TimeZone::UTC, localise: None }
    }
}

impl Calendar {
    /// Expands the `strftime` fields of `format` for the time `wall`. A `%` that starts no field is
    /// left as written.
    ///
    /// Also returns how long the text stays valid: until the next second or the next minute, or
    /// `None` if `format` has no fields.
    pub fn expand(&self, format: &str, wall: Timestamp) -> (String, Option<Duration>) {
        let at = |second| {
            let time =
                Timestamp::from_second(second).unwrap_or(wall).to_zoned_datetime(self.zone.clone());
            self.fill_in(format, &time)
        };
        let (second, into_second) = (wall.as_second(), wall.subsec_nanosecond().unsigned_abs());
        let text = at(second);
        let seconds = if at(second + 1) == text { 60 - second.rem_euclid(60) } else { 1 };
        let lasts = Duration::from_secs(seconds as u64) - Duration::new(0, into_second);
        let has_fields = text != format.replace("%%", "%");
        (text, has_fields.then_some(lasts))
    }

    fn fill_in(&self, mut rest: &str, time: &ZonedDateTime) -> String {
        let (mut text, lenient) = (String::new(), Config::new().lenient(true));
        for _ in 0..MAX_FIELDS {
            let Some(start) = rest.find('%') else { break };
            text += &rest[..start];
            let field = first_field(&rest[start..]);
            rest = &rest[start + field.len()..];
            match self.localise {
                Some(localise) if field.ends_with(is_local) => text += &localise(field, time),
                _ => {
                    let time = BrokenDownTime::from(time);
                    if time.format_with_config(&lenient, field, &mut text).is_err() {
                        text += field;
                    }
                }
            }
        }
        text + rest
    }
}

/// Whether a `strftime` conversion depends on the locale: names, or a whole date or time.
fn is_local(conversion: char) -> bool {
    "aAbBchpPrxX".contains(conversion)
}

/// The field that `text` starts with: the `%`, its flags and width, and the conversion character.
fn first_field(text: &str) -> &str {
    let is_modifier = |ch: char| ch.is_ascii_digit() || "_-^#:.".contains(ch);
    let mut rest = text[1..].trim_start_matches(is_modifier);
    // `%OB` and `%Ob` are single fields. They give the stand-alone form of a month's name, in
    // languages that inflect it.
    if rest.starts_with("OB") || rest.starts_with("Ob") {
        rest = &rest[1..];
    }
    &text[..text.len() - rest.len() + rest.chars().next().map_or(0, char::len_utf8)]
}
