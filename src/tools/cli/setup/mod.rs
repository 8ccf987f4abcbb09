//! `vfdd setup`: sends a command that changes a display's stored settings, such as its speed, its
//! command set or its power-on message.
//!
//! [`plan`] builds and validates the bytes before the port is opened. Nothing that changes the
//! display is sent until the user confirms it, or gives `--yes`.

mod plan;

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::{dialogue, flags};
use crate::daemon::config::ConfigError;
use crate::daemon::config::{Config, Source};
use crate::daemon::logger;
use crate::driver::Settings;
use crate::protocol::emulation::Device;
use crate::protocol::emulation::ascii::{ACK, NAK};
use crate::protocol::model::Action;
use crate::protocol::names::quoted;
use crate::protocol::names::to_hex;
use plan::{Plan, asked_words, screen, sets_with, usage};

/// How long to wait for a display to write its EEPROM and restart. No manual gives a figure.
const SETTLE: Duration = Duration::from_millis(400);

const EXAMPLES: &str = "\
Examples:
  vfdd setup --model cd8220                          list what this model can do
  vfdd setup --model cd8220 --port /dev/ttyUSB0 baud 19200
  vfdd setup --model firich --dry-run power-on-message 'Corner Bakery' 'Open 7 to 18'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg = flags::config())]
#[command(args = flags::only(&[&flags::DISPLAY[..], &flags::LINE].concat()))]
pub struct SetupArgs {
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    /// Print the bytes, and send nothing
    #[arg(long)]
    dry_run: bool,
    /// What to do; without it, the model's actions are listed
    action: Option<String>,
    /// The action's values
    #[arg(value_name = "VALUE")]
    values: Vec<String>,
}

pub fn run(source: &Source, args: &SetupArgs) -> Result<()> {
    let config = source.load()?;
    let Some(action) = &args.action else { return list(&config.settings) };
    let action = action.parse::<Action>().map_err(ConfigError::from)?;
    let values: Vec<&str> = args.values.iter().map(String::as_str).collect();
    let plan =
        Plan::new(&config.settings, action, &values).map_err(|why| ConfigError(why.to_string()))?;
    if args.dry_run {
        return Ok(writeln!(io::stdout(), "{}", to_hex(&plan.bytes))?);
    }
    carry_out(&config, action, &values, &plan, args.yes)
}

fn carry_out(
    config: &Config,
    action: Action,
    values: &[&str],
    plan: &Plan,
    is_agreed: bool,
) -> Result<()> {
    let (old, new) = (&config.settings, &plan.after);
    let mut port = dialogue::open_port(&config.target()?)?;
    // If the display switched to a speed or framing that this port lacks, it would be unreachable.
    port.check_framing(new.framing).context("nothing was sent, as the port could not follow")?;
    let values: Vec<_> = values.iter().map(|value| quoted(value)).collect();
    eprintln!(
        "The {} on {} will {} {}",
        old.model.name,
        port.path.display(),
        effect(action),
        values.join(" ")
    );
    if !is_agreed && action != Action::Version && !dialogue::confirm("Go on?")? {
        bail!("nothing was sent");
    }

    // Select the display first: a driver that died during a print job left the printer selected.
    let select = if old.can_print() { old.profile.select(Device::Display) } else { Vec::new() };
    let heard = port.converse(&[select, plan.bytes.clone()].concat(), old.framing, SETTLE)?;
    let mut out = io::stdout().lock();
    match (old.profile.acknowledges, action) {
        (true, _) if heard.is_empty() => {
            bail!("the display did not answer; check --baud and --emulation, or run `vfdd probe`")
        }
        (true, _) if heard.contains(&NAK) => bail!("the display refused the command"),
        (true, Action::Version) => {
            writeln!(out, "{}", logger::printable(&String::from_utf8_lossy(&heard)).trim())?;
        }
        (true, _) if heard.contains(&ACK) => writeln!(out, "The display has confirmed it.")?,
        _ => writeln!(out, "Sent. This display cannot answer; look at its screen.")?,
    }

    if new.profile.set != old.profile.set || new.framing != old.framing {
        let (framing, set) = (new.framing, new.profile.set.name);
        port.set_framing(framing)?;
        let greeting = format!("{} {}\n{set}", framing.baud, framing.name());
        port.converse(&screen(new, &greeting)?, framing, SETTLE / 4)?;
        writeln!(
            out,
            "The screen should now show \"{} {}\". Put this in the config:",
            framing.baud,
            framing.name()
        )?;
        writeln!(
            out,
            "emulation = \"{set}\"\nbaud = {}\ndata_bits = {}\nparity = \"{}\"",
            framing.baud, framing.data_bits, framing.parity
        )?;
    }
    Ok(())
}

fn list(settings: &Settings) -> Result<()> {
    let (model, mut out) = (&settings.model, io::stdout().lock());
    writeln!(out, "Model {} under {}:", model.name, settings.profile.set.name)?;
    for action in model.setup.actions(settings.profile.set) {
        let words = model.setup.template(settings.profile.set, action).unwrap_or_default();
        let values: Vec<_> =
            asked_words(&words, action).iter().map(|word| usage(settings, word)).collect();
        writeln!(out, "  {action:17}{}\n  {:17}  {}", values.join(" "), "", effect(action))?;
    }
    for &action in Action::ALL {
        let sets = sets_with(settings, action);
        if !sets.is_empty() && !sets.contains(&settings.profile.set.name) {
            writeln!(out, "  {action:17}only under {}", sets.join(", "))?;
        }
    }
    Ok(writeln!(out, "Other models have other actions: give --model.")?)
}

/// What `action` does, worded to follow "The display will" and to precede the action's values.
fn effect(action: Action) -> &'static str {
    match action {
        Action::Baud => "change, and may keep, its speed:",
        Action::Framing => "change, and may keep, its framing:",
        Action::Emulation => "change, and may keep, its command set:",
        Action::Charset => "change, and may keep, its power-on charset:",
        Action::SaveLayer => "store a screen as a layer:",
        Action::PlayLayers => "play its stored layers:",
        Action::PowerOnMessage => "store its power-on message:",
        Action::PowerOnStyle => "store how its power-on message shows:",
        Action::DemoMessage => "store a row of its demo message:",
        Action::RunDemo => "run its demo message",
        Action::StoreGlyphs => "store the glyphs of this file:",
        Action::LoadGlyphs => "use its stored glyphs",
        Action::SelfTest => "run its self-test",
        Action::Version => "report its firmware version",
        Action::Reset => "erase its EEPROM (all includes the speed):",
    }
}
