//! The controls: the files of `/dev/vfd.d`, most of which are also flags and keys of the config.
//!
//! [`table`] declares each control once. A value that a control accepts becomes a [`Choice`], and
//! [`Settings`] is what the choices come to on the display's [`Hardware`].

mod settings;
mod table;
mod values;

use std::sync::Arc;

use nix::errno::Errno;

use crate::protocol::emulation::CommandSet;
use crate::protocol::legacy::VirtualDisplay;
use crate::protocol::{Error, invalid};
pub use table::{CONTROLS, Settings};
pub use values::{Confirm, Hardware, IdleMode, Input};

/// What the other controls can take depends on the emulation, so it is the first.
const EMULATION: usize = 0;

/// Why the driver did not take a value or a config.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error(transparent)]
    Value(#[from] Error),
    #[error("a print job is under way; try again after it")]
    Printing,
}

impl Refusal {
    pub fn errno(&self) -> Errno {
        match self {
            Self::Value(Error::Invalid(_) | Error::Incomplete(_)) => Errno::EINVAL,
            Self::Value(Error::Unsupported(_)) => Errno::EOPNOTSUPP,
            Self::Printing => Errno::EBUSY,
        }
    }
}

/// What a control file holds, which decides how the writes to it make up a value.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// One word or number for each write. Letter case and surrounding space do not count.
    Word,
    /// The text of the row with this index.
    Row(usize),
    /// Text that may take several writes.
    Lines,
    /// Text that may take several writes, and that covers the screen for a while.
    Notice,
    /// Text that may take several writes, and that covers the screen until it is emptied.
    Banner,
    Status,
    Trace,
}

/// What a write to a control does, besides changing its value.
#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    None,
    /// A display that keeps its national set in EEPROM is sent it.
    StoresCharset,
    /// The driver forgets what the printer has answered.
    ForgetsAnswers,
    /// The value `now` ends the sale.
    MayEndSale,
    /// It passes the name of a command set on to `emulation`, since manuals call that a mode.
    TakesCommandSets,
}

/// Stores a checked value in the settings.
type Setter = Arc<dyn Fn(&mut Settings) + Send + Sync>;
type ValueParser<T> = fn(&Settings, &str) -> Result<T, Error>;

pub struct Control {
    pub name: &'static str,
    /// The line that `--help` shows.
    pub help: &'static str,
    pub form: Form,
    pub effect: Effect,
    /// Set for `notice`, `banner` and `idle`, which describe the current sale and so have no config
    /// key.
    is_state: bool,
    /// Set where a write could stop the till, or a read would show earlier sales.
    is_restricted: bool,
    /// Gives a setting's value. The driver itself answers for rows, notices, `status` and `trace`.
    pub get: fn(&Settings) -> String,
    /// `None` for a control that is read-only.
    parse: Option<ValueParser<Setter>>,
    /// Lists the values that the display can take now, for the file `NAME_available`.
    pub available: Option<fn(&Settings) -> Vec<String>>,
    /// Undoes whatever a legacy program has done to the same thing on the virtual display.
    pub overrule: fn(&Settings, &mut VirtualDisplay),
}

impl Control {
    /// The longest value, in bytes. It holds some 1400 custom glyphs.
    pub const MAX_VALUE: usize = 64 * 1024;

    pub fn named(name: &str) -> Option<&'static Self> {
        CONTROLS.iter().find(|control| control.name == name)
    }

    pub fn is_writable(&self) -> bool {
        self.parse.is_some()
    }

    /// Whether it is also a flag and a key of the config.
    pub fn is_key(&self) -> bool {
        self.is_writable() && !self.is_state
    }

    /// Whether its value lasts, as opposed to text that the next writer replaces.
    pub fn is_setting(&self) -> bool {
        matches!(self.form, Form::Word | Form::Lines | Form::Banner)
    }

    pub fn exists_with(&self, rows: usize) -> bool {
        !matches!(self.form, Form::Row(row) if row >= rows)
    }

    /// Checks `text` against what the display can do under `settings`.
    pub fn choose(&'static self, settings: &Settings, text: &str) -> Result<Choice, Error> {
        let parse = self.parse.ok_or_else(|| invalid!("it is read-only"))?;
        if text.len() > Self::MAX_VALUE {
            return Err(Self::too_long());
        }
        let value = self.trim(text);
        if self.effect == Effect::TakesCommandSets && CommandSet::named(value).is_ok() {
            return CONTROLS[EMULATION].choose(settings, text);
        }
        Ok(Choice { control: self, text: text.into(), setter: parse(settings, value)? })
    }

    /// Whether a user outside the nodes' group may read it.
    #[cfg(feature = "web")]
    pub fn may_anyone_read(&self) -> bool {
        self.is_writable() || !self.is_restricted
    }

    /// Whether a user outside the nodes' group may write `text` to it. A control that passes some
    /// values on takes only its own words from them, so that no spelling gets through.
    #[cfg(feature = "web")]
    pub fn may_anyone_write(&self, text: &str) -> Result<bool, Error> {
        match self.effect {
            Effect::TakesCommandSets if CommandSet::named(text.trim()).is_ok() => Ok(false),
            Effect::TakesCommandSets => text.trim().parse::<values::Mode>().map(|_| true),
            _ => Ok(!self.is_restricted),
        }
    }

    pub fn too_long() -> Error {
        invalid!("a value has at most {} KiB", Self::MAX_VALUE / 1024)
    }

    fn trim<'a>(&self, text: &'a str) -> &'a str {
        match self.form {
            Form::Word => text.trim(),
            _ => text.strip_suffix('\n').unwrap_or(text),
        }
    }
}

