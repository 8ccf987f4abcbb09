//! The way to the display: opening it, finding it, and waiting for it to come back.

mod bulk;
mod devices;
mod error;
mod hidraw;
mod port;
mod serial;
mod spec;
mod target;
mod task;
mod tcp;
#[cfg(test)]
mod tests;
mod usblp;
mod wait;

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use crate::driver::{Driver, Refusal, Wire};
use crate::protocol::time::{Moment, earliest};
use devices::HotplugWatch;
pub use devices::{PortDevice, serial_ports};
pub use error::OpenError;
pub use port::Port;
use port::Received;
pub use serial::unlock;
pub use spec::{Flow, LineSettings, PortSpec};
pub use target::Target;
use task::Task;
use tcp::Tcp;
pub use wait::wait_for_input;

/// How long the start waits for a server, so that a job sent right after it finds the link up.
const START_TIMEOUT: Duration = Duration::from_millis(500);
/// How long a reload waits for a close, so that the port is usually back before the next call.
const REOPEN_TIMEOUT: Duration = Duration::from_millis(20);
/// How long the end of the process waits for a close. Its exit then interrupts the close.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(300);

/// While a port is open, the driver has that port's hardware. No port is opened while the last
/// one is closing: an open of the same tty would wait for that.
pub struct Link {
    target: Target,
    port: Option<Port>,
    opened_at: Moment,
    last_device: Option<PortDevice>,
    throttle: ReadThrottle,
    /// What the last read brought, until `advance` tells the listener when that was.
    received: Option<Received>,
    connecting: Option<Task<Result<Tcp, OpenError>>>,
    closing: Option<Task<()>>,
    watch: Option<HotplugWatch>,
    retry: Retry,
    /// What was last said of a port that is down, so that it is said once.
    complaint: String,
}

/// Stands in for a port that is down. The driver sends nothing then.
struct NoWire;

impl Link {
    /// A server, or a port that is missing, is waited for. An unusable port ends the start.
    pub fn open(target: Target, driver: &mut Driver) -> Result<Self, OpenError> {
        let mut link = Self::closed(target);
        if let PortSpec::Tcp(_) = link.target.spec {
            link.try_again(driver, Moment::ZERO);
            link.finish_connecting(START_TIMEOUT, driver, Moment::ZERO);
            return Ok(link);
        }
        match link.target.open() {
            Ok(port) => link.attach(port, driver)?,
            Err(OpenError::Missing(_)) => {}
            Err(unusable) => return Err(unusable),
        }
        Ok(link)
    }

    fn closed(target: Target) -> Self {
        Self {
            target,
            port: None,
            opened_at: Moment::ZERO,
            last_device: None,
            throttle: ReadThrottle::default(),
            received: None,
            connecting: None,
            closing: None,
            watch: None,
            retry: Retry::AT_ONCE,
            complaint: String::new(),
        }
    }

    /// Gives the link and the driver a new config whole, or not at all.
    pub fn reconfigure(&mut self, target: Target, driver: &mut Driver) -> Result<(), Refusal> {
        let is_same = (&target.spec, target.flow) == (&self.target.spec, self.target.flow);
        if let Some(port) = &mut self.port {
            if port.device.usb.is_none() && !target.by_id.is_empty() {
                port.device = PortDevice::at(&port.path, true);
            }
            let hardware = port.fit(target.hardware(&port.device));
            if is_same && port.can_stay_open_for(&hardware) {
                driver.configure(hardware.clone(), target.choices.clone())?;
                (port.hardware, self.target) = (hardware, target);
                return Ok(());
            }
            driver.check_not_printing()?;
        }
        driver.configure(target.named.clone(), target.choices.clone())?;
        if self.port.is_some() || !is_same {
            driver.link_down(&target.spec.to_string());
            self.close_within(REOPEN_TIMEOUT);
            (self.connecting, self.last_device) = (None, None);
            self.complaint.clear();
        }
        (self.target, self.retry) = (target, Retry::AT_ONCE);
        Ok(())
    }

    pub fn is_up(&self) -> bool {
        self.port.is_some()
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let port =
            self.port.iter().filter(|_| self.throttle.is_listening()).flat_map(Port::descriptors);
        let watch = self.watch.iter().flat_map(HotplugWatch::descriptors);
        let connecting = self.connecting.iter().map(AsFd::as_fd);
        port.chain(watch).chain(connecting).chain(self.closing.iter().map(AsFd::as_fd))
    }

