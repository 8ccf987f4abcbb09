//! The `status` file.

use std::fmt::Display;

use super::parts::Parts;

pub fn text(parts: &Parts, handles: usize) -> String {
    let Parts { line, spool, compositor, health, .. } = parts;
    let (settings, jobs) = (parts.settings(), &spool.statistics);
    let printer = match (spool.is_busy(), line.pacer.stalled_since()) {
        (false, _) => "idle",
        (true, None) => "printing",
        (true, Some(_)) => "stalled",
    };
    let approximations = compositor.approximations();
    let last = approximations.last.map(|ch| format!("U+{:04X} {ch}", ch as u32));
    let fields: &[(&str, &dyn Display)] = &[
        ("link", &if line.is_up() { "up" } else { "down" }),
        ("printer", &printer),
        ("port", &health.port),
        ("baud", &settings.framing.baud),
        ("framing", &settings.framing.name()),
        ("model", &settings.model.name),
        ("emulation", &settings.profile.set.name),
        ("dialect", &compositor.dialect_in_force()),
        ("bytes", &line.pacer.sent()),
        ("frames", &line.glass.frames),
        ("repairs", &line.repairs),
        ("approximated", &approximations.count),
        ("last_approximated", &last.unwrap_or_default()),
        ("unknown_commands", &health.unknown_commands),
        ("printer_bytes", &jobs.bytes),
        ("jobs", &jobs.jobs),
        ("jobs_failed", &jobs.jobs_failed),
        ("jobs_refused", &jobs.jobs_refused),
        ("guard_dots_changed", &jobs.guard.dots_changed),
        ("guard_nuls_inserted", &jobs.guard.nuls_inserted),
        ("guard_selects_dropped", &jobs.guard.selects_dropped),
        ("handles", &handles),
        ("last_error", &health.last_error.as_ref().map_or("", |(why, _)| why)),
    ];
    fields.iter().map(|(key, value)| format!("{key}={value}\n")).collect()
}
