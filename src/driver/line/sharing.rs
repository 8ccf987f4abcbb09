//! Which displays can share a link that goes to the printer.

use crate::driver::controls::{Refusal, Settings};
use crate::protocol::emulation::Device;

/// A printer knows only Epson's commands for choosing between itself and the display on it.
pub const SELECT_PRINTER: &[u8] = b"\x1b=\x01";
pub const SELECT_DISPLAY: &[u8] = b"\x1b=\x02";

/// Refuses settings under which the display's text would go to paper.
pub fn check_sharing(settings: &Settings) -> Result<(), Refusal> {
    let profile = &settings.profile;
    // The printer would take the number of the operator's side for its own.
    let can_share = profile.select(Device::Display) == SELECT_DISPLAY && !profile.has_sides;
    if settings.behind_printer && !can_share {
        return Err(Refusal::Unsupported(format!(
            "model {} under {} cannot be behind a printer, which selects a display by Epson's \
             ESC = 2; use a one-sided model under epson or cd5220",
            settings.model.name, profile.set.name
        )));
    }
    Ok(())
}
