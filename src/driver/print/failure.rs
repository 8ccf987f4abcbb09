//! Why a print job fails, and what the spool has to tell the user.

use std::fmt;
use std::time::Duration;

use nix::errno::Errno;

use crate::protocol::Error;
use crate::protocol::printer::answers::Offline;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Cause {
    #[error("it was refused, as {0}")]
    Refused(Error),
    #[error(transparent)]
    Offline(#[from] Offline),
    #[error(
        "the printer does not answer (check its power and cable; if this printer cannot answer, \
         write auto to printer_confirm)"
    )]
    Silent,
    #[error(
        "the printer is online, but has not answered GS r for {} s (switch it off and on; if this \
         printer cannot answer that, write auto to printer_confirm)",
        .0.as_secs()
    )]
    Unconfirmed(Duration),
    #[error("the printer has been busy for {} s", .0.as_secs())]
    Busy(Duration),
    #[error("the printer was switched off, or its line was broken")]
    PowerCycle,
    #[error("a real-time command made the printer discard its data")]
    Discarded,
    #[error("the port was lost")]
    PortLost,
    #[error("the port is not there")]
    NoPort,
    #[error("it was kept for {} minutes, and the printer was not ready", .0.as_secs() / 60)]
    Expired(Duration),
    #[error("it was the oldest of too many kept jobs")]
    TooMany,
    #[error("the driver is stopping")]
    Stopping,
    #[error("the driver was restarted")]
    Restarted,
    #[error("it ended inside a command")]
    EndedInsideCommand,
    #[error("its writer stopped in the middle")]
    WriterStopped,
    #[error("a signal cut its last write short")]
    Interrupted,
    #[error(
        "it was written to the display's node; a program that drives both devices needs \
         /dev/vfd-serial"
    )]
    WrongNode,
    #[error("the driver runs with no_printer")]
    NoPrinterNode,
    #[error(
        "model {0} has no pass-through under {1}; use epson, cd5220, dsp800 or pos7300 where it has them"
    )]
    NoPassThrough(String, &'static str),
}

impl Cause {
    pub fn errno(&self) -> Errno {
        match self {
            Self::Refused(_) => Errno::EINVAL,
            Self::NoPrinterNode | Self::NoPassThrough(..) => Errno::EOPNOTSUPP,
            _ => Errno::EIO,
        }
    }
}

/// How much of a job may have marked the paper or opened the drawer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    Nothing,
    /// Only receipts whose result its writer already knows.
    EarlierReceipts,
    Any,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    pub extent: Extent,
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let extent = match self.extent {
            Extent::Nothing => "nothing of it was sent",
            Extent::EarlierReceipts => "what came before has gone, but nothing of this receipt",
            Extent::Any => "it may have printed, or may still print",
        };
        write!(out, "{}; {extent}", self.cause)
    }
}

/// What the spool has to tell the user.
#[derive(Debug, thiserror::Error)]
pub enum Report {
    #[error("a print job failed: {0}")]
    Failed(Failure),
    #[error("printer: {0}")]
    NotReady(Cause),
    #[error("a print job that rested for {} s in mid-receipt was cut, and gave way to another", .0.as_secs())]
    GaveWay(Duration),
    #[error("a drawer pulse was left out of a job that had been kept for {} s", .0.as_secs())]
    PulseDropped(Duration),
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
