//! Writing to the nodes: text, controls and print jobs.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc::O_NONBLOCK;

use super::{Client, ClientError, NodeFile};
use crate::daemon::mount::PRINTER_FILE;

/// The display node, read always as text.
const TEXT_FILE: &str = ".text";
/// How long a job waits for another program to close the printer, and how often it looks.
const BUSY_TIME: Duration = Duration::from_secs(3);
const BUSY_STEP: Duration = Duration::from_millis(50);

#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The driver's own answer, with the reason that it gave in `status`.
    #[error("{why}")]
    Refused { errno: Errno, why: String },
    #[error(transparent)]
    Other(#[from] ClientError),
}

/// Threads may share it: their values and jobs take turns.
pub struct Writer {
    pub client: Client,
    /// `status` keeps only the last refusal, so it is read before the next value is written.
    setting: Mutex<()>,
    printing: Mutex<()>,
}

impl Writer {
    pub fn new(client: Client) -> Self {
        Self { client, setting: Mutex::default(), printing: Mutex::default() }
    }

    /// Shows a new page, in any `mode`. Nothing in `text` is taken for a legacy program's command.
    pub fn show(&self, text: &str) -> Result<(), ClientError> {
        self.write(TEXT_FILE, format!("\x0c{text}"))
    }

    pub fn set(&self, control: &str, value: &str) -> Result<(), WriteError> {
        let _turn = self.setting.lock().unwrap_or_else(PoisonError::into_inner);
        // A write of no bytes would never reach the driver.
        let value = if value.is_empty() { "\n" } else { value };
        self.write(control, value.into()).map_err(|error| self.explain(error, control))
    }

    /// Returns once the job has left the port. Only `printer_timeout_s` limits that.
    pub fn print(&self, job: &[u8]) -> Result<(), WriteError> {
        // The calls below have no time limit, so they are not begun on a driver that is stuck.
        self.client.read("status")?;
        let _turn = self.printing.lock().unwrap_or_else(PoisonError::into_inner);
        self.open_printer()
            .and_then(|printer| {
                printer.with(|mut file| file.write_all(job).and_then(|()| file.sync_all()))
            })
            .map_err(|error| self.explain(error, "print"))
    }

    /// Only one program at a time can have the printer open, and nothing says when it is free.
    fn open_printer(&self) -> Result<NodeFile, ClientError> {
        let (path, began) = (self.client.directory.join(PRINTER_FILE), Instant::now());
        loop {
            match NodeFile::open(path.clone(), File::options().write(true)) {
                Err(ClientError::Failed(_, cause))
                    if cause.kind() == ErrorKind::ResourceBusy && began.elapsed() < BUSY_TIME =>
                {
                    thread::sleep(BUSY_STEP);
                }
                opened => return opened,
            }
        }
    }

    fn write(&self, name: &str, text: String) -> Result<(), ClientError> {
        let path = self.client.directory.join(name);
        self.client.timeout.wait_for(move |deadline| {
            // Closing a blocking handle unwritten would clear the screen.
            let handle =
                NodeFile::open(path, File::options().write(true).custom_flags(O_NONBLOCK))?;
            // A driver that was stopped, and wakes, must not show a price that was given up on.
            if Instant::now() > deadline {
                return Err(ClientError::Silent);
            }
            handle.with(|mut file| file.write_all(text.as_bytes()))?;
            handle.close()
        })
    }

    /// The driver names the `subject` before each reason's colon; any other is an older error's.
    fn explain(&self, error: ClientError, subject: &str) -> WriteError {
        let ClientError::Failed(_, cause) = &error else { return error.into() };
        let errno = Errno::from_raw(cause.raw_os_error().unwrap_or_default());
        let is_about_it =
            |why: &str| why.split(':').next().is_some_and(|start| start.contains(subject));
        let why = match self.client.snapshot() {
            Ok(_) if errno == Errno::EBUSY => format!("{subject}: another print job is under way"),
            Ok(now) if is_about_it(now.get("last_error")) => now.get("last_error").into(),
            Ok(_) => format!("{subject}: {}", errno.desc()),
            Err(error) => return error.into(),
        };
        WriteError::Refused { errno, why }
    }
}
