//! What each display can do, as data. The built-in entries are in `models.toml`.

mod code_pages;
mod entry;
mod merge;
mod setup;
mod usb;

use std::sync::Arc;

use crate::protocol::emulation::{CommandSet, Profile};
use crate::protocol::names::{self, keywords};
use crate::protocol::screen::Size;
use crate::protocol::{Error, invalid};
pub use setup::{Action, Setup};
use usb::Usb;
pub use usb::{Reports, UsbId, UsbTransport};

/// It has at least one profile, and each of them can reach every cell.
#[derive(Debug)]
pub struct Model {
    pub name: String,
    pub description: String,
    /// What the entry rests on.
    pub evidence: String,
    pub size: Size,
    pub framing: Framing,
    pub bauds: Vec<u32>,
    /// One for each command set, the default first.
    pub profiles: Vec<Arc<Profile>>,
    pub setup: Setup,
    pub usb: Usb,
}

impl Model {
    pub fn profile(&self, set: &CommandSet) -> Result<&Arc<Profile>, Error> {
        self.profiles.iter().find(|profile| profile.set == set).ok_or_else(|| {
            let own = self.emulations().collect::<Vec<_>>().join(", ");
            let (model, set) = (&self.name, set.name);
            Error::Unsupported(format!("model {model} has no {set} emulation; use one of: {own}"))
        })
    }

    pub fn emulations(&self) -> impl Iterator<Item = &'static str> {
        self.profiles.iter().map(|profile| profile.set.name)
    }

    pub fn check_baud(&self, baud: u32) -> Result<u32, Error> {
        if self.bauds.contains(&baud) {
            return Ok(baud);
        }
        let own = self.bauds.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
        Err(invalid!("model {} cannot run at {baud} baud; use one of: {own}", self.name))
    }
}

/// The built-in models, with the user's own.
#[derive(Clone, Debug)]
pub struct Catalog {
    models: Vec<Arc<Model>>,
    own_text: Arc<str>,
}

impl Catalog {
    #[cfg(any(test, fuzzing))]
    pub fn built_in() -> Self {
        Self::extended_by("").expect("a test reads the built-in models")
    }

    /// An entry of `text` adds a model, or changes the keys it gives of a built-in one.
    pub fn extended_by(text: &str) -> Result<Self, Error> {
        let models = entry::read(&[include_str!("models.toml"), text])?;
        Ok(Self { models, own_text: text.into() })
    }

    /// The user's models file.
    pub fn own_text(&self) -> &str {
        &self.own_text
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Model>> {
        self.models.iter()
    }

    pub fn named(&self, name: &str) -> Result<&Arc<Model>, Error> {
        let found = self.iter().find(|model| names::same(&model.name, name));
        found.ok_or_else(|| unknown_model(name, self.labels()))
    }

    /// The name and the description of each model.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.iter().map(|model| (model.name.as_str(), model.description.as_str()))
    }
}

/// A hint that scores less would mislead.
const NEAR: f64 = 0.75;

/// People type what the label says, such as `DM-D110`, which is in a description and not a name.
/// `models` has the name and the description of each.
pub fn unknown_model<'a>(name: &str, models: impl Iterator<Item = (&'a str, &'a str)>) -> Error {
    let models: Vec<_> = models.collect();
    let typed = letters(name);
    // Makers' and products' names are the words that have a capital.
    let labels = |description: &'a str| {
        let is_name = |word: &&str| word.len() > 2 && word.contains(char::is_uppercase);
        description.split_whitespace().filter(is_name).map(letters)
    };
    let score = |&(name, description): &(&str, &'a str)| {
        let words = labels(description).chain([letters(name)]);
        let best = words.map(|word| likeness(&typed, &word)).collect::<Vec<_>>();
        // The second term tells "Epson DM-D110" from one that only shares a word.
        best.iter().copied().fold(0.0, f64::max)
            + best.iter().filter(|&&one| one > 1.0).count() as f64
    };
    // Of equals the first wins, which is the plain model of a family.
    let best = models.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)));
    let hint = best.filter(|model| score(model) >= NEAR).map(|model| model.0);
    let valid: Vec<_> = models.iter().map(|model| model.0).collect();
    names::unknown_near(name, hint, &valid)
}

/// Up to 1 for a resemblance, and above that where `typed` holds the whole of `word`.
fn likeness(typed: &str, word: &str) -> f64 {
    let is_inside = word.len() > 2 && typed.contains(word);
    strsim::jaro_winkler(typed, word) + f64::from(u8::from(is_inside))
}

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).take(40).collect::<String>().to_lowercase()
}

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

#[cfg(test)]
mod tests {
    use crate::protocol::model::Catalog;

    #[test]
    fn the_name_on_a_label_leads_to_its_model() {
        let cases = [
            ("DM-D110", "epson-dm-d"),
            ("Epson DM-D210", "epson-dm-d"),
            ("dm-d30", "epson-dm-d"),
            ("BCD-1100", "bixolon-bcd"),
            ("LD220", "hp-ld220"),
            ("LD9000", "logic-controls"),
            ("pd3000", "logic-controls"),
            ("PD-2601", "posiflex"),
            ("BA63", "wincor-ba63"),
            ("BA63 USB", "wincor-ba63-usb"),
            ("Toshiba", "ibm-surepos"),
            ("EVO-RD1-VFD", "evo-rd1"),
            ("generci", "generic"),
            ("frich", "firich"),
            ("dsp-860", "dsp840"),
        ];
        let catalog = Catalog::built_in();
        for (typed, model) in cases {
            let error = catalog.named(typed).unwrap_err().to_string();
            assert!(error.contains(&format!("(nearest: {model})")), "{error}");
        }
    }
}
