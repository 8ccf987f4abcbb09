//! A set of small numbers, such as the cells of a screen, held as bits.

use std::ops::{BitAnd, BitOr, Not, Range};

/// A set of numbers below 192. The largest display has more cells than a `u128` has bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mask {
    low: u128,
    high: u64,
}

/// The first number that `Mask::high` holds.
const HIGH: usize = u128::BITS as usize;

impl Mask {
    pub const EMPTY: Self = Self { low: 0, high: 0 };

    /// The set that holds only `member`.
    pub fn of(member: usize) -> Self {
        if member < HIGH {
            Self { low: 1 << member, high: 0 }
        } else {
            Self { low: 0, high: 1 << (member - HIGH) }
        }
    }

    pub fn span(members: Range<usize>) -> Self {
        members.collect()
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    pub fn overlaps(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    pub fn count(self) -> u32 {
        self.low.count_ones() + self.high.count_ones()
    }

    /// The lowest member. The set must not be empty.
    pub fn first(self) -> usize {
        if self.low == 0 {
            HIGH + self.high.trailing_zeros() as usize
        } else {
            self.low.trailing_zeros() as usize
        }
    }

    /// The members, lowest first.
    pub fn members(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let first = (!self.is_empty()).then(|| self.first())?;
            self = self & !Self::of(first);
            Some(first)
        })
    }

    /// The set with one added to each member.
    pub fn successors(self) -> Self {
        Self { low: self.low << 1, high: self.high << 1 | (self.low >> (HIGH - 1)) as u64 }
    }

    /// The set with one taken from each member. Zero is dropped.
    pub fn predecessors(self) -> Self {
        Self { low: self.low >> 1 | u128::from(self.high) << (HIGH - 1), high: self.high >> 1 }
    }
}

impl FromIterator<usize> for Mask {
    fn from_iter<I: IntoIterator<Item = usize>>(members: I) -> Self {
        members.into_iter().map(Self::of).fold(Self::EMPTY, Self::bitor)
    }
}

impl BitAnd for Mask {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self { low: self.low & other.low, high: self.high & other.high }
    }
}

impl BitOr for Mask {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { low: self.low | other.low, high: self.high | other.high }
    }
}

impl Not for Mask {
    type Output = Self;

    fn not(self) -> Self {
        Self { low: !self.low, high: !self.high }
    }
}
