//! What the config says of the display, and which of the devices that are plugged in that means.

use super::devices::{Class, Device};
use super::error::{Missing, OpenError};
use super::line::Flow;
use super::spec::PortSpec;
use crate::driver::{Choice, Hardware};
use crate::model::{Model, Reports, UsbId, UsbTransport};

#[derive(Clone)]
pub struct Target {
    pub spec: PortSpec,
    pub flow: Flow,
    /// With the model that the config names, which under `auto` is `generic`.
    pub named: Hardware,
    /// Under `auto`, with each model that has ids. Of two that have the same, the later wins.
    pub by_id: Vec<Hardware>,
    /// They hold whatever the model.
    pub choices: Vec<Choice>,
}

impl Target {
    pub fn hardware(&self, device: &Device) -> &Hardware {
        let picked = self.by_id.iter().rfind(|hardware| owns(&hardware.model, device.usb));
        picked.unwrap_or(&self.named)
    }

    /// The devices that a spec with no path means, the best first. There is at least one.
    pub fn choose(&self, mut devices: Vec<Device>) -> Result<Vec<Device>, Missing> {
        devices.retain(|device| device.is_ready && self.has_id_of(device));
        let (mut claimed, others): (Vec<_>, Vec<_>) =
            devices.into_iter().partition(|device| self.claims(device));
        // The model itself vouches for these, while a tty may be any display.
        claimed.sort_by_key(|device| device.class == Class::Tty);
        if claimed.is_empty() { Err(self.explain(&others)) } else { Ok(claimed) }
    }

    fn has_id_of(&self, device: &Device) -> bool {
        match &self.spec {
            PortSpec::Usb { id, serial } => {
                device.usb == Some(*id) && (serial.is_none() || *serial == device.serial)
            }
            PortSpec::Auto => device.is_display || self.owner(device).is_some(),
            PortSpec::Path(_) | PortSpec::Tcp(_) => false,
        }
    }

    fn claims(&self, device: &Device) -> bool {
        let usb = &self.hardware(device).model.usb;
        let transport = device.usb.and_then(|id| usb.transport(id));
        match device.class {
            Class::Tty => self.spec != PortSpec::Auto || device.is_display || self.is_tty(device),
            Class::Hidraw => transport == Some(UsbTransport::Hid) && self.reports(device).is_ok(),
            Class::Usbfs => transport == Some(UsbTransport::Bulk),
        }
    }

    fn owner(&self, device: &Device) -> Option<&Model> {
        let owners = self.named.catalog.iter().filter(|model| owns(model, device.usb));
        owners.last().map(AsRef::as_ref)
    }

    /// Whether its id is declared as that of a tty.
    fn is_tty(&self, device: &Device) -> bool {
        let transport = self.owner(device).and_then(|model| model.usb.transport(device.usb?));
        matches!(transport, Some(UsbTransport::Tty | UsbTransport::Ftdi))
    }

    fn explain(&self, unclaimed: &[Device]) -> Missing {
        let other_model = |device: &Device| {
            let owner = self.owner(device).filter(|_| !self.is_tty(device))?;
            (owner.name != self.hardware(device).model.name).then(|| owner.name.clone())
        };
        match unclaimed.iter().find_map(other_model) {
            Some(model) => Missing::OtherModel(model),
            None if self.spec == PortSpec::Auto => Missing::AnyDisplay,
            None if unclaimed.is_empty() => Missing::Usb(self.spec.clone()),
            None => Missing::NoNode(self.spec.clone()),
        }
    }

    /// How to write to a hidraw device, unless that could reach its firmware.
    pub fn reports(&self, device: &Device) -> Result<&Reports, OpenError> {
        let model = &self.hardware(device).model;
        // A maker's other displays are likely to be laid out alike.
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
    pub fn check_bulk(&self, device: &Device) -> Result<(), OpenError> {
        self.claims(device).then_some(()).ok_or_else(|| self.undeclared(device))
    }

    fn undeclared(&self, device: &Device) -> OpenError {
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

#[cfg(test)]
mod tests;
