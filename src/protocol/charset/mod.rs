//! From Unicode to what a display has: code pages, national sets, user glyphs and stand-ins.

mod arabic;
mod code_page;
mod currency;
mod fallback;
mod font;
mod national;
mod own_code_page;
mod repertoire;
mod table;

pub use code_page::CodePage;
pub use font::Font;
pub use national::National;
pub use own_code_page::{OwnCodePage, TooMany, UpperHalf};
pub use repertoire::{Approximations, Repertoire};
pub use table::{BadCharset, Charset, Table};
