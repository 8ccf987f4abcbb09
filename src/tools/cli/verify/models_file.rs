//! `vfdd verify --write`: puts the entry into a models file, whose other entries and comments stay.

use std::path::Path;

use anyhow::{Context, Result};
use toml_edit::{DocumentMut, Item, TableLike};

use super::{ENTRY_SUFFIX, Findings, entry_name};
use crate::protocol::emulation::Profile;
use crate::protocol::model::{Catalog, Model};
use crate::protocol::names;
use crate::tools::cli::probe::Document;

/// Writes the findings to `path`, which `file` was read from, and returns the entry's name. A file
/// that the driver would refuse is never written.
pub fn write(
    mut file: Document,
    path: &Path,
    findings: &Findings,
    model: &Model,
    profile: &Profile,
) -> Result<String> {
    let name = merge(&mut file.0, findings, model, profile);
    Catalog::extended_by(&file.text())
        .with_context(|| format!("{} would not load with the entry", path.display()))?;
    file.write(path)?;
    Ok(name)
}

/// Puts the findings in `file`, replacing any entry from an earlier run, and returns the entry's
/// name. If `model` is itself that entry, the findings were made with its corrections in force, so
/// they are added to it.
pub fn merge(
    file: &mut DocumentMut,
    findings: &Findings,
    model: &Model,
    profile: &Profile,
) -> String {
    let key_of = |file: &DocumentMut, name: &str| {
        file.iter().find(|(key, _)| names::same(key, name)).map(|(key, _)| key.to_string())
    };
    if let Some(name) = key_of(file, &model.name).filter(|_| model.name.ends_with(ENTRY_SUFFIX))
        && let Some(earlier) = file[&name].as_table_like_mut()
    {
        let mut entry = findings.added_to(profile).table(model, profile.set);
        entry.remove("based_on");
        entry.remove("evidence");
        overlay(earlier, &entry);
        return name;
    }
    let name = key_of(file, &entry_name(model)).unwrap_or_else(|| entry_name(model));
    let mut entry = findings.table(model, profile.set);
    if let Some(earlier) = file.get(&name).and_then(Item::as_table) {
        *entry.decor_mut() = earlier.decor().clone();
    }
    file[&name] = entry.into();
    name
}

/// Copies each value of `changes` into `table`. An inline table, such as `pages`, is one value.
fn overlay(table: &mut dyn TableLike, changes: &toml_edit::Table) {
    for (key, change) in changes {
        match (table.get_mut(key).and_then(Item::as_table_like_mut), change) {
            (Some(inner), Item::Table(change)) => overlay(inner, change),
            _ => _ = table.insert(key, change.clone()),
        }
    }
}
