//! The serial node: a [`Tty`] whose bytes come from calls on a character device.
//!
//! Unlike a pty, it can tell a writer what became of its print job. A call that has only to do with
//! the display never fails, since a display must not get in the way of a sale.

use nix::errno::Errno;

use super::controls::Settings;
use super::files::{Progress, Request};
use super::print::{Spool, Until};
use super::tty::Tty;
use super::{Answer, TtyEvent};
use crate::protocol::printer::Language;
use crate::protocol::time::Moment;

/// The most bytes that one non-blocking write can queue. A serial port would buffer as much.
const BUFFER: usize = 4096;

/// A call on the serial node, or what it still waits for.
pub enum SerialCall {
    Write {
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// A write of this `length` has been taken. `prints` is the tty's count of print data before
    /// it.
    Await {
        length: usize,
        prints: u64,
    },
    Drain,
}

pub struct SerialNode {
    pub tty: Tty,
    /// How many of the tty's failures a call has reported.
    reported: u64,
}

impl SerialNode {
    pub fn new(language: Language) -> Self {
        Self { tty: Tty::new(language), reported: 0 }
    }

    pub fn open(&mut self) {
        // A new program must not get an earlier program's failures or unread replies.
        if self.tty.clients() == 0 {
            self.reported = self.tty.failures();
            self.tty.replies().take(usize::MAX);
        }
        self.tty.note(TtyEvent::Opened);
    }

    pub fn close(&mut self) {
        self.tty.note(TtyEvent::Closed);
        self.tty.note(TtyEvent::Drained { is_settled: true });
    }

    pub fn serve(
        &mut self,
        call: SerialCall,
        spool: &mut Spool,
        settings: &Settings,
        now: Moment,
    ) -> Result<Progress, Errno> {
        let answer = match call {
            SerialCall::Write { mut data, is_nonblocking } if self.tty.is_idle() => {
                let is_doomed = self.has_unreported_failure();
                if is_doomed {
                    self.tty.drop_job(now);
                }
                data.truncate(if is_nonblocking { BUFFER } else { usize::MAX });
                let (length, prints) = (data.len(), self.tty.prints());
                self.tty.note(TtyEvent::Data(data));
                // A write that will fail does not wait for the printer, so even a non-blocking one
                // can be parked until it gets its error.
                if !is_nonblocking || is_doomed {
                    return Ok(Progress::Parked(
                        Request::Serial(SerialCall::Await { length, prints }),
                        None,
                    ));
                }
                Answer::Written(length)
            }
            SerialCall::Write { is_nonblocking: true, .. } if !self.tty.is_busy(spool) => {
                return Err(Errno::EAGAIN);
            }
            SerialCall::Await { length, prints }
                if self.tty.is_idle() && prints == self.tty.prints() =>
            {
                Answer::Written(length)
            }
            SerialCall::Await { length, .. }
                if self.tty.is_idle() && self.tty.jobs().have_arrived(Until::ReceiptEnd, spool) =>
            {
                self.check()?;
                Answer::Written(length)
            }
            SerialCall::Drain
                if self.tty.is_idle() && self.tty.jobs().drain(spool, settings, now) =>
            {
                self.check()?;
                let request = Request::DrainSerial(Box::new(Request::DrainScreen));
                return Ok(Progress::Parked(request, None));
            }
            call => return Ok(Progress::Parked(Request::Serial(call), None)),
        };
        Ok(Progress::Answered(answer))
    }

    fn has_unreported_failure(&self) -> bool {
        self.reported < self.tty.failures()
    }

    fn check(&mut self) -> Result<(), Errno> {
        let has_failed = self.has_unreported_failure();
        self.reported = self.tty.failures();
        if has_failed { Err(Errno::EIO) } else { Ok(()) }
    }
}
