//! Questions to the person at the terminal, on standard error: the output is for results.

use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};

use crate::daemon::link::{OpenError, Port, Target};
use crate::protocol::names::Switch;

/// Asks until `read` accepts an answer.
pub fn ask<T>(question: &str, read: impl Fn(&str) -> Option<T>) -> Result<T> {
    for _ in 0..10 {
        eprint!("{question} ");
        let mut answer = Vec::new();
        if io::stdin().lock().take(4096).read_until(b'\n', &mut answer)? == 0 {
            eprintln!();
            break;
        }
        if let Some(value) = read(String::from_utf8_lossy(&answer).trim()) {
            return Ok(value);
        }
    }
    bail!("the question got no answer, so nothing more was done")
}

/// An empty answer is no.
pub fn confirm(question: &str) -> Result<bool> {
    ask(&format!("{question} [y/N]"), |answer| match answer {
        "" | "n" | "N" => Some(false),
        "y" | "Y" => Some(true),
        _ => answer.parse().ok().map(|switch: Switch| switch == Switch::On),
    })
}

/// The index of the option that the user picks, or None for none of them.
pub fn choose(question: &str, options: &[String]) -> Result<Option<usize>> {
    eprintln!("{question}");
    for (number, option) in (1..).zip(options) {
        eprintln!("  {number:2}) {option}");
    }
    let read =
        |answer: &str| answer.parse::<usize>().ok().filter(|&number| number <= options.len());
    Ok(ask("Its number, or 0 for none of these:", read)?.checked_sub(1))
}

/// Opens a port for a conversation, which a running driver would be in the way of.
pub fn open_port(target: &Target) -> Result<Port> {
    match target.open() {
        Err(OpenError::Busy(why)) => {
            bail!("{why}. If the driver holds it, run `systemctl stop vfdd` first")
        }
        // What is to be sent was worked out for the model that is named.
        Ok(port) if port.hardware.model.name != target.named.model.name => {
            let model = &port.hardware.model.name;
            bail!(
                "the USB id of {} says that it is a {model}; give --model {model}",
                port.path.display()
            )
        }
        port => Ok(port?),
    }
}
