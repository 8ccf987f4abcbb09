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
use crate::driver::{Choice, Hardware, Settings};
use crate::protocol::model::Framing;
use crate::protocol::names::{self, Switch};
use display::AUTO;
pub use file::ConfigError;
use file::{Assignment, Values};
pub use keys::{Key, Kind, SWITCH};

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
        Config::new(self.merge(text, &Key::names())?, old)
    }

    /// Reads the values of `keys` without loading the models, so that a bad models file cannot fail
    /// a command that needs no display.
    pub fn values(&self, keys: &[&'static str]) -> Result<Values, ConfigError> {
        self.merge(&self.read()?, keys)
    }

    fn read(&self) -> Result<String, ConfigError> {
        Ok(self.file.as_deref().map(file::read_toml).transpose()?.unwrap_or_default())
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

    /// The key's value as the user gave it.
    fn given(&self, key: &str) -> String {
        self.values.text(key).unwrap_or_default().into()
    }

    /// Whether the model is `auto`.
    fn picks_model(&self) -> bool {
        !self.by_id.is_empty()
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
        let has_changed =
            |key: &Key| matches!(key.kind, Kind::AtStart(_)) && key.value(self) != key.value(old);
        match Key::all().find(has_changed) {
            Some(key) => Err(ConfigError(format!("{} changes only with a restart", key.name))),
            None => Ok(()),
        }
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
    Ok(values.read("log_level", level)?.unwrap_or(LevelFilter::Info))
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
        let is_always_shown =
            |name| !self.picks_model() && ["model", "emulation", "baud"].contains(&name);
        for key in Key::all().filter(|key| self.has(key.name) || is_always_shown(key.name)) {
            let value = key.value(self);
            let is_number = value.parse::<u32>().is_ok_and(|number| number.to_string() == value);
            let value = if is_number { value } else { toml::Value::from(value).to_string() };
            writeln!(out, "{} = {value}", key.name)?;
        }
        Ok(())
    }
}
