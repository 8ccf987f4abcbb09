//! The options of the driver, from flags and from the config file, checked in one place.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use log::LevelFilter;
use nix::unistd::{Gid, Group};

use super::file::{self, Assignment};
use crate::driver::{CONTROLS, Choice, Form, Hardware, Settings, check_sharing};
use crate::link::{Flow, LineSettings, PortSpec, Target};
use crate::model::{Catalog, Framing, Model};
use crate::mount::Paths;
use crate::names::{self, Switch};

pub const DEFAULT_FILE: &str = "/etc/vfdd/vfdd.toml";
const DEFAULT_MODELS: &str = "/etc/vfdd/models.toml";
const AUTO: &str = "auto";
const GENERIC: &str = "generic";

/// The options that are not controls: key, kind of value, help.
pub const OPTIONS: [(&str, &str, &str); 13] = [
    (
        "port",
        "PORT",
        "A path, usb:VID:PID[:SERIAL], tcp://HOST:PORT, or auto for a display with a known USB id",
    ),
    (
        "model",
        "NAME",
        "The display, or auto to go by its USB id; `vfdd models` lists them [default: generic]",
    ),
    (
        "models",
        "FILE",
        "A TOML file that adds or changes models [default: /etc/vfdd/models.toml, if it exists]",
    ),
    ("baud", "RATE", "The line's speed [default: the model's]"),
    ("parity", "PARITY", "none, even or odd [default: the model's, mostly none]"),
    ("data_bits", "BITS", "7 or 8 [default: 8]"),
    ("flow", "KIND", "Flow control: none, rts-cts, dtr-dsr or xon-xoff [default: none]"),
    ("behind_printer", "", "The port is the printer's, and the display hangs off that"),
    (
        "dev",
        "DIR",
        "Where the nodes appear; in a directory of your own no root is needed [default: /dev]",
    ),
    ("name", "NAME", "The name of the nodes [default: vfd]"),
    (
        "group",
        "GROUP",
        "The group that may use the nodes [default: dialout in /dev, else your own]",
    ),
    ("no_printer", "", "Make no printer node, and never select a device"),
    (
        "log_level",
        "LEVEL",
        "error, warn, info, or debug, which names each legacy command [default: info]",
    ),
];

pub fn keys() -> Vec<&'static str> {
    let controls = CONTROLS.iter().filter(|control| control.is_key()).map(|control| control.name);
    OPTIONS.iter().map(|option| option.0).chain(controls).collect()
}

/// The user asked for something that cannot be. Trying again will not help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Mistake(pub String);

/// Where a config comes from.
#[derive(Clone, Default)]
pub struct Source {
    pub file: Option<PathBuf>,
    pub flags: BTreeMap<&'static str, String>,
}

pub struct Config {
    pub choices: Vec<Choice>,
    /// What the choices come to, under `auto` on a generic display.
    pub settings: Settings,
    /// What `auto` may pick instead.
    by_id: Vec<Hardware>,
    pub port: Option<PortSpec>,
    pub flow: Flow,
    pub paths: Paths,
    pub group: Option<Gid>,
    pub log_level: LevelFilter,
    values: Values,
    /// The text of the user's models file.
    models: String,
}

/// For each key that is set, its value and the words that say where it was set.
#[derive(Default)]
struct Values(BTreeMap<&'static str, (String, String)>);

impl Source {
    pub fn load(&self) -> Result<Config, Mistake> {
        self.load_after(None)
    }

    /// Models that equal those of `old` are shared with it, so the display need not restart.
    pub fn load_after(&self, old: Option<&Config>) -> Result<Config, Mistake> {
        let text = self.file.as_deref().map(file::read_text).transpose().map_err(Mistake)?;
        self.with_text(&text.unwrap_or_default(), old)
    }

    pub fn with_text(&self, text: &str, old: Option<&Config>) -> Result<Config, Mistake> {
        let file = self.file.as_deref().unwrap_or(Path::new("config")).display();
        let mut values = Values::default();
        let found = file::parse(text, &keys()).map_err(|why| Mistake(format!("{file}: {why}")))?;
        for Assignment { key, value, line } in found {
            values.0.insert(key, (value, format!("{file}: line {line}: {key}")));
        }
        for (&key, value) in &self.flags {
            values.0.insert(key, (value.clone(), format!("--{}", key.replace('_', "-"))));
        }
        Config::new(values, old).map_err(Mistake)
    }
}

impl Values {
    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|(value, _)| value.as_str())
    }

    fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        self.0
            .get(key)
            .map(|(value, origin)| read(value).map_err(|why| format!("{origin}: {why}")))
            .transpose()
    }

    fn word<T: FromStr<Err = String>>(&self, key: &str) -> Result<Option<T>, String> {
        self.read(key, |value| value.trim().parse())
    }

    /// A value is a mistake only if none of the displays that may be plugged in can take it.
    fn choices(
        &self,
        named: Hardware,
        by_id: &[Hardware],
    ) -> Result<(Settings, Vec<Choice>), String> {
        let mut named = Settings::defaults(named);
        let mut others: Vec<_> = by_id.iter().cloned().map(Settings::defaults).collect();
        let mut choices = Vec::new();
        for control in CONTROLS {
            let choose = |text: &str| {
                let elsewhere = || others.iter().find_map(|other| control.choose(other, text).ok());
                control.choose(&named, text).or_else(|why| elsewhere().ok_or(why.to_string()))
            };
            if let Some(choice) = self.read(control.name, choose)? {
                for settings in others.iter_mut().chain([&mut named]) {
                    choice.change.apply_to(settings);
                }
                choices.push(choice);
            }
        }
        Ok((named, choices))
    }

    fn framing(&self, model: &Model) -> Result<Framing, String> {
        let baud = |text: &str| match text.trim().parse() {
            Ok(baud) => model.check_baud(baud),
            Err(_) => Err(format!("{} is not a speed such as 9600", names::quoted(text))),
        };
        let bits = |text: &str| match text.trim().parse() {
            Ok(bits @ (7 | 8)) => Ok(bits),
            _ => Err("use 7 or 8".into()),
        };
        Ok(Framing {
            baud: self.read("baud", baud)?.unwrap_or(model.framing.baud),
            parity: self.word("parity")?.unwrap_or(model.framing.parity),
            data_bits: self.read("data_bits", bits)?.unwrap_or(model.framing.data_bits),
        })
    }
}

