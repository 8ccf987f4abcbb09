//! The running driver: its poll loop, its signals and its log.

mod clock;
pub mod config;
mod event_loop;
mod footprint;
pub mod link;
pub mod logger;
pub mod mount;
pub mod node;
pub mod service;
mod signals;

pub use event_loop::{Daemon, serve};
pub use signals::Signals;
