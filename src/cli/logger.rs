//! The log: lines on standard error, at a bounded rate.

use std::io::Write;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Log, Metadata, Record};

/// So many lines in so much time; the rest are counted. Debug lines, being asked for, all pass.
const LIMIT: (u32, Duration) = (20, Duration::from_secs(30));

struct Logger {
    is_journal: bool,
    /// When the present period began, and the lines since.
    period: Mutex<(Instant, u32)>,
}

pub fn install() {
    let logger = Logger {
        is_journal: std::env::var_os("JOURNAL_STREAM").is_some(),
        period: Mutex::new((Instant::now(), 0)),
    };
    log::set_logger(Box::leak(Box::new(logger))).ok();
    log::set_max_level(LevelFilter::Info);
}

/// One line that a terminal takes for text.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Logger {
    fn write(&self, level: Level, text: &str) {
        let prefix = match (self.is_journal, level) {
            (false, _) => "vfdd: ",
            (true, Level::Error) => "<3>",
            (true, Level::Warn) => "<4>",
            (true, Level::Info) => "<6>",
            (true, _) => "<7>",
        };
        std::io::stderr().write_all(format!("{prefix}{}\n", printable(text)).as_bytes()).ok();
    }
}

impl Log for Logger {
    /// fuser warns of every call that a file system leaves out, which is no news to a user.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("vfdd") || metadata.level() == Level::Error
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        if let (Ok(mut period), true) = (self.period.lock(), record.level() <= Level::Info) {
            if period.0.elapsed() >= LIMIT.1 {
                let (_, lines) = std::mem::replace(&mut *period, (Instant::now(), 0));
                (lines > LIMIT.0).then(|| {
                    self.write(Level::Warn, &format!("{} messages were left out", lines - LIMIT.0))
                });
            }
            period.1 = period.1.saturating_add(1);
            if period.1 == LIMIT.0 + 1 {
                self.write(
                    Level::Warn,
                    "too many messages; leaving some out (`status` has the last error)",
                );
            }
            if period.1 > LIMIT.0 {
                return;
            }
        }
        self.write(record.level(), &record.args().to_string());
    }

    fn flush(&self) {}
}
