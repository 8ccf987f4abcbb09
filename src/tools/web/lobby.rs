//! Bounds the open connections, in such a way that slow clients cannot keep others out.

use std::collections::VecDeque;
use std::net::Shutdown;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use socket2::Socket;

use super::limits::CONNECTIONS;

/// An evicted connection's thread has only to wake and send its refusal.
const EVICTION_TIME: Duration = Duration::from_millis(200);

/// At most [`CONNECTIONS`] seats are taken.
#[derive(Default)]
pub struct Lobby {
    seats: Mutex<VecDeque<Arc<Guest>>>,
    has_room: Condvar,
}

pub struct Guest {
    pub socket: Socket,
    /// The server waits for this client, not for the driver or the connector.
    pub is_awaited: AtomicBool,
    pub is_evicted: AtomicBool,
}

/// A guest's place, until it is dropped.
pub struct Seat {
    pub guest: Arc<Guest>,
    lobby: Arc<Lobby>,
}

impl Lobby {
    /// When it is full, the oldest client that keeps the server waiting makes room.
    /// If there is none, the socket is handed back.
    pub fn admit(self: &Arc<Self>, socket: Socket) -> Result<Seat, Socket> {
        let is_full = |seats: &mut VecDeque<_>| seats.len() >= CONNECTIONS;
        let mut seats = self.seats();
        if is_full(&mut seats)
            && let Some(oldest) = seats.iter().find(|guest| guest.is_awaited.load(Ordering::SeqCst))
        {
            oldest.is_evicted.store(true, Ordering::SeqCst);
            oldest.socket.shutdown(Shutdown::Read).ok();
            let waited = self.has_room.wait_timeout_while(seats, EVICTION_TIME, is_full);
            seats = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        if is_full(&mut seats) {
            return Err(socket);
        }
        let guest = Arc::new(Guest { socket, is_awaited: true.into(), is_evicted: false.into() });
        seats.push_back(guest.clone());
        Ok(Seat { guest, lobby: self.clone() })
    }

    fn seats(&self) -> MutexGuard<'_, VecDeque<Arc<Guest>>> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.lobby.seats().retain(|guest| !Arc::ptr_eq(guest, &self.guest));
        self.lobby.has_room.notify_one();
    }
}
