//! The serial port: opening it, finding it, and waiting for it to come back.

mod keeper;
mod locate;
mod serial;
mod wait;
mod watch;

pub use keeper::Link;
pub use locate::{PortSpec, SerialPortInfo, serial_ports};
pub use serial::{Flow, LineSettings, OpenError, Port, unlock};
pub use wait::wait_for_input;
