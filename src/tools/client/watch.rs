//! Following the rows and `status` as they change, across restarts of the driver.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::poll::PollFlags;

use super::snapshot::Snapshot;
use super::{Client, ClientError, NodeFile};
use crate::daemon::mount::DISPLAY_FILE;
use crate::daemon::sys;

/// How soon to try again after a failure whose end nothing announces.
const RETRY: Duration = Duration::from_secs(1);

/// It sleeps between changes, and also while the driver is away.
pub struct Watch {
    directory: PathBuf,
    /// It gives `POLLPRI` when anything is mounted, as it is when a driver starts.
    mounts: Option<File>,
    source: WatchState,
}

enum WatchState {
    /// The rows and `status`.
    Open([NodeFile; 2]),
    Away,
    Failing,
}

impl Watch {
    /// Fails if no driver answers now. Later calls wait for it as long as it takes.
    pub fn new(client: &Client) -> Result<(Self, Snapshot), ClientError> {
        let directory = client.directory.clone();
        client.timeout.wait_for(|_| {
            let mounts = File::open("/proc/self/mountinfo").ok();
            let mut watch = Self { directory, mounts, source: WatchState::Away };
            watch.read().map(|snapshot| (watch, snapshot))
        })
    }

    /// Waits until there may be news. Says false if `stop` has become readable instead.
    pub fn wait(&self, stop: BorrowedFd) -> io::Result<bool> {
        let (files, timeout) = match (&self.source, &self.mounts) {
            (WatchState::Open([rows, status]), _) => (vec![&rows.file, &status.file], None),
            (WatchState::Away, Some(mounts)) => (vec![mounts], None),
            (WatchState::Away, None) | (WatchState::Failing, _) => (vec![], Some(RETRY)),
        };
        let changes = files.iter().map(|file| (file.as_fd(), PollFlags::POLLPRI));
        Ok(!sys::wait(changes.chain([(stop, PollFlags::POLLIN)]), timeout)?.has(stop))
    }

    pub fn read(&mut self) -> Result<Snapshot, ClientError> {
        if let WatchState::Open(handles) = &self.source
            && let Ok(snapshot) = read_both(handles)
        {
            return Ok(snapshot);
        }
        // A new driver may already have taken the place of the one whose handles have failed.
        match open_both(&self.directory).and_then(|handles| Ok((read_both(&handles)?, handles))) {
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
}

fn open_both(directory: &Path) -> Result<[NodeFile; 2], ClientError> {
    let open = |name| NodeFile::open(directory.join(name), File::options().read(true));
    Ok([open(DISPLAY_FILE)?, open("status")?])
}

fn read_both([rows, status]: &[NodeFile; 2]) -> Result<Snapshot, ClientError> {
    Ok(Snapshot::new(&rows.read()?, &status.read()?))
}
