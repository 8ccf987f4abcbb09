//! What shows while nobody writes: pages that take turns, and may tell the time.

use crate::driver::controls::Settings;
use crate::protocol::calendar::Calendar;
use crate::protocol::screen::Page;
use crate::protocol::text::page_of;
use crate::protocol::time::{Beat, Clocks, Moment, earliest};

#[derive(Default)]
pub struct Idle {
    pub calendar: Calendar,
    /// The idle text whose pages have been taking turns, and since when.
    turns: Option<(String, Moment)>,
}

impl Idle {
    /// Somebody has written, so the next idle spell starts with the first page.
    pub fn end(&mut self) {
        self.turns = None;
    }

    /// The page for now, and when another is due. A step of zero stays with the first.
    pub fn page(&mut self, settings: &Settings, clocks: Clocks) -> (Page, Option<Moment>) {
        let (text, now) = (&settings.idle_text, clocks.now);
        self.turns.take_if(|(old, _)| old != text);
        let since = self.turns.get_or_insert_with(|| (text.clone(), now)).1;
        let pages: Vec<_> = text.split('\x0c').filter(|page| !page.trim().is_empty()).collect();
        let takes_turns = pages.len() > 1 && !settings.idle_step.is_zero();
        let beat = takes_turns.then_some(Beat { since, period: settings.idle_step });
        let turn = beat.map_or(0, |beat| beat.count(now) % pages.len() as u64);
        let format = pages.get(turn as usize).copied().unwrap_or_default();
        let (text, lasts) = self.calendar.expand(format, clocks.wall);
        let next = earliest([lasts.map(|lasts| now + lasts), beat.map(|beat| beat.next(now))]);
        (page_of(&text, settings.model.size.rows), next)
    }
}
