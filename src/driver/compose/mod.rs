//! Decides the wanted frame from what the writers have written.

pub mod burst;
pub mod stage;
