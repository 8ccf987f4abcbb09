//! The driver's whole interface: an [`Event`] goes in, and an [`Output`] comes out.

use std::time::Duration;

use nix::errno::Errno;

use super::controls::{Choice, Hardware, Refusal};
use super::format;
use crate::protocol::saved::saved_as;
use crate::protocol::time::{Calendar, Moment};

/// The delay for work that is done in slices. The caller serves other events in between.
pub(super) const AT_ONCE: Duration = Duration::from_micros(1);

/// Something that has happened outside the driver.
pub enum Event {
    /// A system call on a node, and who has made it, where the kernel says. Its answer is in this
    /// event's output, or in a later one.
    Call(Ticket, Call, Option<Pid>),
    /// The process that made this call has got a signal.
    Interrupt(Ticket),
    Tty(TtyEvent),
    /// The port of this name is open, and has this hardware on it. The driver may refuse it.
    LinkUp {
        port: String,
        hardware: Hardware,
    },
    /// The port of this name is closed or missing.
    LinkDown {
        port: String,
    },
    /// Bytes from the display or the printer.
    Received(Vec<u8>),
    /// A break on the serial line, as when the display or the printer is switched off.
    Break,
    /// A new config, which the driver takes whole or refuses. `closes_port` says that the caller
    /// will close the port if it is taken.
    Configure {
        hardware: Hardware,
        choices: Vec<Choice>,
        closes_port: bool,
    },
    /// The time zone or the locale is known, or the wall clock has been set.
    Calendar(Calendar),
    /// Something has gone wrong. The driver logs the text, and keeps it for `status`.
    Error(Topic, String),
    /// The cause of the last error about this topic is gone.
    Recovered(Topic),
    /// This process takes over from an earlier one. The event must come before the first `LinkUp`.
    /// The state is `None` if the earlier process left none that can be used.
    Resume(Option<Box<format::State>>, Restart),
    /// Begins to shut down. [`Output::exit`] says when that is done.
    Shutdown(Exit),
    /// [`Output::deadline`] has come.
    Timer,
}

/// What the programs that use the pty have done, in the order in which it was seen.
#[derive(Debug, PartialEq)]
pub enum TtyEvent {
    Opened,
    Closed,
    Data(Vec<u8>),
    /// The pty has been read to its end. `is_settled` says that no open or close has come since the
    /// last one that was reported, so that all the data read is from the programs reported.
    Drained {
        is_settled: bool,
    },
}

/// What an error is about. `status` gives it as `last_error_about`, so that a client can tell
/// whether the last error is the reason for its own failed call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topic {
    /// A value for the control of this name.
    Control(&'static str),
    Printer,
    Link,
    /// A warning that holds for as long as the port is open.
    Port,
    Config,
    Driver,
}

impl Topic {
    pub fn name(self) -> &'static str {
        match self {
            Self::Control(name) => name,
            Self::Printer => "print",
            Self::Link | Self::Port => "link",
            Self::Config => "config",
            Self::Driver => "driver",
        }
    }
}

/// How the previous process ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restart {
    Crash,
    /// Somebody asked for the restart, which returns the controls to the config's values.
    Deliberate,
}

/// Why this process ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Stop,
    /// The nodes and the screen are left for the next process.
    Restart,
}

/// What the caller must do after an event. Bytes for the port have gone through the [`Wire`].
#[derive(Default)]
pub struct Output {
    /// Whether [`super::Driver::save`] would now give another state. It must be stored before the
    /// answers go out, so that no crash loses what a caller was told had been done.
    pub has_changed: bool,
    pub answers: Vec<(Ticket, Result<Answer, Errno>)>,
    /// The handles that sleep in `poll(2)`, and whose readiness has changed.
    pub woken: Vec<Handle>,
    pub tty: TtyOutput,
    /// Why the event's config or port was not taken.
    pub refusal: Option<Refusal>,
    /// The length of the display node's text, which `stat` reports as its size.
    pub display_size: usize,
    /// Set while a restart is under way, so that new calls wait in the kernel for the next process.
    pub holds_calls: bool,
    /// Set once a shutdown is done, and the process may end.
    pub exit: Option<Exit>,
    /// When [`Event::Timer`] is due, if no other event comes first.
    pub deadline: Option<Moment>,
}

