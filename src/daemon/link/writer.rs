//! Writes to a USB device from a thread, because only a blocking write says whether the bytes
//! arrived.
//!
//! The thread has at most one piece at a time, so its pipe never fills and nothing stale queues.

use std::fs::File;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::port::unless_blocked;
use crate::daemon::sys::{Task, wait_for_input};

/// While a write to hidraw waits, the kernel lets no hidraw device be opened. So a write that has
/// timed out is tried again only after a pause, which doubles from the first of these to the
/// second.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How often a close tries to interrupt a write.
const INTERRUPT_EVERY: Duration = Duration::from_millis(50);

pub struct UsbWriter {
    /// The most bytes in one piece. A pipe takes up to 4096 in one go.
    piece: usize,
    /// The bytes that the thread has been given and the device has not taken.
    backlog: Arc<AtomicUsize>,
    /// `None` once the thread has ended. Closing the pipe ends it.
    thread: Option<(PipeWriter, Task<io::Result<()>>)>,
}

impl UsbWriter {
    /// `wrap` makes the bytes of one write from a piece.
    pub fn new(
        device: &File,
        piece: usize,
        wrap: impl Fn(&[u8]) -> Vec<u8> + Send + 'static,
    ) -> io::Result<Self> {
        let (device, backlog) = (device.try_clone()?, Arc::new(AtomicUsize::new(0)));
        let ((mut pieces, pipe), shared_backlog) = (io::pipe()?, backlog.clone());
        let task = Task::spawn(move || {
            let mut bytes = vec![0; piece];
            loop {
                match unless_blocked(pieces.read(&mut bytes))? {
                    None => continue,
                    Some(0) => return Ok(()),
                    Some(length) => write(&device, &wrap(&bytes[..length]), &pieces)?,
                }
                shared_backlog.store(0, SeqCst);
            }
        })?;
        Ok(Self { piece, backlog, thread: Some((pipe, task)) })
    }

    /// It becomes readable when a write has failed, and [`Self::check`] then says why.
    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.thread.as_ref().map(|(_, task)| task.as_fd())
    }

    pub fn check(&mut self) -> io::Result<()> {
        self.thread.take_if(|(_, task)| task.has_ended()).map_or(Ok(()), |(_, task)| task.join())
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (0, Some((pipe, _))) = (self.backlog(), &mut self.thread) else { return Ok(0) };
        let bytes = &bytes[..bytes.len().min(self.piece)];
        self.backlog.store(bytes.len(), SeqCst);
        pipe.write_all(bytes).map(|()| bytes.len())
    }

    pub fn backlog(&self) -> usize {
        self.backlog.load(SeqCst)
    }
}

/// Writes all of `bytes`, and retries after a timeout. No new piece is sent during a write, so if
/// `pieces` becomes readable, the writer has been dropped.
fn write(mut device: &File, mut bytes: &[u8], pieces: &PipeReader) -> io::Result<()> {
    let mut pause = FIRST_PAUSE;
    while !bytes.is_empty() {
        match device.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(length) => bytes = &bytes[length..],
            // A report that timed out has not arrived. It may hold the rest of a command, so it is
            // sent again.
            Err(error) if error.kind() == ErrorKind::TimedOut => {
                if !wait_for_input([pieces.as_fd()], Some(pause))?.is_empty() {
                    return Err(error);
                }
                pause = (pause * 2).min(LONGEST_PAUSE);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl Drop for UsbWriter {
    /// Waits for the thread, which holds the device open. Its write is interrupted, because on a
    /// printer with no paper it would never return.
    fn drop(&mut self) {
        if let Some((pipe, task)) = self.thread.take() {
            drop(pipe);
            while !task.ends_within(INTERRUPT_EVERY) {
                task.interrupt();
            }
            task.join().ok();
        }
    }
}
