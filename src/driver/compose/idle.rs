//! What shows while nobody writes.

use jiff::tz::TimeZone;

use crate::driver::controls::Settings;
use crate::screen::Page;
use crate::text::page_of;
use crate::time::{Clocks, Moment, expand_time};

/// The idle page, and when another is due.
pub fn page(settings: &Settings, zone: &TimeZone, clocks: Clocks) -> (Page, Option<Moment>) {
    let (text, lasts) = expand_time(&settings.idle_text, clocks.wall, zone);
    (page_of(&text, settings.model.size.rows), lasts.map(|lasts| clocks.now + lasts))
}
