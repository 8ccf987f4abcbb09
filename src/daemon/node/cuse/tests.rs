//! The test plays the kernel, on a socket. Its messages are laid out from `linux/fuse.h`.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixDatagram;

use nix::errno::Errno;
use nix::libc;

use super::Cuse;
use super::message::{Operation, parse};
use crate::daemon::node::exchange::KernelRequest;
use crate::daemon::node::ioctl::SerialPort;
use crate::driver::{Answer, Call, Node, Readiness, Ticket};

const HANDLE: u32 = 7;

/// A 64-bit field is two words here, the low one first, as on every supported architecture.
fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn message(opcode: u32, unique: u32, body: &[u32], data: &[u8]) -> Vec<u8> {
    let length = (40 + 4 * body.len() + data.len()) as u32;
    let header = [length, opcode, unique, 0, 0, 0, 1000, 1000, 4242, 0];
    [&bytes(&header), &bytes(body), data].concat()
}

fn write(unique: u32, flags: i32, data: &[u8]) -> Vec<u8> {
    message(16, unique, &[HANDLE, 0, 0, 0, data.len() as u32, 0, 0, 0, flags as u32, 0], data)
}

fn poll(unique: u32, waiter: u32) -> Vec<u8> {
    message(40, unique, &[HANDLE, 0, waiter, 0, 1, libc::POLLPRI as u32], &[])
}

fn release(unique: u32) -> Vec<u8> {
    message(18, unique, &[HANDLE, 0, 0, 0, 0, 0], &[])
}

fn ioctl(unique: u32, command: libc::Ioctl, input: &[u8], room: u32) -> Vec<u8> {
    message(39, unique, &[HANDLE, 0, 2, command as u32, 0x1000, 0, input.len() as u32, room], input)
}

fn failure(unique: u32, errno: Errno) -> Vec<u8> {
    bytes(&[16, -(errno as i32) as u32, unique, 0])
}

struct Kernel {
    socket: UnixDatagram,
    device: Cuse,
}

impl Kernel {
    fn new() -> Self {
        let (socket, channel) = UnixDatagram::pair().unwrap();
        socket.set_nonblocking(true).unwrap();
        socket.send(&message(4096, 2, &[7, 38, 0, 1], &[])).unwrap();
        let device = Cuse::create(
            OwnedFd::from(channel).into(),
            Node::Display,
            "vfd",
            SerialPort::new(9600, true),
        );
        let kernel = Self { socket, device: device.unwrap() };
        let fields = [[100, 0, 2, 0, 7, 26, 0, 1, 32768, 32768].as_slice(), &[0; 12]].concat();
        assert_eq!(kernel.replies(), [[bytes(&fields), b"DEVNAME=vfd\0".into()].concat()]);
        kernel
    }

    fn ask(&mut self, message: &[u8]) -> Option<KernelRequest> {
        self.socket.send(message).unwrap();
        self.device.receive().unwrap()
    }

    fn answer(&mut self, message: &[u8], answer: Result<Answer, Errno>) -> Call {
        let Some(KernelRequest::Call(_, call, reply, _)) = self.ask(message) else {
            panic!("no call")
        };
        reply(answer);
        call
    }

    fn replies(&self) -> Vec<Vec<u8>> {
        let mut buffer = [0; 256];
        std::iter::from_fn(|| self.socket.recv(&mut buffer).ok().map(|n| buffer[..n].into()))
            .collect()
    }

    /// Hands the device over as in a restart. Returns the handles that the new process must close.
    fn restart(&mut self) -> Vec<u64> {
        let [channel, journal] = [self.device.as_fd(), self.device.journal()]
            .map(|descriptor| File::from(descriptor.try_clone_to_owned().unwrap()));
        let closed;
        (self.device, closed) =
            Cuse::adopt(channel, journal, Node::Display, SerialPort::new(9600, true)).unwrap();
        closed
    }
}

#[test]
fn calls_and_their_answers_are_translated() {
    let mut kernel = Kernel::new();
    let open = message(14, 4, &[(libc::O_WRONLY | libc::O_APPEND) as u32, 0], &[]);
    let call = kernel.answer(&open, Ok(Answer::Opened(7)));
    assert!(matches!(call, Call::Open(Node::Display, mode) if mode.appends && !mode.reads));
    let call = kernel.answer(&write(6, libc::O_NONBLOCK, b"Total"), Ok(Answer::Written(5)));
    assert!(
        matches!(call, Call::Write { handle: 7, data, is_nonblocking: true, .. } if data == b"Total")
    );
    let read = message(15, 8, &[HANDLE, 0, 0, 0, 512, 0, 0, 0, 0, 0], &[]);
    let call = kernel.answer(&read, Ok(Answer::Data(b"rows".into())));
    assert!(matches!(call, Call::Read { handle: 7, size: 512, is_nonblocking: false, .. }));
    let call = kernel.answer(&ioctl(10, libc::TCSBRK, &[], 0), Ok(Answer::Done));
    assert!(matches!(call, Call::Drain(7)));
    assert!(matches!(kernel.answer(&release(12), Ok(Answer::Done)), Call::Close(7)));
    assert!(matches!(
        kernel.ask(&message(36, 7, &[6, 0], &[])),
        Some(KernelRequest::Interrupt(Ticket::Device(_, 6)))
    ));
    assert!(kernel.ask(&message(20, 14, &[], &[])).is_none());
    let expected = [
        bytes(&[32, 0, 4, 0, 7, 0, 0, 0]),
        bytes(&[24, 0, 6, 0, 5, 0]),
        [bytes(&[20, 0, 8, 0]), b"rows".into()].concat(),
        bytes(&[32, 0, 10, 0, 0, 0, 0, 0]),
        bytes(&[16, 0, 12, 0]),
        failure(14, Errno::ENOSYS),
    ];
    assert_eq!(kernel.replies(), expected);
    assert_eq!((kernel.restart(), kernel.replies()), (vec![], vec![]), "nothing is left over");
}

