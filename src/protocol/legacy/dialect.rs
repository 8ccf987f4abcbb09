//! The `dialect` setting: which command sets a legacy program's bytes are parsed in.
//!
//! A dialect is one command set or `auto`, which tries several. It may also name a model, whose
//! code page numbers then apply.
//!
//! Under `auto`, the bytes below start different commands in different sets. It takes the first
//! reading, unless the following bytes or the set that was used last point to another.
//!
//! | Start | First reading | Others |
//! |---|---|---|
//! | `00` | Nothing | POS7300's moves; SurePOS's IBM mode |
//! | `02` | A set-up command | SurePOS's code page |
//! | `04` | A DSP800 command | UTC/S's brightness |
//! | `08`, `18` | Left; clear the row | UTC/S erases; clears to the row's end |
//! | `0E`, `0F` | ADM's clear row 1 and 2 | IEE's cursor off and on |
//! | `10` | A position | ADM's decimal point |
//! | `11`, `12` | UTC/S's modes | IEE's modes; POS7300's clear; ADM's blinking, which takes a digit |
//! | `13`, `14` | UTC/S's cursor on and off | IEE's mode and reset |
//! | `1B 25` | Use glyphs | Logic Controls' code page |
//! | `1B 3D` | Select | Without a device's number, nothing |
//! | `1B 51 41` | CD5220's string | The LED8's number |
//! | `1B 52` | A national set | With `34`, the BA63's code page 858 |
//! | `1B 53` | CD5220's save layer | The DSP840's select |
//! | `1B 57` | Epson's window | CD5220's window |
//! | `1B 5B`, `1B 5B 4B` | CD5220's moves | The BA63's position and erase |
//! | `1B 64` | With `01`, Epson's load glyphs | UTC/S's change to UTC/P |
//! | `1B 73` | With `01`, Epson's store glyphs | The LED8's lamp |
//! | `1E` | UTC/S's clear | ADM's clear row 1 |
//! | `1F`, `1F 01`, `1F 02` | An Epson command | UTC/S's reset; ADM's clear row 2; POS7300's rolls |
//! | `1F 28` | An Epson command that gives its own length | With `67`, the NCR 5977's |

use std::fmt;
use std::sync::Arc;

use crate::protocol::emulation::{CommandSet, Op, Profile};
use crate::protocol::model::{Catalog, Model};
use crate::protocol::screen::Size;
use crate::protocol::{Error, names};

/// The command sets that `auto` tries, the likeliest first. Two are left out: AEDEX commands look
/// like text, and the NCR's are the same bytes that programs send to printers.
const AUTO: [&str; 11] = [
    "epson",
    "cd5220",
    "dsp800",
    "utc-s",
    "ibm-surepos",
    "pos7300",
    "adm",
    "iee",
    "ba63",
    "utc-p",
    "led8",
];

/// Under `auto`, a command that switches to one of these sets leaves `auto` in force, because
/// programs mix them. A DSP840 behaves likewise.
const MIXED: [&str; 3] = ["epson", "cd5220", "dsp800"];

/// A parsed value of the `dialect` setting.
#[derive(Clone, Debug)]
pub struct Dialect {
    /// The one command set to use, or None for `auto`.
    pub set: Option<&'static CommandSet>,
    /// The model whose code page numbers the program uses, if the user has named one.
    named: Option<Arc<Model>>,
    /// The model that gives the numbers in set-up commands their meaning.
    pub setup_model: Arc<Model>,
    /// Whether to accept only what the model's manual lists, as the real display would.
    pub is_strict: bool,
}

impl Dialect {
    /// `auto`, and every command set.
    pub const NAMES: [&str; CommandSet::ALL.len() + 1] = {
        let (mut names, mut index) = (["auto"; CommandSet::ALL.len() + 1], 0);
        while index < CommandSet::ALL.len() {
            names[index + 1] = CommandSet::ALL[index].name;
            index += 1;
        }
        names
    };

    /// Reads `auto`, `epson` or `epson:firich`.
    pub fn parse(value: &str, catalog: &Catalog) -> Result<Self, Error> {
        let (set, model) =
            value.split_once(':').map_or((value, None), |(set, model)| (set, Some(model)));
        let set = if names::same(set, "auto") {
            None
        } else {
            Some(CommandSet::named(set).map_err(|_| names::unknown(set, Self::NAMES))?)
        };
        let named = model.map(|name| catalog.named(name.trim()).cloned()).transpose()?;
        if let (Some(set), Some(model)) = (set, &named) {
            model.profile(set)?;
        }
        // The default is the EVO-RD1, because it has the most set-up commands.
        let setup_model = named.clone().map_or_else(|| catalog.named("evo-rd1").cloned(), Ok)?;
        Ok(Self { set, named, setup_model, is_strict: false })
    }

    /// The strict dialect that behaves as `model` does in `set`, for simulating that display.
    pub fn of_display(model: &Arc<Model>, set: &'static CommandSet) -> Self {
        Self {
            set: Some(set),
            named: Some(model.clone()),
            setup_model: model.clone(),
            is_strict: true,
        }
    }

    pub fn names_model(&self) -> bool {
        self.named.is_some()
    }

    /// Whether this dialect stays in force when a program sends the command to switch to `set`.
    pub fn covers(&self, set: &CommandSet) -> bool {
        self.set.map_or_else(|| MIXED.contains(&set.name), |own| own == set)
    }

    /// The command sets to try, the likeliest first.
    pub fn profiles(&self, size: Size) -> Vec<Arc<Profile>> {
        if let Some(set) = self.set {
            return vec![Arc::new(self.profile(set, size))];
        }
        let guessed = |name| {
            let mut profile = self.profile(CommandSet::named(name).ok()?, size);
            // A new attention code can stop plain text from being shown, which is too drastic when
            // the command set is only a guess.
            profile.commands.retain(|syntax| syntax.op != Op::Attention);
            Some(Arc::new(profile))
        };
        AUTO.into_iter().filter_map(guessed).collect()
    }

    /// The commands and code page numbers with which this dialect parses `set`.
    pub fn profile(&self, set: &'static CommandSet, size: Size) -> Profile {
        let mut whole = Profile::whole(set, size);
        let own = self.named.as_ref().and_then(|model| model.profile(set).ok());
        if let Some(format) = own.and_then(|own| own.glyph_format()) {
            whole.set_glyph_format(format);
        }
        whole.double_byte = own.and_then(|own| own.double_byte.clone());
        match own {
            Some(own) if self.is_strict => return Profile::clone(own),
            Some(own) if !own.code_pages.is_empty() => {
                whole.code_pages.clone_from(&own.code_pages);
                whole.code_page_sets.clone_from(&own.code_page_sets);
            }
            Some(_) | None => whole.code_pages.extend(set.rare_code_pages),
        }
        whole
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.set.map_or("auto", |set| set.name))?;
        self.named.iter().try_for_each(|model| write!(out, ":{}", model.name))
    }
}
