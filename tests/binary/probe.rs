//! `vfdd probe`, answered by a user who sees only the simulator's glass and the label on its back.

use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use crate::shop::{Process, Shop, eventually};

/// The glass once the simulator has nothing more to do.
fn look(shop: &Shop) -> Vec<String> {
    let state = format!("/proc/{}/status", shop.sim.as_ref().unwrap().0.id());
    let mut before = String::new();
    eventually("the glass is steady", || {
        std::thread::sleep(Duration::from_millis(150));
        let now = std::fs::read_to_string(&state).unwrap();
        std::mem::replace(&mut before, now.clone()) == now && now.contains("sleeping")
    });
    shop.picture()
}

fn answer(question: &str, picture: &[String], label: &str) -> String {
    let top = &picture[0][1..];
    let pick = |is_it: &dyn Fn(&str) -> bool| {
        let mut options = question.lines().filter_map(|line| line.trim_start().split_once(") "));
        options.find(|(_, option)| is_it(option)).map_or("0".into(), |(number, _)| number.into())
    };
    if let Some((_, rest)) = question.split_once("Does the glass show ") {
        let speed = rest.split(',').next().unwrap();
        return if picture.concat().contains(&format!(" {speed} ")) { "y" } else { "n" }.into();
    }
    match question {
        _ if question.contains("top left corner") => top.chars().take(1).collect(),
        _ if question.contains("most like") => pick(&|option| top.starts_with(option)),
        _ if question.contains("label") => pick(&|option| option.starts_with(label)),
        _ if question.contains("letters T") => {
            if picture.concat().contains("glyph: ~ #####") { "1" } else { "2" }.into()
        }
        _ => panic!("an unexpected question: {question}"),
    }
}

/// The config that probing a display gives, and the number of questions.
fn probe(display: &str, label: &str) -> (String, usize) {
    let mut shop = Shop::empty();
    shop.plug(display);
    let mut command = shop.vfdd("probe --port port --write config");
    let mut probe = Process(command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let (mut keyboard, mut terminal) =
        (probe.0.stdin.take().unwrap(), probe.0.stderr.take().unwrap());
    let (mut question, mut count, mut buffer) = (Vec::new(), 0, [0; 4096]);
    while let length @ 1.. = terminal.read(&mut buffer).unwrap() {
        question.extend(&buffer[..length]);
        if [&b"[y/N] "[..], b"corner? ", b"these: "].iter().any(|prompt| question.ends_with(prompt))
        {
            let asked = String::from_utf8(std::mem::take(&mut question)).unwrap();
            writeln!(keyboard, "{}", answer(&asked, &look(&shop), label)).unwrap();
            count += 1;
        }
    }
    assert!(probe.wait().success(), "{display}: {}", String::from_utf8_lossy(&question));
    look(&shop);
    assert!(!shop.read("glass").contains("may store"), "{display}");
    assert!(shop.vfdd("check-config config").output().unwrap().status.success());
    (shop.read("config"), count)
}

fn finds(model: &str, label: &str, baud: u32, emulation: &str) {
    let has_glyphs =
        ["cd8220", "firich"].contains(&model) && ["epson", "cd5220", "dsp800"].contains(&emulation);
    let (flag, key) =
        if has_glyphs { ("--glyphs msb-top", "glyphs = \"msb-top\"\n") } else { ("", "") };
    let (config, questions) =
        probe(&format!("--model {model} --emulation {emulation} --baud {baud} {flag}"), label);
    let display = format!("model = \"{model}\"\nemulation = \"{emulation}\"\nbaud = {baud}");
    assert_eq!(config, format!("port = \"port\"\n{display}\n{key}"));
    assert_eq!(questions == 0, (model, emulation) == ("dsp840", "dsp800"));
}

fn probe_each(model: &str, label: &str, baud: u32, emulations: &[&str]) {
    std::thread::scope(|threads| {
        for emulation in emulations {
            threads.spawn(move || finds(model, label, baud, emulation));
        }
    });
}

#[test]
fn dsp840() {
    probe_each("dsp840", "Giga-TMS", 38400, &["epson", "cd5220", "dsp800"]);
}

#[test]
fn evo_rd1() {
    probe_each(
        "evo-rd1",
        "EVO",
        4800,
        &["epson", "cd5220", "dsp800", "pos7300", "adm", "aedex", "utc-s", "utc-p"],
    );
}

#[test]
fn cd8220() {
    probe_each(
        "cd8220",
        "CD8220 ",
        9600,
        &["epson", "cd5220", "dsp800", "adm", "aedex", "utc-s", "utc-p"],
    );
}

#[test]
fn firich() {
    probe_each("firich", "Firich", 19200, &["epson", "cd5220", "dsp800", "aedex"]);
}

#[test]
fn the_page_and_national_set_of_the_switches() {
    for charset in ["cp858+germany", "cp866"] {
        let (config, _) = probe(&format!("--model evo-rd1 --baud 9600 --charset {charset}"), "EVO");
        assert!(config.ends_with(&format!("charset = \"{charset}\"\n")), "{config}");
    }
}
