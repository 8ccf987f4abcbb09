//! The client's side of writing to a running driver's nodes: text, control values and print jobs.
//! When the driver refuses a value or a job, the error carries its reason from `status`.

#![cfg_attr(
    not(feature = "web"),
    allow(dead_code, reason = "only `vfdd web` writes text and controls")
)]

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc::O_NONBLOCK;

use super::{Client, ClientError, NodeFile};
use crate::daemon::mount::{JOB_CHECK_FILE, JOB_FILE};
use crate::driver::status::State;

/// The hidden display file whose input is always taken as text, never as legacy commands.
const TEXT_FILE: &str = ".text";
/// How often a waiting job retries the open while another program has the printer.
const BUSY_STEP: Duration = Duration::from_millis(50);
const FAILED: &str = "the print job failed: ";
const BUSY: &str = "print: another print job is under way";

#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The write was refused. `why` is the message for the user, taken from the driver's `status`
    /// where that has one.
    #[error("{why}")]
    Refused { errno: Errno, why: String },
    #[error(transparent)]
    Other(#[from] ClientError),
}

/// Writes to one driver's nodes. Threads may share it, since it serialises their control writes and
/// their jobs.
pub struct Writer {
    pub client: Client,
    /// Held while a control is written. `status` keeps only the last refusal, so that must be read
    /// before the next value is written.
    setting: Mutex<()>,
    printing: Mutex<()>,
}

impl Writer {
    pub fn new(client: Client) -> Self {
        Self { client, setting: Mutex::default(), printing: Mutex::default() }
    }

    /// Replaces the screen with `text`, whatever the `mode` control says. No part of `text` is
    /// interpreted as a legacy display command.
    pub fn show(&self, text: &str) -> Result<(), ClientError> {
        self.write(TEXT_FILE, format!("\x0c{text}"))
    }

    pub fn set(&self, control: &str, value: &str) -> Result<(), WriteError> {
        let _turn = self.setting.lock().unwrap_or_else(PoisonError::into_inner);
        // A write of no bytes would never reach the driver.
        let value = if value.is_empty() { "\n" } else { value };
        let reason = |errno: Errno, status: &State| match errno {
            Errno::EBUSY => format!("{control}: another print job is under way"),
            _ if status.last_error_about == control => status.last_error.clone(),
            _ => format!("{control}: {}", errno.desc()),
        };
        self.write(control, value.into()).map_err(|error| self.explain(error, reason))
    }

    /// Prints a whole job, or none of a bad one, and returns once it is delivered or confirmed.
    ///
    /// It waits up to `busy_wait` for another program's job. If `is_abandoned` is true when the
    /// job's turn comes, nothing is printed, since a till that has given up will send the receipt
    /// again.
    pub fn print(
        &self,
        job: &[u8],
        busy_wait: Duration,
        is_abandoned: &dyn Fn() -> bool,
    ) -> Result<(), WriteError> {
        // The calls below have no timeout, so this read, which has one, first checks that the
        // driver responds.
        self.client.status()?;
        let began = Instant::now();
        // `status` keeps only the last job's error, so this process sends one job at a time.
        let _turn = loop {
            match self.printing.try_lock() {
                Ok(turn) => break turn,
                Err(_) if began.elapsed() < busy_wait => thread::sleep(BUSY_STEP),
                Err(_) => {
                    return Err(WriteError::Refused { errno: Errno::EBUSY, why: BUSY.into() });
                }
            }
        };
        let send = |file: NodeFile| {
            file.with(|mut file| file.write_all(job).and_then(|()| file.sync_all()))
        };
        let open =
            |name| NodeFile::open(self.client.directory.join(name), File::options().write(true));
        open(JOB_CHECK_FILE).and_then(send).map_err(|error| self.explain_job(error))?;
        loop {
            if is_abandoned() {
                let why =
                    "print: the job was dropped, since its client left before its turn".into();
                return Err(WriteError::Refused { errno: Errno::ECANCELED, why });
            }
            // No event says when the printer is free, so the open is retried.
            match open(JOB_FILE) {
                Err(ClientError::Failed(_, cause))
                    if cause.kind() == ErrorKind::ResourceBusy && began.elapsed() < busy_wait =>
                {
                    thread::sleep(BUSY_STEP);
                }
                opened => return opened.and_then(send).map_err(|error| self.explain_job(error)),
            }
        }
    }

    /// Succeeds unless the printer is known not to be ready. A printer that is busy with another
    /// job counts as ready.
    pub fn check_printer(&self) -> Result<(), WriteError> {
        match self.print(&[], Duration::ZERO, &|| false) {
            Err(WriteError::Refused { errno: Errno::EBUSY, .. }) => Ok(()),
            Err(WriteError::Refused { errno, why }) => {
                let cause = why.trim_start_matches(FAILED).rsplit_once("; nothing");
                let why = cause.map_or(why.clone(), |(cause, _)| cause.into());
                Err(WriteError::Refused { errno, why })
            }
            outcome => outcome,
        }
    }

    fn write(&self, name: &str, text: String) -> Result<(), ClientError> {
        let path = self.client.directory.join(name);
        self.client.timeout.wait_for(move |deadline| {
            // Without `O_NONBLOCK`, closing the handle with nothing written would clear the screen.
            let handle =
                NodeFile::open(path, File::options().write(true).custom_flags(O_NONBLOCK))?;
            // If the driver was suspended, the open may return after the caller has timed out. The
            // text, perhaps an old price, must then not be shown.
            if Instant::now() > deadline {
                return Err(ClientError::Silent);
            }
            handle.with(|mut file| file.write_all(text.as_bytes()))?;
            handle.close()
        })
    }

    fn explain_job(&self, error: ClientError) -> WriteError {
        if matches!(error, ClientError::Missing(_)) {
            let why = "print: the driver runs with no_printer".into();
            return WriteError::Refused { errno: Errno::EOPNOTSUPP, why };
        }
        let has_begun = matches!(error, ClientError::Failed(..));
        let explained =
            self.explain(error, |errno, status| match (errno, status.last_job_error.as_str()) {
                (Errno::EBUSY, _) => BUSY.into(),
                (_, "") => format!("print: {}", errno.desc()),
                (_, why) => format!("{FAILED}{why}"),
            });
        match explained {
            WriteError::Other(_) if has_begun => {
                let why =
                    "the driver went away during the print job, which may or may not have printed";
                WriteError::Refused { errno: Errno::EIO, why: why.into() }
            }
            explained => explained,
        }
    }

    /// A failed system call gives only an errno, so this reads the driver's `status`, from which
    /// `reason` builds the message.
    fn explain(
        &self,
        error: ClientError,
        reason: impl FnOnce(Errno, &State) -> String,
    ) -> WriteError {
        let ClientError::Failed(_, cause) = &error else { return error.into() };
        let errno = Errno::from_raw(cause.raw_os_error().unwrap_or_default());
        match self.client.status() {
            Ok(status) => WriteError::Refused { errno, why: reason(errno, &status.state) },
            Err(error) => error.into(),
        }
    }
}
