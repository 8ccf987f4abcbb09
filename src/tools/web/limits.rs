//! Every bound on what a client can make the server hold. `docs/web.md` states them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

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

/// Counts the requests of one kind that are under way.
#[derive(Default)]
pub struct Quota(AtomicUsize);

/// One of them, until it is dropped.
pub struct Share<'a>(&'a Quota);

impl Quota {
    pub fn take(&self, limit: usize) -> Option<Share<'_>> {
        let share = Share(self);
        (self.0.fetch_add(1, Ordering::Relaxed) < limit).then_some(share)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}
