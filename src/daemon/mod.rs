//! The running driver: its poll loop, its signals and its log.

mod backlog;
mod clock;
mod event_loop;
mod footprint;
pub mod logger;
mod notify;
mod signals;
mod store;

pub use event_loop::{Daemon, serve};
pub use signals::Signals;
