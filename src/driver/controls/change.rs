//! What writing a control asks for.

use std::sync::Arc;
use std::time::Duration;

use super::settings::{Images, Input, Mode, Settings};
use crate::protocol::charset::{Charset, Font};
use crate::protocol::emulation::{BitOrder, CommandSet};
use crate::protocol::legacy::{Dialect, DialectCharset};
use crate::protocol::printer::{Language, Policy};
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::{Align, Wrap};

/// A value that has been checked. It is always applied, even where the setting has that value
/// already: a legacy program may have made it untrue since. So each part of the driver must
/// take a change any number of times.
#[derive(Clone, Debug)]
pub enum Change {
    Emulation(&'static CommandSet),
    Mode(Mode),
    /// None for the maximum.
    Brightness(Option<u8>),
    Charset(Charset),
    Dialect(Dialect),
    Input(Input),
    Glyphs(Option<BitOrder>),
    CustomGlyphs(Arc<Font>),
    ScrollStep(Duration),
    Blink(Duration),
    /// None for all rows.
    BlinkRow(Option<usize>),
    Cursor(bool),
    Reverse(bool),
    Punctuation(bool),
    Annunciators(u64),
    /// None to go by the label.
    Lamp(Option<Lamp>),
    OperatorText(String),
    IdleText(String),
    IdleAfter(Duration),
    ExitText(String),
    Refresh(Duration),
    PrinterTimeout(Duration),
    PrinterLanguage(Language),
    PrinterGuard(Policy),
    DialectCharset(DialectCharset),
    PrinterImages(Images),
    Align(Align),
    Wrap(Wrap),
    NoticeTime(Duration),
    IdleStep(Duration),
    Row(usize, String),
    Notice(String),
}

impl Change {
    /// Whether it lasts, as opposed to text that the next writer replaces.
    pub fn is_setting(&self) -> bool {
        !matches!(self, Self::Row(..) | Self::Notice(_))
    }

    /// Whether both are for one control, so that the later makes the earlier void.
    pub fn replaces(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Row(row, _), Self::Row(other, _)) => row == other,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    pub fn apply_to(&self, settings: &mut Settings) {
        match self.clone() {
            Self::Emulation(set) => {
                // A reload may have brought a model that lacks it.
                if let Ok(profile) = settings.model.profile(set) {
                    settings.profile = profile.clone();
                }
            }
            Self::Charset(charset) => {
                settings.charset = charset;
                if settings.profile.stores_national && !charset.is_auto() {
                    settings.hardware.stored_charset = charset;
                }
            }
            Self::Mode(mode) => settings.mode = mode,
            Self::Brightness(level) => settings.brightness = level,
            Self::Dialect(dialect) => settings.dialect = dialect,
            Self::Input(input) => settings.input = input,
            Self::Glyphs(order) => settings.glyphs = Some(order),
            Self::CustomGlyphs(font) => settings.custom_glyphs = font,
            Self::ScrollStep(step) => settings.scroll_step = step,
            Self::Blink(period) => settings.blink = period,
            Self::BlinkRow(row) => settings.blink_row = row,
            Self::Cursor(is_on) => settings.cursor = is_on,
            Self::Reverse(is_on) => settings.reverse = is_on,
            Self::Punctuation(is_on) => settings.joins_punctuation = is_on,
            Self::Annunciators(columns) => settings.annunciators = columns,
            Self::Lamp(lamp) => settings.lamp = lamp,
            Self::OperatorText(text) => settings.operator_text = text,
            Self::IdleText(text) => settings.idle_text = text,
            Self::IdleAfter(time) => settings.idle_after = time,
            Self::ExitText(text) => settings.exit_text = text,
            Self::Refresh(period) => settings.refresh = Some(period),
            Self::PrinterTimeout(time) => settings.printer_timeout = time,
            Self::PrinterLanguage(language) => settings.printer_language = language,
            Self::PrinterGuard(policy) => settings.printer_guard = policy,
            Self::DialectCharset(value) => settings.dialect_charset = value,
            Self::PrinterImages(value) => settings.printer_images = value,
            Self::Align(value) => settings.align = value,
            Self::Wrap(value) => settings.wrap = value,
            Self::NoticeTime(value) => settings.notice_time = value,
            Self::IdleStep(value) => settings.idle_step = value,
            Self::Row(..) | Self::Notice(_) => {}
        }
    }
}
