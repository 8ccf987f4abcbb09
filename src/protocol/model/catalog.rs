//! All the models that a user can name.

use std::sync::Arc;

use super::error::{BadModels, UnknownModel};
use super::{Model, entry, hint};
use crate::protocol::names;

/// The built-in models, with the user's own.
#[derive(Clone, Debug)]
pub struct Catalog {
    models: Vec<Arc<Model>>,
    own_text: Arc<str>,
}

impl Catalog {
    #[cfg(any(test, fuzzing))]
    pub fn built_in() -> Self {
        Self::extended_by("").expect("a test reads the built-in models")
    }

    /// An entry of `text` adds a model, or changes the keys it gives of a built-in one.
    pub fn extended_by(text: &str) -> Result<Self, BadModels> {
        let models = entry::read(&[include_str!("models.toml"), text])?;
        Ok(Self { models, own_text: text.into() })
    }

    /// The user's models file.
    pub fn own_text(&self) -> &str {
        &self.own_text
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Model>> {
        self.models.iter()
    }

    pub fn named(&self, name: &str) -> Result<&Arc<Model>, UnknownModel> {
        let found = self.iter().find(|model| names::same(&model.name, name));
        let labels = self.iter().map(|model| (model.name.as_str(), model.description.as_str()));
        found.ok_or_else(|| hint::unknown(name, labels))
    }
}
