//! Why a port cannot be opened, each with its remedy.

use std::io;
use std::path::PathBuf;

use super::spec::{Address, PortSpec};

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(transparent)]
    Missing(#[from] Missing),
    #[error(transparent)]
    Busy(#[from] Busy),
    #[error("{0} is not a serial port; give a tty such as /dev/ttyUSB0")]
    NotAPort(PathBuf),
    #[error("no permission to open {path}; {remedy}, or run as root")]
    Denied { path: PathBuf, remedy: &'static str },
    #[error("cannot open {path}: {cause}; check that it is a port that works")]
    Failed { path: PathBuf, cause: io::Error },
    #[error("{path} {cause}; choose other settings")]
    Framing { path: PathBuf, cause: io::Error },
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
}

/// It may yet be plugged in.
#[derive(Debug, thiserror::Error)]
pub enum Missing {
    #[error("{0} is not there")]
    Path(PathBuf),
    #[error("{0} is not plugged in")]
    Usb(PortSpec),
    #[error("no port is tagged as a display (`vfdd probe` helps to choose one)")]
    AnyDisplay,
}

#[derive(Debug, thiserror::Error)]
#[error("{0} is busy; stop the program that holds it (`fuser -v {0}` names it)")]
pub struct Busy(pub PathBuf);
