//! The front ends: FUSE files, CUSE character devices and a pty. Each only translates.

mod cuse;
mod devices;
mod exchange;
mod fuse;
mod ioctl;
mod pty;
mod tty;

use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result};
use nix::unistd::{Gid, Uid};

use crate::daemon::mount::{self, Credentials, Inheritance, Paths, StartLock, Stored, handover};
use crate::driver::{Call, Driver};
use cuse::Cuse;
use exchange::{Exchange, Request};
use fuse::{ControlFs, Inbox};
pub use pty::Pty;
use tty::Tty;

/// All the nodes of one display.
pub struct Nodes {
    exchange: Exchange,
    inbox: Inbox,
    devices: Vec<Cuse>,
    tty: Tty,
    /// Opens for writing that wait for the driver to read what programs had left in the tty,
    /// each with the tty's latest close when it came.
    later_writers: Vec<(u64, Request)>,
    /// Set where it is for this process to remove the nodes.
    owned: Option<Paths>,
}

impl Nodes {
    /// Fails if another driver has these nodes.
    /// The result keeps others from starting until [`Self::create`] is done.
    pub fn claim(paths: &Paths, inheritance: Option<Inheritance>) -> Result<Claim> {
        match inheritance {
            Some(inheritance) => Ok(Claim::HandedOver(inheritance)),
            None => paths.claim().map(Claim::Own),
        }
    }

    pub fn create(
        mut claim: Claim,
        paths: &Paths,
        group: Option<Gid>,
        driver: &mut Driver,
    ) -> Result<Self> {
        let settings = &driver.settings().clone();
        let is_own = matches!(claim, Claim::Own(_));
        let owner = if is_own { Uid::effective() } else { Uid::from_raw(0) };
        let gid = group.unwrap_or_else(|| paths.default_group());
        let pty = match &mut claim {
            Claim::Own(_) => Pty::open(),
            Claim::HandedOver(inheritance) => devices::inherit_pty(inheritance),
        };
        let pty = pty.context("cannot create a pty; is /dev/pts mounted?")?;
        let (files, inbox) = ControlFs::new(owner, gid, settings, &paths.link_to_pty(pty.path()))?;
        // A driver that stops takes its nodes along.
        let is_stale = || mount::fuse::state(&paths.controls()) == mount::fuse::MountState::Stale;
        if is_own && (paths.display().is_symlink() || is_stale()) {
            driver.suspect_cut_job();
            if settings.has_printer_node {
                log::warn!(
                    "the last driver died; if it was printing, switch the printer off and on"
                );
            }
        }
        // If the start fails, `nodes` is dropped first, which frees the names for these files.
        let aside = if is_own { paths.clear()? } else { Default::default() };
        let tty = Tty::new(pty, driver);
        let mut nodes = Self {
            exchange: Exchange::default(),
            inbox,
            devices: Vec::new(),
            tty,
            later_writers: Vec::new(),
            owned: None,
        };

        let devices = match &mut claim {
            Claim::HandedOver(inheritance) => {
                let channel = inheritance.take(Stored::Fuse).context("no mount was handed over")?;
                files.serve(|files| mount::fuse::adopt(files, channel.into()))?;
                let devices = devices::inherit(inheritance, paths, driver);
                inheritance.renounce_nodes();
                devices
            }
            Claim::Own(_) => {
                nodes.owned = Some(paths.clone());
                files
                    .serve(|files| mount::fuse::mount(files, &paths.controls(), group.is_some()))?;
                devices::create(handover::open_cuse_channels(paths, owner.is_root()), paths, driver)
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

    /// How many programs have the tty open. Only one who has watched from the start can know.
    pub fn tty_clients(&self) -> u32 {
        self.tty.pty.clients.count
    }

    pub fn inherit_tty_clients(&mut self, count: u32) {
        self.tty.pty.clients.count = count;
    }

    /// What to wait on for [`Self::receive`].
    pub fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        let devices = self.devices.iter().map(AsFd::as_fd);
        [self.inbox.descriptor()].into_iter().chain(devices).chain(self.tty.descriptors()).collect()
    }

    /// Hands the driver what has come on those descriptors for which `is_ready` holds.
    /// No caller has its answer before [`Self::answer`].
    pub fn receive(
        &mut self,
        driver: &mut Driver,
        is_ready: impl Fn(BorrowedFd) -> bool,
    ) -> Result<()> {
        if self.tty.is_due() || self.tty.descriptors().any(&is_ready) {
            self.tty.receive(driver).context("the pty has failed")?;
        }
        let mut requests = Vec::new();
        if is_ready(self.inbox.descriptor()) {
            requests.extend(self.inbox.take().context("the control directory was unmounted")?);
        }
        for device in self.devices.iter_mut().filter(|device| is_ready(device.as_fd())) {
            requests.extend(device.receive().context("a character device has failed")?);
        }
        // The last writer owns the glass, so none may overtake a program that has already closed.
        let new = requests.into_iter().map(|request| (self.tty.latest_close(), request));
        for (close, request) in std::mem::take(&mut self.later_writers).into_iter().chain(new) {
            let is_writer =
                matches!(request, Request::Call(_, Call::Open(_, mode), _) if mode.writes);
            if is_writer && self.tty.is_behind(close, driver) {
                self.later_writers.push((close, request));
            } else {
                self.exchange.accept(request, driver);
            }
        }
        Ok(())
    }

    /// Whether [`Self::receive`] has work that no descriptor will tell of.
    pub fn is_due(&self) -> bool {
        self.tty.is_due() || !self.later_writers.is_empty()
    }

    /// Passes the driver's answers on.
    pub fn answer(&mut self, driver: &mut Driver) {
        self.inbox.set_display_size(driver.rows().len());
        let mut answers = driver.take_answers();
        while !answers.is_empty() {
            for (ticket, answer) in answers {
                if ticket.0 == tty::SOURCE {
                    self.tty.answer(ticket, answer, driver);
                } else {
                    self.exchange.answer(ticket, answer);
                }
            }
            answers = driver.take_answers();
        }
        self.exchange.wake_pollers(driver);
    }
}

pub enum Claim {
    Own(#[expect(dead_code, reason = "it is only held")] StartLock),
    /// A privileged step has mounted, and will publish and remove the nodes.
    HandedOver(Inheritance),
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.devices.clear();
        if let Some(Err(error)) = self.owned.as_ref().map(Paths::remove) {
            log::warn!("{error:#}");
        }
    }
}
