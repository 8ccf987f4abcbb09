//! An open port: raw, exclusive, and never blocking.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;
use nix::sys::stat::major;
use serialport::{ClearBuffer, DataBits, ErrorKind, FlowControl, SerialPort, TTYPort};

use super::wait_for_input;
use crate::driver::Wire;
use crate::model::{Framing, Parity};
use crate::names::keywords;

keywords! {
    pub enum Flow {
        None = "none" | "off" | "no",
        RtsCts = "rts-cts" | "hardware",
        DtrDsr = "dtr-dsr" | "dsr-dtr",
        XonXoff = "xon-xoff" | "software",
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineSettings {
    pub framing: Framing,
    pub flow: Flow,
}

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    /// It may yet be plugged in.
    #[error("{0}")]
    Missing(String),
    #[error("{0}")]
    Busy(String),
    #[error("{0}")]
    Unusable(String),
}

nix::ioctl_none_bad!(clear_exclusive, libc::TIOCNXCL);
nix::ioctl_read_bad!(get_exclusive, libc::TIOCGEXCL, libc::c_int);

/// Whether another program has put a port in exclusive mode, which the kernel lets root ignore.
/// On a pty that says nothing, as the mode outlasts the program.
fn is_locked(tty: &File) -> bool {
    const PTY_MAJORS: std::ops::RangeInclusive<u64> = 136..=143;
    let is_pty = tty.metadata().is_ok_and(|about| PTY_MAJORS.contains(&major(about.rdev())));
    let mut is_exclusive = 0;
    // SAFETY: the descriptor is open, and TIOCGEXCL writes one int.
    !is_pty
        && unsafe { get_exclusive(tty.as_raw_fd(), &mut is_exclusive) }.is_ok()
        && is_exclusive != 0
}

/// Lifts a tty's exclusive mode, which a pty keeps after its last close.
pub fn unlock(tty: BorrowedFd) {
    // SAFETY: the descriptor is open, and TIOCNXCL takes no argument.
    unsafe { clear_exclusive(tty.as_raw_fd()) }.ok();
}

pub struct Port {
    tty: TTYPort,
    pub path: PathBuf,
    flow: Flow,
    /// Why it can no longer be used.
    pub failure: Option<io::Error>,
}

impl Port {
    pub fn open(path: &Path, line: LineSettings) -> Result<Self, OpenError> {
        let name = path.display();
        let no_tty = || {
            OpenError::Unusable(format!(
                "{name} is not a serial port; give a tty such as /dev/ttyUSB0"
            ))
        };
        if fs::metadata(path).is_ok_and(|about| !about.file_type().is_char_device()) {
            return Err(no_tty());
        }
        let busy = || {
            OpenError::Busy(format!(
                "{name} is busy; stop the program that holds it (`fuser -v {name}` names it)"
            ))
        };
        // It stays open until the end, as a last close would drop DTR.
        let glance =
            File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path);
        if glance.as_ref().is_ok_and(is_locked) {
            return Err(busy());
        }
        // The driver itself obeys XON and XOFF: most USB adapters ignore the kernel's setting.
        let flow =
            if line.flow == Flow::RtsCts { FlowControl::Hardware } else { FlowControl::None };
        let opened = serialport::new(path.to_string_lossy(), line.framing.baud)
            .flow_control(flow)
            .dtr_on_open(true)
            .open_native();
        let tty = opened.map_err(|error| match error.kind() {
            _ if !path.try_exists().unwrap_or(true) => {
                OpenError::Missing(format!("{name} is not there"))
            }
            ErrorKind::NoDevice => busy(),
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => OpenError::Unusable(format!(
                "no permission to open {name}; join its group (usually dialout), or run as root"
            )),
            _ if glance.as_ref().is_ok_and(|file| !file.is_terminal()) => no_tty(),
            _ => OpenError::Unusable(format!(
                "cannot open {name}: {error}; check that it is a serial port that works"
            )),
        })?;
        let mut port = Self { tty, path: path.into(), flow: line.flow, failure: None };
        port.prepare(line.framing).map_err(|error| {
            let Framing { baud, .. } = line.framing;
            OpenError::Unusable(format!(
                "{name} cannot run at {baud} baud {}: {error}; choose other settings",
                line.framing.name()
            ))
        })?;
        Ok(port)
    }

    fn prepare(&mut self, framing: Framing) -> io::Result<()> {
        fcntl(self.as_fd(), FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        // A port with no modem lines, such as a pty, refuses this and needs none.
        self.tty.write_request_to_send(true).ok();
        self.set_framing(framing)?;
        Ok(self.tty.clear(ClearBuffer::Input)?)
    }

    pub fn set_framing(&mut self, framing: Framing) -> io::Result<()> {
        self.tty.set_baud_rate(framing.baud)?;
        let bits = if framing.data_bits == 7 { DataBits::Seven } else { DataBits::Eight };
        self.tty.set_data_bits(bits)?;
        Ok(self.tty.set_parity(match framing.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        })?)
    }

    /// Call it when the port is readable: reading nothing then means that it has gone.
    pub fn receive(&mut self, buffer: &mut [u8]) -> usize {
        match nix::unistd::read(self.as_fd(), buffer) {
            Ok(0) => self.failure = Some(io::Error::other("it was unplugged")),
            Ok(length) => return length,
            Err(errno) => self.note(errno),
        }
        0
    }

    /// For a conversation of a few bytes: sends them, and gives what comes within `patience`
    /// after they have left.
    pub fn converse(
        &mut self,
        mut bytes: &[u8],
        framing: Framing,
        patience: Duration,
    ) -> io::Result<Vec<u8>> {
        let mut end = Instant::now() + framing.byte_time() * bytes.len() as u32 + patience;
        let (give_up, mut heard, mut buffer) = (end + Duration::from_secs(5), Vec::new(), [0; 256]);
        while Instant::now() < end {
            if !bytes.is_empty() && self.is_ready() {
                bytes = &bytes[self.send(bytes)..];
            }
            if !wait_for_input([self.as_fd()], Some(Duration::from_millis(5)))?.is_empty() {
                let length = self.receive(&mut buffer);
                heard.extend(buffer[..length].iter().take(4096 - heard.len()));
            }
            if let Some(error) = self.failure.take() {
                return Err(error);
            }
            if !bytes.is_empty() || self.backlog() > 0 {
                end = end.max(Instant::now() + patience);
            }
            if Instant::now() > give_up {
                return Err(io::Error::other("the line stays busy; try --flow none"));
            }
        }
        Ok(heard)
    }

    fn note(&mut self, errno: Errno) {
        if !matches!(errno, Errno::EAGAIN | Errno::EINTR) {
            self.failure = Some(errno.into());
        }
    }
}

impl Wire for Port {
    /// A port with no modem lines is always ready.
    fn is_ready(&mut self) -> bool {
        match self.flow {
            Flow::RtsCts => self.tty.read_clear_to_send().unwrap_or(true),
            Flow::DtrDsr => self.tty.read_data_set_ready().unwrap_or(true),
            Flow::None | Flow::XonXoff => true,
        }
    }

    fn backlog(&mut self) -> usize {
        self.tty.bytes_to_write().unwrap_or(0) as usize
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        nix::unistd::write(self.as_fd(), bytes).inspect_err(|&errno| self.note(errno)).unwrap_or(0)
    }
}

impl AsFd for Port {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: `tty` owns the descriptor, and closes it only when `self` is dropped.
        unsafe { BorrowedFd::borrow_raw(self.tty.as_raw_fd()) }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // Closing would wait half a minute for bytes that a busy printer holds up.
        if self.backlog() > 0 {
            self.tty.clear(ClearBuffer::Output).ok();
        }
        unlock(self.as_fd());
    }
}
