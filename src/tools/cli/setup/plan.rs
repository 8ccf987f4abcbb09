//! Builds the bytes of a `vfdd setup` command from the model's template and the user's values.
//!
//! Nothing here touches the port, so a bad value is reported before anything is sent.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::quoted;
use crate::daemon::config;
use crate::driver::Settings;
use crate::protocol::charset::{Approximations, Charset, Font, Repertoire, Table};
use crate::protocol::emulation::ascii::ETB;
use crate::protocol::emulation::{BitOrder, Command, CommandSet, Op};
use crate::protocol::model::{Action, Parity};
use crate::protocol::names::{self, hex};
use crate::protocol::screen::{Align, Frame, Layout, Size, Wrap};
use crate::protocol::text::page_of;
use crate::protocol::{Error, invalid};

/// The most characters in a row of the demo message. The limit is the CD8220's.
const MAX_DEMO_TEXT: usize = 199;

/// The bytes of an action, and the settings that the display has after them.
pub struct Plan {
    pub bytes: Vec<u8>,
    pub after: Settings,
}

impl Plan {
    /// Fills in the model's template for `action` with `values`, as given on the command line.
    pub fn new(settings: &Settings, action: Action, values: &[&str]) -> Result<Self, Error> {
        let (model, set) = (&settings.model, settings.profile.set);
        let Some(words) = model.setup.template(set, action) else {
            let own: Vec<_> = model.setup.actions(set).map(Action::name).collect();
            let (model, set) = (&model.name, set.name);
            return Err(match sets_with(settings, action) {
                sets if !sets.is_empty() => invalid!(
                    "model {model} has {action} only under {}; set its switches, and give --emulation",
                    sets.join(", ")
                ),
                _ if own.is_empty() => invalid!(
                    "model {model} has no {action}, nor any other action under {set}; give --model"
                ),
                _ => invalid!("model {model} has no {action}; it has: {}", own.join(", ")),
            });
        };
        let asked = asked_words(&words, action);
        if values.len() < asked.len()
            || values.len() > asked.len() && asked.last() != Some(&"screen")
        {
            let values: Vec<_> = asked.iter().map(|word| usage(settings, word)).collect();
            return Err(invalid!("usage: vfdd setup {action} {}", values.join(" ")));
        }

        let mut plan = Self { bytes: Vec::new(), after: settings.clone() };
        // If the command is terminated by ETX or ETB, a parameter with the same byte would end it
        // early, so such a value is rejected below.
        let end = words.last().and_then(|word| hex(word).ok()?.pop());
        let end = end.filter(|end| matches!(*end, 0x03 | ETB));
        for word in words {
            let value = match (asked.iter().position(|&asked| asked == word), word) {
                (Some(index), "screen") => values[index..].join("\n"),
                (Some(index), _) => values[index].into(),
                (None, "baud") => settings.framing.baud.to_string(),
                (None, _) => settings.framing.name(),
            };
            let bytes = hex(word).or_else(|_| plan.spell(settings, word, &value))?;
            let is_parameter = hex(word).is_err() && word != "screen" && word != "glyphs";
            if let Some(end) = end.filter(|end| is_parameter && bytes.contains(end)) {
                return Err(invalid!(
                    "{} cannot be sent under {}: its byte is {end:02X}, which ends the command",
                    quoted(&value),
                    set.name
                ));
            }
            plan.bytes.extend(bytes);
        }
        Ok(plan)
    }

    /// Returns the bytes that replace the template word `word`, given the user's `value`.
    fn spell(&mut self, settings: &Settings, word: &str, value: &str) -> Result<Vec<u8>, Error> {
        match word {
            "screen" => screen(settings, value),
            "text" => demo_text(settings, value),
            "glyphs" => glyphs(settings, Path::new(value)),
            "layer_mask" => {
                let mut mask = 0;
                for layer in value.split(',') {
                    let (_, digit) = look_up(settings, "layer", layer)?;
                    mask |= 1 << (digit.wrapping_sub(b'1') % 8);
                }
                let base = settings.model.setup.byte_for(word, "base").unwrap_or(0);
                Ok(vec![base.wrapping_add(mask)])
            }
            _ => {
                let (name, byte) = look_up(settings, word, value)?;
                self.note(word, &name)?;
                Ok(vec![byte])
            }
        }
    }

