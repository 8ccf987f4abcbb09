//! Generates a command-line flag for each config key, such as `--data-bits` for `data_bits`.
//!
//! clap takes the values as plain strings. They are validated when the config is loaded, by the
//! same code as the values in the config file.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, value_parser};

use crate::daemon::config::{Key, Kind, SWITCH, Source};

/// The keys that describe a display.
pub const DISPLAY: [&str; 8] =
    ["model", "models", "size", "emulation", "baud", "charset", "glyphs", "log_level"];
/// The keys that say how to reach the display.
pub const LINE: [&str; 5] = ["port", "parity", "data_bits", "flow", "behind_printer"];
/// The keys that say where the driver's device nodes are.
pub const NODES: [&str; 2] = ["dev", "name"];

/// The `--config FILE` flag.
pub fn config() -> Arg {
    let help = "A TOML file of options; a flag wins over its key";
    let option = Arg::new("config").long("config").value_name("FILE").help(help);
    option.value_parser(value_parser!(PathBuf))
}

/// The flags for the given config keys.
pub fn only(keys: &[&str]) -> impl Iterator<Item = Arg> {
    // Drop the `--help` heading "Start values of control files", which suits only a command that
    // takes every key.
    all()
        .filter(|option| keys.contains(&option.get_id().as_str()))
        .map(|option| option.help_heading(None))
}

/// The flags for all config keys, including those that set a control file's initial value.
pub fn all() -> impl Iterator<Item = Arg> {
    Key::all().map(|key| {
        let flag = Arg::new(key.name).long(key.name.replace('_', "-"));
        let flag = flag.value_name(key.value_name).help(key.help).allow_negative_numbers(true);
        match key.kind {
            Kind::Control(_) => flag.help_heading("Start values of control files"),
            _ if key.value_name == SWITCH => {
                flag.num_args(0..=1).require_equals(true).default_missing_value("true")
            }
            Kind::Option(_) | Kind::AtStart(_) => flag,
        }
    })
}

/// Collects a subcommand's `--config` file and its flags, without loading or validating them.
pub fn source(matches: &ArgMatches) -> Source {
    let flag = |key| Some((key, matches.try_get_one::<String>(key).ok()??.clone()));
    let file = matches.try_get_one::<PathBuf>("config").ok().flatten().cloned();
    Source { file, flags: Key::names().into_iter().filter_map(flag).collect() }
}
