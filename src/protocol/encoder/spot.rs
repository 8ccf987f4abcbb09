//! What the encoder knows of one cell of the display.

use crate::protocol::screen::Cell;

/// A cell, and the byte that shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub cell: Cell,
    pub byte: u8,
}

pub const BLANK: Spot = Spot { cell: Cell::BLANK, byte: b' ' };
