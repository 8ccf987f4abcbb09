//! `vfdd nodes`: the privileged steps of the systemd units.

use anyhow::Result;

use crate::daemon::config::Mistake;
use crate::daemon::mount::{Paths, Step};

#[derive(clap::Args)]
pub struct Args {
    step: String,
    #[arg(long, default_value = "vfd")]
    name: String,
}

pub fn run(args: &Args) -> Result<()> {
    let paths = Paths { dev: "/dev".into(), name: Paths::check_name(&args.name).map_err(Mistake)? };
    args.step.parse::<Step>().map_err(|why| Mistake(why.into()))?.run(&paths)
}
