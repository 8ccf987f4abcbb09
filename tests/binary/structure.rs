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
