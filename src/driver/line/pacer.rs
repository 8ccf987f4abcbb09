//! Hands bytes to the port no faster than the line carries them, so that nothing stale waits in a
//! kernel or USB buffer and a busy printer stops the flow in time.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use crate::driver::event::Wire;
use crate::protocol::model::Framing;
use crate::protocol::time::Moment;

/// How much line time may be under way: enough to keep the line full across a late wake-up.
const WINDOW: Duration = Duration::from_millis(32);
/// The least and the greatest window, in bytes. The CD8220 loses data that arrives more than 200
/// bytes after it signals busy.
pub const WINDOW_BYTES: (u64, u64) = (4, 128);
/// The window for bytes that go to a printer with no serial line on the way.
pub const UNPACED_WINDOW: u64 = 4096;
/// This many more windows may be unacknowledged on a network, or its latency would leave the serial
/// line idle.
const WINDOWS_IN_TRANSIT: u64 = 7;
/// No event says that a port has sent its bytes, so a stalled one is looked at this often.
const STALL_POLL: Duration = Duration::from_millis(10);
const LONG_STALL_POLL: Duration = Duration::from_millis(100);

/// What the line must wait for before it can go on.
#[derive(Clone, Copy)]
pub enum Wait {
    Until(Moment),
    /// For an event, such as a write or an answer.
    ForEvent,
}

impl Wait {
    pub fn deadline(self) -> Option<Moment> {
        match self {
            Self::Until(moment) => Some(moment),
            Self::ForEvent => None,
        }
    }
}

/// The outcome of a step that may have to wait. `?` passes the wait on.
pub type Paced<T = ()> = ControlFlow<Wait, T>;

pub struct Pacer {
    byte_time: Duration,
    window: u64,
    outbox: VecDeque<u8>,
    sent: u64,
    /// How many of the `sent` bytes had left the port when its backlog was last read.
    seen_gone: u64,
    /// The bytes before this offset are not paced, since they cross no serial line.
    unpaced_until: u64,
    /// When the last byte sent will have left the port.
    free_at: Moment,
    stalled_since: Option<Moment>,
}

impl Pacer {
    pub fn new(framing: Framing) -> Self {
        let byte_time = framing.byte_time();
        let window = (WINDOW.as_nanos() / byte_time.as_nanos()) as u64;
        Self {
            byte_time,
            window: window.clamp(WINDOW_BYTES.0, WINDOW_BYTES.1),
            outbox: VecDeque::new(),
            sent: 0,
            seen_gone: 0,
            unpaced_until: 0,
            free_at: Moment::ZERO,
            stalled_since: None,
        }
    }

    /// Starts afresh on a newly opened port. The count of bytes goes on.
    pub fn reset(&mut self, framing: Framing) {
        *self = Self { sent: self.sent, seen_gone: self.sent, ..Self::new(framing) };
    }

    pub fn sent(&self) -> u64 {
        self.sent
    }

    /// The value of [`Self::sent`] once all that is queued has gone.
    pub fn offset(&self) -> u64 {
        self.sent + self.outbox.len() as u64
    }

    /// Whether all that was queued has left the port, as far as [`Self::drain`] has seen.
    pub fn is_drained(&self, now: Moment) -> bool {
        self.delivered(now) == self.offset()
    }

    /// The bytes before this offset are known to have left the port.
    pub fn delivered(&self, now: Moment) -> u64 {
        self.seen_gone.min(self.sent.saturating_sub(self.under_way(now)))
    }

    pub fn stalled_since(&self) -> Option<Moment> {
        self.stalled_since
    }

    /// Waits for the last bytes to leave the port when nothing more is to be sent. That must be
    /// checked, since a device may stop reading at any time, and closing the port would drop them.
    pub fn drain(&mut self, wire: &mut dyn Wire, now: Moment) -> Paced {
        if self.look_at(wire) > 0 {
            return Break(Wait::Until(if self.free_at > now {
                self.free_at
            } else {
                self.stall(now)
            }));
        }
        self.stalled_since = None;
        Continue(())
    }

