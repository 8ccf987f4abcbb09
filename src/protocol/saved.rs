//! The stored form of pages and decoders, as JSON. `legacy::saved` has that of the virtual display.
//!
//! The state that a restart hands over holds these types, and so does a trace. Later releases must
//! read both, so this file is a format: never rename or remove a field, and give each new one
//! `#[serde(default)]`. `tests/samples` has a sample of each version.
//!
//! The types that the code works with have no serde attributes of their own. Each names its stored
//! form with [`saved_as`], so renaming one of its fields breaks the build, and not an upgrade.

use std::collections::BTreeMap;
use std::time::Duration;

/// Converts a type to its stored form and back.
pub trait Save {
    type Saved;

    fn save(&self) -> Self::Saved;
    fn load(saved: Self::Saved) -> Self;
}

/// Implements [`Save`] by copying fields, or variants that have none. `own: stored` pairs two
/// fields of different names.
macro_rules! saved_as {
    (struct $own:ty => $stored:path { $($field:ident $(: $name:ident)?),+ $(,)? }) => {
        const _: () = {
            use $crate::protocol::saved::{Save, saved_as};
            type Stored = $stored;
            impl Save for $own {
                type Saved = $stored;

                fn save(&self) -> Stored {
                    saved_as!(@save self, Stored {} $($field [$($name)? $field])+)
                }

                fn load(saved: Stored) -> Self {
                    Self { $($field: Save::load(saved_as!(@get saved, $($name)? $field))),+ }
                }
            }
        };
    };
    (enum $own:ty => $stored:path { $($variant:ident),+ $(,)? }) => {
        impl $crate::protocol::saved::Save for $own {
            type Saved = $stored;

            fn save(&self) -> $stored {
                match self { $(Self::$variant => <$stored>::$variant),+ }
            }

            fn load(saved: $stored) -> Self {
                match saved { $(<$stored>::$variant => Self::$variant),+ }
            }
        }
    };
    (@save $own:ident, $stored:ident {} $($field:ident [$name:ident $($_same:ident)?])+) => {
        $stored { $($name: $own.$field.save()),+ }
    };
    (@get $saved:ident, $name:ident $($_same:ident)?) => { $saved.$name };
}
pub(crate) use saved_as;

/// Declares the types of a stored format.
macro_rules! format_types {
    ($($item:item)+) => { $(#[derive(Debug, serde::Serialize, serde::Deserialize)] $item)+ };
}
pub(crate) use format_types;

format_types! {
    pub struct Size { pub cols: usize, pub rows: usize }

    pub struct Cell {
        pub ch: char,
        pub dots: Option<[u8; 5]>,
        pub reverse: bool,
        pub punctuation: Option<u8>,
    }

    pub struct Grapheme { pub base: char, pub mark: Option<char> }

    pub struct Clusterer { pub current: Option<Grapheme>, pub context: String }

    pub struct Line {
        pub left: Vec<Grapheme>,
        pub right: Option<Vec<Grapheme>>,
        pub is_visual: bool,
    }

    /// The functions that serde derives are wrapped in `screen::page`, to check the page's limits.
    #[serde(remote = "Self")]
    pub struct Page {
        pub rows: usize,
        pub lines: Vec<Line>,
        pub line: usize,
        pub column: usize,
        pub after_tab: bool,
        pub newline_owed: bool,
        pub clusterer: Clusterer,
        #[serde(default)]
        pub is_japanese: bool,
        /// The rows of the writer's terminal, if it has more than `rows`.
        #[serde(default)]
        pub height: Option<usize>,
        /// The rows that scroll, if not all do.
        #[serde(default)]
        pub margins: Option<std::ops::Range<usize>>,
    }

    pub struct TextDecoder { pub chars: CharDecoder, pub sequences: Sequences }

    pub struct CharDecoder {
        pub encoding: TextEncoding,
        pub partial: Vec<u8>,
        pub line_is_in_code_page: bool,
    }

    pub enum TextEncoding { Unknown, Utf8, Utf16 { is_big_endian: bool } }

    pub struct Sequences {
        pub state: SequenceState,
        pub length: usize,
        pub parameters: String,
        #[serde(default)]
        pub last_char: Option<char>,
        #[serde(default)]
        pub is_inserting: bool,
        #[serde(default)]
        pub has_margins: bool,
    }

    pub enum SequenceState { Text, Escape, Intermediate, Control, String }

    pub struct Canvas {
        pub size: Size,
        pub cells: Vec<Cell>,
        pub mode: ScrollMode,
        pub windows: [Option<Area>; 4],
        pub scroll_window: Option<Area>,
        pub col: usize,
        pub row: usize,
        pub is_row_full: bool,
        pub last: usize,
        #[serde(default)]
        pub is_wrap_pending: bool,
    }

    pub enum ScrollMode { Overwrite, Vertical, Horizontal }

    pub struct Area { pub left: usize, pub top: usize, pub right: usize, pub bottom: usize }

    pub struct Typist {
        pub clusterer: Clusterer,
        pub run: Vec<Grapheme>,
        pub after_tab: bool,
        pub has_wrapped: bool,
        #[serde(default)]
        pub saved_cursor: usize,
    }

}

/// These are stored as they are. The enums among them are stored by the names that users type.
macro_rules! saved_unchanged {
    ($($type:ty),+) => {$(
        impl $crate::protocol::saved::Save for $type {
            type Saved = Self;

            fn save(&self) -> Self {
                Clone::clone(self)
            }

            fn load(saved: Self) -> Self {
                saved
            }
        }
    )+};
}
pub(crate) use saved_unchanged;

saved_unchanged!(bool, u8, u16, u64, usize, char, String, Duration);

impl<T: Save> Save for Option<T> {
    type Saved = Option<T::Saved>;

    fn save(&self) -> Self::Saved {
        self.as_ref().map(T::save)
    }

    fn load(saved: Self::Saved) -> Self {
        saved.map(T::load)
    }
}

impl<T: Save> Save for Vec<T> {
    type Saved = Vec<T::Saved>;

    fn save(&self) -> Self::Saved {
        self.iter().map(T::save).collect()
    }

    fn load(saved: Self::Saved) -> Self {
        saved.into_iter().map(T::load).collect()
    }
}

impl<T: Save, const N: usize> Save for [T; N] {
    type Saved = [T::Saved; N];

    fn save(&self) -> Self::Saved {
        self.each_ref().map(T::save)
    }

    fn load(saved: Self::Saved) -> Self {
        saved.map(T::load)
    }
}

impl<T: Save> Save for BTreeMap<u8, T> {
    type Saved = BTreeMap<u8, T::Saved>;

    fn save(&self) -> Self::Saved {
        self.iter().map(|(&key, value)| (key, value.save())).collect()
    }

    fn load(saved: Self::Saved) -> Self {
        saved.into_iter().map(|(key, value)| (key, T::load(value))).collect()
    }
}

impl<A: Save, B: Save> Save for (A, B) {
    type Saved = (A::Saved, B::Saved);

    fn save(&self) -> Self::Saved {
        (self.0.save(), self.1.save())
    }

    fn load(saved: Self::Saved) -> Self {
        (A::load(saved.0), B::load(saved.1))
    }
}
