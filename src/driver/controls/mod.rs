//! What the user has chosen, and the table of the controls that choose it.

mod change;
mod settings;
mod table;

use std::sync::Arc;

use nix::errno::Errno;

use crate::protocol::charset::Charset;
use crate::protocol::model::{Catalog, Framing, Model};
pub use change::Change;
pub use settings::{Input, Settings};
pub use table::CONTROLS;

/// Why a value was not taken.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    Invalid(String),
    /// More of the value may still make it good.
    #[error("{0}")]
    Unfinished(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("a value has at most {} KiB", Control::MAX_VALUE / 1024)]
    TooLong,
    #[error("it is read-only")]
    ReadOnly,
    #[error("a print job is under way; try again after it")]
    Printing,
}

impl Refusal {
    pub fn errno(&self) -> Errno {
        match self {
            Self::Invalid(_) | Self::Unfinished(_) | Self::TooLong => Errno::EINVAL,
            Self::Unsupported(_) => Errno::EOPNOTSUPP,
            Self::ReadOnly => Errno::EACCES,
            Self::Printing => Errno::EBUSY,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Case and surrounding space do not count.
    Word,
    /// The text of the row with this index.
    Row(usize),
    /// Text that may take several writes.
    Lines,
    /// Likewise, for as long as it shows.
    Notice,
    Status,
    Trace,
}

/// A value that a control has accepted.
#[derive(Clone, Debug)]
pub struct Choice {
    pub control: &'static str,
    /// As the user gave it.
    pub text: String,
    pub change: Change,
}

type Parser = fn(&Settings, &str) -> Result<Change, Refusal>;

pub struct Control {
    pub name: &'static str,
    pub help: &'static str,
    pub form: Form,
    /// Only for a setting: what the other controls hold, the driver answers for.
    pub get: fn(&Settings) -> String,
    parse: Option<Parser>,
    /// The values that the display can take now.
    pub available: Option<fn(&Settings) -> Vec<String>>,
}

impl Control {
    /// The longest value, in bytes. It holds some 1400 custom glyphs.
    pub const MAX_VALUE: usize = 64 * 1024;

    pub fn is_writable(&self) -> bool {
        self.parse.is_some()
    }

    /// Whether it is also a flag and a key of the config.
    pub fn is_key(&self) -> bool {
        self.is_writable() && self.form != Form::Notice
    }

    pub fn exists_with(&self, rows: usize) -> bool {
        !matches!(self.form, Form::Row(row) if row >= rows)
    }

    /// Checks `text` against what the display can do under `settings`.
    pub fn choose(&self, settings: &Settings, text: &str) -> Result<Choice, Refusal> {
        let parse = self.parse.ok_or(Refusal::ReadOnly)?;
        if text.len() > Self::MAX_VALUE {
            return Err(Refusal::TooLong);
        }
        let value = match self.form {
            Form::Word => text.trim(),
            _ => text.strip_suffix('\n').unwrap_or(text),
        };
        Ok(Choice { control: self.name, text: text.into(), change: parse(settings, value)? })
    }

    const fn new(name: &'static str, help: &'static str, get: fn(&Settings) -> String) -> Self {
        Self { name, help, form: Form::Word, get, parse: None, available: None }
    }

    const fn writable(self, parse: Parser) -> Self {
        Self { parse: Some(parse), ..self }
    }

    const fn one_of(self, available: fn(&Settings) -> Vec<String>) -> Self {
        Self { available: Some(available), ..self }
    }

    const fn holding(self, form: Form) -> Self {
        Self { form, ..self }
    }
}

/// `settings` is always what the choices come to on its hardware. Each list has at most one choice
/// for a control, and a written one hides a configured one.
#[derive(Clone)]
pub struct Controls {
    settings: Settings,
    configured: Vec<Choice>,
    written: Vec<Choice>,
}

impl Controls {
    /// With no choices yet.
    pub fn new(hardware: Hardware) -> Self {
        let settings = Settings::defaults(hardware);
        Self { settings, configured: Vec::new(), written: Vec::new() }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn written(&self) -> &[Choice] {
        &self.written
    }

    pub fn write(&mut self, choice: Choice) {
        choice.change.apply_to(&mut self.settings);
        if choice.change.is_setting() {
            self.written.retain(|earlier| !choice.change.replaces(&earlier.change));
            self.written.push(choice);
        }
    }

    /// Takes a new config. Only a key that has changed overrules what was written to its control.
    /// Returns a change for each such key; for one that is gone, to its default.
    pub fn configure(&mut self, mut hardware: Hardware, configured: Vec<Choice>) -> Vec<Change> {
        let added = missing_from(&self.configured, &configured);
        let removed = missing_from(&configured, &self.configured);
        let is_overruled =
            |own: &Choice| added.iter().chain(&removed).any(|new| new.change.replaces(&own.change));
        self.written.retain(|choice| !is_overruled(choice));
        self.configured = configured;

        if hardware.model.name == self.settings.model.name {
            hardware.stored_charset = self.settings.stored_charset;
        }
        self.settings = Settings::defaults(hardware);
        let is_hidden = |choice: &&Choice| {
            // A written emulation that the new model lacks leaves the configured one in force.
            !matches!(choice.change, Change::Emulation(_))
                && self.written.iter().any(|written| written.change.replaces(&choice.change))
        };
        let shown = self.configured.iter().filter(|choice| !is_hidden(choice));
        for choice in shown.chain(&self.written) {
            choice.change.apply_to(&mut self.settings);
        }
        let defaults = removed
            .iter()
            .filter(|gone| !added.iter().any(|new| new.change.replaces(&gone.change)));
        let defaults = defaults.filter_map(|gone| self.restate(gone));
        defaults.chain(added.iter().map(|choice| choice.change.clone())).collect()
    }

    /// The change that sets the control of `choice` to what it is now.
    fn restate(&self, choice: &Choice) -> Option<Change> {
        let control = CONTROLS.iter().find(|control| control.name == choice.control)?;
        let change = control.choose(&self.settings, &(control.get)(&self.settings)).ok()?.change;
        change.is_setting().then_some(change)
    }
}

/// Those of `choices` that `list` does not have word for word.
fn missing_from(list: &[Choice], choices: &[Choice]) -> Vec<Choice> {
    let is_listed = |choice: &&Choice| {
        list.iter().any(|other| (other.control, &other.text) == (choice.control, &choice.text))
    };
    choices.iter().filter(|choice| !is_listed(choice)).cloned().collect()
}

#[derive(Clone, Debug)]
pub struct Hardware {
    pub catalog: Catalog,
    pub model: Arc<Model>,
    pub framing: Framing,
    pub obeys_xoff: bool,
    pub has_printer_node: bool,
    /// The link goes to the printer, and the display hangs off that.
    pub behind_printer: bool,
    /// Whether a job passes through a serial line, and so goes no faster than `framing` allows.
    pub paces_jobs: bool,
    /// What a display that stores its national set is known to have. `auto` cannot undo it.
    pub stored_charset: Charset,
}

impl Hardware {
    pub fn new(catalog: &Catalog, model: &Arc<Model>) -> Self {
        Self {
            catalog: catalog.clone(),
            model: model.clone(),
            framing: model.framing,
            obeys_xoff: false,
            has_printer_node: true,
            behind_printer: false,
            paces_jobs: true,
            stored_charset: Charset::default(),
        }
    }
}
