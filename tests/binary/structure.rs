//! Each folder of the source uses only those below it. Clippy keeps I/O and clocks out of the lower
//! two; see `.clippy.toml`.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down.
const FOLDERS: [&str; 5] = ["tests", "tools", "daemon", "driver", "protocol"];

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) if path.ends_with("tests.rs") => Vec::new(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_folder_uses_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (level, folder) in FOLDERS.iter().enumerate().skip(1) {
        let above = FOLDERS[..level].iter().map(|above| format!("crate::{above}"));
        let mut forbidden: Vec<_> = above.collect();
        // These spellings could reach a folder above without naming it.
        forbidden.extend(["crate::{", "super::super"].map(String::from));
        if ["driver", "protocol"].contains(folder) {
            forbidden.extend(["nix::sys", "nix::time", "nix::unistd", "libc::"].map(String::from));
        }
        let paths = sources(root.join(folder));
        assert!(paths.len() > 1, "{folder} is missing");
        for path in paths {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let found = forbidden.iter().find(|name| code.contains(*name));
            assert_eq!(found, None, "{}", path.display());
        }
    }
}

/// The parts of `driver`, from the top down. Those in one row do not use each other, except at the
/// top and at the bottom.
const PARTS: [&[&str]; 7] = [
    &["requests", "status", "persist", "frame_file"],
    &["files"],
    &["writers"],
    &["line"],
    &["recorder"],
    &["compose", "print"],
    &["event", "controls", "format"],
];

#[test]
fn each_part_of_the_driver_uses_only_those_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/driver");
    let level = |part: &str| PARTS.iter().position(|row| row.contains(&part));
    for path in sources(root.clone()).into_iter().filter(|path| *path != root.join("mod.rs")) {
        let within = path.strip_prefix(&root).unwrap().with_extension("");
        let part = within.iter().next().unwrap().to_str().unwrap();
        let own = level(part).unwrap_or_else(|| panic!("{part} has no place"));
        let is_root = within.ends_with("mod") || within == Path::new(part);
        let text = fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for prefix in ["crate::driver::"].into_iter().chain(is_root.then_some("use super::")) {
            for rest in code.split(prefix).skip(1).filter(|_| own > 0) {
                // A name that `driver` only passes on has no level, and so is refused too.
                let used = rest.split([':', ';']).next().unwrap();
                let is_allowed =
                    level(used).is_some_and(|level| level > own || level == PARTS.len() - 1);
                assert!(is_allowed, "{} uses {used}", path.display());
            }
        }
    }
}
