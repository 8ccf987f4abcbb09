//! `vfdd probe`: finds a display's settings by sending test patterns and asking the user what
//! appears.
//!
//! [`interview`] asks the questions. This module picks the port, and prints the result as a config
//! or merges it into an existing config file, whose other keys and comments are kept.

mod interview;
mod printer;

use std::fs;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail};
use toml_edit::{DocumentMut, Item, Value};

use crate::daemon::config::{ConfigError, Source, file};
use crate::daemon::link::{PortDevice, PortSpec, serial_ports};
use crate::daemon::logger;
use crate::driver::Settings;
use crate::protocol::charset::Charset;
use crate::protocol::model::{Framing, Parity};
use crate::protocol::names::{self, Switch};
use crate::protocol::printer::answers::Answers;
use crate::tools::cli::dialogue::{choose, open_port};
use crate::tools::cli::flags;
use interview::{Probe, all_bauds};

#[derive(clap::Args)]
#[command(args = flags::only(&["port", "baud", "models", "behind_printer"]))]
#[command(mut_arg("baud", |arg| arg.help("Try only this speed [default: 300 to 115200]")))]
pub struct ProbeArgs {
    /// Put the settings in this config, whose other keys and comments stay; FILE.old is a copy
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
}

pub fn run(source: &Source, args: &ProbeArgs) -> Result<()> {
    let config = source.load()?;
    // Read the file to update now, so that a bad one is reported before the user answers questions.
    let mut document = args.write.as_deref().map_or(Ok(Document::default()), Document::read)?;
    let spec = config.port.clone().map_or_else(pick_port, Ok)?;
    let catalog = config.settings.hardware.catalog.clone();
    let bauds =
        if config.has("baud") { vec![config.settings.framing.baud] } else { all_bauds(&catalog) };
    let framing = Framing { baud: bauds[0], data_bits: 8, parity: Parity::None };
    let port = open_port(&config.target_at(&spec, framing))?;
    let mut probe = Probe { port, framing, catalog };
    let (settings, switches) = probe.run(&bauds)?;
    let answers = printer::ask(&mut probe.port, &settings)?;

    eprintln!();
    document.merge(found(&spec, &settings, switches));
    if answers == Answers::All {
        let confirm = Found { key: "printer_confirm", value: "on".into(), is_default: false };
        document.merge(vec![confirm]);
    }
    document.merge(given(source)?);
    let Some(path) = &args.write else {
        return Ok(io::stdout().write_all(document.text().as_bytes())?);
    };
    if let Err(error) = document.write(path) {
        io::stdout().write_all(document.text().as_bytes())?;
        return Err(error.context("the config was printed instead"));
    }
    eprintln!("Wrote {}. Under systemd, `systemctl restart vfdd` puts it to use.", path.display());
    if let Err(error) = (Source { file: Some(path.clone()), ..Source::default() }).load() {
        eprintln!("But first, see to this: {}", logger::printable(&error.to_string()));
    }
    Ok(())
}

fn pick_port() -> Result<PortSpec> {
    let ports = serial_ports().context("cannot list the serial ports; give --port")?;
    if ports.is_empty() {
        bail!("there is no serial port; plug the display in, or give --port");
    }
    let describe = |port: &PortDevice| {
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
    // Identical USB adapters without serial numbers have the same spec, so use the path for them.
    let is_unique = ports.iter().filter(|other| other.spec() == port.spec()).count() == 1;
    Ok(if is_unique { port.spec() } else { PortSpec::Path(port.path.clone()) })
}

/// A config key, and the value that the probe found for it.
pub struct Found {
    key: &'static str,
    value: Value,
    /// The value is the default, so it is written only if the config already sets the key.
    is_default: bool,
}

/// Converts the probe's result to config keys. `switches` is the charset that the display's DIP
/// switches select, if the probe asked about it.
pub fn found(port: &PortSpec, settings: &Settings, switches: Option<Charset>) -> Vec<Found> {
    let (framing, model) = (settings.framing, &settings.model);
    let is_usual = (framing.data_bits, framing.parity) == (8, model.framing.parity);
    let key = |key, value: Value, is_default| Some(Found { key, value, is_default });
    let keys = [
        key("port", port.to_string().into(), false),
        key("model", model.name.as_str().into(), false),
        key("emulation", settings.profile.set.name.into(), false),
        key("baud", i64::from(framing.baud).into(), false),
        key("data_bits", i64::from(framing.data_bits).into(), is_usual),
        key("parity", framing.parity.name().into(), is_usual),
        switches.and_then(|charset| key("charset", charset.to_string().into(), charset.is_auto())),
        settings.glyphs().and_then(|order| key("glyphs", order.name().into(), false)),
    ];
    keys.into_iter().flatten().collect()
}

/// The config keys for `--models` and `--behind-printer`, if those flags were given. The probe's
/// result depends on them, so they must be saved with it.
pub fn given(source: &Source) -> Result<Vec<Found>> {
    let mut keys = Vec::new();
    if let Some(file) = source.flags.get("models") {
        let value = path::absolute(file)?.display().to_string().into();
        keys.push(Found { key: "models", value, is_default: false });
    }
    if let Some(switch) = source.flags.get("behind_printer") {
        let is_on = switch.parse() == Ok(Switch::On);
        keys.push(Found { key: "behind_printer", value: is_on.into(), is_default: !is_on });
    }
    Ok(keys)
}

/// A config or a models file that is being edited. Whatever is not merged into it stays as it was
/// written.
#[derive(Default)]
pub struct Document(pub DocumentMut);

impl Document {
    /// Reads the config at `path`. A missing file gives an empty document.
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let text = if path.exists() { file::read_toml(path)? } else { String::new() };
        Self::parse(&text).map_err(|line| {
            let path = path.display();
            ConfigError(format!(
                "{path}: line {line} is not TOML; mend it, or write to another file"
            ))
        })
    }

    /// On a syntax error, returns its line number.
    fn parse(text: &str) -> Result<Self, usize> {
        text.parse().map(Self).map_err(|error: toml_edit::TomlError| {
            names::line_of(text, error.span().map_or(0, |span| span.start))
        })
    }

    /// Sets each key in `found`. An existing key is updated in place, even if it is spelt
    /// differently (such as `Data-Bits`), and keeps its comments.
    pub fn merge(&mut self, found: Vec<Found>) {
        for Found { key, mut value, is_default } in found {
            let own = self.0.iter_mut().find(|(name, _)| names::same(name, key));
            if let Some((_, item)) = own {
                if let Item::Value(old) = item {
                    *value.decor_mut() = old.decor().clone();
                }
                *item = value.into();
            } else if !is_default {
                self.0[key] = value.into();
            }
        }
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    /// Copies any existing file to `PATH.old`, and then replaces it.
    pub fn write(&self, path: &Path) -> Result<()> {
        if path.exists() {
            let old = PathBuf::from(format!("{}.old", path.display()));
            fs::copy(path, &old)
                .with_context(|| format!("cannot keep the old file as {}", old.display()))?;
        }
        file::replace(path, &self.text())
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
