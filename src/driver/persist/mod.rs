//! What one driver leaves for the next, so that neither a till nor its customer notices a restart.

pub mod format;

use super::controls::{CONTROLS, Choice, Settings};
use super::files::Files;
use super::line::Scheduler;
use super::parts::Parts;
use crate::driver::controls::Control;
use crate::protocol::encoder::SentSettings;
use crate::protocol::saved::Save;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restart {
    Crash,
    /// It returns to the config, so what was written to the controls is dropped.
    Deliberate,
}

/// While it stays the same, so does the snapshot. Time alone, as in an animation, changes neither.
#[derive(PartialEq)]
pub struct Revision {
    calls: u64,
    screen: u64,
    jobs: format::Jobs,
    sent_settings: Option<SentSettings>,
}

impl Revision {
    pub(super) fn of(files: &Files, parts: &Parts) -> Self {
        Self {
            calls: files.calls(),
            screen: parts.compositor.revision(),
            jobs: saved_jobs(parts),
            sent_settings: parts.line.sent_settings(),
        }
    }
}

pub(super) fn save(files: &Files, parts: &Parts) -> format::Driver {
    let written = parts.controls.written().iter();

    format::Driver {
        written: written.map(|choice| (choice.control.name.into(), choice.text.clone())).collect(),
        screen: parts.compositor.saved(),
        files: files.saved(),
        jobs: saved_jobs(parts),
        may_have_printed: parts.line.may_have_printed,
        display: display_name(parts.settings()),
        traces: parts.line.sent_settings().save(),
    }
}

/// `files` and `parts` are new, and the port is not open yet.
pub(super) fn restore(
    saved: format::Driver,
    restart: Restart,
    files: &mut Files,
    parts: &mut Parts,
) {
    if restart == Restart::Crash {
        write_again(saved.written, parts);
    }
    if let Err(misfit) = parts.compositor.restore(saved.screen) {
        parts.complain(format_args!("dropped the last driver's screen: {misfit}"));
    }
    files.restore(saved.files, parts.settings().model.size.rows);
    parts.spool.restore(saved.jobs);
    parts.line.may_have_printed = saved.may_have_printed;
    if let Some(sent_settings) =
        saved.traces.filter(|_| saved.display == display_name(parts.settings()))
    {
        parts.line.painter.inherit(Save::load(sent_settings), parts.clocks.now);
    }
}

fn saved_jobs(parts: &Parts) -> format::Jobs {
    parts.spool.saved(parts.line.is_up() && parts.line.pacer.sent() < parts.line.job_end)
}

fn display_name(settings: &Settings) -> String {
    format!("{} {}", settings.model.name, settings.profile.set.name)
}

/// The line is not told of these changes, as at any start: nothing may be stored in the display.
fn write_again(mut written: Vec<(String, String)>, parts: &mut Parts) {
    // What the other controls can take depends on the emulation.
    written.sort_by_key(|(name, _)| name != "emulation");
    let mut changes: Vec<Choice> = Vec::new();
    for (name, text) in written {
        let control = Control::named(&name);
        match control.map(|control| control.choose(parts.settings(), &text)) {
            Some(Ok(choice)) => {
                changes.push(choice.clone());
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
