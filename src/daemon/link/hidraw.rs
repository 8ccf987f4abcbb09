//! The transport for a USB HID display. A write to hidraw blocks in spite of `O_NONBLOCK`, for 5 s
//! if the device does not read, so all writes go through a [`UsbWriter`] thread.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use nix::fcntl::Flock;

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unless_blocked, unplugged};
use super::writer::UsbWriter;
use crate::protocol::model::Reports;

pub struct Hidraw {
    writer: UsbWriter,
    device: Flock<File>,
}

impl Hidraw {
    pub fn open(path: &Path, reports: &Reports) -> Result<Self, OpenError> {
        let (device, format) = (port::open(path, port::NEEDS_RULE)?, reports.clone());
        // hidraw takes the first byte as the report id, and does not send it if it is 0.
        let writer = UsbWriter::new(&device, reports.room(), move |bytes| {
            [vec![0], format.pack(bytes)].concat()
        });
        let writer = writer.map_err(|cause| OpenError::Failed { path: path.into(), cause })?;
        Ok(Self { writer, device })
    }
}

impl Transport for Hidraw {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.writer.descriptor().into_iter().chain([self.device.as_fd()]).collect()
    }

    /// An input report is the device's status, not bytes of the command set.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        let length = unless_blocked(self.device.read(buffer)).map_err(|_| unplugged())?;
        self.writer.check()?;
        Ok(length.map_or(Received::Nothing, |_| Received::Report))
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.send(bytes)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(self.writer.backlog())
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}
