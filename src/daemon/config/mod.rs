//! The driver's options, from flags and from the config file. A flag overrides the same key in the
//! file, and an invalid value is reported with the place where it was set.

mod display;
pub mod file;
mod keys;
mod models;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use log::LevelFilter;
use nix::unistd::{Gid, Group};

use crate::daemon::link::{PortSpec, Target};
use crate::daemon::mount::Paths;
use crate::driver::{CONTROLS, Choice, Form, Hardware, Settings};
use crate::protocol::model::Framing;
use crate::protocol::names::{self, Switch};
use display::AUTO;
pub use file::ConfigError;
use file::{Assignment, Values};
pub use keys::{OPTIONS, keys};

pub const DEFAULT_FILE: &str = "/etc/vfdd/vfdd.toml";

/// Where a config comes from.
#[derive(Clone, Default)]
pub struct Source {
    pub file: Option<PathBuf>,
    pub flags: BTreeMap<&'static str, String>,
}

pub struct Config {
    pub choices: Vec<Choice>,
    /// The settings that result from `choices`. With `model = auto` they are those of the generic
    /// model.
    pub settings: Settings,
    /// With `model = auto`, the hardware of each model that a USB id can select. Otherwise it is
    /// empty.
    by_id: Vec<Hardware>,
    pub port: Option<PortSpec>,
    pub paths: Paths,
    pub group: Option<Gid>,
    /// Whether the character devices have DCD on.
    pub has_carrier: bool,
    pub log_level: LevelFilter,
    values: Values,
}

impl Source {
    pub fn load(&self) -> Result<Config, ConfigError> {
        self.load_after(None)
    }

    /// Loads the config. If the models have not changed since `old`, its catalog is reused, so that
    /// a reload does not initialise the display again.
    pub fn load_after(&self, old: Option<&Config>) -> Result<Config, ConfigError> {
        self.with_text(&self.read()?, old)
    }

    pub fn with_text(&self, text: &str, old: Option<&Config>) -> Result<Config, ConfigError> {
        Config::new(self.merge(text, &keys())?, old)
    }

