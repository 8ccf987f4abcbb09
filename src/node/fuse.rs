//! The control directory. It also holds, hidden, the files that the links beside it point to.

use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use anyhow::Result;
use fuser::{
    BsdFileFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation,
    INodeNo, InitFlags, IoctlFlags, KernelConfig, LockOwner, OpenFlags, PollEvents, PollFlags,
    PollNotifier, ReplyAttr, ReplyData, ReplyDirectory, ReplyEmpty, ReplyEntry, ReplyIoctl,
    ReplyOpen, ReplyPoll, ReplyWrite, RequestId, Session, TimeOrNow, WriteFlags,
};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::unistd::{Gid, Uid};

use super::exchange::{Notify, Request, open_mode, poll_events};
use super::{MAX_WRITE, ioctl};
use crate::driver::{Answer, CONTROLS, Call, Node, Settings};
use crate::mount::{DISPLAY_FILE, PRINTER_FILE, TTY_LINK};

/// Nothing about a file changes while it is mounted.
const FOREVER: Duration = Duration::from_secs(86_400);
/// The low bits of an inode number say which file it is.
const INDEX_BITS: u32 = 8;
/// The high bits count lookups, and keep the number within 31 bits for old programs.
const SERIALS: u64 = 1 << (31 - INDEX_BITS);
const FIRST_INODE: u64 = 2;
/// Tells this front end's tickets from the character devices'.
const SOURCE: u8 = 0;

struct Entry {
    name: String,
    /// None for the link to the pty.
    node: Option<Node>,
    permissions: u16,
}

pub struct Files {
    entries: Vec<Entry>,
    owner: (Uid, Gid),
    created: SystemTime,
    tty: PathBuf,
    lookups: AtomicU64,
    requests: mpsc::Sender<Option<Request>>,
    bell: Arc<EventFd>,
}

/// The main loop's end. It holds one request at most for each thread that is in a system call.
pub struct Inbox {
    requests: mpsc::Receiver<Option<Request>>,
    bell: Arc<EventFd>,
}

impl Inbox {
    /// None once the file system is unmounted.
    pub fn take(&self) -> Option<Vec<Request>> {
        self.bell.read().ok();
        self.requests.try_iter().collect()
    }
}

impl AsFd for Inbox {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}

