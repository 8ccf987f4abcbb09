//! The nodes as another process uses them: for `vfdd status`, `vfdd report` and `vfdd web`.

mod error;
mod files;
mod patience;
mod snapshot;

pub use error::Error;
pub use files::Client;
pub use snapshot::Snapshot;
