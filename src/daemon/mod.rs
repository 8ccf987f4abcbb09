//! The I/O around the driver. It turns the outside world into events, and carries out the answers.
//!
//! [`node`] faces the programs and [`link`] the display. `event_loop` joins them to the driver, and
//! [`service`] carries the driver's state across a restart under systemd.

mod clock;
pub mod config;
mod event_loop;
pub mod link;
pub mod logger;
pub mod mount;
pub mod node;
pub mod process;
pub mod service;
pub mod sys;

pub use event_loop::{Daemon, serve};
