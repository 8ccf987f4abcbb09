//! `vfdd check-config`: validates a config file and prints the settings that result from it. It
//! does not open the port.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

#[cfg(feature = "web")]
use super::web::WebConfig;
use crate::daemon::config::{ConfigError, DEFAULT_FILE, Source};

#[derive(clap::Args)]
pub struct CheckConfigArgs {
    /// The file to check: the driver's, or that of `vfdd web`
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Print nothing unless it is bad
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(source: Source, args: CheckConfigArgs) -> Result<()> {
    let file = args.file;
    let settings = check(&Source { file: Some(file.clone()), ..source }, &file)?;
    if args.quiet {
        return Ok(());
    }
    let mut out = io::stdout().lock();
    writeln!(out, "# {} is good, and comes to this:", file.display())?;
    Ok(write!(out, "{settings}")?)
}

/// Validates `file`, and returns the effective settings as the text of a config file.
fn check(source: &Source, file: &Path) -> Result<String> {
    #[cfg(feature = "web")]
    if WebConfig::is_web_config(source) {
        return Ok(format!("# It is a config of `vfdd web`.\n{}", WebConfig::check(source)?));
    }
    let config = source.load()?;
    match &config.port {
        Some(port) => {
            port.check().map_err(|bad| ConfigError(format!("{}: {bad}", file.display())))?;
        }
        None => log::warn!("it sets no port, so `vfdd serve` will need --port"),
    }
    Ok(config.to_string())
}
