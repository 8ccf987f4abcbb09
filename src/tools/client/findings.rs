//! The diagnoses that `vfdd status` prints last. Each gives a cause of a dark, covered or stale
//! screen or of a missing receipt, and what to do about it.

use std::path::Path;

use super::{Client, Snapshot};
use crate::daemon::process;
use crate::driver::Pid;
use crate::driver::status::{IdleMode, LineState, LinkState, PrinterState, Showing, Status, YesNo};
use crate::protocol::printer::answers::{Answers, PaperLevel};

/// If another program changes the port's settings, the driver restores them. That is reported for
/// this many seconds afterwards.
const RECENT_S: u64 = 3600;

impl Client {
    /// Returns the diagnoses, of which a healthy till has none. They include other programs' names,
    /// so the caller must remove control characters before printing them.
    pub fn findings(&self, snapshot: &Snapshot) -> Vec<String> {
        [
            of_the_port(&snapshot.status),
            of_the_screen(self, snapshot),
            of_the_printer(self, &snapshot.status),
        ]
        .concat()
    }
}

fn program(pid: Pid) -> Option<String> {
    Some(format!("{} (process {})", process::name(pid)?, process::owner_of(pid)))
}

fn of_the_port(Status { state, counters }: &Status) -> Vec<String> {
    let (port, mut found) = (&state.port, Vec::new());
    if state.link == LinkState::Down {
        let why = if state.port_error.is_empty() { port } else { &state.port_error };
        found
            .push(format!("The port is not open: {why}. Check the cable, and port in the config."));
    } else if !state.port_error.is_empty() {
        found.push(format!("The port {}.", state.port_error));
    }
    if state.line == LineState::Held {
        found
            .push("Flow control holds the line. Check the printer, and flow in the config.".into());
    }
    if let Some(intruder) = process::session_on(Path::new(port)).and_then(program) {
        found.push(format!(
            "{intruder} uses {port} as its terminal. Stop it; for a login prompt, mask the port's \
             serial-getty@ unit and reboot."
        ));
    } else if counters.port_restored_age_s.is_some_and(|age| age < RECENT_S) {
        found.push(format!(
            "Another program has changed the settings of {port}, which were put back. \
             `fuser -v {port}` names it if it still runs."
        ));
    }
    if !state.config_error.is_empty() {
        found.push(format!("The driver {}. Mend the config, and reload.", state.config_error));
    }
    found
}

fn of_the_screen(client: &Client, Snapshot { rows, status, .. }: &Snapshot) -> Vec<String> {
    let Status { state, counters } = status;
    let is_blank = rows.iter().all(|row| row.trim().is_empty());
    let is_set = |name, default| client.read(name).is_ok_and(|value| value.trim() != default);
    let darkness = match state.showing {
        _ if state.shown_brightness > 0 => None,
        _ if state.brightness == 0 => Some("brightness is 0. Write 1 or more to it"),
        Showing::Idle => Some("idle_brightness is 0 and the till is idle. Write same to it"),
        _ => Some("an old program has switched it off. Write to brightness"),
    };
    let cover = match state.showing {
        Showing::Banner => Some("A banner covers the screen. Write an empty line to banner."),
        Showing::Notice => {
            Some("A notice covers the screen for notice_s. An empty line to notice ends it.")
        }
        Showing::Idle
            if is_blank && counters.last_write_age_s.is_some() && is_set("idle_after_s", "0") =>
        {
            Some(
                "The screen is blank because the till is idle. Set idle_text, or idle_after_s to 0.",
            )
        }
        Showing::Legacy if counters.unknown_commands > 0 && !is_set("dialect", "auto") => {
            Some("An old program has sent unknown commands. If its text is garbled, set dialect.")
        }
        _ if state.emulation == "led8" && rows.iter().any(|row| row.contains("--------")) => {
            Some("The amount has two readings, or is too long. Write a label, a tab and 1234.50.")
        }
        _ => None,
    };
    let hold = (state.idle == IdleMode::Hold)
        .then_some("The last sale stays, since idle is hold. Write now to idle when a sale ends.");
    let writers =
        counters.writer_pid.and_then(program).zip(counters.other_writer_pid.and_then(program));
    let found = [
        darkness.map(|cause| format!("The display is dark because {cause}.")),
        cover.map(String::from),
        hold.map(String::from),
        writers.map(|(last, other)| {
            format!("{last} has replaced what {other} wrote. Stop one, or give each its own row.")
        }),
    ];
    found.into_iter().flatten().collect()
}

fn of_the_printer(client: &Client, Status { state, counters }: &Status) -> Vec<String> {
    let is_asked = client.is_printer_asked().unwrap_or(false);
    let mut found = Vec::new();
    if state.paper == PaperLevel::Out {
        found.push("The printer had no paper when it was last asked. Put a roll in.".into());
    }
    if state.printer == PrinterState::Stalled {
        found.push("A print job is stalled. Check the printer's power, paper and cover.".into());
    }
    if let Some(holder) = counters.printer_pid.and_then(program)
        && counters.printer_held == YesNo::Yes
    {
        found.push(format!("{holder} has the printer. Other jobs wait until it cuts or closes."));
    }
    if counters.jobs_failed_in_a_row > 0 {
        found.push(format!("The last print job failed: {}.", state.last_job_error));
    } else if is_asked && counters.jobs > 0 && state.printer_answers == Answers::Nothing {
        found.push(
            "The printer has never answered, so its jobs may not have printed. Check its power, and \
             the cable's return wire."
                .into(),
        );
    }
    found
}
