//! The USB ids of a model, the transport to use for each id, and the layout of its HID reports.
//!
//! A test checks that the built-in models and `udev-rules/70-vfdd.rules` list the same ids.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use toml::Table;

use crate::protocol::names::{hex, keywords, quoted};
use crate::protocol::{Error, invalid};

/// The largest HID report, in bytes: the maximum packet size of a USB interrupt endpoint.
const MAX_REPORT: usize = 1024;

/// How a model appears on USB. If any id has the transport `hid`, then `reports` is `Some`.
#[derive(Debug)]
pub struct Usb {
    /// The model's own ids, by which `model = "auto"` recognises it.
    pub ids: Vec<(UsbId, UsbTransport)>,
    /// The ids of the `based_on` model. They work when this model is named explicitly, but
    /// `model = "auto"` resolves them to the base model.
    inherited: Vec<(UsbId, UsbTransport)>,
    pub reports: Option<Reports>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
}

keywords! {
    /// The kernel interface through which the driver talks to a USB display.
    pub enum UsbTransport {
        Tty = "tty" | "serial",
        /// A tty that appears only after a udev rule has added the id to the FTDI driver's
        /// `new_id`.
        Ftdi = "ftdi",
        Hid = "hid" | "hidraw",
        Bulk = "bulk",
    }
}

/// How a byte stream is packed into HID output reports. A report has room for at least one byte.
#[derive(Clone, Debug)]
pub struct Reports {
    /// The number of the USB interface to write to. The device's others may be for firmware.
    pub interface: u8,
    size: usize,
    header: Vec<u8>,
    /// Whether a byte with the payload's length follows the header.
    has_length: bool,
}

/// The `usb` key of a model's entry: the transport for each `vendor:product` id.
pub type IdsEntry = BTreeMap<String, UsbTransport>;

/// The `hid` key of a model's entry, from which [`Reports`] is built.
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

    /// Moves the ids in `entry` from `usb` to `inherited_usb`. This is applied to the copy of a
    /// base entry that a new model starts from.
    pub fn make_inheritable(entry: &mut Table) {
        if let Some(toml::Value::Table(mut ids)) = entry.remove("usb") {
            if let Some(toml::Value::Table(older)) = entry.remove("inherited_usb") {
                ids = older.into_iter().chain(ids).collect();
            }
            entry.insert("inherited_usb".into(), ids.into());
        }
    }

    /// The model's own ids, followed by the inherited ones.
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

    /// The most payload bytes that fit in one report.
    pub fn room(&self) -> usize {
        let overhead = self.header.len() + usize::from(self.has_length);
        self.size.saturating_sub(overhead).min(u8::MAX.into())
    }

    /// Builds one zero-padded report. `bytes` must be no longer than [`Self::room`].
    pub fn pack(&self, bytes: &[u8]) -> Vec<u8> {
        let mut report = self.header.clone();
        report.extend(self.has_length.then_some(bytes.len() as u8));
        report.extend(bytes);
        report.resize(self.size, 0);
        report
    }
}

impl UsbId {
    /// Parses `vendor:product` in hex, such as `0fa8:a090`.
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

    /// Every USB id in the udev rules, with the transport that its rule sets up.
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
    fn a_ba66_has_the_same_reports_and_an_ncr_takes_one_byte_in_each() {
        let catalog = Catalog::built_in();
        let reports = |model| catalog.named(model).unwrap().usb.reports.clone().unwrap();
        let (ba66, ncr) = (reports("wincor-ba66-usb"), reports("ncr-5977"));
        assert_eq!((ba66.interface, ba66.pack(b"A")), (1, reports("wincor-ba63-usb").pack(b"A")));
        assert_eq!((ncr.room(), ncr.pack(b"A")), (1, b"A".to_vec()));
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
