//! The `status` file.

use std::fmt::Display;
use std::time::Duration;

use super::parts::Parts;
use crate::protocol::time::Moment;

/// The line counts as held once flow control has stopped waiting bytes for this long.
const HELD_AFTER: Duration = Duration::from_secs(2);

type Fields<'a> = &'a [(&'a str, &'a dyn Display)];

pub fn text(parts: &Parts, handles: usize) -> String {
    state(parts) + &counters(parts, handles)
}

/// When the line will count as held, or has begun to.
pub fn held_at(parts: &Parts) -> Option<Moment> {
    Some(parts.line.pacer.stalled_since().filter(|_| parts.line.is_up())? + HELD_AFTER)
}

/// The keys whose change wakes a poller.
pub fn state(parts: &Parts) -> String {
    let Parts { line, spool, compositor, health, .. } = parts;
    let settings = parts.settings();
    let printer = match (spool.is_busy(), line.pacer.stalled_since()) {
        (false, _) => "idle",
        (true, None) => "printing",
        (true, Some(_)) => "stalled",
    };
    let is_held = held_at(parts).is_some_and(|at| at <= parts.clocks.now);
    let last = compositor.approximations().last.map(|ch| format!("U+{:04X} {ch}", ch as u32));
    lines(&[
        ("link", &if line.is_up() { "up" } else { "down" }),
        ("line", &if is_held { "held" } else { "free" }),
        ("printer", &printer),
        ("port", &health.port),
        ("baud", &settings.framing.baud),
        ("framing", &settings.framing.name()),
        ("model", &settings.model.name),
        ("emulation", &settings.profile.set.name),
        ("dialect", &compositor.dialect_in_force()),
        ("brightness", &settings.brightness()),
        ("notice", &if compositor.has_notice() { "on" } else { "off" }),
        ("version", &env!("CARGO_PKG_VERSION")),
        ("last_approximated", &last.unwrap_or_default()),
        ("last_error", &health.last_error.as_ref().map_or("", |(why, _)| why)),
    ])
}

fn counters(parts: &Parts, handles: usize) -> String {
    let Parts { line, spool, compositor, health, clocks, .. } = parts;
    let jobs = &spool.statistics;
    let age = |since: Option<Moment>| {
        since
            .map(|since| clocks.now.saturating_sub(since).as_secs().to_string())
            .unwrap_or_default()
    };
    lines(&[
        ("last_error_age_s", &age(health.last_error.as_ref().map(|&(_, at)| at))),
        ("last_write_age_s", &age(compositor.last_write())),
        ("uptime_s", &age(Some(health.started))),
        ("reconnects", &health.connections.saturating_sub(1)),
        ("bytes", &line.pacer.sent()),
        ("frames", &line.painter.frames),
        ("repairs", &line.repairs),
        ("approximated", &compositor.approximations().count),
        ("unknown_commands", &health.unknown_commands),
        ("printer_bytes", &jobs.bytes),
        ("jobs", &jobs.jobs),
        ("jobs_failed", &jobs.jobs_failed),
        ("jobs_refused", &jobs.jobs_refused),
        ("guard_dots_changed", &jobs.guard.dots_changed),
        ("guard_nuls_inserted", &jobs.guard.nuls_inserted),
        ("guard_selects_dropped", &jobs.guard.selects_dropped),
        ("handles", &handles),
    ])
}

fn lines(fields: Fields) -> String {
    fields.iter().map(|(key, value)| format!("{key}={value}\n")).collect()
}