#[test]
fn serial_settings_outlast_a_restart() {
    let mut kernel = Kernel::new();
    kernel.ask(&ioctl(4, libc::TCSETS, &[9; 36], 0));
    kernel.ask(&ioctl(6, libc::TIOCMBIC, &libc::TIOCM_DTR.to_ne_bytes(), 0));
    kernel.replies();
    kernel.restart();
    kernel.restart();
    kernel.ask(&ioctl(8, libc::TCGETS, &[], 36));
    kernel.ask(&ioctl(10, libc::TIOCMGET, &[], 4));
    let lines = libc::TIOCM_RTS | libc::TIOCM_CTS | libc::TIOCM_DSR | libc::TIOCM_CD;
    let expected = [
        [bytes(&[68, 0, 8, 0, 0, 0, 0, 0]), vec![9; 36]].concat(),
        bytes(&[36, 0, 10, 0, 0, 0, 0, 0, lines as u32]),
    ];
    assert_eq!(kernel.replies(), expected);
}

#[test]
fn an_ioctl_asks_again_for_what_its_argument_points_to() {
    let mut kernel = Kernel::new();
    kernel.ask(&ioctl(4, libc::TCSETS, &[], 0));
    kernel.ask(&ioctl(6, libc::TCSETS, &[9; 36], 0));
    kernel.ask(&ioctl(8, libc::TCGETS, &[], 0));
    kernel.ask(&ioctl(10, libc::TCGETS, &[], 36));
    kernel.ask(&ioctl(12, libc::TIOCSTI, &[], 0));
    let expected = [
        bytes(&[48, 0, 4, 0, 0, 4, 1, 0, 0x1000, 0, 36, 0]),
        bytes(&[32, 0, 6, 0, 0, 0, 0, 0]),
        bytes(&[48, 0, 8, 0, 0, 4, 0, 1, 0x1000, 0, 36, 0]),
        [bytes(&[68, 0, 10, 0, 0, 0, 0, 0]), vec![9; 36]].concat(),
        failure(12, Errno::ENOTTY),
    ];
    assert_eq!(kernel.replies(), expected);
}

#[test]
fn a_successor_fails_the_calls_that_were_taken_and_serves_the_others() {
    let mut kernel = Kernel::new();
    kernel.ask(&write(4, 0, b"taken"));
    kernel.answer(&write(6, 0, b"answered"), Ok(Answer::Written(8)));
    kernel.ask(&release(8));
    kernel.socket.send(&write(10, 0, b"in the gap")).unwrap();
    kernel.replies();
    assert_eq!(kernel.restart(), [7]);
    assert_eq!(kernel.replies(), [failure(4, Errno::EIO), bytes(&[16, 0, 8, 0])]);
    let request = kernel.device.receive().unwrap();
    assert!(
        matches!(request, Some(KernelRequest::Call(_, Call::Write { data, .. }, ..)) if data == b"in the gap")
    );
}

#[test]
fn a_successor_wakes_whoever_sleeps_in_poll() {
    let mut kernel = Kernel::new();
    for unique in [4, 6, 8] {
        let Some(KernelRequest::Poll(_, 7, reply, Some(_))) = kernel.ask(&poll(unique, 99)) else {
            panic!()
        };
        reply(Ok(Answer::Ready(Readiness::default())));
    }
    kernel.replies();
    kernel.restart();
    let wakes = kernel.replies().into_iter().filter(|reply| *reply == bytes(&[24, 1, 0, 0, 99, 0]));
    assert_eq!(wakes.count(), 1);
}

#[test]
fn a_handle_that_the_driver_does_not_know_gives_eio() {
    let mut kernel = Kernel::new();
    kernel.answer(&write(4, 0, b"x"), Err(Errno::EBADF));
    assert_eq!(kernel.replies(), [failure(4, Errno::EIO)]);
}

#[test]
fn a_call_that_could_not_be_recorded_is_refused_but_a_close_is_not() {
    let mut kernel = Kernel::new();
    assert!((1..4096).all(|unique| kernel.ask(&write(unique, 0, b"x")).is_some()));
    assert!(kernel.ask(&write(5000, 0, b"x")).is_none());
    assert_eq!(kernel.replies(), [failure(5000, Errno::ENOMEM)]);
    assert!(kernel.ask(&release(5002)).is_some());
}

#[test]
fn a_message_may_end_anywhere() {
    let whole = write(4, 0, b"abc");
    for length in 8..=whole.len() {
        let Operation::Write { data, .. } = parse(&whole[..length]).operation else { panic!() };
        assert_eq!(data, &b"abc"[..length.saturating_sub(80)]);
    }
    assert_eq!(parse(&[]).operation, Operation::Unknown);
}
