//! Calls on the files of the control directory.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::error::Error;
use super::patience::Patience;
use super::snapshot::Snapshot;
use crate::mount::fuse::{self, State};
use crate::mount::{DISPLAY_FILE, Paths};

/// Holds nothing open between calls, so it outlasts any restart of the driver.
/// It creates no file, and uses none but those that a driver serves.
pub struct Client {
    directory: PathBuf,
    patience: Patience,
}

impl Client {
    pub fn new(paths: &Paths) -> Self {
        Self { directory: paths.controls(), patience: Patience::default() }
    }

    /// The whole text of a file in the control directory.
    pub fn read(&self, name: &str) -> Result<String, Error> {
        let path = self.directory.join(name);
        self.patience.wait_for(move || Handle::open(path, File::options().read(true))?.read())
    }

    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        Ok(Snapshot::new(&self.read(DISPLAY_FILE)?, &self.read("status")?))
    }
}

/// An open file of the driver's. Its calls wait as long as the driver takes.
struct Handle {
    path: PathBuf,
    file: File,
}

impl Handle {
    fn open(path: PathBuf, options: &OpenOptions) -> Result<Self, Error> {
        // A bare mount point may hold plain files that a script wrote while the driver was away.
        let directory = path.parent().unwrap_or(Path::new("/"));
        if fuse::state(directory) != State::Served {
            return Err(Error::Away(directory.into()));
        }
        let file = options.open(&path).map_err(|error| Error::of(&path, error))?;
        Ok(Self { path, file })
    }

    /// From the start, each time.
    fn read(&self) -> Result<String, Error> {
        let mut text = String::new();
        self.with(|mut file| file.rewind().and_then(|()| file.read_to_string(&mut text)))?;
        Ok(text)
    }

    fn with<T>(&self, call: impl FnOnce(&File) -> io::Result<T>) -> Result<T, Error> {
        call(&self.file).map_err(|error| Error::of(&self.path, error))
    }
}
