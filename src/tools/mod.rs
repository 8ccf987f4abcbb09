//! What people and other processes run: the command line, the web server and the simulator.

pub mod cli;
mod client;
pub mod sim;
#[cfg(feature = "web")]
mod web;
