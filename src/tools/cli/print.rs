//! `vfdd print`: prints a job, and says by its exit status whether that worked.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::flags;
use crate::daemon::config::{self, Source};
use crate::protocol::charset::CodePage;
use crate::protocol::printer::answers::Answers;
use crate::protocol::printer::{Language, OPEN_DRAWER, Scanner, receipt};
use crate::tools::client::{Client, InputFormat, Writer};

/// The whole job is held in memory, so that it can be checked first. It is 28 m of dots on 80 mm paper.
const MAX_JOB_MIB: u64 = 16;

const EXAMPLES: &str = "\
Examples:
  printf '\\tCafé Zoë\\t\\n---\\nTea\\t2,50 €\\n' | vfdd print
  vfdd print receipt.bin && echo printed
  vfdd print --drawer

Plain text is laid out and cut: a tab puts an amount at the right, a line between two tabs is
centred, and --- is a rule. Any other job goes to the printer as it is.
The job is checked whole first, and nothing of a bad one is sent. It may have up to 16 MiB, or
1 MiB of text.
The exit status is 0 only when the printer has processed it. A printer that answers nothing cannot
say so, and standard error then tells that the job was only delivered.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args = flags::only(&flags::NODES))]
pub struct PrintArgs {
    /// Text, or the printer's commands [default: standard input]
    file: Option<PathBuf>,
    /// Take the job for text, in which nothing can cut the paper or open the drawer
    #[arg(long, conflicts_with = "raw")]
    text: bool,
    /// Send the job as it is, even if it is plain text
    #[arg(long)]
    raw: bool,
    /// Open the cash drawer, after the job if a file or - is given
    #[arg(long)]
    drawer: bool,
    /// Print a page that shows the printer's columns and code pages
    #[arg(long, conflicts_with_all = ["file", "text", "raw", "drawer", "check"])]
    test: bool,
    /// Print nothing, and fail if the printer is known not to be ready
    #[arg(long, conflicts_with_all = ["file", "text", "raw", "drawer"])]
    check: bool,
}

pub fn run(source: &Source, args: &PrintArgs) -> Result<()> {
    let client = Client::new(&config::paths(&source.values(&flags::NODES)?)?);
    if args.check {
        return Ok(Writer::new(client).check_printer()?);
    }
    let job = if args.test { test_page(&client)? } else { make_job(&client, args)? };
    let busy_wait = match client.value("printer_timeout_s")? {
        0 => Duration::MAX,
        seconds => Duration::from_secs(seconds),
    };
    let writer = Writer::new(client);
    writer.print(&job, busy_wait, &|| false)?;
    // The job has its result, which a driver that has gone since must not turn into a failure.
    if is_unanswered(&writer.client).unwrap_or(false) {
        eprintln!("vfdd: the job was delivered, but the printer does not say whether it printed");
    }
    if args.test {
        io::stdout().write_all(test_page_legend().as_bytes())?;
    }
    Ok(())
}

fn make_job(client: &Client, args: &PrintArgs) -> Result<Vec<u8>> {
    let input = match &args.file {
        None if args.drawer && !args.text && !args.raw => return Ok(OPEN_DRAWER.into()),
        Some(path) if path != Path::new("-") => {
            let job = File::open(path).map_err(Into::into).and_then(read_job);
            job.with_context(|| format!("cannot print {}", path.display()))?
        }
        _ => read_job(io::stdin()).context("cannot print the standard input")?,
    };
    let format = match (args.text, args.raw) {
        (true, _) => InputFormat::Text,
        (_, true) => InputFormat::Raw,
        _ => InputFormat::Auto,
    };
    let has_commands = input.iter().any(|byte| matches!(byte, 0x10 | 0x1B..=0x1D));
    let is_in_doubt = format == InputFormat::Auto && !has_commands && !receipt::is_text(&input);
    if is_in_doubt && client.has_escpos_printer()? {
        eprintln!(
            "vfdd: the job is not plain UTF-8, so it is sent as it is; --text would lay it out"
        );
    }
    let mut job = client.make_job(input, format)?;
    if args.drawer {
        // The pulse's bytes could complete a command that the job has left open.
        let mut scanner = Scanner::new(client.value::<Language>("printer_language")?);
        for &byte in &job {
            scanner.step(byte);
        }
        ensure!(
            scanner.is_between_commands(),
            "the job ends inside a command; nothing of it was sent"
        );
        job.extend(OPEN_DRAWER);
    }
    Ok(job)
}

fn test_page(client: &Client) -> Result<Vec<u8>> {
    ensure!(client.has_escpos_printer()?, "the test page needs printer_language = escpos");
    Ok(receipt::test_page(&client.paper()?))
}

fn test_page_legend() -> String {
    let pages = CodePage::ALL.iter().filter(|&&page| page.is_certain() && page != CodePage::Ascii);
    let samples: String =
        pages.map(|&page| format!("  {:11} {}\n", page.name(), receipt::sample_of(page))).collect();
    format!(
        "Set printer_columns to the number of characters in the ruler's first line.\n\
         Find the code pages that you need among the printed lines, and set printer_code_pages\n\
         to their names and numbers, as in \"cp437=0 cp1253=47\". A blank is any character.\n\n{samples}"
    )
}

/// Whether the printer was asked, and has never answered.
fn is_unanswered(client: &Client) -> Result<bool> {
    Ok(client.is_printer_asked()? && client.status()?.state.printer_answers == Answers::Nothing)
}

fn read_job(input: impl Read) -> Result<Vec<u8>> {
    let mut job = Vec::new();
    let length = input.take((MAX_JOB_MIB << 20) + 1).read_to_end(&mut job)?;
    ensure!(length as u64 <= MAX_JOB_MIB << 20, "a job has at most {MAX_JOB_MIB} MiB");
    Ok(job)
}
