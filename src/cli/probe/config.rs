//! What was found, as a config.

use std::fmt::Write as _;

use anyhow::Result;

use crate::driver::Settings;
use crate::link::PortSpec;

pub fn config_text(port: &PortSpec, settings: &Settings) -> Result<String> {
    let (framing, mut text) = (settings.framing, String::new());
    writeln!(text, "port = {}", toml::Value::from(port.to_string()))?;
    writeln!(
        text,
        "model = \"{}\"\nemulation = \"{}\"\nbaud = {}",
        settings.model.name, settings.profile.set.name, framing.baud
    )?;
    if (framing.data_bits, framing.parity) != (8, settings.model.framing.parity) {
        writeln!(text, "data_bits = {}\nparity = \"{}\"", framing.data_bits, framing.parity)?;
    }
    if !settings.charset.is_auto() {
        writeln!(text, "charset = \"{}\"", settings.charset)?;
    }
    if let Some(order) = settings.glyphs() {
        writeln!(text, "glyphs = \"{order}\"")?;
    }
    Ok(text)
}
