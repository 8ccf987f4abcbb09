//! The manual's claims that a machine can check: its examples, its recipes, its names and its links.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::shop::{EVO, Process, Shop, VFDD, eventually};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(name: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(name)).unwrap()
}

/// The language and the text of each fenced block.
fn blocks(markdown: &str) -> impl Iterator<Item = (&str, &str)> {
    markdown.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn trimmed(text: &str) -> String {
    text.lines().map(str::trim_end).collect::<Vec<_>>().join("\n").trim_end().to_string()
}

/// Stands in for the reader's machine. It needs no root, since the paths and the address that the
/// manual names are replaced with ones of its own.
struct Till {
    web: Option<Process>,
    second_display: Option<Shop>,
    shop: Shop,
    replacements: Vec<(&'static str, String)>,
}

impl Till {
    fn new() -> Self {
        let replacements =
            vec![("/dev/vfd", "dev/vfd".into()), ("/var/lib/prometheus/node-exporter", ".".into())];
        Self { web: None, second_display: None, shop: Shop::open(EVO), replacements }
    }

    fn localize(&self, text: &str) -> String {
        self.replacements.iter().fold(text.into(), |text, (from, to)| text.replace(from, to))
    }

    fn script(&self, text: &str) -> String {
        format!("vfdd() {{ '{VFDD}' \"$@\" --dev dev; }}; {}", self.localize(text))
    }

    fn follow(&mut self, language: &str, text: &str) {
        match language {
            "console" => self.check_session(text),
            "text" => {
                eventually(text, || trimmed(&self.shop.rows().replace('|', "\n")) == trimmed(text));
            }
            "sh" => drop(self.shop.run(&self.script(text))),
            "crontab" => {
                for line in text.lines().filter(|line| !line.starts_with('#')) {
                    self.shop.run(&self.script(line.split_once(" root ").unwrap().1));
                }
            }
            "python" => self.run_file("python3", "till.py", text),
            "php" => self.run_file("php", "till.php", text),
            "js" => self.run_file("node", "till.mjs", text),
            "yaml" => self.run_file("promtool check rules", "rules.yaml", text),
            "toml" => self.configure(text),
            _ => panic!("no way to run a block of {language:?}"),
        }
    }

    fn run_file(&self, program: &str, name: &str, text: &str) {
        fs::write(self.shop.path(name), self.localize(text)).unwrap();
        self.shop.run(&format!("{program} {name}"));
    }

    /// A command that only reads may be repeated, since the screen takes a moment to follow a write.
    fn check_session(&self, session: &str) {
        for example in format!("\n{session}").split("\n$ ").skip(1) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            let output = || {
                let output = self.shop.shell(&format!("exec 2>&1; {}", self.script(command)));
                trimmed(&String::from_utf8(output.stdout).unwrap().replace("line 1: ", ""))
            };
            if command.starts_with("cat ") || command.starts_with("grep ") {
                eventually(example, || output() == trimmed(expected));
            } else {
                assert_eq!(output(), trimmed(expected), "{command}");
            }
        }
        let rows = || trimmed(&self.shop.read("dev/vfd"));
        eventually("the display shows what the node reads", || {
            trimmed(&self.shop.rows().replace('|', "\n")) == rows()
        });
    }

    /// Starts what systemd would start for the file that the config's first line names.
    fn configure(&mut self, config: &str) {
        let name = config.lines().next().unwrap().strip_prefix("# /etc/vfdd/").unwrap();
        let path = self.shop.path(name);
        fs::write(&path, config).unwrap();
        let option = format!("--config {}", path.display());
        match name {
            "vfdd.toml" => {
                self.shop.driver = None;
                self.shop.serve(&format!("{EVO} {option}"));
            }
            "vfd1.toml" => {
                let mut second = Shop::empty();
                second.plug("--model led8");
                second.serve(&format!("--name vfd1 {option}"));
                self.replacements.push(("dev/vfd1", second.path("dev/vfd1").display().to_string()));
                self.second_display = Some(second);
            }
            "web.toml" => {
                let mut web =
                    self.shop.vfdd(&format!("web --dev dev --listen 127.0.0.1:0 {option}"));
                let log = File::create(self.shop.path("web-log")).unwrap();
                web.stdout(log.try_clone().unwrap()).stderr(log);
                self.web = Some(Process(web.spawn().unwrap()));
                let address = || {
                    let log = self.shop.read("web-log");
                    Some(log.split_once("http://")?.1.split_once('/')?.0.to_string())
                };
                eventually("the server gives its address", || address().is_some());
                let address = address().unwrap();
                self.replacements.push(("127.0.0.1:8220", address));
            }
            _ => panic!("nothing reads {name}"),
        }
    }
}

/// Each `console` block gets a new driver.
#[test]
fn the_references_examples_give_what_they_show() {
    let pages = read("docs/nodes.md") + &read("docs/controls.md");
    let sessions: Vec<_> = blocks(&pages).filter(|(language, _)| *language == "console").collect();
    assert!(sessions.len() >= 10);
    for (_, session) in sessions {
        Till::new().check_session(session);
    }
}

/// Each recipe gets a new driver, and its blocks are followed in order.
#[test]
fn the_cookbooks_recipes_give_what_they_show() {
    let cookbook = read("docs/cookbook.md");
    let recipes: Vec<_> = cookbook.split("\n## ").skip(1).collect();
    assert!(recipes.len() >= 13);
    for recipe in recipes {
        if recipe.contains("web.toml") && !cfg!(feature = "web") {
            continue;
        }
        println!("{}", recipe.lines().next().unwrap());
        assert!(blocks(recipe).any(|(language, _)| matches!(language, "text" | "console")));
        let mut till = Till::new();
        for (language, text) in blocks(recipe) {
            till.follow(language, text);
        }
        if recipe.contains("--drawer") {
            eventually("the printer gets the pulse", || {
                till.shop.read("receipt").contains("\x1bp\0")
            });
        }
    }
}

#[track_caller]
fn assert_named<'a>(pages: &[&str], names: impl Iterator<Item = &'a str>) {
    let text: String = pages.iter().map(|page| read(format!("docs/{page}"))).collect();
    let names: Vec<_> = names.collect();
    assert!(names.len() >= 5, "{names:?}");
    let missing: Vec<_> =
        names.iter().filter(|name| !text.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "not in {pages:?}: {missing:?}");
}

