//! Keeps the port open: notices when it goes, waits for it, and tells the driver.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use super::error::OpenError;
use super::line::LineSettings;
use super::listener::Listener;
use super::port::Port;
use super::spec::PortSpec;
use super::task::Task;
use super::transport::Heard;
use super::watch::Watch;
use crate::driver::{Driver, Wire};
use crate::time::{Moment, earliest};

/// A port that is there but cannot be opened raises no event, so it is tried at growing intervals.
const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
/// How long the start waits for a server, so that a job sent right after it finds the link up.
const START_PATIENCE: Duration = Duration::from_millis(500);
/// How long the end of the process waits for a close. Its exit then interrupts the close.
const CLOSE_PATIENCE: Duration = Duration::from_millis(300);

/// No port is opened while the last one is closing: an open of the same tty would wait for that.
pub struct Link {
    spec: PortSpec,
    line: LineSettings,
    port: Option<Port>,
    listener: Listener,
    /// What the last read brought, until `advance` tells the listener when that was.
    heard: Option<Heard>,
    opened_at: Moment,
    connecting: Option<Task<Result<Port, OpenError>>>,
    closing: Option<Task<()>>,
    watch: Option<Watch>,
    retry_at: Option<Moment>,
    retry_after: Duration,
    /// What was last said of a port that is down, so that it is said once.
    complaint: String,
}

/// Stands in for a port that is down. The driver sends nothing then.
struct NoWire;

impl Link {
    /// A port that is missing is waited for; one that is unusable ends the start. A server is always waited for.
    pub fn open(
        spec: &PortSpec,
        line: LineSettings,
        driver: &mut Driver,
    ) -> Result<Self, OpenError> {
        let mut link = Self::closed(spec, line);
        if let PortSpec::Tcp(_) = spec {
            link.retry(driver, Moment::ZERO);
            link.finish_connecting(START_PATIENCE, driver, Moment::ZERO);
            return Ok(link);
        }
        match spec.open(line) {
            Ok(port) => link.attach(port, driver),
            Err(OpenError::Missing(_)) => {}
            Err(unusable) => return Err(unusable),
        }
        Ok(link)
    }

    fn closed(spec: &PortSpec, line: LineSettings) -> Self {
        Self {
            spec: spec.clone(),
            line,
            port: None,
            listener: Listener::default(),
            heard: None,
            opened_at: Moment::ZERO,
            connecting: None,
            closing: None,
            watch: None,
            retry_at: Some(Moment::ZERO),
            retry_after: FIRST_RETRY,
            complaint: String::new(),
        }
    }

    pub fn reconfigure(&mut self, spec: &PortSpec, line: LineSettings, driver: &mut Driver) {
        if (spec, line) != (&self.spec, self.line) {
            self.close();
            let closing = self.closing.take();
            *self = Self::closed(spec, line);
            self.closing = closing;
            driver.link_down(&spec.to_string());
        }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let port =
            self.port.iter().filter(|_| self.listener.is_listening()).flat_map(Port::descriptors);
        let watch = self.watch.iter().flat_map(Watch::descriptors);
        let connecting = self.connecting.iter().map(AsFd::as_fd);
        port.chain(watch).chain(connecting).chain(self.closing.iter().map(AsFd::as_fd))
    }

    /// Handles what has come on those descriptors for which `is_ready` holds.
    pub fn receive(&mut self, driver: &mut Driver, is_ready: impl Fn(BorrowedFd) -> bool) {
        if self.watch.iter().flat_map(Watch::descriptors).any(&is_ready) {
            (self.retry_at, self.retry_after) = (Some(Moment::ZERO), FIRST_RETRY);
        }
        if let Some(port) =
            self.port.as_mut().filter(|port| port.descriptors().into_iter().any(&is_ready))
        {
            let mut buffer = [0; 4096];
            driver.receive(self.heard.insert(port.receive(&mut buffer)).bytes(&buffer));
        }
    }

    /// Advances the driver, and returns when that is next due.
    pub fn advance(&mut self, driver: &mut Driver, now: Moment) -> Option<Moment> {
        self.notice_flood(driver, now);
        self.notice_failure(driver, now);
        self.closing.take_if(|closing| closing.has_ended());
        self.finish_connecting(Duration::ZERO, driver, now);
        if self.next_try().is_some_and(|at| at <= now) {
            self.retry(driver, now);
        }
        let next =
            driver.advance(self.port.as_mut().map_or(&mut NoWire, |port| port as &mut dyn Wire));
        let failed = self.port.as_ref().is_some_and(|port| port.failure.is_some()).then_some(now);
        earliest([next, self.next_try(), self.listener.advance(now), failed])
    }

