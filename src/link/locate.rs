//! From what the user calls a port to an open one.

use std::path::Path;

use super::devices::{SerialPortInfo, serial_ports};
use super::error::{Missing, OpenError};
use super::line::LineSettings;
use super::port::Port;
use super::serial::Serial;
use super::spec::PortSpec;
use super::tcp::Tcp;

impl PortSpec {
    /// Of several ports that match, opens the first that is free. Over TCP it blocks.
    pub fn open(&self, line: LineSettings) -> Result<Port, OpenError> {
        let open =
            |path: &Path| Ok(Port::new(path, Box::new(Serial::open(path, line)?), line.framing));
        let missing = match self {
            Self::Path(path) => return open(path),
            Self::Tcp(address) => {
                let tcp = Box::new(Tcp::connect(address)?);
                return Ok(Port::new(address.to_string().as_ref(), tcp, line.framing));
            }
            Self::Usb { .. } => Missing::Usb(self.clone()),
            Self::Auto => Missing::AnyDisplay,
        };
        let wanted = |port: &SerialPortInfo| match self {
            Self::Usb { vendor, product, serial } => {
                port.usb == Some((*vendor, *product))
                    && (serial.is_none() || *serial == port.serial)
            }
            Self::Path(_) | Self::Tcp(_) | Self::Auto => port.is_display,
        };
        let ports =
            serial_ports().map_err(|cause| OpenError::Udev { spec: self.clone(), cause })?;
        let ports = ports.iter().filter(|port| port.is_ready && wanted(port));
        ports.fold(Err(missing.into()), |outcome, port| outcome.or_else(|_| open(&port.path)))
    }
}
