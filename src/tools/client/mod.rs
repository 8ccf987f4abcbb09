//! A client of a running driver, which uses the files of its control directory as any other program
//! would. It serves `vfdd status`, `vfdd print`, `vfdd report` and `vfdd web`.

mod findings;
mod job;
mod metrics;
mod snapshot;
#[cfg(feature = "web")]
mod watch;
mod writer;

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use serde::de::DeserializeOwned;

use crate::daemon::mount::fuse::{self, MountState};
use crate::daemon::mount::{DISPLAY_FILE, Paths, STATUS_FILE};
use crate::daemon::sys::Task;
use crate::driver::status::Status;
pub use job::InputFormat;
pub use snapshot::Snapshot;
#[cfg(feature = "web")]
pub use watch::{Detail, Watch};
#[cfg(feature = "web")]
pub use writer::WriteError;
pub use writer::Writer;

/// Reads a driver's files. It holds nothing open between calls, so it survives a restart of the
/// driver. It never creates a file, and opens one only while a driver serves the directory.
pub struct Client {
    /// The name of the display node, such as `vfd`.
    name: String,
    directory: PathBuf,
    timeout: Timeout,
}

impl Client {
    pub fn new(paths: &Paths) -> Self {
        Self { name: paths.name.clone(), directory: paths.controls(), timeout: Timeout::default() }
    }

    /// The whole text of a file in the control directory.
    pub fn read(&self, name: &str) -> Result<String, ClientError> {
        let path = self.directory.join(name);
        self.timeout.wait_for(move |_| NodeFile::open(path, File::options().read(true))?.read())
    }

    /// The value of a control.
    pub fn value<T: FromStr<Err: std::fmt::Display>>(&self, name: &str) -> Result<T, ClientError> {
        self.read(name)?.trim().parse().map_err(|error: T::Err| {
            ClientError::Failed(self.directory.join(name), io::Error::other(error.to_string()))
        })
    }

    /// The display's rows, each padded to its full width and followed by a newline.
    pub fn rows(&self) -> Result<String, ClientError> {
        self.read(DISPLAY_FILE)
    }

    pub fn snapshot(&self) -> Result<Snapshot, ClientError> {
        Ok(Snapshot::new(&self.rows()?, self.status()?))
    }

    pub fn status(&self) -> Result<Status, ClientError> {
        let path = self.directory.join(STATUS_FILE);
        self.timeout
            .wait_for(move |_| NodeFile::open(path, File::options().read(true))?.read_json())
    }
}

/// An open file in the driver's control directory. Calls on it have no timeout.
pub struct NodeFile {
    path: PathBuf,
    pub file: File,
}

impl NodeFile {
    pub fn open(path: PathBuf, options: &OpenOptions) -> Result<Self, ClientError> {
        // With nothing mounted, the directory may hold plain files that a script wrote while the
        // driver was not running. They must not be taken for the driver's.
        let directory = path.parent().unwrap_or(Path::new("/"));
        if fuse::state(directory) != MountState::Served {
            return Err(ClientError::Away(directory.into()));
        }
        let file = options.open(&path).map_err(|error| ClientError::of(&path, error))?;
        Ok(Self { path, file })
    }

    /// Rewinds the file, and reads all of it.
    pub fn read(&self) -> Result<String, ClientError> {
        let mut text = String::new();
        self.with(|mut file| file.rewind().and_then(|()| file.read_to_string(&mut text)))?;
        Ok(text)
    }

    pub fn read_json<T: DeserializeOwned>(&self) -> Result<T, ClientError> {
        let text = self.read()?;
        self.with(|_| Ok(serde_json::from_str(&text)?))
    }

    /// Closes the file and checks the result, since the driver reports an incomplete control value
    /// only at `close(2)`.
    pub fn close(self) -> Result<(), ClientError> {
        nix::unistd::close(self.file).map_err(|errno| ClientError::of(&self.path, errno.into()))
    }

    pub fn with<T>(&self, call: impl FnOnce(&File) -> io::Result<T>) -> Result<T, ClientError> {
        call(&self.file).map_err(|error| ClientError::of(&self.path, error))
    }
}

/// A timeout for calls on a FUSE file. The kernel has none: if the driver is suspended or hung,
/// even an `open` with `O_NONBLOCK` blocks indefinitely.
#[derive(Default)]
struct Timeout {
    /// The thread of the last call that timed out. New calls fail at once until it ends, so that
    /// blocked threads do not pile up.
    overdue: Mutex<Option<Task<()>>>,
}

impl Timeout {
    /// The driver normally answers within a millisecond. The margin is for a machine that is
    /// swapping.
    const LIMIT: Duration = Duration::from_secs(2);

    /// Runs `call` on a new thread, passing it the deadline. After [`Self::LIMIT`] this fails, and
    /// leaves the thread running.
    fn wait_for<T: Send + 'static>(
        &self,
        call: impl FnOnce(Instant) -> Result<T, ClientError> + Send + 'static,
    ) -> Result<T, ClientError> {
        let overdue = || self.overdue.lock().unwrap_or_else(PoisonError::into_inner);
        if overdue().as_ref().is_some_and(|task| !task.has_ended()) {
            return Err(ClientError::Silent);
        }
        let (sender, receiver) = mpsc::channel();
        let deadline = Instant::now() + Self::LIMIT;
        let task = Task::spawn(move || drop(sender.send(call(deadline))))
            .map_err(ClientError::NoThread)?;
        receiver.recv_timeout(Self::LIMIT).unwrap_or_else(|_| {
            *overdue() = Some(task);
            Err(ClientError::Silent)
        })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error("no driver serves {0}; start one, or give its --dev and --name")]
    Away(PathBuf),
    #[error("the driver does not answer")]
    Silent,
    #[error("no permission to use {0}; join the group that owns it")]
    Forbidden(PathBuf),
    /// The driver is there, but not this file: a row that its model lacks, say.
    #[error("the driver has no {0}")]
    Missing(PathBuf),
    #[error("{0}: {1}")]
    Failed(PathBuf, io::Error),
    #[error("cannot start a thread: {0}")]
    NoThread(io::Error),
}

impl ClientError {
    /// Classifies an I/O error on `file`, whose directory was being served just before the open.
    fn of(file: &Path, error: io::Error) -> Self {
        match error.raw_os_error().map(Errno::from_raw) {
            Some(Errno::ENOTCONN | Errno::ECONNABORTED) => {
                Self::Away(file.parent().unwrap_or(file).into())
            }
            Some(Errno::EACCES) => Self::Forbidden(file.into()),
            Some(Errno::ENOENT) => Self::Missing(file.into()),
            _ => Self::Failed(file.into(), error),
        }
    }
}
