//! The arguments, the port, and the person at the terminal.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::Result;

use super::findings::entry_name;
use super::inquiry::{Owner, inquire};
use super::picture::Look;
use crate::daemon::config::{Mistake, Source};
use crate::daemon::link::Port;
use crate::protocol::emulation::Assumption;
use crate::protocol::model::Framing;
use crate::protocol::names::Switch;
use crate::tools::cli::dialogue::{ask, confirm, open_port};
use crate::tools::cli::flags;
use crate::tools::cli::probe::looks::pick_look;

const EXAMPLES: &str = "\
Examples:
  sudo vfdd verify --config /etc/vfdd/vfdd.toml > entry.toml
  vfdd verify --port /dev/ttyUSB0 --model firich --emulation epson

The questions go to standard error, and the entry to standard output.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg = flags::config())]
#[command(args = flags::only(&[&["model", "models", "emulation", "baud"][..], &flags::LINE].concat()))]
pub struct Args {}

struct Terminal {
    port: Port,
    framing: Framing,
    can_print: bool,
}

pub fn run(source: &Source) -> Result<()> {
    let config = source.load()?;
    let (model, profile) = (&config.settings.model, &config.settings.profile);
    if profile.is_numeric() {
        let why =
            format!("model {} shows only digits, and there are no pictures for it", model.name);
        return Err(Mistake(why).into());
    }
    let port = open_port(&config.target()?)?;
    eprintln!(
        "Checking model {} under {}. Compare the glass with each picture, cell for cell.\n\
         Nothing is stored in the display.",
        model.name, profile.set.name
    );
    // Behind a printer, it is not the display that obeys the select command.
    let can_print = config.settings.can_print() && !config.settings.behind_printer;
    let framing = config.settings.framing;
    let findings = inquire(profile, &mut Terminal { port, framing, can_print })?;

    eprintln!();
    for &(assumption, _) in
        findings.settled.iter().filter(|&&(one, holds)| !holds && profile.relies_on(one))
    {
        eprintln!("The driver was wrong to assume that {}.", assumption.statement());
    }
    eprintln!(
        "Append this entry to /etc/vfdd/models.toml, and set model = \"{}\" in the config.\n",
        entry_name(model)
    );
    Ok(io::stdout().write_all(findings.entry(model, profile.set).as_bytes())?)
}

impl Owner for Terminal {
    fn send(&mut self, bytes: &[u8], pause: Duration) -> Result<()> {
        self.port.converse(bytes, self.framing, pause.max(Duration::from_millis(20)))?;
        Ok(())
    }

    fn sees(&mut self, number: usize, about: Assumption, look: &Look) -> Result<Option<bool>> {
        let edge = "-".repeat(look.rows[0].chars().count());
        let rows: String = look.rows.iter().map(|row| format!("  |{row}|\n")).collect();
        eprintln!("\nPicture {number} ({about})\n  +{edge}+\n{rows}  +{edge}+");
        let cursor =
            look.has_cursor.map(|has| if has { ", with a cursor" } else { ", with no cursor" });
        let light = look.is_dim.map(|is| if is { ", dimly" } else { ", brightly" });
        let question = format!(
            "Does the glass show exactly this{}{}? [y/n, or ? if you cannot tell]",
            light.unwrap_or_default(),
            cursor.unwrap_or_default()
        );
        ask(&question, |answer| match answer {
            "?" => Some(None),
            "y" | "Y" => Some(Some(true)),
            "n" | "N" => Some(Some(false)),
            _ => answer.parse().ok().map(|switch: Switch| Some(switch == Switch::On)),
        })
    }

    fn picks(&mut self, looks: &[String]) -> Result<Option<String>> {
        pick_look(looks.iter().cloned())
    }

    fn has_printer(&mut self) -> Result<bool> {
        let question = "\nIs a printer connected to the display, and on? It will print nothing.";
        Ok(self.can_print && confirm(question)?)
    }
}
