//! From a wanted frame to the fewest bytes that show it.

mod matrix;
mod numeric;
mod output;
mod planner;
mod routes;
mod search;
mod selection;
mod slots;
mod sweep;
#[cfg(test)]
mod tests;

pub use matrix::{Encoder, Traces};
