//! The devices that are plugged in, as udev lists them.

use std::io;
use std::path::PathBuf;

use super::spec::PortSpec;

/// The udev rules set this property on the ports that are known to have a display.
const DISPLAY_PROPERTY: &str = "VFDD_DISPLAY";

pub struct SerialPortInfo {
    pub path: PathBuf,
    pub usb: Option<(u16, u16)>,
    pub serial: Option<String>,
    pub description: String,
    pub is_display: bool,
    /// udev has set its permissions, and its rules have run.
    pub is_ready: bool,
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
