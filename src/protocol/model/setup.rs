//! A model's commands for `vfdd setup`, most of which change settings that the display stores.
//!
//! Each command is a template such as `02 05 42 baud 03`. A word in it is bytes in hex, the name of
//! one of the model's `values` tables, or one of [`CONTENTS`]. Any other word is rejected.

use std::collections::BTreeMap;

use crate::protocol::emulation::CommandSet;
use crate::protocol::names::{self, hex, keywords};
use crate::protocol::{Error, invalid};

/// Template words that stand for content that the user supplies, not for a byte from a table.
const CONTENTS: [&str; 3] = ["screen", "text", "glyphs"];

/// The setup commands of one model, and the tables of values that they refer to.
#[derive(Debug, Default)]
pub struct Setup {
    /// For each kind of value, the names that users give and the display's bytes for them.
    values: BTreeMap<String, Vec<(String, u8)>>,
    /// The template for each pair of command set name and action.
    templates: BTreeMap<(&'static str, Action), String>,
}

impl Setup {
    /// Reads the `values` tables of a model's entry. Templates are added with [`Self::add`].
    pub fn new(tables: &BTreeMap<String, toml::Table>) -> Result<Self, Error> {
        let mut setup = Self::default();
        for (kind, table) in tables {
            for (name, value) in table {
                let byte = value.as_integer().and_then(|number| u8::try_from(number).ok());
                let byte = byte.ok_or_else(|| invalid!("values.{kind}.{name} must be a byte"))?;
                setup.values.entry(kind.clone()).or_default().push((name.clone(), byte));
            }
        }
        Ok(setup)
    }

    /// Validates `template` and stores it, replacing any earlier one for this set and action.
    pub fn add(&mut self, set: &CommandSet, action: Action, template: &str) -> Result<(), Error> {
        let is_known = |word: &&str| {
            hex(word).is_ok() || CONTENTS.contains(word) || self.values.contains_key(*word)
        };
        if let Some(word) = template.split_whitespace().find(|word| !is_known(word)) {
            return Err(invalid!("setup.{action}: {word} is neither a byte nor a table of values"));
        }
        self.templates.insert((set.name, action), template.into());
        Ok(())
    }

    /// The words of the template for `action`, or `None` if the model lacks it under `set`.
    pub fn template(&self, set: &CommandSet, action: Action) -> Option<Vec<&str>> {
        self.templates
            .get(&(set.name, action))
            .map(|template| template.split_whitespace().collect())
    }

    /// The actions that the model supports under `set`.
    pub fn actions(&self, set: &CommandSet) -> impl Iterator<Item = Action> {
        Action::ALL.iter().copied().filter(|&action| self.template(set, action).is_some())
    }

    /// The names and bytes in the table `kind`, such as `baud`. Empty if there is no such table.
    pub fn values(&self, kind: &str) -> impl Iterator<Item = &(String, u8)> {
        self.values.get(kind).into_iter().flatten()
    }

    pub fn byte_for(&self, kind: &str, name: &str) -> Option<u8> {
        self.values(kind).find(|(known, _)| names::same(known, name)).map(|&(_, byte)| byte)
    }

    pub fn name_for(&self, kind: &str, byte: u8) -> Option<&str> {
        self.values(kind).find(|&&(_, known)| known == byte).map(|(name, _)| name.as_str())
    }
}

keywords! {
    /// An operation that `vfdd setup` can ask a display to perform.
    pub enum Action {
        Baud = "baud",
        Framing = "framing",
        Emulation = "emulation" | "command-set",
        Charset = "charset",
        SaveLayer = "save-layer",
        PlayLayers = "play-layers",
        PowerOnMessage = "power-on-message",
        PowerOnStyle = "power-on-style",
        DemoMessage = "demo-message",
        RunDemo = "run-demo",
        StoreGlyphs = "store-glyphs",
        LoadGlyphs = "load-glyphs",
        SelfTest = "self-test",
        Version = "version",
        Reset = "reset",
    }
}
