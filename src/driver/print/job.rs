//! One print job: its bytes, how far they have got, and what is to become of it.

use std::collections::VecDeque;
use std::time::Duration;

use nix::errno::Errno;

use crate::protocol::Error;
use crate::protocol::printer::{Guard, GuardCounts, Rules, Scanner};
use crate::protocol::time::Moment;

/// A job with no traffic for this long counts as idle ("quiet" or "resting" in the code).
pub const QUIET: Duration = Duration::from_secs(2);
/// The time that a job which only asks for the status gets to read its answer, before it gives way.
const ANSWER_GAP: Duration = Duration::from_millis(200);
/// How long a stopping driver waits for the rest of the command in flight.
const LAST_CALL: Duration = Duration::from_millis(500);

pub type JobId = u64;

/// A job's state only ever advances, in the order of these variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum JobState {
    /// Its writer may add to it.
    Open,
    /// Its writer has finished, and the rest is being sent.
    Closed,
    /// The driver is stopping, so only the command in flight may end.
    Ending,
    /// The failure has been reported. The command in flight is still completed, with NULs if need
    /// be.
    Failed,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("it was refused, as {0}")]
    Refused(Error),
    #[error("the printer has been busy for {} s", .0.as_secs())]
    Stalled(Duration),
    #[error("{0}, so the job was not confirmed; it may still print")]
    Offline(&'static str),
    #[error("the printer has not answered for {} s, so the job may or may not print; if it cannot answer, set printer_confirm to off", .0.as_secs())]
    Unanswered(Duration),
    #[error("the port was lost")]
    PortLost,
    #[error("the port is not there")]
    NoPort,
    #[error("the driver is stopping")]
    Stopping,
    #[error("the driver was restarted")]
    Restarted,
    #[error("it ended inside a command")]
    EndedInsideCommand,
    #[error("its writer stopped inside a command")]
    WriterStopped,
    #[error("a signal cut its last write short")]
    Interrupted,
    #[error("the driver runs with no_printer")]
    NoPrinterNode,
    #[error(
        "model {0} has no pass-through under {1}; use epson, cd5220, dsp800 or pos7300 where it has them"
    )]
    NoPassThrough(String, &'static str),
}

impl Failure {
    pub fn errno(&self) -> Errno {
        match self {
            Self::Refused(_) => Errno::EINVAL,
            Self::NoPrinterNode | Self::NoPassThrough(..) => Errno::EOPNOTSUPP,
            _ => Errno::EIO,
        }
    }
}

/// What is to be done with the job that has the printer.
pub enum Verdict {
    /// Leave it until this time, or until bytes are written or sent.
    Wait(Option<Moment>),
    Finish,
    /// End the job in the middle of a receipt, so that a waiting job can print.
    GiveWay,
    Fail(Failure),
    /// Send a NUL, to end the command that the printer is in.
    Pad,
}

/// A print job. Its bytes go from `input` through the guard to `ready`, and from there to the line.
pub struct Job {
    pub id: JobId,
    pub state: JobState,
    pub input: VecDeque<u8>,
    /// The bytes that have passed the guard: whole commands, or the dots of an image.
    pub ready: VecDeque<u8>,
    guard: Guard,
    pub written_at: Moment,
    /// When a byte was last written to the job or sent from it.
    pub active_at: Moment,
    /// When it last sent a command other than a status request.
    pub worked_at: Moment,
    pub sent: Sent,
}

/// Where a job's bytes lie in the line's stream. It is all that is kept of a job that has been
/// sent.
#[derive(Clone, Copy, Default)]
pub struct Sent {
    /// The offset of its last byte so far.
    pub end: u64,
    /// The offset of its last cut or drawer pulse.
    pub receipt_end: u64,
    /// The printer must confirm the stream up to this offset, and was asked to at this time.
    pub to_confirm: Option<(u64, Moment)>,
}

impl Sent {
    pub fn awaits_answer(&self, confirmed: u64) -> bool {
        self.to_confirm.is_some_and(|(offset, _)| offset > confirmed)
    }
}

impl Job {
    pub fn new(id: JobId, rules: Rules, now: Moment) -> Self {
        Self {
            id,
            state: JobState::Open,
            input: VecDeque::new(),
            ready: VecDeque::new(),
            guard: Guard::new(rules),
            written_at: now,
            active_at: now,
            worked_at: now,
            sent: Sent::default(),
        }
    }

    pub fn guard(&self) -> &Guard {
        &self.guard
    }

    pub fn backlog(&self) -> usize {
        self.input.len() + self.ready.len()
    }