    /// Updates `after` if the value changes the display's speed, framing or command set.
    fn note(&mut self, kind: &str, name: &str) -> Result<(), Error> {
        let after = &mut self.after;
        match (kind, name.as_bytes()) {
            ("baud", _) => {
                after.hardware.framing.baud = after.model.check_baud(name.parse().unwrap_or(0))?;
            }
            ("framing", &[bits @ (b'7' | b'8'), parity, _]) => {
                after.hardware.framing.data_bits = bits - b'0';
                after.hardware.framing.parity =
                    char::from(parity).to_string().parse::<Parity>().map_err(|_| {
                        invalid!(
                            "the model's entry has the framing {}, which is none",
                            quoted(name)
                        )
                    })?;
            }
            ("emulation", _) => {
                after.profile = Arc::clone(after.model.profile(CommandSet::named(name)?)?);
            }
            _ => {}
        }
        Ok(())
    }
}

/// The names of the command sets under which the model supports `action`.
pub fn sets_with(settings: &Settings, action: Action) -> Vec<&'static str> {
    let model = &settings.model;
    model
        .profiles
        .iter()
        .filter(|profile| model.setup.template(profile.set, action).is_some())
        .map(|profile| profile.set.name)
        .collect()
}

/// The words of a template for which the user supplies a value, in the order of the command line. A
/// screen is any number of rows, so it comes last.
pub fn asked_words<'a>(words: &[&'a str], action: Action) -> Vec<&'a str> {
    let mut asked: Vec<_> = words.iter().copied().filter(|word| is_asked(word, action)).collect();
    asked.sort_by_key(|&word| word == "screen");
    asked
}

/// Whether the user supplies a value for this word of a template. A DSP840 takes its speed and its
/// framing in one command, so the one that `action` does not change comes from the current
/// settings.
fn is_asked(word: &str, action: Action) -> bool {
    hex(word).is_err() && (!matches!(word, "baud" | "framing") || word == action.name())
}

/// The placeholder for a template word in a usage line, such as `FILE` or `9600|19200`.
pub fn usage(settings: &Settings, word: &str) -> String {
    match word {
        "screen" => "ROW...".into(),
        "text" => "TEXT".into(),
        "glyphs" => "FILE".into(),
        "layer_mask" => "LAYER,LAYER...".into(),
        _ => settings
            .model
            .setup
            .values(word)
            .map(|(name, _)| name.as_str())
            .collect::<Vec<_>>()
            .join("|"),
    }
}

/// The model's own name and byte for the value of this `kind` that the user calls `name`.
fn look_up(settings: &Settings, kind: &str, name: &str) -> Result<(String, u8), Error> {
    let is_same =
        |known: &str| names::same(known, name) || kind == "charset" && same_charset(known, name);
    let is_alias = |known: &str| {
        kind == "emulation"
            && CommandSet::named(known).is_ok_and(|set| CommandSet::named(name) == Ok(set))
    };
    let values = || settings.model.setup.values(kind);
    let found = values()
        .find(|(known, _)| is_same(known))
        .or_else(|| values().find(|(known, _)| is_alias(known)));
    found.cloned().ok_or_else(|| {
        let valid = usage(settings, kind).replace('|', " ");
        invalid!(
            "model {} has no {kind} {}; use one of: {valid}",
            settings.model.name,
            quoted(name)
        )
    })
}

/// Whether the user's `asked` selects `known`, a charset in the model's table. The user may give
/// only a national set, which then matches whatever code page the table pairs it with.
fn same_charset(known: &str, asked: &str) -> bool {
    let (Ok(known), Ok(asked)) = (known.parse::<Charset>(), asked.parse::<Charset>()) else {
        return false;
    };
    let national = |charset: Charset| charset.national.unwrap_or(Table::DEFAULT.national);
    !asked.is_auto()
        && national(known) == national(asked)
        && asked.code_page.is_none_or(|page| known.code_page == Some(page))
}

