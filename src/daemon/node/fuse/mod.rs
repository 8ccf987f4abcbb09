//! The FUSE file system of the control directory. It also holds the hidden files that the nodes
//! link to where there is no CUSE.
//!
//! It runs on fuser's thread and never calls the driver: requests go to the poll loop through an
//! [`Outbox`].

mod directory;
mod locks;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, SystemTime};

use anyhow::Result;
use fuser::{
    BsdFileFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation,
    INodeNo, InitFlags, IoctlFlags, KernelConfig, LockOwner, OpenFlags, PollEvents, PollFlags,
    PollNotifier, ReplyAttr, ReplyData, ReplyDirectory, ReplyEmpty, ReplyEntry, ReplyIoctl,
    ReplyLock, ReplyOpen, ReplyPoll, ReplyWrite, RequestId, Session, TimeOrNow, WriteFlags,
};
use nix::libc;
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::unistd::{Gid, Uid};

use crate::daemon::node::exchange::{
    KernelRequest, MAX_WRITE, Waker, open_mode, poll_events, readiness,
};
use crate::daemon::node::ioctl;
use crate::driver::{Answer, Call, Handle, Node, OpenMode, Settings, Ticket};
use directory::{Directory, FOREVER};
use locks::{Lock, LockKind, Locks};

pub struct ControlFs {
    directory: Directory,
    tty: PathBuf,
    outbox: Outbox,
    locks: Mutex<Locks>,
    /// The handles whose `FUSE_FLUSH`, sent at each `close(2)`, is passed on to the driver. Each
    /// maps to the thread that opened it.
    openers: Arc<Mutex<HashMap<Handle, u32>>>,
}

impl ControlFs {
    pub fn new(
        uid: Uid,
        gid: Gid,
        settings: &Settings,
        tty: &Path,
        has_serial: bool,
    ) -> Result<(Self, Inbox)> {
        let (outbox, inbox) = channel()?;
        Ok((
            Self {
                directory: Directory::new(uid, gid, settings, has_serial),
                tty: tty.into(),
                locks: Mutex::default(),
                openers: Arc::default(),
                outbox,
            },
            inbox,
        ))
    }

    /// Serves the session that `start` makes, on a thread that lasts as long as the mount.
    pub fn serve(self, start: impl FnOnce(Self) -> Result<Session<Self>>) -> Result<()> {
        let session = start(self)?;
        std::thread::Builder::new().name("fuse".into()).spawn(|| session.run())?;
        Ok(())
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
        self.outbox.send(KernelRequest::Call(
            Ticket::Mount(request.request_id().0),
            call,
            Box::new(reply),
            request.pid(),
        ));
    }

