//! The journal of the CUSE requests that this process has read from the kernel and not yet
//! finished.
//!
//! A caller whose request is never answered hangs, and cannot even be killed. So `readv` puts each
//! request's first bytes straight into a shared memfd, which outlives the process. Whenever this
//! process dies, the next one finds every request that it had read.
//!
//! After the slots, the file holds the device's serial settings, once a program has changed them.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nix::errno::Errno;
use nix::libc;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::mman::{MapFlags, ProtFlags, mmap};

use super::message::field;

/// Bytes kept of each request: `fuse_in_header` (40) and `fuse_poll_in` (24). The layout is the
/// kernel's, so it needs no version.
const HEAD: usize = 64;
/// The most requests that can be recorded at once. The file is sparse, so unused slots take no
/// memory.
const SLOTS: usize = 4096;
const SIZE: NonZeroUsize = NonZeroUsize::new(HEAD * SLOTS).unwrap();

type Head = [u8; HEAD];

/// The first [`HEAD`] bytes of one request. The slot is free while the request id (`unique`) is 0.
pub struct Slot([AtomicU64; HEAD / 8]);

impl Slot {
    pub fn free(&self) {
        self.unique().store(0, Relaxed);
    }

    fn unique(&self) -> &AtomicU64 {
        &self.0[field::UNIQUE / 8]
    }

    fn head(&self) -> Head {
        std::array::from_fn(|at| self.0[at / 8].load(Relaxed).to_ne_bytes()[at % 8])
    }
}

pub struct Journal {
    memory: File,
    slots: &'static [Slot; SLOTS],
}

impl Journal {
    /// Maps the previous process's journal `memory`, or creates an empty journal.
    pub fn open(memory: Option<File>) -> io::Result<Self> {
        let memory = match memory {
            Some(memory) => memory,
            None => memfd_create(c"vfdd-requests", MFdFlags::MFD_CLOEXEC)?.into(),
        };
        memory.set_len(memory.metadata()?.len().max(SIZE.get() as u64))?;
        let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
        // SAFETY: the file has at least this size, the mapping is aligned to a page and never
        // unmapped, and any bytes are valid atomics.
        let slots =
            unsafe { mmap(None, SIZE, access, MapFlags::MAP_SHARED, &memory, 0)?.cast().as_ref() };
        Ok(Self { memory, slots })
    }

    /// Returns the unfinished requests. It scans the file with `pread`, because reading through the
    /// mapping would allocate the pages of unused slots.
    pub fn unfinished(&self) -> io::Result<Vec<(&'static Slot, Head)>> {
        let mut heads = vec![0; SIZE.get()];
        self.memory.read_exact_at(&mut heads, 0)?;
        let slots = self.slots.iter().zip(heads.chunks(HEAD));
        let used = slots.filter(|(_, head)| head[field::UNIQUE..][..8] != [0; 8]);
        Ok(used.map(|(slot, _)| (slot, slot.head())).collect())
    }

    pub fn keep_settings(&self, settings: &[u8]) -> io::Result<()> {
        self.memory.write_all_at(settings, SIZE.get() as u64)
    }

    /// The serial settings that [`Self::keep_settings`] last saved. Empty if there are none.
    pub fn settings(&self) -> io::Result<Vec<u8>> {
        let mut settings = [0; HEAD];
        let length = self.memory.read_at(&mut settings, SIZE.get() as u64)?;
        Ok(settings[..length].into())
    }

    /// Whether this is the last slot, which is reused when the journal is full. A request in it
    /// must be answered at once, before the next one overwrites it.
    pub fn is_last(&self, slot: &Slot) -> bool {
        std::ptr::eq(slot, &self.slots[SLOTS - 1])
    }

    /// Reads one request from `channel` into `buffer`. Returns its length, and the slot that
    /// records it.
    pub fn read(&self, channel: &File, buffer: &mut [u8]) -> Result<(usize, &'static Slot), Errno> {
        let is_free = |slot: &&Slot| slot.unique().load(Relaxed) == 0;
        let slot = self.slots.iter().find(is_free).unwrap_or(&self.slots[SLOTS - 1]);
        let (head, rest) = buffer.split_at_mut(HEAD);
        let parts = [
            libc::iovec { iov_base: slot.0.as_ptr().cast_mut().cast(), iov_len: HEAD },
            libc::iovec { iov_base: rest.as_mut_ptr().cast(), iov_len: rest.len() },
        ];
        // SAFETY: both parts have these lengths, and atomics may be written through a shared
        // reference.
        let length = Errno::result(unsafe { libc::readv(channel.as_raw_fd(), parts.as_ptr(), 2) })?;
        head.copy_from_slice(&slot.head());
        Ok((length as usize, slot))
    }
}

impl AsFd for Journal {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.memory.as_fd()
    }
}
