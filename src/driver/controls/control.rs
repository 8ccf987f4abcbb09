//! One control: how its value is read, checked and refused.

use nix::errno::Errno;

use super::change::Change;
use super::settings::Settings;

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

    pub(super) const fn new(
        name: &'static str,
        help: &'static str,
        get: fn(&Settings) -> String,
    ) -> Self {
        Self { name, help, form: Form::Word, get, parse: None, available: None }
    }

    pub(super) const fn writable(self, parse: Parser) -> Self {
        Self { parse: Some(parse), ..self }
    }

    pub(super) const fn one_of(self, available: fn(&Settings) -> Vec<String>) -> Self {
        Self { available: Some(available), ..self }
    }

    pub(super) const fn holding(self, form: Form) -> Self {
        Self { form, ..self }
    }
}
