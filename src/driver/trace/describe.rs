//! Settings and frames in the terms of a trace.

use crate::driver::controls::{CONTROLS, Form, Settings};
use crate::protocol::charset::{Charset, CodePage, Table};
use crate::protocol::emulation::Op;
use crate::protocol::screen::Frame;
use crate::protocol::trace::{Record, Setup};

/// A longer value is left out, as every start of a trace repeats it.
const MAX_VALUE: usize = 4096;

pub type Values = Vec<(&'static str, Option<String>)>;

/// Always the same names, in the same order.
pub fn values(settings: &Settings) -> Values {
    let switch = |is_on| if is_on { "on" } else { "off" };
    let hardware = [
        ("version", env!("CARGO_PKG_VERSION")),
        ("models", settings.catalog.own_text()),
        ("model", &settings.model.name),
        ("baud", &settings.framing.baud.to_string()),
        ("framing", &settings.framing.name()),
        ("xon_xoff", switch(settings.obeys_xoff)),
        ("no_printer", switch(!settings.has_printer_node)),
        ("behind_printer", switch(settings.behind_printer)),
    ];
    let controls = CONTROLS
        .iter()
        .filter(|control| control.is_key() && !matches!(control.form, Form::Row(_)))
        .map(|control| (control.name, kept(&(control.get)(settings)).map(String::from)));
    let hardware = hardware.iter().map(|&(name, value)| (name, kept(value).map(String::from)));
    hardware.chain(controls).collect()
}

/// `value`, if it is short enough once it is quoted.
pub fn kept(value: &str) -> Option<&str> {
    let quoted = |ch: char| match ch {
        '\n' | '\t' | '"' | '\\' => 2,
        ' '..='~' => 1,
        _ => "\\u0000".len(),
    };
    (value.chars().map(quoted).sum::<usize>() <= MAX_VALUE).then_some(value)
}

/// The switches are taken to say whatever part of the charset no command selects.
pub fn setup(settings: &Settings) -> Setup {
    let profile = &settings.profile;
    let table = settings.tables().first().copied().unwrap_or(Table::DEFAULT);
    let is_by_switch = profile.selector(table).is_none() && table.code_page != CodePage::Ascii;
    let switches = Charset {
        code_page: is_by_switch.then_some(table.code_page),
        national: (!profile.has(Op::National) || profile.stores_national).then_some(table.national),
    };
    let model = settings.model.name.clone();
    Setup { model, emulation: profile.set, switches, glyphs: settings.glyphs() }
}

pub fn frame(frame: &Frame) -> Record<'static> {
    let mut looks = String::new();
    if frame.brightness != Frame::FULL_BRIGHTNESS {
        looks += &format!(" brightness={}", frame.brightness);
    }
    if let Some(cell) = frame.cursor {
        looks += &format!(" cursor={cell}");
    }
    if frame.annunciators != 0 {
        looks += &format!(" annunciators={:#x}", frame.annunciators);
    }
    if let cells @ 1.. = frame.cells.iter().filter(|cell| cell.reverse).count() {
        looks += &format!(" reversed={cells}");
    }
    Record::Frame((0..frame.size.rows).map(|row| frame.row_text(row)).collect(), looks.into())
}
