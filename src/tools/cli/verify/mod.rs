//! `vfdd verify`: tests on a real display what the driver assumes about its model, such as where
//! the cursor is after a clear.
//!
//! It shows test pictures, and asks the display's owner whether each looks right. The result is
//! an entry for the models file, which is printed or merged into that file. No command is sent that
//! the display might store.

mod inquiry;
mod models_file;
mod pictures;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, value};

use crate::daemon::config::{ConfigError, Source};
use crate::daemon::link::Port;
use crate::protocol::charset::CodePage;
use crate::protocol::emulation::{Assumption, CommandSet, GlyphFormat, Grounds, Op, Profile};
use crate::protocol::model::{Framing, Model};
use crate::tools::cli::dialogue::{ask, confirm, open_port, pick_look, yes_or_no};
use crate::tools::cli::flags;
use crate::tools::cli::probe::Document;
use inquiry::{Observer, inquire};
use pictures::Look;

const EXAMPLES: &str = "\
Examples:
  sudo vfdd verify --config /etc/vfdd/vfdd.toml --write /etc/vfdd/models.toml
  vfdd verify --port /dev/ttyUSB0 --model firich --emulation epson

Stop the driver first: sudo systemctl stop vfdd.
The questions go to standard error, and without --write the entry goes to standard output.";

/// What the name of a generated entry ends with.
const ENTRY_SUFFIX: &str = "-verified";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg = flags::config())]
#[command(args = flags::only(&[&["model", "models", "emulation", "baud"][..], &flags::LINE].concat()))]
pub struct VerifyArgs {
    /// Put the entry in this models file, in place of an earlier run's; FILE.old is a copy
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Test glyphs even on a model that is not known to forget them; it may store two
    #[arg(long)]
    test_glyphs: bool,
}

/// The [`Observer`] for real use: a display on a port, and its owner at the terminal.
struct Terminal {
    port: Port,
    framing: Framing,
    can_print: bool,
}

pub fn run(source: &Source, args: &VerifyArgs) -> Result<()> {
    let config = source.load()?;
    let (model, profile) = (&config.settings.model, &config.settings.profile);
    if profile.is_numeric() {
        let why =
            format!("model {} shows only digits, and there are no pictures for it", model.name);
        return Err(ConfigError(why).into());
    }
    // A bad file is reported before the owner has answered any question.
    let file = args.write.as_deref().map(Document::read).transpose()?;
    let port = open_port(&config.target()?)?;
    let mut tested = Profile::clone(profile);
    let may_store_glyphs = profile.has(Op::DefineGlyphs)
        && profile.grounds(Assumption::GlyphsAreVolatile) == Grounds::None;
    let stored = match (may_store_glyphs, args.test_glyphs) {
        (false, _) => "Nothing is stored in the display.",
        (true, false) => {
            "Nothing is stored in the display. It might store glyphs, so only --test-glyphs tests those."
        }
        (true, true) => {
            tested.grounds.retain(|&(assumption, _)| assumption != Assumption::GlyphsAreVolatile);
            tested.grounds.push((Assumption::GlyphsAreVolatile, Grounds::Owner));
            "Nothing is stored in the display, unless it keeps the glyphs that are tested."
        }
    };
    eprintln!(
        "Checking model {} under {}. Compare the screen with each picture, cell for cell.\n{stored}",
        model.name, profile.set.name
    );
    // If the display is connected behind a printer, the printer handles the select command, so that
    // command says nothing about the display.
    let can_print = config.settings.can_print() && !config.settings.behind_printer;
    let framing = config.settings.framing;
    let findings = inquire(&tested, &mut Terminal { port, framing, can_print })?;

    eprintln!();
    for &(assumption, _) in
        findings.settled.iter().filter(|&&(one, holds)| !holds && profile.relies_on(one))
    {
        eprintln!("The driver was wrong to assume that {}.", assumption.statement());
    }
    let print = || io::stdout().write_all(findings.entry(model, profile.set).as_bytes());
    let Some((file, path)) = file.zip(args.write.as_deref()) else {
        eprintln!(
            "Put this entry in /etc/vfdd/models.toml, in place of any earlier one of its name, as\n\
             --write does. Then set model = \"{}\" in the config.\n",
            entry_name(model)
        );
        return Ok(print()?);
    };
    match models_file::write(file, path, &findings, model, profile) {
        Ok(name) => {
            eprintln!("Wrote {}. Set model = \"{name}\" in the config.", path.display());
            Ok(())
        }
        Err(error) => {
            print()?;
            Err(error.context("the entry was printed instead"))
        }
    }
}

