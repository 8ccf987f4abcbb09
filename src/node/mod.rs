//! The front ends: FUSE files, CUSE character devices and a pty. Each only translates.

mod clients;
mod cuse;
mod exchange;
mod fuse;
mod ioctl;
mod pty;
mod tty;

use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result};
use nix::unistd::{Gid, Uid};

pub use pty::Pty;

use crate::driver::{Driver, Node};
use crate::mount::handover::{self, Descriptors};
use crate::mount::{self, Lock, Paths};
use cuse::Cuse;
use exchange::Exchange;
use fuse::{Files, Inbox};
use tty::Tty;

/// All the nodes of one display.
pub struct Nodes {
    exchange: Exchange,
    inbox: Inbox,
    devices: Vec<Cuse>,
    tty: Tty,
    /// Set where it is for this process to remove the nodes.
    owned: Option<Paths>,
}

impl Nodes {
    /// Fails if another driver has these nodes.
    /// The result keeps others from starting until [`Self::create`] is done.
    pub fn claim(paths: &Paths) -> Result<Claim> {
        match handover::receive() {
            Some(descriptors) => Ok(Claim::HandedOver(descriptors)),
            None => paths.claim().map(Claim::Own),
        }
    }

    pub fn create(
        claim: Claim,
        paths: &Paths,
        group: Option<Gid>,
        driver: &mut Driver,
    ) -> Result<Self> {
        let settings = &driver.settings().clone();
        let is_own = matches!(claim, Claim::Own(_));
        let owner = if is_own { Uid::effective() } else { Uid::from_raw(0) };
        let gid = group.unwrap_or_else(|| paths.default_group());
        let pty = Pty::open().context("cannot create a pty; is /dev/pts mounted?")?;
        let (files, inbox) = Files::new(owner, gid, settings, pty.path())?;
        // A driver that stops takes its nodes along.
        let is_stale = || mount::fuse::state(&paths.controls()) == mount::fuse::State::Stale;
        if is_own && (paths.display().is_symlink() || is_stale()) {
            driver.suspect_cut_job();
        }
        // If the start fails, `nodes` is dropped first, which frees the names for these files.
        let aside = if is_own { paths.clear()? } else { Default::default() };
        let tty = Tty::new(pty, driver);
        let mut nodes =
            Self { exchange: Exchange::default(), inbox, devices: Vec::new(), tty, owned: None };

        let (_lock, cuse) = match claim {
            Claim::HandedOver(descriptors) => {
                files.serve(|files| mount::fuse::adopt(files, descriptors.fuse))?;
                (None, descriptors.cuse)
            }
            Claim::Own(lock) => {
                nodes.owned = Some(paths.clone());
                files
                    .serve(|files| mount::fuse::mount(files, &paths.controls(), group.is_some()))?;
                (Some(lock), handover::open_cuse_channels(paths, owner.is_root()))
            }
        };
        let wanted = [Some(Node::Display), settings.has_printer_node.then_some(Node::Printer)];
        for (channel, node) in cuse.into_iter().zip(wanted.into_iter().flatten()) {
            nodes.devices.push(Cuse::create(
                channel,
                node,
                &paths.name_of(node),
                settings.framing.baud,
            )?);
        }
        if nodes.devices.is_empty() && paths.is_in_dev() {
            log::info!(
                "CUSE is not available, so the nodes are links to FUSE files; \
                 `modprobe cuse` gives character devices"
            );
        }
        if is_own {
            paths.publish()?;
        }
        aside.keep();
        Ok(nodes)
    }

    /// What to wait on for [`Self::receive`].
    pub fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        let devices = self.devices.iter().map(AsFd::as_fd);
        [self.inbox.descriptor()].into_iter().chain(devices).chain(self.tty.descriptors()).collect()
    }

    /// Hands the driver what has come on those descriptors for which `is_ready` holds.
    pub fn receive(
        &mut self,
        driver: &mut Driver,
        is_ready: impl Fn(BorrowedFd) -> bool,
    ) -> Result<()> {
        if self.tty.is_due() || self.tty.descriptors().any(&is_ready) {
            self.tty.receive(driver).context("the pty has failed")?;
        }
        if is_ready(self.inbox.descriptor()) {
            for request in self.inbox.take().context("the control directory was unmounted")? {
                self.exchange.accept(request, driver);
            }
        }
        for device in self.devices.iter_mut().filter(|device| is_ready(device.as_fd())) {
            if let Some(request) = device.receive().context("a character device has failed")? {
                self.exchange.accept(request, driver);
            }
        }
        self.answer(driver);
        Ok(())
    }

    /// Whether [`Self::receive`] has work that no descriptor will tell of.
    pub fn is_due(&self) -> bool {
        self.tty.is_due()
    }

    /// Passes the driver's answers on.
    pub fn answer(&mut self, driver: &mut Driver) {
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
    Own(Lock),
    /// A privileged step has mounted, and will publish and remove the nodes.
    HandedOver(Descriptors),
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.devices.clear();
        if let Some(Err(error)) = self.owned.as_ref().map(Paths::remove) {
            log::warn!("{error:#}");
        }
    }
}
