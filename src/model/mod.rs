//! What each display can do, as data. The built-in entries are in `models.toml`.

mod catalog;
mod description;
mod entry;
mod files;
mod framing;
mod grounds;
mod page;
mod setup;
mod usb;

pub use catalog::Catalog;
pub use description::Model;
pub use framing::{Framing, Parity};
pub use setup::{Action, Setup};
pub use usb::{Reports, UsbId, UsbTransport};