/// What to do with the pty.
#[derive(Default)]
pub struct TtyOutput {
    /// Bytes for the program to read.
    pub replies: Vec<u8>,
    /// Whether to reset the terminal settings, because a program has closed the pty.
    pub resets: bool,
    /// Whether no program has the pty open.
    pub is_unused: bool,
    /// How many bytes to read next. While it is 0 the pty fills, and its writers block.
    pub room: usize,
    /// Whether to read at once and report [`TtyEvent::Drained`], even if the pty is empty.
    pub must_drain: bool,
}

/// The open port. No method waits. The driver calls them only between `LinkUp` and `LinkDown`.
pub trait Wire {
    /// The modem lines, or `None` while they are not known. A port that has none gives both as on.
    fn handshake(&mut self) -> Option<Handshake>;
    /// How many of the bytes sent are not yet known to be delivered.
    fn backlog(&mut self) -> usize;
    /// How many of those are crossing a network, and lack only their acknowledgement.
    fn in_transit(&mut self) -> usize {
        0
    }
    /// Takes as many bytes as it can, and returns their number.
    fn send(&mut self, bytes: &[u8]) -> usize;
    /// Puts the port's settings back if another program has changed them, and says whether one had.
    fn restore_settings(&mut self) -> bool {
        false
    }
    /// Lets other tills have a shared printer. The next [`Self::send`] asks for it again.
    fn hang_up(&mut self) {}
}

/// Which of the modem lines are on that say that the far end is ready.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Handshake {
    pub cts: bool,
    pub dsr: bool,
}

impl Handshake {
    pub const ON: Self = Self { cts: true, dsr: true };
}

/// The id of a process.
pub type Pid = u32;

/// Names one open of a node.
pub type Handle = u64;

/// Pairs an answer with its call. The number is the kernel's id of the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ticket {
    /// A call on the FUSE mount, whose handles end with this process.
    Mount(u64),
    /// A call on the character device of this node, whose handles outlast a restart.
    Device(Node, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Display,
    /// The display node, always read as text. It is for a client that passes on untrusted text.
    Text,
    Printer,
    /// The legacy programs' stream, as a character device.
    Serial,
    /// The printer node for `vfdd print`. A job fails if the printer is not ready, and a drain ends
    /// it. A drain with nothing written only checks the printer.
    Job,
    /// Refuses what the printer node would refuse, and prints nothing. A client can try a job on
    /// it.
    JobCheck,
    /// The frame that the display is sent, as JSON. It is for the web page.
    Frame,
    /// The keys of `status`, as JSON. It is for the driver's own clients.
    Status,
    /// The control at this index of [`super::CONTROLS`].
    Control(usize),
    /// The list of the values that the control at this index can take.
    Available(usize),
}

/// The flags of `open(2)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct OpenMode {
    pub reads: bool,
    pub writes: bool,
    pub appends: bool,
    pub truncates: bool,
    pub is_nonblocking: bool,
}

saved_as!(struct OpenMode => format::OpenMode {
    reads, writes, appends, truncates, is_nonblocking,
});

#[derive(Debug)]
pub enum Call {
    Open(Node, OpenMode),
    /// `stat(2)`: how many bytes a new handle of the node would read.
    Size(Node),
    /// `read(2)`. `offset` is `None` on a character device. If nothing has come by `deadline`, it
    /// returns no bytes.
    Read {
        handle: Handle,
        offset: Option<u64>,
        size: usize,
        is_nonblocking: bool,
        deadline: Option<Moment>,
    },
    /// `write(2)`. `offset` is `None` on a character device, and with `O_APPEND`.
    Write {
        handle: Handle,
        offset: Option<u64>,
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// `poll(2)`. If the caller `sleeps`, the handle is in [`Output::woken`] once its readiness
    /// changes.
    Poll {
        handle: Handle,
        sleeps: bool,
    },
    /// `fsync(2)` or `tcdrain(3)`: waits until what was written has left the port.
    Drain(Handle),
    /// `tcflush(3)`: discards the replies that wait to be read.
    DiscardInput(Handle),
    /// `close(2)` of one descriptor. Copies of it may keep the handle open.
    Flush {
        handle: Handle,
        is_by_opener: bool,
    },
    /// The handle's last descriptor has been closed.
    Close(Handle),
}

#[derive(Debug, PartialEq)]
pub enum Answer {
    Opened(Handle),
    Size(usize),
    Data(Vec<u8>),
    Written(usize),
    Ready(Readiness),
    Done,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Readiness {
    /// The number of bytes from the display or the printer that wait to be read.
    pub unread: usize,
    pub can_read: bool,
    pub can_write: bool,
    /// Whether the node's text differs from what the handle last read, which is `POLLPRI`.
    pub has_changed: bool,
}
