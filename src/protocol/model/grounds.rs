//! The `grounds` of an entry. People write a list for each kind of grounds, for a model or for one
//! of its command sets. Entries merge key by key, so each set gets a key for each assumption.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::error::BadEntry;
use crate::protocol::emulation::{Assumption, Grounds};

/// Keys that say whether the manual states something, and the value with which they say so.
const STATING_KEYS: [(&str, bool, &[Assumption]); 2] = [
    ("wraps", true, &[Assumption::TextWraps, Assumption::LeftWraps, Assumption::RowsWrap]),
    ("range_hides_cursor", false, &[Assumption::RangeMovesCursor]),
];

/// Keys that replace what an assumption is about, so that inherited grounds no longer hold.
const REPLACING_KEYS: [(&str, Assumption); 2] =
    [("pages", Assumption::CodePageTable), ("select_with_digits", Assumption::SelectNumbers)];

type Claims = Vec<(Assumption, Grounds)>;

/// Rewrites the grounds of `entry`, which is about to be merged into `base`.
pub fn spread(entry: &mut Table, base: &Table) -> Result<(), BadEntry> {
    let common = listed(entry.remove("grounds"))?;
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
        let replaced = REPLACING_KEYS.into_iter().filter(|(key, _)| set.contains_key(*key));
        let mut claims: Claims = replaced.map(|(_, about)| (about, Grounds::None)).collect();
        claims.extend(&common);
        claims.extend(stated(set)?);
        claims.extend(listed(set.remove("grounds"))?);
        let claim =
            |(about, grounds): (Assumption, Grounds)| (about.to_string(), grounds.name().into());
        set.insert("grounds".into(), claims.into_iter().map(claim).collect::<Table>().into());
    }
    Ok(())
}

fn stated(set: &mut Table) -> Result<Claims, BadEntry> {
    let mut claims = Claims::new();
    for (key, states, assumptions) in STATING_KEYS {
        let Some(value) = set.remove(key) else { continue };
        let value = value.as_bool().ok_or(BadEntry::NoBoolean(key))?;
        let grounds = if value == states { Grounds::Manual } else { Grounds::None };
        claims.extend(assumptions.iter().map(|&assumption| (assumption, grounds)));
    }
    Ok(claims)
}

fn listed(lists: Option<Value>) -> Result<Claims, BadEntry> {
    let Some(lists) = lists else { return Ok(Claims::new()) };
    let lists: BTreeMap<Grounds, Vec<Assumption>> = lists.try_into()?;
    let mut claims = Claims::new();
    for (grounds, assumptions) in lists {
        for assumption in assumptions {
            if claims.iter().any(|&(earlier, _)| earlier == assumption) {
                return Err(BadEntry::ListedTwice(assumption));
            }
            claims.push((assumption, grounds));
        }
    }
    Ok(claims)
}
