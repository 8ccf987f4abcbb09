//! Implements `flock` and `fcntl` locks for the control directory. The kernel keeps locks by inode,
//! and some of these files have a separate inode for each opener, so the kernel's own locks would
//! exclude nobody.

use fuser::{Errno, ReplyEmpty, RequestId};

use crate::driver::{Handle, Node};

/// As in the kernel, a `flock` lock and an `fcntl` lock never conflict with each other.
#[derive(Clone, Copy, PartialEq)]
pub enum LockKind {
    Flock,
    /// The nodes are streams, so a range counts as the whole file.
    Fcntl,
}

#[derive(Clone, Copy)]
pub struct Lock {
    pub node: Option<Node>,
    pub kind: LockKind,
    pub owner: u64,
    pub handle: Handle,
    pub pid: u32,
    pub is_exclusive: bool,
}

impl Lock {
    fn has_owner_of(&self, other: &Self) -> bool {
        (self.node, self.kind, self.owner) == (other.node, other.kind, other.owner)
    }

    fn excludes(&self, other: &Self) -> bool {
        (self.node, self.kind) == (other.node, other.kind)
            && self.owner != other.owner
            && (self.is_exclusive || other.is_exclusive)
    }
}

/// No two held locks conflict, and each waiting lock conflicts with a held one.
#[derive(Default)]
pub struct Locks {
    held: Vec<Lock>,
    waiting: Vec<(RequestId, Lock, ReplyEmpty)>,
}

impl Locks {
    pub fn conflict(&self, lock: &Lock) -> Option<Lock> {
        self.held.iter().find(|held| held.excludes(lock)).copied()
    }

    pub fn lock(&mut self, request: RequestId, lock: Lock, may_wait: bool, reply: ReplyEmpty) {
        if !may_wait && self.conflict(&lock).is_some() {
            return reply.error(Errno::EAGAIN);
        }
        // Two holders of a shared lock that both wait for an exclusive one would deadlock. As in
        // the kernel, `flock` gives up the old lock first, and `fcntl` refuses the second of them.
        if self.conflict(&lock).is_some() {
            match lock.kind {
                LockKind::Flock => self.held.retain(|held| !held.has_owner_of(&lock)),
                LockKind::Fcntl if self.would_deadlock(&lock) => {
                    return reply.error(Errno::EDEADLK);
                }
                LockKind::Fcntl => {}
            }
        }
        self.waiting.push((request, lock, reply));
        self.grant();
    }

    fn would_deadlock(&self, lock: &Lock) -> bool {
        let waits_for = |waiter: &Lock, holder: &Lock| {
            self.held.iter().any(|held| held.has_owner_of(holder) && held.excludes(waiter))
        };
        self.waiting.iter().any(|(_, other, _)| waits_for(other, lock) && waits_for(lock, other))
    }

    pub fn unlock(&mut self, lock: &Lock) {
        self.held.retain(|held| !held.has_owner_of(lock));
        self.grant();
    }

    pub fn close(&mut self, handle: Handle) {
        self.held.retain(|held| held.handle != handle);
        self.grant();
    }

    pub fn interrupt(&mut self, request: RequestId) {
        for (.., reply) in self.waiting.extract_if(.., |(waiter, ..)| *waiter == request) {
            reply.error(Errno::EINTR);
        }
    }

    fn grant(&mut self) {
        while let Some(index) =
            self.waiting.iter().position(|(_, lock, _)| self.conflict(lock).is_none())
        {
            let (_, lock, reply) = self.waiting.remove(index);
            self.held.retain(|held| !held.has_owner_of(&lock));
            self.held.push(lock);
            reply.ok();
        }
    }
}
