//! Tests of the core, on the virtual clock of `rig`. Those of the real binary are in `tests/`.

mod any_input;
mod behind_printer;
mod charsets;
mod config;
mod contrary;
mod controls;
mod golden;
mod guard;
pub mod harness;
mod led;
mod legacy;
mod numbers;
mod plain_text;
mod print_simulation;
mod printing;
mod receipts;
mod reloads;
mod repaint;
mod restarts;
mod sharing;
mod simulation;
mod text;
mod timing;
mod trace;
mod wide;

fn hex(text: &str) -> Vec<u8> {
    crate::protocol::names::hex(text).unwrap()
}
