//! Tests of the real binary, with real mounts and ptys. They need FUSE, and fail without it.

mod amounts;
mod clients;
mod docs;
mod findings;
mod lifecycle;
mod links;
mod network;
mod nodes;
mod probe;
mod producers;
mod receipts;
mod replay;
mod samples;
mod setup;
mod shop;
mod status;
mod structure;
mod terminal;
mod verify;
#[cfg(feature = "web")]
mod web;
