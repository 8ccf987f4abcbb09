//! The files of the control directory: their names, numbers and attributes.

use std::ffi::OsStr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use fuser::{FileAttr, FileType, INodeNo};
use nix::unistd::{Gid, Uid};

use crate::daemon::mount::{
    DISPLAY_FILE, JOB_CHECK_FILE, JOB_FILE, PRINTER_FILE, SERIAL_LINK, STATUS_FILE, TTY_LINK,
};
use crate::daemon::node::exchange::MAX_WRITE;
use crate::driver::{CONTROLS, Node, Settings};

/// How long the kernel may cache what does not change while the directory is mounted.
pub const FOREVER: Duration = Duration::from_secs(86_400);
/// This many low bits of a FUSE node id identify the file.
const INDEX_BITS: u32 = 8;
/// The bits above them hold a lookup counter (see [`Directory::look_up`]). It wraps at this value,
/// to keep the id within 31 bits for 32-bit kernels.
const LOOKUP_COUNT_LIMIT: u64 = 1 << (31 - INDEX_BITS);
const FIRST_INODE: u64 = 2;

struct DirectoryEntry {
    name: String,
    /// `None` for a link to the pty.
    node: Option<Node>,
    permissions: u16,
}

pub struct Directory {
    entries: Vec<DirectoryEntry>,
    owner: (Uid, Gid),
    created: SystemTime,
    lookups: AtomicU64,
}

impl Directory {
    pub fn new(uid: Uid, gid: Gid, settings: &Settings, has_serial: bool) -> Self {
        let entry =
            |name: &str, node, permissions| DirectoryEntry { name: name.into(), node, permissions };
        let mut entries =
            vec![entry(DISPLAY_FILE, Some(Node::Display), 0o660), entry(TTY_LINK, None, 0o777)];
        entries.push(entry(".text", Some(Node::Text), 0o660));
        entries.push(entry(".frame", Some(Node::Frame), 0o440));
        entries.push(entry(STATUS_FILE, Some(Node::Status), 0o440));
        entries.extend(has_serial.then(|| entry(SERIAL_LINK, None, 0o777)));
        if settings.has_printer_node {
            entries.push(entry(PRINTER_FILE, Some(Node::Printer), 0o660));
            entries.push(entry(JOB_FILE, Some(Node::Job), 0o660));
            entries.push(entry(JOB_CHECK_FILE, Some(Node::JobCheck), 0o660));
        }
        for (index, control) in CONTROLS.iter().enumerate() {
            if !control.exists_with(settings.model.size.rows) {
                continue;
            }
            let permissions = if control.is_writable() { 0o660 } else { 0o440 };
            entries.push(entry(control.name, Some(Node::Control(index)), permissions));
            if control.available.is_some() {
                let name = format!("{}_available", control.name);
                entries.push(entry(&name, Some(Node::Available(index)), 0o440));
            }
        }
        Self { entries, owner: (uid, gid), created: SystemTime::now(), lookups: AtomicU64::new(0) }
    }

    /// Returns the FUSE node id of a file, and how long the kernel may cache the lookup.
    pub fn look_up(&self, name: &OsStr) -> Option<(INodeNo, Duration)> {
        let index = self.entries.iter().position(|entry| *entry.name == *name)?;
        // The kernel holds the inode's lock while a write or an fsync waits for the driver, and any
        // other writer would sleep unkillably. So each lookup of the display or the printer gets an
        // inode of its own.
        let (serial, lasts) = match self.entries[index].node {
            Some(Node::Display | Node::Text | Node::Printer) => {
                (self.lookups.fetch_add(1, Ordering::Relaxed) % LOOKUP_COUNT_LIMIT, Duration::ZERO)
            }
            _ => (0, FOREVER),
        };
        Some((INodeNo(serial << INDEX_BITS | (FIRST_INODE + index as u64)), lasts))
    }

    /// The files that are not hidden.
    pub fn listed(&self) -> impl Iterator<Item = (INodeNo, &str)> {
        let entries =
            (FIRST_INODE..).map(INodeNo).zip(self.entries.iter().map(|entry| &*entry.name));
        entries.filter(|(_, name)| !name.starts_with('.'))
    }

    pub fn node(&self, inode: INodeNo) -> Option<Node> {
        self.entry(inode)?.node
    }

    fn entry(&self, inode: INodeNo) -> Option<&DirectoryEntry> {
        self.entries.get((inode.0 % (1 << INDEX_BITS)).checked_sub(FIRST_INODE)? as usize)
    }

    pub fn attributes(&self, inode: INodeNo) -> FileAttr {
        let (kind, perm, nlink) = match self.entry(inode) {
            Some(DirectoryEntry { node: None, .. }) => (FileType::Symlink, 0o777, 1),
            Some(entry) => (FileType::RegularFile, entry.permissions, 1),
            None => (FileType::Directory, 0o555, 2),
        };
        FileAttr {
            // Programs compare inode numbers from one `stat` to the next, so the lookup count is
            // left out.
            ino: INodeNo(inode.0 % (1 << INDEX_BITS)),
            size: 0,
            blocks: 0,
            atime: self.created,
            mtime: self.created,
            ctime: self.created,
            crtime: self.created,
            kind,
            perm,
            nlink,
            uid: self.owner.0.as_raw(),
            gid: self.owner.1.as_raw(),
            rdev: 0,
            blksize: MAX_WRITE,
            flags: 0,
        }
    }
}
