//! Following the rows, `status` and the frame as they change, across restarts of the driver.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::time::Duration;

use nix::poll::PollFlags;

use super::snapshot::Snapshot;
use super::{Client, ClientError, NodeFile};
use crate::daemon::mount::{DISPLAY_FILE, STATUS_FILE};
use crate::daemon::sys;

/// The retry interval after a failure, when there is no descriptor to poll for the recovery.
const RETRY: Duration = Duration::from_secs(1);

/// What a [`Watch`] follows.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// The rows and `status`.
    Rows,
    /// The rows, `status` and the `.frame` file, which also changes with each blink and with the
    /// controls.
    Frame,
}

/// Waits for changes of the driver's files with `POLLPRI`. While no driver runs, it waits for a new
/// mount instead.
pub struct Watch {
    directory: PathBuf,
    detail: Detail,
    /// `/proc/self/mountinfo`, which reports `POLLPRI` when the mount table changes, as it does
    /// when a driver starts.
    mounts: Option<File>,
    source: WatchState,
}

enum WatchState {
    Open(WatchedFiles),
    Away,
    Failing,
}

struct WatchedFiles {
    rows: NodeFile,
    status: NodeFile,
    frame: Option<NodeFile>,
}

impl Watch {
    /// Opens the files and returns the first snapshot. Fails if no driver answers in time. Later
    /// calls have no timeout.
    pub fn new(client: &Client, detail: Detail) -> Result<(Self, Snapshot), ClientError> {
        let directory = client.directory.clone();
        client.timeout.wait_for(move |_| {
            let mounts = File::open("/proc/self/mountinfo").ok();
            let mut watch = Self { directory, detail, mounts, source: WatchState::Away };
            watch.read().map(|snapshot| (watch, snapshot))
        })
    }

    /// Blocks until a file may have changed, or it is time to retry. Returns false if `stop` has
    /// become readable.
    pub fn wait(&self, stop: BorrowedFd) -> io::Result<bool> {
        let (files, timeout) = match (&self.source, &self.mounts) {
            (WatchState::Open(WatchedFiles { rows, status, frame }), _) => {
                ([rows, status].into_iter().chain(frame).map(|node| &node.file).collect(), None)
            }
            (WatchState::Away, Some(mounts)) => (vec![mounts], None),
            (WatchState::Away, None) | (WatchState::Failing, _) => (vec![], Some(RETRY)),
        };
        let changes = files.iter().map(|file| (file.as_fd(), PollFlags::POLLPRI));
        Ok(!sys::wait(changes.chain([(stop, PollFlags::POLLIN)]), timeout)?.has(stop))
    }

    pub fn read(&mut self) -> Result<Snapshot, ClientError> {
        if let WatchState::Open(handles) = &self.source
            && let Ok(snapshot) = handles.read()
        {
            return Ok(snapshot);
        }
        // A new driver may already have taken the place of the one whose handles have failed.
        match self.open().and_then(|handles| Ok((handles.read()?, handles))) {
            Ok((snapshot, handles)) => {
                self.source = WatchState::Open(handles);
                Ok(snapshot)
            }
            Err(error) => {
                let is_away = matches!(error, ClientError::Away(_));
                self.source = if is_away { WatchState::Away } else { WatchState::Failing };
                Err(error)
            }
        }
    }

    fn open(&self) -> Result<WatchedFiles, ClientError> {
        let open = |name| NodeFile::open(self.directory.join(name), File::options().read(true));
        Ok(WatchedFiles {
            rows: open(DISPLAY_FILE)?,
            status: open(STATUS_FILE)?,
            frame: (self.detail == Detail::Frame).then(|| open(".frame")).transpose()?,
        })
    }
}

impl WatchedFiles {
    /// The frame is read first. So the rows are never older than the frame's revision, and if they
    /// are newer, the frame has changed again and another snapshot follows.
    fn read(&self) -> Result<Snapshot, ClientError> {
        let frame = self.frame.as_ref().map(NodeFile::read_json).transpose()?;
        let mut snapshot = Snapshot::new(&self.rows.read()?, self.status.read_json()?);
        snapshot.frame = frame;
        Ok(snapshot)
    }
}
