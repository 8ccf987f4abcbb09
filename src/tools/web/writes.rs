//! Writes to the screen and the controls so that the newest request wins.
//!
//! Each request has its own thread, so an older request may reach its write after a newer one. The
//! older write is then dropped, since the newer one would have replaced it anyway.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::limits::Arrival;
use crate::tools::client::{ClientError, WriteError, Writer};

/// How long [`Writes::show_soon`] retries a failed write, and the pause between its attempts.
const RETRY_TIME: Duration = Duration::from_secs(60);
const RETRY_STEP: Duration = Duration::from_millis(100);

/// The screen's key in `Writes::newest`, whose other keys are the names of controls.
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

    /// Shows `screens` for a till that must not get an error. A restarting driver restores the
    /// previous total, so a failed write is retried on a thread until it succeeds, a newer request
    /// replaces it, or [`RETRY_TIME`] has passed.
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
        let outcome = write();
        // A value that was refused replaces nothing. A screen that could not be shown still makes
        // an older one stale.
        if outcome.is_ok() || target == SCREEN {
            newest.insert(target, arrival);
        }
        outcome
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::mount::Paths;
    use crate::tools::client::Client;

    #[test]
    fn a_refused_value_does_not_outdate_an_older_one_but_a_failed_screen_does() {
        let paths = Paths { dev: "/nonexistent".into(), name: "vfd".into() };
        let writes = Writes::new(Writer::new(Client::new(&paths)));
        for (target, older) in [("brightness", Err("written")), (SCREEN, Ok(()))] {
            assert!(writes.unless_outdated(target, 2, || Err("refused")).is_err());
            assert_eq!(writes.unless_outdated(target, 1, || Err("written")), older);
        }
    }
}
