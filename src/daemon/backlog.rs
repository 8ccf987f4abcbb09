//! Writes the log from a thread. Standard error may be a pipe that nobody reads, or a terminal
//! that is stopped, and it cannot be made non-blocking: other processes share that flag.

use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nix::errno::Errno;

/// Lines that would take the backlog beyond this are dropped.
const MAX_BYTES: usize = 256 * 1024;
/// How long an exit waits for the last lines.
const PATIENCE: Duration = Duration::from_millis(500);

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
        drop(self.changed.wait_timeout_while(self.lock(), PATIENCE, is_busy));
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
