//! Tests of how the link loses, closes and reopens a port, with a fake USB adapter.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::port::{Received, Transport, unplugged};
use super::*;
use crate::daemon::sys::wait_for_input;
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

/// Returns a link that is up, and a sender that works until the adapter has finished closing.
fn link_to_adapter(is_unplugged: bool) -> (Link, Sender<()>) {
    let named = settings("generic", "epson").hardware;
    let (close_ends, receiver) = channel();
    let adapter = Box::new(Adapter { is_unplugged, close_ends: receiver });
    let port = Port::new(PortDevice::default(), adapter, &named);
    let spec = PortSpec::Path("/nonexistent/port".into());
    let target = Target { spec, named, by_id: Vec::new(), size: None, choices: Vec::new() };
    let mut link = Link::new(target);
    link.state = LinkState::Offered(port);
    assert_eq!(link.send(b"too soon"), 0);
    link.conclude_offer(None, Moment::ZERO);
    (link, close_ends)
}

fn errors(link: &mut Link) -> Vec<String> {
    let text = |event| if let Event::Error(_, why) = event { Some(why) } else { None };
    link.take_events().into_iter().filter_map(text).collect()
}

#[test]
fn a_stop_does_not_wait_for_a_close_that_hangs() {
    let (link, close_ends) = link_to_adapter(false);
    drop(link);
    assert!(close_ends.send(()).is_ok());
}

#[test]
fn a_lost_adapter_closes_off_the_loop_and_is_sought_again_only_afterwards() {
    let (mut link, close_ends) = link_to_adapter(true);
    link.send(b"x");
    for second in 0..3 {
        link.advance(Duration::from_secs(second));
    }
    assert_eq!(errors(&mut link), ["lost : it was unplugged"]);
    assert_eq!(link.backlog(), usize::MAX, "nothing more counts as delivered");
    assert!(close_ends.send(()).is_ok());
    wait_for_input(link.descriptors(), None).unwrap();
    link.advance(Duration::from_secs(3));
    assert_eq!(errors(&mut link), ["/nonexistent/port is not there; waiting for it"]);
}

#[test]
fn a_reload_does_not_wait_for_a_close_that_hangs() {
    let (mut link, close_ends) = link_to_adapter(false);
    let spec = PortSpec::Path("/nonexistent/other".into());
    link.retarget(Target { spec, ..link.target.clone() });
    link.advance(Moment::ZERO);
    assert!(close_ends.send(()).is_ok());
}

/// Simulates a device that sends every millisecond. Returns how many floods were reported and how
/// many reads were made.
fn listen(throttle: &mut ReadThrottle, ms: std::ops::Range<u64>, is_asked: bool) -> (u32, u32) {
    let (mut floods, mut reads) = (0, 0);
    for ms in ms {
        let now = Duration::from_millis(ms);
        throttle.advance(now);
        throttle.note_sent(is_asked.into());
        if throttle.paused_until().is_none() {
            floods += u32::from(throttle.note_read(Received::Report, now));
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
