//! Creates and removes the nodes' names in `/dev`, and cleans up what a crash left. Outside `/dev`,
//! a user's file that is in the way is renamed, never deleted.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::fcntl::{Flock, FlockArg};
use nix::sys::stat::{Mode, SFlag, major, makedev, minor, mknod};
use nix::unistd::{Gid, Group, Uid};

use super::fuse::{self, DISPLAY_FILE, MountState, PRINTER_FILE, SERIAL_LINK, TTY_LINK};
use super::owner::Credentials;
use crate::driver::Node;

/// Each node's suffix, and its file in the control directory.
const NODES: [(&str, &str); 4] =
    [("-tty", TTY_LINK), (SERIAL, SERIAL_LINK), ("-printer", PRINTER_FILE), ("", DISPLAY_FILE)];

const SERIAL: &str = "-serial";

/// The target of a name while the packaged driver is stopped, as in `systemd/vfdd.tmpfiles`. Its
/// directory does not exist, so a write fails and makes no file.
const STOPPED: &str = "vfdd-is-stopped/here";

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
            Err("a name is up to 64 letters, digits, -, _ and .".into())
        }
    }

    pub fn display(&self) -> PathBuf {
        self.with_suffix("")
    }

    pub fn controls(&self) -> PathBuf {
        self.with_suffix(".d")
    }

    pub fn name_of(&self, node: Node) -> String {
        let suffix = match node {
            Node::Printer => "-printer",
            Node::Serial => SERIAL,
            _ => "",
        };
        format!("{}{suffix}", self.name)
    }

    /// Whether the serial node's name is free. A user may have given that name to the display's
    /// real `port`, and then the driver does not create the node.
    pub fn has_room_for_serial(&self, port: Option<&Path>) -> bool {
        let path = self.with_suffix(SERIAL);
        let is_own = self.is_own_link(&path) || self.has_own_device(SERIAL);
        port != Some(&path)
            && (is_own || !exists(&path) || !path.is_symlink() && self.is_leftover(&path))
    }

    /// The target of the link to the pty in the control directory. It is relative where possible,
    /// so that it also works in a sandbox that has `/dev` elsewhere and a `/dev/pts` of its own.
    pub fn link_to_pty(&self, pty: &Path) -> PathBuf {
        match pty.strip_prefix("/dev") {
            Ok(within) if self.is_in_dev() => Path::new("..").join(within),
            _ => pty.into(),
        }
    }

    pub fn is_in_dev(&self) -> bool {
        self.dev.canonicalize().is_ok_and(|dev| dev == Path::new("/dev"))
    }

    /// Opens `/dev/cuse` once for each of the three character devices. The list is empty unless
    /// this process is root, the nodes are in `/dev` and CUSE is available.
    pub fn open_cuse_channels(&self) -> Vec<File> {
        if !Uid::effective().is_root() || !self.is_in_dev() {
            return Vec::new();
        }
        let open = || File::options().read(true).write(true).open("/dev/cuse").ok();
        [open(), open(), open()].into_iter().collect::<Option<_>>().unwrap_or_default()
    }

    pub fn default_group(&self) -> Gid {
        let dialout = self.is_in_dev().then(|| Group::from_name("dialout").ok()?).flatten();
        dialout.map_or(Gid::effective(), |group| group.gid)
    }

    /// Checks that the names are available, and changes nothing. The lock keeps two drivers from
    /// starting at once.
    pub fn claim(&self) -> Result<StartLock> {
        self.claim_names(&self.nodes())
    }

    /// Removes what a dead driver left, and moves the user's own files out of the way.
    pub fn clear(&self) -> Result<SetAside> {
        self.clear_names(&self.nodes())
    }

    /// Does [`Self::claim`] and [`Self::clear`], but skips the nodes that have been kept through a
    /// restart.
    pub fn take_over(&self) -> Result<(StartLock, SetAside)> {
        let names = self.available().filter(|(suffix, _)| !self.has_own_device(suffix));
        let names = names.map(|(suffix, _)| self.with_suffix(suffix));
        let names: Vec<_> = names.filter(|path| !self.is_own_link(path)).collect();
        Ok((self.claim_names(&names)?, self.clear_names(&names)?))
    }

    fn claim_names(&self, names: &[PathBuf]) -> Result<StartLock> {
        let dev = self.dev.display();
        ensure!(self.dev.is_dir(), "{dev} is not a directory; create it, or give another --dev");
        let lock =
            || Flock::lock(File::open(&self.dev).ok()?, FlockArg::LockExclusiveNonblock).ok();
        // Any user can lock a directory, so the start goes on without the lock if the wait times
        // out.
        let lock = wait_for(lock);
        if fuse::state(&self.controls()) == MountState::Served {
            bail!(
                "another driver serves {}; stop it, or give this one another --name",
                self.display().display()
            );
        }
        for path in names {
            let is_free = !exists(path) || self.is_leftover(path) || is_stray(path);
            ensure!(
                is_free,
                "{} is something else's; remove it, or give another --name",
                path.display()
            );
        }
        Ok(lock)
    }

    fn clear_names(&self, names: &[PathBuf]) -> Result<SetAside> {
        self.remove_names(names)?;
        self.unmount()?;
        let mut aside = SetAside::default();
        for path in names.iter().filter(|path| exists(path)) {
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

    /// Creates the nodes beside the control directory, which must be mounted and served. The
    /// display's node comes last, so the others exist once it does.
    pub fn publish(&self, driver: &Credentials) -> Result<()> {
        let controls = self.controls();
        let gid = fs::metadata(&controls)
            .with_context(|| format!("{} is not served", controls.display()))?
            .gid();
        for (suffix, file) in self.available() {
            let path = self.with_suffix(suffix);
            if !controls.join(file).exists() {
                if !is_placeholder(&path) {
                    self.remove_names(&[path])?;
                }
                continue;
            }
            let place = || -> Result<()> {
                if file == TTY_LINK {
                    driver.share_pty(&controls.join(file), gid)?;
                }
                match self.character_device(suffix) {
                    Some(device) => {
                        place(&path, device)?;
                        driver.share_device(&path, device, gid)
                    }
                    None => {
                        let target = Path::new(&format!("{}.d", self.name)).join(file);
                        let is_free = !exists(&path) || self.is_leftover(&path);
                        ensure!(is_free, "it is something else's");
                        Ok(replace(&path, |new| symlink(&target, new))?)
                    }
                }
            };
            place().with_context(|| format!("cannot create {}", path.display()))?;
        }
        Ok(())
    }

    /// Like [`Self::remove`], but leaves a link to [`STOPPED`] under each name. With
    /// `keeps_devices`, the character devices that are still held for the next driver stay.
    pub fn leave_placeholders(&self, keeps_devices: bool) -> Result<()> {
        for (suffix, _) in self.available() {
            let path = self.with_suffix(suffix);
            let is_own = self.has_own_device(suffix);
            if is_own && !keeps_devices || !exists(&path) || self.is_leftover(&path) {
                replace(&path, |new| symlink(STOPPED, new))
                    .with_context(|| format!("cannot replace {}", path.display()))?;
            }
        }
        self.unmount()
    }

    /// Whether the display's name is a link that a driver has not cleared away.
    pub fn has_display_link(&self) -> bool {
        self.display().is_symlink() && !is_placeholder(&self.display())
    }

    pub fn remove(&self) -> Result<()> {
        self.remove_names(&self.nodes())?;
        self.unmount()
    }

    fn remove_names(&self, names: &[PathBuf]) -> Result<()> {
        for path in names.iter().rev().filter(|path| self.is_leftover(path)) {
            // The kernel also removes a CUSE device's node, and may have done so already.
            let removed = fs::remove_file(path).or_else(|error| {
                if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) }
            });
            removed.with_context(|| {
                format!(
                    "cannot remove {}; run as root, or give --dev a directory of your own",
                    path.display()
                )
            })?;
        }
        Ok(())
    }

    /// Takes the control directory away. The links into it dangle, so a write to one fails.
    pub fn unmount(&self) -> Result<()> {
        let controls = self.controls();
        while fuse::state(&controls) != MountState::Unmounted {
            fuse::unmount(&controls)?;
        }
        fuse::remove(&controls);
        Ok(())
    }

    fn available(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        NODES.into_iter().filter(|&(suffix, _)| suffix != SERIAL || self.has_room_for_serial(None))
    }

    fn nodes(&self) -> Vec<PathBuf> {
        self.available().map(|(suffix, _)| self.with_suffix(suffix)).collect()
    }

    fn with_suffix(&self, suffix: &str) -> PathBuf {
        self.dev.join(format!("{}{suffix}", self.name))
    }

    /// The number of the CUSE device that has this node's name.
    fn character_device(&self, suffix: &str) -> Option<u64> {
        find(&format!("{}{suffix}", self.name)).filter(|_| self.is_in_dev())
    }

    /// Whether that CUSE device exists, and its node has the name.
    fn has_own_device(&self, suffix: &str) -> bool {
        self.character_device(suffix).is_some_and(|device| is_at(&self.with_suffix(suffix), device))
    }

    /// Whether `path` may be deleted. That is so for a link of ours and, only in `/dev`, for a dead
    /// device's node, a dangling link, or a plain file that a write created while the node was
    /// missing.
    fn is_leftover(&self, path: &Path) -> bool {
        let Ok(about) = fs::symlink_metadata(path) else { return false };
        if self.is_own_link(path) {
            true
        } else if !self.is_in_dev() {
            false
        } else if about.file_type().is_char_device() {
            is_gone(about.rdev())
        } else {
            is_stray(path)
        }
    }

    fn is_own_link(&self, path: &Path) -> bool {
        is_placeholder(path)
            || fs::read_link(path)
                .is_ok_and(|target| target.starts_with(format!("{}.d", self.name)))
    }
}