impl Config {
    fn new(values: Values, old: Option<&Self>) -> Result<Self, String> {
        let models_file = Path::new(values.text("models").unwrap_or(DEFAULT_MODELS));
        let has_models = values.text("models").is_some() || models_file.exists();
        let models = if has_models { file::read_text(models_file)? } else { String::new() };
        let catalog = match old.filter(|old| old.models == models) {
            Some(old) => old.settings.catalog.clone(),
            None => Catalog::extended_by(&models)
                .map_err(|why| format!("{}: {why}", models_file.display()))?,
        };
        let is_auto = values.text("model").is_some_and(|name| names::same(name, AUTO))
            && catalog.named(AUTO).is_err();
        let named = values
            .read("model", |name| catalog.named(if is_auto { GENERIC } else { name.trim() }))?;
        let model = named.map_or_else(|| catalog.named(GENERIC), Ok)?;
        let flow = values.word("flow")?.unwrap_or(Flow::None);
        let hardware = Hardware {
            framing: values.framing(model)?,
            obeys_xoff: flow == Flow::XonXoff,
            has_printer_node: values.word("no_printer")? != Some(Switch::On),
            behind_printer: values.word("behind_printer")? == Some(Switch::On),
            ..Hardware::new(&catalog, model)
        };
        let with_model = |model: &Arc<Model>| Hardware {
            // A speed that was set for another display gives way to one that this model has.
            framing: values.framing(model).unwrap_or(model.framing),
            model: model.clone(),
            ..hardware.clone()
        };
        let pickable = catalog.iter().filter(|model| is_auto && !model.usb.ids.is_empty());
        let by_id: Vec<_> = pickable.map(with_model).collect();
        let (settings, choices) = values.choices(hardware, &by_id)?;
        values
            .read("behind_printer", |_| check_sharing(&settings).map_err(|why| why.to_string()))?;

        let levels = ["error", "warn", "info", "debug"];
        let level = |name: &str| name.trim().parse().map_err(|_| names::unknown(name, levels));
        let from_environment = std::env::var("RUST_LOG").ok().and_then(|name| level(&name).ok());
        Ok(Self {
            choices,
            settings,
            by_id,
            port: values.word("port")?,
            flow,
            paths: Paths {
                dev: values.text("dev").unwrap_or("/dev").into(),
                name: values
                    .read("name", |name| Paths::check_name(name.trim()))?
                    .unwrap_or("vfd".into()),
            },
            group: values.read("group", group)?,
            log_level: values
                .read("log_level", level)?
                .or(from_environment)
                .unwrap_or(LevelFilter::Info),
            values,
            models,
        })
    }

    pub fn has(&self, key: &str) -> bool {
        self.values.text(key).is_some()
    }

    pub fn port(&self) -> Result<&PortSpec, Mistake> {
        let remedy =
            "no port is set; give --port, as in --port /dev/ttyUSB0 (`vfdd probe` lists them)";
        self.port.as_ref().ok_or_else(|| Mistake(remedy.into()))
    }

    pub fn target(&self) -> Result<Target, Mistake> {
        Ok(self.target_at(self.port()?, self.line()))
    }

    /// The display of this config, on another port or line.
    pub fn target_at(&self, spec: &PortSpec, line: LineSettings) -> Target {
        Target {
            spec: spec.clone(),
            flow: line.flow,
            named: Hardware { framing: line.framing, ..self.settings.hardware.clone() },
            by_id: self.by_id.clone(),
            choices: self.choices.clone(),
        }
    }

    pub fn line(&self) -> LineSettings {
        LineSettings { framing: self.settings.framing, flow: self.flow }
    }

    /// Refuses a config that the nodes made for `old` do not fit.
    pub fn check_reload(&self, old: &Self) -> Result<(), Mistake> {
        let nodes = |config: &Self| {
            (
                config.paths.clone(),
                config.group,
                config.settings.has_printer_node,
                config.settings.model.size,
            )
        };
        if nodes(self) != nodes(old) {
            return Err(Mistake(
                "dev, name, group, no_printer and the display's size change only with a restart"
                    .into(),
            ));
        }
        Ok(())
    }
}

fn group(name: &str) -> Result<Gid, String> {
    let known = Group::from_name(name.trim()).ok().flatten().map(|group| group.gid);
    let number = name.trim().parse().ok().map(Gid::from_raw);
    known.or(number).ok_or_else(|| {
        format!("there is no group {}; create it, or name another", names::quoted(name))
    })
}

/// What the config comes to, as a config.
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
                "flow" => self.flow.to_string(),
                "behind_printer" => settings.behind_printer.to_string(),
                "no_printer" => (!settings.has_printer_node).to_string(),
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
