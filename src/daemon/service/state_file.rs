//! The state that a driver leaves for the next process, in a memfd that systemd's file descriptor
//! store holds.
//!
//! | Offset | Holds |
//! |---|---|
//! | 0 | [`StateHeader`], whose layout no version may change |
//! | 1 MiB, 2 MiB | Room for two snapshots. One is written while the header points to the other. |
//!
//! The header is updated by one small write, which a signal cannot interrupt. So the next process
//! sees either the old snapshot or the whole new one.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use nix::sys::memfd::{MFdFlags, memfd_create};

/// The snapshot's format version. Raise it when an old snapshot would still parse, but mean
/// something else.
const VERSION: u64 = 1;
const MAGIC: u64 = u64::from_le_bytes(*b"vfdd mem");
/// The largest snapshot, in bytes.
const MAX_SNAPSHOT: u64 = 1 << 20;
/// The length in a header whose snapshot is lost, which the next process must report.
const LOST: u64 = u64::MAX;

/// An abort within this time of the start may have been caused by the saved state, so it counts as
/// a crash.
const CRASH_WINDOW: Duration = Duration::from_secs(300);
/// After this many counted crashes in a row, the snapshot is dropped. After
/// [`MAX_CRASHES_WITH_NODES`], the stored character devices and pty are dropped too.
const MAX_CRASHES_WITH_STATE: u64 = 2;
const MAX_CRASHES_WITH_NODES: u64 = 5;

/// The values of the header's field `phase`, which tells the next process how this one ended.
mod phase {
    pub const STARTING: u64 = 0;
    pub const RUNNING: u64 = 1;
    pub const ABORTED: u64 = 2;
    pub const RESTARTING: u64 = 3;
}

#[derive(Clone, Copy, Default)]
struct StateHeader {
    phase: u64,
    /// When the process that wrote the header started, in seconds since boot.
    started_s: u64,
    crashes: u64,
    version: u64,
    /// The snapshot's place in the file. `length` is 0 if there is no snapshot.
    offset: u64,
    length: u64,
}

impl StateHeader {
    const PHASE_OFFSET: u64 = 8;

    fn read(file: &File) -> Option<Self> {
        let mut fields = [[0; 8]; 7];
        file.read_exact_at(fields.as_flattened_mut(), 0).ok()?;
        let [magic, phase, started_s, crashes, version, offset, length] =
            fields.map(u64::from_le_bytes);
        (magic == MAGIC).then_some(Self { phase, started_s, crashes, version, offset, length })
    }

    fn write(self, file: &File) -> io::Result<()> {
        let Self { phase, started_s, crashes, version, offset, length } = self;
        let fields = [MAGIC, phase, started_s, crashes, version, offset, length];
        file.write_all_at(fields.map(u64::to_le_bytes).as_flattened(), 0)
    }

    /// Whether the saved state may have killed the process that wrote this header: it died while
    /// starting, or aborted soon after. A `kill -9` of a running driver does not count.
    fn is_suspect(self, now: Duration) -> bool {
        let age = now.saturating_sub(Duration::from_secs(self.started_s));
        self.phase == phase::STARTING || self.phase == phase::ABORTED && age < CRASH_WINDOW
    }
}

/// Why a predecessor's snapshot is not used.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum StateError {
    #[error("it cannot be read")]
    Unreadable,
    #[error("it has version {0}, and this driver reads version {VERSION}")]
    Version(u64),
    #[error("the last {0} drivers that had it did not last")]
    CrashLoop(u64),
}

pub struct StateFile {
    file: File,
    header: StateHeader,
    was_deliberate: bool,
}

impl StateFile {
    /// Opens the previous process's `file`, or creates one. `now` counts from the boot. If this
    /// process ends before [`Self::note_running`], the next one counts that as a crash.
    pub fn open(file: Option<File>, now: Duration) -> io::Result<Self> {
        let (file, old) = match file {
            Some(file) => {
                // A file with no valid header may have held state.
                let unreadable =
                    StateHeader { version: VERSION, length: LOST, ..StateHeader::default() };
                let old = StateHeader::read(&file).unwrap_or(unreadable);
                (file, old)
            }
            None => {
                let file = memfd_create(c"vfdd-memory", MFdFlags::MFD_CLOEXEC)?.into();
                (file, StateHeader { phase: phase::RUNNING, ..StateHeader::default() })
            }
        };
        let crashes = if old.is_suspect(now) { old.crashes.saturating_add(1) } else { 0 };
        let header =
            StateHeader { phase: phase::STARTING, started_s: now.as_secs(), crashes, ..old };
        header.write(&file)?;
        Ok(Self { file, header, was_deliberate: old.phase == phase::RESTARTING })
    }

    /// Whether the previous process exited for a restart, as opposed to having crashed.
    pub fn was_deliberate(&self) -> bool {
        self.was_deliberate
    }

    /// Whether the driver has crashed so many times in a row that the stored nodes should be
    /// closed, so that programs blocked on them get an error.
    pub fn is_crash_loop(&self) -> bool {
        self.header.crashes >= MAX_CRASHES_WITH_NODES
    }

    pub fn snapshot(&self) -> Result<Option<Vec<u8>>, StateError> {
        let StateHeader { crashes, version, offset, length, .. } = self.header;
        match length {
            0 => Ok(None),
            _ if crashes >= MAX_CRASHES_WITH_STATE => Err(StateError::CrashLoop(crashes)),
            _ if version != VERSION => Err(StateError::Version(version)),
            1..=MAX_SNAPSHOT => {
                let mut snapshot = vec![0; length as usize];
                self.file
                    .read_exact_at(&mut snapshot, offset)
                    .map_err(|_| StateError::Unreadable)?;
                Ok(Some(snapshot))
            }
            _ => Err(StateError::Unreadable),
        }
    }

