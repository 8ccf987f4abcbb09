//! `vfdd web`: the HTTP front end. It is a client of the nodes, in a process of its own.
//!
//! Calls on the nodes block, so each connection has a thread, and carries one request.
//! Nothing runs on a timer: with no request and no change on the glass, every thread sleeps.

mod address;
mod connection;
mod dolibarr;
mod events;
mod forward;
mod guard;
mod limits;
mod listener;
mod lobby;
mod odoo;
mod page;
mod refusal;
mod routes;
mod server;

pub use address::{Connector, Listen, Origin};
pub use listener::Listener;
pub use routes::Policy;
pub use server::serve;
