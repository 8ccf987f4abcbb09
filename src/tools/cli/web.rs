//! `vfdd web`: its flags and its config file.

use std::os::fd::AsFd;
use std::path::PathBuf;

use anyhow::Result;

use super::flags;
use crate::daemon::config::{self, ConfigError, Source};
use crate::daemon::sys::Signals;
use crate::protocol::Error;
use crate::protocol::names::Switch;
use crate::tools::client::Client;
use crate::tools::web::{self, Listen, Listener, Origin, WebOptions};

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
    listen: Option<String>,
    /// A site whose pages may call, as in https://till.example; may be repeated
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,
    /// Take print jobs at /print; a job can also open the cash drawer
    #[arg(long)]
    allow_print: bool,
    /// Pass all other requests on to the shop's own connector, as in http://127.0.0.1:8069
    #[arg(long, value_name = "URL")]
    forward: Option<String>,
}

pub fn run(mut source: Source, args: WebArgs) -> Result<()> {
    let flags = [
        ("listen", args.listen),
        ("allow_origin", (!args.allow_origin.is_empty()).then(|| args.allow_origin.join(","))),
        ("allow_print", args.allow_print.then(|| "on".into())),
        ("forward", args.forward),
    ];
    source.flags.extend(flags.into_iter().filter_map(|(key, value)| Some((key, value?))));
    source.file = args.file;
    let values = source.values(&KEYS)?;
    let paths = config::paths(&values)?;
    let listen: Listen = values.word("listen")?.unwrap_or_default();
    let options = WebOptions {
        origins: values.read("allow_origin", origins)?.unwrap_or_default(),
        may_print: values.word("allow_print")? == Some(Switch::On),
        connector: values.word("forward")?,
    };
    log::set_max_level(config::log_level(&values)?);

    let signals = Signals::catch_stops()?;
    let mut listeners = Listener::inherited()?;
    if listeners.is_empty() {
        listeners.push(Listener::bind(&listen)?);
    }
    for Listener { address, .. } in &listeners {
        if let (Listen::Loopback(own), Some(connector)) = (address, &options.connector)
            && connector.addresses.contains(own)
        {
            let remedy = "move the connector to another port";
            return Err(
                ConfigError(format!("forward: {own} is this server itself; {remedy}")).into()
            );
        }
        log::info!("serving {} on {address}", paths.display().display());
    }
    Ok(web::serve(&listeners, Client::new(&paths), options, signals.as_fd())?)
}

/// Origins are set apart by commas, spaces or the lines of an array.
fn origins(list: &str) -> Result<Vec<Origin>, Error> {
    list.split([',', ' ', '\n']).filter(|origin| !origin.is_empty()).map(str::parse).collect()
}
