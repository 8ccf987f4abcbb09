//! What can be wrong with a models file, and with what is asked of a model.

use super::Action;
use super::code_pages::BadCodePage;
use super::usb::BadUsb;
use crate::protocol::emulation::Assumption;
use crate::protocol::names::to_hex;
use crate::protocol::names::{Unknown, quoted};

#[derive(Debug, thiserror::Error)]
pub enum BadModels {
    #[error("line {line}: {why} in {}", quoted(text))]
    Syntax { line: usize, text: String, why: String },
    #[error(transparent)]
    CodePage(#[from] BadCodePage),
    #[error("model {0}: {1}")]
    Entry(String, BadEntry),
}

#[derive(Debug, thiserror::Error)]
pub enum BadEntry {
    #[error("expected a table, with the model's name in brackets above its keys")]
    NoTable,
    #[error("based_on: {0}")]
    Base(UnknownModel),
    /// A key or a type that the entry's form does not have.
    #[error("{}", .0.to_string().trim().replace('\n', " "))]
    Form(Box<toml::de::Error>),
    #[error("the limits are 2 to 60 columns, 1 to 4 rows and {0} cells")]
    Size(usize),
    #[error("a baud rate must be from 50 to 1000000")]
    Baud,
    #[error(transparent)]
    CommandSet(#[from] Unknown),
    #[error("its default emulation is not listed, or cannot reach every cell")]
    Default,
    #[error("{0}: {1}")]
    Under(&'static str, Box<Self>),
    #[error("{} is not bytes in hex, such as \"1B 40\"", quoted(.0))]
    Hex(String),
    #[error("no command starts with {}", to_hex(.0))]
    NoCommand(Vec<u8>),
    #[error("pages needs a standard page, such as cp437 = 0")]
    NoStandardPage,
    #[error("{0} must be true or false")]
    NoBoolean(&'static str),
    #[error("grounds: {0} is listed twice; keep one")]
    ListedTwice(Assumption),
    #[error("grounds: commands cannot be denied; name the missing ones in lacks")]
    CommandsDenied,
    #[error("values.{kind}.{name} must be a byte")]
    NoByte { kind: String, name: String },
    #[error("setup.{0}: {1} is neither a byte nor a table of values")]
    Word(Action, String),
    #[error(transparent)]
    Usb(#[from] BadUsb),
}

#[derive(Debug, thiserror::Error)]
#[error("{complaint}")]
pub struct UnknownModel {
    pub hint: Option<String>,
    pub complaint: Unknown,
}

/// What a model has not, with what it has in its place.
#[derive(Debug, thiserror::Error)]
pub enum Lacks {
    #[error("model {model} has no {set} emulation; use one of: {}", own.join(", "))]
    Emulation { model: String, set: &'static str, own: Vec<&'static str> },
    #[error("model {model} cannot run at {baud} baud; use one of: {}", own.join(", "))]
    Baud { model: String, baud: u32, own: Vec<String> },
}

impl From<toml::de::Error> for BadEntry {
    fn from(error: toml::de::Error) -> Self {
        Self::Form(Box::new(error))
    }
}
