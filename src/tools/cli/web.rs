//! `vfdd web`: its flags and its config file.

use std::fmt::Display;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::Result;

use super::flags;
use crate::daemon::config::{ConfigError, Source, file};
use crate::daemon::sys::Signals;
use crate::protocol::names::Switch;
use crate::tools::client::Client;
use crate::tools::web::{self, Connector, Listen, Listener, Origin, WebOptions};

const KEYS: [&str; 6] = ["dev", "name", "listen", "allow_origin", "allow_print", "forward"];

const EXAMPLES: &str = "\
Examples:
  vfdd web --allow-origin https://till.example
  curl -X PUT --data-binary 'Hello' http://127.0.0.1:8220/text

A loopback port is open to every user of this machine; a Unix socket only to its owner and group.
Sockets that systemd passes take the place of --listen.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args = flags::only(&flags::NODES))]
pub struct WebArgs {
    /// A TOML file of these options; a flag wins over its key
    #[arg(long = "config", value_name = "FILE")]
    file: Option<PathBuf>,
    /// A loopback address, or the path of a Unix socket [default: 127.0.0.1:8220]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<Listen>,
    /// A site whose pages may call, as in https://till.example; may be repeated
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<Origin>,
    /// Take print jobs at /print; a job can also open the cash drawer
    #[arg(long)]
    allow_print: bool,
    /// Pass all other requests on to the shop's own connector, as in http://127.0.0.1:8069
    #[arg(long, value_name = "URL")]
    forward: Option<Connector>,
}

pub fn run(mut source: Source, mut args: WebArgs) -> Result<()> {
    if let Some(path) = args.file.take() {
        fill_in(&path, &mut source, &mut args)?;
    }
    let config = source.load()?;
    log::set_max_level(config.log_level);
    let signals = Signals::catch()?;
    let mut listeners = Listener::inherited()?;
    if listeners.is_empty() {
        listeners.push(Listener::bind(&args.listen.unwrap_or_default())?);
    }
    for Listener { address, .. } in &listeners {
        if let (Listen::Loopback(own), Some(connector)) = (address, &args.forward)
            && connector.addresses.contains(own)
        {
            let remedy = "move the connector to another port";
            return Err(
                ConfigError(format!("forward: {own} is this server itself; {remedy}")).into()
            );
        }
        log::info!("serving {} on {address}", config.paths.display().display());
    }
    let options = WebOptions {
        origins: args.allow_origin,
        may_print: args.allow_print,
        connector: args.forward,
    };
    Ok(web::serve(&listeners, Client::new(&config.paths), options, signals.as_fd())?)
}

/// Takes from the file what the flags have left open. All of it is checked, whether used or not.
fn fill_in(path: &Path, source: &mut Source, args: &mut WebArgs) -> Result<(), ConfigError> {
    let text = file::read_text(path).map_err(|why| ConfigError(why.to_string()))?;
    let mistake = |why: &dyn Display| ConfigError(format!("{}: {why}", path.display()));
    for file::Assignment { key, value, line } in
        file::parse(&text, &KEYS).map_err(|why| mistake(&why))?
    {
        assign(key, &value, source, args)
            .map_err(|why| mistake(&format!("line {line}: {key}: {why}")))?;
    }
    Ok(())
}

fn assign(
    key: &'static str,
    value: &str,
    source: &mut Source,
    args: &mut WebArgs,
) -> Result<(), ConfigError> {
    match key {
        "listen" => _ = args.listen.get_or_insert(parsed(value)?),
        "forward" => _ = args.forward.get_or_insert(parsed(value)?),
        "allow_print" => args.allow_print |= parsed::<Switch>(value)? == Switch::On,
        "allow_origin" => {
            let origins = value.split([',', ' ', '\n']).filter(|origin| !origin.is_empty());
            let origins = origins.map(parsed).collect::<Result<_, _>>()?;
            if args.allow_origin.is_empty() {
                args.allow_origin = origins;
            }
        }
        _ => _ = source.flags.entry(key).or_insert(value.into()),
    }
    Ok(())
}

fn parsed<T: FromStr<Err: Display>>(value: &str) -> Result<T, ConfigError> {
    value.trim().parse().map_err(|why: T::Err| ConfigError(why.to_string()))
}
