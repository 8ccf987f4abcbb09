//! Which processes have written to the screen, for `status`.

use std::time::Duration;

use crate::driver::event::Pid;
use crate::protocol::time::Moment;

/// A process counts as a second writer for this long after its last write.
const RIVALRY: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Default)]
pub struct Author {
    /// `None` for the pty, where the kernel does not say.
    pub pid: Option<Pid>,
    /// Set for a write to one row's control. Programs with different rows share the screen by design.
    pub row: Option<usize>,
}

#[derive(Default)]
pub struct Authors {
    /// Who wrote last to a node that leads to the screen. The bytes may yet prove to be print data.
    candidate: Author,
    last: Author,
    written_at: Option<Moment>,
    rival: Option<(Pid, Moment)>,
}

impl Authors {
    pub fn note_write(&mut self, author: Author) {
        self.candidate = author;
    }

    /// Takes the time of the screen's last write. If that is new, it was the candidate's.
    pub fn follow(&mut self, written_at: Option<Moment>) {
        if written_at == self.written_at {
            return;
        }
        let (old, new) = (self.last, self.candidate);
        if old.pid != new.pid && old.row == new.row {
            self.rival = old.pid.zip(self.written_at);
        }
        (self.last, self.written_at) = (new, written_at);
    }

    pub fn last(&self) -> Option<Pid> {
        self.last.pid
    }

    /// Another process whose screen has lately been replaced.
    pub fn rival(&self, now: Moment) -> Option<Pid> {
        let (pid, at) = self.rival?;
        (now < at + RIVALRY && Some(pid) != self.last.pid).then_some(pid)
    }
}