    fn next_try(&self) -> Option<Moment> {
        self.retry_at.filter(|_| self.closing.is_none())
    }

    /// A USB adapter's close waits up to 30 s for bytes in its chip, which no flush reaches.
    fn close(&mut self) {
        if let Some(port) = self.port.take() {
            self.closing = Task::spawn(move || drop(port)).ok();
        }
    }

    fn notice_flood(&mut self, driver: &mut Driver, now: Moment) {
        if let (Some(heard), Some(port)) = (self.heard.take(), &self.port)
            && self.listener.hear(heard, driver.bytes_sent(), now)
        {
            let path = port.path.display();
            driver.complain(&format!("{path} floods the link with replies; check what is on it"));
        }
    }

    fn notice_failure(&mut self, driver: &mut Driver, now: Moment) {
        let Some(port) = &self.port else { return };
        let Some(why) = &port.failure else { return };
        driver.link_down(&self.spec.to_string());
        driver.complain(format!("lost {}: {why}", port.path.display()));
        // It is closed at once: while it is held, a USB adapter comes back under another name.
        self.close();
        // A server that has another client accepts and hangs up, which is no reason to hurry.
        if !matches!(self.spec, PortSpec::Tcp(_)) || now > self.opened_at + LONGEST_RETRY {
            self.retry_after = FIRST_RETRY;
        }
        self.back_off(now);
    }

    fn retry(&mut self, driver: &mut Driver, now: Moment) {
        // The watch comes first, so that nothing slips between the try and the wait.
        self.watch = Watch::new(&self.spec);
        let PortSpec::Tcp(address) = &self.spec else {
            return self.take_outcome(self.spec.open(self.line), driver, now);
        };
        let (spec, line) = (self.spec.clone(), self.line);
        match Task::spawn(move || spec.open(line)) {
            Ok(task) => (self.connecting, self.retry_at) = (Some(task), None),
            Err(cause) => {
                let error = OpenError::Unreachable { address: address.clone(), cause };
                self.take_outcome(Err(error), driver, now);
            }
        }
    }

    fn finish_connecting(&mut self, patience: Duration, driver: &mut Driver, now: Moment) {
        if let Some(task) = self.connecting.take_if(|task| task.ends_within(patience)) {
            self.take_outcome(task.join(), driver, now);
        }
    }

    fn back_off(&mut self, now: Moment) {
        self.retry_at = Some(now + self.retry_after);
        self.retry_after = (self.retry_after * 2).min(LONGEST_RETRY);
    }

    fn take_outcome(&mut self, outcome: Result<Port, OpenError>, driver: &mut Driver, now: Moment) {
        let error = match outcome {
            Ok(port) => {
                self.opened_at = now;
                return self.attach(port, driver);
            }
            Err(error) => error,
        };
        self.back_off(now);
        let is_missing = matches!(error, OpenError::Missing(_));
        if is_missing && self.watch.as_ref().is_some_and(|watch| watch.is_enough_for(&self.spec)) {
            self.retry_at = None;
        }
        // A new node is unusable for a moment, until udev has set its group.
        let is_lasting = is_missing || self.watch.is_none() || self.retry_after == LONGEST_RETRY;
        if is_lasting && self.complaint != error.to_string() {
            self.complaint = error.to_string();
            driver.link_down(&self.spec.to_string());
            driver.complain(format_args!("{error}; waiting for it"));
        }
    }

    fn attach(&mut self, port: Port, driver: &mut Driver) {
        let (path, framing) = (port.path.display().to_string(), self.line.framing);
        match port.fixed_framing() {
            None => log::info!("{path} is open at {} baud {}", framing.baud, framing.name()),
            Some(_) => log::info!("{path} is open"),
        }
        driver.link_up(&path);
        if port.is_blind_to(self.line.flow) {
            driver.complain(&format!(
                "{path} cannot see the handshake of flow = {}, so a busy printer may lose data; \
                 use another kind of flow control",
                self.line.flow
            ));
        }
        (self.port, self.watch, self.retry_at) = (Some(port), None, None);
        self.listener = Listener::default();
        self.complaint.clear();
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.close();
        if let Some(closing) = &self.closing {
            closing.ends_within(CLOSE_PATIENCE);
        }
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

#[cfg(test)]
mod tests;
