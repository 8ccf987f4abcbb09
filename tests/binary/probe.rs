//! `vfdd probe`, answered by a user who sees only the simulator's screen and the label on its back.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use crate::shop::{Process, Shop, complaint, eventually};

/// The screen once the simulator has nothing more to do.
pub fn look(shop: &Shop) -> Vec<String> {
    let state = format!("/proc/{}/status", shop.sim.as_ref().unwrap().0.id());
    let mut before = String::new();
    eventually("the screen is steady", || {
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
    if let Some((_, rest)) = question.split_once("Does the screen show ") {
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

/// Runs `vfdd ARGUMENTS`, and has `answer` reply to each question from what the screen shows.
/// Gives its output, and the number of questions.
pub fn converse(
    shop: &Shop,
    arguments: &str,
    answer: impl Fn(&str, &[String]) -> String,
) -> (String, usize) {
    let mut command = shop.vfdd(arguments);
    command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .stdout(File::create(shop.path("output")).unwrap());
    let mut child = Process(command.spawn().unwrap());
    let (mut keyboard, mut terminal) =
        (child.0.stdin.take().unwrap(), child.0.stderr.take().unwrap());
    let (mut question, mut count, mut buffer) = (Vec::new(), 0, [0; 4096]);
    while let length @ 1.. = terminal.read(&mut buffer).unwrap() {
        question.extend(&buffer[..length]);
        let prompts = [&b"[y/N] "[..], b"corner? ", b"these: ", b"tell] "];
        if prompts.iter().any(|prompt| question.ends_with(prompt)) {
            let asked = String::from_utf8(std::mem::take(&mut question)).unwrap();
            writeln!(keyboard, "{}", answer(&asked, &look(shop))).unwrap();
            count += 1;
        }
    }
    assert!(child.wait().success(), "{arguments}: {}", String::from_utf8_lossy(&question));
    look(shop);
    assert!(!shop.read("screen").contains("may store"), "{arguments}");
    (shop.read("output"), count)
}

/// The config that probing a display makes of `old`, and the number of questions.
fn probe_over(old: &str, display: &str, label: &str) -> (String, usize) {
    let mut shop = Shop::empty();
    shop.plug(display);
    if !old.is_empty() {
        std::fs::write(shop.path("config"), old).unwrap();
    }
    let user = |question: &str, picture: &[String]| answer(question, picture, label);
    let (_, count) = converse(&shop, "probe --port ./port --write config", user);
    assert!(shop.vfdd("check-config config").output().unwrap().status.success());
    if old.is_empty() {
        assert!(!shop.path("config.old").exists());
    } else {
        assert_eq!(shop.read("config.old"), old);
    }
    (shop.read("config"), count)
}

fn probe(display: &str, label: &str) -> (String, usize) {
    probe_over("", display, label)
}

fn finds(model: &str, label: &str, baud: u32, emulation: &str) {
    let has_glyphs =
        ["cd8220", "firich"].contains(&model) && ["epson", "cd5220", "dsp800"].contains(&emulation);
    let (flag, key) =
        if has_glyphs { ("--glyphs msb-top", "glyphs = \"msb-top\"\n") } else { ("", "") };
    let (config, questions) =
        probe(&format!("--model {model} --emulation {emulation} --baud {baud} {flag}"), label);
    let display = format!("model = \"{model}\"\nemulation = \"{emulation}\"\nbaud = {baud}");
    let has_printer = ["epson", "cd5220", "dsp800", "pos7300"].contains(&emulation);
    let confirm = if has_printer { "printer_confirm = \"on\"\n" } else { "" };
    assert_eq!(config, format!("port = \"./port\"\n{display}\n{key}{confirm}"));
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
fn other_makes_and_the_fastest_speed() {
    std::thread::scope(|threads| {
        threads.spawn(|| finds("logic-controls", "Logic", 115_200, "utc-s"));
        threads.spawn(|| finds("ibm-surepos", "IBM", 9600, "ibm-surepos"));
        threads.spawn(|| finds("posiflex", "Posiflex", 9600, "epson"));
        threads.spawn(|| finds("ncr-5972", "NCR", 9600, "ncr5972"));
    });
}

#[test]
fn an_unnamed_display_with_russian_at_7() {
    finds("generic-russian", "An unnamed", 9600, "epson");
}

#[test]
fn a_wincor_whose_parity_is_turned_off() {
    let (config, _) = probe("--model wincor-ba63 --baud 9600", "Wincor Nixdorf BA63, serial");
    assert!(config.contains("\"wincor-ba63\"") && config.contains("parity = \"none\""), "{config}");
}

#[test]
fn it_merges_into_a_config() {
    let old = "# Till 2\nPort = 'auto' # for now\n\n# The old display\nData-Bits = 7\n\
               charset = 'cp866'\nidle_text = 'Hello' # not too formal\n#baud = 300\n";
    let new = "# Till 2\nPort = \"./port\" # for now\n\n# The old display\nData-Bits = 8\n\
               charset = 'cp866'\nidle_text = 'Hello' # not too formal\n\
               model = \"dsp840\"\nemulation = \"dsp800\"\nbaud = 9600\n\
               printer_confirm = \"on\"\n#baud = 300\n";
    assert_eq!(probe_over(old, "--model dsp840 --emulation dsp800 --baud 9600", "").0, new);
}

#[test]
fn a_file_that_is_not_toml_is_left_alone() {
    let shop = Shop::empty();
    shop.run("printf 'baud = 9600\\nnot toml\\n' > config");
    assert!(complaint(&mut shop.vfdd("probe --port ./port --write config"), 2).contains("line 2"));
    assert_eq!(shop.read("config"), "baud = 9600\nnot toml\n");
}

#[test]
fn it_says_which_speeds_it_tried_in_vain() {
    let shop = Shop::empty();
    let _line = shop.bare_line();
    let said = shop.run(&format!("yes n | {} probe --port ./port 2>&1 || true", crate::shop::VFDD));
    assert!(
        said.contains("9600, 19200, 4800, 38400, 2400, 115200, 57600, 1200, 600, 300 baud, 8N1;"),
        "{said}"
    );
}

#[test]
fn the_page_and_national_set_of_the_switches() {
    for charset in ["cp858+germany", "cp866"] {
        let (config, _) = probe(&format!("--model evo-rd1 --baud 9600 --charset {charset}"), "EVO");
        assert!(config.contains(&format!("charset = \"{charset}\"\n")), "{config}");
    }
}
