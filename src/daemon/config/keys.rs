//! The keys of the config file: the options, and the start values of the controls. Each is also a
//! command-line flag.

use super::{AUTO, Config};
use crate::driver::{CONTROLS, Control, Form};

/// The `value_name` of a key that is on or off. Its flag needs no value.
pub const SWITCH: &str = "BOOL";

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub value_name: &'static str,
    pub help: &'static str,
    pub kind: Kind,
}

/// An option has the function that gives its value in a loaded config.
#[derive(Clone, Copy)]
pub enum Kind {
    Option(fn(&Config) -> String),
    /// An option that decides which nodes there are, so that a reload cannot change it.
    AtStart(fn(&Config) -> String),
    Control(&'static Control),
}

impl Key {
    pub fn all() -> impl Iterator<Item = Self> {
        let controls = CONTROLS.iter().filter(|control| control.is_key()).map(|control| Self {
            name: control.name,
            value_name: "VALUE",
            help: control.help,
            kind: Kind::Control(control),
        });
        OPTIONS.into_iter().chain(controls)
    }

    pub fn names() -> Vec<&'static str> {
        Self::all().map(|key| key.name).collect()
    }

    /// The value that the key comes to in `config`.
    pub fn value(&self, config: &Config) -> String {
        match self.kind {
            Kind::Option(value) | Kind::AtStart(value) => value(config),
            // What a control comes to depends on the model, and a row is not among the settings.
            Kind::Control(control)
                if config.picks_model() || matches!(control.form, Form::Row(_)) =>
            {
                config.given(self.name)
            }
            Kind::Control(control) => (control.get)(&config.settings),
        }
    }
}

const OPTIONS: [Key; 16] = [
    Key {
        name: "port",
        value_name: "PORT",
        help: "A path, usb:VID:PID[:SERIAL], tcp://HOST:PORT, or auto for a display with a known USB id",
        kind: Kind::Option(|config| {
            config.port.as_ref().map(ToString::to_string).unwrap_or_default()
        }),
    },
    Key {
        name: "model",
        value_name: "NAME",
        help: "The display, or auto to go by its USB id; `vfdd models` lists them [default: generic]",
        kind: Kind::Option(|config| {
            if config.picks_model() { AUTO.into() } else { config.settings.model.name.clone() }
        }),
    },
    Key {
        name: "models",
        value_name: "FILE",
        help: "A TOML file that adds or changes models [default: /etc/vfdd/models.toml, if it exists]",
        kind: Kind::Option(|config| config.given("models")),
    },
    Key {
        name: "size",
        value_name: "ROWSxCOLUMNS",
        help: "The display's size, up to 4 by 60 and 160 cells [default: the model's, mostly 2x20]",
        kind: Kind::AtStart(|config| config.settings.model.size.to_string()),
    },
    Key {
        name: "baud",
        value_name: "RATE",
        help: "The line's speed [default: the model's]",
        kind: Kind::Option(|config| config.settings.framing.baud.to_string()),
    },
    Key {
        name: "parity",
        value_name: "PARITY",
        help: "none, even or odd [default: the model's, mostly none]",
        kind: Kind::Option(|config| config.settings.framing.parity.to_string()),
    },
    Key {
        name: "data_bits",
        value_name: "BITS",
        help: "7 or 8 [default: 8]",
        kind: Kind::Option(|config| config.settings.framing.data_bits.to_string()),
    },
    Key {
        name: "flow",
        value_name: "KIND",
        help: "Flow control: auto, none, rts-cts, dtr-dsr or xon-xoff [default: auto]",
        kind: Kind::Option(|config| config.settings.flow.to_string()),
    },
    Key {
        name: "behind_printer",
        value_name: SWITCH,
        help: "The port is the printer's, and the display hangs off that",
        kind: Kind::Option(|config| config.settings.behind_printer.to_string()),
    },
    Key {
        name: "share_printer",
        value_name: SWITCH,
        help: "Connect only while sending, so that others can use this network printer [default: on behind one]",
        kind: Kind::Option(|config| config.settings.shares_printer.to_string()),
    },
    Key {
        name: "dev",
        value_name: "DIR",
        help: "Where the nodes appear; in a directory of your own no root is needed [default: /dev]",
        kind: Kind::AtStart(|config| config.paths.dev.display().to_string()),
    },
    Key {
        name: "name",
        value_name: "NAME",
        help: "The name of the nodes [default: vfd]",
        kind: Kind::AtStart(|config| config.paths.name.clone()),
    },
    Key {
        name: "group",
        value_name: "GROUP",
        help: "The group that may use the nodes [default: dialout in /dev, else your own]",
        kind: Kind::AtStart(|config| config.given("group")),
    },
    Key {
        name: "no_printer",
        value_name: SWITCH,
        help: "There is no printer: make no printer node, and never switch to one",
        kind: Kind::AtStart(|config| (!config.settings.has_printer_node).to_string()),
    },
    Key {
        name: "no_carrier",
        value_name: SWITCH,
        help: "Keep the modem line DCD off, which DOSBox's INT 14h needs",
        kind: Kind::AtStart(|config| (!config.has_carrier).to_string()),
    },
    Key {
        name: "log_level",
        value_name: "LEVEL",
        help: "error, warn, info, or debug, which logs old programs' commands [default: info]",
        kind: Kind::Option(|config| config.log_level.as_str().to_lowercase()),
    },
];
