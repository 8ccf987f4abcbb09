//! Why a port cannot be opened, each with its remedy.

use std::io;
use std::path::PathBuf;

use super::spec::{Address, PortSpec};
use crate::driver::Refusal;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("{0} is not there")]
    MissingPath(PathBuf),
    #[error("{0} is not plugged in")]
    MissingUsb(PortSpec),
    #[error("no port is tagged as a display (`vfdd probe` helps to choose one)")]
    NoDisplay,
    #[error("{0} is plugged in, but has no tty, nor a hid or bulk node that the model declares")]
    NoNode(PortSpec),
    #[error("a {0} is plugged in, but is left alone; set model to that, or to auto")]
    Unclaimed(String),
    #[error("{0} is another device now, and is left alone")]
    Replaced(PathBuf),
    #[error("{0} is busy; stop the program that holds it (`fuser -v {0}` names it)")]
    Busy(PathBuf),
    #[error(
        "{0} is not a serial port; give a tty such as /dev/ttyUSB0, /dev/hidrawN or /dev/usb/lpN"
    )]
    NotAPort(PathBuf),
    #[error("no permission to open {path}; {remedy}, or run as root")]
    Denied { path: PathBuf, remedy: &'static str },
    #[error("cannot open {path}: {cause}; check that it is a port that works")]
    Failed { path: PathBuf, cause: io::Error },
    #[error("{path} {cause}; choose other settings")]
    Framing { path: PathBuf, cause: io::Error },
    #[error("{path} is a {model}; set model to that, or to auto")]
    OtherModel { path: PathBuf, model: String },
    #[error("{path} is a {model}, and the nodes were made for another size; restart the driver")]
    OtherSize { path: PathBuf, model: String },
    #[error(
        "model {model} does not say how to reach {path}; name a model whose usb and hid keys do"
    )]
    Undeclared { path: PathBuf, model: String },
    #[error(
        "{path} may be for the display's firmware; give the node of interface {interface}, or auto"
    )]
    WrongInterface { path: PathBuf, interface: u8 },
    #[error("cannot ask udev for {spec}: {cause}; give a path")]
    Udev { spec: PortSpec, cause: io::Error },
    #[error("cannot reach {address}: {cause}")]
    Unreachable { address: Address, cause: io::Error },
    #[error(
        "this service may not use the network, so it cannot reach {0}; to allow that, copy \
         /usr/share/vfdd/network.conf to /etc/systemd/system/vfdd.service.d/ (for an instance, \
         vfdd@N.service.d), then run `systemctl daemon-reload` and restart it"
    )]
    NoNetwork(Address),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

impl OpenError {
    pub fn is_busy(&self) -> bool {
        matches!(self, Self::Busy(_))
    }

    /// Whether plugging the display in would fix this error.
    pub fn is_missing(&self) -> bool {
        matches!(
            self,
            Self::MissingPath(_)
                | Self::MissingUsb(_)
                | Self::NoDisplay
                | Self::NoNode(_)
                | Self::Unclaimed(_)
                | Self::Replaced(_)
        )
    }
}