    /// Handles what has come on those descriptors for which `is_ready` holds.
    pub fn receive(&mut self, driver: &mut Driver, is_ready: impl Fn(BorrowedFd) -> bool) {
        // It is not read but made anew, at the next try.
        if self.watch.take_if(|watch| watch.descriptors().any(&is_ready)).is_some() {
            self.retry = Retry::AT_ONCE;
        }
        if let Some(port) =
            self.port.as_mut().filter(|port| port.descriptors().into_iter().any(&is_ready))
        {
            let mut buffer = [0; 4096];
            driver.receive(self.received.insert(port.receive(&mut buffer)).bytes(&buffer));
        }
    }

    /// Advances the driver, and returns when that is next due.
    pub fn advance(&mut self, driver: &mut Driver, now: Moment) -> Option<Moment> {
        self.notice_flood(driver, now);
        self.notice_failure(driver, now);
        self.closing.take_if(|closing| closing.has_ended());
        self.finish_connecting(Duration::ZERO, driver, now);
        if self.next_try().is_some_and(|at| at <= now) {
            self.try_again(driver, now);
        }
        let next =
            driver.advance(self.port.as_mut().map_or(&mut NoWire, |port| port as &mut dyn Wire));
        let failed = self.port.as_ref().is_some_and(|port| port.failure.is_some()).then_some(now);
        earliest([next, self.next_try(), self.throttle.advance(now), failed])
    }

    fn next_try(&self) -> Option<Moment> {
        self.retry.at.filter(|_| self.closing.is_none() && self.connecting.is_none())
    }

    /// A USB adapter's close waits up to 30 s for bytes in its chip, which no flush reaches.
    fn close(&mut self) {
        if let Some(port) = self.port.take() {
            self.closing = Task::spawn(move || drop(port)).ok();
        }
    }

    fn close_within(&mut self, timeout: Duration) {
        self.close();
        self.closing.take_if(|closing| closing.ends_within(timeout));
    }

    fn notice_flood(&mut self, driver: &mut Driver, now: Moment) {
        if let (Some(received), Some(port)) = (self.received.take(), &self.port)
            && self.throttle.hear(received, driver.bytes_sent(), now)
        {
            let path = port.path.display();
            driver
                .complain(format_args!("{path} floods the link with replies; check what is on it"));
        }
    }

    fn notice_failure(&mut self, driver: &mut Driver, now: Moment) {
        let Some(Port { failure: Some(why), path, .. }) = &self.port else { return };
        let spec = &self.target.spec;
        driver.link_down(&spec.to_string());
        driver.complain(format_args!("lost {}: {why}", path.display()));
        // A server that has another client accepts and hangs up, and a broken device fails at each
        // first write. Neither is a reason to hurry, but a replug is.
        if now > self.opened_at + LONGEST {
            self.retry = Retry::AT_ONCE;
        }
        self.retry.back_off(now);
        self.watch = HotplugWatch::new(spec);
        // It is closed at once: while it is held, a USB adapter comes back under another name.
        self.close();
    }

    fn try_again(&mut self, driver: &mut Driver, now: Moment) {
        // The watch comes first, so that nothing slips between the try and the wait.
        self.watch = HotplugWatch::new(&self.target.spec);
        let PortSpec::Tcp(address) = self.target.spec.clone() else {
            let outcome = self.target.open_after(self.last_device.as_ref());
            return self.take_outcome(outcome, driver, now);
        };
        let theirs = address.clone();
        match Task::spawn(move || Tcp::connect(&theirs)) {
            Ok(task) => self.connecting = Some(task),
            Err(cause) => {
                self.take_outcome(Err(OpenError::Unreachable { address, cause }), driver, now);
            }
        }
    }

    fn finish_connecting(&mut self, timeout: Duration, driver: &mut Driver, now: Moment) {
        if let Some(task) = self.connecting.take_if(|task| task.ends_within(timeout)) {
            let outcome = task.join().map(|tcp| self.target.port_for(tcp));
            self.take_outcome(outcome, driver, now);
        }
    }

