//! `vfdd status`: prints the running driver's state, as text, JSON or metrics. Except for the
//! metrics, it exits with 0 only if the driver reports no problem, so it can serve as a health check.

use std::io::{self, Write};

use anyhow::{Result, bail};

use super::flags;
use crate::daemon::config::{self, Source};
use crate::tools::client::{Client, Snapshot};

const NOTES: &str = "\
Exit status: 0 if the driver answers, its port is open (link=up) and flow control is not blocking
it (line=free); else 1, with the reason.
With --metrics it is always 0, and vfdd_up says whether the driver answers.
A one-way line cannot confirm what the display shows: the rows are what was sent.";

#[derive(clap::Args)]
#[command(after_help = NOTES, args = flags::only(&flags::NODES))]
pub struct StatusArgs {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print the counters and states in Prometheus's text format
    #[arg(long, conflicts_with = "json")]
    metrics: bool,
}

pub fn run(source: &Source, args: &StatusArgs) -> Result<()> {
    let client = Client::new(&config::paths(&source.values(&flags::NODES)?)?);
    if args.metrics {
        return Ok(io::stdout().write_all(client.metrics().as_bytes())?);
    }
    let outcome = client.snapshot();
    let text = match &outcome {
        _ if args.json => Snapshot::json(&outcome) + "\n",
        Ok(snapshot) => snapshot.to_string(),
        Err(_) => String::new(),
    };
    // Report the driver's problem before any write error. A broken pipe counts as success, so it
    // would otherwise hide the problem from the exit status.
    let printed = io::stdout().write_all(text.as_bytes());
    if let Some(problem) = outcome?.problem {
        bail!(problem);
    }
    Ok(printed?)
}
