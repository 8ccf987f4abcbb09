//! What was found, as keys of a config.

use std::fs;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use toml_edit::{DocumentMut, Item, Value};

use crate::daemon::config::{Mistake, Source, file};
use crate::daemon::link::PortSpec;
use crate::driver::Settings;
use crate::protocol::charset::Charset;
use crate::protocol::names::{self, Switch};

/// What a probe has learnt about one key.
pub struct Found {
    key: &'static str,
    value: Value,
    /// It need not be written, unless to overrule a line that says otherwise.
    is_default: bool,
}

/// `switches` is the charset that the display's switches give, if that was looked into.
pub fn found(port: &PortSpec, settings: &Settings, switches: Option<Charset>) -> Vec<Found> {
    let (framing, model) = (settings.framing, &settings.model);
    let is_usual = (framing.data_bits, framing.parity) == (8, model.framing.parity);
    let key = |key, value: Value, is_default| Some(Found { key, value, is_default });
    let keys = [
        key("port", port.to_string().into(), false),
        key("model", model.name.as_str().into(), false),
        key("emulation", settings.profile.set.name.into(), false),
        key("baud", i64::from(framing.baud).into(), false),
        key("data_bits", i64::from(framing.data_bits).into(), is_usual),
        key("parity", framing.parity.name().into(), is_usual),
        switches.and_then(|charset| key("charset", charset.to_string().into(), charset.is_auto())),
        settings.glyphs().and_then(|order| key("glyphs", order.name().into(), false)),
    ];
    keys.into_iter().flatten().collect()
}

/// The flags without which what was found would not hold.
pub fn given(source: &Source) -> Result<Vec<Found>> {
    let mut keys = Vec::new();
    if let Some(file) = source.flags.get("models") {
        let value = path::absolute(file)?.display().to_string().into();
        keys.push(Found { key: "models", value, is_default: false });
    }
    if let Some(switch) = source.flags.get("behind_printer") {
        let is_on = switch.parse() == Ok(Switch::On);
        keys.push(Found { key: "behind_printer", value: is_on.into(), is_default: !is_on });
    }
    Ok(keys)
}

/// A config that is being edited. Whatever is not merged into it stays as it was written.
#[derive(Default)]
pub struct Document(DocumentMut);

impl Document {
    /// An empty one if there is no such file.
    pub fn read(path: &Path) -> Result<Self, Mistake> {
        let text = if path.exists() {
            file::read_text(path).map_err(Mistake::from)?
        } else {
            String::new()
        };
        Self::parse(&text).map_err(|line| {
            let path = path.display();
            Mistake(format!("{path}: line {line} is not TOML; mend it, or write to another file"))
        })
    }

    fn parse(text: &str) -> Result<Self, usize> {
        text.parse().map(Self).map_err(|error: toml_edit::TomlError| {
            let before = error.span().and_then(|span| text.get(..span.start));
            before.unwrap_or_default().matches('\n').count() + 1
        })
    }

    /// Finds a key however it was spelt, and keeps the comments around it.
    pub fn merge(&mut self, found: Vec<Found>) {
        for Found { key, mut value, is_default } in found {
            let own = self.0.iter_mut().find(|(name, _)| names::same(name, key));
            if let Some((_, item)) = own {
                if let Item::Value(old) = item {
                    *value.decor_mut() = old.decor().clone();
                }
                *item = value.into();
            } else if !is_default {
                self.0[key] = value.into();
            }
        }
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    /// Writes in place, which keeps the file's owner and mode, once a copy of it is safe.
    pub fn write(&self, path: &Path) -> Result<()> {
        if path.exists() {
            let old = PathBuf::from(format!("{}.old", path.display()));
            fs::copy(path, &old)
                .with_context(|| format!("cannot keep the old config as {}", old.display()))?;
        }
        fs::write(path, self.text()).with_context(|| format!("cannot write {}", path.display()))
    }
}
