//! `vfdd replay`: plays the trace from a bug report on a simulated display, and prints each screen
//! with its time. It needs neither a display nor a running driver.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use crate::daemon::logger::printable;
use crate::protocol::model::Catalog;
use crate::protocol::text::decode_file;
use crate::protocol::trace::{Playback, play, seconds};

/// The largest file that is read, in bytes. A real report is far smaller, even with every control
/// at its longest.
const MAX_FILE: usize = 4 << 20;

#[derive(clap::Args)]
pub struct ReplayArgs {
    /// What `vfdd report` printed, or a copy of the control `trace`
    file: PathBuf,
    /// A models file to use in place of the one in the trace
    #[arg(long, value_name = "FILE")]
    models: Option<PathBuf>,
}

pub fn run(args: &ReplayArgs) -> Result<()> {
    let name = |path: &Path| path.display().to_string();
    let load = |path: &Path| Catalog::extended_by(&read(path)?).map_err(|why| anyhow!(why));
    let models = args.models.as_deref().map(|path| load(path).context(name(path))).transpose()?;
    let playback = read(&args.file).and_then(|text| Ok(play(&text, models)?));
    Ok(print(&playback.context(name(&args.file))?, &mut io::stdout().lock())?)
}

fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() <= MAX_FILE,
        "line {}: it goes on past {} MiB, which no file of vfdd's does",
        bytes.split(|&byte| byte == b'\n').count(),
        MAX_FILE >> 20
    );
    Ok(decode_file(&bytes))
}

fn print(playback: &Playback, out: &mut impl Write) -> io::Result<()> {
    const WITHHELD: &str = "withheld, as it may hold print data";
    let framed = |rows: &[String]| printable(&format!("|{}|", rows.join("|")));
    for (at, screen) in &playback.screens {
        let rows = screen.as_deref().map_or(WITHHELD.into(), framed);
        writeln!(out, "{:>10} {rows}", seconds(*at))?;
    }
    if playback.unknown > 0 {
        writeln!(out, "Commands not in this model's manual: {}", playback.unknown)?;
    }
    let Some((_, Some(last))) = playback.screens.last() else {
        return writeln!(out, "The last screen is {WITHHELD}.");
    };
    let words = |rows: &[String]| rows.concat().replace(' ', "");
    if words(last) != words(&playback.wanted) {
        writeln!(out, "The driver wanted {}", framed(&playback.wanted))?;
    }
    writeln!(out, "The last screen:")?;
    last.iter().try_for_each(|row| writeln!(out, "|{}|", printable(row)))
}