impl Observer for Terminal {
    fn send(&mut self, bytes: &[u8], pause: Duration) -> Result<()> {
        self.port.converse(bytes, self.framing, pause.max(Duration::from_millis(20)))?;
        Ok(())
    }

    fn sees(&mut self, number: usize, about: Assumption, look: &Look) -> Result<Option<bool>> {
        let edge = "-".repeat(look.rows[0].chars().count());
        let rows: String = look.rows.iter().map(|row| format!("  |{row}|\n")).collect();
        eprintln!("\nPicture {number} ({about})\n  +{edge}+\n{rows}  +{edge}+");
        let cursor =
            look.has_cursor.map(|has| if has { ", with a cursor" } else { ", with no cursor" });
        let light = look.is_dim.map(|is| if is { ", dimly" } else { ", brightly" });
        let question = format!(
            "Does the screen show exactly this{}{}? [y/n, or ? if you cannot tell]",
            light.unwrap_or_default(),
            cursor.unwrap_or_default()
        );
        ask(
            &question,
            |answer| if answer == "?" { Some(None) } else { yes_or_no(answer).map(Some) },
        )
    }

    fn picks(&mut self, looks: &[String]) -> Result<Option<String>> {
        pick_look(looks.iter().cloned())
    }

    fn has_printer(&mut self) -> Result<bool> {
        let question = "\nIs a printer connected to the display, and on? It will print nothing.";
        Ok(self.can_print && confirm(question)?)
    }
}

/// What the owner's answers have established.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Each assumption that got a definite answer, listed once, and whether it holds.
    pub settled: Vec<(Assumption, bool)>,
    /// The corrected number of each code page, if the model's table was wrong.
    pub code_pages: Option<Vec<(CodePage, u8)>>,
    /// The pages in `code_pages` that remain unconfirmed, so that `charset = auto` must not pick
    /// them.
    pub pages_on_request: Vec<CodePage>,
    /// The format of a glyph, if the model's entry had that wrong.
    pub glyph_format: Option<GlyphFormat>,
    /// Whether the select command takes ASCII digits, if the model's entry had that wrong.
    pub select_with_digits: Option<bool>,
}

/// The name of the generated entry. It differs from the model's name because the user's file may
/// already have a table of that name, and TOML forbids a second one.
pub fn entry_name(model: &Model) -> String {
    format!("{}{ENTRY_SUFFIX}", model.name)
}

impl Findings {
    /// Records whether `assumption` holds, replacing any earlier result. `None` changes nothing.
    pub fn note(&mut self, assumption: Assumption, holds: Option<bool>) {
        if let Some(holds) = holds {
            self.settled.retain(|&(earlier, _)| earlier != assumption);
            self.settled.push((assumption, holds));
        }
    }

    /// Merges these findings with the earlier ones recorded in `profile`. An earlier result is kept
    /// only if this run has none for that assumption.
    pub fn added_to(&self, profile: &Profile) -> Self {
        let mut all = Self { settled: Vec::new(), ..self.clone() };
        for &(assumption, grounds) in &profile.grounds {
            let is_seen = matches!(grounds, Grounds::Owner | Grounds::Denied);
            all.note(assumption, is_seen.then_some(grounds == Grounds::Owner));
        }
        for &(assumption, holds) in &self.settled {
            all.note(assumption, Some(holds));
        }
        all
    }

    /// Formats the findings as a TOML entry for the models file, based on `model`.
    pub fn entry(&self, model: &Model, set: &CommandSet) -> String {
        let mut document = DocumentMut::new();
        document[&entry_name(model)] = self.table(model, set).into();
        document.to_string()
    }

    fn table(&self, model: &Model, set: &CommandSet) -> Table {
        let mut own = Table::new();
        if let Some(pages) = &self.code_pages {
            let pages = pages.iter().map(|&(page, number)| (page.name(), i64::from(number)));
            own["pages"] = value(pages.collect::<InlineTable>());
            let on_request = self.pages_on_request.iter().map(|page| page.name());
            own["pages_on_request"] = value(on_request.collect::<Array>());
        }
        if let Some(format) = self.glyph_format {
            own["glyph_format"] = value(format.name());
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
        entry
    }
}
