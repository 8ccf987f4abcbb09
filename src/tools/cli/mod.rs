//! The command line: arguments and the subcommands.

mod args;
mod check_config;
mod demo;
mod dialogue;
mod flags;
mod manuals;
mod models;
mod nodes;
mod probe;
mod replay;
mod report;
mod setup;
mod status;
mod verify;
#[cfg(feature = "web")]
mod web;
#[cfg(feature = "web")]
mod web_demo;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches};

use crate::daemon::config::Mistake;
use crate::daemon::{self, logger};
use args::Subcommand;

pub fn run() -> ExitCode {
    let matches = Subcommand::command().get_matches();
    logger::install();
    let outcome = dispatch(&matches);
    log::logger().flush();
    let Err(error) = outcome else { return ExitCode::SUCCESS };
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
    let source = matches.subcommand().map(|(_, flags)| flags::source(flags)).unwrap_or_default();
    match Subcommand::from_arg_matches(matches)? {
        Subcommand::Serve => daemon::serve(&source),
        Subcommand::Demo(args) => demo::demo(&source, &args),
        Subcommand::Sim(args) => demo::sim(&source, &args),
        Subcommand::Models(args) => models::list(&source, &args),
        Subcommand::Probe(args) => probe::run(&source, &args),
        Subcommand::Verify(_) => verify::run(&source),
        Subcommand::Setup(args) => setup::run(&source, &args),
        Subcommand::Status(args) => status::run(&source, &args),
        Subcommand::Report(_) => report::run(&source),
        Subcommand::Replay(args) => replay::run(&args),
        #[cfg(feature = "web")]
        Subcommand::Web(args) => web::run(source, args),
        Subcommand::CheckConfig(args) => check_config::run(source, args),
        Subcommand::Nodes(args) => nodes::run(&args),
        Subcommand::Manuals { directory } => manuals::write(&Subcommand::command(), &directory),
    }
}
