//! Builds the catalog of display models from the built-in ones, the user's models file and the
//! `size` key.

use std::path::Path;

use toml::{Table, Value};

use super::display::AUTO;
use super::file::{self, ConfigError, Values};
use crate::protocol::model::Catalog;
use crate::protocol::names::{self, quoted};
use crate::protocol::{Error, invalid};

const DEFAULT_FILE: &str = "/etc/vfdd/models.toml";
/// Each model takes some 60 KB of memory, and a shop has a handful.
const MAX_MODELS: usize = 256;

/// Builds the catalog. If it would equal `old`, that one is reused, so that a reload need not
/// initialise the display again.
pub fn catalog(values: &Values, old: Option<&Catalog>) -> Result<Catalog, ConfigError> {
    let path = Path::new(values.text("models").unwrap_or(DEFAULT_FILE));
    let is_used = values.text("models").is_some() || path.exists();
    let text = if is_used { file::read_toml(path)? } else { String::new() };
    let load = |text: &str| match (old, text.parse::<Table>()) {
        (_, Ok(entries)) if entries.len() > MAX_MODELS => {
            Err(invalid!("it has more than {MAX_MODELS} models"))
        }
        // The parsed tables are compared, so a change to comments or spacing does not count.
        (Some(old), Ok(entries)) if old.own_text().parse() == Ok(entries.clone()) => {
            Ok(old.clone())
        }
        _ => Catalog::extended_by(text),
    };
    let catalog = load(&text).map_err(|why| ConfigError::at(&path.display(), &why))?;
    let resized =
        values.read("size", |size| load(&resize(&catalog, values.text("model"), size)?))?;
    Ok(resized.unwrap_or(catalog))
}

/// Returns the text of a models file that also gives `size` to each model that may be used. So a
/// size gets the checks of any other entry, and a trace records it.
fn resize(catalog: &Catalog, model: Option<&str>, size: &str) -> Result<String, Error> {
    let (rows, columns) = parse_size(size)?;
    let name = model.unwrap_or("generic").trim();
    let is_auto = names::same(name, AUTO) && catalog.named(AUTO).is_err();
    let used = catalog.iter().filter(|model| {
        let may_be_picked = model.name == "generic" || !model.usb.ids.is_empty();
        if is_auto { may_be_picked } else { names::same(&model.name, name) }
    });
    let mut entries: Table = catalog.own_text().parse().map_err(|error| invalid!("{error}"))?;
    for model in used {
        let key =
            entries.keys().find(|key| names::same(key, &model.name)).unwrap_or(&model.name).clone();
        if let Value::Table(entry) = entries.entry(key).or_insert(Table::new().into()) {
            entry.retain(|key, _| !names::same(key, "rows") && !names::same(key, "columns"));
            entry.extend([("rows".into(), rows.into()), ("columns".into(), columns.into())]);
        }
    }
    Ok(entries.to_string())
}

fn parse_size(text: &str) -> Result<(u8, u8), Error> {
    let numbers = text
        .split_once(['x', 'X', '×'])
        .map(|(rows, columns)| (rows.trim().parse(), columns.trim().parse()));
    match numbers {
        Some((Ok(rows @ 1..=4), Ok(columns @ 2..=60))) => Ok((rows, columns)),
        _ => Err(invalid!("{} is not 1 to 4 rows by 2 to 60 columns, as in 2x20", quoted(text))),
    }
}
