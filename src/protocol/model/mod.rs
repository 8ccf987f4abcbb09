//! The catalog of display models: each one's size, serial settings, command sets and USB ids.
//!
//! Models are data. The built-in ones are in `models.toml`, and the user's models file can change
//! them or add more (see `docs/adding-a-model.md`). Every entry is validated when the catalog is
//! built.

mod code_pages;
mod double_byte;
mod entry;
mod merge;
mod setup;
mod usb;

use std::sync::Arc;

use crate::protocol::charset::{Charset, CodePage};
use crate::protocol::emulation::{CommandSet, Profile};
use crate::protocol::names::{self, keywords};
use crate::protocol::screen::Size;
use crate::protocol::{Error, invalid};
pub use setup::{Action, Setup};
use usb::Usb;
pub use usb::{Reports, UsbId, UsbTransport};

/// One display model. It has at least one profile, and each profile can write to every cell.
#[derive(Debug)]
pub struct Model {
    pub name: String,
    pub description: String,
    /// The sources of the entry, such as a manual or an owner's report. `vfdd models` prints it.
    pub evidence: String,
    pub size: Size,
    /// The default speed and framing.
    pub framing: Framing,
    /// Every speed that the model can run at, including the default.
    pub bauds: Vec<u32>,
    /// One profile for each command set that the model supports. The first is the default.
    pub profiles: Vec<Arc<Profile>>,
    pub setup: Setup,
    pub usb: Usb,
}

impl Model {
    /// Returns the model's profile for `set`, or an error that lists the sets that it supports.
    pub fn profile(&self, set: &CommandSet) -> Result<&Arc<Profile>, Error> {
        self.profiles.iter().find(|profile| profile.set == set).ok_or_else(|| {
            let own = self.emulations().collect::<Vec<_>>().join(", ");
            let (model, set) = (&self.name, set.name);
            Error::Unsupported(format!("model {model} has no {set} emulation; use one of: {own}"))
        })
    }

    /// The names of the model's command sets, the default first.
    pub fn emulations(&self) -> impl Iterator<Item = &'static str> {
        self.profiles.iter().map(|profile| profile.set.name)
    }

    /// Returns `baud` if the model can run at that speed.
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
    own_code_pages: Vec<CodePage>,
    own_text: Arc<str>,
}

impl Catalog {
    #[cfg(any(test, fuzzing))]
    pub fn built_in() -> Self {
        Self::extended_by("").expect("a test reads the built-in models")
    }

    /// Builds the catalog from the built-in models and `text`, the user's models file. An entry in
    /// `text` adds a model, or overrides individual keys of the built-in model of the same name.
    pub fn extended_by(text: &str) -> Result<Self, Error> {
        let own_code_pages = code_pages::define_all(text)?;
        let models = entry::read(&[include_str!("models.toml"), text])?;
        let catalog = Self { models, own_code_pages, own_text: text.into() };
        // The name of a code page that only an earlier models file defined still parses.
        for model in catalog.iter() {
            for page in model.profiles.iter().flat_map(|profile| profile.all_code_pages()) {
                catalog
                    .code_page(page)
                    .map_err(|why| why.at(format_args!("model {}", model.name)))?;
            }
        }
        Ok(catalog)
    }

    /// The built-in code pages, and then the user's.
    pub fn code_pages(&self) -> impl Iterator<Item = CodePage> {
        CodePage::ALL.iter().chain(&self.own_code_pages).copied()
    }

    /// `charset`, with this catalog's definition of its code page. A models file that was refused,
    /// or that has been replaced, may have given that name to another.
    pub fn define(&self, charset: Charset) -> Result<Charset, Error> {
        let code_page = charset.code_page.map(|page| self.code_page(page)).transpose()?;
        Ok(Charset { code_page, ..charset })
    }

    fn code_page(&self, page: CodePage) -> Result<CodePage, Error> {
        let own = self.code_pages().find(|own| names::same(own.name(), page.name()));
        own.ok_or_else(|| names::unknown(page.name(), self.code_pages().map(CodePage::name)))
    }

    /// The text of the user's models file, as given to [`Self::extended_by`].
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

/// Builds the error for an unknown model name, with the closest model as a suggestion. `models`
/// yields the name and the description of each model.
///
/// Descriptions are searched too, because people type the product name on the display's label, such
/// as `DM-D110`, and that appears only in the description.
pub fn unknown_model<'a>(name: &str, models: impl Iterator<Item = (&'a str, &'a str)>) -> Error {
    let models: Vec<_> = models.collect();
    // `epson` and `ba63` are also in the names of models, which are then suggested.
    if let Ok(set) = CommandSet::named(name)
        && !models.iter().any(|model| names::mentions(model.0, set.name))
    {
        let name = set.name;
        return crate::protocol::invalid!(
            "{name} is a command set, not a model; set emulation to it, and see `vfdd models`"
        );
    }
    // In a description, the words with a capital letter are the names of makers and products.
    let labels = |description: &'a str| {
        let is_name = |word: &&str| word.len() > 2 && word.contains(char::is_uppercase);
        description.split_whitespace().filter(is_name)
    };
    let score = |&(own, description): &(&'a str, &'a str)| {
        let words = labels(description).chain([own]);
        let best = words.map(|word| names::likeness(name, word)).collect::<Vec<_>>();
        // The score is the best match of any word, plus one for each word found whole in the input.
        // So for "Epson DM-D110", a model that matches both words beats one that matches only one.
        best.iter().copied().fold(0.0, f64::max)
            + best.iter().filter(|&&one| one > 1.0).count() as f64
    };
    // On a tie the first model wins, as it is the basic model of its family. `max_by` returns the
    // last maximum, hence the `rev`.
    let best = models.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)));
    let hint = best.filter(|model| score(model) >= names::NEAR).map(|model| model.0);
    let valid: Vec<_> = models.iter().map(|model| model.0).collect();
    names::unknown_near(name, hint, &valid)
}

keywords! {
    pub enum Parity {
        None = "none" | "n" | "no",
        Even = "even" | "e",
        Odd = "odd" | "o",
    }
}

keywords! {
    /// How the far end of the line says that it can take no more.
    pub enum Flow {
        Auto = "auto",
        None = "none" | "off" | "no",
        RtsCts = "rts-cts" | "hardware",
        DtrDsr = "dtr-dsr" | "dsr-dtr",
        XonXoff = "xon-xoff" | "software",
    }
}

impl Flow {
    /// Whether the handshake line that it names, if it names one, allows sending.
    pub fn allows(self, cts: bool, dsr: bool) -> bool {
        match self {
            Self::RtsCts => cts,
            Self::DtrDsr => dsr,
            Self::Auto | Self::None | Self::XonXoff => true,
        }
    }
}

/// The speed and character format of a serial line. There is always one stop bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
}

impl Framing {
    /// The time that one byte takes on the line, including its start, parity and stop bits.
    pub fn byte_time(self) -> std::time::Duration {
        let bits = 2 + u64::from(self.data_bits) + u64::from(self.parity != Parity::None);
        std::time::Duration::from_nanos(bits * 1_000_000_000 / u64::from(self.baud))
    }

    /// The usual short form of the character format, such as `8N1`.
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
            ("dm-d30", "epson-dm-d30"),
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
