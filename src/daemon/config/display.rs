//! Reads the config's keys for the display: its model and line settings, which make a [`Hardware`],
//! and the start values of its controls.

use std::sync::Arc;

use super::file::{ConfigError, Values};
use crate::driver::{CONTROLS, Choice, Hardware, Settings, check_sharing};
use crate::protocol::model::{Catalog, Flow, Framing, Model, unknown_model};
use crate::protocol::names::{self, Switch};

pub const AUTO: &str = "auto";
const GENERIC: &str = "generic";

/// Returns the hardware for the configured model and, with `model = auto`, for each model that a
/// USB id can select.
pub fn hardware(
    values: &Values,
    catalog: &Catalog,
    is_tcp: bool,
) -> Result<(Hardware, Vec<Hardware>), ConfigError> {
    let is_auto = values.text("model").is_some_and(|name| names::same(name, AUTO))
        && catalog.named(AUTO).is_err();
    let generic = catalog.named(GENERIC).expect("the built-in models cannot be removed");
    let named = |name: &str| match catalog.named(name.trim()) {
        Err(_) if is_auto => Ok(generic),
        // Here `auto` is a valid name too, which the catalog does not know.
        found => found.map_err(|_| unknown_model(name, catalog.labels().chain([(AUTO, "")]))),
    };
    let model = values.read("model", named)?.unwrap_or(generic);
    let behind_printer = values.word("behind_printer")? == Some(Switch::On);
    let hardware = Hardware {
        framing: framing(values, model)?,
        flow: values.word("flow")?.unwrap_or(Flow::Auto),
        has_printer_node: values.word("no_printer")? != Some(Switch::On),
        behind_printer,
        shares_printer: values
            .word("share_printer")?
            .map_or(behind_printer && is_tcp, |switch: Switch| switch == Switch::On),
        ..Hardware::new(catalog, model)
    };
    let with_model = |model: &Arc<Model>| Hardware {
        // If this model does not support the configured speed, that was meant for another display,
        // so the model's own framing is used.
        framing: framing(values, model).unwrap_or(model.framing),
        model: model.clone(),
        ..hardware.clone()
    };
    let pickable = catalog.iter().filter(|model| is_auto && !model.usb.ids.is_empty());
    let by_id = pickable.map(with_model).collect();
    Ok((hardware, by_id))
}

/// Reads the start values of the controls. A value is an error only if none of the displays that
/// may be plugged in accepts it.
pub fn choices(
    values: &Values,
    named: Hardware,
    by_id: &[Hardware],
) -> Result<(Settings, Vec<Choice>), ConfigError> {
    let mut named = Settings::defaults(named);
    let mut others: Vec<_> = by_id.iter().cloned().map(Settings::defaults).collect();
    let mut choices = Vec::new();
    for control in CONTROLS {
        let choose = |text: &str| {
            let elsewhere = || others.iter().find_map(|other| control.choose(other, text).ok());
            control.choose(&named, text).or_else(|why| elsewhere().ok_or(why))
        };
        if let Some(choice) = values.read(control.name, choose)? {
            for settings in others.iter_mut().chain([&mut named]) {
                choice.apply_to(settings);
            }
            choices.push(choice);
        }
    }
    values.read("behind_printer", |_| check_sharing(&named))?;
    Ok((named, choices))
}

fn framing(values: &Values, model: &Model) -> Result<Framing, ConfigError> {
    let baud = |text: &str| match text.trim().parse() {
        Ok(baud) => model.check_baud(baud).map_err(|why| why.to_string()),
        Err(_) => Err(format!("{} is not a speed such as 9600", names::quoted(text))),
    };
    let bits = |text: &str| match text.trim().parse() {
        Ok(bits @ (7 | 8)) => Ok(bits),
        _ => Err("use 7 or 8"),
    };
    Ok(Framing {
        baud: values.read("baud", baud)?.unwrap_or(model.framing.baud),
        parity: values.word("parity")?.unwrap_or(model.framing.parity),
        data_bits: values.read("data_bits", bits)?.unwrap_or(model.framing.data_bits),
    })
}
