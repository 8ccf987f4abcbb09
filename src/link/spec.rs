//! What the user calls a port.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::names::quoted;

#[derive(Clone, Debug, PartialEq)]
pub enum PortSpec {
    Path(PathBuf),
    Usb { vendor: u16, product: u16, serial: Option<String> },
    Auto,
}

impl FromStr for PortSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts: Vec<&str> = text.splitn(4, ':').collect();
        let id =
            |index: usize| u16::from_str_radix(parts.get(index)?.trim_start_matches("0x"), 16).ok();
        match (parts[0].to_ascii_lowercase().as_str(), id(1).zip(id(2))) {
            ("auto", _) if parts.len() == 1 => Ok(Self::Auto),
            ("usb", Some((vendor, product))) => {
                Ok(Self::Usb { vendor, product, serial: parts.get(3).map(|&serial| serial.into()) })
            }
            ("usb", None) => Err(format!(
                "{} is not usb:VID:PID or usb:VID:PID:SERIAL, as in usb:0403:6001",
                quoted(text)
            )),
            _ if text.is_empty() || text.contains(char::is_control) => {
                Err("give a path, usb:VID:PID or auto".into())
            }
            _ => Ok(Self::Path(text.into())),
        }
    }
}

impl fmt::Display for PortSpec {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Path(path) => write!(out, "{}", path.display()),
            Self::Auto => write!(out, "auto"),
            Self::Usb { vendor, product, serial } => {
                write!(out, "usb:{vendor:04x}:{product:04x}")?;
                serial.iter().try_for_each(|serial| write!(out, ":{serial}"))
            }
        }
    }
}
