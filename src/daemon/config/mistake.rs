//! The error that ends with exit code 2.

use std::fmt::Display;

use super::file::Unreadable;

/// The user asked for something that cannot be. Trying again will not help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Mistake(pub String);

impl Mistake {
    pub fn at(place: &dyn Display, why: &dyn Display) -> Self {
        Self(format!("{place}: {why}"))
    }
}

impl From<Unreadable> for Mistake {
    fn from(why: Unreadable) -> Self {
        Self(why.to_string())
    }
}
