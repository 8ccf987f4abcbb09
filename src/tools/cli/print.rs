//! `vfdd print`: prints a job, and says by its exit status whether that worked.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::flags;
use crate::daemon::config::{self, Source};
use crate::protocol::printer::OPEN_DRAWER;
use crate::protocol::printer::answers::Answers;
use crate::tools::client::{Client, Writer};

/// The whole job is held in memory, so that it can be checked first. It is 28 m of dots on 80 mm paper.
const MAX_JOB_MIB: u64 = 16;

const EXAMPLES: &str = "\
Examples:
  vfdd print receipt.bin && echo printed
  printf 'Hello\\n\\n\\n\\035V\\000' | vfdd print
  vfdd print --drawer

The job is checked whole first, and nothing of a bad one is sent. It may have up to 16 MiB.
The exit status is 0 only when the printer has processed it. A printer that answers nothing cannot
say so, and standard error then tells that the job was only delivered.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args = flags::only(&flags::NODES))]
pub struct PrintArgs {
    /// The printer's commands [default: standard input]
    file: Option<PathBuf>,
    /// Open the cash drawer instead
    #[arg(long, conflicts_with = "file")]
    drawer: bool,
    /// Print nothing, and fail if the printer is known not to be ready
    #[arg(long, conflicts_with_all = ["file", "drawer"])]
    check: bool,
}

pub fn run(source: &Source, args: &PrintArgs) -> Result<()> {
    let client = Client::new(&config::paths(&source.values(&flags::NODES)?)?);
    if args.check {
        return Ok(Writer::new(client).check_printer()?);
    }
    let job = match &args.file {
        _ if args.drawer => OPEN_DRAWER.into(),
        Some(path) if path != Path::new("-") => {
            let job = File::open(path).map_err(Into::into).and_then(read_job);
            job.with_context(|| format!("cannot print {}", path.display()))?
        }
        _ => read_job(io::stdin()).context("cannot print the standard input")?,
    };
    let busy_wait = match client.read("printer_timeout_s")?.trim().parse()? {
        0 => Duration::MAX,
        seconds => Duration::from_secs(seconds),
    };
    let writer = Writer::new(client);
    writer.print(&job, busy_wait, &|| false)?;
    // The job has its result, which a driver that has gone since must not turn into a failure.
    if is_unanswered(&writer.client).unwrap_or(false) {
        eprintln!("vfdd: the job was delivered, but the printer does not say whether it printed");
    }
    Ok(())
}

/// Whether the printer was asked, and has never answered.
fn is_unanswered(client: &Client) -> Result<bool> {
    let is_asked = client.read("printer_confirm")?.trim() != "off"
        && client.read("printer_language")?.trim() == "escpos";
    Ok(is_asked && client.status()?.state.printer_answers == Answers::Nothing)
}

fn read_job(input: impl Read) -> Result<Vec<u8>> {
    let mut job = Vec::new();
    let length = input.take((MAX_JOB_MIB << 20) + 1).read_to_end(&mut job)?;
    ensure!(length as u64 <= MAX_JOB_MIB << 20, "a job has at most {MAX_JOB_MIB} MiB");
    Ok(job)
}
