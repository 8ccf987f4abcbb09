//! Questions to the person at the terminal, on standard error: the output is for results.

use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};

use crate::daemon::link::{OpenError, Port, Target};
use crate::protocol::charset::Table;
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
        Err(why @ OpenError::Busy(_)) => {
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

/// Bytes that no two code pages, and no two national sets, show alike.
pub const CODE_PAGE_SAMPLE: &[u8] = b"\x84\x9b\x9d\xa4\xb1\xd5\xe0\xe8";
pub const NATIONAL_SAMPLE: &[u8] = b"#$@[\\]";

pub fn look_of(sample: &[u8], table: Table) -> String {
    sample.iter().map(|&byte| table.decode(byte).unwrap_or('?')).collect()
}

/// Asks which of these the top row looks like.
pub fn pick_look(looks: impl Iterator<Item = String>) -> Result<Option<String>> {
    let mut distinct: Vec<String> = Vec::new();
    for look in looks {
        if !distinct.contains(&look) {
            distinct.push(look);
        }
    }
    let question = "Which is most like the top row? A ? stands for any character.";
    Ok(choose(question, &distinct)?.map(|index| distinct.swap_remove(index)))
}
