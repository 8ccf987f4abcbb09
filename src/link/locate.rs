//! From what the user calls a port to its device node, by way of udev.

use std::path::PathBuf;
use std::str::FromStr;
use std::{fmt, io};

use super::{LineSettings, OpenError, Port};
use crate::names::quoted;

/// The udev rules set this property on the ports that are known to have a display.
const DISPLAY_PROPERTY: &str = "VFDD_DISPLAY";

#[derive(Clone, Debug, PartialEq)]
pub enum PortSpec {
    Path(PathBuf),
    Usb { vendor: u16, product: u16, serial: Option<String> },
    Auto,
}

pub struct SerialPortInfo {
    pub path: PathBuf,
    pub usb: Option<(u16, u16)>,
    pub serial: Option<String>,
    pub description: String,
    pub is_display: bool,
    /// udev has set its permissions, and its rules have run.
    is_ready: bool,
}

/// The ttys that are hardware. It opens none of them.
pub fn serial_ports() -> io::Result<Vec<SerialPortInfo>> {
    let mut enumerator = udev::Enumerator::new()?;
    enumerator.match_subsystem("tty")?;
    let has_udev = std::path::Path::new("/run/udev/control").exists();
    let describe = |device: udev::Device| {
        // The kernel lists a UART of type 0 where there is none.
        let driver = device
            .parent()
            .filter(|_| device.attribute_value("type").is_none_or(|kind| kind != "0"))?
            .driver()
            .map(ToOwned::to_owned);
        let usb = device.parent_with_subsystem_devtype("usb", "usb_device").ok().flatten();
        let attribute = |name| {
            Some(
                usb.as_ref()?
                    .attribute_value(name)?
                    .to_string_lossy()
                    .replace(char::is_control, ""),
            )
        };
        let id = |name| u16::from_str_radix(&attribute(name)?, 16).ok();
        let words = [
            attribute("manufacturer"),
            attribute("product"),
            driver.map(|name| format!("({})", name.display())),
        ];
        Some(SerialPortInfo {
            path: device.devnode()?.into(),
            usb: id("idVendor").zip(id("idProduct")),
            serial: attribute("serial"),
            description: words.into_iter().flatten().collect::<Vec<_>>().join(" "),
            is_display: device.property_value(DISPLAY_PROPERTY).is_some_and(|value| value == "1"),
            is_ready: device.is_initialized() || !has_udev,
        })
    };
    let mut ports: Vec<_> = enumerator.scan_devices()?.filter_map(describe).collect();
    ports.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(ports)
}

impl SerialPortInfo {
    /// The name for it that best survives a replug.
    pub fn spec(&self) -> PortSpec {
        match self.usb {
            Some((vendor, product)) => {
                PortSpec::Usb { vendor, product, serial: self.serial.clone() }
            }
            None => PortSpec::Path(self.path.clone()),
        }
    }
}

impl PortSpec {
    /// Of several ports that match, opens the first that is free.
    pub fn open(&self, line: LineSettings) -> Result<Port, OpenError> {
        let wanted = |port: &SerialPortInfo| match self {
            Self::Usb { vendor, product, serial } => {
                port.usb == Some((*vendor, *product))
                    && (serial.is_none() || *serial == port.serial)
            }
            _ => port.is_display,
        };
        if let Self::Path(path) = self {
            return Port::open(path, line);
        }
        let ports = serial_ports().map_err(|error| {
            OpenError::Unusable(format!("cannot ask udev for {self}: {error}; give a path"))
        })?;
        let mut outcome = Err(OpenError::Missing(match self {
            Self::Auto => {
                "no port is tagged as a display (`vfdd probe` helps to choose one)".into()
            }
            _ => format!("{self} is not plugged in"),
        }));
        for port in ports.iter().filter(|port| port.is_ready && wanted(port)) {
            outcome = outcome.or_else(|_| Port::open(&port.path, line));
        }
        outcome
    }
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
