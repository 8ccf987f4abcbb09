//! The link to the display: finding its port, opening it, and waiting for it to come back.
//!
//! [`Link`] reports what happens as events, and is the driver's [`Wire`]. A TCP connect and a close
//! may take seconds, so each runs on a thread. A local device is opened on the poll loop.
//!
//! A network printer that other tills share serves one connection at a time. So the driver hangs up
//! on it, and the link connects again when there is something to send. Meanwhile the link stays up,
//! and its port takes no bytes.

mod bulk;
mod devices;
mod error;
mod hidraw;
mod modem_lines;
mod port;
mod serial;
mod spec;
mod target;
mod tcp;
#[cfg(test)]
mod tests;
mod throttle;
mod usblp;
mod writer;

use std::mem::{Discriminant, discriminant};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use crate::daemon::sys::{Ready, Task};
use crate::driver::{Event, Handshake, Hardware, Refusal, Topic, Wire};
use crate::protocol::time::{Moment, earliest};
use devices::HotplugWatch;
pub use devices::{PortDevice, serial_ports};
pub use error::OpenError;
pub use port::Port;
use port::Received;
pub use serial::unlock;
pub use spec::PortSpec;
pub use target::Target;
use tcp::{HungUp, Tcp};
use throttle::ReadThrottle;

/// How long the start waits for a server, so that a job sent right after it finds the link up.
const START_TIMEOUT: Duration = Duration::from_millis(500);
/// How long a reload waits for a close, so that the port is usually back before the next call.
const REOPEN_TIMEOUT: Duration = Duration::from_millis(20);
/// How long the end of the process waits for a close. Its exit then interrupts the close.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(300);
/// The delay between attempts doubles from the first of these to the second.
const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
/// The pause after a shared printer has refused a connection. Another till leaves the printer free
/// for only 500 ms, so this does not grow.
const SHARED_RETRY: Duration = Duration::from_millis(100);

pub struct Link {
    target: Target,
    state: LinkState,
    /// A TCP connect that is under way, for a link that is down or that has hung up.
    connecting: Option<Task<Result<Tcp, OpenError>>>,
    /// How long a shared printer may refuse connections before the link counts as lost. Zero is for
    /// ever.
    pub connect_timeout: Duration,
    /// The device that was open last.
    last_device: Option<PortDevice>,
    /// Reports new devices while no port is open.
    watch: Option<HotplugWatch>,
    retry: Retry,
    /// The kind of the last failure to open, so that one that lasts is logged once.
    last_failure: Option<Discriminant<OpenError>>,
    needs_other_size: bool,
    events: Vec<Event>,
}

enum LinkState {
    Down,
    /// The port is open, and gets no byte until the driver has accepted its hardware.
    Offered(Port),
    Up {
        port: Port,
        since: Moment,
        throttle: ReadThrottle,
        /// When a shared printer first refused a connection for the bytes that wait.
        refused_since: Option<Moment>,
    },
    /// No port is opened meanwhile, since an open of the same tty would wait for the close.
    Closing(Task<()>),
}

/// A port that is there but cannot be opened raises no event, so it is tried at growing intervals.
struct Retry {
    /// `None` while no attempt is wanted: the port is open, or has hung up and has nothing to send,
    /// or a hotplug event will say when to try.
    at: Option<Moment>,
    delay: Duration,
}

impl Retry {
    const AT_ONCE: Self = Self { at: Some(Moment::ZERO), delay: FIRST_RETRY };

    fn back_off(&mut self, now: Moment) {
        self.at = Some(now + self.delay);
        self.delay = (self.delay * 2).min(LONGEST_RETRY);
    }
}

impl Link {
    /// Opens the link at startup. A missing or busy port or an unreachable server is retried later,
    /// but a port that cannot be used is an error. A display that is plugged in now decides
    /// the size of the nodes.
    pub fn open(target: Target, now: Moment) -> Result<Self, OpenError> {
        let mut link = Self::new(target);
        let any_size = link.target.clone();
        link.target.size = Some(any_size.named.model.size);
        if let PortSpec::Tcp(_) = link.target.spec {
            // Another till may be using a shared printer just now, so the link comes up without
            // connecting.
            if link.target.named.shares_printer {
                link.state = LinkState::Offered(link.target.port_for(HungUp));
                return Ok(link);
            }
            link.try_to_open(now);
            link.finish_connecting(START_TIMEOUT, now);
            return Ok(link);
        }
        match any_size.open() {
            Ok(port) => {
                link.target.size = Some(port.hardware.model.size);
                link.state = LinkState::Offered(port);
            }
            Err(error) if error.is_missing() || error.is_busy() => {}
            Err(unusable) => return Err(unusable),
        }
        Ok(link)
    }

