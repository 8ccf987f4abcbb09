//! A network printer that other tills use too. It serves one connection at a time, so this connects
//! only when there is something to send, and hangs up when the driver says so.
//!
//! To the driver the link stays up. While there is no connection, the port just takes no bytes.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use super::error::OpenError;
use super::port::{Received, Transport};
use super::spec::Address;
use super::tcp::{self, Tcp};
use crate::daemon::sys::Task;

/// The pause after a connection that was refused. Another till leaves the printer free for 500 ms.
const RETRY: Duration = Duration::from_millis(100);

pub struct SharedTcp {
    address: Address,
    state: SharedState,
    /// Since when bytes have waited for a connection.
    wanted_since: Option<Instant>,
    /// How long that may last before it is a fault. Zero is for ever.
    connect_timeout: Duration,
}

enum SharedState {
    Away { until: Instant },
    Connecting(Task<Result<Tcp, OpenError>>),
    Connected(Tcp),
}

impl SharedTcp {
    pub fn new(address: Address, connection: Option<Tcp>) -> Self {
        let state =
            connection.map_or(SharedState::Away { until: Instant::now() }, SharedState::Connected);
        Self { address, state, wanted_since: None, connect_timeout: Duration::ZERO }
    }

    fn finish_connecting(&mut self) -> io::Result<()> {
        let away = SharedState::Away { until: Instant::now() + RETRY };
        let SharedState::Connecting(task) = std::mem::replace(&mut self.state, away) else {
            return Ok(());
        };
        let waited = self.wanted_since.map_or(Duration::ZERO, |since| since.elapsed());
        match task.join() {
            Ok(tcp) => {
                self.state = SharedState::Connected(tcp);
                self.wanted_since = None;
            }
            Err(OpenError::Unreachable { .. })
                if self.connect_timeout.is_zero() || waited < self.connect_timeout => {}
            Err(error) => return Err(io::Error::other(error.to_string())),
        }
        Ok(())
    }
}

impl Transport for SharedTcp {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        match &self.state {
            SharedState::Away { .. } => Vec::new(),
            SharedState::Connecting(task) => vec![task.as_fd()],
            SharedState::Connected(tcp) => tcp.descriptors(),
        }
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        match &mut self.state {
            SharedState::Connected(tcp) => tcp.receive(buffer),
            _ => self.finish_connecting().map(|()| Received::Report),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.state {
            SharedState::Connected(tcp) => return tcp.send(bytes),
            SharedState::Away { until } if *until <= Instant::now() => {
                let address = self.address.clone();
                self.state = SharedState::Connecting(Task::spawn(move || Tcp::connect(&address))?);
                self.wanted_since.get_or_insert_with(Instant::now);
            }
            SharedState::Away { .. } | SharedState::Connecting(_) => {}
        }
        Ok(0)
    }

    fn backlog(&mut self) -> io::Result<usize> {
        if let SharedState::Connected(tcp) = &mut self.state { tcp.backlog() } else { Ok(0) }
    }

    fn in_transit(&mut self) -> io::Result<usize> {
        if let SharedState::Connected(tcp) = &mut self.state { tcp.in_transit() } else { Ok(0) }
    }

    fn has_far_buffer(&self) -> bool {
        true
    }

    fn hang_up(&mut self) {
        self.state = SharedState::Away { until: Instant::now() };
    }

    fn set_connect_timeout(&mut self, timeout: Duration) {
        self.connect_timeout = timeout;
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(tcp::NO_LINE)
    }
}
