//! What each display can do, as data. The built-in entries are in `models.toml`.

mod action;
mod catalog;
mod description;
mod entry;
mod error;
mod files;
mod framing;
mod grounds;
mod hint;
mod page;
mod setup;
mod usb;

pub use action::Action;
pub use catalog::Catalog;
pub use description::Model;
pub use error::Lacks;
pub use framing::{Framing, Parity};
pub use setup::Setup;
pub use usb::{Reports, UsbId, UsbTransport};
