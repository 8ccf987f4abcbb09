//! The `status` file: the driver's state, its counters and its last error, as `key=value` lines.

use std::fmt::Display;
use std::time::Duration;

use super::controls::{CONTROLS, Form};
use super::{Driver, Node, Topic};
use crate::protocol::time::Moment;

/// The line counts as held once flow control has stopped waiting bytes for this long.
const HELD_AFTER: Duration = Duration::from_secs(2);

/// The uptime, the port and the last error, which only `status` uses.
pub struct Health {
    started: Moment,
    port: String,
    connections: u64,
    last_error: Option<LastError>,
}

struct LastError {
    topic: Topic,
    text: String,
    at: Moment,
}

impl Health {
    pub fn new(started: Moment) -> Self {
        Self { started, port: String::new(), connections: 0, last_error: None }
    }

    pub fn uptime(&self, now: Moment) -> Duration {
        now.saturating_sub(self.started)
    }

    pub fn note_link(&mut self, port: String, is_up: bool) {
        self.port = port;
        self.connections += u64::from(is_up);
    }

    pub fn report(&mut self, topic: Topic, why: impl Display, now: Moment) {
        log::warn!("{why}");
        let text = why.to_string().replace(char::is_control, " ");
        self.last_error = Some(LastError { topic, text, at: now });
    }

    pub fn clear_error(&mut self, topic: Topic) {
        self.last_error.take_if(|error| error.topic == topic);
    }
}

/// The texts whose change wakes a poller. Counters are left out, since they change all the time.
#[derive(PartialEq)]
pub struct Watched {
    rows: String,
    state: String,
    /// `None` while no handle has that file open.
    frame: Option<String>,
}

impl Watched {
    pub fn of(&self, node: Node) -> Option<&str> {
        match node {
            Node::Display | Node::Text => Some(&self.rows),
            Node::Control(index) if CONTROLS[index].form == Form::Status => Some(&self.state),
            Node::Frame => self.frame.as_deref(),
            Node::Control(_)
            | Node::Available(_)
            | Node::Printer
            | Node::Serial
            | Node::Job
            | Node::JobCheck => None,
        }
    }
}

impl Driver {
    pub(super) fn status(&self, handles: usize) -> String {
        self.state() + &self.counters(handles)
    }

    pub(super) fn watch(&self) -> Watched {
        let frame = self.files.has_open(Node::Frame).then(|| self.describe_frame());
        Watched { rows: self.compositor.text(), state: self.state(), frame }
    }

    /// The time from which a stalled line counts as held. It may be in the past.
    pub(super) fn line_held_at(&self) -> Option<Moment> {
        if self.line.is_up() { Some(self.line.stalled_since()? + HELD_AFTER) } else { None }
    }

    fn state(&self) -> String {
        let Self { line, spool, compositor, health, .. } = self;
        let settings = self.settings();
        let is_stalled = line.stalled_since().is_some() || spool.fault().is_some() || !line.is_up();
        let printer = match (spool.is_busy(), is_stalled) {
            (false, _) => "idle",
            (true, false) => "printing",
            (true, true) => "stalled",
        };
        let is_held = self.line_held_at().is_some_and(|at| at <= self.clocks.now);
        let last = compositor.approximations().last.map(|ch| format!("U+{:04X} {ch}", ch as u32));
        let error = health.last_error.as_ref();
        lines(&[
            ("link", &if line.is_up() { "up" } else { "down" }),
            ("line", &if is_held { "held" } else { "free" }),
            ("printer", &printer),
            ("printer_open", &if self.printer_writers.has_writer() { "yes" } else { "no" }),
            ("printer_answers", &spool.answers()),
            ("paper", &spool.paper()),
            ("port", &health.port),
            ("baud", &settings.framing.baud),
            ("framing", &settings.framing.name()),
            ("model", &settings.model.name),
            ("size", &format_args!("{}x{}", settings.model.size.rows, settings.model.size.cols)),
            ("emulation", &settings.profile.set.name),
            ("dialect", &compositor.dialect_in_force()),
            ("brightness", &settings.brightness()),
            ("notice", &if compositor.has_notice() { "on" } else { "off" }),
            ("version", &env!("CARGO_PKG_VERSION")),
            ("last_approximated", &last.unwrap_or_default()),
            ("last_error", &error.map_or("", |error| &error.text)),
            ("last_error_about", &error.map_or("", |error| error.topic.name())),
            ("last_job_error", &spool.statistics().last_error),
        ])
    }

    fn counters(&self, handles: usize) -> String {
        let Self { line, compositor, health, clocks, .. } = self;
        let jobs = self.spool.statistics();
        let age = |since: Option<Moment>| match since {
            Some(since) => clocks.now.saturating_sub(since).as_secs().to_string(),
            None => String::new(),
        };
        lines(&[
            ("last_error_age_s", &age(health.last_error.as_ref().map(|error| error.at))),
            ("last_write_age_s", &age(compositor.last_write())),
            ("uptime_s", &age(Some(health.started))),
            ("reconnects", &health.connections.saturating_sub(1)),
            ("bytes", &line.sent()),
            ("frames", &line.frames()),
            ("repairs", &line.repairs()),
            ("approximated", &compositor.approximations().count),
            ("unknown_commands", &compositor.unknown_commands()),
            ("printer_bytes", &jobs.bytes),
            ("jobs", &jobs.jobs),
            ("jobs_waiting", &self.spool.waiting()),
            ("jobs_failed", &jobs.jobs_failed),
            ("jobs_refused", &jobs.jobs_refused),
            ("guard_dots_changed", &jobs.guard.dots_changed),
            ("guard_nuls_inserted", &jobs.guard.nuls_inserted),
            ("guard_selects_dropped", &jobs.guard.selects_dropped),
            ("handles", &handles),
        ])
    }
}

fn lines(fields: &[(&str, &dyn Display)]) -> String {
    fields.iter().map(|(key, value)| format!("{key}={value}\n")).collect()
}
