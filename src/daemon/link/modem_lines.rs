//! Reads CTS and DSR on a thread. On FTDI and CP210x adapters `TIOCMGET` is a USB request, which
//! takes up to 5 s if the adapter does not answer, and the poll loop must never wait.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::sync::mpsc::{self, SyncSender, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc;

use crate::driver::Handshake;

/// The thread reads the lines this often, until nobody has asked for them for `LINGER`.
const PERIOD: Duration = Duration::from_millis(4);
const LINGER: Duration = Duration::from_secs(1);
/// A reading that is older than this says nothing.
const MAX_AGE: Duration = Duration::from_millis(50);

nix::ioctl_read_bad!(get_lines, libc::TIOCMGET, libc::c_int);

pub struct ModemLines {
    reading: Arc<Mutex<Option<(Handshake, Instant)>>>,
    /// Dropping the sender ends the thread.
    thread: Option<(SyncSender<()>, JoinHandle<()>)>,
}

impl ModemLines {
    /// `read` may block.
    fn watch(
        first: Option<Handshake>,
        mut read: impl FnMut() -> nix::Result<Handshake> + Send + 'static,
    ) -> io::Result<Self> {
        let reading = Arc::new(Mutex::new(first.map(|lines| (lines, Instant::now()))));
        let (wanted, requests) = mpsc::sync_channel(1);
        let shared = reading.clone();
        let thread = thread::Builder::new().spawn(move || {
            while requests.recv().is_ok() {
                let mut until = Instant::now() + LINGER;
                while Instant::now() < until {
                    let lines = read().ok().map(|lines| (lines, Instant::now()));
                    *shared.lock().unwrap_or_else(PoisonError::into_inner) = lines;
                    thread::sleep(PERIOD);
                    match requests.try_recv() {
                        Ok(()) => until = Instant::now() + LINGER,
                        Err(TryRecvError::Empty) => {}
                        Err(TryRecvError::Disconnected) => return,
                    }
                }
            }
        })?;
        Ok(Self { reading, thread: Some((wanted, thread)) })
    }

    /// Returns `None` for a port that has no modem lines, such as a pty.
    pub fn of(tty: BorrowedFd) -> io::Result<Option<Self>> {
        let tty = tty.try_clone_to_owned()?;
        match read(&tty) {
            Err(Errno::ENOTTY | Errno::EINVAL) => Ok(None),
            first => Self::watch(first.ok(), move || read(&tty)).map(Some),
        }
    }

    /// The lines as they are now, or `None` if that is not known. It will be soon, unless the port
    /// gives an error or no answer.
    pub fn get(&self) -> Option<Handshake> {
        if let Some((wanted, _)) = &self.thread {
            wanted.try_send(()).ok();
        }
        let (lines, at) = (*self.reading.lock().unwrap_or_else(PoisonError::into_inner))?;
        (at.elapsed() < MAX_AGE).then_some(lines)
    }
}

fn read(tty: &OwnedFd) -> nix::Result<Handshake> {
    let mut bits = 0;
    // SAFETY: the descriptor is open, and TIOCMGET writes one int.
    unsafe { get_lines(tty.as_raw_fd(), &mut bits) }?;
    Ok(Handshake { cts: bits & libc::TIOCM_CTS != 0, dsr: bits & libc::TIOCM_DSR != 0 })
}

impl Drop for ModemLines {
    /// Waits for the thread, which holds the port open.
    fn drop(&mut self) {
        if let Some((wanted, thread)) = self.thread.take() {
            drop(wanted);
            thread.join().ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_that_hangs_or_fails_reads_as_unknown_and_holds_no_caller_up() {
        let (answers, results) = mpsc::sync_channel(0);
        let lines =
            ModemLines::watch(None, move || results.recv().unwrap_or(Err(Errno::EIO))).unwrap();
        assert_eq!(lines.get(), None);
        while lines.get() != Some(Handshake::ON) {
            answers.send(Ok(Handshake::ON)).unwrap();
        }
        // The second is taken only after the first has been stored.
        for _ in 0..2 {
            lines.get();
            answers.send(Err(Errno::EPIPE)).unwrap();
        }
        assert_eq!(lines.get(), None);
        drop(answers);
    }
}
