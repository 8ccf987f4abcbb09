//! Why a call on the nodes has failed.

use std::io;
use std::path::{Path, PathBuf};

use nix::errno::Errno;

#[derive(Debug, thiserror::Error)]
pub enum Error {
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

impl Error {
    /// What `error` means, on `file` in a control directory that a driver did serve.
    pub(super) fn of(file: &Path, error: io::Error) -> Self {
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
