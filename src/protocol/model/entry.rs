//! Deserializes the entries of models files, validates them, and builds a [`Model`] from each.
//!
//! Inheritance between entries is resolved first, by [`merge`]. One invalid entry fails the whole
//! read, with an error that names the model. `docs/adding-a-model.md` describes the keys.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use toml::{Table, Value};

use super::double_byte::FontEntry;
use super::usb::{HidEntry, IdsEntry, Usb};
use super::{Action, Framing, Model, Parity, Setup, merge};
use crate::protocol::charset::{CodePage, National};
use crate::protocol::emulation::{
    Assumption, BitOrder, CommandSet, Device, GlyphFormat, Grounds, Op, Profile, Syntax,
};
use crate::protocol::names::{hex, to_hex};
use crate::protocol::screen::Size;
use crate::protocol::{Error, invalid};

/// The most cells that a model may have, which is four rows of 40. The planner's sets of cells hold
/// numbers below 192, and a command gives a cell's number in one byte.
const MAX_CELLS: usize = 160;

/// The most characters that AEDEX and UTC/P take in their command that writes the whole screen.
const MAX_SCREEN_WRITE: usize = 40;

/// The speeds of a model whose entry has no `bauds` key.
const STANDARD_BAUDS: [u32; 10] = [300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200];

/// Commands that depend on an assumption. If an entry denies the assumption, the command is removed
/// from the profile and so is never sent.
const WITHHELD: [(Assumption, Op); 4] = [
    (Assumption::GlyphFormat, Op::DefineGlyphs),
    (Assumption::CodePageTable, Op::CodePage),
    (Assumption::GlyphsAreVolatile, Op::DefineGlyphs),
    (Assumption::SelectNumbers, Op::Select),
];

/// The table `[NAME]` of a models file, after merging.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    #[serde(default)]
    description: String,
    evidence: Option<String>,
    columns: Option<usize>,
    rows: Option<usize>,
    emulation: Option<String>,
    baud: Option<u32>,
    bauds: Option<Vec<u32>>,
    parity: Option<Parity>,
    #[serde(default)]
    switch_pages: Vec<CodePage>,
    #[serde(default)]
    sides: bool,
    /// Optional commands that the model has in every command set.
    #[serde(default)]
    adds: Vec<String>,
    #[serde(default)]
    setup: BTreeMap<Action, String>,
    #[serde(default)]
    values: BTreeMap<String, Table>,
    #[serde(default)]
    usb: IdsEntry,
    /// The USB ids of the `based_on` model, which [`Usb::make_inheritable`] moved to this key.
    #[serde(default)]
    inherited_usb: IdsEntry,
    hid: Option<HidEntry>,
    emulations: BTreeMap<String, SetEntry>,
}

/// The table `[NAME.emulations.SET]`: what is specific to one command set of a model.
#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
struct SetEntry {
    adds: Vec<String>,
    lacks: Vec<String>,
    on_request: Vec<String>,
    pages: Option<BTreeMap<CodePage, u8>>,
    pages_on_request: Vec<CodePage>,
    pages_to_try: BTreeMap<CodePage, u8>,
    page_sets: BTreeMap<CodePage, u8>,
    double_byte: Option<FontEntry>,
    nationals_by_number: bool,
    stores_national: bool,
    /// One key for each assumption. [`merge::spread`] converts the user's lists to this form.
    grounds: BTreeMap<Assumption, Grounds>,
    acknowledges: bool,
    glyphs: Option<BitOrder>,
    glyph_format: Option<GlyphFormat>,
    glyph_may_reset_display: bool,
    select_with_digits: Option<bool>,
    lamps_with_digits: Option<bool>,
    reserved: Vec<String>,
    setup: BTreeMap<Action, String>,
}

/// Builds the models that `texts` define. Each text is a models file and overrides earlier ones.
pub fn read(texts: &[&str]) -> Result<Vec<Arc<Model>>, Error> {
    let tables = merge::merged(texts)?;
    let model = |(name, table): (String, Value)| {
        let model = table.try_into().map_err(Error::from).and_then(|entry| build(&name, entry));
        model.map(Arc::new).map_err(|why| why.at(format_args!("model {name}")))
    };
    tables.into_iter().map(model).collect()
}

fn build(name: &str, entry: Entry) -> Result<Model, Error> {
    let size = Size { cols: entry.columns.unwrap_or(20), rows: entry.rows.unwrap_or(2) };
    if !(2..=60).contains(&size.cols) || !(1..=4).contains(&size.rows) || size.cells() > MAX_CELLS {
        return Err(invalid!("the limits are 2 to 60 columns, 1 to 4 rows and {MAX_CELLS} cells"));
    }
    let baud = entry.baud.unwrap_or(9600);
    let mut bauds = entry.bauds.clone().unwrap_or(STANDARD_BAUDS.into());
    if !bauds.contains(&baud) {
        bauds.push(baud);
    }
    if bauds.iter().any(|baud| !(50..=1_000_000).contains(baud)) {
        return Err(invalid!("a baud rate must be from 50 to 1000000"));
    }

    let mut setup = Setup::new(&entry.values)?;
    let mut profiles = Vec::new();
    for (set_name, own) in &entry.emulations {
        let set = CommandSet::named(set_name)?;
        let profile = profile(set, size, &entry, own).map_err(|why| why.at(set.name))?;
        // A model may have more rows than the one it is based on. An inherited command set that
        // cannot address all of them is dropped.
        if profile.is_numeric() || reaches_every_cell(&profile) {
            profiles.push(Arc::new(profile));
        }
        for (&action, template) in entry.setup.iter().chain(&own.setup) {
            setup.add(set, action, template)?;
        }
    }
    let default = entry.emulation.as_deref().map(CommandSet::named).transpose()?;
    let default = profiles.iter().position(|profile| default.is_none_or(|set| profile.set == set));
    let default = default.ok_or_else(|| {
        invalid!("its default emulation is not listed, or cannot reach every cell")
    })?;
    profiles[..=default].rotate_right(1);

    Ok(Model {
        name: name.into(),
        description: entry.description,
        evidence: entry.evidence.unwrap_or("the user's models file".into()),
        size,
        framing: Framing { baud, data_bits: 8, parity: entry.parity.unwrap_or(Parity::None) },
        bauds,
        profiles,
        setup,
        usb: Usb::new(&entry.usb, &entry.inherited_usb, entry.hid.as_ref())?,
    })
}

