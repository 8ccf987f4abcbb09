//! Chooses which of the plugged-in devices the config refers to, and opens it. A hidraw or raw USB
//! device is written to only in a way that a model declares.

use super::bulk::Bulk;
use super::devices::{Class, PortDevice, SUBSYSTEMS, plugged_in};
use super::error::OpenError;
use super::hidraw::Hidraw;
use super::port::{Port, Transport};
use super::serial::Serial;
use super::spec::PortSpec;
use super::tcp::Tcp;
use super::usblp::Usblp;
use crate::driver::{Choice, Hardware};
use crate::protocol::model::{Model, Reports, UsbId, UsbTransport};
use crate::protocol::screen::Size;

#[derive(Clone)]
pub struct Target {
    pub spec: PortSpec,
    /// The hardware for the model that the config names, which is `generic` with `model = auto`.
    pub named: Hardware,
    /// With `model = auto`, the hardware for each model that has USB ids. If two share an id, the
    /// later wins.
    pub by_id: Vec<Hardware>,
    /// The size that the nodes are made for. `None` takes a display of any size.
    pub size: Option<Size>,
    /// The configured values of the controls, which apply whichever model is selected.
    pub choices: Vec<Choice>,
}

impl Target {
    pub fn hardware(&self, device: &PortDevice) -> &Hardware {
        let picked = self.by_id.iter().rfind(|hardware| owns(&hardware.model, device.usb));
        picked.unwrap_or(&self.named)
    }

    /// The hardware that the driver has while no port is open. It is of the nodes' size.
    pub fn stand_in(&self) -> &Hardware {
        let mut all = [&self.named].into_iter().chain(&self.by_id);
        all.find(|hardware| Some(hardware.model.size) == self.size).unwrap_or(&self.named)
    }

    /// Returns the devices that match a `usb:` or `auto` spec, the best first. The list is never
    /// empty.
    pub fn choose(&self, mut devices: Vec<PortDevice>) -> Result<Vec<PortDevice>, OpenError> {
        devices.retain(|device| device.is_ready && self.has_id_of(device));
        let (mut claimed, others): (Vec<_>, Vec<_>) =
            devices.into_iter().partition(|device| self.claims(device));
        // HID and bulk devices come first, since the model declares them. A tty could be any
        // display, and a printer may have none.
        claimed.sort_by_key(|device| (device.class == Class::Usblp, device.class == Class::Tty));
        if claimed.is_empty() { Err(self.explain(&others)) } else { Ok(claimed) }
    }

    fn has_id_of(&self, device: &PortDevice) -> bool {
        match &self.spec {
            PortSpec::Usb { id, serial } => {
                device.usb == Some(*id) && (serial.is_none() || *serial == device.serial)
            }
            PortSpec::Auto => device.is_display || self.owner(device).is_some(),
            PortSpec::Path(_) | PortSpec::Tcp(_) => false,
        }
    }

    fn claims(&self, device: &PortDevice) -> bool {
        let usb = &self.hardware(device).model.usb;
        let transport = device.usb.and_then(|id| usb.transport(id));
        match device.class {
            Class::Tty => self.spec != PortSpec::Auto || device.is_display || self.is_tty(device),
            Class::Hidraw => transport == Some(UsbTransport::Hid) && self.reports(device).is_ok(),
            // Nothing tells whether a printer has a display on it, so it is taken only by its id.
            Class::Usblp => self.spec != PortSpec::Auto,
            Class::Usbfs => transport == Some(UsbTransport::Bulk),
        }
    }

    fn owner(&self, device: &PortDevice) -> Option<&Model> {
        let owners = self.named.catalog.iter().filter(|model| owns(model, device.usb));
        owners.last().map(AsRef::as_ref)
    }

    /// Whether its id is declared as that of a tty.
    fn is_tty(&self, device: &PortDevice) -> bool {
        let transport = self.owner(device).and_then(|model| model.usb.transport(device.usb?));
        matches!(transport, Some(UsbTransport::Tty | UsbTransport::Ftdi))
    }

    fn explain(&self, unclaimed: &[PortDevice]) -> OpenError {
        let other_model = |device: &PortDevice| {
            let owner = self.owner(device).filter(|_| !self.is_tty(device))?;
            (owner.name != self.hardware(device).model.name).then(|| owner.name.clone())
        };
        match unclaimed.iter().find_map(other_model) {
            Some(model) => OpenError::Unclaimed(model),
            None if self.spec == PortSpec::Auto => OpenError::NoDisplay,
            None if unclaimed.is_empty() => OpenError::MissingUsb(self.spec.clone()),
            None => OpenError::NoNode(self.spec.clone()),
        }
    }

