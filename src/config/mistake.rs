//! The error that ends with exit code 2.

use std::fmt::Display;

/// The user asked for something that cannot be. Trying again will not help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Mistake(pub String);

impl Mistake {
    pub fn at(place: &dyn Display, why: &dyn Display) -> Self {
        Self(format!("{place}: {why}"))
    }
}
