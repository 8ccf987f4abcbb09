//! The devices that are plugged in, as udev lists them. None of them is opened.

use std::fs;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::spec::PortSpec;
use crate::protocol::model::UsbId;

/// The udev rules set this property on the ttys that are known to have a display.
const DISPLAY_PROPERTY: &str = "VFDD_DISPLAY";

/// The subsystems in which a display may be found.
pub const SUBSYSTEMS: [&str; 4] = ["tty", "hidraw", "usbmisc", "usb"];

/// What kind of node a device has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Class {
    #[default]
    Tty,
    Hidraw,
    Usblp,
    /// A whole USB device, in /dev/bus/usb.
    Usbfs,
}

#[derive(Clone, Debug, Default)]
pub struct PortDevice {
    pub path: PathBuf,
    pub class: Class,
    pub usb: Option<UsbId>,
    pub interface: Option<u8>,
    pub serial: Option<String>,
    pub description: String,
    pub is_display: bool,
    /// Whether udev has finished running its rules, and so has set the node's permissions.
    pub is_ready: bool,
}

/// The ttys that are hardware.
pub fn serial_ports() -> io::Result<Vec<PortDevice>> {
    plugged_in(&["tty"])
}

pub fn plugged_in(subsystems: &[&str]) -> io::Result<Vec<PortDevice>> {
    let mut enumerator = udev::Enumerator::new()?;
    for subsystem in subsystems {
        enumerator.match_subsystem(subsystem)?;
    }
    let mut devices: Vec<_> = enumerator.scan_devices()?.filter_map(PortDevice::describe).collect();
    devices.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(devices)
}

impl PortDevice {
    /// What udev does not know, such as a pty or a path that leads nowhere, is taken for a tty.
    pub fn at(path: &Path) -> Self {
        let known = || {
            let about =
                fs::metadata(path).ok().filter(|about| about.file_type().is_char_device())?;
            let number = about.rdev();
            Self::describe(udev::Device::from_devnum(udev::DeviceType::Character, number).ok()?)
        };
        Self { path: path.into(), ..known().unwrap_or_default() }
    }

    fn describe(device: udev::Device) -> Option<Self> {
        let class = match device.subsystem()?.to_str()? {
            // The kernel lists `ttyS` ports that have no UART behind them, and gives those type 0.
            "tty" if device.attribute_value("type").is_none_or(|kind| kind != "0") => Class::Tty,
            "hidraw" => Class::Hidraw,
            "usbmisc" if device.sysname().as_encoded_bytes().starts_with(b"lp") => Class::Usblp,
            "usb" => Class::Usbfs,
            _ => return None,
        };
        let (path, parent) = (device.devnode()?.into(), device.parent()?);
        let above = |kind| device.parent_with_subsystem_devtype("usb", kind).ok().flatten();
        let usb = if class == Class::Usbfs { Some(device.clone()) } else { above("usb_device") };
        let attribute = |device: &Option<udev::Device>, name| {
            let value = device.as_ref()?.attribute_value(name)?;
            Some(value.to_string_lossy().replace(char::is_control, ""))
        };
        let id = attribute(&usb, "idVendor").zip(attribute(&usb, "idProduct"));
        let interface = attribute(&above("usb_interface"), "bInterfaceNumber");
        let driver = parent.driver().map(|name| format!("({})", name.display()));
        let words = [attribute(&usb, "manufacturer"), attribute(&usb, "product"), driver];
        Some(Self {
            path,
            class,
            usb: id.and_then(|(vendor, product)| UsbId::from_hex(&vendor, &product)),
            interface: interface.and_then(|number| u8::from_str_radix(&number, 16).ok()),
            serial: attribute(&usb, "serial"),
            description: words.into_iter().flatten().collect::<Vec<_>>().join(" "),
            is_display: device.property_value(DISPLAY_PROPERTY).is_some_and(|value| value == "1"),
            is_ready: device.is_initialized() || !Path::new("/run/udev/control").exists(),
        })
    }

    /// The port spec for this device that is most likely to stay valid after a replug.
    pub fn spec(&self) -> PortSpec {
        match self.usb {
            Some(id) => PortSpec::Usb { id, serial: self.serial.clone() },
            None => PortSpec::Path(self.path.clone()),
        }
    }
}

pub struct HotplugWatch {
    udev: Option<udev::MonitorSocket>,
    /// For systems with no udev, and for links that other programs make.
    directory: Option<Inotify>,
}

impl HotplugWatch {
    /// Starts watching for the port to appear. Returns `None` for TCP, which has no hotplug events.
    pub fn new(spec: &PortSpec) -> Option<Self> {
        let path = match spec {
            PortSpec::Path(path) => std::path::absolute(path).unwrap_or_default(),
            PortSpec::Usb { .. } | PortSpec::Auto => Path::new("/dev/tty").into(),
            PortSpec::Tcp(_) => return None,
        };
        let udev = || {
            let monitor = udev::MonitorBuilder::new()?;
            SUBSYSTEMS
                .into_iter()
                .try_fold(monitor, |monitor, name| monitor.match_subsystem(name))?
                .listen()
        };
        let directory = || {
            let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok()?;
            let events = AddWatchFlags::IN_CREATE
                | AddWatchFlags::IN_MOVED_TO
                | AddWatchFlags::IN_DELETE_SELF;
            path.ancestors()
                .skip(1)
                .find_map(|ancestor| inotify.add_watch(ancestor, events).ok())?;
            if !matches!(spec, PortSpec::Path(_)) {
                for bus in fs::read_dir("/dev/bus/usb").into_iter().flatten().flatten() {
                    inotify.add_watch(&bus.path(), events).ok();
                }
            }
            Some(inotify)
        };
        Some(Self {
            udev: path.starts_with("/dev").then(udev).and_then(Result::ok),
            directory: directory(),
        })
    }

    /// Whether the watch is sure to report the port's arrival. It is not for a symlink, whose
    /// target can appear with no event in the watched directory.
    pub fn is_enough_for(&self, spec: &PortSpec) -> bool {
        self.directory.is_some() && !matches!(spec, PortSpec::Path(path) if path.is_symlink())
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        // SAFETY: the monitor owns its socket, and lives as long as `self`.
        let udev =
            self.udev.iter().map(|monitor| unsafe { BorrowedFd::borrow_raw(monitor.as_raw_fd()) });
        udev.chain(self.directory.iter().map(AsFd::as_fd))
    }
}
