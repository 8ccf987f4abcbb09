//! The serial port: opening it, finding it, and waiting for it to come back.

mod link;
mod locate;
mod serial;
mod wait;
mod watch;

pub use link::Link;
pub use locate::{PortSpec, SerialPortInfo, serial_ports};
pub use serial::{Flow, LineSettings, OpenError, Port, unlock};
pub use wait::wait_for_input;
