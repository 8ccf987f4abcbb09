//! The nodes as another process uses them: for `vfdd status`, `vfdd report` and `vfdd web`.

mod error;
mod files;
mod handle;
mod patience;
mod snapshot;
#[cfg(feature = "web")]
mod watch;
#[cfg(feature = "web")]
mod writer;

pub use error::Error;
pub use files::Client;
pub use snapshot::Snapshot;
#[cfg(feature = "web")]
pub use {
    watch::Watch,
    writer::{WriteError, Writer},
};
