//! Decides when the screen changes: how long to wait for more writes, and which idle page is due.
//!
//! A program may split one screen of text over several writes, so writes that follow each other
//! closely are shown together.

use std::time::Duration;

use crate::driver::controls::{IdleMode, Settings};
use crate::driver::format;
use crate::protocol::saved::saved_as;
use crate::protocol::screen::Page;
use crate::protocol::text::page_of;
use crate::protocol::time::{Calendar, Clocks, Moment, Ticker, earliest};

/// What follows a write within this time is taken to belong to it.
const QUIET: Duration = Duration::from_millis(5);
/// A stream that is never quiet is still shown this often.
const MAX_HOLD: Duration = Duration::from_millis(50);

/// The wait for the end of a run of writes.
#[derive(Clone, Copy, Debug)]
pub struct Burst {
    first: Moment,
    last: Moment,
}

saved_as!(struct Burst => format::Burst { first, last });

impl Burst {
    pub fn extend(burst: &mut Option<Self>, now: Moment) {
        burst.get_or_insert(Self { first: now, last: now }).last = now;
    }

    pub fn end(self) -> Moment {
        (self.last + QUIET).min(self.first + MAX_HOLD)
    }
}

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

/// The settings of the idle text.
pub struct IdleOptions {
    text: String,
    is_held: bool,
    after: Duration,
    step: Duration,
    rows: usize,
    is_numeric: bool,
}

impl From<&Settings> for IdleOptions {
    fn from(settings: &Settings) -> Self {
        Self {
            text: settings.idle_text.clone(),
            is_held: settings.idle == IdleMode::Hold,
            after: settings.idle_after_s,
            step: settings.idle_step_s,
            rows: settings.model.size.rows,
            is_numeric: settings.profile.is_numeric(),
        }
    }
}

pub struct Idle {
    pub options: IdleOptions,
    pub calendar: Calendar,
    /// The idle text whose pages have been taking turns, and since when.
    turns: Option<(String, Moment)>,
}

impl Idle {
    pub fn new(options: IdleOptions) -> Self {
        Self { options, calendar: Calendar::default(), turns: None }
    }

    /// When the idle text shows. `written_at` is the last write of a sale that has not ended.
    pub fn begins_at(&self, written_at: Option<Moment>) -> Option<Moment> {
        match written_at {
            _ if self.options.is_held => None,
            None => Some(Moment::ZERO),
            Some(last) => (!self.options.after.is_zero()).then_some(last + self.options.after),
        }
    }

    /// Somebody has written, so the next idle spell starts with the first page.
    pub fn end(&mut self) {
        self.turns = None;
    }

    /// Returns the idle page to show now, and when it next changes. If `idle_step_s` is zero, only
    /// the first page is shown.
    pub fn page(&mut self, clocks: Clocks) -> (Page, Option<Moment>) {
        let IdleOptions { ref text, step, rows, is_numeric, .. } = self.options;
        let now = clocks.now;
        self.turns.take_if(|(old, _)| old != text);
        let since = self.turns.get_or_insert_with(|| (text.clone(), now)).1;
        let pages: Vec<_> = text.split('\x0c').filter(|page| !page.trim().is_empty()).collect();
        let takes_turns = pages.len() > 1 && !step.is_zero();
        let ticker = takes_turns.then_some(Ticker { since, period: step });
        let turn = ticker.map_or(0, |ticker| ticker.count(now) % pages.len() as u64);
        let format = pages.get(turn as usize).copied().unwrap_or_default();
        // A display of digits could take a time such as 12.30 for an amount, so it gets no line
        // that has a field of the clock.
        let has_field = |line: &str| line.replace("%%", "").contains('%');
        let is_shown = |line: &&str| !(is_numeric && has_field(line));
        let format: String = format.split_inclusive('\n').filter(is_shown).collect();
        let (text, lasts) = self.calendar.expand(&format, clocks.wall);
        let next =
            earliest([lasts.map(|lasts| now + lasts), ticker.map(|ticker| ticker.next(now))]);
        (page_of(&text, rows), next)
    }
}
