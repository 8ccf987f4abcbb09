//! The serial node: a [`Tty`] whose bytes come from calls on a character device.
//!
//! Unlike a pty, it can tell a writer what became of its print job. A call that has only to do with
//! the display never fails, since a display must not get in the way of a sale.

use nix::errno::Errno;

use super::Progress;
use super::job::Waiting;
use super::printer::BUFFER;
use super::tty::Tty;
use crate::driver::event::TtyEvent;
use crate::driver::print::{Owner, Spool};
use crate::protocol::printer::Language;
use crate::protocol::time::Moment;

/// A call on the serial node, or what it still waits for.
pub enum SerialCall {
    Write {
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// A write is being acted on. `prints` is the tty's count of print data before it.
    Feed {
        waiting: Waiting,
        prints: u64,
    },
    Drain,
    Await(Waiting),
}

pub struct SerialNode {
    pub tty: Tty,
}

impl SerialNode {
    pub fn new(language: Language) -> Self {
        Self { tty: Tty::new(Owner::Serial, language) }
    }

    pub fn open(&mut self) {
        // A new program must not get an earlier program's failures or unread replies.
        if self.tty.clients() == 0 {
            self.tty.writer().forget_error();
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
        now: Moment,
    ) -> Result<Progress<SerialCall>, Errno> {
        let is_idle = self.tty.is_idle();
        let next = match call {
            SerialCall::Write { mut data, is_nonblocking } if is_idle => {
                data.truncate(if is_nonblocking { BUFFER } else { usize::MAX });
                let length = data.len();
                let (waiting, new) = self.tty.writer().begin(data, spool);
                let is_retry = new.len() < length;
                let prints = self.tty.prints();
                self.tty.note(TtyEvent::Data(new));
                // A write that will fail does not wait for the printer, so even a non-blocking one
                // can be parked until it gets its error.
                if is_nonblocking && !self.tty.writer().is_broken() {
                    return Ok(Progress::Answered(waiting.success()));
                } else if is_retry {
                    SerialCall::Await(waiting)
                } else {
                    SerialCall::Feed { waiting, prints }
                }
            }
            SerialCall::Write { is_nonblocking: true, .. } if !self.tty.is_busy(spool) => {
                return Err(Errno::EAGAIN);
            }
            SerialCall::Feed { waiting, prints } if is_idle && prints == self.tty.prints() => {
                return Ok(Progress::Answered(waiting.success()));
            }
            SerialCall::Feed { waiting, .. } if is_idle => SerialCall::Await(waiting),
            SerialCall::Drain if is_idle => SerialCall::Await(self.tty.writer().drain(spool)),
            SerialCall::Await(waiting) if is_idle => {
                return match self.tty.writer().result(&waiting, spool, now) {
                    Ok(result) => result.map(Progress::Answered),
                    Err(retry_at) => Ok(Progress::Waits(SerialCall::Await(waiting), retry_at)),
                };
            }
            call => return Ok(Progress::Waits(call, None)),
        };
        Ok(Progress::Moved(next))
    }
}
