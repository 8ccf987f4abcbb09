//! `vfdd status`.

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
    // The verdict comes first: a reader that has closed the pipe must not make it a success.
    let printed = io::stdout().write_all(text.as_bytes());
    if let Some(problem) = outcome?.problem() {
        bail!(problem);
    }
    Ok(printed?)
}
