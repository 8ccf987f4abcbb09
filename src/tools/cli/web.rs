//! `vfdd web`: its flags and its config file.

use std::fmt;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use anyhow::Result;
use log::LevelFilter;

use super::flags;
use crate::daemon::config::file::Values;
use crate::daemon::config::{self, ConfigError, DEFAULT_FILE, Source};
use crate::daemon::mount::Paths;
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
    let config = WebConfig::load(&source)?;
    log::set_max_level(config.log_level);

    let signals = Signals::catch_stops()?;
    let mut listeners = Listener::inherited()?;
    if listeners.is_empty() {
        listeners.push(Listener::bind(&config.listen)?);
    }
    for Listener { address, .. } in &listeners {
        config.check_forward(address)?;
        log::info!("serving {} on {address}", config.paths.display().display());
    }
    Ok(web::serve(&listeners, Client::new(&config.paths), config.options, signals.as_fd())?)
}

/// The settings of `vfdd web`, from its flags and its config file.
pub struct WebConfig {
    paths: Paths,
    listen: Listen,
    options: WebOptions,
    log_level: LevelFilter,
}

impl WebConfig {
    /// Whether the file of `source` is a config of `vfdd web` rather than of the driver. `web.toml`
    /// always is, and `vfdd.toml` never is. A file with any other name is if all its keys are valid
    /// for `vfdd web`, and at least one of them is not also a key of the driver.
    pub fn is_web_config(source: &Source) -> bool {
        let name = source.file.as_deref().and_then(Path::file_name);
        let has_own_key = |values: Values| {
            KEYS.iter().any(|key| !flags::NODES.contains(key) && values.text(key).is_some())
        };
        name == Some("web.toml".as_ref())
            || name != Path::new(DEFAULT_FILE).file_name()
                && source.values(&KEYS).is_ok_and(has_own_key)
    }

    /// Loads the config, and checks all that can be checked without listening.
    pub fn check(source: &Source) -> Result<Self, ConfigError> {
        let config = Self::load(source)?;
        config.check_forward(&config.listen)?;
        Ok(config)
    }

    fn load(source: &Source) -> Result<Self, ConfigError> {
        let values = source.values(&KEYS)?;
        Ok(Self {
            paths: config::paths(&values)?,
            listen: values.word("listen")?.unwrap_or_default(),
            options: WebOptions {
                origins: values.read("allow_origin", origins)?.unwrap_or_default(),
                may_print: values.word("allow_print")? == Some(Switch::On),
                connector: values.word("forward")?,
            },
            log_level: config::log_level(&values)?,
        })
    }

    /// Refuses a connector at the server's own address, to which requests would go round in a loop.
    fn check_forward(&self, address: &Listen) -> Result<(), ConfigError> {
        if let (Listen::Loopback(own), Some(connector)) = (address, &self.options.connector)
            && connector.addresses.contains(own)
        {
            let remedy = "move the connector to another port";
            return Err(ConfigError(format!("forward: {own} is this server itself; {remedy}")));
        }
        Ok(())
    }
}

/// Formats the effective settings as a config file.
impl fmt::Display for WebConfig {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { paths, listen, options, .. } = self;
        let origins: Vec<_> = options.origins.iter().map(Origin::to_string).collect();
        let mut table = toml::Table::new();
        table.insert("dev".into(), paths.dev.display().to_string().into());
        table.insert("name".into(), paths.name.clone().into());
        table.insert("listen".into(), listen.as_option().to_string_lossy().as_ref().into());
        table.insert("allow_origin".into(), origins.into());
        table.insert("allow_print".into(), options.may_print.into());
        if let Some(connector) = &options.connector {
            table.insert("forward".into(), format!("http://{}", connector.authority).into());
        }
        table.iter().try_for_each(|(key, value)| writeln!(out, "{key} = {value}"))
    }
}

/// Parses a list of origins separated by commas, spaces or newlines. A TOML array arrives here as
/// one item per line.
fn origins(list: &str) -> Result<Vec<Origin>, Error> {
    list.split([',', ' ', '\n']).filter(|origin| !origin.is_empty()).map(str::parse).collect()
}
