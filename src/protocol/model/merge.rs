//! Parses models files and resolves inheritance, which gives one complete TOML table per model.
//!
//! An entry starts as a copy of its `based_on` model, or else of the earlier entry of the same
//! name, and overrides only the keys that it gives. Before the merge, its spelling is normalised
//! and its `grounds` (the evidence for each assumption about the display) are put in a form that
//! can be merged key by key. Most validation comes afterwards, in [`super::entry`].

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::usb::Usb;
use super::{code_pages, double_byte, unknown_model};
use crate::protocol::emulation::{Assumption, CommandSet, Grounds};
use crate::protocol::{Error, invalid, migration, names};

/// Keys that replace the data that an assumption is about. Inherited grounds were evidence for the
/// old data, so an entry with such a key resets them to `none`.
const REPLACING_KEYS: [(&str, Assumption); 3] = [
    ("glyph_format", Assumption::GlyphFormat),
    ("pages", Assumption::CodePageTable),
    ("select_with_digits", Assumption::SelectNumbers),
];

/// Grounds for assumptions. If an assumption appears twice, the later pair wins.
type Claims = Vec<(Assumption, Grounds)>;

/// Returns the merged table of each model, keyed by name. Later files override earlier ones.
pub fn merged(files: &[&str]) -> Result<Table, Error> {
    let mut tables = Table::new();
    for text in files {
        double_byte::check_all(text)?;
        for (name, own) in text.parse::<Table>().map_err(|error| syntax_error(text, &error))? {
            if !code_pages::is_key(&name) {
                add(&mut tables, &name, own).map_err(|why| why.at(format_args!("model {name}")))?;
            }
        }
    }
    Ok(tables)
}

/// Merges the entry `own` into a copy of its base, and stores the result as `name`.
fn add(tables: &mut Table, name: &str, own: Value) -> Result<(), Error> {
    let Value::Table(own) = own else {
        return Err(invalid!("expected a table, with the model's name in brackets above its keys"));
    };
    let mut own = tidied(own);
    let known = |name: &str| tables.iter().find(|(known, _)| names::same(known, name));
    let base = match own.remove("based_on") {
        Some(base) => {
            let base = base.as_str().unwrap_or_default();
            let labels = tables.iter().map(|(name, entry)| {
                (
                    name.as_str(),
                    entry.get("description").and_then(Value::as_str).unwrap_or_default(),
                )
            });
            Some(known(base).ok_or_else(|| unknown_model(base, labels).at("based_on"))?)
        }
        None => known(name),
    };
    let mut merged = base.and_then(|(_, base)| base.as_table().cloned()).unwrap_or_default();
    // When the base is a different model, its USB ids must go on identifying that model.
    if known(name).map(|(name, _)| name) != base.map(|(name, _)| name) {
        Usb::make_inheritable(&mut merged);
    }
    if !own.contains_key("evidence")
        && let Some(Value::String(evidence)) = merged.get_mut("evidence")
    {
        evidence.push_str("; changed in the user's models file");
    }
    spread(&mut own, &merged)?;
    merge(&mut merged, own);
    let name = known(name).map_or(name.to_lowercase(), |(known, _)| known.clone());
    tables.insert(name, merged.into());
    Ok(())
}

fn syntax_error(text: &str, error: &toml::de::Error) -> Error {
    let line = names::line_of(text, error.span().map_or(0, |span| span.start));
    let text = text.lines().nth(line - 1).unwrap_or_default().trim();
    invalid!("line {line}: {} in {}", error.message(), names::quoted(text))
}

/// Normalises an entry: keys may be in any case or have `-` for `_`, and a size or speed may be in
/// quotes.
fn tidied(entry: Table) -> Table {
    let tidy = |(key, value): (String, Value)| {
        let key = key.to_lowercase().replace('-', "_");
        let value = match (key.as_str(), value) {
            ("columns" | "rows" | "baud", Value::String(text)) => {
                text.trim().parse().map_or(Value::String(text), Value::Integer)
            }
            ("emulations", Value::Table(sets)) => {
                let set = |(name, own): (String, Value)| match own {
                    Value::Table(own) => (own_name(name), tidied(own).into()),
                    other => (name, other),
                };
                Value::Table(sets.into_iter().map(set).collect())
            }
            (_, value) => value,
        };
        (key, value)
    };
    entry.into_iter().map(tidy).collect()
}

/// Resolves an alias to the command set's canonical name, so that tables under either name merge.
fn own_name(set: String) -> String {
    CommandSet::named(&set).map_or(set, |set| set.name.into())
}

/// Merges tables recursively. `pages` is the exception: it replaces the whole code page table.
fn merge(base: &mut Table, changes: Table) {
    for (key, change) in changes {
        match (base.get_mut(&key), change) {
            (Some(Value::Table(inner)), Value::Table(change)) if key != "pages" => {
                merge(inner, change);
            }
            (_, change) => {
                base.insert(key, change);
            }
        }
    }
}

/// Rewrites the `grounds` of `entry`, which is about to be merged into `base`.
///
/// Users write one list for each kind of grounds, such as `grounds.manual = ["text-wraps"]`, for
/// the whole model or for one command set. A merge would replace an inherited list whole. So each
/// command set, including those that only `base` has, gets one key per assumption instead, such as
/// `text-wraps = "manual"`.
pub fn spread(entry: &mut Table, base: &Table) -> Result<(), Error> {
    let common = listed(entry.remove("grounds"))?;
    let common_old = migration::take_old_keys(entry)?;
    let inherited = base.get("emulations").and_then(Value::as_table);
    if inherited.is_none() && !entry.contains_key("emulations") {
        return Ok(());
    }
    let Value::Table(sets) = entry.entry("emulations").or_insert(Table::new().into()) else {
        return Ok(());
    };
    for name in inherited.into_iter().flat_map(Table::keys) {
        sets.entry(name).or_insert(Table::new().into());
    }
    for set in sets.iter_mut().filter_map(|(_, set)| set.as_table_mut()) {
        // An entry that lists its own code pages vouches for them, unless it says otherwise.
        if set.contains_key("pages") {
            set.entry("pages_on_request").or_insert(Value::Array(Vec::new()));
        }
        let replaced = REPLACING_KEYS.into_iter().filter(|(key, _)| set.contains_key(*key));
        let mut claims: Claims = replaced.map(|(_, about)| (about, Grounds::None)).collect();
        claims.extend(&common);
        let old = [migration::take_old_keys(set)?, common_old.clone()].concat();
        claims.extend(&old);
        claims.extend(listed(set.remove("grounds"))?);
        claims.extend(old.iter().filter(|claim| claim.1 == Grounds::Denied));
        let claim =
            |(about, grounds): (Assumption, Grounds)| (about.to_string(), grounds.name().into());
        set.insert("grounds".into(), claims.into_iter().map(claim).collect::<Table>().into());
    }
    Ok(())
}

/// Parses a `grounds` table as the user writes it, with a list for each kind of grounds.
fn listed(lists: Option<Value>) -> Result<Claims, Error> {
    let Some(lists) = lists else { return Ok(Claims::new()) };
    let lists: BTreeMap<Grounds, Vec<Assumption>> = lists.try_into()?;
    let mut claims = Claims::new();
    for (grounds, assumptions) in lists {
        for assumption in assumptions {
            if claims.iter().any(|&(earlier, _)| earlier == assumption) {
                return Err(invalid!("grounds: {assumption} is listed twice; keep one"));
            }
            claims.push((assumption, grounds));
        }
    }
    Ok(claims)
}
