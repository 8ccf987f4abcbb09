//! The driver's counters and states in Prometheus's text format, made from `status`.

use super::{Client, ClientError};
use crate::daemon::logger::printable;
use crate::driver::status::{LineState, LinkState, PrinterState, Status, YesNo};
use crate::protocol::names::Switch;
use crate::protocol::printer::answers::{Answers, PaperLevel};

/// A metric's samples: the labels of each, and its value.
type Samples = Vec<(String, u64)>;

/// Each metric's name after `vfdd_`, its samples and its help. A name that ends in `_total` is a
/// counter's. Error messages are in no label, since each new one would make a new time series.
#[rustfmt::skip]
fn metrics(Status { state, counters: count }: &Status) -> Vec<(&'static str, Samples, &'static str)> {
    let info = [("version", &state.version), ("model", &state.model), ("size", &state.size), ("emulation", &state.emulation), ("port", &state.port)];
    let one = |value: u64| vec![(String::new(), value)];
    let flag = |is_set: bool| one(is_set.into());
    // An age that is unknown gives no sample, because 0 would be a wrong reading.
    let age = |seconds: Option<u64>| seconds.map(one).unwrap_or_default();
    vec![
        ("info", vec![(info.map(|(name, value)| label(name, value)).concat(), 1)], "The driver and its display."),
        ("link_up", flag(state.link == LinkState::Up), "Whether the port is open."),
        ("line_held", flag(state.line == LineState::Held), "Whether flow control has stopped the bytes that wait."),
        ("notice_shown", flag(state.notice == Switch::On), "Whether a notice shows."),
        ("brightness", one(state.brightness.into()), "The value of the brightness control."),
        ("printer_state", states(PrinterState::names(), state.printer.name()), "What the printer is doing."),
        ("printer_answers", states(Answers::names(), state.printer_answers.name()), "Which requests the printer answers."),
        ("jobs_waiting", one(count.jobs_waiting), "Print jobs that wait for their turn or their result."),
        ("paper_state", states(PaperLevel::names(), state.paper.name()), "The paper, as of the printer's last answer."),
        ("printer_open", flag(state.printer_open == YesNo::Yes), "Whether a program holds the printer node."),
        ("handles", one(count.handles), "Open handles on the nodes and controls."),
        ("uptime_seconds", one(count.uptime_s), "Time since the driver started."),
        ("last_write_age_seconds", age(count.last_write_age_s), "Time since a program wrote to the screen."),
        ("last_error_age_seconds", age(count.last_error_age_s), "Time since the last error."),
        ("reconnects_total", one(count.reconnects), "Times that the link has come back."),
        ("sent_bytes_total", one(count.bytes), "Bytes sent to the port."),
        ("frames_total", one(count.frames), "Frames sent to the display."),
        ("repairs_total", one(count.repairs), "Repaints after the display reported a fault."),
        ("approximated_characters_total", one(count.approximated), "Characters that got a stand-in."),
        ("unknown_commands_total", one(count.unknown_commands), "Commands of legacy programs that were not understood."),
        ("printer_bytes_total", one(count.printer_bytes), "Bytes sent to the printer."),
        ("jobs_total", one(count.jobs), "Print jobs that were delivered or confirmed."),
        ("jobs_failed_total", one(count.jobs_failed), "Print jobs that failed."),
        ("jobs_refused_total", one(count.jobs_refused), "Failed print jobs that the guard refused."),
        ("guard_dots_changed_total", one(count.guard_dots_changed), "Dots of images that the guard changed."),
        ("guard_nuls_inserted_total", one(count.guard_nuls_inserted), "NUL bytes that the guard inserted."),
        ("guard_selects_dropped_total", one(count.guard_selects_dropped), "Select commands that the guard dropped."),
    ]
}

/// One sample for each state in `all`, with the value 1 for `present` and 0 for the others.
fn states(all: impl Iterator<Item = &'static str>, present: &str) -> Samples {
    all.map(|state| (label("state", state), (state == present).into())).collect()
}

impl Client {
    /// The metrics in Prometheus's text format. If `status` cannot be read, the only one is
    /// `vfdd_up`, with the value 0.
    pub fn metrics(&self) -> String {
        exposition(&self.name, &self.status())
    }
}

/// Every sample has the label `display`, so that the series of a till's two displays do not clash
/// in node_exporter's textfile collector.
fn exposition(display: &str, outcome: &Result<Status, ClientError>) -> String {
    let up = ("up", vec![(String::new(), outcome.is_ok().into())], "Whether the driver answers.");
    let (display, mut text) = (&label("display", display)[1..], String::new());
    for (name, samples, help) in [up].into_iter().chain(outcome.iter().flat_map(metrics)) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        if !samples.is_empty() {
            text += &format!("# HELP vfdd_{name} {help}\n# TYPE vfdd_{name} {kind}\n");
        }
        for (labels, value) in samples {
            text += &format!("vfdd_{name}{{{display}{labels}}} {value}\n");
        }
    }
    if let Err(error) = outcome {
        text += &format!("# The reason: {}\n", printable(&error.to_string()));
    }
    text
}

/// A label, with the comma that goes before it.
fn label(name: &str, value: &str) -> String {
    format!(",{name}=\"{}\"", printable(value).replace('\\', "\\\\").replace('"', "\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::harness::rig::Rig;

    #[test]
    fn text_stays_in_its_label_and_a_state_has_one_sample_of_1_and_no_age_has_none() {
        let mut status = Rig::new("generic", "epson").typed_status();
        status.state.port = "a\"} 7\\\x1b".into();
        status.state.paper = PaperLevel::Low;
        let text = exposition("vfd", &Ok(status));
        assert!(text.contains(r#",port="a\"} 7\\ "} 1"#), "{text}");
        assert!(text.contains("vfdd_paper_state{display=\"vfd\",state=\"low\"} 1"), "{text}");
        assert!(text.contains("vfdd_paper_state{display=\"vfd\",state=\"out\"} 0"), "{text}");
        assert!(!text.contains("last_write"), "{text}");
    }
}
