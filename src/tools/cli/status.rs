//! `vfdd status`: prints the running driver's state, as text, JSON or metrics. Except for the
//! metrics, it exits with 0 only if the driver reports no problem, so it can serve as a health
//! check.

use std::io::{self, Write};

use anyhow::{Result, bail};

use super::flags;
use crate::daemon::config::{self, Source};
use crate::daemon::logger::printable;
use crate::tools::client::{Client, Snapshot};

const NOTES: &str = "\
It ends with a sentence for each thing that explains a dark, covered or stale screen or a missing
receipt. A healthy till gets none.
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
        Ok(snapshot) => {
            let findings = client.findings(snapshot);
            let lines: String =
                findings.iter().map(|line| format!("{}\n", printable(line))).collect();
            format!("{snapshot}{}{lines}", if lines.is_empty() { "" } else { "\n" })
        }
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