fn is_placeholder(path: &Path) -> bool {
    fs::read_link(path).is_ok_and(|target| target == Path::new(STOPPED))
}

/// Gives `path` to the file that `create` makes. The name is never free meanwhile, since root's
/// write to a free name would make a plain file.
fn replace(path: &Path, create: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
    // No driver has a name that starts with a point.
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let new = path.with_file_name(format!(".{name}.new"));
    fs::remove_file(&new).ok();
    create(&new)?;
    fs::rename(new, path)
}

/// A plain file or a dangling link, as opposed to something that is in use.
fn is_stray(path: &Path) -> bool {
    if path.is_symlink() { !path.exists() } else { path.is_file() }
}

pub type StartLock = Option<Flock<File>>;

/// The number of the CUSE device with this name.
pub fn find(name: &str) -> Option<u64> {
    let number = fs::read_to_string(format!("/sys/class/cuse/{name}/dev")).ok()?;
    dynamic_number(&number)
}

/// Parses `MAJOR:MINOR`, if it is a number that the kernel hands out by itself.
///
/// A CUSE server may ask for any free number. If root made a node with one that is reserved, the
/// group would get the hardware whose driver is loaded later.
fn dynamic_number(text: &str) -> Option<u64> {
    match text.trim().strip_suffix(":0")?.parse().ok()? {
        major @ (234..=254 | 384..=511) => Some(makedev(major, 0)),
        _ => None,
    }
}

