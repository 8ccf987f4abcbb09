//! From a wanted frame to the fewest bytes that show it.

mod matrix;
mod numeric;
mod output;
mod planner;
mod routes;
mod selection;
mod slots;

pub use matrix::{Encoder, Traces};
