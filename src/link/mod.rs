//! The way to the display: opening it, finding it, and waiting for it to come back.

mod devices;
mod error;
mod keeper;
mod line;
mod listener;
mod locate;
mod port;
mod serial;
mod spec;
mod task;
mod tcp;
mod transport;
mod wait;
mod watch;

pub use devices::{SerialPortInfo, serial_ports};
pub use error::OpenError;
pub use keeper::Link;
pub use line::{Flow, LineSettings};
pub use port::Port;
pub use serial::unlock;
pub use spec::PortSpec;
pub use wait::wait_for_input;
