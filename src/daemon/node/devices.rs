//! Takes over the previous process's character devices and pty from systemd's file descriptor
//! store, or creates new ones. Under systemd, each new one is put in the store at once.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use super::cuse::Cuse;
use super::ioctl::SerialPort;
use super::pty::Pty;
use crate::daemon::mount::Paths;
use crate::daemon::service::{PassedFds, StoredFd};
use crate::driver::{Call, Event, Node, Settings, Ticket};

/// Each device, with the names of its journal and its channel in the store.
fn wanted(
    settings: &Settings,
    has_serial: bool,
) -> impl Iterator<Item = (Node, [StoredFd; 2])> + use<> {
    let printer = (Node::Printer, [StoredFd::PrinterJournal, StoredFd::Printer]);
    let serial = (Node::Serial, [StoredFd::SerialJournal, StoredFd::Serial]);
    let display = (Node::Display, [StoredFd::DisplayJournal, StoredFd::Display]);
    [Some(display), settings.has_printer_node.then_some(printer), has_serial.then_some(serial)]
        .into_iter()
        .flatten()
}

/// Creates the devices for a driver that runs without systemd, and so has nowhere to store them.
pub fn create(
    channels: Vec<File>,
    paths: &Paths,
    settings: &Settings,
    has_serial: bool,
    port: &SerialPort,
) -> io::Result<Vec<Cuse>> {
    let create =
        |(channel, (node, _))| Cuse::create(channel, node, &paths.name_of(node), port.clone());
    channels.into_iter().zip(wanted(settings, has_serial)).map(create).collect()
}

pub fn inherit(
    from: &mut PassedFds,
    paths: &Paths,
    settings: &Settings,
    has_serial: bool,
    port: &SerialPort,
    closes: &mut Vec<Event>,
) -> io::Result<Vec<Cuse>> {
    let mut devices = Vec::new();
    for (node, names) in wanted(settings, has_serial) {
        if let [Some(journal), Some(channel)] = names.map(|name| from.take(name)) {
            let (device, closed) = Cuse::adopt(channel, journal, node, port.clone())?;
            for handle in closed {
                // `Cuse::adopt` has already answered the release. So the close gets the id 0, which
                // the kernel never uses, and the driver's answer goes nowhere.
                closes.push(Event::Call(Ticket::Device(node, 0), Call::Close(handle), None));
            }
            devices.push(device);
        } else if let Some(channel) = from.take(StoredFd::Cuse) {
            let device = Cuse::create(channel, node, &paths.name_of(node), port.clone())?;
            replace(names, [device.journal(), device.as_fd()])?;
            devices.push(device);
        }
    }
    Ok(devices)
}

pub fn inherit_pty(from: &mut PassedFds) -> io::Result<Pty> {
    let mut take = |[a, b]: [StoredFd; 2]| Some([from.take(a)?.into(), from.take(b)?.into()]);
    let ends = [StoredFd::TtyMaster, StoredFd::TtySlave];
    let watches = [StoredFd::TtyWakeup, StoredFd::TtyHistory];
    let old_watches = take(watches);
    if let Some(ends) = take(ends) {
        return Pty::adopt(ends, old_watches);
    }
    let pty = Pty::open()?;
    // The ends go last, so that a process that finds them finds their watches too.
    replace(watches, pty.watches())?;
    replace(ends, pty.ends())?;
    Ok(pty)
}

/// Stores a pair of descriptors. Both names are cleared first, since an earlier process may have
/// died after storing only one.
fn replace(names: [StoredFd; 2], descriptors: [BorrowedFd; 2]) -> io::Result<()> {
    names.into_iter().for_each(StoredFd::forget);
    names.into_iter().zip(descriptors).try_for_each(|(name, descriptor)| name.keep(descriptor))
}