    fn new(target: Target) -> Self {
        Self {
            target,
            state: LinkState::Down,
            connecting: None,
            connect_timeout: Duration::ZERO,
            last_device: None,
            watch: None,
            retry: Retry::AT_ONCE,
            last_failure: None,
            needs_other_size: false,
            events: Vec::new(),
        }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    /// Whether a display of another size has been plugged in, which only a restart can adopt.
    pub fn needs_other_size(&self) -> bool {
        self.needs_other_size
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// The `LinkUp` for a port that has just opened. [`Self::conclude_offer`] must follow.
    pub fn offer(&self) -> Option<Event> {
        let LinkState::Offered(port) = &self.state else { return None };
        let hardware = port.hardware.clone();
        Some(Event::LinkUp { port: port.path.display().to_string(), hardware })
    }

    /// Begins to use the port that was offered, or closes it if the driver has refused it.
    pub fn conclude_offer(&mut self, refusal: Option<Refusal>, now: Moment) {
        let port = match std::mem::replace(&mut self.state, LinkState::Down) {
            LinkState::Offered(port) => port,
            other => return self.state = other,
        };
        if let Some(refusal) = refusal {
            return self.fail_to_open(refusal.into(), now);
        }
        log::info!("{port}");
        self.last_device = Some(port.device.clone());
        self.last_failure = None;
        self.watch = None;
        self.retry.at = None;
        let throttle = ReadThrottle::default();
        self.state = LinkState::Up { port, since: now, throttle, refused_since: None };
        self.check_port();
    }

    /// The `Configure` for a new config. If the driver takes it, [`Self::retarget`] must follow.
    pub fn propose(&self, target: &Target) -> Event {
        let kept = self.hardware_if_kept(target);
        Event::Configure {
            closes_port: kept.is_none() && self.port().is_some(),
            hardware: kept.unwrap_or_else(|| target.stand_in().clone()),
            choices: target.choices.clone(),
        }
    }

    pub fn retarget(&mut self, target: Target) {
        if let (Some(hardware), LinkState::Up { port, .. }) =
            (self.hardware_if_kept(&target), &mut self.state)
        {
            port.hardware = hardware;
            return self.target = target;
        }
        if self.port().is_some() || !self.has_port_of(&target) {
            self.events.push(Event::LinkDown { port: target.spec.to_string() });
            self.close(REOPEN_TIMEOUT);
            self.last_device = None;
            self.last_failure = None;
        }
        self.target = target;
        self.retry = Retry::AT_ONCE;
    }

    /// What to wait on for [`Self::receive`].
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let own = match &self.state {
            LinkState::Closing(task) => vec![task.as_fd()],
            LinkState::Up { port, throttle, .. } if throttle.paused_until().is_none() => {
                port.descriptors()
            }
            LinkState::Down | LinkState::Offered(_) | LinkState::Up { .. } => Vec::new(),
        };
        let connecting = self.connecting.iter().map(Task::as_fd);
        own.into_iter()
            .chain(connecting)
            .chain(self.watch.iter().flat_map(HotplugWatch::descriptors))
    }

    /// Reads what has come on the descriptors that are `ready`.
    pub fn receive(&mut self, ready: &Ready, now: Moment) {
        // Any hotplug event triggers a retry, so its contents are not read. The retry creates a new
        // watch.
        if self.watch.take_if(|watch| watch.descriptors().any(|fd| ready.has(fd))).is_some() {
            self.retry = Retry::AT_ONCE;
        }
        let LinkState::Up { port, throttle, .. } = &mut self.state else { return };
        if !port.descriptors().into_iter().any(|fd| ready.has(fd)) {
            return;
        }
        let mut buffer = [0; 4096];
        let received = port.receive(&mut buffer);
        self.events.push(match received {
            Received::Break => Event::Break,
            _ => Event::Received(received.bytes(&buffer).into()),
        });
        if throttle.note_read(received, now) {
            let path = port.path.display();
            let why = format!("{path} floods the link with replies; check what is on it");
            self.events.push(Event::Error(Topic::Link, why));
        }
    }

    /// Notices a port that has failed, or a connect or close that has ended, and tries what is due.
    pub fn advance(&mut self, now: Moment) {
        match &mut self.state {
            LinkState::Up { port, .. } if port.failure.is_some() => self.lose_port(now),
            LinkState::Up { throttle, .. } => throttle.advance(now),
            LinkState::Closing(task) if task.has_ended() => self.state = LinkState::Down,
            LinkState::Down | LinkState::Offered(_) | LinkState::Closing(_) => {}
        }
        self.finish_connecting(Duration::ZERO, now);
        if self.next_try().is_some_and(|at| at <= now) {
            self.try_to_open(now);
        }
    }

    /// When [`Self::advance`] must run even if no descriptor is ready.
    pub fn deadline(&self) -> Option<Moment> {
        match &self.state {
            _ if !self.events.is_empty() => Some(Moment::ZERO),
            LinkState::Up { port, .. } if port.failure.is_some() => Some(Moment::ZERO),
            LinkState::Up { throttle, .. } => earliest([throttle.paused_until(), self.next_try()]),
            LinkState::Down | LinkState::Offered(_) | LinkState::Closing(_) => self.next_try(),
        }
    }

    fn next_try(&self) -> Option<Moment> {
        match self.state {
            LinkState::Down | LinkState::Up { .. } if self.connecting.is_none() => self.retry.at,
            _ => None,
        }
    }

    fn port(&self) -> Option<&Port> {
        if let LinkState::Up { port, .. } = &self.state { Some(port) } else { None }
    }

    fn port_mut(&mut self) -> Option<&mut Port> {
        if let LinkState::Up { port, .. } = &mut self.state { Some(port) } else { None }
    }

    fn has_port_of(&self, target: &Target) -> bool {
        target.spec == self.target.spec && target.named.flow == self.target.named.flow
    }

    /// Returns the hardware that `target` gives for the open port, or `None` if the port would have
    /// to be reopened.
    fn hardware_if_kept(&self, target: &Target) -> Option<Hardware> {
        let port = self.port()?;
        let hardware = port.fit(target.hardware(&port.device));
        (self.has_port_of(target) && port.can_stay_open_for(&hardware)).then_some(hardware)
    }

    fn check_port(&mut self) {
        let Some(port) = self.port() else { return };
        let (path, flow) = (port.path.display(), self.target.named.flow);
        let warning = if serial::is_console(&port.path) {
            format!(
                "{path} is the kernel's console, so its messages reach the display; take the port \
                 out of console= on the kernel's command line"
            )
        } else if port.transport.is_blind_to(flow) {
            format!(
                "{path} cannot see the handshake of flow = {flow}, so a busy printer may lose data; \
                 use another kind of flow control"
            )
        } else {
            return self.events.push(Event::Recovered(Topic::Port));
        };
        self.events.push(Event::Error(Topic::Port, warning));
    }

    /// Closes the port, or gives up a connect, and waits up to `timeout` for that. A USB adapter's
    /// close lasts up to 30 s if its chip holds bytes, since no flush reaches those.
    fn close(&mut self, timeout: Duration) {
        self.connecting = None;
        let closing = match std::mem::replace(&mut self.state, LinkState::Down) {
            LinkState::Up { port, .. } | LinkState::Offered(port) => {
                Task::spawn(|| drop(port)).ok()
            }
            LinkState::Closing(task) => Some(task),
            LinkState::Down => None,
        };
        if let Some(task) = closing.filter(|task| !task.ends_within(timeout)) {
            self.state = LinkState::Closing(task);
        }
    }

    fn lose_port(&mut self, now: Moment) {
        let LinkState::Up { port: Port { failure: Some(why), path, .. }, since, .. } = &self.state
        else {
            return;
        };
        self.events.push(Event::LinkDown { port: self.target.spec.to_string() });
        self.events.push(Event::Error(Topic::Link, format!("lost {}: {why}", path.display())));
        // A server that has another client accepts and hangs up, and a broken device fails at each
        // first write. So only a port that had lasted a while is tried again quickly.
        if now > *since + LONGEST_RETRY {
            self.retry = Retry::AT_ONCE;
        }
        self.retry.back_off(now);
        self.watch = HotplugWatch::new(&self.target.spec);
        // The port is closed at once, because a USB adapter that is replugged while its old tty is
        // open gets another name.
        self.close(Duration::ZERO);
    }

    fn try_to_open(&mut self, now: Moment) {
        // The watch comes first, so that no device slips in between the attempt and the wait.
        self.watch = HotplugWatch::new(&self.target.spec);
        let tried = match self.target.spec.clone() {
            PortSpec::Tcp(address) => {
                let peer = address.clone();
                let task = Task::spawn(move || Tcp::connect(&peer));
                task.map(|task| self.connecting = Some(task))
                    .map_err(|cause| OpenError::Unreachable { address, cause })
            }
            _ => {
                let port = self.target.open_after(self.last_device.as_ref());
                port.map(|port| self.state = LinkState::Offered(port))
            }
        };
        if let Err(error) = tried {
            self.fail_to_open(error, now);
        }
    }

    fn finish_connecting(&mut self, timeout: Duration, now: Moment) {
        let Some(task) = self.connecting.take_if(|task| task.ends_within(timeout)) else { return };
        match (task.join(), &mut self.state) {
            (Ok(tcp), LinkState::Up { port, refused_since, .. }) => {
                port.transport = Box::new(tcp);
                *refused_since = None;
                self.retry.at = None;
            }
            (Ok(tcp), _) => self.state = LinkState::Offered(self.target.port_for(tcp)),
            (Err(error), _) => self.fail_to_open(error, now),
        }
    }

    fn fail_to_open(&mut self, error: OpenError, now: Moment) {
        // A link that is up connects only for a shared printer, which may be serving another till.
        if let LinkState::Up { port, refused_since, .. } = &mut self.state {
            let waited = now - *refused_since.get_or_insert(now);
            let may_wait = self.connect_timeout.is_zero() || waited < self.connect_timeout;
            self.retry.at = Some(now + SHARED_RETRY);
            if !(may_wait && matches!(error, OpenError::Unreachable { .. })) {
                port.failure = Some(std::io::Error::other(error.to_string()));
            }
            return;
        }
        let spec = &self.target.spec;
        self.needs_other_size = matches!(error, OpenError::OtherSize { .. });
        self.retry.back_off(now);
        if error.is_missing() && self.watch.as_ref().is_some_and(|watch| watch.is_enough_for(spec))
        {
            self.retry.at = None;
        }
        // A new device node cannot be opened until udev has set its group. So such a failure is
        // reported only once the retries have reached their longest delay.
        let is_lasting = error.is_missing()
            || error.is_busy()
            || self.watch.is_none()
            || self.retry.delay == LONGEST_RETRY;
        if is_lasting && self.last_failure != Some(discriminant(&error)) {
            self.last_failure = Some(discriminant(&error));
            self.events.push(Event::LinkDown { port: spec.to_string() });
            self.events.push(Event::Error(Topic::Link, format!("{error}; waiting for it")));
        }
    }
}

impl Wire for Link {
    fn handshake(&mut self) -> Option<Handshake> {
        self.port_mut()?.handshake()
    }

    /// Returns `usize::MAX` while no port is open. The driver may handle another event before it
    /// gets `LinkDown`, and a backlog of 0 would make it count a lost receipt as delivered.
    fn backlog(&mut self) -> usize {
        self.port_mut().map_or(usize::MAX, Port::backlog)
    }

    fn in_transit(&mut self) -> usize {
        self.port_mut().map_or(0, Port::in_transit)
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        let LinkState::Up { port, throttle, .. } = &mut self.state else { return 0 };
        // The next `advance` then connects, and the driver offers its bytes again.
        if port.transport.has_hung_up() {
            self.retry.at.get_or_insert(Moment::ZERO);
        }
        let taken = port.send(bytes);
        throttle.note_sent(taken);
        taken
    }

    fn restore_settings(&mut self) -> bool {
        let Some(port) = self.port_mut() else { return false };
        let has_restored = port.restore_settings();
        if has_restored {
            let path = port.path.display();
            let why =
                format!("another program has changed the settings of {path}; they are put back");
            self.events.push(Event::Error(Topic::Link, why));
        }
        has_restored
    }

    fn hang_up(&mut self) {
        if let Some(port) = self.port_mut() {
            port.transport = Box::new(HungUp);
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.close(CLOSE_TIMEOUT);
    }
}
