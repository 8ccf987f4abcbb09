//! Writes to the screen and the controls so that the newest request wins.
//!
//! Each request has a thread, and an older one may get to write later. Its write is then dropped,
//! since the newer one would have replaced it anyway.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::limits::Arrival;
use crate::tools::client::{ClientError, WriteError, Writer};

/// A till's screen waits this long for a driver that is away, and tries it this often.
const RETRY_TIME: Duration = Duration::from_secs(60);
const RETRY_STEP: Duration = Duration::from_millis(100);

/// What stands for the screen among the names of controls.
const SCREEN: &str = "";

/// The emulation of the displays that have only digits.
const NUMERIC: &str = "led8";

pub struct Writes {
    pub writer: Writer,
    /// The newest request that has written to each control, and to the screen.
    newest: Mutex<BTreeMap<&'static str, Arrival>>,
}

impl Writes {
    pub fn new(writer: Writer) -> Self {
        Self { writer, newest: Mutex::default() }
    }

    pub fn set(
        &self,
        control: &'static str,
        value: &str,
        arrival: Arrival,
    ) -> Result<(), WriteError> {
        self.unless_outdated(control, arrival, || self.writer.set(control, value))
    }

    pub fn show(&self, screens: &Screens, arrival: Arrival) -> Result<(), ClientError> {
        self.unless_outdated(SCREEN, arrival, || screens.show(&self.writer))
    }

    /// Shows a screen for a till that cannot be told of a failure. A driver that restarts brings the
    /// old total back, so the screen is tried until it shows or a newer one comes.
    pub fn show_soon(self: &Arc<Self>, screens: Screens, arrival: Arrival) {
        let Err(error) = self.show(&screens, arrival) else { return };
        log::warn!("the till's text is not shown yet: {error}");
        let (writes, end) = (self.clone(), Instant::now() + RETRY_TIME);
        let retry = move || {
            while writes.show(&screens, arrival).is_err() && Instant::now() < end {
                thread::sleep(RETRY_STEP);
            }
        };
        thread::Builder::new().spawn(retry).ok();
    }

    fn unless_outdated<E>(
        &self,
        target: &'static str,
        arrival: Arrival,
        write: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let mut newest = self.newest.lock().unwrap_or_else(PoisonError::into_inner);
        if newest.get(target).is_some_and(|&newest| newest > arrival) {
            return Ok(());
        }
        newest.insert(target, arrival);
        write()
    }
}

/// What to show for an event of a sale.
#[derive(Debug)]
pub struct Screens {
    pub rows: String,
    /// The text for a display of digits, where `rows` will not do. It has the event's amount and no
    /// other number, so that a number in a product's name is never taken for its price.
    pub amount: Option<String>,
}

impl Screens {
    pub fn of_rows(rows: String) -> Self {
        Self { rows, amount: None }
    }

    fn show(&self, writer: &Writer) -> Result<(), ClientError> {
        match &self.amount {
            Some(amount) if writer.client.read("emulation")?.trim() == NUMERIC => {
                writer.show(amount)
            }
            _ => writer.show(&self.rows),
        }
    }
}
