//! `/events`: the rows and `status` as server-sent events.

use std::io;
use std::os::fd::AsFd;

use ureq_proto::http::StatusCode;

use super::connection::Connection;
use super::refusal::Refusal;
use crate::tools::client::{Client, Snapshot, Watch};

/// Lasts until the client goes. A driver that leaves or comes back is an event like any other:
/// a browser's `EventSource` would give up for good at the 503 of a new request.
pub fn stream(client: &Client, connection: &Connection) -> Result<(), Refusal> {
    let (watch, first) = Watch::new(client)?;
    follow(watch, first, connection).ok();
    Ok(())
}

/// Each event is the newest state, so a slow client misses some but never builds up a queue.
fn follow(mut watch: Watch, first: Snapshot, connection: &Connection) -> io::Result<()> {
    let headers = [("content-type", &b"text/event-stream"[..]), ("cache-control", b"no-store")];
    connection.begin(StatusCode::OK, &headers)?;
    let send = |json: &str| connection.send(format!("data: {json}\n\n").as_bytes());
    let mut sent = Snapshot::json(&Ok(first));
    send(&sent)?;
    while watch.wait(connection.as_fd())? {
        let json = Snapshot::json(&watch.read());
        if json != sent {
            send(&json)?;
            sent = json;
        }
    }
    Ok(())
}
