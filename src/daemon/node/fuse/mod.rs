//! The control directory. It also holds, hidden, the files that the links beside it point to.

mod directory;
mod files;
mod inbox;
mod locks;

pub use files::Files;
pub use inbox::Inbox;
