//! The handover from one driver process to the next under systemd. It restores the previous
//! process's state and descriptors, and saves this one's.

mod fd_store;
mod root_steps;
mod state_file;

use std::io;

use anyhow::{Context, Result};
use signal_hook::consts::SIGABRT;

use crate::daemon::clock;
use crate::driver::format::State;
use crate::driver::{Event, Restart, Topic};
pub use fd_store::{PassedFds, StoredFd};
pub use root_steps::{RESTART_STATUS, RootStep};
use state_file::{StateError, StateFile};

pub struct Handover {
    state_file: StateFile,
    has_saved: bool,
    /// Whether the last save failed, so that a lasting failure is logged only once.
    is_failing: bool,
}

impl Handover {
    /// Opens the state file, and returns the other descriptors that systemd passed. Returns `None`
    /// if this process was not started by vfdd's systemd unit.
    pub fn begin() -> Result<Option<(Self, PassedFds)>> {
        let Some(mut passed) = PassedFds::receive() else { return Ok(None) };
        let state_file = open_state_file(&mut passed).context("cannot keep state for a restart")?;
        if state_file.is_crash_loop() {
            passed.drop_old_nodes();
        }
        Ok(Some((Self { state_file, has_saved: false, is_failing: false }, passed)))
    }

    /// The events that give a new driver the state of the last one, if any can be used.
    pub fn resume(&self) -> Vec<Event> {
        let parse =
            |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|_| StateError::Unreadable);
        match self.state_file.snapshot().and_then(|bytes| bytes.map(parse).transpose()) {
            Ok(None) => vec![Event::Resume(None, Restart::Deliberate)],
            Ok(state) if self.state_file.was_deliberate() => {
                vec![Event::Resume(state, Restart::Deliberate)]
            }
            Ok(state) => vec![Event::Resume(state, Restart::Crash)],
            Err(why) => {
                let why = format!(
                    "dropped the last driver's state, as {why}; programs must open the devices \
                     again, and a printer that was printing must be switched off and on"
                );
                vec![Event::Resume(None, Restart::Crash), Event::Error(Topic::Driver, why)]
            }
        }
    }

    pub fn has_saved(&self) -> bool {
        self.has_saved
    }

    /// Saves the state. The first call comes after the first frame, which shows that the restored
    /// state does not crash the driver, so it also records a successful start.
    pub fn save(&mut self, state: &State) {
        let outcome = match serde_json::to_vec(state) {
            Ok(snapshot) => self.state_file.save(&snapshot),
            Err(error) => self.state_file.save(&[]).and(Err(error.into())),
        };
        if let (Err(error), false) = (&outcome, self.is_failing) {
            log::warn!("cannot keep the state for a restart: {error}");
        }
        self.is_failing = outcome.is_err();
        if !std::mem::replace(&mut self.has_saved, true) {
            self.state_file.note_running();
        }
    }

    pub fn note_restart(&mut self) {
        self.state_file.note_restarting();
    }
}

fn open_state_file(passed: &mut PassedFds) -> io::Result<StateFile> {
    let old = passed.take(StoredFd::Memory);
    let is_new = old.is_none();
    let state_file = StateFile::open(old, clock::now())?;
    if is_new {
        StoredFd::Memory.keep(&state_file)?;
    }
    // A panic, a stack overflow and the watchdog all end in SIGABRT. `abort` raises it again if a
    // handler returns, but the signal from systemd's watchdog would just be swallowed. So the
    // handler must end the process itself.
    let note = state_file.abort_note()?;
    let handler = move || {
        note();
        signal_hook::low_level::emulate_default_handler(SIGABRT).ok();
    };
    // SAFETY: the handler makes only system calls that a signal handler may make.
    unsafe { signal_hook::low_level::register(SIGABRT, handler) }?;
    Ok(state_file)
}
