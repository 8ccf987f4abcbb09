//! What displays and printers speak: pure functions and tables.
//!
//! Nothing here does I/O, reads a clock or uses another folder of the crate. The code pages that
//! models files define are global state: see `charset/code_page.rs`.

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

pub mod charset;
pub mod emulation;
pub mod encoder;
pub mod legacy;
pub mod migration;
pub mod model;
pub mod names;
pub mod printer;
pub mod saved;
pub mod screen;
pub mod simulator;
pub mod terminal;
pub mod text;
pub mod time;
pub mod trace;

/// Why some input cannot be used. The text is a message for the user: no logic may depend on it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    /// The input ends too soon, and more of it may still make it valid.
    #[error("{0}")]
    Incomplete(String),
    /// The input is well formed, but this model of display cannot do what it asks.
    #[error("{0}")]
    Unsupported(String),
}

impl Error {
    /// Puts the place of the error, such as a line's number, before its message.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self::Invalid(format!("{place}: {self}"))
    }
}

/// Makes an [`Error::Invalid`] from the arguments of `format!`.
macro_rules! invalid {
    ($($message:tt)*) => { $crate::protocol::Error::Invalid(format!($($message)*)) };
}
pub(crate) use invalid;
