//! The command sets in which a legacy program is understood.

use std::fmt;
use std::sync::Arc;

use crate::emulation::{CommandSet, Op, Profile};
use crate::model::{Catalog, Model};
use crate::names;
use crate::screen::Size;

/// What `auto` takes whole, as a DSP840 does.
pub const TOGETHER: [&str; 3] = ["epson", "cd5220", "dsp800"];

/// The commands of the other sets that have only one reading, by their first bytes.
const UNAMBIGUOUS: [(&str, &[&[u8]]); 4] = [
    ("pos7300", &[b"\x1bF", b"\x1bP", b"\x10", b"\x1f\x11", b"\x1f\x12"]),
    ("adm", &[b"\x0e", b"\x0f", b"\x10", b"\x11", b"\x12"]),
    ("utc-s", &[b"\x04", b"\x13", b"\x14", b"\x1e"]),
    ("utc-p", &[b"\x1bu"]),
];

#[derive(Clone, Debug)]
pub struct Dialect {
    /// None for `auto`.
    pub set: Option<&'static CommandSet>,
    /// The model whose numbers the program uses, if the user has named one.
    named: Option<Arc<Model>>,
    /// The model whose numbers its set-up commands use.
    pub setup_model: Arc<Model>,
    /// Takes only what the model's manual lists, as the model itself would.
    pub is_strict: bool,
}

impl Dialect {
    pub const NAMES: [&str; 9] =
        ["auto", "epson", "cd5220", "dsp800", "pos7300", "adm", "aedex", "utc-s", "utc-p"];

    /// Reads `auto`, `epson` or `epson:firich`.
    pub fn parse(value: &str, catalog: &Catalog) -> Result<Self, String> {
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
        // The EVO has the most set-up commands.
        let setup_model = named.clone().map_or_else(|| catalog.named("evo-rd1").cloned(), Ok)?;
        Ok(Self { set, named, setup_model, is_strict: false })
    }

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

    /// The command sets to try, once a program has asked for `set` or else at first.
    pub fn voices(&self, set: Option<&'static CommandSet>, size: Size) -> Vec<Arc<Profile>> {
        let stays_auto = |set: &&CommandSet| self.set.is_none() && TOGETHER.contains(&set.name);
        if let Some(set) = set.filter(|set| !stays_auto(set)).or(self.set) {
            return vec![Arc::new(self.voice(set, size))];
        }
        let voice = |name| CommandSet::named(name).map(|set| self.voice(set, size)).ok();
        let others = UNAMBIGUOUS.into_iter().filter_map(|(name, starts)| {
            let mut profile = voice(name)?;
            let is_listed = |prefix: &[u8]| starts.iter().any(|start| prefix.starts_with(start));
            profile
                .commands
                .retain(|syntax| is_listed(syntax.prefix) && syntax.op != Op::Attention);
            Some(profile)
        });
        TOGETHER.into_iter().filter_map(voice).chain(others).map(Arc::new).collect()
    }

    fn voice(&self, set: &'static CommandSet, size: Size) -> Profile {
        let whole = Profile::whole(set, size);
        match self.named.as_ref().and_then(|model| model.profile(set).ok()) {
            Some(own) if self.is_strict => Profile::clone(own),
            Some(own) if !own.code_pages.is_empty() => Profile {
                code_pages: own.code_pages.clone(),
                code_page_sets: own.code_page_sets.clone(),
                ..whole
            },
            _ => whole,
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.set.map_or("auto", |set| set.name))?;
        self.named.iter().try_for_each(|model| write!(out, ":{}", model.name))
    }
}
