//! The web server's size limits, timeouts and connection limit, and the counters that enforce them.
//! They bound the memory and the threads that clients can tie up.
//!
//! A slot under a limit is held as a permit, and is released when the permit is dropped.

use std::collections::VecDeque;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use socket2::Socket;

use crate::daemon::sys::wait_for_input;

/// The most bytes in a request line and its headers together.
pub const HEAD: usize = 16 * 1024;
/// The most bytes in a body that holds text to show, a control's value, or a till's message.
pub const TEXT: usize = 64 * 1024;
/// The most bytes in a print job, or in a request that is forwarded to the shop's connector
/// (`--forward`), which may hold the image of a receipt.
pub const JOB: usize = 4 * 1024 * 1024;

/// The most connections open at once. Event streams, print jobs and forwarded requests count
/// towards it and can last long, so their limits below add up to only half of it. That leaves the
/// other half for quick requests.
pub const CONNECTIONS: usize = 128;
pub const STREAMS: usize = 32;
pub const JOBS: usize = 16;
pub const FORWARDS: usize = 16;

/// The timeout for a whole request to arrive, and for each write of the response.
pub const CLIENT_TIME: Duration = Duration::from_secs(5);
/// How long to wait for the client to close the connection after the response.
pub const LINGER: Duration = Duration::from_secs(1);
/// How long a print job waits for another program to leave the printer.
pub const PRINTER_TIME: Duration = Duration::from_secs(3);
/// How long to wait for the reset with which a closed socket answers data. On loopback it normally
/// arrives before the write returns.
pub const RESET_TIME: Duration = Duration::from_millis(20);
/// The timeout for each read from or write to the connector. It is long because the connector may
/// be waiting for a customer to pay by card.
pub const CONNECTOR_TIME: Duration = Duration::from_secs(180);

/// How long to wait for an evicted connection to release its permit. Its thread only has to wake up
/// and send an error response.
const EVICTION_TIME: Duration = Duration::from_millis(200);

/// Tracks the open connections, oldest first, and admits at most [`CONNECTIONS`].
#[derive(Default)]
pub struct ConnectionLimit {
    peers: Mutex<VecDeque<Arc<Peer>>>,
    has_room: Condvar,
    arrivals: AtomicU64,
}

/// A request's sequence number. Requests are numbered in the order in which their first bytes
/// arrive.
pub type Arrival = u64;

/// The state of one connection, shared between its thread and the [`ConnectionLimit`].
pub struct Peer {
    pub socket: Socket,
    /// Set while the server is waiting for this client to send, rather than for the driver or the
    /// connector. Only such a client can be evicted.
    pub is_awaited: AtomicBool,
    /// Set when the connection must end to make room for a new one.
    pub is_evicted: AtomicBool,
    arrival: OnceLock<Arrival>,
}

/// A client's slot under the connection limit. Dropping it frees the slot.
pub struct ConnectionPermit {
    pub peer: Arc<Peer>,
    limit: Arc<ConnectionLimit>,
}

impl ConnectionLimit {
    /// Gives a new connection a permit. At the limit, this first evicts the oldest client that the
    /// server is waiting to read from. If no slot becomes free, the socket is returned as the
    /// error, so that the caller can send a refusal.
    pub fn admit(self: &Arc<Self>, socket: Socket) -> Result<ConnectionPermit, Socket> {
        let is_full = |peers: &mut VecDeque<_>| peers.len() >= CONNECTIONS;
        let mut peers = self.peers();
        if is_full(&mut peers)
            && let Some(oldest) = peers.iter().find(|peer| peer.is_awaited.load(Ordering::SeqCst))
        {
            oldest.is_evicted.store(true, Ordering::SeqCst);
            oldest.socket.shutdown(Shutdown::Read).ok();
            let waited = self.has_room.wait_timeout_while(peers, EVICTION_TIME, is_full);
            peers = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        if is_full(&mut peers) {
            return Err(socket);
        }
        let peer = Arc::new(Peer {
            socket,
            is_awaited: true.into(),
            is_evicted: false.into(),
            arrival: OnceLock::new(),
        });
        peers.push_back(peer.clone());
        Ok(ConnectionPermit { peer, limit: self.clone() })
    }

    fn peers(&self) -> MutexGuard<'_, VecDeque<Arc<Peer>>> {
        self.peers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ConnectionPermit {
    /// Returns the request's sequence number, which the first call assigns. That call must come
    /// when the socket has input, and before any of it is read. Another connection may have had
    /// input earlier while its thread has not yet run, so every unnumbered connection that has
    /// input is numbered here, oldest first.
    pub fn arrival(&self) -> Arrival {
        let next = || self.limit.arrivals.fetch_add(1, Ordering::SeqCst);
        if self.peer.arrival.get().is_none() {
            for peer in self.limit.peers().iter().filter(|peer| peer.arrival.get().is_none()) {
                let input = wait_for_input([peer.socket.as_fd()], Some(Duration::ZERO));
                if input.is_ok_and(|ready| !ready.is_empty()) {
                    peer.arrival.get_or_init(next);
                }
            }
        }
        *self.peer.arrival.get_or_init(next)
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        self.limit.peers().retain(|peer| !Arc::ptr_eq(peer, &self.peer));
        self.limit.has_room.notify_one();
    }
}

/// Counts the requests of one kind that are under way.
#[derive(Default)]
pub struct Quota(AtomicUsize);

/// Counts as one request in its [`Quota`] until it is dropped.
pub struct QuotaPermit<'a>(&'a Quota);

impl Quota {
    /// Returns a permit, or `None` if `limit` requests are already under way.
    pub fn take(&self, limit: usize) -> Option<QuotaPermit<'_>> {
        // The permit is created first so that, on a refusal, dropping it undoes the increment.
        let permit = QuotaPermit(self);
        (self.0.fetch_add(1, Ordering::Relaxed) < limit).then_some(permit)
    }
}

impl Drop for QuotaPermit<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}
