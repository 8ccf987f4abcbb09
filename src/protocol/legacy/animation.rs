//! The effects that a legacy program leaves running on the virtual display: marquees, the clock,
//! slide shows, blinking and dimming. Text from another writer ends them.
//!
//! Drawing changes no state. Each effect is computed from its start time and the current time, and
//! reports when it next changes.

use std::time::Duration;

use super::saved;
use crate::protocol::emulation::Motion;
use crate::protocol::saved::saved_as;
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::number::window;
use crate::protocol::screen::{Cell, Frame, Size};
use crate::protocol::time::{Moment, Ticker, earliest};

/// The unit of the blink command's argument.
pub const BLINK_UNIT: Duration = Duration::from_millis(50);

/// The time for one step of a marquee or a show. No manual gives it, so it is the driver's choice.
const STEP: Duration = Duration::from_millis(250);
/// How long a screen stands still between sliding in and sliding out.
const LINGER: Duration = Duration::from_secs(2);

/// The effects and attributes that apply on top of the canvas.
#[derive(Clone, Debug, Default)]
pub struct Running {
    pub brightness: Option<u8>,
    pub shows_cursor: bool,
    pub annunciators: u64,
    /// Half of the whole screen's blink period, in units of [`BLINK_UNIT`]. 0 is no blinking, and
    /// FF keeps the screen dark.
    pub blink: u8,
    /// A mask of the rows that blink while `blink` is 0.
    pub blinking_rows: u8,
    pub blink_since: Moment,
    /// At most one for each row.
    pub marquees: Vec<Marquee>,
    pub clock: Clock,
    pub show: Option<Show>,
    /// The row last written in CD5220's string mode.
    pub string_row: Option<usize>,
    /// The lamp that a program for an LED display has chosen.
    pub lamp: Option<Lamp>,
}

saved_as!(struct Running => saved::Running {
    brightness, shows_cursor, annunciators, blink, blinking_rows, blink_since, marquees, clock,
    show, string_row, lamp,
});

impl Running {
    /// Draws the effects over `frame` as they are at `now`, and returns when they next change.
    pub fn draw(&self, frame: &mut Frame, now: Moment) -> Option<Moment> {
        frame.annunciators = self.lamp.map_or(self.annunciators, Lamp::annunciators);
        frame.brightness = self.brightness.unwrap_or(frame.brightness);
        let marquees = earliest(self.marquees.iter().map(|marquee| marquee.draw(frame, now)));
        let show = self.show.as_ref().and_then(|show| show.draw(frame, now));
        earliest([marquees, show, self.clock.draw(frame, now)])
    }

    /// A mask of the rows that blinking hides at `now`, and when that next changes.
    pub fn dark_rows(&self, now: Moment) -> (u8, Option<Moment>) {
        let (rows, units) = match self.blink {
            0 if self.blinking_rows == 0 => return (0, None),
            0 => (self.blinking_rows, 10),
            0xFF => return (u8::MAX, None),
            units => (u8::MAX, units),
        };
        let ticker = Ticker { since: self.blink_since, period: BLINK_UNIT * units.into() };
        (if ticker.count(now) % 2 == 1 { rows } else { 0 }, Some(ticker.next(now)))
    }
}

/// Text that scrolls through one row from the right.
#[derive(Clone, Debug)]
pub struct Marquee {
    pub row: usize,
    pub cells: Vec<Cell>,
    pub runs_once: bool,
    pub since: Moment,
}

saved_as!(struct Marquee => saved::Marquee { row, cells, runs_once, since });

impl Marquee {
    /// Draws it, and returns when it next moves.
    pub fn draw(&self, frame: &mut Frame, now: Moment) -> Option<Moment> {
        let ticker = Ticker { since: self.since, period: STEP };
        let cols = frame.size.cols;
        let (count, lap) = (ticker.count(now) as usize + 1, self.cells.len() + cols);
        let is_over = self.cells.is_empty() || self.runs_once && count >= lap;
        let line = [&vec![Cell::BLANK; cols], &self.cells[..]].concat();
        frame.set_row(self.row, window(&line, if is_over { 0 } else { count % lap }, cols));
        (!is_over).then(|| ticker.next(now))
    }
}

