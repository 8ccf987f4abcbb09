//! The code pages that models files have defined.
//!
//! A code page is copied about with every cell's table, and may be named wherever a built-in one
//! may. So it is only a number here, and its definition stays for as long as the process does.

use std::sync::OnceLock;

use crate::protocol::names;

/// The characters of bytes 80 to FF.
pub type UpperHalf = [Option<char>; 128];

/// A reload takes a further place only for a code page that has changed.
const MAX_DEFINITIONS: usize = 64;

static DEFINITIONS: [OnceLock<Box<(String, UpperHalf)>>; MAX_DEFINITIONS] =
    [const { OnceLock::new() }; MAX_DEFINITIONS];

#[derive(Debug, thiserror::Error)]
#[error("more than {MAX_DEFINITIONS} code pages have been defined or changed since the start")]
pub struct TooMany;

/// A place in [`DEFINITIONS`] that has been filled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OwnCodePage(u8);

impl OwnCodePage {
    /// From now on, `name` means these characters.
    pub fn define(name: &str, half: UpperHalf) -> Result<Self, TooMany> {
        if let Some(same) = Self::named(name).filter(|page| *page.upper_half() == half) {
            return Ok(same);
        }
        let takes = |place: &OnceLock<_>| place.set(Box::new((name.into(), half))).is_ok();
        DEFINITIONS.iter().position(takes).map(|index| Self(index as u8)).ok_or(TooMany)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::defined().filter(|page| names::same(page.name(), name)).last()
    }

    /// The latest definition of each name.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::defined().filter(|&page| Self::named(page.name()) == Some(page))
    }

    pub fn name(self) -> &'static str {
        &self.definition().0
    }

    pub fn upper_half(self) -> &'static UpperHalf {
        &self.definition().1
    }

    fn defined() -> impl Iterator<Item = Self> {
        (0..).zip(&DEFINITIONS).map_while(|(index, place)| place.get().map(|_| Self(index)))
    }

    fn definition(self) -> &'static (String, UpperHalf) {
        DEFINITIONS[usize::from(self.0)].get().expect("only a filled place gets a number")
    }
}
