//! The USB ids under which a model appears, and how each is reached.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use toml::Table;

use crate::protocol::names::{hex, keywords, quoted};
use crate::protocol::{Error, invalid};

/// The most that an interrupt endpoint carries at once.
const MAX_REPORT: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
}

keywords! {
    pub enum UsbTransport {
        Tty = "tty" | "serial",
        /// A tty, once a udev rule has told the FTDI driver the id.
        Ftdi = "ftdi",
        Hid = "hid" | "hidraw",
        Bulk = "bulk",
    }
}

/// A model that has an id of the transport `hid` has `reports`.
#[derive(Debug)]
pub struct Usb {
    pub ids: Vec<(UsbId, UsbTransport)>,
    /// Those of the model that it is based on. They reach it, but `auto` picks that other model.
    inherited: Vec<(UsbId, UsbTransport)>,
    pub reports: Option<Reports>,
}

/// How bytes are packed into HID output reports. Each has room for at least one.
#[derive(Clone, Debug)]
pub struct Reports {
    /// The others may be for firmware.
    pub interface: u8,
    size: usize,
    header: Vec<u8>,
    /// Whether the count of the bytes follows the header.
    has_length: bool,
}

/// The TOML form of a model's ids, and of its reports.
pub type IdsEntry = BTreeMap<String, UsbTransport>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HidEntry {
    #[serde(default)]
    interface: u8,
    size: usize,
    #[serde(default)]
    header: String,
}

impl Usb {
    pub fn new(
        own: &IdsEntry,
        inherited: &IdsEntry,
        hid: Option<&HidEntry>,
    ) -> Result<Self, Error> {
        let read = |entry: &IdsEntry| {
            let pair = |(id, &transport): (&String, _)| {
                let malformed =
                    || invalid!("usb: {} is not an id such as \"0fa8:a090\"", quoted(id));
                Ok((UsbId::parse(id).ok_or_else(malformed)?, transport))
            };
            entry.iter().map(pair).collect::<Result<_, Error>>()
        };
        let reports = hid.map(Reports::new).transpose()?;
        let usb = Self { ids: read(own)?, inherited: read(inherited)?, reports };
        if usb.reports.is_none() && usb.all().any(|(_, transport)| transport == UsbTransport::Hid) {
            let example = r#"hid = { size = 32, header = "02 00 length" }"#;
            return Err(invalid!("usb: a hid id needs a key such as {example}"));
        }
        Ok(usb)
    }

    /// Makes the entry of a model fit to be the base of another.
    pub fn make_inheritable(entry: &mut Table) {
        if let Some(toml::Value::Table(mut ids)) = entry.remove("usb") {
            if let Some(toml::Value::Table(older)) = entry.remove("inherited_usb") {
                ids = older.into_iter().chain(ids).collect();
            }
            entry.insert("inherited_usb".into(), ids.into());
        }
    }

    pub fn all(&self) -> impl Iterator<Item = (UsbId, UsbTransport)> {
        self.ids.iter().chain(&self.inherited).copied()
    }

    pub fn transport(&self, id: UsbId) -> Option<UsbTransport> {
        self.all().find(|&(known, _)| known == id).map(|(_, transport)| transport)
    }
}

impl Reports {
    fn new(entry: &HidEntry) -> Result<Self, Error> {
        let before_length = entry.header.trim().strip_suffix("length");
        let header = match before_length.unwrap_or(&entry.header).trim() {
            "" => Vec::new(),
            text => hex(text).map_err(|_| {
                let header = quoted(&entry.header);
                invalid!("hid: header: {header} is not bytes in hex, with or without `length` last")
            })?,
        };
        let HidEntry { interface, size, .. } = *entry;
        let reports = Self { interface, size, header, has_length: before_length.is_some() };
        if reports.size > MAX_REPORT || reports.room() == 0 {
            return Err(invalid!(
                "hid: size must be at most {MAX_REPORT}, and leave room after the header"
            ));
        }
        Ok(reports)
    }

    /// How many bytes a report carries.
    pub fn room(&self) -> usize {
        let overhead = self.header.len() + usize::from(self.has_length);
        self.size.saturating_sub(overhead).min(u8::MAX.into())
    }

