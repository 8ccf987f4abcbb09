//! The open handles, and what each call does on each node.

pub mod calls;
pub mod control_file;
pub mod writer;
