//! One file of the control directory, open.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::error::Error;
use crate::daemon::mount::fuse::{self, State};

/// An open file of the driver's. Its calls wait as long as the driver takes.
pub struct Handle {
    path: PathBuf,
    pub file: File,
}

impl Handle {
    pub fn open(path: PathBuf, options: &OpenOptions) -> Result<Self, Error> {
        // A bare mount point may hold plain files that a script wrote while the driver was away.
        let directory = path.parent().unwrap_or(Path::new("/"));
        if fuse::state(directory) != State::Served {
            return Err(Error::Away(directory.into()));
        }
        let file = options.open(&path).map_err(|error| Error::of(&path, error))?;
        Ok(Self { path, file })
    }

    /// From the start, each time.
    pub fn read(&self) -> Result<String, Error> {
        let mut text = String::new();
        self.with(|mut file| file.rewind().and_then(|()| file.read_to_string(&mut text)))?;
        Ok(text)
    }

    /// A value that ends too soon is refused only here.
    #[cfg(feature = "web")]
    pub fn close(self) -> Result<(), Error> {
        nix::unistd::close(self.file).map_err(|errno| Error::of(&self.path, errno.into()))
    }

    pub fn with<T>(&self, call: impl FnOnce(&File) -> io::Result<T>) -> Result<T, Error> {
        call(&self.file).map_err(|error| Error::of(&self.path, error))
    }
}
