//! Parses the requests and encodes the replies of `linux/fuse.h` that CUSE uses. It does no I/O.

use nix::errno::Errno;

use crate::driver::Handle;

const OPEN: u32 = 14;
const READ: u32 = 15;
const WRITE: u32 = 16;
const RELEASE: u32 = 18;
const INTERRUPT: u32 = 36;
const IOCTL: u32 = 39;
const POLL: u32 = 40;
const CUSE_INIT: u32 = 4096;

/// The sizes of `fuse_in_header`, `fuse_out_header`, `fuse_write_in` and `fuse_ioctl_in`.
const IN_HEADER: usize = 40;
const OUT_HEADER: usize = 16;
const WRITE_IN: usize = 40;
const IOCTL_IN: usize = 32;

/// Where the fields of the header are, and those of each message's body.
pub mod field {
    pub const OPCODE: usize = 4;
    pub const UNIQUE: usize = 8;
    pub const THREAD: usize = 32;

    pub const HANDLE: usize = 0;
    pub const OPEN_FLAGS: usize = 0;
    pub const INTERRUPTED: usize = 0;
    pub const IO_SIZE: usize = 16;
    pub const IO_FLAGS: usize = 32;
    pub const POLL_WAITER: usize = 8;
    pub const POLL_FLAGS: usize = 16;
    pub const IOCTL_COMMAND: usize = 12;
    pub const IOCTL_ARGUMENT: usize = 16;
    pub const IOCTL_ROOM: usize = 28;
}

const VERSION: [u32; 2] = [7, 26];
const UNRESTRICTED_IOCTL: u32 = 1;
const IOCTL_RETRY: u32 = 1 << 2;
const POLL_SCHEDULE_NOTIFY: u32 = 1;
const NOTIFY_POLL: i32 = 1;

#[derive(Debug, PartialEq)]
pub struct Message<'a> {
    /// The request's id, which the reply must repeat. The kernel never uses 0.
    pub unique: u64,
    pub thread: u32,
    pub operation: Operation<'a>,
}

/// What a request asks for. `flags` are the file's current `open(2)` flags, such as `O_NONBLOCK`.
#[derive(Debug, PartialEq)]
pub enum Operation<'a> {
    Init,
    Open {
        flags: i32,
    },
    Read {
        handle: Handle,
        size: usize,
        flags: i32,
    },
    Write {
        handle: Handle,
        data: &'a [u8],
        flags: i32,
    },
    Release(Handle),
    Interrupt {
        unique: u64,
    },
    /// `waiter` is the kernel's poll handle (`kh`). It is set if the caller may sleep, and must
    /// then be woken with [`wake`].
    Poll {
        handle: Handle,
        waiter: Option<u64>,
    },
    /// `input` is what `address` points to, and `room` how much may be written there.
    Ioctl {
        handle: Handle,
        command: u32,
        address: u64,
        input: &'a [u8],
        room: usize,
    },
    Unknown,
}

/// Parses one request. A field beyond the end of `bytes` reads as 0, so the first 64 bytes of a
/// request, which is all that the journal keeps, can be parsed too.
pub fn parse(bytes: &[u8]) -> Message<'_> {
    let body = bytes.get(IN_HEADER..).unwrap_or_default();
    let rest = |at| body.get(at..).unwrap_or_default();
    let handle = long(body, field::HANDLE);
    let flags = word(body, field::IO_FLAGS) as i32;
    let operation = match word(bytes, field::OPCODE) {
        CUSE_INIT => Operation::Init,
        OPEN => Operation::Open { flags: word(body, field::OPEN_FLAGS) as i32 },
        READ => Operation::Read { handle, size: word(body, field::IO_SIZE) as usize, flags },
        WRITE => Operation::Write { handle, data: rest(WRITE_IN), flags },
        RELEASE => Operation::Release(handle),
        INTERRUPT => Operation::Interrupt { unique: long(body, field::INTERRUPTED) },
        POLL => {
            let sleeps = word(body, field::POLL_FLAGS) & POLL_SCHEDULE_NOTIFY != 0;
            Operation::Poll { handle, waiter: sleeps.then(|| long(body, field::POLL_WAITER)) }
        }
        IOCTL => Operation::Ioctl {
            handle,
            command: word(body, field::IOCTL_COMMAND),
            address: long(body, field::IOCTL_ARGUMENT),
            input: rest(IOCTL_IN),
            room: word(body, field::IOCTL_ROOM) as usize,
        },
        _ => Operation::Unknown,
    };
    Message { unique: long(bytes, field::UNIQUE), thread: word(bytes, field::THREAD), operation }
}

pub enum Response<'a> {
    Failed(Errno),
    /// The reply to `CUSE_INIT`, which creates the device. The kernel chooses the device number.
    Init {
        name: &'a str,
        max_transfer: u32,
    },
    Opened(Handle),
    Data(&'a [u8]),
    Written(usize),
    Events(u32),
    Ioctl(&'a [u8]),
    /// The kernel does not know the size of a tty ioctl's argument. This reply gives it
    /// (`FUSE_IOCTL_RETRY`), and the kernel repeats the request with the data.
    FetchArgument {
        address: u64,
        size: usize,
    },
    RetryWithOutput {
        address: u64,
        size: usize,
    },
}

impl Response<'_> {
    pub fn to_bytes(&self, unique: u64) -> Vec<u8> {
        let retry = |inputs: u32, address: u64, size: usize| {
            [words(&[0, IOCTL_RETRY, inputs, 1 - inputs]), longs(&[address, size as u64])].concat()
        };
        let body = match *self {
            Self::Failed(errno) => return frame(-(errno as i32), unique, &[]),
            Self::Init { name, max_transfer } => {
                let mut fields = [0; 18];
                fields[..2].copy_from_slice(&VERSION);
                fields[3..6].copy_from_slice(&[UNRESTRICTED_IOCTL, max_transfer, max_transfer]);
                [words(&fields), format!("DEVNAME={name}\0").into_bytes()].concat()
            }
            Self::Opened(handle) => longs(&[handle, 0]),
            Self::Data(data) => data.into(),
            Self::Written(length) => words(&[length as u32, 0]),
            Self::Events(events) => words(&[events, 0]),
            Self::Ioctl(output) => [&words(&[0; 4]), output].concat(),
            Self::FetchArgument { address, size } => retry(1, address, size),
            Self::RetryWithOutput { address, size } => retry(0, address, size),
        };
        frame(0, unique, &body)
    }
}

/// Builds the notification that wakes a caller in `poll(2)`, which then polls again.
pub fn wake(waiter: u64) -> Vec<u8> {
    frame(NOTIFY_POLL, 0, &longs(&[waiter]))
}

fn frame(code: i32, unique: u64, body: &[u8]) -> Vec<u8> {
    [&words(&[(OUT_HEADER + body.len()) as u32, code as u32]), &longs(&[unique]), body].concat()
}

fn words(fields: &[u32]) -> Vec<u8> {
    fields.iter().flat_map(|field| field.to_ne_bytes()).collect()
}

fn longs(fields: &[u64]) -> Vec<u8> {
    fields.iter().flat_map(|field| field.to_ne_bytes()).collect()
}

fn word(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&field| u32::from_ne_bytes(field))
}

fn long(bytes: &[u8], at: usize) -> u64 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&field| u64::from_ne_bytes(field))
}