/// The display's own time of day.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    pub set_at: Moment,
    /// The time of day at `set_at`, in minutes since midnight.
    pub minutes: u16,
    pub is_shown: bool,
}

saved_as!(struct Clock => saved::Clock { set_at, minutes, is_shown });

impl Clock {
    /// Draws it in the bottom right corner, and returns when it next ticks.
    pub fn draw(self, frame: &mut Frame, now: Moment) -> Option<Moment> {
        let ticker = self
            .is_shown
            .then_some(Ticker { since: self.set_at, period: Duration::from_secs(1) })?;
        let seconds = u64::from(self.minutes) * 60 + ticker.count(now);
        let time =
            format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        for (cell, ch) in frame.cells.iter_mut().rev().zip(time.chars().rev()) {
            *cell = Cell::of(ch);
        }
        Some(ticker.next(now))
    }
}

/// A slide show: a loop of screens, each shown for its own duration.
#[derive(Clone, Debug)]
pub struct Show {
    since: Moment,
    slides: Vec<(Vec<Cell>, Duration)>,
}

saved_as!(struct Show => saved::Show { since, slides });

impl Show {
    pub fn new(since: Moment) -> Self {
        Self { since, slides: Vec::new() }
    }

    /// Whether every slide has the cells of `size`, and the first loop ends before `limit`.
    pub fn fits(&self, size: Size, limit: Duration) -> bool {
        let end = self.slides.iter().fold(self.since, |end, slide| end.saturating_add(slide.1));
        end < limit && self.slides.iter().all(|(cells, _)| cells.len() == size.cells())
    }

    pub fn add(&mut self, cells: Vec<Cell>, time: Duration) {
        if !time.is_zero() {
            self.slides.push((cells, time));
        }
    }

    /// Adds a screen that slides in from the right or from below, pauses, and slides out on the
    /// other side.
    pub fn add_passing(&mut self, cells: &[Cell], size: Size, towards: Motion) {
        let reach = if towards == Motion::Left { size.cols } else { size.rows } as isize;
        for offset in 1 - reach..=reach {
            let (right, down) = if towards == Motion::Left { (offset, 0) } else { (0, offset) };
            let source = |at: usize| {
                let col =
                    (at % size.cols).checked_add_signed(right).filter(|&col| col < size.cols)?;
                cells.get((at / size.cols).checked_add_signed(down)? * size.cols + col).copied()
            };
            let slide = (0..size.cells()).map(|at| source(at).unwrap_or(Cell::BLANK)).collect();
            self.add(slide, if offset == 0 { LINGER } else { STEP });
        }
    }

    pub fn add_blinking(&mut self, cells: &[Cell]) {
        for _ in 0..3 {
            self.add(cells.into(), 2 * STEP);
            self.add(vec![Cell::BLANK; cells.len()], STEP);
        }
    }

    /// Adds a full rotation of the rows, which move by one row every `pace` steps.
    pub fn add_rolling(&mut self, cells: &[Cell], size: Size, towards: Motion, pace: u32) {
        let mut cells = cells.to_vec();
        for _ in 0..size.rows {
            self.add(cells.clone(), pace * STEP);
            if towards == Motion::Up {
                cells.rotate_left(size.cols);
            } else {
                cells.rotate_right(size.cols);
            }
        }
    }

    /// Draws it, and returns when the next slide is due.
    pub fn draw(&self, frame: &mut Frame, now: Moment) -> Option<Moment> {
        let lap =
            Ticker { since: self.since, period: self.slides.iter().map(|slide| slide.1).sum() };
        let mut end = lap.moment_of(lap.count(now));
        let (cells, _) = self.slides.iter().find(|(_, time)| {
            end += *time;
            end > now
        })?;
        frame.cells.clone_from(cells);
        (self.slides.len() > 1).then_some(end)
    }
}
