//! `vfdd web`: the HTTP front end. It is a client of the nodes, in a process of its own.
//!
//! Calls on the nodes block, so each connection has a thread, and carries one request.
//! With no request and no change on the display, every thread sleeps.

mod address;
mod connection;
mod dolibarr;
mod forward;
mod guard;
mod limits;
mod odoo;
mod page;
mod routes;
mod writes;

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crate::daemon::sys::wait_for_input;
use crate::tools::client::Client;
pub use address::{Listen, Listener, Origin};
use connection::{Connection, no_room};
use limits::ConnectionLimit;
use routes::Router;
pub use routes::WebOptions;

/// The pause after a failed `accept`. If it fails with `EMFILE`, the listener stays readable, and
/// the loop would otherwise spin.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

/// Serves until `stop` is readable.
pub fn serve(
    listeners: &[Listener],
    client: Client,
    options: WebOptions,
    stop: BorrowedFd,
) -> io::Result<()> {
    let (routes, limit) = (Arc::new(Router::new(client, options)), Arc::default());
    loop {
        let sockets = listeners.iter().map(|listener| listener.socket.as_fd());
        let ready = wait_for_input(sockets.chain([stop]), None)?;
        if ready.has(stop) {
            return Ok(());
        }
        for listener in listeners.iter().filter(|listener| ready.has(&listener.socket)) {
            if let Err(error) = accept(listener, &limit, &routes)
                && error.kind() != ErrorKind::WouldBlock
            {
                log::warn!("cannot take a connection on {}: {error}", listener.address);
                thread::sleep(PAUSE_AFTER_FAILURE);
            }
        }
    }
}

fn accept(
    listener: &Listener,
    limit: &Arc<ConnectionLimit>,
    routes: &Arc<Router>,
) -> io::Result<()> {
    match limit.admit(listener.socket.accept()?.0) {
        Ok(permit) => {
            let routes = routes.clone();
            thread::Builder::new()
                .spawn(move || handle_connection(Connection::new(permit), &routes))?;
        }
        Err(socket) => drop(socket.send(&no_room())),
    }
    Ok(())
}

fn handle_connection(mut connection: Connection, routes: &Router) {
    let outcome = match connection.read_head() {
        Ok(Some(request)) => routes.serve(&request, &mut connection),
        Ok(None) => return,
        Err(error) => Err(error),
    };
    if let Err(error) = outcome {
        let level = if error.is_warning() { log::Level::Warn } else { log::Level::Debug };
        log::log!(level, "{error}");
        connection.refuse(&error);
    }
    connection.close();
}
