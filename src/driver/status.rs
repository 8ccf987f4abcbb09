//! The driver's state, its counters and its last error. [`Status`] gives the `key=value` lines of the
//! file `status`, and clients read it as JSON from the hidden file `.status`.

use std::fmt::Display;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Driver;
pub use super::compose::Showing;
pub use super::controls::IdleMode;
use super::controls::{CONTROLS, Form};
use super::event::{Node, Pid, Topic};
use super::print::Owner;
use crate::protocol::names::{Switch, keywords};
use crate::protocol::printer::answers::{Answers, PaperLevel};
use crate::protocol::time::Moment;

/// The line counts as held once flow control has stopped waiting bytes for this long.
const HELD_AFTER: Duration = Duration::from_secs(2);

/// Each field is a key of `status`, which `docs/controls.md` describes.
#[derive(Serialize, Deserialize)]
pub struct Status {
    #[serde(flatten)]
    pub state: State,
    #[serde(flatten)]
    pub counters: Counters,
}

/// The keys whose change wakes a poller.
#[derive(Serialize, Deserialize)]
pub struct State {
    pub link: LinkState,
    pub line: LineState,
    pub printer: PrinterState,
    pub printer_open: YesNo,
    pub printer_answers: Answers,
    pub paper: PaperLevel,
    pub port: String,
    pub port_error: String,
    pub config_error: String,
    pub baud: u32,
    pub framing: String,
    pub model: String,
    pub size: String,
    pub emulation: String,
    pub dialect: String,
    pub brightness: u8,
    pub shown_brightness: u8,
    pub showing: Showing,
    pub idle: IdleMode,
    pub notice: Switch,
    pub version: String,
    pub last_approximated: String,
    pub last_error: String,
    pub last_error_about: String,
    pub last_job_error: String,
}

/// The keys that change all the time.
#[derive(Serialize, Deserialize)]
pub struct Counters {
    pub last_error_age_s: Option<u64>,
    pub last_write_age_s: Option<u64>,
    pub port_restored_age_s: Option<u64>,
    pub writer_pid: Option<Pid>,
    pub other_writer_pid: Option<Pid>,
    pub printer_pid: Option<Pid>,
    pub printer_held: YesNo,
    pub uptime_s: u64,
    pub reconnects: u64,
    pub bytes: u64,
    pub frames: u64,
    pub repairs: u64,
    pub approximated: u64,
    pub unknown_commands: u64,
    pub printer_bytes: u64,
    pub jobs: u64,
    pub jobs_waiting: u64,
    pub jobs_failed: u64,
    pub jobs_failed_in_a_row: u64,
    pub jobs_refused: u64,
    pub guard_dots_changed: u64,
    pub guard_nuls_inserted: u64,
    pub guard_selects_dropped: u64,
    pub handles: u64,
}

keywords! {
    pub enum LinkState {
        Up = "up",
        Down = "down",
    }
}

keywords! {
    pub enum LineState {
        Free = "free",
        Held = "held",
    }
}

keywords! {
    pub enum PrinterState {
        Idle = "idle",
        Printing = "printing",
        Stalled = "stalled",
    }
}

keywords! {
    pub enum YesNo {
        No = "no",
        Yes = "yes",
    }
}

impl Status {
    pub fn text(&self) -> String {
        lines(self)
    }
}

/// A `key=value` line for each field. A field that is `None` has an empty value.
fn lines(fields: &impl Serialize) -> String {
    let Ok(Value::Object(fields)) = serde_json::to_value(fields) else { return String::new() };
    let line = |(key, value)| match value {
        Value::String(text) => format!("{key}={text}\n"),
        Value::Null => format!("{key}=\n"),
        number => format!("{key}={number}\n"),
    };
    fields.into_iter().map(line).collect()
}

/// The uptime, the port and the last error, which only `status` uses.
pub(super) struct Health {
    started: Moment,
    port: String,
    is_up: bool,
    /// These two last as long as their cause, whatever else goes wrong.
    port_error: String,
    config_error: String,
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
        Self {
            started,
            port: String::new(),
            is_up: false,
            port_error: String::new(),
            config_error: String::new(),
            connections: 0,
            last_error: None,
        }
    }

    pub fn uptime(&self, now: Moment) -> Duration {
        now.saturating_sub(self.started)
    }

    pub fn note_link(&mut self, port: String, is_up: bool) {
        self.port = port;
        self.is_up = is_up;
        self.port_error.clear();
        self.connections += u64::from(is_up);
    }

    pub fn report(&mut self, topic: Topic, why: impl Display, now: Moment) {
        log::warn!("{why}");
        let text = why.to_string().replace(char::is_control, " ");
        match topic {
            Topic::Port => self.port_error.clone_from(&text),
            Topic::Link if !self.is_up => self.port_error.clone_from(&text),
            Topic::Config => self.config_error.clone_from(&text),
            _ => {}
        }
        self.last_error = Some(LastError { topic, text, at: now });
    }

    pub fn clear_error(&mut self, topic: Topic) {
        if topic == Topic::Config {
            self.config_error.clear();
        }
        self.last_error.take_if(|error| error.topic == topic);
    }
}

