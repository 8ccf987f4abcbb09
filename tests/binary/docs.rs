//! The docs' claims that a machine can check.

use std::fs;
use std::path::Path;

use crate::shop::{EVO, Shop, eventually};

fn read(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap()
}

/// Each `console` block gets a new driver. A command that only reads may be asked again, as the
/// glass takes a moment.
#[test]
fn the_reference_pages_examples_give_what_they_show() {
    let page = read("docs/nodes.md");
    let blocks: Vec<_> =
        page.split("```console\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(blocks.len() >= 10);
    for block in blocks {
        let shop = Shop::open(EVO);
        for example in format!("\n{block}").split("\n$ ").skip(1) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            let trimmed = |text: &str| {
                text.lines()
                    .map(str::trim_end)
                    .collect::<Vec<_>>()
                    .join("\n")
                    .trim_end()
                    .to_string()
            };
            let output = || {
                let output =
                    shop.shell(&format!("exec 2>&1; {}", command.replace("/dev/vfd", "dev/vfd")));
                trimmed(&String::from_utf8(output.stdout).unwrap().replace("line 1: ", ""))
            };
            if command.starts_with("cat ") || command.starts_with("grep ") {
                eventually(example, || output() == trimmed(expected));
            } else {
                assert_eq!(output(), trimmed(expected), "{command}");
            }
        }
        let rows = || shop.read("dev/vfd").lines().map(str::trim_end).collect::<Vec<_>>().join("|");
        eventually("the screen shows what the node reads", || shop.rows() == rows());
    }
}

#[test]
fn the_reference_page_names_every_control_and_status_key() {
    let (page, shop) = (read("docs/nodes.md"), Shop::open(EVO));
    let names = shop.run("ls dev/vfd.d | grep -v _available; cut -d= -f1 dev/vfd.d/status");
    for name in names.lines() {
        assert!(page.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn the_architecture_page_has_every_folder() {
    let page = read("docs/architecture.md");
    for entry in
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap().map(Result::unwrap)
    {
        let name = entry.file_name().into_string().unwrap();
        assert!(!entry.path().is_dir() || page.contains(&format!("`{name}`")), "{name}");
    }
}