impl From<toml::de::Error> for Error {
    fn from(error: toml::de::Error) -> Self {
        invalid!("{}", error.to_string().trim().replace('\n', " "))
    }
}

fn reaches_every_cell(profile: &Profile) -> bool {
    let rows = 0..profile.size.rows as u8;
    profile.has(Op::Position)
        || profile.has(Op::WriteScreen) && profile.size.cells() <= MAX_SCREEN_WRITE
        || rows.map(Op::ClearRow).all(|op| profile.has(op))
}

/// The entry's `grounds`, plus the denials that follow from its other facts.
fn grounds(own: &SetEntry) -> Vec<(Assumption, Grounds)> {
    let needs_clear = own.grounds.get(&Assumption::CodePageNeedsNoClear) == Some(&Grounds::Denied);
    let denials = [
        (Assumption::CodePagesMix, needs_clear),
        (Assumption::NationalIsVolatile, own.stores_national),
    ];
    let mut grounds = own.grounds.clone();
    grounds.extend(denials.iter().filter(|pair| pair.1).map(|pair| (pair.0, Grounds::Denied)));
    grounds.into_iter().collect()
}

/// Builds the profile for one command set: starts from the whole set and applies the entry.
fn profile(
    set: &'static CommandSet,
    size: Size,
    model: &Entry,
    own: &SetEntry,
) -> Result<Profile, Error> {
    let mut profile = Profile::whole(set, size);
    let all = profile.commands.clone();
    // An entry names a command by its first bytes in hex, such as "1F 58".
    let prefixes = |lists: &[&Vec<String>]| -> Result<Vec<Vec<u8>>, Error> {
        let known = |prefix: Vec<u8>| {
            if all.iter().any(|syntax| syntax.prefix.starts_with(&prefix)) {
                Ok(prefix)
            } else {
                Err(invalid!("no command starts with {}", to_hex(&prefix)))
            }
        };
        lists.iter().copied().flatten().map(|text| hex(text).and_then(known)).collect()
    };
    let is_in = |syntax: &Syntax, list: &[Vec<u8>]| {
        list.iter().any(|start| syntax.prefix.starts_with(start))
    };
    let adds = prefixes(&[&model.adds, &own.adds, &own.on_request])?;
    let lacks = prefixes(&[&own.lacks])?;
    let on_request = prefixes(&[&own.on_request])?;
    profile
        .commands
        .retain(|syntax| (!syntax.is_optional || is_in(syntax, &adds)) && !is_in(syntax, &lacks));
    profile.grounds = grounds(own);
    let is_denied = |assumption| profile.grounds.contains(&(assumption, Grounds::Denied));
    if is_denied(Assumption::Commands) {
        return Err(invalid!("grounds: commands cannot be denied; name the missing ones in lacks"));
    }
    let withheld: Vec<Op> =
        WITHHELD.iter().filter(|pair| is_denied(pair.0)).map(|pair| pair.1).collect();
    profile.commands.retain(|syntax| !withheld.contains(&syntax.op));
    // Every model's profiles stay in memory, and most keep about half of their set.
    profile.commands.shrink_to_fit();
    let mixes_pages = !is_denied(Assumption::CodePagesMix);
    profile.on_request =
        profile.commands.iter().filter(|s| is_in(s, &on_request)).map(|s| s.op).collect();

    if let Some(pages) = &own.pages {
        profile.code_pages = pages.clone().into_iter().collect();
    }
    profile.code_pages.sort();
    profile.pages_on_request.clone_from(&own.pages_on_request);
    if !profile.has(Op::CodePage) {
        profile.code_pages.clear();
    } else if profile.automatic_pages().next().is_none() {
        return Err(invalid!(
            "pages needs a standard page, such as cp437 = 0, that is not in pages_on_request"
        ));
    }
    if !profile.has(Op::National) && !profile.set.has_one_charset_command {
        profile.nationals.clear();
    } else if own.nationals_by_number {
        profile.nationals = National::ALL.iter().copied().zip(0..).collect();
    }
    for (op, digits) in [(Op::Select, own.select_with_digits), (Op::Lamp, own.lamps_with_digits)] {
        if let Some(digits) = digits {
            profile.number_with_digits(op, digits);
        }
    }
    if let Some(format) = own.glyph_format {
        profile.set_glyph_format(format);
    }
    Ok(Profile {
        double_byte: own.double_byte.as_ref().map(|font| font.font(&profile)).transpose()?,
        pages_to_try: own.pages_to_try.clone().into_iter().collect(),
        glyph_may_reset_display: own.glyph_may_reset_display,
        code_page_sets: own.page_sets.clone().into_iter().collect(),
        switch_pages: model.switch_pages.clone(),
        mixes_pages,
        stores_national: own.stores_national,
        acknowledges: own.acknowledges,
        has_sides: model.sides && !profile.select(Device::OperatorSide).is_empty(),
        glyph_order: own.glyphs,
        reserved: own.reserved.iter().map(|text| hex(text)).collect::<Result<_, _>>()?,
        ..profile
    })
}
