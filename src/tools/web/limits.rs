//! The limits on what clients can make the server hold, and the counters that enforce them.

use std::collections::VecDeque;
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use socket2::Socket;

/// The request line and the headers.
pub const HEAD: usize = 16 * 1024;
/// The body of text, a control's value, or a till's message.
pub const TEXT: usize = 64 * 1024;
/// The body of a print job, or of a request for the connector, which may be a receipt's image.
pub const JOB: usize = 4 * 1024 * 1024;

/// The three below are parts of this. They last long, so they leave half of it to quick requests.
pub const CONNECTIONS: usize = 128;
pub const STREAMS: usize = 32;
pub const JOBS: usize = 16;
pub const FORWARDS: usize = 16;

/// For a whole request to arrive, and for the client to take each part of the answer.
pub const CLIENT_TIME: Duration = Duration::from_secs(5);
/// For the client to close, once it has its answer.
pub const LINGER: Duration = Duration::from_secs(1);
/// For each part of the connector's answer. It may be waiting for a customer's card.
pub const CONNECTOR_TIME: Duration = Duration::from_secs(180);

/// An evicted connection's thread has only to wake and send its refusal.
const EVICTION_TIME: Duration = Duration::from_millis(200);

/// At most [`CONNECTIONS`] seats are taken.
#[derive(Default)]
pub struct ConnectionLimit {
    peers: Mutex<VecDeque<Arc<Peer>>>,
    has_room: Condvar,
}

pub struct Peer {
    pub socket: Socket,
    /// The server waits for this client, not for the driver or the connector.
    pub is_awaited: AtomicBool,
    pub is_evicted: AtomicBool,
}

/// A guest's place, until it is dropped.
pub struct ConnectionPermit {
    pub peer: Arc<Peer>,
    limit: Arc<ConnectionLimit>,
}

impl ConnectionLimit {
    /// When it is full, the oldest client that keeps the server waiting makes room.
    /// If there is none, the socket is handed back.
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
        let peer = Arc::new(Peer { socket, is_awaited: true.into(), is_evicted: false.into() });
        peers.push_back(peer.clone());
        Ok(ConnectionPermit { peer, limit: self.clone() })
    }

    fn peers(&self) -> MutexGuard<'_, VecDeque<Arc<Peer>>> {
        self.peers.lock().unwrap_or_else(PoisonError::into_inner)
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

/// One of them, until it is dropped.
pub struct QuotaPermit<'a>(&'a Quota);

impl Quota {
    pub fn take(&self, limit: usize) -> Option<QuotaPermit<'_>> {
        let share = QuotaPermit(self);
        (self.0.fetch_add(1, Ordering::Relaxed) < limit).then_some(share)
    }
}

impl Drop for QuotaPermit<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}
