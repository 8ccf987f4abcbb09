//! Character devices in user space.

mod device;
mod ledger;
mod message;
#[cfg(test)]
mod tests;

pub use device::Cuse;
