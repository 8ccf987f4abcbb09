//! From a wanted frame to the fewest bytes that show it.

#[cfg(test)]
mod greedy;
mod matrix;
mod numeric;
mod output;
mod planner;
mod routes;
mod search;
mod selection;
mod slots;
mod sweep;

pub use matrix::{Encoder, Traces};