/// A value that a control has accepted.
///
/// A write is applied even if the value is unchanged. So `echo 4 > brightness` undoes a legacy
/// program's dimming, and each part of the driver must be able to take the same choice twice.
#[derive(Clone)]
pub struct Choice {
    pub control: &'static Control,
    /// The value as the user gave it.
    pub text: String,
    setter: Setter,
}

impl Choice {
    pub fn apply_to(&self, settings: &mut Settings) {
        (self.setter)(settings);
    }

    /// The text without its final newline.
    pub fn value(&self) -> &str {
        self.control.trim(&self.text)
    }

    /// Whether it is `idle = now`.
    pub fn ends_sale(&self) -> bool {
        self.control.effect == Effect::MayEndSale
            && self.value().parse().ok() == Some(IdleMode::Now)
    }

    fn is_among(&self, choices: &[Self]) -> bool {
        choices.iter().any(|other| other.control.name == self.control.name)
    }
}

/// The choices of the config, and those that were written over them.
///
/// `settings` is always what they come to on its hardware. A written choice hides a configured one
/// for the same control.
#[derive(Clone)]
pub struct Controls {
    settings: Settings,
    configured: Vec<Choice>,
    written: Vec<Choice>,
}

impl Controls {
    /// Starts with every control at its default.
    pub fn new(hardware: Hardware) -> Self {
        let settings = Settings::defaults(hardware);
        Self { settings, configured: Vec::new(), written: Vec::new() }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn configured(&self) -> &[Choice] {
        &self.configured
    }

    pub fn written(&self) -> &[Choice] {
        &self.written
    }

    pub fn write(&mut self, choice: Choice) {
        choice.apply_to(&mut self.settings);
        if choice.control.is_setting() {
            self.written.retain(|earlier| earlier.control.name != choice.control.name);
            self.written.push(choice);
        }
    }

    /// Takes a new config. Only a key that has changed overrules what was written to its control.
    /// Returns a choice for each such key. For a key that is gone, that is its default.
    pub fn configure(&mut self, mut hardware: Hardware, configured: Vec<Choice>) -> Vec<Choice> {
        let added = missing_from(&self.configured, &configured);
        let removed = missing_from(&configured, &self.configured);
        self.written.retain(|choice| !choice.is_among(&added) && !choice.is_among(&removed));
        self.configured = configured;

        if hardware.model.name == self.settings.model.name {
            hardware.stored_charset = self.settings.stored_charset;
        }
        self.settings = Settings::defaults(hardware);
        // A charset that a written one hides must not count as the one that the display has stored.
        let is_in_force = |choice: &&Choice| {
            choice.control.effect != Effect::StoresCharset || !choice.is_among(&self.written)
        };
        for choice in self.configured.iter().filter(is_in_force) {
            choice.apply_to(&mut self.settings);
        }
        // A written value may name a code page or a model whose definition has changed. If the new
        // display refuses the value, it is kept for a later one.
        for choice in &mut self.written {
            if let Ok(anew) = choice.control.choose(&self.settings, &choice.text) {
                *choice = anew;
            }
            choice.apply_to(&mut self.settings);
        }

        let gone = removed.iter().filter(|old| old.control.is_setting() && !old.is_among(&added));
        let defaults = gone.filter_map(|Choice { control, .. }| {
            control.choose(&self.settings, &(control.get)(&self.settings)).ok()
        });
        defaults.chain(added.iter().cloned()).collect()
    }
}

/// Returns those of `choices` that `list` does not have word for word.
fn missing_from(list: &[Choice], choices: &[Choice]) -> Vec<Choice> {
    let is_listed = |choice: &&Choice| {
        list.iter()
            .any(|other| other.control.name == choice.control.name && other.text == choice.text)
    };
    choices.iter().filter(|choice| !is_listed(choice)).cloned().collect()
}
