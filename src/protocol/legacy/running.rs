//! What a program leaves going on the glass, and text from another writer ends.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::animation::{Clock, Marquee, Show};
use crate::protocol::screen::Frame;
use crate::protocol::time::{Beat, Moment, earliest};

pub const BLINK_UNIT: Duration = Duration::from_millis(50);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Running {
    pub brightness: Option<u8>,
    pub shows_cursor: bool,
    pub annunciators: u64,
    /// In units of [`BLINK_UNIT`].
    pub blink: u8,
    pub blinking_rows: u8,
    pub blink_since: Moment,
    /// At most one for each row.
    pub marquees: Vec<Marquee>,
    pub clock: Clock,
    pub show: Option<Show>,
    /// The row last written in CD5220's string mode.
    pub string_row: Option<usize>,
}

impl Running {
    /// Draws over `frame` as at `now`, and returns when that next changes.
    pub fn draw(&self, frame: &mut Frame, now: Moment) -> Option<Moment> {
        frame.annunciators = self.annunciators;
        frame.brightness = self.brightness.unwrap_or(frame.brightness);
        let marquees = earliest(self.marquees.iter().map(|marquee| marquee.draw(frame, now)));
        let show = self.show.as_ref().and_then(|show| show.draw(frame, now));
        earliest([marquees, show, self.clock.draw(frame, now)])
    }

    pub fn dark_rows(&self, now: Moment) -> (u8, Option<Moment>) {
        let (rows, units) = match self.blink {
            0 if self.blinking_rows == 0 => return (0, None),
            0 => (self.blinking_rows, 10),
            0xFF => return (u8::MAX, None),
            units => (u8::MAX, units),
        };
        let beat = Beat { since: self.blink_since, period: BLINK_UNIT * units.into() };
        (if beat.count(now) % 2 == 1 { rows } else { 0 }, Some(beat.next(now)))
    }
}
