//! `vfdd status`: prints the running driver's state, as text or JSON. It exits with 0 only if the
//! driver reports no problem, so it can serve as a health check.

use std::io::{self, Write};

use anyhow::{Result, bail};

use super::flags;
use crate::daemon::config::Source;
use crate::tools::client::{Client, Snapshot};

const NOTES: &str = "\
Exit status: 0 if the driver answers, the link is up and the line is free; else 1, with the reason.
A one-way line cannot confirm what the glass shows: the rows are what was sent.";

#[derive(clap::Args)]
#[command(after_help = NOTES, args = flags::only(&flags::NODES))]
pub struct StatusArgs {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(source: &Source, args: &StatusArgs) -> Result<()> {
    let outcome = Client::new(&source.load()?.paths).snapshot();
    let text = match &outcome {
        _ if args.json => Snapshot::json(&outcome) + "\n",
        Ok(snapshot) => snapshot.to_string(),
        Err(_) => String::new(),
    };
    // Report the driver's problem before any write error. A broken pipe counts as success, so it
    // would otherwise hide the problem from the exit status.
    let printed = io::stdout().write_all(text.as_bytes());
    if let Some(problem) = outcome?.problem() {
        bail!(problem);
    }
    Ok(printed?)
}
