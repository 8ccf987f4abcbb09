//! The nodes that programs open: FUSE files, CUSE character devices and a pty.
//!
//! They know nothing of the screen or of print jobs. [`Nodes::receive`] turns what the kernel sends
//! into events, and [`Nodes::apply`] passes the driver's output back. File locks and most tty
//! ioctls are answered here.

mod cuse;
mod devices;
mod exchange;
mod fuse;
mod ioctl;
mod pty;

use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result};
use nix::unistd::Uid;

use crate::daemon::config::Config;
use crate::daemon::link::PortSpec;
use crate::daemon::mount::fuse::MountState;
use crate::daemon::mount::{self, Credentials, Paths, StartLock};
use crate::daemon::service::{PassedFds, StoredFd};
use crate::daemon::sys::Ready;
use crate::driver::{Call, Event, Output, Settings, TtyEvent, TtyOutput};
use cuse::Cuse;
use exchange::Exchange;
use fuse::{ControlFs, Inbox};
pub use pty::Pty;

/// All the nodes of one display.
pub struct Nodes {
    exchange: Exchange,
    inbox: Inbox,
    devices: Vec<Cuse>,
    pty: Pty,
    /// What the driver last asked of the pty.
    tty: TtyOutput,
    /// Set during a restart. New requests are then left unread in the kernel, for the next process.
    holds_calls: bool,
    /// CUSE releases that the previous process read but may not have acted on. The next
    /// [`Self::receive`] passes them to the driver as closes.
    unfinished: Vec<Event>,
    /// The paths to remove on drop. It is `None` under systemd, where a root step removes them.
    owned: Option<Paths>,
}

/// Proof that no other driver is serving these nodes, so that this process may create them.
pub enum Claim {
    Own {
        /// Keeps a second driver from starting until this one has created the nodes.
        _lock: StartLock,
        follows_crash: bool,
    },
    /// Under systemd: the root step `prepare` has mounted the control directory, and other root
    /// steps will publish and remove the nodes.
    HandedOver(PassedFds),
}

impl Claim {
    /// Whether the nodes of a driver that has died are still there.
    pub fn follows_crash(&self) -> bool {
        matches!(self, Self::Own { follows_crash: true, .. })
    }
}

impl Nodes {
    /// Fails if another driver has these nodes.
    pub fn claim(paths: &Paths, passed: Option<PassedFds>) -> Result<Claim> {
        if let Some(passed) = passed {
            return Ok(Claim::HandedOver(passed));
        }
        let _lock = paths.claim()?;
        let is_stale = mount::fuse::state(&paths.controls()) == MountState::Stale;
        Ok(Claim::Own { _lock, follows_crash: is_stale || paths.has_display_link() })
    }

    pub fn create(mut claim: Claim, config: &Config, settings: &Settings) -> Result<Self> {
        let Config { paths, group, .. } = config;
        let port =
            if let Some(PortSpec::Path(path)) = &config.port { Some(path.as_path()) } else { None };
        let has_serial = paths.has_room_for_serial(port);
        let is_own = matches!(claim, Claim::Own { .. });
        let owner = if is_own { Uid::effective() } else { Uid::from_raw(0) };
        let gid = group.unwrap_or_else(|| paths.default_group());
        let pty = match &mut claim {
            Claim::Own { .. } => Pty::open(),
            Claim::HandedOver(passed) => devices::inherit_pty(passed),
        };
        let pty = pty.context("cannot create a pty; is /dev/pts mounted?")?;
        let (files, inbox) =
            ControlFs::new(owner, gid, settings, &paths.link_to_pty(pty.path()), has_serial)?;
        if claim.follows_crash() && settings.has_printer_node {
            log::warn!("the last driver died; if it was printing, switch the printer off and on");
        }
        // Locals are dropped in reverse order. So if the start fails, `nodes` is removed first, and
        // `aside` can then move the user's files back to their names.
        let aside = if is_own { paths.clear()? } else { Default::default() };
        let mut nodes = Self {
            exchange: Exchange::default(),
            inbox,
            devices: Vec::new(),
            pty,
            tty: TtyOutput::default(),
            holds_calls: false,
            unfinished: Vec::new(),
            owned: None,
        };

        let ioctls = ioctl::SerialPort::new(settings.framing.baud, config.has_carrier);
        let devices = match &mut claim {
            Claim::HandedOver(passed) => {
                let channel = passed.take(StoredFd::Fuse).context("no mount was handed over")?;
                files.serve(|files| mount::fuse::adopt(files, channel.into()))?;
                let devices = devices::inherit(
                    passed,
                    paths,
                    settings,
                    has_serial,
                    &ioctls,
                    &mut nodes.unfinished,
                );
                passed.drop_old_nodes();
                devices
            }
            Claim::Own { .. } => {
                nodes.owned = Some(paths.clone());
                files
                    .serve(|files| mount::fuse::mount(files, &paths.controls(), group.is_some()))?;
                devices::create(paths.open_cuse_channels(), paths, settings, has_serial, &ioctls)
            }
        };
        nodes.devices = devices.context("cannot serve the character devices")?;
        if nodes.devices.is_empty() && paths.is_in_dev() {
            log::info!(
                "CUSE is not available, so the nodes are links to FUSE files; \
                 `modprobe cuse` gives character devices"
            );
        }
        if is_own {
            paths.publish(&Credentials::of("self")?)?;
        }
        aside.keep();
        Ok(nodes)
    }

