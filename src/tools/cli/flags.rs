//! Generates a command-line flag for each config key, such as `--data-bits` for `data_bits`.
//!
//! clap takes the values as plain strings. They are validated when the config is loaded, by the
//! same code as the values in the config file.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, value_parser};

use crate::daemon::config::{OPTIONS, Source, keys};
use crate::driver::CONTROLS;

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
    // A command that takes only a few has no control files, so it needs no heading for them.
    all()
        .filter(|option| keys.contains(&option.get_id().as_str()))
        .map(|option| option.help_heading(None))
}

/// The flags for all config keys, including those that set a control file's initial value.
pub fn all() -> impl Iterator<Item = Arg> {
    let option = |key: &'static str, value, help| {
        let option = Arg::new(key).long(key.replace('_', "-"));
        option.value_name(value).help(help).allow_negative_numbers(true)
    };
    // An option with no value name is a boolean, for which `--flag` means `--flag=true`.
    let own = OPTIONS.iter().map(move |&(key, value, help)| match value {
        "" => option(key, "BOOL", help)
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true"),
        _ => option(key, value, help),
    });
    let controls = CONTROLS.iter().filter(|control| control.is_key());
    own.chain(controls.map(move |control| {
        option(control.name, "VALUE", control.help).help_heading("Start values of control files")
    }))
}

/// Collects a subcommand's `--config` file and its flags, without loading or validating them.
pub fn source(matches: &ArgMatches) -> Source {
    let flag = |key| Some((key, matches.try_get_one::<String>(key).ok()??.clone()));
    let file = matches.try_get_one::<PathBuf>("config").ok().flatten().cloned();
    Source { file, flags: keys().into_iter().filter_map(flag).collect() }
}
