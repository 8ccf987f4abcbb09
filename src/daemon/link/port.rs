//! An open port of any kind, and the [`Transport`] trait that each kind implements.
//!
//! The driver uses a port through [`Wire`], which never blocks. Commands that talk to a display
//! directly use [`Port::converse`], which does.

use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::fcntl::{Flock, FlockArg};
use nix::libc;

use super::devices::{Class, PortDevice};
use super::error::OpenError;
use crate::daemon::sys::wait_for_input;
use crate::driver::{Handshake, Hardware, SELECT_DISPLAY, SELECT_PRINTER, Wire};
use crate::protocol::model::{Flow, Framing};

/// The most bytes of an answer that [`Port::converse`] keeps.
const MAX_HEARD: usize = 4096;
/// [`Port::converse`] fails if sending takes this much longer than expected.
const MAX_DELAY: Duration = Duration::from_secs(5);
const TICK: Duration = Duration::from_millis(5);

pub struct Port {
    pub(super) transport: Box<dyn Transport>,
    pub path: PathBuf,
    pub(super) device: PortDevice,
    /// The display that is on it, and the framing that the port has now.
    pub hardware: Hardware,
    /// Why it can no longer be used.
    pub(super) failure: Option<io::Error>,
}

impl Port {
    pub(super) fn new(
        device: PortDevice,
        transport: Box<dyn Transport>,
        hardware: &Hardware,
    ) -> Self {
        let path = device.path.clone();
        let port = Self { transport, path, device, hardware: hardware.clone(), failure: None };
        Self { hardware: port.fit(hardware), ..port }
    }

    /// Returns `hardware` with the properties added that follow from the kind of port.
    pub(super) fn fit(&self, hardware: &Hardware) -> Hardware {
        let behind_printer = hardware.behind_printer || self.device.class == Class::Usblp;
        let paces_jobs = !behind_printer || self.fixed_framing().is_none();
        let has_far_buffer = self.transport.has_far_buffer();
        Hardware { behind_printer, paces_jobs, has_far_buffer, ..hardware.clone() }
    }

    pub(super) fn can_stay_open_for(&self, new: &Hardware) -> bool {
        let old = &self.hardware;
        let is_same_model = Arc::ptr_eq(&new.model, &old.model);
        // Over USB it is the model that says which device to take, and how to write to it.
        let needs_model = matches!(self.device.class, Class::Hidraw | Class::Usbfs);
        new.framing == old.framing
            && new.shares_printer == old.shares_printer
            && (is_same_model || !needs_model)
    }

    pub(super) fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.transport.descriptors()
    }

    /// Call it only when a descriptor is readable.
    pub(super) fn receive(&mut self, buffer: &mut [u8]) -> Received {
        let received = self.transport.receive(buffer);
        self.or_fail(received)
    }

    fn or_fail<T: Default>(&mut self, result: io::Result<T>) -> T {
        result.unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            T::default()
        })
    }

    /// Returns the reason if the speed and framing cannot be set from this computer.
    pub fn fixed_framing(&self) -> Option<&'static str> {
        self.transport.fixed_framing()
    }

    pub fn set_framing(&mut self, framing: Framing) -> io::Result<()> {
        match self.fixed_framing() {
            None => {
                self.transport.set_framing(framing).inspect(|()| self.hardware.framing = framing)
            }
            Some(_) if framing == self.hardware.framing => Ok(()),
            Some(why) => {
                Err(io::Error::other(format!("cannot change the speed or framing: {why}")))
            }
        }
    }

    /// Checks that the port can be set to `framing`, and then restores its current framing.
    pub fn check_framing(&mut self, framing: Framing) -> io::Result<()> {
        let old = self.hardware.framing;
        let tried = self.set_framing(framing);
        tried.and(self.set_framing(old))
    }

    /// Sends a few bytes, and returns what arrives within `timeout` after they have left. If the
    /// display is behind a printer, the display is selected first and the printer again afterwards.
    pub fn converse(
        &mut self,
        bytes: &[u8],
        framing: Framing,
        timeout: Duration,
    ) -> io::Result<Vec<u8>> {
        if !self.hardware.behind_printer {
            return self.exchange(bytes, framing, timeout);
        }
        let received = self.exchange(&[SELECT_DISPLAY, bytes].concat(), framing, timeout)?;
        self.exchange(SELECT_PRINTER, framing, TICK).map(|_| received)
    }

    /// Like [`Self::converse`], but selects no device.
    pub fn exchange(
        &mut self,
        mut bytes: &[u8],
        framing: Framing,
        timeout: Duration,
    ) -> io::Result<Vec<u8>> {
        let mut end = Instant::now() + framing.byte_time() * bytes.len() as u32 + timeout;
        let (give_up, mut received, mut buffer) = (end + MAX_DELAY, Vec::new(), [0; 256]);
        loop {
            let Handshake { cts, dsr } = self.handshake().unwrap_or_default();
            if !bytes.is_empty() && self.hardware.flow.allows(cts, dsr) {
                bytes = &bytes[self.send(bytes)..];
            }
            if !wait_for_input(self.descriptors(), Some(TICK))?.is_empty() {
                let bytes = self.receive(&mut buffer).bytes(&buffer);
                received.extend(bytes.iter().take(MAX_HEARD - received.len()));
            }
            let is_sending = !bytes.is_empty() || self.backlog() > 0;
            if let Some(error) = self.failure.take() {
                // A stalled USB endpoint gives `EPIPE`, which must not pass for a closed stdout.
                return Err(io::Error::other(error));
            }
            match Instant::now() {
                now if is_sending && now > give_up => {
                    return Err(io::Error::other("the line stays busy; try --flow none"));
                }
                now if is_sending => end = end.max(now + timeout),
                now if now >= end => return Ok(received),
                _ => {}
            }
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Hardware { model, framing, .. } = &self.hardware;
        write!(out, "{} is open", self.path.display())?;
        if self.fixed_framing().is_none() {
            write!(out, " at {} baud {}", framing.baud, framing.name())?;
        }
        write!(out, ", for model {}", model.name)
    }
}

