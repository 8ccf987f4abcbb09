//! The transport for a serial port. The tty is opened raw, non-blocking and in exclusive mode.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::ops::RangeInclusive;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;
use nix::sys::stat::{fstat, major};
use nix::sys::termios::{InputFlags, SetArg, Termios, tcgetattr, tcsetattr};
use serialport::{ClearBuffer, DataBits, ErrorKind, SerialPort, TTYPort};

use super::error::OpenError;
use super::modem_lines::ModemLines;
use super::port::{Received, Transport, unless_blocked, unplugged};
use crate::driver::Handshake;
use crate::protocol::model::{Flow, Framing, Parity};

const PTY_MAJORS: RangeInclusive<u64> = 136..=143;
const CDC_ACM_MAJOR: u64 = 166;

nix::ioctl_none_bad!(clear_exclusive, libc::TIOCNXCL);
nix::ioctl_read_bad!(get_exclusive, libc::TIOCGEXCL, libc::c_int);

fn major_of(tty: BorrowedFd) -> u64 {
    fstat(tty).map_or(0, |about| major(about.st_rdev))
}

/// Whether another program has put a port in exclusive mode, which the kernel lets root ignore.
/// A pty never counts as locked, since it keeps the mode after the program has closed it.
fn is_locked(tty: &File) -> bool {
    let mut is_exclusive = 0;
    !PTY_MAJORS.contains(&major_of(tty.as_fd()))
        // SAFETY: the descriptor is open, and TIOCGEXCL writes one int.
        && unsafe { get_exclusive(tty.as_raw_fd(), &mut is_exclusive) }.is_ok()
        && is_exclusive != 0
}

/// Whether the kernel writes its messages to the port at `path`.
pub fn is_console(path: &Path) -> bool {
    let consoles = fs::read_to_string("/sys/class/tty/console/active").unwrap_or_default();
    let path = path.canonicalize().unwrap_or_default();
    consoles.split_whitespace().any(|name| path == Path::new("/dev").join(name))
}

/// Lifts a tty's exclusive mode, which a pty keeps after its last close.
pub fn unlock(tty: BorrowedFd) {
    // SAFETY: the descriptor is open, and TIOCNXCL takes no argument.
    unsafe { clear_exclusive(tty.as_raw_fd()) }.ok();
}

pub struct Serial {
    tty: TTYPort,
    modem_lines: Option<ModemLines>,
    marks: Marks,
    /// What the port had when this process last set it. Root can change it even in exclusive mode.
    settings: Option<(Termios, u32)>,
}

impl Serial {
    pub fn open(path: &Path, framing: Framing) -> Result<Self, OpenError> {
        if fs::metadata(path).is_ok_and(|about| !about.file_type().is_char_device()) {
            return Err(OpenError::NotAPort(path.into()));
        }
        // This descriptor stays open until the function returns. Closing it before the real open
        // would be the tty's last close, which drops DTR.
        let glance =
            File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path);
        if glance.as_ref().is_ok_and(is_locked) {
            return Err(OpenError::Busy(path.into()));
        }
        let opened =
            serialport::new(path.to_string_lossy(), framing.baud).dtr_on_open(true).open_native();
        let tty = opened.map_err(|error| match error.kind() {
            _ if !path.try_exists().unwrap_or(true) => OpenError::MissingPath(path.into()),
            ErrorKind::NoDevice => OpenError::Busy(path.into()),
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                OpenError::Denied { path: path.into(), remedy: "join its group (usually dialout)" }
            }
            _ if glance.as_ref().is_ok_and(|file| !file.is_terminal()) => {
                OpenError::NotAPort(path.into())
            }
            _ => OpenError::Failed { path: path.into(), cause: error.into() },
        })?;
        let mut serial = Self { tty, modem_lines: None, marks: Marks::default(), settings: None };
        serial
            .set_framing(framing)
            .map_err(|cause| OpenError::Framing { path: path.into(), cause })?;
        serial.prepare().map_err(|cause| OpenError::Failed { path: path.into(), cause })?;
        Ok(serial)
    }

    fn prepare(&mut self) -> io::Result<()> {
        fcntl(self.as_fd(), FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        // A port with no modem lines, such as a pty, refuses this and needs none.
        self.tty.write_request_to_send(true).ok();
        self.modem_lines = ModemLines::of(self.as_fd())?;
        Ok(self.tty.clear(ClearBuffer::Input)?)
    }

    /// Linux reads a break as the byte 00, which is also a printer's answer for "all is printed".
    /// USB adapters ignore `IGNBRK`, but with these flags the kernel [marks](Marks) it.
    fn mark_breaks(&self) -> io::Result<()> {
        let mut termios = tcgetattr(self.as_fd())?;
        termios.input_flags -= InputFlags::IGNBRK | InputFlags::BRKINT | InputFlags::IGNPAR;
        termios.input_flags |= InputFlags::PARMRK | InputFlags::INPCK;
        Ok(tcsetattr(self.as_fd(), SetArg::TCSANOW, &termios)?)
    }

    fn ask_for(&mut self, framing: Framing) -> io::Result<()> {
        self.tty.set_baud_rate(framing.baud)?;
        let bits = if framing.data_bits == 7 { DataBits::Seven } else { DataBits::Eight };
        self.tty.set_data_bits(bits)?;
        self.tty.set_parity(match framing.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        })?;
        self.mark_breaks()?;
        self.settings = Some(self.read_settings()?);
        Ok(())
    }

    /// A speed that is given as a number is not in `Termios`.
    fn read_settings(&self) -> io::Result<(Termios, u32)> {
        Ok((tcgetattr(self.as_fd())?, self.tty.baud_rate()?))
    }

    /// Checks that the settings took effect, because a kernel driver silently drops those that its
    /// chip lacks. A pty drops parity too, but is exempt since it has no real line.
    fn confirm(&self, framing: Framing) -> io::Result<()> {
        if PTY_MAJORS.contains(&major_of(self.as_fd())) {
            return Ok(());
        }
        let parity = match self.tty.parity()? {
            serialport::Parity::None => Parity::None,
            serialport::Parity::Even => Parity::Even,
            serialport::Parity::Odd => Parity::Odd,
        };
        let data_bits = self.tty.data_bits()?.into();
        let set = Framing { baud: self.tty.baud_rate()?, data_bits, parity };
        if is_as_good(set, framing) {
            return Ok(());
        }
        Err(io::Error::other(format!("its driver sets {} baud {}", set.baud, set.name())))
    }
}