pub fn is_at(path: &Path, device: u64) -> bool {
    fs::symlink_metadata(path)
        .is_ok_and(|about| about.file_type().is_char_device() && about.rdev() == device)
}

/// Whether the character device no longer exists. Without sysfs that is unknown, and the result is
/// false.
pub fn is_gone(device: u64) -> bool {
    let devices = Path::new("/sys/dev/char");
    devices.exists() && !devices.join(number(device)).exists()
}

fn number(device: u64) -> String {
    format!("{}:{}", major(device), minor(device))
}

pub fn place(path: &Path, device: u64) -> io::Result<()> {
    // udev also sets a new node's owner, and would overwrite ours. So this waits until udev has
    // handled the device.
    if Path::new("/run/udev/control").exists() {
        wait_for(|| fs::metadata(format!("/run/udev/data/c{}", number(device))).ok());
    }
    // The kernel makes no node, and reports nothing, where a link or a stray file is in the way.
    if !is_at(path, device) {
        replace(path, |new| Ok(mknod(new, SFlag::S_IFCHR, Mode::empty(), device)?))?;
    }
    Ok(())
}

/// Repeats `attempt` until it gives a value, for up to two seconds.
pub fn wait_for<T>(attempt: impl Fn() -> Option<T>) -> Option<T> {
    for _ in 0..200 {
        if let Some(found) = attempt() {
            return Some(found);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    None
}

/// Files that have been moved out of the way. Unless [`Self::keep`] is called, they go back.
#[derive(Default)]
pub struct SetAside {
    moves: Vec<(PathBuf, PathBuf)>,
}

impl SetAside {
    /// Renames `path` to the first of `PATH.saved`, `PATH.saved.2` and so on that is free.
    pub fn add(&mut self, path: &Path) -> Result<()> {
        let numbered = (2..1000).map(|number| format!(".saved.{number}"));
        let mut names = [".saved".to_string()].into_iter().chain(numbered).map(|suffix| {
            let mut name = path.as_os_str().to_owned();
            name.push(suffix);
            PathBuf::from(name)
        });
        let message = || format!("{} is in the way, and cannot be moved", path.display());
        let saved = names.find(|name| !exists(name)).with_context(message)?;
        fs::rename(path, &saved).with_context(message)?;
        self.moves.push((path.into(), saved));
        Ok(())
    }

    /// The start has succeeded, so the files stay where they are now.
    pub fn keep(mut self) {
        for (path, saved) in self.moves.drain(..) {
            log::warn!("{} was in the way, and is now {}", path.display(), saved.display());
        }
    }
}

impl Drop for SetAside {
    fn drop(&mut self) {
        for (path, saved) in &self.moves {
            if exists(path) || fs::rename(saved, path).is_err() {
                log::warn!("{} is now {}", path.display(), saved.display());
            }
        }
    }
}

/// Like `Path::exists`, but true for a dangling link too.
pub fn exists(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_of_the_kernels_choosing_gets_a_node() {
        assert_eq!(dynamic_number("511:0\n"), Some(makedev(511, 0)));
        for reserved in ["1:1", "10:232", "21:0", "255:0", "240:1", ""] {
            assert_eq!(dynamic_number(reserved), None, "{reserved}");
        }
    }
}