    /// Returns the report format for a hidraw device. It fails for the wrong USB interface, which
    /// may be the one for firmware updates.
    pub fn reports(&self, device: &PortDevice) -> Result<&Reports, OpenError> {
        let model = &self.hardware(device).model;
        // A vendor's other displays probably use the same interface numbers.
        let is_kin =
            model.usb.all().any(|(id, _)| device.usb.is_some_and(|own| own.vendor == id.vendor));
        let witnesses = self.owner(device).into_iter().chain(is_kin.then_some(&**model));
        let mut interfaces =
            witnesses.filter_map(|model| Some(model.usb.reports.as_ref()?.interface));
        if let Some(interface) = interfaces.find(|&number| Some(number) != device.interface) {
            return Err(OpenError::WrongInterface { path: device.path.clone(), interface });
        }
        model.usb.reports.as_ref().ok_or_else(|| self.undeclared(device))
    }

    /// A whole USB device is opened only as a bulk display that the model declares.
    pub fn check_bulk(&self, device: &PortDevice) -> Result<(), OpenError> {
        self.claims(device).then_some(()).ok_or_else(|| self.undeclared(device))
    }

    fn undeclared(&self, device: &PortDevice) -> OpenError {
        let (path, model) = (device.path.clone(), self.hardware(device).model.name.clone());
        match self.owner(device) {
            Some(owner) if owner.name != model => {
                OpenError::OtherModel { path, model: owner.name.clone() }
            }
            Some(_) | None => OpenError::Undeclared { path, model },
        }
    }
}

fn owns(model: &Model, id: Option<UsbId>) -> bool {
    model.usb.ids.iter().any(|&(own, _)| Some(own) == id)
}

impl Target {
    /// Of several devices that match, opens the first that is free. Over TCP it blocks.
    pub fn open(&self) -> Result<Port, OpenError> {
        self.open_after(None)
    }

    /// `last` is the device that was open before.
    pub(super) fn open_after(&self, last: Option<&PortDevice>) -> Result<Port, OpenError> {
        match &self.spec {
            PortSpec::Tcp(address) => Ok(self.port_for(Tcp::connect(address)?)),
            PortSpec::Path(path) => {
                let device = PortDevice::at(path);
                // The kernel gives an unplugged hidraw's number to the next device, which may be a
                // keyboard.
                let is_stranger = device.class == Class::Hidraw
                    && last.is_some_and(|last| last.usb != device.usb)
                    && device
                        .usb
                        .and_then(|id| self.hardware(&device).model.usb.transport(id))
                        .is_none();
                if is_stranger {
                    return Err(OpenError::Replaced(device.path));
                }
                self.open_device(device)
            }
            PortSpec::Usb { .. } | PortSpec::Auto => {
                let devices = plugged_in(&SUBSYSTEMS)
                    .map_err(|cause| OpenError::Udev { spec: self.spec.clone(), cause })?;
                let mut port = Err(OpenError::NoDisplay);
                for device in self.choose(devices)? {
                    port = port.or_else(|_| self.open_device(device));
                }
                port
            }
        }
    }

    pub(super) fn port_for(&self, transport: impl Transport + 'static) -> Port {
        let device = PortDevice { path: self.spec.to_string().into(), ..PortDevice::default() };
        Port::new(device, Box::new(transport), &self.named)
    }