    fn locks(&self) -> MutexGuard<'_, Locks> {
        lock(&self.locks)
    }

    fn describe_lock(
        &self,
        kind: LockKind,
        (inode, handle, owner): (INodeNo, FileHandle, LockOwner),
        how: i32,
        pid: u32,
    ) -> Lock {
        let (node, is_exclusive) = (self.directory.node(inode), how == libc::F_WRLCK);
        Lock { node, kind, owner: owner.0, handle: handle.0, pid, is_exclusive }
    }

    fn set_lock(
        &self,
        request: &fuser::Request,
        lock: Lock,
        how: i32,
        may_wait: bool,
        reply: ReplyEmpty,
    ) {
        if how == libc::F_UNLCK {
            self.locks().unlock(&lock);
            reply.ok();
        } else {
            self.locks().lock(request.request_id(), lock, may_wait, reply);
        }
    }

    fn call_for_nothing(&self, request: &fuser::Request, call: Call, reply: ReplyEmpty) {
        self.call(request, call, |answer| match answer {
            Ok(_) => reply.ok(),
            Err(errno) => reply.error(errno),
        });
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Filesystem for ControlFs {
    fn init(&mut self, _: &fuser::Request, config: &mut KernelConfig) -> io::Result<()> {
        config.add_capabilities(InitFlags::FUSE_ATOMIC_O_TRUNC).ok();
        config.add_capabilities(InitFlags::FUSE_FLOCK_LOCKS | InitFlags::FUSE_POSIX_LOCKS).ok();
        config.set_max_write(MAX_WRITE).ok();
        Ok(())
    }

    fn destroy(&self) {
        self.outbox.hang_up();
    }

    fn lookup(&self, _: &fuser::Request, _: INodeNo, name: &OsStr, reply: ReplyEntry) {
        match self.directory.look_up(name) {
            // fuser takes the node id from the attributes. Their TTL is zero, so `stat` asks again
            // and never sees this id.
            Some((id, lasts)) => {
                let attributes = FileAttr { ino: id, ..self.directory.attributes(id) };
                reply.entry_with_ttls(&Duration::ZERO, &lasts, &attributes, Generation(0));
            }
            None => reply.error(Errno::ENOENT),
        }
    }

    fn getattr(
        &self,
        request: &fuser::Request,
        inode: INodeNo,
        _: Option<FileHandle>,
        reply: ReplyAttr,
    ) {
        let attributes = self.directory.attributes(inode);
        let Some(node) = self.directory.node(inode) else {
            return reply.attr(&FOREVER, &attributes);
        };
        // Programs such as `tar` read no more than the size that `stat` gives, so it must be right.
        let reply = move |size: usize| {
            let (size, blocks) = (size as u64, size.div_ceil(512) as u64);
            reply.attr(&Duration::ZERO, &FileAttr { size, blocks, ..attributes });
        };
        match node {
            Node::Display | Node::Text => reply(self.outbox.display_size()),
            Node::Control(_) | Node::Available(_) if self.outbox.is_read() => {
                self.call(request, Call::Size(node), move |answer| match answer {
                    Ok(Answer::Size(size)) => reply(size),
                    _ => reply(0),
                });
            }
            Node::Control(_)
            | Node::Available(_)
            | Node::Printer
            | Node::Serial
            | Node::Job
            | Node::JobCheck
            | Node::Status
            | Node::Frame => reply(0),
        }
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
            None => reply.attr(&Duration::ZERO, &self.directory.attributes(inode)),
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
            self.directory.listed().map(|(inode, name)| (inode, FileType::RegularFile, name));
        for (next, (inode, kind, name)) in
            (1..).zip(dots.into_iter().chain(controls)).skip(offset as usize)
        {
            if reply.add(inode, next, kind, name) {
                break;
            }
        }
        reply.ok();
    }

    /// Refuses to create files, so that writing to a misspelt control is an error, as in sysfs.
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
        let Some(node) = self.directory.node(inode) else {
            return reply.error(Errno::ENOENT);
        };
        let mut how = FopenFlags::FOPEN_DIRECT_IO;
        let mode = open_mode(flags.0);
        // Only a control's value or a print job can make `close(2)` fail, so only those handles
        // need their flush passed to the driver.
        let has_flush = mode.writes && matches!(node, Node::Control(_) | Node::Printer);
        let (openers, thread) = (self.openers.clone(), request.pid());
        // `FOPEN_STREAM` does away with the lock on the file position, so a blocked read of the
        // printer holds up no write. The display stays seekable, because programs such as `head`
        // expect that of a regular file.
        how.set(FopenFlags::FOPEN_NONSEEKABLE | FopenFlags::FOPEN_STREAM, node == Node::Printer);
        self.call(request, Call::Open(node, mode), move |answer| match answer {
            Ok(Answer::Opened(handle)) => {
                lock(&openers).extend(has_flush.then_some((handle, thread)));
                reply.opened(FileHandle(handle), how);
            }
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
        let call = Call::Read { handle: handle.0, offset, size, is_nonblocking, deadline: None };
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
        offset: u64,
        data: &[u8],
        _: WriteFlags,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let OpenMode { appends, is_nonblocking, .. } = open_mode(flags.0);
        let offset = (!appends).then_some(offset);
        let call = Call::Write { handle: handle.0, offset, data: data.into(), is_nonblocking };
        self.call(request, call, |answer| match answer {
            Ok(Answer::Written(length)) => reply.written(length as u32),
            other => reply.error(other.err().unwrap_or(Errno::EIO)),
        });
    }

    fn flush(
        &self,
        request: &fuser::Request,
        inode: INodeNo,
        handle: FileHandle,
        owner: LockOwner,
        reply: ReplyEmpty,
    ) {
        // As POSIX says, the close of any descriptor of a file drops the process's `fcntl` locks on
        // it.
        self.locks().unlock(&self.describe_lock(
            LockKind::Fcntl,
            (inode, handle, owner),
            libc::F_UNLCK,
            0,
        ));
        let Some(opener) = lock(&self.openers).get(&handle.0).copied() else { return reply.ok() };
        let call = Call::Flush { handle: handle.0, is_by_opener: opener == request.pid() };
        self.call_for_nothing(request, call, reply);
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
        // The locks are released after the close is queued, so that their next holder finds the
        // printer free.
        self.locks().close(handle.0);
        lock(&self.openers).remove(&handle.0);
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

    /// On a FUSE file the kernel passes data only for ioctls whose number encodes a size, and those
    /// of a tty encode none. So only `tcdrain` is supported here.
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
        request: &fuser::Request,
        _: INodeNo,
        handle: FileHandle,
        notifier: PollNotifier,
        _: PollEvents,
        flags: PollFlags,
        reply: ReplyPoll,
    ) {
        let notify: Waker = Box::new(|| drop(notifier.notify()));
        let notify = flags.contains(PollFlags::FUSE_POLL_SCHEDULE_NOTIFY).then_some(notify);
        let reply =
            |answer| reply.poll(PollEvents::from_bits_retain(poll_events(readiness(&answer))));
        self.outbox.send(KernelRequest::Poll(
            Ticket::Mount(request.request_id().0),
            handle.0,
            Box::new(reply),
            notify,
        ));
    }

    fn flock(
        &self,
        request: &fuser::Request,
        inode: INodeNo,
        handle: FileHandle,
        owner: LockOwner,
        how: i32,
        pid: u32,
        may_wait: bool,
        reply: ReplyEmpty,
    ) {
        let lock = self.describe_lock(LockKind::Flock, (inode, handle, owner), how, pid);
        self.set_lock(request, lock, how, may_wait, reply);
    }

    fn setlk(
        &self,
        request: &fuser::Request,
        inode: INodeNo,
        handle: FileHandle,
        owner: LockOwner,
        _: u64,
        _: u64,
        how: i32,
        pid: u32,
        may_wait: bool,
        reply: ReplyEmpty,
    ) {
        let lock = self.describe_lock(LockKind::Fcntl, (inode, handle, owner), how, pid);
        self.set_lock(request, lock, how, may_wait, reply);
    }

    fn getlk(
        &self,
        _: &fuser::Request,
        inode: INodeNo,
        handle: FileHandle,
        owner: LockOwner,
        _: u64,
        _: u64,
        how: i32,
        pid: u32,
        reply: ReplyLock,
    ) {
        let lock = self.describe_lock(LockKind::Fcntl, (inode, handle, owner), how, pid);
        let (how, pid) = match self.locks().conflict(&lock) {
            Some(Lock { is_exclusive: true, pid, .. }) => (libc::F_WRLCK, pid),
            Some(Lock { pid, .. }) => (libc::F_RDLCK, pid),
            None => (libc::F_UNLCK, 0),
        };
        reply.locked(0, i64::MAX as u64, how, pid);
    }

    fn interrupt(&self, _: &fuser::Request, interrupted: RequestId) -> Result<(), Errno> {
        self.locks().interrupt(interrupted);
        self.outbox.send(KernelRequest::Interrupt(Ticket::Mount(interrupted.0)));
        Ok(())
    }
}

struct Shared {
    eventfd: EventFd,
    is_awaited: AtomicBool,
    /// The size that `stat` gives for the display. Every `echo` asks for it, so it is cached here
    /// to save two round trips to the poll loop.
    display_size: AtomicUsize,
}

pub struct Outbox {
    requests: mpsc::Sender<Option<KernelRequest>>,
    shared: Arc<Shared>,
}

/// The poll loop's end of the channel. The channel is unbounded, but stays short because a caller
/// blocks in its system call until its request is answered.
pub struct Inbox {
    requests: mpsc::Receiver<Option<KernelRequest>>,
    shared: Arc<Shared>,
}

pub fn channel() -> nix::Result<(Outbox, Inbox)> {
    let eventfd = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
    let shared = Arc::new(Shared {
        eventfd,
        is_awaited: AtomicBool::new(false),
        display_size: AtomicUsize::new(0),
    });
    let (sender, receiver) = mpsc::channel();
    Ok((Outbox { requests: sender, shared: shared.clone() }, Inbox { requests: receiver, shared }))
}

impl Outbox {
    /// Queues `request` for the poll loop. If the loop has exited, the request is dropped, and
    /// fuser then answers it with EIO.
    pub fn send(&self, request: KernelRequest) {
        self.post(Some(request));
    }

    /// Whether the poll loop is running. Before that, the loop's own thread calls `stat` on the
    /// files to publish them, and would deadlock if the answer had to come from the loop.
    pub fn is_read(&self) -> bool {
        self.shared.is_awaited.load(Ordering::Relaxed)
    }

    pub fn display_size(&self) -> usize {
        self.shared.display_size.load(Ordering::Relaxed)
    }

    pub fn hang_up(&self) {
        self.post(None);
    }

    fn post(&self, message: Option<KernelRequest>) {
        if self.requests.send(message).is_ok() {
            self.shared.eventfd.write(1).ok();
        }
    }
}

impl Inbox {
    /// The eventfd that the poll loop waits on. After this call the loop's thread must not access
    /// the directory, since it would wait for its own answer.
    pub fn eventfd(&self) -> BorrowedFd<'_> {
        self.shared.is_awaited.store(true, Ordering::Relaxed);
        self.shared.eventfd.as_fd()
    }

    pub fn set_display_size(&self, size: usize) {
        self.shared.display_size.store(size, Ordering::Relaxed);
    }

    /// Takes the queued requests. Returns `None` once the file system is unmounted.
    pub fn take(&self) -> Option<Vec<KernelRequest>> {
        self.shared.eventfd.read().ok();
        self.requests.try_iter().collect()
    }
}
