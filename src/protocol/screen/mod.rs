//! What is to be shown: pages of text, frames of cells, and the layout from one to the other.

pub mod amount;
mod bidi;
mod frame;
mod grapheme;
mod layout;
mod page;
mod punctuation;

pub use bidi::visual_order;
pub use frame::{Cell, Dots, Frame, Size};
pub use grapheme::{Clusterer, Grapheme, Growth};
pub use layout::{Align, Layout, Wrap};
pub use page::{Edit, Line, Page};
pub use punctuation::{join_punctuation, spell_out_punctuation};
