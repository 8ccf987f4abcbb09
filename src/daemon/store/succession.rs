//! One driver's place in a line of them: what it takes from the last, and leaves for the next.

use std::io;

use anyhow::{Context, Result};
use signal_hook::consts::SIGABRT;

use super::memory::{Dropped, Memory};
use crate::daemon::clock;
use crate::daemon::mount::{Inheritance, Stored};
use crate::driver::format::State;
use crate::driver::{Driver, Restart, Revision};

pub struct Succession {
    memory: Memory,
    /// The driver's revision and the count of the tty's clients, as they were last saved.
    saved: Option<(Revision, u32)>,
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
        Ok(Some((Self { memory, saved: None, is_failing: false }, inheritance)))
    }

    /// Gives a new driver the state of the last one, if there is any that can be used.
    /// Returns the count of the tty's clients.
    pub fn resume(&mut self, driver: &mut Driver) -> u32 {
        // Whatever becomes of the state, no handle of an earlier driver may be taken for a new one.
        driver.number_handles_from(clock::now().as_micros() as u64);
        let parse =
            |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|_| Dropped::Unreadable);
        match self.memory.snapshot().and_then(|bytes| bytes.map(parse).transpose()) {
            Ok(Some(State { driver: snapshot, tty_clients })) => {
                let was_deliberate = self.memory.was_deliberate();
                driver.resume(
                    snapshot,
                    if was_deliberate { Restart::Deliberate } else { Restart::Crash },
                );
                return tty_clients;
            }
            Ok(None) => {}
            Err(why) => {
                driver.suspect_cut_job();
                driver.complain(format_args!(
                    "dropped the last driver's state, as {why}; programs must open the devices \
                     again, and a printer that was printing must be switched off and on"
                ));
            }
        }
        0
    }

    /// The first call follows the first frame, which shows that what was inherited does no harm.
    pub fn save(&mut self, driver: &Driver, tty_clients: u32) {
        let before = self.saved.replace((driver.revision(), tty_clients));
        if before == self.saved {
            return;
        }
        let outcome = match serde_json::to_vec(&State { driver: driver.snapshot(), tty_clients }) {
            Ok(snapshot) => self.memory.save(&snapshot),
            Err(error) => self.memory.save(&[]).and(Err(error.into())),
        };
        if let (Err(error), false) = (&outcome, self.is_failing) {
            log::warn!("cannot keep the state for a restart: {error}");
        }
        self.is_failing = outcome.is_err();
        if before.is_none() {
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
