//! What each display can do, as data. The built-in entries are in `models.toml`.

mod entry;
mod setup;

use std::sync::Arc;

pub use setup::{Action, Setup};

use crate::emulation::{CommandSet, Profile};
use crate::names::{self, keywords};
use crate::screen::Size;

keywords! {
    pub enum Parity {
        None = "none" | "n" | "no",
        Even = "even" | "e",
        Odd = "odd" | "o",
    }
}

/// The speed and framing of a serial line. There is always one stop bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
}

impl Framing {
    pub fn byte_time(self) -> std::time::Duration {
        let bits = 2 + u64::from(self.data_bits) + u64::from(self.parity != Parity::None);
        std::time::Duration::from_nanos(bits * 1_000_000_000 / u64::from(self.baud))
    }

    /// Such as `8N1`.
    pub fn name(self) -> String {
        format!("{}{}1", self.data_bits, self.parity.name()[..1].to_uppercase())
    }
}

#[derive(Debug)]
pub struct Model {
    pub name: String,
    pub description: String,
    /// What the entry rests on.
    pub evidence: String,
    pub size: Size,
    pub framing: Framing,
    pub bauds: Vec<u32>,
    /// One for each command set, the default first.
    pub profiles: Vec<Arc<Profile>>,
    pub setup: Setup,
}

impl Model {
    pub fn profile(&self, set: &CommandSet) -> Result<&Arc<Profile>, String> {
        self.profiles.iter().find(|profile| profile.set == set).ok_or_else(|| {
            let names: Vec<_> = self.emulations().collect();
            format!(
                "model {} has no {} emulation; use one of: {}",
                self.name,
                set.name,
                names.join(", ")
            )
        })
    }

    pub fn emulations(&self) -> impl Iterator<Item = &'static str> {
        self.profiles.iter().map(|profile| profile.set.name)
    }

    pub fn check_baud(&self, baud: u32) -> Result<u32, String> {
        self.bauds.contains(&baud).then_some(baud).ok_or_else(|| {
            let rates: Vec<_> = self.bauds.iter().map(u32::to_string).collect();
            format!(
                "model {} cannot run at {baud} baud; use one of: {}",
                self.name,
                rates.join(", ")
            )
        })
    }
}

/// The built-in models, with the user's own.
#[derive(Clone, Debug)]
pub struct Catalog(Vec<Arc<Model>>);

impl Catalog {
    #[cfg(any(test, fuzzing))]
    pub fn built_in() -> Self {
        Self::extended_by("").expect("a test reads the built-in models")
    }

    /// An entry of `text` adds a model, or changes the keys it gives of a built-in one.
    pub fn extended_by(text: &str) -> Result<Self, String> {
        entry::read(&[include_str!("models.toml"), text]).map(Self)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Model>> {
        self.0.iter()
    }

    pub fn named(&self, name: &str) -> Result<&Arc<Model>, String> {
        let found = self.iter().find(|model| names::same(&model.name, name));
        found.ok_or_else(|| names::unknown(name, self.iter().map(|model| model.name.as_str())))
    }
}
