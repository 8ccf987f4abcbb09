//! The arguments, the choice of a port, and where the result goes.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::config::config_text;
use super::interview::{BAUDS, Probe};
use crate::cli::dialogue::{choose, open_port};
use crate::cli::flags;
use crate::config::Source;
use crate::link::{Device, Flow, LineSettings, PortSpec, serial_ports};
use crate::model::{Framing, Parity};

#[derive(clap::Args)]
#[command(args = flags::only(&["port", "baud", "models"]))]
pub struct Args {
    /// Write the config to this file, keeping an old one as FILE.old
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
}

pub fn run(source: &Source, args: &Args) -> Result<()> {
    let config = source.load()?;
    let spec = config.port.clone().map_or_else(pick_port, Ok)?;
    let bauds = if config.has("baud") { vec![config.settings.framing.baud] } else { BAUDS.into() };
    let framing = Framing { baud: bauds[0], data_bits: 8, parity: Parity::None };
    let port = open_port(&config.target_at(&spec, LineSettings { framing, flow: Flow::None }))?;
    let mut probe = Probe { port, framing, catalog: config.settings.hardware.catalog };
    let settings = match probe.find_answering_display(&bauds)? {
        Some(settings) => settings,
        None => probe.interview(&bauds)?,
    };

    let text = config_text(&spec, &settings)?;
    eprintln!();
    let Some(path) = &args.write else { return Ok(io::stdout().write_all(text.as_bytes())?) };
    if path.exists() {
        let old = format!("{}.old", path.display());
        fs::copy(path, &old).with_context(|| {
            format!("cannot keep the old config as {old}; the new one is: {text}")
        })?;
    }
    fs::write(path, &text)
        .with_context(|| format!("cannot write {}; it should hold: {text}", path.display()))?;
    eprintln!("Wrote {}. Under systemd, `systemctl restart vfdd` puts it to use.", path.display());
    Ok(())
}

fn pick_port() -> Result<PortSpec> {
    let ports = serial_ports().context("cannot list the serial ports; give --port")?;
    if ports.is_empty() {
        bail!("there is no serial port; plug the display in, or give --port");
    }
    let describe = |port: &Device| {
        let id = port.usb.map(|_| format!(", {}", port.spec())).unwrap_or_default();
        format!(
            "{} {}{id}{}",
            port.path.display(),
            port.description,
            if port.is_display { ", a known display" } else { "" }
        )
    };
    let choice =
        choose("Which port is the display on?", &ports.iter().map(describe).collect::<Vec<_>>())?;
    let port = &ports[choice.context("no port was chosen")?];
    // Adapters with no serial number cannot be told apart by their id.
    let is_unique = ports.iter().filter(|other| other.spec() == port.spec()).count() == 1;
    Ok(if is_unique { port.spec() } else { PortSpec::Path(port.path.clone()) })
}
