//! `vfdd verify`: has the owner of a real display settle what its model assumes.

mod findings;
mod inquiry;
mod picture;
mod pictures;
mod terminal;
#[cfg(test)]
mod tests;

pub use terminal::{Args, run};