#[test]
fn the_reference_names_every_control_and_status_key() {
    let names =
        Shop::open(EVO).run("ls dev/vfd.d | grep -v _available; cut -d= -f1 dev/vfd.d/status");
    assert_named(&["controls.md"], names.lines());
}

/// Every flag but `--config` is a key of the config too.
#[test]
fn the_reference_names_every_config_key() {
    let keys = |command: &str| {
        Shop::empty().run(&format!(
            "'{VFDD}' {command} --help | grep -oP '^      --\\K[a-z0-9-]+' | grep -vx config | tr - _"
        ))
    };
    assert_named(&["config.md", "controls.md"], keys("serve").lines());
    if cfg!(feature = "web") {
        assert_named(&["web.md"], keys("web").lines());
    }
}

#[test]
fn the_reference_names_every_built_in_model() {
    let models: toml::Table = read("src/protocol/model/models.toml").parse().unwrap();
    assert_named(&["models.md"], models.keys().map(String::as_str));
}

/// The anchors that GitHub gives to the headings.
fn anchors(markdown: &str) -> Vec<String> {
    let prose: String = markdown.split("```").step_by(2).collect();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
    };
    prose.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_resolves_and_the_readme_lists_every_page() {
    let readme = read("README.md");
    let mut pages = vec![PathBuf::from("README.md")];
    for entry in fs::read_dir(root().join("docs")).unwrap() {
        let page = format!("docs/{}", entry.unwrap().file_name().to_str().unwrap());
        assert!(readme.contains(&page), "the README does not link to {page}");
        if page.ends_with(".md") {
            pages.push(page.into());
        }
    }
    let mut broken = Vec::new();
    for page in pages {
        let text = read(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let resolves = root().join(&target).exists()
                && (anchor.is_empty() || anchors(&read(&target)).iter().any(|own| own == anchor));
            if !resolves {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
