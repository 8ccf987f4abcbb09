//! The `status` file.

use std::fmt::Display;

use crate::driver::Driver;

#[derive(Default)]
pub struct Record {
    pub port: String,
    pub last_error: String,
    pub unknown_commands: u64,
}

impl Driver {
    pub fn status(&self) -> String {
        let (line, spool, settings) = (&self.line, &self.line.spool, self.controls.settings());
        let printer = match (spool.is_busy(), line.pacer.stalled_since()) {
            (false, _) => "idle",
            (true, None) => "printing",
            (true, Some(_)) => "stalled",
        };
        let approximations = self.compositor.approximations();
        let last = approximations.last.map(|ch| format!("U+{:04X} {ch}", ch as u32));
        let fields: [(&str, &dyn Display); 23] = [
            ("link", &if line.is_up() { "up" } else { "down" }),
            ("printer", &printer),
            ("port", &self.record.port),
            ("baud", &settings.framing.baud),
            ("framing", &settings.framing.name()),
            ("model", &settings.model.name),
            ("emulation", &settings.profile.set.name),
            ("dialect", &self.compositor.dialect_in_force()),
            ("bytes", &line.pacer.sent()),
            ("frames", &line.glass.frames),
            ("repairs", &line.repairs),
            ("approximated", &approximations.count),
            ("last_approximated", &last.unwrap_or_default()),
            ("unknown_commands", &self.record.unknown_commands),
            ("printer_bytes", &spool.bytes),
            ("jobs", &spool.jobs_done),
            ("jobs_failed", &self.printing.jobs_failed),
            ("jobs_refused", &self.printing.jobs_refused),
            ("guard_dots_changed", &spool.counts.dots_changed),
            ("guard_nuls_inserted", &spool.counts.nuls_inserted),
            ("guard_selects_dropped", &spool.counts.selects_dropped),
            ("handles", &self.files.len()),
            ("last_error", &self.record.last_error),
        ];
        fields.map(|(key, value)| format!("{key}={value}")).join("\n")
    }
}