    pub fn queue(&mut self, bytes: impl IntoIterator<Item = u8>) {
        self.outbox.extend(bytes);
    }

    /// Lets all that is queued go as fast as the far end takes it.
    pub fn unpace(&mut self) {
        self.unpaced_until = self.offset();
    }

    /// When everything queued will have left the port, if the line does not stall.
    pub fn free_at(&self, now: Moment) -> Moment {
        match self.outbox.len() {
            0 => self.free_at,
            queued => self.free_at.max(now) + self.byte_time * queued as u32,
        }
    }

    /// How many bytes the line can take now.
    pub fn room(&mut self, wire: &mut dyn Wire, now: Moment) -> Paced<usize> {
        let under_way = self.under_way(now);
        if under_way > self.window / 2 {
            return Break(Wait::Until(self.free_at - self.byte_time * (self.window / 2) as u32));
        }
        self.room_in(self.window, under_way, wire, now)
    }

    /// How many unpaced bytes the port can take now.
    pub fn unpaced_room(&mut self, wire: &mut dyn Wire, now: Moment) -> Paced<usize> {
        self.room_in(UNPACED_WINDOW, 0, wire, now)
    }

    fn room_in(
        &mut self,
        window: u64,
        under_way: u64,
        wire: &mut dyn Wire,
        now: Moment,
    ) -> Paced<usize> {
        let under_way = under_way.max(self.waiting(wire, window));
        if under_way >= window {
            return Break(Wait::Until(self.stall(now)));
        }
        self.stalled_since = None;
        Continue((window - under_way) as usize)
    }

    /// Sends as much of the queue as the line can take. Returns `Continue` once the queue is empty.
    pub fn flush(&mut self, wire: &mut dyn Wire, now: Moment) -> Paced {
        while !self.outbox.is_empty() {
            let stalled_since = self.stalled_since;
            let unpaced = self.unpaced_until.saturating_sub(self.sent) as usize;
            let length = match unpaced {
                0 => self.room(wire, now)?.min(self.outbox.len()),
                _ => self.unpaced_room(wire, now)?.min(unpaced),
            };
            let taken = wire.send(&self.outbox.make_contiguous()[..length]);
            if taken == 0 {
                self.stalled_since = stalled_since;
                return Break(Wait::Until(self.stall(now)));
            }
            self.outbox.drain(..taken);
            self.sent += taken as u64;
            if unpaced == 0 {
                self.free_at = self.free_at.max(now) + self.byte_time * taken as u32;
            }
        }
        Continue(())
    }

    /// Succeeds once the bytes up to `offset` have left the port.
    pub fn has_delivered(&mut self, offset: u64, wire: &mut dyn Wire, now: Moment) -> Paced {
        let Some(beyond) = self.sent.checked_sub(offset) else { return Break(Wait::ForEvent) };
        if self.under_way(now) > beyond {
            return Break(Wait::Until(self.free_at - self.byte_time * beyond as u32));
        }
        if self.look_at(wire) > beyond {
            return Break(Wait::Until(self.stall(now)));
        }
        Continue(())
    }

    /// Returns the port's backlog.
    fn look_at(&mut self, wire: &mut dyn Wire) -> u64 {
        let backlog = wire.backlog() as u64;
        self.seen_gone = self.seen_gone.max(self.sent.saturating_sub(backlog));
        backlog
    }

    /// The part of the backlog that takes up room in the window.
    fn waiting(&mut self, wire: &mut dyn Wire, window: u64) -> u64 {
        let in_transit = (wire.in_transit() as u64).min(WINDOWS_IN_TRANSIT * window);
        self.look_at(wire).saturating_sub(in_transit)
    }

    fn under_way(&self, now: Moment) -> u64 {
        self.free_at.saturating_sub(now).as_nanos().div_ceil(self.byte_time.as_nanos()) as u64
    }

    fn stall(&mut self, now: Moment) -> Moment {
        let since = *self.stalled_since.get_or_insert(now);
        now + if now - since < 10 * LONG_STALL_POLL { STALL_POLL } else { LONG_STALL_POLL }
    }
}
