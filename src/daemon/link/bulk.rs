//! A USB display with a bulk OUT endpoint and no kernel driver, reached through usbfs.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::Duration;

use nix::fcntl::Flock;
use nusb::descriptors::{ConfigurationDescriptor, EndpointDescriptor, TransferType};
use nusb::transfer::{self, Direction, Out, TransferError};
use nusb::{Device, Endpoint, ErrorKind, MaybeFuture};

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unplugged};

/// At most one packet is under way, so nothing stale queues. Closing the device cancels it.
pub struct Bulk {
    endpoint: Endpoint<transfer::Bulk, Out>,
    /// A copy of the library's descriptor, for the lock and for `poll`.
    file: Flock<File>,
    backlog: usize,
    has_stalled: bool,
}

impl Bulk {
    pub fn open(path: &Path) -> Result<Self, OpenError> {
        let failed = |cause| OpenError::Failed { path: path.into(), cause };
        let refused = |error: nusb::Error| match error.kind() {
            // A kernel driver that has the interface is left alone.
            ErrorKind::Busy => OpenError::Busy(path.into()),
            _ => failed(error.into()),
        };
        let file = port::open(path, port::NEEDS_RULE)?;
        let device =
            Device::from_fd(file.try_clone().map_err(failed)?.into()).wait().map_err(refused)?;
        let (interface, address) = (device.configurations().next().and_then(first_bulk_out))
            .ok_or_else(|| failed(io::Error::other("it has no bulk OUT endpoint")))?;
        let interface = device.claim_interface(interface).wait().map_err(refused)?;
        let endpoint = interface.endpoint(address).map_err(refused)?;
        Ok(Self { endpoint, file, backlog: 0, has_stalled: false })
    }
}

/// The interface and the address of the first bulk OUT endpoint. Alternate settings are skipped.
fn first_bulk_out(configuration: ConfigurationDescriptor) -> Option<(u8, u8)> {
    let is_usable = |endpoint: &EndpointDescriptor| {
        endpoint.direction() == Direction::Out
            && endpoint.transfer_type() == TransferType::Bulk
            && endpoint.max_packet_size() > 0
    };
    let settings = configuration.interface_alt_settings();
    settings.filter(|setting| setting.alternate_setting() == 0).find_map(|setting| {
        Some((setting.interface_number(), setting.endpoints().find(is_usable)?.address()))
    })
}

impl Transport for Bulk {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.file.as_fd()]
    }

    /// usbfs never polls readable, so a wake-up means that the device was unplugged.
    fn receive(&mut self, _: &mut [u8]) -> io::Result<Received> {
        Err(unplugged())
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.backlog()? > 0 || bytes.is_empty() {
            return Ok(0);
        }
        self.backlog = bytes.len().min(self.endpoint.max_packet_size());
        self.endpoint.submit(bytes[..self.backlog].into());
        Ok(self.backlog)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        if self.backlog > 0
            && let Some(completion) = self.endpoint.wait_next_complete(Duration::ZERO)
        {
            self.backlog = 0;
            self.has_stalled = completion.status == Err(TransferError::Stall);
            completion.status?;
        }
        Ok(self.backlog)
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}

impl Drop for Bulk {
    /// An endpoint that has stalled refuses every transfer until the host clears that, even after a
    /// new open. The request may block, which only a drop may do.
    fn drop(&mut self) {
        if self.has_stalled {
            self.endpoint.clear_halt().wait().ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::names::hex;

    #[test]
    fn the_endpoint_is_found_past_others() {
        let descriptors = hex("09 02 40 00 02 01 00 80 32 \
             09 04 00 00 02 FF 00 00 00  07 05 81 02 40 00 00  07 05 01 03 08 00 0A \
             09 04 00 01 01 FF 00 00 00  07 05 03 02 40 00 00 \
             09 04 01 00 01 FF 00 00 00  07 05 02 02 10 00 00")
        .unwrap();
        let configuration = ConfigurationDescriptor::new(&descriptors).unwrap();
        assert_eq!(first_bulk_out(configuration), Some((1, 2)));
    }
}
