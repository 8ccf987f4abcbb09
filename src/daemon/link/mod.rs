//! The way to the display: opening it, finding it, and waiting for it to come back.

mod bulk;
mod devices;
mod error;
mod hidraw;
mod keeper;
mod line;
mod listener;
mod locate;
mod node;
mod port;
mod retry;
mod serial;
mod spec;
mod target;
mod task;
mod tcp;
mod transport;
mod usblp;
mod wait;
mod watch;

pub use devices::{Device, serial_ports};
pub use error::OpenError;
pub use keeper::Link;
pub use line::{Flow, LineSettings};
pub use port::Port;
pub use serial::unlock;
pub use spec::PortSpec;
pub use target::Target;
pub use wait::wait_for_input;
