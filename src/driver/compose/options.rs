//! The settings that composing a frame depends on.

use std::time::Duration;

use crate::driver::controls::Settings;
use crate::protocol::screen::{Frame, Size};

/// Nothing scrolls or blinks faster, whatever the controls say.
const MIN_STEP: Duration = Duration::from_millis(10);

pub struct Options {
    pub size: Size,
    /// The time for one step of a row that scrolls, or zero if wide rows are cut.
    pub scroll_step: Duration,
    /// How long a blinking row stays lit, and then dark. Zero is steady.
    pub blink_step: Duration,
    /// The rows that blink, as a mask.
    pub blink_rows: u8,
    pub annunciators: u64,
    pub reverse: bool,
    /// Set while `brightness` is 0.
    pub is_dark: bool,
    /// As a level of [`Frame::brightness`].
    pub idle_brightness: Option<u8>,
    pub notice_time: Duration,
    pub exit_text: String,
}

impl From<&Settings> for Options {
    fn from(settings: &Settings) -> Self {
        let at_least_min = |step: Duration| if step.is_zero() { step } else { step.max(MIN_STEP) };
        let level_of =
            |level| if level < settings.max_brightness() { level } else { Frame::FULL_BRIGHTNESS };
        Self {
            size: settings.model.size,
            scroll_step: at_least_min(settings.scroll_step_ms),
            blink_step: at_least_min(settings.blink_ms / 2),
            blink_rows: settings.blink_row.map_or(u8::MAX, |row| 1 << row),
            annunciators: settings.annunciators,
            reverse: settings.reverse,
            is_dark: settings.brightness() == 0,
            idle_brightness: settings.idle_brightness.map(level_of),
            notice_time: settings.notice_s,
            exit_text: settings.exit_text.clone(),
        }
    }
}
