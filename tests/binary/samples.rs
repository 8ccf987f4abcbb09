//! Files that were stored under an earlier version load whole. `checked.txt`, `replayed.txt` and the
//! bytes below are what that version made of them.

use std::path::Path;
use std::process::Command;

use crate::shop::VFDD;

fn run_in(samples: &str, arguments: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(samples);
    let output =
        Command::new(VFDD).current_dir(folder).args(arguments.split(' ')).output().unwrap();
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
fn the_config_models_and_report_of_release_cdce21a_give_what_they_did() {
    let checked = include_str!("../samples/cdce21a/checked.txt");
    assert_eq!(run_in("cdce21a", "check-config vfdd.toml"), checked);
    let replayed = include_str!("../samples/cdce21a/replayed.txt");
    assert_eq!(run_in("cdce21a", "replay report.txt"), replayed);
}
