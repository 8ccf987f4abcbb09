//! The names in `/dev`: putting them there, taking them away, and repairing what a crash left.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::fcntl::{Flock, FlockArg};
use nix::sys::stat::{Mode, SFlag, major, makedev, minor, mknod};
use nix::unistd::{Gid, Group};

use super::fuse::{self, State};
use super::point::{self, DISPLAY_FILE, PRINTER_FILE, TTY_LINK};
use super::strays::{SetAside, exists};
use crate::driver::Node;

/// Each node's suffix, and its file in the control directory.
const NODES: [(&str, &str); 3] =
    [("-tty", TTY_LINK), ("-printer", PRINTER_FILE), ("", DISPLAY_FILE)];

#[derive(Clone, Debug, PartialEq)]
pub struct Paths {
    pub dev: PathBuf,
    pub name: String,
}

impl Paths {
    pub fn check_name(name: &str) -> Result<String, String> {
        let is_plain = name.chars().all(|ch| ch.is_ascii_alphanumeric() || "-_.".contains(ch));
        let starts_plainly = name.starts_with(|ch: char| ch.is_ascii_alphanumeric());
        if is_plain && starts_plainly && name.len() <= 64 {
            Ok(name.into())
        } else {
            Err("a name is up to 64 letters, digits, - and _".into())
        }
    }

    pub fn display(&self) -> PathBuf {
        self.with_suffix("")
    }

    pub fn controls(&self) -> PathBuf {
        self.with_suffix(".d")
    }

    pub fn name_of(&self, node: Node) -> String {
        format!("{}{}", self.name, if node == Node::Printer { "-printer" } else { "" })
    }

    pub fn is_in_dev(&self) -> bool {
        self.dev.canonicalize().is_ok_and(|dev| dev == Path::new("/dev"))
    }

    pub fn default_group(&self) -> Gid {
        let dialout = self.is_in_dev().then(|| Group::from_name("dialout").ok()?).flatten();
        dialout.map_or(Gid::effective(), |group| group.gid)
    }

    /// Checks that the names can be had, and changes nothing. The lock keeps two starts apart.
    pub fn claim(&self) -> Result<Lock> {
        let dev = self.dev.display();
        ensure!(self.dev.is_dir(), "{dev} is not a directory; create it, or give another --dev");
        let lock =
            || Flock::lock(File::open(&self.dev).ok()?, FlockArg::LockExclusiveNonblock).ok();
        // Anyone can lock a directory, so that must not be able to stop the start.
        let lock = wait_for(lock);
        if fuse::state(&self.controls()) == State::Served {
            bail!(
                "another driver serves {}; stop it, or give this one another --name",
                self.display().display()
            );
        }
        for path in self.nodes() {
            let is_free = !exists(&path) || self.is_leftover(&path) || is_stray(&path);
            ensure!(
                is_free,
                "{} is something else's; remove it, or give another --name",
                path.display()
            );
        }
        Ok(lock)
    }

    /// Removes what a dead driver left, and moves the user's own files out of the way.
    pub fn clear(&self) -> Result<SetAside> {
        self.remove()?;
        let mut aside = SetAside::default();
        for path in self.nodes().iter().filter(|path| exists(path)) {
            aside.add(path)?;
        }
        // An empty directory that could not be removed is a mount point of the user's making.
        let controls = self.controls();
        let is_bare = !controls.is_symlink()
            && fs::read_dir(&controls).is_ok_and(|mut entries| entries.next().is_none());
        if exists(&controls) && !is_bare {
            aside.add(&controls)?;
        }
        Ok(aside)
    }

