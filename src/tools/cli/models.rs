//! `vfdd models`: lists the built-in and user-defined models, with what each can do. For a single
//! model, it also lists what the driver assumes about it, and on what evidence.

use std::io::{self, Write};

use anyhow::Result;

use super::flags;
use crate::daemon::config::ConfigError;
use crate::daemon::config::Source;
use crate::protocol::emulation::{Grounds, Op, Profile};
use crate::protocol::model::Model;

/// The features to list, each with the command that a profile must have to provide it.
const ABILITIES: [(Op, &str); 8] = [
    (Op::Brightness, "brightness"),
    (Op::Cursor, "cursor"),
    (Op::Reverse, "reverse"),
    (Op::Punctuate(b'.'), "punctuation"),
    (Op::Annunciator, "annunciators"),
    (Op::DefineGlyphs, "glyphs"),
    (Op::ReadScreen, "read-back"),
    (Op::Select, "printer"),
];

#[derive(clap::Args)]
#[command(args = flags::only(&["models"]))]
pub struct ModelsArgs {
    /// List only this one, with what the driver assumes of it
    #[arg(value_name = "MODEL")]
    only: Option<String>,
}

pub fn list(source: &Source, args: &ModelsArgs) -> Result<()> {
    let catalog = source.load()?.settings.hardware.catalog;
    let only = args
        .only
        .as_ref()
        .map(|name| catalog.named(name))
        .transpose()
        .map_err(|why| ConfigError(why.to_string()))?;
    let mut out = io::stdout().lock();
    for model in catalog.iter().filter(|model| only.is_none_or(|only| only.name == model.name)) {
        describe(model, &mut out)?;
        if only.is_some() {
            list_assumptions(model, &mut out)?;
        }
    }
    Ok(writeln!(
        out,
        "The first emulation is the default. No built-in entry has been tried on a real display."
    )?)
}

fn describe(model: &Model, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}: {}", model.name, model.description)?;
    writeln!(out, "  {:9} {}", "evidence", model.evidence)?;
    writeln!(out, "  {:9} {} rows of {}", "size", model.size.rows, model.size.cols)?;
    writeln!(
        out,
        "  {:9} {} {}; can be {}",
        "line",
        model.framing.baud,
        model.framing.name(),
        joined(&model.bauds)
    )?;
    let ids: Vec<_> =
        model.usb.all().map(|(id, transport)| format!("{id} ({transport})")).collect();
    for (index, ids) in ids.chunks(5).enumerate() {
        writeln!(out, "  {:9} {}", if index == 0 { "usb" } else { "" }, ids.join(" "))?;
    }
    for profile in &model.profiles {
        writeln!(out, "  {:9} {}", profile.set.name, abilities(profile))?;
        let pages = profile.code_pages.iter().chain(&profile.code_page_sets).map(|&(page, _)| page);
        let (named, picked): (Vec<_>, Vec<_>) =
            pages.partition(|page| profile.pages_on_request.contains(page));
        for (label, pages) in [("pages", picked), ("pages only when named", named)] {
            if !pages.is_empty() {
                writeln!(out, "  {:9} {label}: {}", "", joined(&pages))?;
            }
        }
    }
    if !model.profiles[0].switch_pages.is_empty() {
        writeln!(out, "  {:9} pages: {}", "switches", joined(&model.profiles[0].switch_pages))?;
    }
    writeln!(out)
}

fn list_assumptions(model: &Model, out: &mut impl Write) -> io::Result<()> {
    for profile in &model.profiles {
        writeln!(
            out,
            "{:27} {:9} {:6} that",
            format!("Assumed under {}", profile.set.name),
            "grounds",
            "used"
        )?;
        for assumption in profile.assumptions() {
            let used = if profile.relies_on(assumption) { "yes" } else { "no" };
            let (grounds, statement) = (profile.grounds(assumption), assumption.statement());
            writeln!(out, "  {assumption:25} {grounds:9} {used:6} {statement}")?;
        }
        writeln!(out)?;
    }
    writeln!(
        out,
        "Grounds: its {}; two independent {} that count on it; an {}'s report; {}; or {}.\n\
         What has none is used only where the display would otherwise lose characters or its \
         printer.\n`vfdd verify` settles them on a real display.\n",
        Grounds::Manual,
        Grounds::Programs,
        Grounds::Owner,
        Grounds::None,
        Grounds::Denied
    )
}

fn abilities(profile: &Profile) -> String {
    let has = ABILITIES.into_iter().filter(|&(op, _)| profile.has(op)).map(|(_, name)| name);
    let more = [
        profile.has(Op::National).then_some("national-sets"),
        profile.has_sides.then_some("two-sides"),
    ];
    let font = profile.double_byte.as_ref().map(|font| format!("double-byte:{}", font.encoding));
    let names =
        ["text"].into_iter().chain(has).chain(more.into_iter().flatten()).chain(font.as_deref());
    joined(&names.collect::<Vec<_>>())
}

fn joined(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}
