//! Helpers for the interactive subcommands (`probe`, `setup` and `verify`), which open the
//! display's port themselves and put questions to the user.
//!
//! Questions go to standard error, so that standard output holds only the result.

use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};

use crate::daemon::link::{OpenError, Port, Target};
use crate::protocol::charset::Table;
use crate::protocol::names::Switch;

/// Bytes whose characters differ between code pages, so that the user can tell which is active.
pub const CODE_PAGE_SAMPLE: &[u8] = b"\x84\x9b\x9d\xa4\xb1\xd5\xe0\xe8";
/// Bytes whose characters differ between national character sets.
pub const NATIONAL_SAMPLE: &[u8] = b"#$@[\\]";

/// Asks until `read` accepts an answer. Fails at the end of input, or after ten bad answers.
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

/// Asks a yes-or-no question. An empty answer means no.
pub fn confirm(question: &str) -> Result<bool> {
    let read = |answer: &str| if answer.is_empty() { Some(false) } else { yes_or_no(answer) };
    ask(&format!("{question} [y/N]"), read)
}

pub fn yes_or_no(answer: &str) -> Option<bool> {
    match answer {
        "y" | "Y" => Some(true),
        "n" | "N" => Some(false),
        _ => answer.parse().ok().map(|switch: Switch| switch == Switch::On),
    }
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

/// Opens the display's port for direct use. Fails with advice if the port is busy, as it is while
/// the driver runs, or if its USB id belongs to a model other than the configured one.
pub fn open_port(target: &Target) -> Result<Port> {
    match target.open() {
        Err(why @ OpenError::Busy(_)) => {
            bail!("{why}. If the driver holds it, run `systemctl stop vfdd` first")
        }
        // The caller prepares its bytes for the configured model, so they may not suit this one.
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

/// The text that a display using `table` shows for `sample`, with `?` for an unknown character.
pub fn look_of(sample: &[u8], table: Table) -> String {
    sample.iter().map(|&byte| table.decode(byte).unwrap_or('?')).collect()
}

/// Asks which of `looks` the display's top row resembles, listing duplicates once. Returns `None`
/// if the user picks none of them.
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
