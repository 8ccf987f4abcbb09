//! The commands that change what a display keeps, as templates: `02 05 42 baud 03`.

use std::collections::BTreeMap;

use crate::protocol::emulation::CommandSet;
use crate::protocol::names::{self, hex, keywords};
use crate::protocol::{Error, invalid};

/// Words of a template that stand for bytes the user brings, not for a value from a table.
const CONTENTS: [&str; 3] = ["screen", "text", "glyphs"];

#[derive(Debug, Default)]
pub struct Setup {
    /// For each kind of value, the names that users give and the display's bytes for them.
    values: BTreeMap<String, Vec<(String, u8)>>,
    templates: BTreeMap<(&'static str, Action), String>,
}

impl Setup {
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

    /// The words of the command for `action`.
    pub fn template(&self, set: &CommandSet, action: Action) -> Option<Vec<&str>> {
        self.templates
            .get(&(set.name, action))
            .map(|template| template.split_whitespace().collect())
    }

    pub fn actions(&self, set: &CommandSet) -> impl Iterator<Item = Action> {
        Action::ALL.iter().copied().filter(|&action| self.template(set, action).is_some())
    }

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
