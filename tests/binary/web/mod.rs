//! `vfdd web`, over real sockets. `tests/browser` has what takes a browser.

mod forward;
mod http;
mod limits;
mod options;
mod routes;
mod server;
mod tills;
