//! Text as writers send it: from bytes in any encoding to edits of a page.

mod decoder;
mod encoding;

pub use decoder::{TextDecoder, page_of, terminal_place};
pub use encoding::{CharDecoder, decode_file};
