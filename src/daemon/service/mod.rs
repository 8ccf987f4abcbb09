//! One driver's place in a line of them: what it takes from the last, and leaves for the next.

mod fd_store;
mod notify;
mod root_steps;
mod state_file;

use std::io;

use anyhow::{Context, Result};
use signal_hook::consts::SIGABRT;

use crate::daemon::clock;
use crate::driver::format::State;
use crate::driver::{Event, Restart, Topic};
pub use fd_store::{Inheritance, Stored};
pub use notify::notify;
pub use root_steps::{RESTART_STATUS, RootStep};
use state_file::{Dropped, Memory};

pub struct Succession {
    memory: Memory,
    has_saved: bool,
    /// So that a failure that lasts is logged once.
    is_failing: bool,
}

impl Succession {
    /// None unless the unit has handed this process its descriptors.
    pub fn begin() -> Result<Option<(Self, Inheritance)>> {
        let Some(mut inheritance) = Inheritance::receive() else { return Ok(None) };
        let memory = open_memory(&mut inheritance).context("cannot keep state for a restart")?;
        if memory.is_hopeless() {
            inheritance.renounce_nodes();
        }
        Ok(Some((Self { memory, has_saved: false, is_failing: false }, inheritance)))
    }

    /// The events that give a new driver the state of the last one, if any can be used.
    pub fn resume(&self) -> Vec<Event> {
        let parse =
            |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|_| Dropped::Unreadable);
        match self.memory.snapshot().and_then(|bytes| bytes.map(parse).transpose()) {
            Ok(None) => vec![Event::Resume(None, Restart::Deliberate)],
            Ok(state) if self.memory.was_deliberate() => {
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

    /// The first call follows the first frame, which shows that the inherited state does no harm.
    pub fn save(&mut self, state: &State) {
        let outcome = match serde_json::to_vec(state) {
            Ok(snapshot) => self.memory.save(&snapshot),
            Err(error) => self.memory.save(&[]).and(Err(error.into())),
        };
        if let (Err(error), false) = (&outcome, self.is_failing) {
            log::warn!("cannot keep the state for a restart: {error}");
        }
        self.is_failing = outcome.is_err();
        if !std::mem::replace(&mut self.has_saved, true) {
            self.memory.note_running();
        }
    }

    pub fn make_way(&mut self) {
        self.memory.note_restarting();
    }
}

fn open_memory(inheritance: &mut Inheritance) -> io::Result<Memory> {
    let old = inheritance.take(Stored::Memory);
    let is_new = old.is_none();
    let memory = Memory::open(old, clock::now())?;
    if is_new {
        Stored::Memory.keep(&memory)?;
    }
    // A panic, a full stack and the watchdog all end in SIGABRT. Only `abort` would raise it again.
    let note = memory.abort_note()?;
    let handler = move || {
        note();
        signal_hook::low_level::emulate_default_handler(SIGABRT).ok();
    };
    // SAFETY: the handler makes only system calls that a signal handler may make.
    unsafe { signal_hook::low_level::register(SIGABRT, handler) }?;
    Ok(memory)
}
