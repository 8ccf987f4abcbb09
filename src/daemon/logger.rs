//! The log: lines on standard error, at a bounded rate, that never hold up the driver.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Log, Metadata, Record};
use nix::errno::Errno;
use nix::sys::stat::fstat;

use super::sys::Task;

/// At most this many lines are logged in a period, and the rest are counted. Debug lines all pass.
const MAX_LINES: u32 = 20;
const PERIOD: Duration = Duration::from_secs(30);
/// Lines that would take the queue beyond this size are dropped.
const MAX_QUEUED_BYTES: usize = 256 * 1024;
/// How long an exit waits for the last lines.
const FLUSH_TIMEOUT: Duration = Duration::from_millis(500);

static QUEUED_BYTES: AtomicUsize = AtomicUsize::new(0);
static DROPPED_LINES: AtomicUsize = AtomicUsize::new(0);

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

/// Whether standard error goes to journald. A desktop's terminals inherit `JOURNAL_STREAM`, so its
/// device and inode must be compared with the stream's.
fn stderr_is_journal() -> bool {
    let stream = fstat(std::io::stderr()).map(|about| format!("{}:{}", about.st_dev, about.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

/// Replaces control characters, so that the text is one line and cannot command a terminal.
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
        queue(format!("{prefix}{}\n", printable(text)));
    }
}

impl Log for Logger {
    /// Other crates may log only errors, because fuser warns of every operation that a file system
    /// does not implement.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("vfdd") || metadata.level() == Level::Error
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) && (record.level() > Level::Info || self.admits_line()) {
            self.write(record.level(), &record.args().to_string());
        }
    }

    /// Ends the log thread, so call it only when the process is about to exit.
    fn flush(&self) {
        if let Some((sender, task)) = writer().take() {
            drop(sender);
            task.ends_within(FLUSH_TIMEOUT);
        }
    }
}

/// From now on a thread writes the log. Standard error may be a pipe that nobody reads, or a
/// stopped terminal, and it cannot be made non-blocking, since other processes share that flag.
pub fn start_thread() -> io::Result<()> {
    let (sender, lines) = mpsc::channel::<String>();
    let task = Task::spawn(|| {
        for line in lines {
            write_out(line.as_bytes());
            // Dropped lines are reported only once the queue is empty, so that each stall gives one
            // message.
            if QUEUED_BYTES.fetch_sub(line.len(), Relaxed) == line.len()
                && let dropped @ 1.. = DROPPED_LINES.swap(0, Relaxed)
            {
                write_out(format!("vfdd: {dropped} lines were dropped unread\n").as_bytes());
            }
        }
    })?;
    *writer() = Some((sender, task));
    Ok(())
}

fn writer() -> MutexGuard<'static, Option<(Sender<String>, Task<()>)>> {
    static WRITER: Mutex<Option<(Sender<String>, Task<()>)>> = Mutex::new(None);
    WRITER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn queue(line: String) {
    match &*writer() {
        None => write_out(line.as_bytes()),
        Some(_) if QUEUED_BYTES.load(Relaxed) + line.len() > MAX_QUEUED_BYTES => {
            DROPPED_LINES.fetch_add(1, Relaxed);
        }
        Some((sender, _)) => {
            QUEUED_BYTES.fetch_add(line.len(), Relaxed);
            sender.send(line).ok();
        }
    }
}

/// Bypasses `Stderr`, whose lock a blocked write would keep from the other threads.
fn write_out(mut bytes: &[u8]) {
    while !bytes.is_empty() {
        match nix::unistd::write(io::stderr(), bytes) {
            Ok(length) => bytes = &bytes[length..],
            Err(Errno::EINTR) => {}
            Err(_) => return,
        }
    }
}
