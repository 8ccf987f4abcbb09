//! The keys of the config file. Each can also be given as a command-line flag.

use crate::driver::CONTROLS;

/// The options that are not controls: key, kind of value, help.
pub const OPTIONS: [(&str, &str, &str); 16] = [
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
    ("size", "ROWSxCOLUMNS", "The display's size, up to 4x40 [default: the model's, mostly 2x20]"),
    ("baud", "RATE", "The line's speed [default: the model's]"),
    ("parity", "PARITY", "none, even or odd [default: the model's, mostly none]"),
    ("data_bits", "BITS", "7 or 8 [default: 8]"),
    ("flow", "KIND", "Flow control: auto, none, rts-cts, dtr-dsr or xon-xoff [default: auto]"),
    ("behind_printer", "", "The port is the printer's, and the display hangs off that"),
    (
        "share_printer",
        "",
        "Connect only while sending, so that others can use this network printer [default: on behind one]",
    ),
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
    ("no_printer", "", "There is no printer: make no printer node, and never switch to one"),
    ("no_carrier", "", "Keep the modem line DCD off, which DOSBox's INT 14h needs"),
    (
        "log_level",
        "LEVEL",
        "error, warn, info, or debug, which logs old programs' commands [default: info]",
    ),
];

/// Other programs' names for a setting, each with the keys to suggest in its place.
pub const OTHER_WORDS: [(&str, &str); 8] = [
    ("framing format line_settings", "baud, data_bits and parity"),
    ("stop_bits", "data_bits and parity alone: there is always one stop bit"),
    ("bits byte_size", "data_bits"),
    ("speed rate bit_rate", "baud"),
    ("device tty serial serial_port com path host address url", "port"),
    ("handshake rts_cts xon_xoff", "flow"),
    ("protocol command_set", "emulation"),
    ("encoding code_page", "charset"),
];

pub fn keys() -> Vec<&'static str> {
    let controls = CONTROLS.iter().filter(|control| control.is_key()).map(|control| control.name);
    OPTIONS.iter().map(|option| option.0).chain(controls).collect()
}
