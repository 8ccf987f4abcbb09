//! The sockets that the server listens on: its own, or those that systemd has opened for it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::net::TcpListener;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use socket2::Socket;

use super::address::Listen;

#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    #[error("cannot listen on {0}: {1}")]
    Bind(Listen, io::Error),
    #[error("cannot use the socket that systemd has passed: {0}")]
    Inherit(#[from] io::Error),
    #[error("systemd has passed a socket that is neither on loopback nor has a path")]
    Exposed,
}

/// It never blocks in `accept`, and no other machine can reach it.
pub struct Listener {
    pub(super) socket: Socket,
    pub address: Listen,
    /// A Unix socket that systemd made is systemd's to remove.
    is_own: bool,
}

impl Listener {
    pub fn bind(address: &Listen) -> Result<Self, ListenError> {
        let socket = match address {
            Listen::Loopback(address) => TcpListener::bind(address).map(Socket::from),
            Listen::Unix(path) => bind_unix(path).map(|unix| OwnedFd::from(unix).into()),
        };
        Self::new(socket.map_err(|error| ListenError::Bind(address.clone(), error))?, true)
    }

    /// Empty unless the process was started by a socket unit.
    pub fn inherited() -> Result<Vec<Self>, ListenError> {
        // SAFETY: the service manager passed these descriptors to this process, which asks only once.
        let adopt = |number| Self::new(unsafe { Socket::from_raw_fd(number) }, false);
        sd_notify::listen_fds()?.map(adopt).collect()
    }

    fn new(socket: Socket, is_own: bool) -> Result<Self, ListenError> {
        let bound = socket.local_addr()?;
        let address = match (bound.as_socket(), bound.as_pathname()) {
            (Some(address), _) if address.ip().is_loopback() => Listen::Loopback(address),
            (_, Some(path)) => Listen::Unix(path.into()),
            _ => return Err(ListenError::Exposed),
        };
        socket.set_nonblocking(true)?;
        Ok(Self { socket, address, is_own })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let (Listen::Unix(path), true) = (&self.address, self.is_own) {
            fs::remove_file(path).ok();
        }
    }
}

/// Replaces only a socket that nobody listens on. As with the nodes, owner and group may use it.
fn bind_unix(path: &Path) -> io::Result<UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|about| about.file_type().is_socket());
    let is_dead = |error: io::Error| error.kind() == ErrorKind::ConnectionRefused;
    if is_socket && UnixStream::connect(path).is_err_and(is_dead) {
        fs::remove_file(path)?;
    }
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o660))?;
    Ok(listener)
}