    /// The descriptors to poll before calling [`Self::receive`].
    pub fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        if self.holds_calls {
            return Vec::new();
        }
        let devices = self.devices.iter().map(AsFd::as_fd);
        let pty = self.pty.descriptors(self.tty.room > 0);
        [self.inbox.eventfd()].into_iter().chain(devices).chain(pty).collect()
    }

    /// Whether [`Self::receive`] has work to do even if no descriptor is ready.
    pub fn is_due(&self) -> bool {
        self.tty.must_drain || !self.unfinished.is_empty()
    }

    /// Reads the descriptors that are `ready`, and returns the resulting events for the driver.
    pub fn receive(&mut self, ready: &Ready) -> Result<Vec<Event>> {
        let mut requests = Vec::new();
        if ready.has(self.inbox.eventfd()) {
            requests.extend(self.inbox.take().context("the control directory was unmounted")?);
        }
        for device in self.devices.iter_mut().filter(|device| ready.has(device)) {
            requests.extend(device.receive().context("a character device has failed")?);
        }
        let calls: Vec<_> =
            requests.into_iter().map(|request| self.exchange.accept(request)).collect();

        // A program may have closed the pty and opened another node since the poll. So the pty is
        // read after the calls are, and its events go before theirs.
        let has_open = calls.iter().any(|call| matches!(call, Event::Call(_, Call::Open(..), _)));
        let is_tty_ready =
            self.tty.must_drain || self.pty.descriptors(true).any(|fd| ready.has(fd));
        let mut tty =
            if is_tty_ready || has_open { self.pty.opens_and_closes() } else { Vec::new() };
        if (is_tty_ready || !tty.is_empty()) && self.tty.room > 0 {
            let data = self.pty.read(self.tty.room).context("the pty has failed")?;
            let is_drained = data.len() < self.tty.room;
            tty.extend((!data.is_empty()).then_some(TtyEvent::Data(data)));
            tty.extend(is_drained.then(|| TtyEvent::Drained { is_settled: self.pty.is_settled() }));
        }
        Ok(self.unfinished.drain(..).chain(tty.into_iter().map(Event::Tty)).chain(calls).collect())
    }

    /// Does what the driver asks of the nodes after an event.
    pub fn apply(&mut self, output: Output) {
        self.inbox.set_display_size(output.display_size);
        if output.tty.resets {
            self.pty.reset(output.tty.is_unused);
        }
        self.pty.send(&output.tty.replies);
        self.tty = output.tty;
        self.holds_calls = output.holds_calls;
        for (ticket, answer) in output.answers {
            self.exchange.answer(ticket, answer);
        }
        for handle in output.woken {
            self.exchange.wake(handle);
        }
    }
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.devices.clear();
        if let Some(Err(error)) = self.owned.as_ref().map(Paths::remove) {
            log::warn!("{error:#}");
        }
    }
}
