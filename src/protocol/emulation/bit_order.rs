//! The two ways up in which displays take a glyph.

use crate::protocol::names::keywords;
use crate::protocol::screen::Dots;

keywords! {
    /// Which bit of a glyph's column is its top dot.
    pub enum BitOrder {
        LsbTop = "lsb-top",
        MsbTop = "msb-top",
    }
}

impl BitOrder {
    /// Converts in either direction.
    pub fn convert(self, columns: Dots) -> Dots {
        let dots = Dots(columns.0.map(|column| column & 0x7F));
        if self == Self::MsbTop { dots.upside_down() } else { dots }
    }
}
