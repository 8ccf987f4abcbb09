//! The driver's counters and states in Prometheus's text format, made from `status`.

use super::{Client, ClientError, Snapshot};
use crate::daemon::logger::printable;

/// How a metric is made from the keys of `status`.
enum Measure {
    Counter(&'static str),
    Gauge(&'static str),
    /// 1 if the key has this value, else 0.
    Flag(&'static str, &'static str),
    /// A sample for each of the key's possible values, of which the present one is 1.
    State(&'static str, &'static [&'static str]),
    /// One sample of 1, with these keys as its labels.
    Info(&'static [&'static str]),
}
use Measure::{Counter, Flag, Gauge, Info, State};

/// Each metric's name after `vfdd_`, its source and its help. Error messages are in no label, since
/// each new one would make a new time series.
#[rustfmt::skip]
const METRICS: [(&str, Measure, &str); 27] = [
    ("info", Info(&["version", "model", "size", "emulation", "port"]), "The driver and its display."),
    ("link_up", Flag("link", "up"), "Whether the port is open."),
    ("line_held", Flag("line", "held"), "Whether flow control has stopped the bytes that wait."),
    ("notice_shown", Flag("notice", "on"), "Whether a notice shows."),
    ("brightness", Gauge("brightness"), "The value of the brightness control."),
    ("printer_state", State("printer", &["idle", "printing", "stalled"]), "What the printer is doing."),
    ("printer_answers", State("printer_answers", &["nothing", "status", "all"]), "Which requests the printer answers."),
    ("jobs_waiting", Gauge("jobs_waiting"), "Print jobs that wait for their turn or their result."),
    ("paper_state", State("paper", &["unknown", "ok", "low", "out"]), "The paper, as of the printer's last answer."),
    ("printer_open", Flag("printer_open", "yes"), "Whether a program holds the printer node."),
    ("handles", Gauge("handles"), "Open handles on the nodes and controls."),
    ("uptime_seconds", Gauge("uptime_s"), "Time since the driver started."),
    ("last_write_age_seconds", Gauge("last_write_age_s"), "Time since a program wrote to the screen."),
    ("last_error_age_seconds", Gauge("last_error_age_s"), "Time since the last error."),
    ("reconnects_total", Counter("reconnects"), "Times that the link has come back."),
    ("sent_bytes_total", Counter("bytes"), "Bytes sent to the port."),
    ("frames_total", Counter("frames"), "Frames sent to the display."),
    ("repairs_total", Counter("repairs"), "Repaints after the display reported a fault."),
    ("approximated_characters_total", Counter("approximated"), "Characters that got a stand-in."),
    ("unknown_commands_total", Counter("unknown_commands"), "Commands of legacy programs that were not understood."),
    ("printer_bytes_total", Counter("printer_bytes"), "Bytes sent to the printer."),
    ("jobs_total", Counter("jobs"), "Print jobs that were delivered or confirmed."),
    ("jobs_failed_total", Counter("jobs_failed"), "Print jobs that failed."),
    ("jobs_refused_total", Counter("jobs_refused"), "Failed print jobs that the guard refused."),
    ("guard_dots_changed_total", Counter("guard_dots_changed"), "Dots of images that the guard changed."),
    ("guard_nuls_inserted_total", Counter("guard_nuls_inserted"), "NUL bytes that the guard inserted."),
    ("guard_selects_dropped_total", Counter("guard_selects_dropped"), "Select commands that the guard dropped."),
];

impl Client {
    /// A driver that cannot be asked gives `vfdd_up` 0 and no other metric.
    pub fn metrics(&self) -> String {
        exposition(&self.name, &self.snapshot())
    }
}

/// Every sample has the label `display`, so that the files of a till's two displays do not clash in
/// node_exporter.
fn exposition(display: &str, outcome: &Result<Snapshot, ClientError>) -> String {
    let display = label("display", display);
    let family = |name: &str, kind: &str, help: &str, samples: Vec<(String, u64)>| {
        let mut text = format!("# HELP vfdd_{name} {help}\n# TYPE vfdd_{name} {kind}\n");
        for (labels, value) in samples {
            text += &format!("vfdd_{name}{{{display}{labels}}} {value}\n");
        }
        text
    };
    let up = vec![(String::new(), outcome.is_ok().into())];
    let mut text = family("up", "gauge", "Whether the driver answers.", up);
    match outcome {
        Ok(snapshot) => {
            for (name, reading, help) in &METRICS {
                let kind = if matches!(reading, Counter(_)) { "counter" } else { "gauge" };
                let samples = reading.samples(snapshot);
                if !samples.is_empty() {
                    text += &family(name, kind, help, samples);
                }
            }
        }
        Err(error) => text += &format!("# The reason: {}\n", printable(&error.to_string())),
    }
    text
}

impl Measure {
    /// Gives each sample's own labels and its value. A key that is empty, or that an older driver
    /// lacks, gives no sample, because 0 would be a wrong reading.
    fn samples(&self, snapshot: &Snapshot) -> Vec<(String, u64)> {
        let extra = |name, value| format!(",{}", label(name, value));
        match *self {
            Counter(key) | Gauge(key) => {
                snapshot.get(key).parse().into_iter().map(|value| (String::new(), value)).collect()
            }
            Flag(key, _) | State(key, _) if snapshot.get(key).is_empty() => Vec::new(),
            Flag(key, value) => vec![(String::new(), (snapshot.get(key) == value).into())],
            State(key, states) => {
                let sample = |&state| (extra("state", state), (snapshot.get(key) == state).into());
                states.iter().map(sample).collect()
            }
            Info(keys) => vec![(keys.iter().map(|key| extra(key, snapshot.get(key))).collect(), 1)],
        }
    }
}

fn label(name: &str, value: &str) -> String {
    format!("{name}=\"{}\"", printable(value).replace('\\', "\\\\").replace('"', "\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(status: &str) -> String {
        let text = exposition("vfd", &Ok(Snapshot::new("", status)));
        text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
    }

    #[test]
    fn users_text_stays_inside_its_label() {
        assert!(samples("port=a\"} 7\\\x1b").ends_with(r#",port="a\"} 7\\ "} 1"#));
    }

    #[test]
    fn a_state_has_one_sample_that_is_1_and_an_empty_key_has_none() {
        let text = samples("paper=low\nlast_write_age_s=\njobs=3");
        assert!(text.contains("vfdd_paper_state{display=\"vfd\",state=\"low\"} 1"), "{text}");
        assert!(text.contains("vfdd_paper_state{display=\"vfd\",state=\"out\"} 0"), "{text}");
        assert!(text.contains("vfdd_jobs_total{display=\"vfd\"} 3"), "{text}");
        assert!(!text.contains("last_write") && !text.contains("link_up"), "{text}");
    }
}