    /// Makes the nodes appear beside a control directory that is served, the display's last.
    pub fn publish(&self) -> Result<()> {
        let controls = self.controls();
        let gid = fs::metadata(&controls)
            .with_context(|| format!("{} is not served", controls.display()))?
            .gid();
        for (suffix, file) in NODES.into_iter().filter(|(_, file)| controls.join(file).exists()) {
            let path = self.with_suffix(suffix);
            let place = || -> Result<()> {
                if file == TTY_LINK {
                    share(&controls.join(file), gid)
                        .context("the driver's user must be in the group")?;
                }
                match self.character_device(suffix) {
                    Some(device) => place_device(&path, device, gid),
                    None => {
                        if self.is_leftover(&path) {
                            fs::remove_file(&path)?;
                        }
                        Ok(symlink(Path::new(&format!("{}.d", self.name)).join(file), &path)?)
                    }
                }
            };
            place().with_context(|| format!("cannot create {}", path.display()))?;
        }
        Ok(())
    }

    pub fn remove(&self) -> Result<()> {
        let controls = self.controls();
        for path in self.nodes().iter().rev().filter(|path| self.is_leftover(path)) {
            fs::remove_file(path).with_context(|| {
                format!(
                    "cannot remove {}; run as root, or give --dev a directory of your own",
                    path.display()
                )
            })?;
        }
        while fuse::state(&controls) != State::Unmounted {
            fuse::unmount(&controls)?;
        }
        // Root's `echo` through a dangling link leaves files in the bare mount point.
        if self.is_in_dev() {
            for (_, file) in NODES {
                fs::remove_file(controls.join(file)).ok();
            }
            fs::remove_file(&controls).ok();
        }
        point::remove(&controls);
        Ok(())
    }

    fn nodes(&self) -> [PathBuf; 3] {
        NODES.map(|(suffix, _)| self.with_suffix(suffix))
    }

    fn with_suffix(&self, suffix: &str) -> PathBuf {
        self.dev.join(format!("{}{suffix}", self.name))
    }

    /// The number of the CUSE device that has this node's name.
    fn character_device(&self, suffix: &str) -> Option<u64> {
        let number = fs::read_to_string(format!("/sys/class/cuse/{}{suffix}/dev", self.name)).ok();
        let (major, minor) =
            number.as_ref().filter(|_| self.is_in_dev())?.trim().split_once(':')?;
        Some(makedev(major.parse().ok()?, minor.parse().ok()?))
    }

    /// Whether `path` may be deleted: it is a node of ours or, in `/dev`, where nobody keeps
    /// files, what a write made in a node's absence.
    fn is_leftover(&self, path: &Path) -> bool {
        let Ok(about) = fs::symlink_metadata(path) else { return false };
        match fs::read_link(path) {
            Ok(target) if target.starts_with(format!("{}.d", self.name)) => true,
            _ if !self.is_in_dev() => false,
            Err(_) if about.file_type().is_char_device() => {
                Path::new("/sys/dev/char").exists()
                    && !Path::new(&format!("/sys/dev/char/{}", number(about.rdev()))).exists()
            }
            _ => is_stray(path),
        }
    }
}

/// A plain file or a dangling link, as opposed to something that is in use.
fn is_stray(path: &Path) -> bool {
    if path.is_symlink() { !path.exists() } else { path.is_file() }
}

pub type Lock = Option<Flock<File>>;

fn number(device: u64) -> String {
    format!("{}:{}", major(device), minor(device))
}

fn place_device(path: &Path, device: u64, gid: u32) -> Result<()> {
    // udev sets a new node's owner too, and the last to do so wins.
    if Path::new("/run/udev/control").exists() {
        wait_for(|| fs::metadata(format!("/run/udev/data/c{}", number(device))).ok());
    }
    // The kernel makes no node, and reports nothing, where a stray file is in the way.
    if !fs::symlink_metadata(path)
        .is_ok_and(|about| about.file_type().is_char_device() && about.rdev() == device)
    {
        fs::remove_file(path).ok();
        mknod(path, SFlag::S_IFCHR, Mode::empty(), device)?;
    }
    Ok(share(path, gid)?)
}

fn share(path: &Path, gid: u32) -> std::io::Result<()> {
    chown(path, None, Some(gid))?;
    fs::set_permissions(path, Permissions::from_mode(0o660))
}

/// Tries for two seconds.
fn wait_for<T>(attempt: impl Fn() -> Option<T>) -> Option<T> {
    for _ in 0..200 {
        if let Some(found) = attempt() {
            return Some(found);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    None
}