    /// Whether all that was written has been sent, with no start of a command held back.
    pub fn is_sent_whole(&self) -> bool {
        self.backlog() == 0 && !self.guard.is_inside_command()
    }

    /// Whether what has been written ends inside a command.
    pub fn stands_inside_command(&self) -> bool {
        let mut scanner = self.guard.scanner().clone();
        for &byte in &self.input {
            scanner.step(byte);
        }
        !scanner.is_between_commands()
    }

    pub fn is_quiet(&self, now: Moment) -> bool {
        self.backlog() == 0 && self.active_at + QUIET <= now
    }

    /// Gives the job new rules, since a handle may stay open for days while the settings change. A
    /// new printer language needs a new guard, so it takes effect only once all is sent and the
    /// printer `is_between_commands`. Returns whether the guard was replaced.
    pub fn follow(&mut self, rules: Rules, is_between_commands: bool) -> bool {
        let starts_anew =
            rules.language != self.guard.language() && is_between_commands && self.is_sent_whole();
        if starts_anew {
            self.guard = Guard::new(rules);
        } else {
            self.guard.follow(rules);
        }
        starts_anew
    }

    /// Runs the guard until there is something to send, or nothing left.
    pub fn prepare(&mut self, counts: &mut GuardCounts) -> Result<(), Error> {
        while self.ready.is_empty()
            && let Some(byte) = self.input.pop_front()
        {
            self.guard.push(byte, &mut self.ready, counts)?;
        }
        Ok(())
    }

    pub fn rest(&mut self) {
        self.guard.rest();
    }

    /// Decides what to do with the job that has the printer. `printer` has scanned the bytes sent
    /// so far. `has_rival` says that another job is waiting. A `timeout` of zero never expires.
    pub fn judge(
        &self,
        printer: &Scanner,
        has_rival: bool,
        timeout: Duration,
        now: Moment,
    ) -> Verdict {
        let is_sent = self.backlog() == 0;
        let is_in_flight = !printer.is_between_commands();
        let is_whole = self.is_sent_whole() && !is_in_flight;
        let after = |rest: Duration, verdict| match self.active_at + rest {
            _ if rest.is_zero() => Verdict::Wait(None),
            due if due > now => Verdict::Wait(Some(due)),
            _ => verdict,
        };
        match self.state {
            JobState::Ending if is_whole => Verdict::Finish,
            JobState::Ending if !is_in_flight => Verdict::Fail(Failure::Stopping),
            _ if !is_sent => Verdict::Wait(None),
            JobState::Ending => after(LAST_CALL, Verdict::Fail(Failure::Stopping)),
            JobState::Failed if is_in_flight => Verdict::Pad,
            JobState::Failed => Verdict::Finish,
            JobState::Closed if is_whole => Verdict::Finish,
            JobState::Closed => Verdict::Fail(Failure::EndedInsideCommand),
            // Some tills ask for the status every second, and so never fall quiet.
            JobState::Open if has_rival && is_whole && printer.is_between_receipts() => {
                let due = (self.worked_at + QUIET).max(self.active_at + ANSWER_GAP);
                if due > now { Verdict::Wait(Some(due)) } else { Verdict::Finish }
            }
            JobState::Open if !self.is_quiet(now) => Verdict::Wait(Some(self.active_at + QUIET)),
            JobState::Open if !is_whole || printer.seems_among_dots() => {
                after(timeout, Verdict::Fail(Failure::WriterStopped))
            }
            JobState::Open if !has_rival => Verdict::Wait(None),
            // A pause in mid-receipt may be a till waiting for a card payment, so the job keeps the
            // printer until the timeout.
            JobState::Open => after(timeout, Verdict::GiveWay),
        }
    }
}

/// What the spool has to tell the user.
#[derive(Debug, thiserror::Error)]
pub enum Report {
    #[error("a print job failed: {1}")]
    Failed(JobId, Failure),
    #[error("printer: {0}")]
    NotBegun(Failure),
    #[error("a print job that rested for {} s in mid-receipt gave way to another", .0.as_secs())]
    GaveWay(Duration),
    #[error("a cut image is too long to fill up; switch the printer off and on")]
    NotPadded,
    #[error(
        "stopped while the printer waits for the rest of a command; switch the printer off and on"
    )]
    LeftInsideCommand,
    #[error(
        "a job with an unknown command may have ended inside an image; if the next is garbled, switch the printer off and on"
    )]
    Doubtful,
}

#[derive(Default)]
pub struct Statistics {
    pub bytes: u64,
    pub jobs: u64,
    pub jobs_failed: u64,
    pub jobs_refused: u64,
    pub guard: GuardCounts,
    /// Why the last job that failed did so.
    pub last_error: String,
}
