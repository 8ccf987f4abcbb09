//! What one driver leaves for the next, so that neither a till nor its customer notices a restart.

use serde::{Deserialize, Serialize};

use super::compose::SavedScreen;
use super::controls::{CONTROLS, Change, Settings};
use super::files::{Files, SavedFiles};
use super::line::Scheduler;
use super::parts::Parts;
use super::print::SavedJobs;
use crate::protocol::encoder::Traces;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restart {
    Crash,
    /// It returns to the config, so what was written to the controls is dropped.
    Deliberate,
}

/// It holds no print data: a job that has not all gone to the port is cut.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    /// Each control that was written, with its value.
    written: Vec<(String, String)>,
    screen: SavedScreen,
    files: SavedFiles,
    jobs: SavedJobs,
    may_have_printed: bool,
    /// The model and the command set to which `traces` apply.
    display: String,
    /// None unless the display had been started.
    traces: Option<Traces>,
}

/// While it stays the same, so does the snapshot. Time alone, as in an animation, changes neither.
#[derive(PartialEq)]
pub struct Revision {
    calls: u64,
    screen: u64,
    jobs: SavedJobs,
    traces: Option<Traces>,
}

impl Revision {
    pub(super) fn of(files: &Files, parts: &Parts) -> Self {
        Self {
            calls: files.calls(),
            screen: parts.compositor.revision(),
            jobs: saved_jobs(parts),
            traces: parts.line.traces(),
        }
    }
}

impl Snapshot {
    pub(super) fn of(files: &Files, parts: &Parts) -> Self {
        let written = parts.controls.written().iter();

        Self {
            written: written.map(|choice| (choice.control.into(), choice.text.clone())).collect(),
            screen: parts.compositor.saved(),
            files: files.saved(),
            jobs: saved_jobs(parts),
            may_have_printed: parts.line.may_have_printed,
            display: display_name(parts.settings()),
            traces: parts.line.traces(),
        }
    }

    /// `files` and `parts` are new, and the port is not open yet.
    pub(super) fn restore(self, restart: Restart, files: &mut Files, parts: &mut Parts) {
        if restart == Restart::Crash {
            write_again(self.written, parts);
        }
        if let Err(misfit) = parts.compositor.restore(self.screen) {
            parts.complain(format_args!("dropped the last driver's screen: {misfit}"));
        }
        files.restore(self.files, parts.settings().model.size.rows);
        parts.spool.restore(self.jobs);
        parts.line.may_have_printed = self.may_have_printed;
        if let Some(traces) = self.traces.filter(|_| self.display == display_name(parts.settings()))
        {
            parts.line.glass.inherit(traces, parts.clocks.now);
        }
    }
}

fn saved_jobs(parts: &Parts) -> SavedJobs {
    parts.spool.saved(parts.line.is_up() && parts.line.pacer.sent() < parts.line.job_mark)
}

fn display_name(settings: &Settings) -> String {
    format!("{} {}", settings.model.name, settings.profile.set.name)
}

/// The line is not told of these changes, as at any start: nothing may be stored in the display.
fn write_again(mut written: Vec<(String, String)>, parts: &mut Parts) {
    // What the other controls can take depends on the emulation.
    written.sort_by_key(|(name, _)| name != "emulation");
    let mut changes: Vec<Change> = Vec::new();
    for (name, text) in written {
        let control = CONTROLS.iter().find(|control| control.name == name);
        match control.map(|control| control.choose(parts.settings(), &text)) {
            Some(Ok(choice)) => {
                changes.push(choice.change.clone());
                parts.controls.write(choice);
            }
            Some(Err(refusal)) => {
                parts.complain(format_args!("cannot set {name} again: {refusal}"));
            }
            None => {}
        }
    }
    parts.compositor.apply(&changes, parts.controls.settings(), parts.clocks.now);
    parts.line = Scheduler::new(parts.settings());
}
