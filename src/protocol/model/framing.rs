//! The speed and framing of a serial line.

use crate::protocol::names::keywords;

keywords! {
    pub enum Parity {
        None = "none" | "n" | "no",
        Even = "even" | "e",
        Odd = "odd" | "o",
    }
}

/// There is always one stop bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
}

impl Framing {
    pub fn byte_time(self) -> std::time::Duration {
        let bits = 2 + u64::from(self.data_bits) + u64::from(self.parity != Parity::None);
        std::time::Duration::from_nanos(bits * 1_000_000_000 / u64::from(self.baud))
    }

    /// Such as `8N1`.
    pub fn name(self) -> String {
        format!("{}{}1", self.data_bits, self.parity.name()[..1].to_uppercase())
    }
}
