//! From what the user calls a port to an open one.

use super::bulk::Bulk;
use super::devices::{Class, Device, SUBSYSTEMS, plugged_in};
use super::error::{Missing, OpenError};
use super::hidraw::Hidraw;
use super::line::LineSettings;
use super::port::Port;
use super::serial::Serial;
use super::spec::PortSpec;
use super::target::Target;
use super::tcp::Tcp;
use super::transport::Transport;
use super::usblp::Usblp;

impl Target {
    /// Of several devices that match, opens the first that is free. Over TCP it blocks.
    pub fn open(&self) -> Result<Port, OpenError> {
        self.open_after(None)
    }

    /// `last` is the device that was open before.
    pub(super) fn open_after(&self, last: Option<&Device>) -> Result<Port, OpenError> {
        match &self.spec {
            PortSpec::Tcp(address) => Ok(self.port_for(Tcp::connect(address)?)),
            PortSpec::Path(path) => {
                let device = Device::at(path, !self.by_id.is_empty());
                // The number of an unplugged hidraw goes to whatever comes next: a keyboard, say.
                let is_stranger = device.class == Class::Hidraw
                    && last.is_some_and(|last| last.usb != device.usb)
                    && device
                        .usb
                        .and_then(|id| self.hardware(&device).model.usb.transport(id))
                        .is_none();
                if is_stranger {
                    return Err(Missing::Replaced(device.path).into());
                }
                self.open_device(device)
            }
            PortSpec::Usb { .. } | PortSpec::Auto => {
                let devices = plugged_in(&SUBSYSTEMS)
                    .map_err(|cause| OpenError::Udev { spec: self.spec.clone(), cause })?;
                let mut port = Err(Missing::AnyDisplay.into());
                for device in self.choose(devices)? {
                    port = port.or_else(|_| self.open_device(device));
                }
                port
            }
        }
    }

    pub(super) fn port_for(&self, tcp: Tcp) -> Port {
        let device = Device { path: self.spec.to_string().into(), ..Device::default() };
        Port::new(device, Box::new(tcp), &self.named)
    }

    fn open_device(&self, device: Device) -> Result<Port, OpenError> {
        let (hardware, path) = (self.hardware(&device), &device.path);
        // The nodes and the layers on them were made for one size.
        if hardware.model.size != self.named.model.size {
            return Err(OpenError::OtherSize {
                path: path.clone(),
                model: hardware.model.name.clone(),
            });
        }
        let line = LineSettings { framing: hardware.framing, flow: self.flow };
        let transport: Box<dyn Transport> = match device.class {
            Class::Tty => Box::new(Serial::open(path, line)?),
            Class::Hidraw => Box::new(Hidraw::open(path, self.reports(&device)?)?),
            Class::Usblp => Box::new(Usblp::open(path)?),
            Class::Usbfs => {
                self.check_bulk(&device)?;
                Box::new(Bulk::open(path)?)
            }
        };
        Ok(Port::new(device, transport, hardware))
    }
}
