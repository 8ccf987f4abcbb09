//! What an owner has seen, as an entry for `models.toml`.

use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, value};

use crate::protocol::charset::CodePage;
use crate::protocol::emulation::{Assumption, CommandSet, Grounds};
use crate::protocol::model::Model;

#[derive(Debug, Default)]
pub struct Findings {
    /// Each assumption that was settled, once, and whether it holds.
    pub settled: Vec<(Assumption, bool)>,
    /// The two corrections, where they were needed.
    pub code_pages: Option<Vec<(CodePage, u8)>>,
    pub select_with_digits: Option<bool>,
}

/// A new name, so that the entry can be appended to a file that already changes or defines `model`.
pub fn entry_name(model: &Model) -> String {
    format!("{}-verified", model.name)
}

impl Findings {
    pub fn note(&mut self, assumption: Assumption, holds: Option<bool>) {
        if let Some(holds) = holds {
            self.settled.retain(|&(earlier, _)| earlier != assumption);
            self.settled.push((assumption, holds));
        }
    }

    pub fn entry(&self, model: &Model, set: &CommandSet) -> String {
        let mut own = Table::new();
        if let Some(pages) = &self.code_pages {
            let pages = pages.iter().map(|&(page, number)| (page.name(), i64::from(number)));
            own["pages"] = value(pages.collect::<InlineTable>());
        }
        if let Some(digits) = self.select_with_digits {
            own["select_with_digits"] = value(digits);
        }
        let mut grounds = Table::new();
        grounds.set_dotted(true);
        for (kind, holds) in [(Grounds::Owner, true), (Grounds::Denied, false)] {
            let settled = self.settled.iter().filter(|found| found.1 == holds);
            grounds[kind.name()] = value(settled.map(|found| found.0.name()).collect::<Array>());
        }
        own["grounds"] = grounds.into();

        let (version, mut entry) = (env!("CARGO_PKG_VERSION"), Table::new());
        entry["based_on"] = value(&model.name);
        entry["emulation"] = value(set.name);
        entry["evidence"] = value(format!(
            "{}; under {}, an owner's report through vfdd verify {version}",
            model.evidence, set.name
        ));
        let mut sets = Table::from_iter([(set.name, Item::from(own))]);
        sets.set_implicit(true);
        entry["emulations"] = sets.into();
        let mut document = DocumentMut::new();
        document[&entry_name(model)] = entry.into();
        document.to_string()
    }
}
