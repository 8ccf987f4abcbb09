//! `vfdd check-config`: validates a config file and prints the settings that result from it. It
//! does not open the port.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use super::flags;
use crate::daemon::config::{ConfigError, DEFAULT_FILE, Source};

#[derive(clap::Args)]
#[command(arg = flags::config().hide(true))]
pub struct CheckConfigArgs {
    /// The file to check
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Print nothing unless it is bad
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(source: Source, args: CheckConfigArgs) -> Result<()> {
    let file = source.file.clone().unwrap_or(args.file);
    let config = Source { file: Some(file.clone()), ..source }.load()?;
    match &config.port {
        Some(port) => {
            port.check().map_err(|bad| ConfigError(format!("{}: {bad}", file.display())))?
        }
        None => log::warn!("it sets no port, so `vfdd serve` will need --port"),
    }
    if args.quiet {
        return Ok(());
    }
    let mut out = io::stdout().lock();
    writeln!(out, "# {} is good, and comes to this:", file.display())?;
    Ok(write!(out, "{config}")?)
}