    /// `bytes` must fit the room.
    pub fn pack(&self, bytes: &[u8]) -> Vec<u8> {
        let mut report = self.header.clone();
        report.extend(self.has_length.then_some(bytes.len() as u8));
        report.extend(bytes);
        report.resize(self.size, 0);
        report
    }
}

impl UsbId {
    pub fn parse(text: &str) -> Option<Self> {
        let (vendor, product) = text.split_once(':')?;
        Self::from_hex(vendor, product)
    }

    pub fn from_hex(vendor: &str, product: &str) -> Option<Self> {
        let number = |text: &str| u16::from_str_radix(text.trim_start_matches("0x"), 16).ok();
        Some(Self { vendor: number(vendor)?, product: number(product)? })
    }
}

impl fmt::Display for UsbId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:04x}:{:04x}", self.vendor, self.product)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::protocol::model::Catalog;

    /// Each id of each rule, with the transport that the rule is for.
    fn ruled() -> BTreeSet<(String, &'static str)> {
        let rules = include_str!("../../../udev-rules/70-vfdd.rules").replace("\\\n", "");
        let mut ruled = BTreeSet::new();
        for rule in rules.lines().filter(|rule| !rule.starts_with('#')) {
            let value = |key| rule.split(key).nth(1).and_then(|rest| rest.split('"').nth(1));
            let Some((vendor, products)) = value("idVendor}==").zip(value("idProduct}==")) else {
                continue;
            };
            let marks =
                [("new_id", "ftdi"), ("hidraw", "hid"), ("usb_device", "bulk"), ("VFDD", "tty")];
            let (_, transport) = marks.into_iter().find(|(mark, _)| rule.contains(mark)).unwrap();
            ruled.extend(
                products.split('|').map(|product| (format!("{vendor}:{product}"), transport)),
            );
        }
        ruled
    }

    #[test]
    fn the_udev_rules_have_the_ids_of_the_models_and_no_others() {
        let mut declared = BTreeSet::new();
        for (id, transport) in Catalog::built_in().iter().flat_map(|model| model.usb.all()) {
            declared.insert((id.to_string(), transport.name()));
            declared.extend((transport.name() == "ftdi").then(|| (id.to_string(), "tty")));
        }
        assert_eq!(ruled(), declared);
    }

    #[test]
    fn no_bridge_printer_or_cash_drawer_is_declared() {
        // FTDI, Prolific, Silicon Labs, WCH, Epson's printers, and Posiflex.
        let vendors = [0x0403, 0x067b, 0x10c4, 0x1a86, 0x04b8, 0x0d3a];
        for (id, _) in Catalog::built_in().iter().flat_map(|model| model.usb.all()) {
            assert!(!vendors.contains(&id.vendor), "{id}");
        }
    }

    #[test]
    fn a_ba63_report_is_02_00_the_length_and_up_to_29_bytes() {
        let catalog = Catalog::built_in();
        let reports = catalog.named("wincor-ba63-usb").unwrap().usb.reports.as_ref().unwrap();
        assert_eq!((reports.interface, reports.room()), (1, 29));
        assert_eq!(reports.pack(b"\x1b[2J"), [&b"\x02\x00\x04\x1b[2J"[..], &[0; 25]].concat());
    }

    #[test]
    fn a_bad_entry_is_refused_with_its_cause() {
        for (keys, words) in [
            ("usb = { 1234 = 'tty' }", "\"1234\" is not an id"),
            ("usb = { '1234:5678' = 'hidd' }", "nearest: hid"),
            ("usb = { '1234:5678' = 'hid' }", "needs a key such as hid"),
            ("hid = { size = 2, header = '02 length' }", "leave room"),
            ("hid = { size = 99999 }", "at most 1024"),
            ("hid = { size = 8, header = 'length 02' }", "is not bytes in hex"),
        ] {
            let why = Catalog::extended_by(&format!("[generic]\n{keys}")).unwrap_err().to_string();
            assert!(why.contains(words), "{why}");
        }
    }
}