    fn open_device(&self, device: PortDevice) -> Result<Port, OpenError> {
        let (hardware, path) = (self.hardware(&device), &device.path);
        // The nodes and the layers on them were made for one size.
        if self.size.is_some_and(|size| size != hardware.model.size) {
            return Err(OpenError::OtherSize {
                path: path.clone(),
                model: hardware.model.name.clone(),
            });
        }
        let transport: Box<dyn Transport> = match device.class {
            Class::Tty => Box::new(Serial::open(path, hardware.framing)?),
            Class::Hidraw => Box::new(Hidraw::open(path, self.reports(&device)?)?),
            Class::Usblp => Box::new(Usblp::open(path)?),
            Class::Usbfs => {
                self.check_bulk(&device)?;
                Box::new(Bulk::open(path)?)
            }
        };
        Ok(Port::new(device, transport, hardware))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::config::Source;

    fn target(port: &str, model: &str) -> Target {
        let config =
            Source::default().with_text(&format!("port = '{port}'\nmodel = '{model}'"), None);
        config.unwrap().target().unwrap()
    }

    fn device(path: &str, class: Class, id: &str, interface: u8) -> PortDevice {
        let (usb, interface) = (UsbId::parse(id), Some(interface));
        PortDevice {
            path: path.into(),
            class,
            usb,
            interface,
            is_ready: true,
            ..PortDevice::default()
        }
    }

    /// A bridge, a printer, a cash drawer and a keyboard.
    fn others() -> Vec<PortDevice> {
        vec![
            device("bridge", Class::Tty, "0403:6001", 0),
            device("printer", Class::Usbfs, "04b8:0202", 0),
            device("drawer", Class::Hidraw, "0d3a:0200", 0),
            device("keyboard", Class::Hidraw, "046d:c31c", 1),
        ]
    }

    fn ba63() -> Vec<PortDevice> {
        vec![
            device("whole", Class::Usbfs, "0aa7:0200", 0),
            device("firmware", Class::Hidraw, "0aa7:0200", 0),
            device("display", Class::Hidraw, "0aa7:0200", 1),
        ]
    }

    /// Each path that it may take with its model, or else why there is none.
    fn taken(target: &Target, devices: Vec<PortDevice>) -> String {
        let name = |device: &PortDevice| {
            format!("{} as {}", device.path.display(), target.hardware(device).model.name)
        };
        match target.choose([others(), devices].concat()) {
            Ok(devices) => devices.iter().map(name).collect::<Vec<_>>().join(", "),
            Err(missing) => missing.to_string(),
        }
    }

    #[test]
    fn a_hid_or_bulk_device_is_taken_only_by_a_model_that_declares_it() {
        let pole = || vec![device("pole", Class::Usbfs, "0fa8:a090", 0)];
        for port in ["auto", "usb:0aa7:0200"] {
            assert_eq!(
                taken(&target(port, "wincor-ba63-usb"), ba63()),
                "display as wincor-ba63-usb"
            );
            for model in ["generic", "wincor-ba63", "logic-controls"] {
                assert!(
                    taken(&target(port, model), ba63()).starts_with("a wincor-ba63-usb is plugged")
                );
            }
        }
        assert_eq!(taken(&target("auto", "logic-controls"), pole()), "pole as logic-controls");
        for port in ["usb:0d3a:0200", "usb:04b8:0202", "usb:046d:c31c"] {
            assert!(taken(&target(port, "wincor-ba63-usb"), ba63()).contains("has no tty"));
        }
    }

    #[test]
    fn a_printer_is_taken_only_by_its_id() {
        let printers = || {
            vec![
                device("lp0", Class::Usblp, "0519:0003", 0),
                device("lp1", Class::Usblp, "04b8:0202", 0),
            ]
        };
        assert!(taken(&target("auto", "generic"), printers()).starts_with("no port"));
        assert_eq!(taken(&target("usb:04b8:0202", "generic"), printers()), "lp1 as generic");
    }

    #[test]
    fn a_bridge_is_taken_only_by_its_id() {
        assert!(taken(&target("auto", "generic"), Vec::new()).starts_with("no port"));
        assert_eq!(taken(&target("usb:0403:6001", "firich"), Vec::new()), "bridge as firich");
    }

    #[test]
    fn a_path_never_reaches_the_firmware() {
        let target = target("/dev/hidraw0", "wincor-ba63-usb");
        let reaches =
            |id, interface| target.reports(&device("", Class::Hidraw, id, interface)).is_ok();
        assert!(reaches("0aa7:0200", 1) && reaches("0aa7:0202", 1) && reaches("1234:5678", 0));
        assert!(!reaches("0aa7:0200", 0) && !reaches("0aa7:0201", 0));
    }

    #[test]
    fn auto_picks_a_model_for_each_device_where_one_does_better_than_generic() {
        let auto = target("auto", "auto");
        assert_eq!(taken(&auto, ba63()), "display as wincor-ba63-usb");
        for (class, id, model) in [
            (Class::Usbfs, "0fa8:a010", "logic-controls"),
            (Class::Tty, "1208:0780", "epson-dm-d"),
            (Class::Tty, "03f0:3524", "hp-usb"),
        ] {
            assert_eq!(taken(&auto, vec![device("it", class, id, 0)]), format!("it as {model}"));
        }
        assert!(taken(&auto, Vec::new()).starts_with("no port"));
        assert_eq!(taken(&target("usb:0403:6001", "auto"), ba63()), "bridge as generic");
    }

    #[test]
    fn a_users_model_brings_its_own_ids_and_speed_but_takes_none_from_its_base() {
        let models = tempfile::NamedTempFile::new().unwrap();
        let entries = "[mine]\nbased_on = 'generic'\nbaud = 2400\nusb = { '1234:5678' = 'tty' }\n\
                   [clone]\nbased_on = 'wincor-ba63-usb'";
        std::fs::write(&models, entries).unwrap();
        let target = |model| {
            let text = format!("port = 'auto'\nmodel = '{model}'\nmodels = {:?}", models.path());
            Source::default().with_text(&text, None).unwrap().target().unwrap()
        };
        let (mine, hp) =
            (device("a", Class::Tty, "1234:5678", 0), device("b", Class::Tty, "03f0:3524", 0));
        assert_eq!(target("auto").hardware(&mine).framing.baud, 2400);
        assert_eq!(taken(&target("auto"), vec![mine, hp]), "a as mine, b as hp-usb");
        assert_eq!(taken(&target("auto"), ba63()), "display as wincor-ba63-usb");
        assert_eq!(taken(&target("clone"), ba63()), "display as clone");
    }
}
