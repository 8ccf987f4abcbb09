//! A character device in user space: the few messages of `linux/fuse.h` that CUSE sends.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::MAX_WRITE;
use super::exchange::{Notify, Request, open_mode, poll_events};
use super::ioctl::{Ioctl, SerialPort};
use crate::driver::{Answer, Call, Node, Readiness};

const OPEN: u32 = 14;
const READ: u32 = 15;
const WRITE: u32 = 16;
const RELEASE: u32 = 18;
const INTERRUPT: u32 = 36;
const IOCTL: u32 = 39;
const POLL: u32 = 40;
const CUSE_INIT: u32 = 4096;

/// The sizes of `fuse_in_header`, `fuse_write_in` and `fuse_ioctl_in`.
const HEADER: usize = 40;
const WRITE_IN: usize = 40;
const IOCTL_IN: usize = 32;

/// Where the fields of the header are, and those of each message's body.
mod field {
    pub const OPCODE: usize = 4;
    pub const UNIQUE: usize = 8;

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

pub struct Cuse {
    channel: Arc<File>,
    node: Node,
    port: SerialPort,
    buffer: Vec<u8>,
}

/// The way back to one request.
struct Sender {
    channel: Arc<File>,
    unique: u64,
}

impl Cuse {
    pub fn create(channel: File, node: Node, name: &str, baud: u32) -> Result<Self> {
        let mut buffer = vec![0; MAX_WRITE as usize + 4096];
        let length = (&channel).read(&mut buffer).context("cannot read from /dev/cuse")?;
        let opcode = word(&buffer[..length], field::OPCODE);
        ensure!(opcode == CUSE_INIT, "/dev/cuse did not begin with CUSE_INIT");
        fcntl(&channel, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let channel = Arc::new(channel);
        // `cuse_init_out`. What is left at 0 has the kernel choose the device number.
        let mut fields = vec![VERSION[0], VERSION[1], 0, UNRESTRICTED_IOCTL, MAX_WRITE, MAX_WRITE];
        fields.resize(18, 0);
        let body = [words(&fields), format!("DEVNAME={name}\0").into_bytes()].concat();
        Sender { channel: channel.clone(), unique: long(&buffer, field::UNIQUE) }.send(Ok(body));
        Ok(Self { channel, node, port: SerialPort::new(baud), buffer })
    }

    /// Reads one message, and answers it unless it is for the driver.
    pub fn receive(&mut self) -> io::Result<Option<Request>> {
        let length = match (&*self.channel).read(&mut self.buffer) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::Interrupted | ErrorKind::NotFound
                ) =>
            {
                return Ok(None);
            }
            length => length?,
        };
        let sender =
            Sender { channel: self.channel.clone(), unique: long(&self.buffer, field::UNIQUE) };
        let body = self.buffer.get(HEADER..length).unwrap_or_default();
        let source = if self.node == Node::Display { 1 } else { 2 };
        let handle = long(body, field::HANDLE);
        let is_nonblocking = open_mode(word(body, field::IO_FLAGS) as i32).is_nonblocking;
        let opcode = word(&self.buffer, field::OPCODE);
        let call = match opcode {
            OPEN => Call::Open(self.node, open_mode(word(body, field::OPEN_FLAGS) as i32)),
            READ => {
                let size = word(body, field::IO_SIZE) as usize;
                Call::Read { handle, offset: None, size, is_nonblocking }
            }
            WRITE => Call::Write {
                handle,
                data: body.get(WRITE_IN..).unwrap_or_default().into(),
                is_nonblocking,
            },
            RELEASE => Call::Close(handle),
            INTERRUPT => {
                return Ok(Some(Request::Interrupt((source, long(body, field::INTERRUPTED)))));
            }
            POLL => return Ok(Some(poll(body, sender))),
            IOCTL => match self.port.answer(
                word(body, field::IOCTL_COMMAND),
                body.get(IOCTL_IN..).unwrap_or_default(),
                word(body, field::IOCTL_ROOM) as usize,
            ) {
                Ioctl::Drain => Call::Drain(handle),
                other => return Ok(ioctl(other, body, sender)),
            },
            _ => {
                sender.send(Err(Errno::ENOSYS));
                return Ok(None);
            }
        };
        let ticket = (source, sender.unique);
        let reply = move |answer: Result<Answer, Errno>| {
            sender.send(answer.map(|answer| match answer {
                Answer::Opened(handle) => [handle, 0].map(u64::to_ne_bytes).concat(),
                Answer::Data(data) => data,
                Answer::Written(length) => words(&[length as u32, 0]),
                Answer::Done if opcode == IOCTL => ioctl_result(&[]),
                Answer::Done => Vec::new(),
            }));
        };
        Ok(Some(Request::Call(ticket, call, Box::new(reply))))
    }
}

impl AsFd for Cuse {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.channel.as_fd()
    }
}

fn poll(body: &[u8], sender: Sender) -> Request {
    let waiter = long(body, field::POLL_WAITER);
    let notifier = Sender { channel: sender.channel.clone(), unique: 0 };
    let notify: Notify = Box::new(move || notifier.write(NOTIFY_POLL, &waiter.to_ne_bytes()));
    let reply = move |readiness| sender.send(Ok(words(&[poll_events(readiness), 0])));
    Request::Poll(
        long(body, field::HANDLE),
        Box::new(reply),
        (word(body, field::POLL_FLAGS) & POLL_SCHEDULE_NOTIFY != 0).then_some(notify),
    )
}

fn ioctl(answer: Ioctl, body: &[u8], sender: Sender) -> Option<Request> {
    // The kernel does not know what a tty ioctl's argument points to, so it is told and asks again.
    let retry = |reads: u32, size: usize| {
        [
            words(&[0, IOCTL_RETRY, reads, 1 - reads]),
            [long(body, field::IOCTL_ARGUMENT), size as u64].map(u64::to_ne_bytes).concat(),
        ]
        .concat()
    };
    sender.send(match answer {
        Ioctl::Unread => {
            let reply = move |readiness: Readiness| {
                sender.send(Ok(ioctl_result(&words(&[readiness.unread as u32]))));
            };
            return Some(Request::Poll(long(body, field::HANDLE), Box::new(reply), None));
        }
        Ioctl::NeedsInput(size) => Ok(retry(1, size)),
        Ioctl::NeedsOutput(size) => Ok(retry(0, size)),
        Ioctl::Done(data) => Ok(ioctl_result(&data)),
        Ioctl::Drain | Ioctl::Unknown => Err(Errno::ENOTTY),
    });
    None
}

fn ioctl_result(data: &[u8]) -> Vec<u8> {
    [&words(&[0; 4]), data].concat()
}

impl Sender {
    fn send(&self, answer: Result<Vec<u8>, Errno>) {
        match answer {
            Ok(body) => self.write(0, &body),
            Err(errno) => self.write(-(errno as i32), &[]),
        }
    }

    fn write(&self, code: i32, body: &[u8]) {
        let message =
            [&words(&[16 + body.len() as u32, code as u32]), &self.unique.to_ne_bytes()[..], body]
                .concat();
        // It fails only where the caller is gone.
        (&*self.channel).write_all(&message).ok();
    }
}

fn words(fields: &[u32]) -> Vec<u8> {
    fields.iter().flat_map(|field| field.to_ne_bytes()).collect()
}

fn word(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&field| u32::from_ne_bytes(field))
}

fn long(bytes: &[u8], at: usize) -> u64 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&field| u64::from_ne_bytes(field))
}
