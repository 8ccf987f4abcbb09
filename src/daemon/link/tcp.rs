//! The transport for raw TCP, to a serial device server or a network printer. Only the connect
//! blocks.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{AddressFamily, SockFlag, SockType, setsockopt, socket, sockopt};

use super::error::OpenError;
use super::port::{Received, Transport, unless_blocked};
use super::spec::Address;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// A pulled cable sends no FIN, so TCP keepalive probes a connection that has been idle for this
/// long.
const PROBE_AFTER_S: u32 = 4;
const PROBE_EVERY_S: u32 = 2;
/// `TCP_USER_TIMEOUT`: the kernel ends a connection on which neither a probe nor data has been
/// acknowledged for this long.
const SILENCE_MS: u32 = 10_000;
/// The receive buffer is kept small, because the end of a connection is seen only after all earlier
/// data has been read.
const RECEIVE_BUFFER: usize = 16 * 1024;
const NO_LINE: &str = "over TCP they are set on the device server or the printer";

nix::ioctl_read_bad!(count_unacknowledged, libc::TIOCOUTQ, libc::c_int);
nix::ioctl_read_bad!(count_unsent, libc::SIOCOUTQNSD, libc::c_int);

pub struct Tcp {
    stream: TcpStream,
    /// Set while the peer is alive but its receive window is closed, as when a printer is out of
    /// paper.
    is_held: bool,
}

impl Tcp {
    /// It blocks, to look the name up and to connect.
    pub fn connect(address: &Address) -> Result<Self, OpenError> {
        // A socket is created first to detect a sandbox that forbids networking. There the name
        // lookup would fail with a message that hides the cause.
        let tried = socket(AddressFamily::Inet, SockType::Stream, SockFlag::SOCK_CLOEXEC, None);
        if let Err(Errno::EAFNOSUPPORT | Errno::EPERM) = tried {
            return Err(OpenError::NoNetwork(address.clone()));
        }
        let unreachable = |cause| OpenError::Unreachable { address: address.clone(), cause };
        let peers = (address.host.as_str(), address.port).to_socket_addrs().map_err(unreachable)?;
        let mut stream = Err(io::ErrorKind::NotFound.into());
        for peer in peers {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT));
        }
        stream.and_then(Self::prepare).map_err(unreachable)
    }

    fn prepare(stream: TcpStream) -> io::Result<Self> {
        // If nothing listens on a local port, the kernel may pick that port as the source port, and
        // the socket then connects to itself.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(Errno::ECONNREFUSED.into());
        }
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        setsockopt(&stream, sockopt::RcvBuf, &RECEIVE_BUFFER)?;
        setsockopt(&stream, sockopt::KeepAlive, &true)?;
        setsockopt(&stream, sockopt::TcpKeepIdle, &PROBE_AFTER_S)?;
        setsockopt(&stream, sockopt::TcpKeepInterval, &PROBE_EVERY_S)?;
        setsockopt(&stream, sockopt::TcpUserTimeout, &SILENCE_MS)?;
        Ok(Self { stream, is_held: false })
    }

    fn unacknowledged(&self) -> io::Result<usize> {
        let mut count = 0;
        // SAFETY: the descriptor is open, and the call writes one int.
        unsafe { count_unacknowledged(self.stream.as_raw_fd(), &mut count) }?;
        Ok(count as usize)
    }

    /// Whether the far end has said that it has no room, and still answers the kernel's probes.
    /// Bytes also stay unsent when this machine has lost its address or its route.
    fn is_window_closed(&self) -> io::Result<bool> {
        // These are the offsets of `tcpi_probes` and `tcpi_snd_wnd` in the kernel's `struct
        // tcp_info`.
        const PROBES: usize = 3;
        const WINDOW: usize = 228;
        let mut info = [0_u8; WINDOW + 4];
        let mut length = info.len() as libc::socklen_t;
        // SAFETY: the descriptor is open, and the call writes at most `length` bytes.
        Errno::result(unsafe {
            libc::getsockopt(
                self.stream.as_raw_fd(),
                libc::IPPROTO_TCP,
                libc::TCP_INFO,
                info.as_mut_ptr().cast(),
                &mut length,
            )
        })?;
        // Before Linux 5.4 the structure ends before the window, which so reads as closed. Then only
        // the unanswered probes tell of a lost route.
        Ok(info[WINDOW..] == [0; 4] && info[PROBES] < 3)
    }

    fn unsent(&self) -> io::Result<usize> {
        let mut count = 0;
        // SAFETY: the descriptor is open, and the call writes one int.
        unsafe { count_unsent(self.stream.as_raw_fd(), &mut count) }?;
        Ok(count as usize)
    }
}

impl Transport for Tcp {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        vec![self.stream.as_fd()]
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        match unless_blocked(self.stream.read(buffer))? {
            Some(0) => Err(io::Error::other("the far end closed the connection")),
            length => Ok(length.map_or(Received::Nothing, Received::Bytes)),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(unless_blocked(self.stream.write(bytes))?.unwrap_or(0))
    }

    fn backlog(&mut self) -> io::Result<usize> {
        let (unacknowledged, unsent) = (self.unacknowledged()?, self.unsent()?);
        // `TCP_USER_TIMEOUT` also expires while the peer's window is closed, which would end a job
        // that waits for paper. So it is switched off meanwhile.
        let is_held = unsent > 0 && unsent == unacknowledged && self.is_window_closed()?;
        if is_held != self.is_held {
            let limit = if is_held { 0 } else { SILENCE_MS };
            setsockopt(&self.stream, sockopt::TcpUserTimeout, &limit)?;
            self.is_held = is_held;
        }
        Ok(unacknowledged)
    }

    fn in_transit(&mut self) -> io::Result<usize> {
        Ok(self.unacknowledged()?.saturating_sub(self.unsent()?))
    }

    fn has_far_buffer(&self) -> bool {
        true
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}

impl Drop for Tcp {
    fn drop(&mut self) {
        // A close with unread input resets the connection, and the last bytes sent may be lost.
        let mut unread = (&self.stream).take(4 * RECEIVE_BUFFER as u64);
        io::copy(&mut unread, &mut io::sink()).ok();
    }
}

/// The transport of a shared printer's port between two connections. It takes no bytes.
pub struct HungUp;

impl Transport for HungUp {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }

    fn receive(&mut self, _: &mut [u8]) -> io::Result<Received> {
        Ok(Received::Nothing)
    }

    fn send(&mut self, _: &[u8]) -> io::Result<usize> {
        Ok(0)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(0)
    }

    fn has_far_buffer(&self) -> bool {
        true
    }

    fn has_hung_up(&self) -> bool {
        true
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}
