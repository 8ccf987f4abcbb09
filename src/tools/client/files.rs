//! Reading the files of the control directory.

use std::fs::File;
use std::path::PathBuf;

use super::error::Error;
use super::handle::Handle;
use super::patience::Patience;
use super::snapshot::Snapshot;
use crate::daemon::mount::{DISPLAY_FILE, Paths};

/// Holds nothing open between calls, so it outlasts any restart of the driver.
/// It creates no file, and uses none but those that a driver serves.
pub struct Client {
    pub(super) directory: PathBuf,
    pub(super) patience: Patience,
}

impl Client {
    pub fn new(paths: &Paths) -> Self {
        Self { directory: paths.controls(), patience: Patience::default() }
    }

    /// The whole text of a file in the control directory.
    pub fn read(&self, name: &str) -> Result<String, Error> {
        let path = self.directory.join(name);
        self.patience.wait_for(move |_| Handle::open(path, File::options().read(true))?.read())
    }

    /// Each at full width, with a newline.
    pub fn rows(&self) -> Result<String, Error> {
        self.read(DISPLAY_FILE)
    }

    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        Ok(Snapshot::new(&self.rows()?, &self.read("status")?))
    }
}
