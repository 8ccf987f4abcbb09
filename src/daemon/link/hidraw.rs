//! A USB HID display. A write to hidraw blocks in spite of `O_NONBLOCK`, for 5 s if the device does
//! not read, so a thread does the writing.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::error::OpenError;
use super::port::{self, NO_LINE, Received, Transport, unless_blocked, unplugged};
use crate::daemon::sys::Task;
use crate::protocol::model::Reports;

/// The writer has at most one report at a time, so its pipe never fills and nothing stale queues.
pub struct Hidraw {
    shared: Arc<ReportWriter>,
    room: usize,
    /// None once it has ended. Closing the pipe ends it.
    writer: Option<(PipeWriter, Task<io::Result<()>>)>,
}

struct ReportWriter {
    device: File,
    /// The bytes that the writer has been given and the device has not taken.
    backlog: AtomicUsize,
    is_closing: AtomicBool,
}

impl Hidraw {
    pub fn open(path: &Path, reports: &Reports) -> Result<Self, OpenError> {
        let device = port::open(path, port::NEEDS_RULE)?;
        let shared = Arc::new(ReportWriter { device, backlog: 0.into(), is_closing: false.into() });
        let (theirs, format) = (shared.clone(), reports.clone());
        let writer = io::pipe().and_then(|(orders, pipe)| {
            Ok((pipe, Task::spawn(move || theirs.write_reports(orders, &format))?))
        });
        let writer = writer.map_err(|cause| OpenError::Failed { path: path.into(), cause })?;
        Ok(Self { shared, room: reports.room(), writer: Some(writer) })
    }
}

impl ReportWriter {
    fn write_reports(&self, mut orders: PipeReader, reports: &Reports) -> io::Result<()> {
        let mut bytes = vec![0; reports.room()];
        loop {
            match unless_blocked(orders.read(&mut bytes))? {
                None => {}
                Some(0) => return Ok(()),
                // hidraw takes the first byte for the report's number, and leaves out a 0.
                Some(length) => self.write(&[vec![0], reports.pack(&bytes[..length])].concat())?,
            }
        }
    }

    /// A report that timed out has not arrived, and a command may go on in it: it is sent again.
    fn write(&self, report: &[u8]) -> io::Result<()> {
        loop {
            match (&self.device).write_all(report) {
                Err(error)
                    if error.kind() == io::ErrorKind::TimedOut && !self.is_closing.load(SeqCst) => {
                }
                outcome => return outcome.inspect(|()| self.backlog.store(0, SeqCst)),
            }
        }
    }
}

impl Transport for Hidraw {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        let writer = self.writer.iter().map(|(_, task)| task.as_fd());
        writer.chain([self.shared.device.as_fd()]).collect()
    }

    /// An input report is the device's status, not bytes of the command set.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Received> {
        let length = unless_blocked((&self.shared.device).read(buffer)).map_err(|_| unplugged())?;
        if let Some((_, task)) = self.writer.take_if(|(_, task)| task.has_ended()) {
            task.join()?;
        }
        Ok(length.map_or(Received::Nothing, |_| Received::Report))
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_free = self.shared.backlog.load(SeqCst) == 0;
        let Some((pipe, _)) = self.writer.as_mut().filter(|_| is_free) else { return Ok(0) };
        let bytes = &bytes[..bytes.len().min(self.room)];
        self.shared.backlog.store(bytes.len(), SeqCst);
        pipe.write_all(bytes).map(|()| bytes.len())
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(self.shared.backlog.load(SeqCst))
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        Some(NO_LINE)
    }
}

impl Drop for Hidraw {
    /// Waits for the writer, which holds the device's lock.
    fn drop(&mut self) {
        self.shared.is_closing.store(true, SeqCst);
        if let Some((pipe, task)) = self.writer.take() {
            drop(pipe);
            task.join().ok();
        }
    }
}
