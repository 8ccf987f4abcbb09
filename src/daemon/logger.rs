//! The log: lines on standard error, at a bounded rate, that never hold up the driver.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Log, Metadata, Record};
use nix::sys::stat::fstat;

use super::backlog::BACKLOG;

/// So many lines in so much time; the rest are counted. Debug lines, being asked for, all pass.
const MAX_LINES: u32 = 20;
const PERIOD: Duration = Duration::from_secs(30);

struct Logger {
    is_journal: bool,
    period: Mutex<Period>,
}

struct Period {
    began: Instant,
    lines: u32,
}

pub fn install() {
    let logger = Logger {
        is_journal: stderr_is_journal(),
        period: Mutex::new(Period { began: Instant::now(), lines: 0 }),
    };
    log::set_logger(Box::leak(Box::new(logger))).ok();
    log::set_max_level(LevelFilter::Info);
}

/// The variable alone does not say so: a desktop's terminals inherit it.
fn stderr_is_journal() -> bool {
    let stream = fstat(std::io::stderr()).map(|about| format!("{}:{}", about.st_dev, about.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

/// One line that a terminal takes for text.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Logger {
    /// Counts a line, and says whether it is within the limit.
    fn admits_line(&self) -> bool {
        let Ok(mut period) = self.period.lock() else { return true };
        if period.began.elapsed() >= PERIOD {
            if let left_out @ 1.. = period.lines.saturating_sub(MAX_LINES) {
                self.write(Level::Warn, &format!("{left_out} messages were left out"));
            }
            *period = Period { began: Instant::now(), lines: 0 };
        }
        period.lines = period.lines.saturating_add(1);
        if period.lines == MAX_LINES + 1 {
            let notice = "too many messages; leaving some out (`status` has the last error)";
            self.write(Level::Warn, notice);
        }
        period.lines <= MAX_LINES
    }

    fn write(&self, level: Level, text: &str) {
        let prefix = match (self.is_journal, level) {
            (false, _) => "vfdd: ",
            (true, Level::Error) => "<3>",
            (true, Level::Warn) => "<4>",
            (true, Level::Info) => "<6>",
            (true, _) => "<7>",
        };
        BACKLOG.write(&format!("{prefix}{}\n", printable(text)));
    }
}

impl Log for Logger {
    /// fuser warns of every call that a file system leaves out, which is no news to a user.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("vfdd") || metadata.level() == Level::Error
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) && (record.level() > Level::Info || self.admits_line()) {
            self.write(record.level(), &record.args().to_string());
        }
    }

    fn flush(&self) {
        BACKLOG.flush();
    }
}