    /// Reads the values of `keys` without loading the models, so that a bad models file cannot fail
    /// a command that needs no display.
    pub fn values(&self, keys: &[&'static str]) -> Result<Values, ConfigError> {
        self.merge(&self.read()?, keys)
    }

    fn read(&self) -> Result<String, ConfigError> {
        Ok(self.file.as_deref().map(file::read_text).transpose()?.unwrap_or_default())
    }

    /// A flag wins over its key in the file's `text`.
    fn merge(&self, text: &str, keys: &[&'static str]) -> Result<Values, ConfigError> {
        let file = self.file.as_deref().unwrap_or(Path::new("config")).display();
        let mut values = Values::default();
        let found = file::parse(text, keys).map_err(|why| ConfigError::at(&file, &why))?;
        for Assignment { key, value, line } in found {
            values.set(key, value, format!("{file}: line {line}: {key}"));
        }
        for (&key, value) in &self.flags {
            values.set(key, value.clone(), format!("--{}", key.replace('_', "-")));
        }
        Ok(values)
    }
}

impl Config {
    fn new(values: Values, old: Option<&Self>) -> Result<Self, ConfigError> {
        let catalog = models::catalog(&values, old.map(|old| &old.settings.catalog))?;
        let port = values.read("port", |text| PortSpec::parse(text.trim()))?;
        let is_tcp = matches!(port, Some(PortSpec::Tcp(_)));
        let (named, by_id) = display::hardware(&values, &catalog, is_tcp)?;
        let (settings, choices) = display::choices(&values, named, &by_id)?;
        if settings.shares_printer && port.is_some() && !is_tcp {
            values.read("share_printer", |_| {
                Err::<(), _>("it needs a port of the form tcp://HOST:PORT")
            })?;
        }
        Ok(Self {
            choices,
            settings,
            by_id,
            port,
            paths: paths(&values)?,
            group: values.read("group", group)?,
            has_carrier: values.word("no_carrier")? != Some(Switch::On),
            log_level: log_level(&values)?,
            values,
        })
    }

    pub fn has(&self, key: &str) -> bool {
        self.values.text(key).is_some()
    }

    pub fn port(&self) -> Result<&PortSpec, ConfigError> {
        let remedy =
            "no port is set; give --port, as in --port /dev/ttyUSB0 (`vfdd probe` lists them)";
        self.port.as_ref().ok_or_else(|| ConfigError(remedy.into()))
    }

    pub fn target(&self) -> Result<Target, ConfigError> {
        Ok(self.target_at(self.port()?, self.settings.framing))
    }

    /// The display of this config, on another port or at another speed.
    pub fn target_at(&self, spec: &PortSpec, framing: Framing) -> Target {
        Target {
            spec: spec.clone(),
            named: Hardware { framing, ..self.settings.hardware.clone() },
            by_id: self.by_id.clone(),
            size: None,
            choices: self.choices.clone(),
        }
    }

    /// Refuses a reload that would need other nodes than those created for `old`.
    pub fn check_reload(&self, old: &Self) -> Result<(), ConfigError> {
        let nodes = |config: &Self| {
            (
                config.paths.clone(),
                config.group,
                config.has_carrier,
                config.settings.has_printer_node,
                config.settings.model.size,
            )
        };
        if nodes(self) != nodes(old) {
            return Err(ConfigError(
                "dev, name, group, no_printer, no_carrier and the display's size change only with a restart"
                    .into(),
            ));
        }
        Ok(())
    }
}

/// Where the nodes are.
pub fn paths(values: &Values) -> Result<Paths, ConfigError> {
    let name = values.read("name", |name| Paths::check_name(name.trim()))?;
    Ok(Paths {
        dev: values.text("dev").unwrap_or("/dev").into(),
        name: name.unwrap_or("vfd".into()),
    })
}

pub fn log_level(values: &Values) -> Result<LevelFilter, ConfigError> {
    let levels = ["error", "warn", "info", "debug"];
    let level = |name: &str| name.trim().parse().map_err(|_| names::unknown(name, levels));
    let from_environment = std::env::var("RUST_LOG").ok().and_then(|name| level(&name).ok());
    Ok(values.read("log_level", level)?.or(from_environment).unwrap_or(LevelFilter::Info))
}

fn group(name: &str) -> Result<Gid, String> {
    let known = Group::from_name(name.trim()).ok().flatten().map(|group| group.gid);
    let number = name.trim().parse().ok().map(Gid::from_raw);
    known.or(number).ok_or_else(|| {
        format!("there is no group {}; create it, or name another", names::quoted(name))
    })
}

/// Prints the effective config in the syntax of the config file.
impl fmt::Display for Config {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (settings, framing) = (&self.settings, self.settings.framing);
        let is_auto = !self.by_id.is_empty();
        let is_shown =
            |key: &&str| self.has(key) || !is_auto && ["model", "emulation", "baud"].contains(key);
        for key in keys().into_iter().filter(is_shown) {
            let control = CONTROLS
                .iter()
                .find(|control| control.name == key && !matches!(control.form, Form::Row(_)));
            let value = match key {
                "port" => self.port.as_ref().map(ToString::to_string).unwrap_or_default(),
                "model" if is_auto => AUTO.into(),
                "model" => settings.model.name.clone(),
                "baud" => framing.baud.to_string(),
                "parity" => framing.parity.to_string(),
                "flow" => settings.flow.to_string(),
                "behind_printer" => settings.behind_printer.to_string(),
                "share_printer" => settings.shares_printer.to_string(),
                "no_printer" => (!settings.has_printer_node).to_string(),
                "no_carrier" => (!self.has_carrier).to_string(),
                "log_level" => self.log_level.as_str().to_lowercase(),
                _ => control
                    .filter(|_| !is_auto)
                    .map_or(self.values.text(key).unwrap_or_default().into(), |control| {
                        (control.get)(settings)
                    }),
            };
            let is_number = value.parse::<u32>().is_ok_and(|number| number.to_string() == value);
            let value = if is_number { value } else { toml::Value::from(value).to_string() };
            writeln!(out, "{key} = {value}")?;
        }
        Ok(())
    }
}
