//! A simulator that disagrees with the encoder wherever it may.
//!
//! It has its own reading of the command sets, and its own cursor. All that it takes from the rest
//! of the driver is the names of the assumptions, the size, and the tables of characters.

mod display;
mod quirks;
mod shop;
mod spellings;

pub use display::Contrary;
pub use quirks::Quirks;
pub use shop::Shop;