impl Wire for Port {
    fn handshake(&mut self) -> Option<Handshake> {
        self.transport.handshake()
    }

    /// Once the port has failed, nothing more is known to have left.
    fn backlog(&mut self) -> usize {
        let backlog = self.transport.backlog();
        let backlog = self.or_fail(backlog);
        if self.failure.is_some() { usize::MAX } else { backlog }
    }

    fn in_transit(&mut self) -> usize {
        let in_transit = self.transport.in_transit();
        self.or_fail(in_transit)
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        let taken = self.transport.send(bytes);
        self.or_fail(taken)
    }

    fn restore_settings(&mut self) -> bool {
        let restored = self.transport.restore_settings();
        self.or_fail(restored)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Received {
    #[default]
    Nothing,
    /// So many bytes from the display or the printer are in the buffer.
    Bytes(usize),
    /// Something arrived that concerns only the transport, such as a HID status report.
    Report,
    /// The serial line's voltage has dropped, as when a device is switched off.
    Break,
}

impl Received {
    pub fn bytes(self, buffer: &[u8]) -> &[u8] {
        match self {
            Self::Bytes(length) => &buffer[..length],
            Self::Nothing | Self::Report | Self::Break => &[],
        }
    }
}

/// An open device or connection. No method waits for the far end, and after an error from any but
/// `set_framing` it is of no more use. Only dropping it may block.
pub trait Transport: Send {
    /// They become readable when something has come, and when the far end has gone.
    fn descriptors(&self) -> Vec<BorrowedFd<'_>>;

    /// Call it only when a descriptor is readable.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received>;

    /// Takes as many bytes as it can now.
    fn send(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// How many of the bytes that it has taken are not yet known to be delivered.
    fn backlog(&mut self) -> io::Result<usize>;

    /// How many of those are on their way over a network.
    fn in_transit(&mut self) -> io::Result<usize> {
        Ok(0)
    }

    /// Whether the far end acknowledges bytes that it has only buffered.
    fn has_far_buffer(&self) -> bool {
        false
    }

    /// Whether it stands in for a connection to a shared printer that the driver has given up.
    fn has_hung_up(&self) -> bool {
        false
    }

    /// As [`Wire::handshake`].
    fn handshake(&mut self) -> Option<Handshake> {
        Some(Handshake::ON)
    }

    /// As [`Wire::restore_settings`].
    fn restore_settings(&mut self) -> io::Result<bool> {
        Ok(false)
    }

    /// Whether it cannot see the signal by which this flow control says "stop".
    fn is_blind_to(&self, flow: Flow) -> bool {
        matches!(flow, Flow::RtsCts | Flow::DtrDsr)
    }

    /// Returns the reason if the speed and framing cannot be set from this computer.
    fn fixed_framing(&self) -> Option<&'static str>;

    /// Call it only where the framing is not fixed.
    fn set_framing(&mut self, _: Framing) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

/// Turns `EAGAIN` and `EINTR` from a read or write into `None`.
pub fn unless_blocked<T>(result: Result<T, impl Into<io::Error>>) -> io::Result<Option<T>> {
    match result.map_err(Into::into) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

pub fn unplugged() -> io::Error {
    io::Error::other("it was unplugged")
}

pub const NO_LINE: &str = "this USB device has no serial line that the computer sets";
pub const NEEDS_RULE: &str =
    "join the group dialout and, for an id of your own, add a udev rule as 70-vfdd.rules shows";

/// Opens a device non-blocking, and takes an `flock` to keep a second driver out. `remedy` tells
/// the user how to get permission.
pub fn open(path: &Path, remedy: &'static str) -> Result<Flock<File>, OpenError> {
    let opened = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path);
    let file = opened.map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => OpenError::MissingPath(path.into()),
        ErrorKind::ResourceBusy => OpenError::Busy(path.into()),
        ErrorKind::PermissionDenied => OpenError::Denied { path: path.into(), remedy },
        _ => OpenError::Failed { path: path.into(), cause },
    })?;
    Flock::lock(file, FlockArg::LockExclusiveNonblock).map_err(|_| OpenError::Busy(path.into()))
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;
    use crate::tests::harness::rig::settings;

    /// It takes a byte at a time, more slowly than the line would.
    struct SlowPrinter(Sender<u8>);

    impl Transport for SlowPrinter {
        fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
            Vec::new()
        }

        fn receive(&mut self, _: &mut [u8]) -> io::Result<Received> {
            Ok(Received::Nothing)
        }

        fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.send(bytes[0]).map(|()| 1).map_err(io::Error::other)
        }

        fn backlog(&mut self) -> io::Result<usize> {
            Ok(0)
        }

        fn fixed_framing(&self) -> Option<&'static str> {
            None
        }
    }

    #[test]
    fn a_conversation_is_sent_whole_and_leaves_the_printer_selected() {
        let (hardware, (sender, sent)) = (settings("generic", "epson").hardware, channel());
        let device = PortDevice { class: Class::Usblp, ..PortDevice::default() };
        let mut port = Port::new(device, Box::new(SlowPrinter(sender)), &hardware);
        port.converse(b"Hi", hardware.framing, Duration::ZERO).unwrap();
        assert_eq!(sent.try_iter().collect::<Vec<_>>(), b"\x1b=\x02Hi\x1b=\x01");
    }
}
