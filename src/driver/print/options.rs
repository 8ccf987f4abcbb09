//! The settings that printing depends on.

use std::time::Duration;

use super::failure::Cause;
use crate::driver::controls::{Confirm, Settings};
use crate::protocol::emulation::Device;
use crate::protocol::printer::{Language, Rules};

#[derive(Clone)]
pub struct Options {
    pub rules: Rules,
    /// The command that ends the pass-through.
    pub select_display: Vec<u8>,
    /// `None` where a job waits for ever.
    pub timeout: Option<Duration>,
    pub confirm: Confirm,
    /// Why these settings leave no way to a printer.
    pub no_route: Option<Cause>,
    /// Whether only a serial line lies between the port and the printer. Over USB and TCP, a request
    /// may queue behind data, or behind another host.
    pub is_serial: bool,
    /// Whether the far end acknowledges bytes that it has only buffered, as a TCP server does.
    pub has_far_buffer: bool,
    /// Whether other hosts use the printer too.
    pub is_shared: bool,
}

impl From<&Settings> for Options {
    fn from(settings: &Settings) -> Self {
        let no_route = if !settings.has_printer_node {
            Some(Cause::NoPrinterNode)
        } else if !settings.can_print() {
            Some(Cause::NoPassThrough(settings.model.name.clone(), settings.profile.set.name))
        } else {
            None
        };
        let speaks_escpos = settings.printer_language == Language::EscPos;
        Self {
            rules: settings.printer_rules(),
            select_display: settings.profile.select(Device::Display),
            timeout: Some(settings.printer_timeout_s).filter(|timeout| !timeout.is_zero()),
            confirm: if speaks_escpos { settings.printer_confirm } else { Confirm::Off },
            no_route,
            is_serial: settings.paces_jobs && !settings.has_far_buffer,
            has_far_buffer: settings.has_far_buffer,
            is_shared: settings.shares_printer,
        }
    }
}