/// Lays out `text` and returns the bytes of each row. The display shows a stored message in its
/// power-on charset, so only that charset is used. Text that does not fit, or that has a character
/// outside the charset, is an error.
fn encode(settings: &Settings, text: &str, size: Size) -> Result<Vec<Vec<u8>>, Error> {
    let table = settings.tables()[0];
    let (repertoire, mut lost) =
        (Repertoire::new(vec![table], false, None), Approximations::default());
    let mut layout = Layout::empty(size);
    layout.update(
        &page_of(text, size.rows),
        (Align::Left, Wrap::Cells),
        Duration::ZERO,
        |text, _| repertoire.shape(text, &mut lost),
    );
    let (frame, scrolls): (Frame, _) = layout.frame(Duration::ZERO, Duration::from_secs(1));
    if scrolls.is_some() || text.lines().count() > size.rows {
        return Err(invalid!(
            "the text does not fit on {} rows of {} characters",
            size.rows,
            size.cols
        ));
    }
    if let Some(ch) = lost.last {
        return Err(invalid!(
            "{ch:?} is not in page {}; give the display's own with --charset",
            table.code_page
        ));
    }
    let row =
        |row| frame.row_text(row).trim_end().chars().filter_map(|ch| table.encode(ch)).collect();
    Ok((0..size.rows).map(row).collect())
}

/// The bytes that clear the screen and show `text`, using the simplest commands that the set has.
pub fn screen(settings: &Settings, text: &str) -> Result<Vec<u8>, Error> {
    let (profile, size) = (&settings.profile, settings.model.size);
    let rows = encode(settings, text, size)?;
    let padded: Vec<u8> =
        rows.iter().flat_map(|row| row.iter().copied().chain([b' '; 64]).take(size.cols)).collect();
    if let Some(bytes) = profile.encode(&Op::WriteScreen.with(padded)) {
        return Ok(bytes);
    }
    // Encodes the first of `commands` that the display supports.
    let any = |commands: &[Command]| commands.iter().find_map(|command| profile.encode(command));
    let all = Op::ClearRange.with([0, size.cells() as u8 - 1]);
    let mut bytes = any(&[Op::Clear.bare(), all]).unwrap_or_default();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_empty()) {
        let ways =
            [Op::Position.with([(index * size.cols) as u8]), Op::ClearRow(index as u8).bare()];
        bytes.extend(any(&ways).unwrap_or_default());
        bytes.extend(row);
    }
    Ok(bytes)
}

fn demo_text(settings: &Settings, text: &str) -> Result<Vec<u8>, Error> {
    Ok(encode(settings, text, Size { cols: MAX_DEMO_TEXT, rows: 1 })?.concat())
}

/// The commands that define the glyphs in `file`. Each glyph replaces the character that names it.
fn glyphs(settings: &Settings, file: &Path) -> Result<Vec<u8>, Error> {
    let order: BitOrder = settings.glyphs().ok_or_else(|| {
        invalid!(
            "give the bit order with --glyphs lsb-top or --glyphs msb-top; `vfdd probe` finds it"
        )
    })?;
    let text = config::file::read_text(file).map_err(|why| invalid!("{why}"))?;
    let font = text.parse::<Font>().map_err(|why| why.at(file.display()))?;
    let mut bytes = Vec::new();
    for (ch, dots) in font.iter() {
        let code = settings.tables()[0].encode(ch).filter(|&code| code > b' ');
        let code = code.ok_or_else(|| {
            invalid!("{ch:?} has no code; name each glyph by the character that it replaces")
        })?;
        let glyph = Command::define_glyph(code, order.convert(dots));
        bytes.extend(settings.profile.encode(&glyph).unwrap_or_default());
    }
    if bytes.is_empty() { Err(invalid!("{} holds no glyph", file.display())) } else { Ok(bytes) }
}
