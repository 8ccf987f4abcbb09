//! Telling code pages and national sets apart by how they show a few bytes.

use anyhow::Result;

use crate::protocol::charset::Table;
use crate::tools::cli::dialogue::choose;

/// Bytes that no two code pages, and no two national sets, show alike.
pub const CODE_PAGE_SAMPLE: &[u8] = b"\x84\x9b\x9d\xa4\xb1\xd5\xe0\xe8";
pub const NATIONAL_SAMPLE: &[u8] = b"#$@[\\]";

pub fn look_of(sample: &[u8], table: Table) -> String {
    sample.iter().map(|&byte| table.decode(byte).unwrap_or('?')).collect()
}

/// Asks which of these the top row looks like.
pub fn pick_look(looks: impl Iterator<Item = String>) -> Result<Option<String>> {
    let mut distinct: Vec<String> = Vec::new();
    for look in looks {
        if !distinct.contains(&look) {
            distinct.push(look);
        }
    }
    let question = "Which is most like the top row? A ? stands for any character.";
    Ok(choose(question, &distinct)?.map(|index| distinct.swap_remove(index)))
}
