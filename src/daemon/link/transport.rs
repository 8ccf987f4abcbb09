//! What every way to a display has in common.

use std::io::{self, ErrorKind};
use std::os::fd::BorrowedFd;

use super::line::Flow;
use crate::protocol::model::Framing;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Heard {
    #[default]
    Nothing,
    /// So many bytes from the display or the printer are in the buffer.
    Bytes(usize),
    /// The transport's own talk, which is nobody else's business.
    Report,
}

impl Heard {
    pub fn bytes(self, buffer: &[u8]) -> &[u8] {
        match self {
            Self::Bytes(length) => &buffer[..length],
            Self::Nothing | Self::Report => &[],
        }
    }
}

/// An open device or connection. No method waits for the far end, and after an error from any but
/// `set_framing` it is of no more use. Only dropping it may block.
pub trait Transport: Send {
    /// They become readable when something has come, and when the far end has gone.
    fn descriptors(&self) -> Vec<BorrowedFd<'_>>;

    /// Call it only when a descriptor is readable.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Heard>;

    /// Takes as many bytes as it can now.
    fn send(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// How many of the bytes that it has taken have yet to leave.
    fn backlog(&mut self) -> io::Result<usize>;

    /// How many of those are on their way over a network.
    fn in_transit(&mut self) -> io::Result<usize> {
        Ok(0)
    }

    /// Whether the handshake line that the user chose allows sending.
    fn is_ready(&mut self) -> bool {
        true
    }

    /// Whether it cannot see the signal by which this flow control says "stop".
    fn is_blind_to(&self, flow: Flow) -> bool {
        matches!(flow, Flow::RtsCts | Flow::DtrDsr)
    }

    /// Why the speed and framing are not this end's to set, if they are not.
    fn fixed_framing(&self) -> Option<&'static str>;

    /// Call it only where the framing is not fixed.
    fn set_framing(&mut self, _: Framing) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

/// The result of a read or write, or None for "not now".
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
