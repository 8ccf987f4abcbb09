//! Bytes as the manuals write them.

use crate::protocol::names;

/// Reads bytes written as in the manuals: `1B 40`.
pub fn hex(text: &str) -> Result<Vec<u8>, String> {
    let byte = |word: &str| u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2);
    let bytes: Option<Vec<u8>> = text.split_whitespace().map(byte).collect();
    bytes
        .filter(|bytes| !bytes.is_empty())
        .ok_or_else(|| format!("{} is not bytes in hex, such as \"1B 40\"", names::quoted(text)))
}

pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
