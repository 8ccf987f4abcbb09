//! What `/proc` says of other processes. It may hide them, as it does from the packaged driver.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::driver::Pid;

/// The value of `key` in the `status` file of `process`, which is an id or `self`.
pub fn field(process: impl std::fmt::Display, key: &str) -> Option<String> {
    // A program chooses its own name, which need not be UTF-8.
    let status = fs::read(format!("/proc/{process}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    status.lines().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim().into()))
}

/// The process that `thread` belongs to. The id of a thread that cannot be seen is returned as it is.
pub fn owner_of(thread: Pid) -> Pid {
    field(thread, "Tgid").and_then(|id| id.parse().ok()).unwrap_or(thread)
}

/// The name of a process that is still running.
pub fn name(pid: Pid) -> Option<String> {
    field(pid, "Name").filter(|_| field(pid, "State").is_some_and(|state| !state.starts_with('Z')))
}

/// A process that has `port` as its controlling terminal, as a getty has. Any user can see that.
pub fn session_on(port: &Path) -> Option<Pid> {
    let device = fs::metadata(port).ok().map(|about| about.rdev()).filter(|&device| device != 0)?;
    all().find(|pid| {
        let stat = fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
        // The terminal is the fifth field after the name, which may hold any character.
        let stat = String::from_utf8_lossy(&stat);
        let terminal = stat.rsplit(')').next().and_then(|rest| rest.split_whitespace().nth(4));
        terminal.and_then(|number| number.parse().ok()) == Some(device)
    })
}

fn all() -> impl Iterator<Item = Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}
