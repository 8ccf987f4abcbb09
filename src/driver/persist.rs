//! Saves the driver's state and restores it in the next process, so that neither a till nor its
//! customer notices a restart. [`format`] has the stored form, and `daemon::service` stores it.

use super::controls::{CONTROLS, Control};
use super::format;
use super::line::Scheduler;
use super::{Driver, Node, OpenMode, Restart, Topic};
use crate::protocol::encoder::SentSettings;
use crate::protocol::saved::Save;
use crate::protocol::time::Moment;

/// A summary of the saved state that is cheap to compare: if it has not changed, no new snapshot is
/// needed. The passing of time alone, as in an animation, does not change it.
#[derive(PartialEq)]
pub struct Revision {
    files: u64,
    tty: u64,
    screen: u64,
    jobs: format::Jobs,
    sent_settings: Option<SentSettings>,
}

impl Driver {
    pub fn save(&self) -> format::State {
        let mut files: Vec<_> = self.files.lasting().map(|file| self.save_file(file)).collect();
        // The streams of the pty and the serial node are stored as extra files with handle 0, which
        // no real handle has.
        for (node, tty) in
            [(format::Node::Tty, &self.tty), (format::Node::Serial, &self.serial.tty)]
        {
            let writer = format::Writer::Tty(Box::new(tty.save()));
            files.push((0, format::File { node, mode: OpenMode::default().save(), writer }));
        }
        let written = self.controls.written().iter();
        let driver = format::Driver {
            written: written
                .map(|choice| (choice.control.name.into(), choice.text.clone()))
                .collect(),
            screen: self.compositor.save(),
            files,
            jobs: self.save_jobs(),
            may_have_printed: self.line.may_have_printed(),
            display: self.display_name(),
            traces: self.line.sent_settings().save(),
        };
        format::State { driver, tty_clients: self.tty.clients() }
    }

    /// Returns whether the saved state has changed since the last call.
    pub(super) fn update_revision(&mut self) -> bool {
        let revision = Some(Revision {
            files: self.files.changes(),
            tty: self.tty.changes() + self.serial.tty.changes(),
            screen: self.compositor.revision(),
            jobs: self.save_jobs(),
            sent_settings: self.line.sent_settings(),
        });
        let has_changed = self.revision != revision;
        self.revision = revision;
        has_changed
    }

    pub(super) fn resume(&mut self, state: Option<Box<format::State>>, restart: Restart) {
        // A program may still hold a handle that the saved state lacks. New handles are numbered
        // from the microseconds since the boot, so they cannot collide with it.
        self.files.number_handles_after(self.clocks.now.as_micros() as u64);
        let Some(state) = state else {
            let may_have_printed = restart == Restart::Crash && self.settings().has_printer_node;
            return self.line.resume(may_have_printed, None, self.clocks.now);
        };
        let format::State { driver: saved, tty_clients } = *state;
        // A deliberate restart returns the controls to the config's values. Those that have no
        // config key, such as the banner and `idle`, keep what was written.
        let mut written = saved.written;
        written.retain(|(name, _)| {
            restart == Restart::Crash
                || Control::named(name).is_some_and(|control| !control.is_key())
        });
        self.write_again(&written);
        if let Err(error) = self.compositor.restore(saved.screen) {
            self.report(Topic::Driver, format_args!("dropped the last driver's screen: {error}"));
        }
        for (handle, file) in saved.files {
            self.restore_file(handle, file, tty_clients, &saved.jobs.cut);
        }
        self.spool.restore(saved.jobs);
        let sent_settings = if saved.display == self.display_name() { saved.traces } else { None };
        self.line.resume(saved.may_have_printed, Save::load(sent_settings), self.clocks.now);
    }

    fn save_file(&self, (handle, node, mode): (u64, Node, OpenMode)) -> (u64, format::File) {
        let display = self.display_writers.save(handle).map(Box::new).map(format::Writer::Display);
        let writer = display.or_else(|| self.printer_writers.save(handle));
        let node = match node {
            Node::Printer => format::Node::Printer,
            Node::Serial => format::Node::Serial,
            _ => format::Node::Display,
        };
        (
            handle,
            format::File {
                node,
                mode: mode.save(),
                writer: writer.unwrap_or(format::Writer::None),
            },
        )
    }

    fn restore_file(&mut self, handle: u64, file: format::File, tty_clients: u32, cut: &[u64]) {
        let was_cut = |job: Option<u64>| job.is_some_and(|id| cut.contains(&id));
        match file.node {
            format::Node::Display => {
                self.files.restore(handle, Node::Display, Save::load(file.mode));
            }
            format::Node::Printer => {
                self.files.restore(handle, Node::Printer, Save::load(file.mode));
            }
            format::Node::Serial if handle != 0 => {
                self.files.restore(handle, Node::Serial, Save::load(file.mode));
                self.serial.open();
            }
            format::Node::Tty | format::Node::Serial => {}
        }
        match file.writer {
            format::Writer::None => {}
            format::Writer::Display(writer) => {
                self.display_writers.restore(handle, *writer, self.writer_options);
            }
            format::Writer::Printer { job, has_failed } => {
                self.printer_writers.open(handle, Node::Printer, &self.spool, Moment::ZERO);
                if let Some(writer) = self.printer_writers.writer(handle) {
                    writer.restore(job, has_failed || was_cut(job));
                }
            }
            format::Writer::Tty(mut tty) => {
                tty.has_failed |= was_cut(tty.job);
                if matches!(file.node, format::Node::Serial) {
                    self.serial.tty.restore(*tty, self.serial.tty.clients());
                } else {
                    self.tty.restore(*tty, tty_clients);
                }
            }
        }
    }

    fn save_jobs(&self) -> format::Jobs {
        let restart = self.is_restarting().then_some(self.clocks.now);
        self.spool.save(restart, self.line.holds_print_data(), self.line.job_window())
    }

    fn display_name(&self) -> String {
        format!("{} {}", self.settings().model.name, self.settings().profile.set.name)
    }

    /// Gives the controls the values that had been written to them in the previous process.
    fn write_again(&mut self, written: &[(String, String)]) {
        let mut choices = Vec::new();
        for control in CONTROLS {
            let Some((name, text)) = written.iter().find(|(name, _)| name == control.name) else {
                continue;
            };
            match control.choose(self.settings(), text) {
                Ok(choice) => {
                    choices.push(choice.clone());
                    self.controls.write(choice);
                }
                Err(error) => {
                    let why = format_args!("cannot set {name} again: {error}");
                    self.report(Topic::Control(control.name), why);
                }
            }
        }
        self.compositor.apply(&choices, self.controls.settings(), self.clocks.now);
        // As at any start, the scheduler is not given the choices, so that it writes nothing to the
        // display's non-volatile memory.
        self.line = Scheduler::new(self.settings());
        self.writer_options = self.settings().into();
        self.spool.configure(self.settings().into());
    }
}