    fn take_outcome(&mut self, outcome: Result<Port, OpenError>, driver: &mut Driver, now: Moment) {
        let Err(error) = outcome.and_then(|port| self.attach(port, driver)) else {
            self.opened_at = now;
            return;
        };
        let spec = &self.target.spec;
        let is_missing = matches!(error, OpenError::Missing(_));
        self.retry.back_off(now);
        if is_missing && self.watch.as_ref().is_some_and(|watch| watch.is_enough_for(spec)) {
            self.retry.at = None;
        }
        // A new node is unusable for a moment, until udev has set its group.
        let is_lasting = is_missing || self.watch.is_none() || self.retry.has_lasted();
        if is_lasting && self.complaint != error.to_string() {
            self.complaint = error.to_string();
            driver.link_down(&spec.to_string());
            driver.complain(format_args!("{error}; waiting for it"));
        }
    }

    fn attach(&mut self, port: Port, driver: &mut Driver) -> Result<(), OpenError> {
        driver.configure(port.hardware.clone(), self.target.choices.clone())?;
        log::info!("{port}");
        let (path, flow) = (port.path.display().to_string(), self.target.flow);
        driver.link_up(&path);
        if port.is_blind_to(flow) {
            driver.complain(format_args!(
                "{path} cannot see the handshake of flow = {flow}, so a busy printer may lose \
                 data; use another kind of flow control"
            ));
        }
        self.last_device = Some(port.device.clone());
        (self.port, self.watch, self.retry.at) = (Some(port), None, None);
        self.throttle = ReadThrottle::default();
        self.complaint.clear();
        Ok(())
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.close_within(CLOSE_TIMEOUT);
    }
}

impl Wire for NoWire {
    fn is_ready(&mut self) -> bool {
        false
    }

    fn backlog(&mut self) -> usize {
        0
    }

    fn send(&mut self, _: &[u8]) -> usize {
        0
    }
}

const FIRST: Duration = Duration::from_millis(50);
pub const LONGEST: Duration = Duration::from_secs(2);

/// A port that is there but cannot be opened raises no event, so it is tried at growing intervals.
pub struct Retry {
    /// None where an event will tell.
    pub at: Option<Moment>,
    after: Duration,
}

impl Retry {
    pub const AT_ONCE: Self = Self { at: Some(Moment::ZERO), after: FIRST };

    pub fn back_off(&mut self, now: Moment) {
        self.at = Some(now + self.after);
        self.after = (self.after * 2).min(LONGEST);
    }

    pub fn has_lasted(&self) -> bool {
        self.after == LONGEST
    }
}

// Decides when to read from a port, so that a device that never stops talking cannot take the
// processor from the nodes.

/// A buffer after each such pause is still more than a serial line brings, so no XOFF is lost.
const PAUSE: Duration = Duration::from_millis(20);
const PERIOD: Duration = Duration::from_secs(1);
/// What a device may say in a period, in bytes, beyond an answer to each byte that it was sent.
const ALLOWANCE: u64 = 512;
/// A read counts as at least so many bytes, since the wake-up is what costs.
const ANSWER: u64 = 8;

#[derive(Default)]
pub struct ReadThrottle {
    period_ends: Moment,
    sent_before: u64,
    received: u64,
    is_flooded: bool,
    paused_until: Option<Moment>,
}

impl ReadThrottle {
    /// Notes a read, and says whether a flood begins with it. `sent` counts all bytes ever sent.
    pub fn hear(&mut self, received: Received, sent: u64, now: Moment) -> bool {
        if now >= self.period_ends {
            self.is_flooded &= self.received > ALLOWANCE && now < self.period_ends + PERIOD;
            (self.period_ends, self.sent_before, self.received) = (now + PERIOD, sent, 0);
        }
        self.received += match received {
            Received::Nothing => 0,
            Received::Report => ANSWER,
            Received::Bytes(length) => ANSWER.max(length as u64),
        };
        let is_too_much = self.received > ALLOWANCE + ANSWER * (sent - self.sent_before);
        if is_too_much || received == Received::Nothing {
            self.paused_until = Some(now + PAUSE);
        }
        is_too_much && !std::mem::replace(&mut self.is_flooded, true)
    }

    pub fn is_listening(&self) -> bool {
        self.paused_until.is_none()
    }

    /// Returns when a pause will end.
    pub fn advance(&mut self, now: Moment) -> Option<Moment> {
        self.paused_until.take_if(|until| *until <= now);
        self.paused_until
    }
}
