//! Parses the names and hex bytes that users type, and words the errors for those that are wrong.
//!
//! Names match regardless of ASCII case and of the separators `-`, `_`, `/` and space.

use crate::protocol::{Error, invalid};

/// The lowest [`likeness`] at which a name is suggested. A worse match would mislead.
pub const NEAR: f64 = 0.75;

/// The characters of `name` that count in a comparison: lower case, without separators.
fn fold(name: &str) -> impl Iterator<Item = char> {
    // The first character is always kept, because a leading `-` is a minus sign.
    let counts = |&(at, ch): &(usize, char)| at == 0 || !"-_/ ".contains(ch);
    name.trim().char_indices().filter(counts).map(|(_, ch)| ch.to_ascii_lowercase())
}

/// Whether two names are equal, ignoring case and separators.
pub fn same(a: &str, b: &str) -> bool {
    fold(a).eq(fold(b))
}

/// Whether `text` contains each word of `name`. A name of under three characters never matches.
pub fn mentions(text: &str, name: &str) -> bool {
    let text: String = fold(text).collect();
    fold(name).count() >= 3
        && name.split_whitespace().all(|word| text.contains(&fold(word).collect::<String>()))
}

/// The candidate that `name` most resembles, as a suggestion for a typo. Returns `None` if no
/// candidate is close, because an unrelated suggestion would mislead.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let score = |candidate| {
        likeness(name, candidate).max(if mentions(candidate, name) { 0.85 } else { 0.0 })
    };
    let near = candidates.into_iter().filter(|candidate| score(candidate) >= NEAR);
    near.max_by(|a, b| score(a).total_cmp(&score(b)))
}

/// The Jaro-Winkler similarity, from 0 to 1, plus 1 if `typed` contains the whole of `word`.
pub fn likeness(typed: &str, word: &str) -> f64 {
    let letters =
        |text| fold(text).filter(char::is_ascii_alphanumeric).take(40).collect::<String>();
    let (typed, word) = (letters(typed), letters(word));
    strsim::jaro_winkler(&typed, &word) + f64::from(u8::from(mentions(&typed, &word)))
}

/// The number, counted from 1, of the line of `text` that holds the byte at `offset`.
pub fn line_of(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// Quotes user input for a message: cut to 40 characters, with control characters escaped.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// The error for a `name` that is none of `valid`. It suggests the nearest.
pub fn unknown<'a>(name: &str, valid: impl IntoIterator<Item = &'a str>) -> Error {
    let valid: Vec<_> = valid.into_iter().collect();
    unknown_near(name, nearest(name, valid.iter().copied()), &valid)
}

/// Like [`unknown`], for a caller that has its own way to find the nearest name.
pub fn unknown_near(name: &str, nearest: Option<&str>, valid: &[&str]) -> Error {
    let hint = nearest.map(|nearest| format!(" (nearest: {nearest})")).unwrap_or_default();
    invalid!("{} is unknown{hint}; use one of: {}", quoted(name), valid.join(", "))
}

/// Declares an enum whose values users choose by name. Further names are aliases.
macro_rules! keywords {
    ($(#[$doc:meta])* pub enum $type:ident {
        $($(#[$note:meta])* $value:ident = $name:literal $(| $alias:literal)*,)+
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub enum $type { $($(#[$note])* $value,)+ }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$value),+];

            pub fn name(self) -> &'static str {
                match self { $(Self::$value => $name,)+ }
            }

            pub fn names() -> impl Iterator<Item = &'static str> {
                Self::ALL.iter().map(|value| value.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::protocol::Error;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                $(if [$name $(, $alias)*].iter().any(|known| $crate::protocol::names::same(known, name)) {
                    return Ok(Self::$value);
                })+
                Err($crate::protocol::names::unknown(name, Self::names()))
            }
        }

        impl TryFrom<String> for $type {
            type Error = $crate::protocol::Error;

            fn try_from(name: String) -> Result<Self, Self::Error> {
                name.parse()
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.serialize_str(self.name())
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.pad(self.name())
            }
        }
    };
}
pub(crate) use keywords;

keywords! {
    /// The value of an on/off setting.
    pub enum Switch {
        Off = "off" | "0" | "false" | "no",
        On = "on" | "1" | "true" | "yes",
    }
}

/// Reads bytes written as in the manuals: `1B 40`.
pub fn hex(text: &str) -> Result<Vec<u8>, Error> {
    let byte = |word: &str| {
        u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2 && !word.starts_with('+'))
    };
    let bytes: Option<Vec<u8>> = text.split_whitespace().map(byte).collect();
    bytes
        .filter(|bytes| !bytes.is_empty())
        .ok_or_else(|| invalid!("{} is not bytes in hex, such as \"1B 40\"", quoted(text)))
}

/// Formats bytes in the form that [`hex`] reads.
pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
