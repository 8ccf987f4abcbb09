//! The log: lines on standard error, at a bounded rate, that never hold up the driver.

use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Log, Metadata, Record};
use nix::errno::Errno;
use nix::sys::stat::fstat;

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

// Writes the log from a thread. Standard error may be a pipe that nobody reads, or a terminal
// that is stopped, and it cannot be made non-blocking: other processes share that flag.

/// Lines that would take the backlog beyond this are dropped.
const MAX_BYTES: usize = 256 * 1024;
/// How long an exit waits for the last lines.
const TIMEOUT: Duration = Duration::from_millis(500);

pub static BACKLOG: Backlog = Backlog { state: Mutex::new(None), changed: Condvar::new() };

pub struct Backlog {
    /// None until the thread runs. Till then, lines are written at once.
    state: Mutex<Option<State>>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    lines: String,
    dropped: u64,
    is_writing: bool,
}

impl Backlog {
    pub fn start_thread(&'static self) -> io::Result<()> {
        std::thread::Builder::new().name("log".into()).spawn(|| self.run())?;
        *self.lock() = Some(State::default());
        Ok(())
    }

    pub fn write(&self, line: &str) {
        match &mut *self.lock() {
            None => return write_out(line.as_bytes()),
            Some(state) if state.lines.len() + line.len() > MAX_BYTES => state.dropped += 1,
            Some(state) => state.lines += line,
        }
        self.changed.notify_all();
    }

    pub fn flush(&self) {
        let is_busy = |state: &mut Option<State>| {
            state.as_ref().is_some_and(|state| state.is_writing || !state.lines.is_empty())
        };
        drop(self.changed.wait_timeout_while(self.lock(), TIMEOUT, is_busy));
    }

    fn run(&self) {
        let mut guard = self.lock();
        loop {
            let Some(state) = guard.as_mut().filter(|state| !state.lines.is_empty()) else {
                guard = self.changed.wait(guard).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let taken = std::mem::replace(state, State { is_writing: true, ..State::default() });
            drop(guard);
            write_out(taken.lines.as_bytes());
            if taken.dropped > 0 {
                let notice = format!("vfdd: {} lines were dropped unread\n", taken.dropped);
                write_out(notice.as_bytes());
            }
            guard = self.lock();
            guard.iter_mut().for_each(|state| state.is_writing = false);
            self.changed.notify_all();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// It goes round the lock of `Stderr`, which a write that blocks would keep from other threads.
fn write_out(mut bytes: &[u8]) {
    while !bytes.is_empty() {
        match nix::unistd::write(io::stderr(), bytes) {
            Ok(length) => bytes = &bytes[length..],
            Err(Errno::EINTR) => {}
            Err(_) => return,
        }
    }
}
