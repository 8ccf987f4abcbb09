//! The values that are set, as text, each with where it was set.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use super::mistake::Mistake;

/// For each key that is set, its value and the words that say where it was set.
#[derive(Default)]
pub struct Values(BTreeMap<&'static str, (String, String)>);

impl Values {
    pub fn set(&mut self, key: &'static str, value: String, origin: String) {
        self.0.insert(key, (value, origin));
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|(value, _)| value.as_str())
    }

    /// What `read` makes of a key's value, if it is set. A mistake says where.
    pub fn read<T, E: Display>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Mistake> {
        let Some((value, origin)) = self.0.get(key) else { return Ok(None) };
        read(value).map(Some).map_err(|why| Mistake::at(origin, &why))
    }

    pub fn word<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, Mistake> {
        self.read(key, |value| value.trim().parse())
    }
}
