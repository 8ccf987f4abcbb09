//! Reads the key `double_byte` of a models file, which declares a display's double-byte font.

use std::ops::Range;

use serde::Deserialize;
use toml::de::DeTable;

use crate::protocol::charset::DoubleByte;
use crate::protocol::emulation::{DoubleByteFont, Op, Profile};
use crate::protocol::{Error, invalid, names};

const KEY: &str = "double_byte";
const SHAPE: &str = r#"expected { encoding = "NAME", select = "BYTES IN HEX" }"#;

/// The value of the key, after merging.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FontEntry {
    encoding: DoubleByte,
    select: String,
}

impl FontEntry {
    /// The font, if `profile` has the commands with which the encoder writes wide characters.
    pub fn font(&self, profile: &Profile) -> Result<DoubleByteFont, Error> {
        if !profile.has(Op::Position) || profile.set.attention.is_some() {
            return Err(invalid!("{KEY} needs an emulation that can position the cursor"));
        }
        Ok(DoubleByteFont { encoding: self.encoding, select: command(&self.select)? })
    }
}

fn command(text: &str) -> Result<Vec<u8>, Error> {
    let bytes = names::hex(text)?;
    if bytes[0] >= b' ' {
        return Err(invalid!("select must start with a byte below 20, or it would show as text"));
    }
    Ok(bytes)
}

/// Checks each font that the models file `text` declares. Merging loses the line numbers, so this
/// comes before it.
pub fn check_all(text: &str) -> Result<(), Error> {
    if !text.to_lowercase().contains("double") {
        return Ok(());
    }
    // The caller parses the same text for its models, and reports TOML syntax errors then.
    let Ok(file) = DeTable::parse(text) else { return Ok(()) };
    let models = file.get_ref().values().filter_map(|model| model.get_ref().as_table());
    let sets = models.flatten().filter(|(key, _)| names::same(key.get_ref(), "emulations"));
    let sets = sets.filter_map(|(_, sets)| sets.get_ref().as_table()).flat_map(DeTable::values);
    let keys = sets.filter_map(|set| set.get_ref().as_table()).flatten();
    let at = |span: Range<usize>, why: Error| {
        why.at(format_args!("line {}: {KEY}", names::line_of(text, span.start)))
    };
    for (_, font) in keys.filter(|(key, _)| names::same(key.get_ref(), KEY)) {
        let fields =
            font.get_ref().as_table().ok_or_else(|| at(font.span(), invalid!("{SHAPE}")))?;
        if !["encoding", "select"].iter().all(|&field| fields.contains_key(field)) {
            return Err(at(font.span(), invalid!("{SHAPE}")));
        }
        for (field, value) in fields {
            let checked = match (&**field.get_ref(), value.get_ref().as_str()) {
                ("encoding", Some(name)) => name.parse::<DoubleByte>().map(drop),
                ("select", Some(bytes)) => command(bytes).map(drop),
                _ => Err(invalid!("{SHAPE}")),
            };
            checked.map_err(|why| at(value.span(), why))?;
        }
    }
    Ok(())
}
