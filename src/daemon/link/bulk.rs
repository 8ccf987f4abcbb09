//! A USB display with a bulk OUT endpoint and no kernel driver, reached through usbfs.

use std::ffi::{c_int, c_uint};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::Flock;

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unless_blocked, unplugged};

const CONFIGURATION: u8 = 2;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;
const ENDPOINT_IN: u8 = 0x80;
const ENDPOINT_BULK: u8 = 2;
const URB_BULK: u8 = 3;

/// `struct usbdevfs_urb` of linux/usbdevice_fs.h, with the addresses as numbers.
#[repr(C)]
#[derive(Default)]
struct Urb {
    kind: u8,
    endpoint: u8,
    status: c_int,
    flags: c_uint,
    buffer: usize,
    buffer_length: c_int,
    actual_length: c_int,
    start_frame: c_int,
    stream: c_uint,
    error_count: c_int,
    signal: c_uint,
    context: usize,
}

// The ioctl directions are those of the kernel's header, which has read and write swapped.
nix::ioctl_read!(submit_urb, b'U', 10, Urb);
nix::ioctl_read_bad!(reap_urb, nix::request_code_write!(b'U', 13, size_of::<usize>()), usize);
nix::ioctl_read!(claim_interface, b'U', 15, c_uint);
nix::ioctl_read!(clear_halt, b'U', 21, c_uint);

#[derive(Clone, Copy, Debug, PartialEq)]
struct Endpoint {
    interface: u8,
    address: u8,
    packet_size: usize,
}

/// At most one packet is under way, so nothing stale queues. Closing the device cancels it.
pub struct Bulk {
    device: Flock<File>,
    endpoint: Endpoint,
    /// The kernel keeps its address from the submit to the reap.
    urb: Box<Urb>,
    backlog: usize,
}

impl Bulk {
    pub fn open(path: &Path) -> Result<Self, OpenError> {
        let failed = |cause| OpenError::Failed { path: path.into(), cause };
        let (device, mut descriptors) = (port::open(path, port::NEEDS_RULE)?, Vec::new());
        (&*device).take(u16::MAX.into()).read_to_end(&mut descriptors).map_err(failed)?;
        let endpoint = first_bulk_out(&descriptors)
            .ok_or_else(|| failed(io::Error::other("it has no bulk OUT endpoint")))?;
        // SAFETY: the descriptor is open, and the call reads one unsigned int.
        match unsafe { claim_interface(device.as_raw_fd(), &mut endpoint.interface.into()) } {
            Ok(_) => Ok(Self { device, endpoint, urb: Box::default(), backlog: 0 }),
            // A kernel driver that has it is left alone.
            Err(Errno::EBUSY) => Err(OpenError::Busy(path.into())),
            Err(errno) => Err(failed(errno.into())),
        }
    }
}

/// Finds the first bulk OUT endpoint of the first configuration. Alternate settings are skipped.
fn first_bulk_out(mut descriptors: &[u8]) -> Option<Endpoint> {
    let (mut configurations, mut interface) = (0, None);
    while configurations < 2 {
        let length = usize::from(*descriptors.first()?).max(2);
        match *descriptors.split_off(..length)? {
            [_, CONFIGURATION, ..] => configurations += 1,
            [_, INTERFACE, number, setting, ..] => interface = (setting == 0).then_some(number),
            [_, ENDPOINT, address, kind, low, high, ..] => {
                let is_bulk_out = address & ENDPOINT_IN == 0 && kind & 3 == ENDPOINT_BULK;
                if let Some(interface) = interface.filter(|_| is_bulk_out) {
                    let packet_size = u16::from_le_bytes([low, high]).max(1).into();
                    return Some(Endpoint { interface, address, packet_size });
                }
            }
            _ => {}
        }
    }
    None
}

impl Transport for Bulk {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.device.as_fd()]
    }

    /// usbfs never polls readable, so a wake-up means that the device was unplugged.
    fn receive(&mut self, _: &mut [u8]) -> io::Result<Received> {
        Err(unplugged())
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.backlog()? > 0 || bytes.is_empty() {
            return Ok(0);
        }
        let length = bytes.len().min(self.endpoint.packet_size);
        *self.urb = Urb {
            kind: URB_BULK,
            endpoint: self.endpoint.address,
            buffer: bytes.as_ptr().expose_provenance(),
            buffer_length: length as c_int,
            ..Urb::default()
        };
        // SAFETY: the kernel copies the `length` bytes of an OUT transfer during the call. It
        // writes to the boxed URB only during a reap.
        unsafe { submit_urb(self.device.as_raw_fd(), &raw mut *self.urb) }?;
        self.backlog = length;
        Ok(length)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        if self.backlog == 0 {
            return Ok(0);
        }
        let mut address = 0_usize;
        // SAFETY: the call writes one address, and the outcome to the URB, which is still boxed.
        let reaped = unsafe { reap_urb(self.device.as_raw_fd(), &mut address) };
        if unless_blocked(reaped)?.is_some() {
            self.backlog = 0;
            if self.urb.status != 0 {
                return Err(Errno::from_raw(-self.urb.status).into());
            }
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
        if self.urb.status == -(Errno::EPIPE as c_int) {
            // SAFETY: the descriptor is open, and the call reads one unsigned int.
            unsafe { clear_halt(self.device.as_raw_fd(), &mut self.endpoint.address.into()) }.ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::names::hex;

    #[test]
    fn the_endpoint_is_found_past_others_and_never_in_a_cut_descriptor() {
        let descriptors = hex("09 02 49 00 02 01 00 80 32 \
             09 04 00 00 02 FF 00 00 00  07 05 81 02 40 00 00  07 05 01 03 08 00 0A \
             09 04 00 01 01 FF 00 00 00  07 05 03 02 40 00 00 \
             09 04 01 00 01 FF 00 00 00  07 05 02 02 10 00 00")
        .unwrap();
        let wanted = Endpoint { interface: 1, address: 2, packet_size: 16 };
        assert_eq!(first_bulk_out(&descriptors), Some(wanted));
        assert!((0..descriptors.len()).all(|end| first_bulk_out(&descriptors[..end]).is_none()));
        assert_eq!(first_bulk_out(&[0; 9]), None);
    }
}