/// The texts whose change wakes a poller.
#[derive(PartialEq)]
pub(super) struct Watched {
    rows: String,
    state: String,
    /// `None` while no handle has that file open.
    frame: Option<String>,
}

impl Watched {
    pub fn of(&self, node: Node) -> Option<&str> {
        match node {
            Node::Display | Node::Text => Some(&self.rows),
            Node::Status => Some(&self.state),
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
    /// `handles` is the number of open handles to give.
    pub(super) fn status(&self, handles: usize) -> Status {
        Status { state: self.state(), counters: self.counters(handles) }
    }

    pub(super) fn watch(&self) -> Watched {
        let frame = self.files.has_open(Node::Frame).then(|| self.describe_frame());
        Watched { rows: self.compositor.text(), state: lines(&self.state()), frame }
    }

    /// The time from which a stalled line counts as held. It may be in the past.
    pub(super) fn line_held_at(&self) -> Option<Moment> {
        if self.line.is_up() { Some(self.line.stalled_since()? + HELD_AFTER) } else { None }
    }

    fn state(&self) -> State {
        let Self { line, spool, compositor, health, .. } = self;
        let settings = self.settings();
        let is_stalled = line.stalled_since().is_some() || spool.fault().is_some() || !line.is_up();
        let is_held = self.line_held_at().is_some_and(|at| at <= self.clocks.now);
        let last = compositor.approximations().last.map(|ch| format!("U+{:04X} {ch}", ch as u32));
        let error = health.last_error.as_ref();
        State {
            link: if line.is_up() { LinkState::Up } else { LinkState::Down },
            line: if is_held { LineState::Held } else { LineState::Free },
            printer: match (spool.is_busy(), is_stalled) {
                (false, _) => PrinterState::Idle,
                (true, false) => PrinterState::Printing,
                (true, true) => PrinterState::Stalled,
            },
            printer_open: if self.printer_writers.has_writer() { YesNo::Yes } else { YesNo::No },
            printer_answers: spool.answers(),
            paper: spool.paper(),
            port: health.port.clone(),
            port_error: health.port_error.clone(),
            config_error: health.config_error.clone(),
            baud: settings.framing.baud,
            framing: settings.framing.name(),
            model: settings.model.name.clone(),
            size: settings.model.size.to_string(),
            emulation: settings.profile.set.name.into(),
            dialect: compositor.dialect_in_force(),
            brightness: settings.brightness(),
            shown_brightness: compositor.brightness().min(settings.max_brightness()),
            showing: compositor.showing(),
            idle: settings.idle,
            notice: if compositor.has_notice() { Switch::On } else { Switch::Off },
            version: env!("CARGO_PKG_VERSION").into(),
            last_approximated: last.unwrap_or_default(),
            last_error: error.map_or("", |error| &error.text).into(),
            last_error_about: error.map_or("", |error| error.topic.name()).into(),
            last_job_error: spool.statistics().last_error.clone(),
        }
    }

    fn counters(&self, handles: usize) -> Counters {
        let Self { line, compositor, health, clocks, .. } = self;
        let jobs = self.spool.statistics();
        let age = |since: Moment| clocks.now.saturating_sub(since).as_secs();
        Counters {
            last_error_age_s: health.last_error.as_ref().map(|error| age(error.at)),
            last_write_age_s: compositor.last_write().map(age),
            port_restored_age_s: line.restored_at().map(age),
            writer_pid: self.authors.last(),
            other_writer_pid: self.authors.rival(clocks.now),
            printer_pid: match self.spool.holder() {
                Some(Owner::Node(handle) | Owner::Command(handle)) => self.files.user_of(handle),
                Some(Owner::Serial) => self.files.user_of_node(Node::Serial),
                Some(Owner::Pty) => None,
                None => self.files.user_of_node(Node::Printer),
            },
            printer_held: if self.spool.is_held(clocks.now) { YesNo::Yes } else { YesNo::No },
            uptime_s: age(health.started),
            reconnects: health.connections.saturating_sub(1),
            bytes: line.sent(),
            frames: line.frames(),
            repairs: line.repairs(),
            approximated: compositor.approximations().count,
            unknown_commands: compositor.unknown_commands(),
            printer_bytes: jobs.bytes,
            jobs: jobs.jobs,
            jobs_waiting: self.spool.waiting() as u64,
            jobs_failed: jobs.jobs_failed,
            jobs_failed_in_a_row: jobs.failed_in_a_row,
            jobs_refused: jobs.jobs_refused,
            guard_dots_changed: jobs.guard.dots_changed,
            guard_nuls_inserted: jobs.guard.nuls_inserted,
            guard_selects_dropped: jobs.guard.selects_dropped,
            handles: handles as u64,
        }
    }
}
