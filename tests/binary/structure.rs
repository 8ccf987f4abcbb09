//! The shape of the source: what imports what.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module or an item, from the crate's root or from another crate's.
type Name = Vec<String>;

const EDGES: [&str; 12] = [
    "cli", "client", "config", "daemon", "link", "main", "mount", "node", "sim", "testing",
    "tests", "web",
];
const IMPURE: [&str; 12] = [
    "std::env",
    "std::fs",
    "std::io",
    "std::net",
    "std::os",
    "std::process",
    "std::thread",
    "std::time::Instant",
    "std::time::SystemTime",
    "nix::sys",
    "nix::time",
    "nix::unistd",
];

#[derive(Default)]
struct Module {
    uses: Vec<Name>,
    /// What it only passes on with `pub use`.
    exports: Vec<Name>,
}

/// Words and signs, without comments, strings and the tests at the end of a file.
fn tokens(source: &str) -> Vec<&str> {
    let mut rest = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let is_in_word = |ch: char| ch.is_alphanumeric() || ch == '_';
        let length = match first {
            '/' if rest.starts_with("//") => rest.find('\n').unwrap(),
            ':' if rest.starts_with("::") => 2,
            '\'' if rest.starts_with("'\"'") => 3,
            '"' => {
                let mut is_escaped = false;
                let ends = |ch| {
                    let ends = ch == '"' && !is_escaped;
                    is_escaped = ch == '\\' && !is_escaped;
                    ends
                };
                rest[1..].find(ends).map_or(rest.len(), |end| end + 2)
            }
            _ if is_in_word(first) => rest.find(|ch| !is_in_word(ch)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        tokens.extend((!first.is_whitespace() && !token.starts_with("//")).then_some(token));
    }
    tokens
}

/// Reads one path from `at` on, and adds each name of its groups in full.
fn read_path(tokens: &[&str], at: &mut usize, mut name: Name, names: &mut Vec<Name>) {
    while tokens[*at] != "{" {
        name.push(tokens[*at].into());
        *at += 1;
        if tokens.get(*at) != Some(&"::") {
            return names.push(name);
        }
        *at += 1;
    }
    while tokens[*at] != "}" {
        *at += 1;
        if tokens[*at] != "}" {
            read_path(tokens, at, name.clone(), names);
        }
    }
    *at += 1;
}

fn parse(own: &Name, source: &str) -> Module {
    let (tokens, mut module, mut at) = (tokens(source), Module::default(), 0);
    let is_child = |name: &str| tokens.windows(3).any(|words| words == ["mod", name, ";"]);
    while at + 1 < tokens.len() {
        if tokens[at + 1] != "::" {
            at += 1;
            continue;
        }
        let is_export = at >= 2 && tokens[at - 2..at] == ["pub", "use"];
        let mut names = Vec::new();
        read_path(&tokens, &mut at, Name::new(), &mut names);
        for mut name in names {
            let parents = name.iter().take_while(|part| *part == "super").count();
            if parents > 0 || name[0] == "self" || is_child(&name[0]) {
                name.splice(..parents, own[..own.len() - parents].to_vec());
            }
            name.retain(|part| part != "self");
            if is_export { &mut module.exports } else { &mut module.uses }.push(name);
        }
    }
    module
}

fn modules() -> BTreeMap<Name, Module> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut paths, mut modules) = (vec![root.clone()], BTreeMap::new());
    while let Some(path) = paths.pop() {
        if let Ok(entries) = fs::read_dir(&path) {
            paths.extend(entries.map(|entry| entry.unwrap().path()));
        } else if let Some(file) =
            path.strip_prefix(&root).unwrap().to_str().unwrap().strip_suffix(".rs")
        {
            let parts = file.split('/').filter(|part| !["mod", "lib"].contains(part));
            let name: Name = ["crate"].into_iter().chain(parts).map(String::from).collect();
            modules.insert(name.clone(), parse(&name, &fs::read_to_string(&path).unwrap()));
        }
    }
    modules
}

/// The module in which `name` is defined, however many pass it on.
fn home<'a>(modules: &'a BTreeMap<Name, Module>, name: &[String]) -> Option<&'a Name> {
    let (own, module) =
        (1..=name.len()).rev().find_map(|end| modules.get_key_value(&name[..end]))?;
    let export = module.exports.iter().find(|export| export.last() == name.get(own.len()));
    export.map_or(Some(own), |export| home(modules, export))
}

fn impurities(module: &Module) -> Vec<String> {
    let is_impure = |name: &String| {
        let is_under = |prefix: &str| format!("{name}::").starts_with(&format!("{prefix}::"));
        name.ends_with("::now")
            || IMPURE.into_iter().any(is_under)
            || EDGES.iter().any(|edge| is_under(&format!("crate::{edge}")))
    };
    module
        .uses
        .iter()
        .chain(&module.exports)
        .map(|name| name.join("::"))
        .filter(is_impure)
        .collect()
}

#[test]
fn the_check_sees_through_groups_and_parents() {
    let source = "use std::{fmt, fs::{self, File}}; // std::io\nuse super::super::{sim as x};\n\
                  fn f() { g(\"std::io\\\"\"); Timestamp::now() }";
    let module = parse(&["crate", "driver", "part"].map(String::from).into(), source);
    assert_eq!(impurities(&module), ["std::fs", "std::fs::File", "crate::sim", "Timestamp::now"]);
}

#[test]
fn the_core_does_no_io_reads_no_clock_and_knows_no_harness() {
    let is_core = |name: &Name| {
        name.get(1).is_some_and(|folder| !EDGES.contains(&folder.as_str()))
            && name.last().unwrap() != "tests"
    };
    let modules = modules();
    assert!(modules.keys().filter(|name| is_core(name)).count() > 50);
    for (name, module) in modules.iter().filter(|(name, _)| is_core(name)) {
        assert_eq!(impurities(module), [""; 0], "{}", name.join("::"));
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let modules = modules();
    let imports_of = |(name, module): (&'_ Name, &Module)| {
        let homes = module.uses.iter().filter_map(|used| home(&modules, used));
        (name.join("::"), homes.filter(|home| *home != name).map(|home| home.join("::")).collect())
    };
    let mut left: BTreeMap<String, BTreeSet<String>> = modules.iter().map(imports_of).collect();
    assert!(left["crate::driver::parts"].contains("crate::driver::print::spool"));
    // A file that imports none of the rest, or that none of them imports, is in no circle.
    while let Some(name) = left.keys().find(|&name| {
        !left[name].iter().any(|import| left.contains_key(import))
            || !left.values().any(|imports| imports.contains(name))
    }) {
        left.remove(&name.clone());
    }
    let circles = left.iter().map(|(name, imports)| {
        let imports: Vec<_> = imports.iter().filter(|import| left.contains_key(*import)).collect();
        format!("{name}: {imports:?}\n")
    });
    assert!(left.is_empty(), "{}", circles.collect::<String>());
}