impl Files {
    pub fn new(uid: Uid, gid: Gid, settings: &Settings, tty: &Path) -> Result<(Self, Inbox)> {
        let entry = |name: &str, node, permissions| Entry { name: name.into(), node, permissions };
        let mut entries =
            vec![entry(DISPLAY_FILE, Some(Node::Display), 0o660), entry(TTY_LINK, None, 0o777)];
        entries.push(entry(".text", Some(Node::Text), 0o660));
        if settings.has_printer_node {
            entries.push(entry(PRINTER_FILE, Some(Node::Printer), 0o660));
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
        let bell = Arc::new(EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?);
        let (sender, receiver) = mpsc::channel();
        let files = Self {
            entries,
            owner: (uid, gid),
            created: SystemTime::now(),
            tty: tty.into(),
            lookups: AtomicU64::new(0),
            requests: sender,
            bell: bell.clone(),
        };
        Ok((files, Inbox { requests: receiver, bell }))
    }

    /// Serves the session that `start` makes, on a thread that lasts as long as the mount.
    pub fn serve(self, start: impl FnOnce(Self) -> Result<Session<Self>>) -> Result<()> {
        let session = start(self)?;
        std::thread::Builder::new().name("fuse".into()).spawn(|| session.run())?;
        Ok(())
    }

    fn entry(&self, inode: INodeNo) -> Option<&Entry> {
        self.entries.get((inode.0 % (1 << INDEX_BITS)).checked_sub(FIRST_INODE)? as usize)
    }

    fn attributes(&self, inode: INodeNo) -> FileAttr {
        let (kind, perm, nlink) = match self.entry(inode) {
            Some(Entry { node: None, .. }) => (FileType::Symlink, 0o777, 1),
            Some(entry) => (FileType::RegularFile, entry.permissions, 1),
            None => (FileType::Directory, 0o555, 2),
        };
        FileAttr {
            ino: inode,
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

    fn send(&self, request: Option<Request>) {
        // Once the main loop has gone, dropping the request answers it with EIO.
        if self.requests.send(request).is_ok() {
            self.bell.write(1).ok();
        }
    }

    fn call(
        &self,
        request: &fuser::Request,
        call: Call,
        reply: impl FnOnce(Result<Answer, Errno>) + Send + 'static,
    ) {
        let reply = |answer: Result<Answer, nix::Error>| {
            reply(answer.map_err(|errno| Errno::from_i32(errno as i32)));
        };
        self.send(Some(Request::Call((SOURCE, request.request_id().0), call, Box::new(reply))));
    }

    fn call_for_nothing(&self, request: &fuser::Request, call: Call, reply: ReplyEmpty) {
        self.call(request, call, |answer| match answer {
            Ok(_) => reply.ok(),
            Err(errno) => reply.error(errno),
        });
    }
}

impl Filesystem for Files {
    fn init(&mut self, _: &fuser::Request, config: &mut KernelConfig) -> io::Result<()> {
        config.add_capabilities(InitFlags::FUSE_ATOMIC_O_TRUNC).ok();
        config.set_max_write(MAX_WRITE).ok();
        Ok(())
    }

    fn destroy(&self) {
        self.send(None);
    }

    fn lookup(&self, _: &fuser::Request, _: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let Some(index) = self.entries.iter().position(|entry| *entry.name == *name) else {
            return reply.error(Errno::ENOENT);
        };
        // While a write or an fsync is parked, the kernel holds the inode's lock, and any other
        // writer would sleep unkillably. So each opener of those gets an inode of its own.
        let (serial, lasts) = match self.entries[index].node {
            Some(Node::Display | Node::Text | Node::Printer) => {
                (self.lookups.fetch_add(1, Ordering::Relaxed) % SERIALS, Duration::ZERO)
            }
            _ => (0, FOREVER),
        };
        let inode = INodeNo(serial << INDEX_BITS | (FIRST_INODE + index as u64));
        reply.entry_with_ttls(&FOREVER, &lasts, &self.attributes(inode), Generation(0));
    }

    fn getattr(&self, _: &fuser::Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply.attr(&FOREVER, &self.attributes(inode));
    }

    /// Truncating and touching succeed, and change nothing.
    fn setattr(
        &self,
        _: &fuser::Request,
        inode: INodeNo,
        mode: Option<u32>,
        uid: Option<u32>,
        gid: Option<u32>,
        _: Option<u64>,
        _: Option<TimeOrNow>,
        _: Option<TimeOrNow>,
        _: Option<SystemTime>,
        _: Option<FileHandle>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        _: bool,
        reply: ReplyAttr,
    ) {
        match mode.or(uid).or(gid) {
            Some(_) => reply.error(Errno::EPERM),
            None => reply.attr(&FOREVER, &self.attributes(inode)),
        }
    }

    fn readlink(&self, _: &fuser::Request, _: INodeNo, reply: ReplyData) {
        reply.data(self.tty.as_os_str().as_bytes());
    }

    fn readdir(
        &self,
        _: &fuser::Request,
        root: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let dots = [".", ".."].map(|name| (root, FileType::Directory, name));
        let controls =
            (FIRST_INODE..).zip(&self.entries).filter(|(_, entry)| !entry.name.starts_with('.'));
        let controls = controls
            .map(|(inode, entry)| (INodeNo(inode), FileType::RegularFile, entry.name.as_str()));
        for (next, (inode, kind, name)) in
            (1..).zip(dots.into_iter().chain(controls)).skip(offset as usize)
        {
            if reply.add(inode, next, kind, name) {
                break;
            }
        }
        reply.ok();
    }

    /// A misspelt control is an error, as in sysfs.
    fn create(
        &self,
        _: &fuser::Request,
        _: INodeNo,
        _: &OsStr,
        _: u32,
        _: u32,
        _: i32,
        _: bool,
        _: fuser::Owner,
        reply: fuser::ReplyCreate,
    ) {
        reply.error(Errno::EACCES);
    }

    fn open(
        &self,
        request: &fuser::Request,
        inode: INodeNo,
        flags: OpenFlags,
        _: bool,
        reply: ReplyOpen,
    ) {
        let Some(node) = self.entry(inode).and_then(|entry| entry.node) else {
            return reply.error(Errno::ENOENT);
        };
        let mut how = FopenFlags::FOPEN_DIRECT_IO;
        let mode = open_mode(flags.0);
        // Only a control's value can turn out to be bad at the close.
        how.set(FopenFlags::FOPEN_NOFLUSH, !(mode.writes && matches!(node, Node::Control(_))));
        // With no position to lock, a read that waits holds up no write. The display stays
        // seekable, as `head` and its like count on that in a regular file.
        how.set(FopenFlags::FOPEN_NONSEEKABLE | FopenFlags::FOPEN_STREAM, node == Node::Printer);
        self.call(request, Call::Open(node, mode), move |answer| match answer {
            Ok(Answer::Opened(handle)) => reply.opened(FileHandle(handle), how),
            other => reply.error(other.err().unwrap_or(Errno::EIO)),
        });
    }

    fn read(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        size: u32,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let is_nonblocking = open_mode(flags.0).is_nonblocking;
        let (offset, size) = (Some(offset), size as usize);
        let call = Call::Read { handle: handle.0, offset, size, is_nonblocking };
        self.call(request, call, |answer| match answer {
            Ok(Answer::Data(data)) => reply.data(&data),
            other => reply.error(other.err().unwrap_or(Errno::EIO)),
        });
    }

    fn write(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        _: u64,
        data: &[u8],
        _: WriteFlags,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let is_nonblocking = open_mode(flags.0).is_nonblocking;
        let call = Call::Write { handle: handle.0, data: data.into(), is_nonblocking };
        self.call(request, call, |answer| match answer {
            Ok(Answer::Written(length)) => reply.written(length as u32),
            other => reply.error(other.err().unwrap_or(Errno::EIO)),
        });
    }

    fn flush(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        _: LockOwner,
        reply: ReplyEmpty,
    ) {
        self.call_for_nothing(request, Call::Flush(handle.0), reply);
    }

    fn release(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.call_for_nothing(request, Call::Close(handle.0), reply);
    }

    fn fsync(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.call_for_nothing(request, Call::Drain(handle.0), reply);
    }

    /// A regular file cannot answer with data, so of a tty's ioctls only `tcdrain` works here.
    fn ioctl(
        &self,
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        _: IoctlFlags,
        command: u32,
        _: &[u8],
        _: u32,
        reply: ReplyIoctl,
    ) {
        if command != ioctl::DRAIN {
            return reply.error(Errno::ENOTTY);
        }
        self.call(request, Call::Drain(handle.0), |answer| match answer {
            Ok(_) => reply.ioctl(0, &[]),
            Err(errno) => reply.error(errno),
        });
    }

    fn poll(
        &self,
        _: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        notifier: PollNotifier,
        _: PollEvents,
        flags: PollFlags,
        reply: ReplyPoll,
    ) {
        let notify: Notify = Box::new(|| drop(notifier.notify()));
        let notify = flags.contains(PollFlags::FUSE_POLL_SCHEDULE_NOTIFY).then_some(notify);
        let reply = |readiness| reply.poll(PollEvents::from_bits_retain(poll_events(readiness)));
        self.send(Some(Request::Poll(handle.0, Box::new(reply), notify)));
    }

    fn interrupt(&self, _: &fuser::Request, interrupted: RequestId) -> Result<(), Errno> {
        self.send(Some(Request::Interrupt((SOURCE, interrupted.0))));
        Ok(())
    }
}
