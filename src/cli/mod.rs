//! The command line: arguments and the subcommands.

mod args;
mod demo;
mod dialogue;
mod models;
mod probe;
mod setup;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::ArgMatches;

use crate::config::{Mistake, Source};
use crate::daemon::{self, logger};
use crate::mount::{Paths, Step};

pub fn run() -> ExitCode {
    let matches = args::command().get_matches();
    logger::install();
    let Err(error) = dispatch(&matches) else { return ExitCode::SUCCESS };
    // Whoever closed the pipe has read enough.
    if error
        .downcast_ref()
        .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    writeln!(io::stderr(), "vfdd: {}", logger::printable(&format!("{error:#}"))).ok();
    ExitCode::from(if error.is::<Mistake>() { 2 } else { 1 })
}

fn dispatch(matches: &ArgMatches) -> Result<()> {
    let Some((name, matches)) = matches.subcommand() else { return Ok(()) };
    let source = Source::from_arguments(matches);
    let text = |id| matches.get_one::<String>(id).cloned().unwrap_or_default();
    match name {
        "serve" => daemon::serve(&source),
        "demo" => demo::demo(&source, matches.get_flag("once")),
        "sim" => demo::sim(&source, matches.get_one("link"), matches.get_one("receipt")),
        "models" => models::list(&source, matches.get_one("only")),
        "probe" => probe::run(&source, matches.get_one("write")),
        "setup" => setup::run(&source, matches),
        "check-config" => check_config(source, &text("file"), matches.get_flag("quiet")),
        "nodes" => {
            let paths = Paths {
                dev: "/dev".into(),
                name: Paths::check_name(&text("name")).map_err(Mistake)?,
            };
            text("step").parse::<Step>().map_err(Mistake)?.run(&paths)
        }
        _ => args::write_manuals(Path::new(&text("directory"))),
    }
}

fn check_config(source: Source, file: &str, is_quiet: bool) -> Result<()> {
    let file = source.file.clone().unwrap_or(PathBuf::from(file));
    let config = Source { file: Some(file.clone()), ..source }.load()?;
    if config.port.is_none() {
        log::warn!("it sets no port, so `vfdd serve` will need --port");
    }
    if is_quiet {
        return Ok(());
    }
    let mut out = io::stdout().lock();
    writeln!(out, "# {} is good, and comes to this:", file.display())?;
    Ok(write!(out, "{config}")?)
}
