//! The driver's one interface to its nodes: calls in, answers out.

use crate::driver::persist::format;
use crate::protocol::saved::saved_as;

pub type Handle = u64;
/// Pairs an answer with its call. The front end chooses it.
pub type Ticket = (u8, u64);
/// The first of a ticket of the FUSE front end, whose handles end with the process.
pub const MOUNT_SOURCE: u8 = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Display,
    /// The display node, for a client that passes on text that it does not trust.
    Text,
    Printer,
    /// It has one handle, which every open gives.
    Tty,
    /// An index into the table of controls.
    Control(usize),
    /// The list of that control's values.
    Available(usize),
}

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
    /// A character device has no offset.
    Read {
        handle: Handle,
        offset: Option<u64>,
        size: usize,
        is_nonblocking: bool,
    },
    /// There is no offset on a character device, the tty, or a handle that appends.
    Write {
        handle: Handle,
        offset: Option<u64>,
        data: Vec<u8>,
        is_nonblocking: bool,
    },
    /// Waits until what was written has left the port.
    Drain(Handle),
    /// The writer has finished for now, though the handle stays open.
    Flush(Handle),
    Close(Handle),
}

#[derive(Debug, PartialEq)]
pub enum Answer {
    Opened(Handle),
    Data(Vec<u8>),
    Written(usize),
    Done,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Readiness {
    pub unread: usize,
    pub can_read: bool,
    pub can_write: bool,
    /// A read would give something else than the last did.
    pub has_changed: bool,
}
