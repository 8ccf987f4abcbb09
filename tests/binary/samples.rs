//! Files that were stored under an earlier version load whole. `checked.txt`, `replayed.txt` and the
//! bytes below are what that version made of them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shop::VFDD;

pub fn folder(release: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(release)
}

fn run_in(release: &str, arguments: &str) -> String {
    let output = Command::new(VFDD)
        .current_dir(folder(release))
        .args(arguments.split(' '))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_config_of_version_1_comes_to_what_it_did() {
    assert_eq!(run_in("v1", "check-config vfdd.toml"), include_str!("../samples/v1/checked.txt"));
}

#[test]
fn a_models_file_and_a_glyph_file_of_version_1_give_the_bytes_that_they_did() {
    let setup = |action| run_in("v1", &format!("setup --config vfdd.toml --dry-run {action}"));
    assert_eq!(setup("baud 19200"), "02 05 42 39 03\n");
    assert_eq!(
        setup("store-glyphs glyphs.txt"),
        "1B 26 01 25 25 05 0C 1E 3C 1E 0C 1B 26 01 51 51 05 3C 25 24 3D 18 1B 73 01\n"
    );
}

#[test]
fn the_config_models_and_report_of_each_release_give_what_they_did() {
    for release in ["cdce21a", "41c6743"] {
        let stored = |name| fs::read_to_string(folder(release).join(name)).unwrap();
        assert_eq!(run_in(release, "check-config vfdd.toml"), stored("checked.txt"));
        assert_eq!(run_in(release, "replay report.txt"), stored("replayed.txt"));
    }
}

#[test]
fn a_config_in_the_spellings_that_version_1_took_loads() {
    let checked = run_in("spellings", "check-config vfdd.toml");
    assert!(checked.contains("Café 2 €") && checked.contains("no_printer"), "{checked}");
}
