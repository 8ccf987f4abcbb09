//! The link with a make-believe adapter.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::port::{Transport, unplugged};
use super::*;
use crate::protocol::time::Clocks;
use crate::tests::harness::rig::settings;

/// Its close lasts until the test drops the other end of `close_ends`.
struct Adapter {
    is_unplugged: bool,
    close_ends: Receiver<()>,
}

impl Transport for Adapter {
    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }

    fn receive(&mut self, _: &mut [u8]) -> io::Result<Received> {
        Ok(Received::Nothing)
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_unplugged { Err(unplugged()) } else { Ok(bytes.len()) }
    }

    fn backlog(&mut self) -> io::Result<usize> {
        Ok(0)
    }

    fn fixed_framing(&self) -> Option<&'static str> {
        None
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        // The limit only ends a test that has failed.
        self.close_ends.recv_timeout(Duration::from_secs(30)).ok();
    }
}

struct Bench {
    link: Link,
    driver: Driver,
    /// Sending succeeds for as long as the adapter has not finished closing.
    close_ends: Sender<()>,
}

fn bench(is_unplugged: bool) -> Bench {
    let named = settings("generic", "epson").hardware;
    let clocks = Clocks { now: Moment::ZERO, wall: Default::default() };
    let mut driver = Driver::new(named.clone(), Vec::new(), clocks);
    let (close_ends, receiver) = channel();
    let adapter = Box::new(Adapter { is_unplugged, close_ends: receiver });
    let port = Port::new(PortDevice::default(), adapter, &named);
    let spec = PortSpec::Path("/nonexistent/port".into());
    let target = Target { spec, flow: Flow::None, named, by_id: Vec::new(), choices: Vec::new() };
    let mut link = Link::closed(target);
    link.attach(port, &mut driver).unwrap();
    Bench { link, driver, close_ends }
}

#[test]
fn a_stop_does_not_wait_for_a_close_that_hangs() {
    let Bench { link, close_ends, .. } = bench(false);
    drop(link);
    assert!(close_ends.send(()).is_ok());
}

#[test]
fn a_lost_adapter_closes_off_the_loop_and_is_sought_again_only_afterwards() {
    let Bench { mut link, mut driver, close_ends } = bench(true);
    for second in 0..3 {
        link.advance(&mut driver, Duration::from_secs(second));
    }
    assert!(link.port.is_none() && link.complaint.is_empty());
    assert!(close_ends.send(()).is_ok());
    crate::daemon::link::wait::wait_for_input(link.descriptors(), None).unwrap();
    link.advance(&mut driver, Duration::from_secs(3));
    assert_eq!(link.complaint, "/nonexistent/port is not there");
}

#[test]
fn a_reload_does_not_wait_for_a_close_that_hangs() {
    let Bench { mut link, mut driver, close_ends } = bench(false);
    let spec = PortSpec::Path("/nonexistent/other".into());
    link.reconfigure(Target { spec, ..link.target.clone() }, &mut driver).unwrap();
    link.advance(&mut driver, Moment::ZERO);
    assert!(close_ends.send(()).is_ok());
}

/// The floods that begin and the reads that are made, if a device talks each millisecond.
fn listen(throttle: &mut ReadThrottle, ms: std::ops::Range<u64>, is_asked: bool) -> (u32, u32) {
    let (mut floods, mut reads) = (0, 0);
    for ms in ms {
        let now = Duration::from_millis(ms);
        if throttle.advance(now).is_none() {
            floods += u32::from(throttle.hear(Received::Report, ms * u64::from(is_asked), now));
            reads += 1;
        }
    }
    (floods, reads)
}

#[test]
fn a_flood_is_named_once_and_read_at_intervals() {
    let mut throttle = ReadThrottle::default();
    let (floods, reads) = listen(&mut throttle, 0..10_000, false);
    assert!(floods == 1 && (500..1200).contains(&reads), "{floods} {reads}");
    assert_eq!(listen(&mut throttle, 20_000..21_000, false).0, 1);
}

#[test]
fn an_answer_to_each_byte_is_no_flood() {
    assert_eq!(listen(&mut ReadThrottle::default(), 0..10_000, true), (0, 10_000));
}
