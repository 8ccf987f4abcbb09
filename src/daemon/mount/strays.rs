//! Files that stand where a node must go. They are their owner's, so they are moved, not deleted.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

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
        let complaint = || format!("{} is in the way, and cannot be moved", path.display());
        let saved = names.find(|name| !exists(name)).with_context(complaint)?;
        fs::rename(path, &saved).with_context(complaint)?;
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

/// True of a dangling link too.
pub fn exists(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok()
}
