//! The open handles, and what each call does on each node.

mod contents;
mod control;
mod display;
mod open_file;
mod printer;
mod reader;
mod replies;
mod table;
mod tty;
mod wait;

pub use table::Files;
