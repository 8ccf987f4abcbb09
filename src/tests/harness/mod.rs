//! What tests and fuzz targets share. None of it is in the binary, and the driver imports none of it.

#[cfg(test)]
pub mod contrary;
pub mod fuzz;
#[cfg(test)]
mod optimality;
pub mod paper;
pub mod printer;
#[cfg(test)]
mod reports;
pub mod rig;
#[cfg(test)]
pub mod till;
#[cfg(test)]
pub mod world;