/// Whether `set` is close enough to `wanted`. Kernel drivers report the speed that their divisor
/// gives, and a UART tolerates an error of about 3%.
fn is_as_good(set: Framing, wanted: Framing) -> bool {
    set.baud.abs_diff(wanted.baud) <= wanted.baud * 3 / 100
        && (set.data_bits, set.parity) == (wanted.data_bits, wanted.parity)
}

/// Under `PARMRK` the kernel gives a break as `FF 00 00`, a damaged byte as `FF 00` and that byte,
/// and a true `FF` twice. This counts the bytes of a mark that has begun.
#[derive(Default)]
struct Marks(u8);

impl Marks {
    /// Moves the good bytes to the start of `buffer`. Those around a break are taken for noise.
    fn remove_from(&mut self, buffer: &mut [u8]) -> Received {
        let (mut length, mut has_break) = (0, false);
        for index in 0..buffer.len() {
            let byte = buffer[index];
            self.0 = match (self.0, byte) {
                (0, 0xFF) | (1, 0) => self.0 + 1,
                (2, _) => {
                    has_break |= byte == 0;
                    0
                }
                _ => {
                    buffer[length] = byte;
                    length += 1;
                    0
                }
            };
        }
        if has_break { Received::Break } else { Received::Bytes(length) }
    }
}

impl Transport for Serial {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.as_fd()]
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        match unless_blocked(nix::unistd::read(self.as_fd(), buffer))? {
            Some(0) => Err(unplugged()),
            Some(length) => Ok(self.marks.remove_from(&mut buffer[..length])),
            None => Ok(Received::Nothing),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(unless_blocked(nix::unistd::write(self.as_fd(), bytes))?.unwrap_or(0))
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(self.tty.bytes_to_write().unwrap_or(0) as usize)
    }

    fn handshake(&mut self) -> Option<Handshake> {
        self.modem_lines.as_ref().map_or(Some(Handshake::ON), ModemLines::get)
    }

    fn restore_settings(&mut self) -> io::Result<bool> {
        let found = self.read_settings()?;
        let Some((termios, baud)) = self.settings.take_if(|own| *own != found) else {
            return Ok(false);
        };
        tcsetattr(self.as_fd(), SetArg::TCSANOW, &termios)?;
        self.tty.set_baud_rate(baud)?;
        self.settings = Some(self.read_settings()?);
        Ok(true)
    }

    fn is_blind_to(&self, flow: Flow) -> bool {
        // The USB CDC ACM class cannot report CTS, so cdc-acm always shows it as asserted.
        flow == Flow::RtsCts && major_of(self.as_fd()) == CDC_ACM_MAJOR
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        None
    }

    fn set_framing(&mut self, framing: Framing) -> io::Result<()> {
        self.ask_for(framing).and_then(|()| self.confirm(framing)).map_err(|cause| {
            let (baud, name) = (framing.baud, framing.name());
            io::Error::other(format!("cannot run at {baud} baud {name}: {cause}"))
        })
    }
}

impl AsFd for Serial {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: `tty` owns the descriptor, and closes it only when `self` is dropped.
        unsafe { BorrowedFd::borrow_raw(self.tty.as_raw_fd()) }
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        // `close` would wait 30 s for output that a busy printer holds up, so that is discarded.
        if self.backlog().is_ok_and(|backlog| backlog > 0) {
            self.tty.clear(ClearBuffer::Output).ok();
        }
        unlock(self.as_fd());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_and_a_damaged_byte_are_no_answers() {
        let (mut marks, mut buffer) = (Marks::default(), *b"\x12\xff\xff\xff\0\x03\0\xff");
        assert_eq!(marks.remove_from(&mut buffer).bytes(&buffer), b"\x12\xff\0");
        assert_eq!(marks.remove_from(&mut [0, 0]), Received::Break);
    }

    #[test]
    fn a_rounded_speed_will_do_but_no_dropped_setting() {
        let wanted = Framing { baud: 9600, data_bits: 7, parity: Parity::Odd };
        assert!(is_as_good(Framing { baud: 9615, ..wanted }, wanted));
        assert!(!is_as_good(Framing { baud: 19200, ..wanted }, wanted));
        assert!(!is_as_good(Framing { data_bits: 8, ..wanted }, wanted));
        assert!(!is_as_good(Framing { parity: Parity::None, ..wanted }, wanted));
    }
}