    /// Stores a snapshot. If that fails, the old one is dropped too, since restoring it could show
    /// an outdated price.
    pub fn save(&mut self, snapshot: &[u8]) -> io::Result<()> {
        let offset =
            if self.header.offset == MAX_SNAPSHOT { 2 * MAX_SNAPSHOT } else { MAX_SNAPSHOT };
        let written = match snapshot.len() as u64 {
            length @ ..=MAX_SNAPSHOT => self.file.write_all_at(snapshot, offset).map(|()| length),
            _ => Err(io::ErrorKind::FileTooLarge.into()),
        };
        let length = *written.as_ref().unwrap_or(&LOST);
        self.header = StateHeader { version: VERSION, offset, length, ..self.header };
        self.header.write(&self.file).and(written.map(drop))
    }

    pub fn note_running(&mut self) {
        self.note(phase::RUNNING);
    }

    pub fn note_restarting(&mut self) {
        self.note(phase::RESTARTING);
    }

    /// Returns a function that records an abort in the header. It makes only one system call, so a
    /// signal handler may run it.
    pub fn abort_note(&self) -> io::Result<impl Fn() + Send + Sync + use<>> {
        let file = self.file.try_clone()?;
        Ok(move || drop(file.write_at(&phase::ABORTED.to_le_bytes(), StateHeader::PHASE_OFFSET)))
    }

    fn note(&mut self, phase: u64) {
        if std::mem::replace(&mut self.header.phase, phase) != phase {
            self.header.write(&self.file).ok();
        }
    }
}

impl AsFd for StateFile {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn running(snapshot: &[u8]) -> StateFile {
        let mut state = StateFile::open(None, Duration::ZERO).unwrap();
        assert_eq!(state.snapshot(), Ok(None));
        state.note_running();
        state.save(snapshot).unwrap();
        state
    }

    fn successor(state: StateFile, now_s: u64) -> StateFile {
        StateFile::open(Some(state.file), Duration::from_secs(now_s)).unwrap()
    }

    #[test]
    fn any_number_of_kills_keeps_the_snapshot() {
        let mut state = running(b"total");
        for _ in 0..10 {
            state = successor(state, 1);
            assert_eq!(state.snapshot(), Ok(Some(b"total".into())));
            assert!(!state.was_deliberate());
            state.note_running();
        }
        state.note_restarting();
        assert!(successor(state, 2).was_deliberate());
    }

    #[test]
    fn a_death_before_the_header_is_written_leaves_the_snapshot_before() {
        let mut state = running(b"first");
        state.save(b"second").unwrap();
        let before = state.header;
        state.save(b"the third, which is cut").unwrap();
        before.write(&state.file).unwrap();
        assert_eq!(successor(state, 1).snapshot(), Ok(Some(b"second".into())));
    }

    #[test]
    fn starts_that_fail_lose_the_snapshot_and_then_the_nodes() {
        let mut state = running(b"poison");
        let outcomes: [_; 6] = std::array::from_fn(|_| {
            state = StateFile::open(state.file.try_clone().ok(), Duration::ZERO).unwrap();
            (state.snapshot().is_ok(), state.is_crash_loop())
        });
        let (kept, dropped, hopeless) = ((true, false), (false, false), (false, true));
        assert_eq!(outcomes, [kept, kept, dropped, dropped, dropped, hopeless]);
    }

    #[test]
    fn aborts_count_only_where_they_come_soon_after_each_other() {
        for (gap_s, expected) in
            [(61, Err(StateError::CrashLoop(2))), (3600, Ok(Some(b"x".into())))]
        {
            let mut state = running(b"x");
            for round in 1..=2 {
                state.note_running();
                state.abort_note().unwrap()();
                state = successor(state, round * gap_s);
            }
            assert_eq!(state.snapshot(), expected);
        }
    }

    #[test]
    fn what_cannot_be_read_is_dropped_and_written_over() {
        let damage = [
            (0, StateError::Unreadable),
            (32, StateError::Version(0x99)),
            (52, StateError::Unreadable),
        ];
        for (offset, why) in damage {
            let state = running(b"total");
            state.file.write_all_at(&[0x99], offset).unwrap();
            let mut state = successor(state, 1);
            assert_eq!(state.snapshot(), Err(why));
            state.save(b"new").unwrap();
            assert_eq!(state.snapshot(), Ok(Some(b"new".into())));
        }
    }

    #[test]
    fn the_header_of_release_cdce21a_is_read() {
        let fields = [3, 100, 0, 1, 0x10_0000, 2].map(u64::to_le_bytes);
        let file = tempfile::tempfile().unwrap();
        file.write_all_at(&[b"vfdd mem", fields.as_flattened()].concat(), 0).unwrap();
        file.write_all_at(b"{}", 0x10_0000).unwrap();
        let state = StateFile::open(Some(file), Duration::from_secs(200)).unwrap();
        assert_eq!((state.snapshot(), state.was_deliberate()), (Ok(Some(b"{}".into())), true));
    }

    #[test]
    fn a_snapshot_that_is_too_large_is_reported_as_lost() {
        let mut state = running(b"old");
        assert!(state.save(&vec![0; MAX_SNAPSHOT as usize + 1]).is_err());
        assert_eq!(successor(state, 1).snapshot(), Err(StateError::Unreadable));
    }
}
