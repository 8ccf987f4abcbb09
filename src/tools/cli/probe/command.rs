//! The arguments, the choice of a port, and where the result goes.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::config::{Document, found, given};
use super::interview::{Probe, all_bauds};
use crate::daemon::config::Source;
use crate::daemon::link::{Device, Flow, LineSettings, PortSpec, serial_ports};
use crate::daemon::logger;
use crate::protocol::model::{Framing, Parity};
use crate::tools::cli::dialogue::{choose, open_port};
use crate::tools::cli::flags;

#[derive(clap::Args)]
#[command(args = flags::only(&["port", "baud", "models", "behind_printer"]))]
pub struct Args {
    /// Put the settings in this config, whose other keys and comments stay; FILE.old is a copy
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
}

pub fn run(source: &Source, args: &Args) -> Result<()> {
    let config = source.load()?;
    // A config that cannot be merged into is better known before the questions than after them.
    let mut document = args.write.as_deref().map_or(Ok(Document::default()), Document::read)?;
    let spec = config.port.clone().map_or_else(pick_port, Ok)?;
    let catalog = config.settings.hardware.catalog.clone();
    let bauds =
        if config.has("baud") { vec![config.settings.framing.baud] } else { all_bauds(&catalog) };
    let framing = Framing { baud: bauds[0], data_bits: 8, parity: Parity::None };
    let port = open_port(&config.target_at(&spec, LineSettings { framing, flow: Flow::None }))?;
    let (settings, switches) = Probe { port, framing, catalog }.run(&bauds)?;

    eprintln!();
    document.merge(found(&spec, &settings, switches));
    document.merge(given(source)?);
    let Some(path) = &args.write else {
        return Ok(io::stdout().write_all(document.text().as_bytes())?);
    };
    if let Err(error) = document.write(path) {
        io::stdout().write_all(document.text().as_bytes())?;
        return Err(error.context("the config was printed instead"));
    }
    eprintln!("Wrote {}. Under systemd, `systemctl restart vfdd` puts it to use.", path.display());
    if let Err(mistake) = (Source { file: Some(path.clone()), ..Source::default() }).load() {
        eprintln!("But first, see to this: {}", logger::printable(&mistake.to_string()));
    }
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
