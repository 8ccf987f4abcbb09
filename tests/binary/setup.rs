//! `vfdd setup`. The bytes are the manuals' own, not taken from the models' tables.

use std::io::Write;
use std::process::Stdio;

use crate::shop::{Shop, complaint, eventually};

#[test]
fn each_action_sends_the_manuals_bytes() {
    let shop = Shop::empty();
    shop.run("echo '~ ##### ..#.. ..#.. ..#.. ..#.. ..#.. ..#..' > glyphs");
    let cases = [
        ("evo-rd1", "baud 4800", "02 05 42 30 03"),
        ("evo-rd1", "baud 38400", "02 05 42 33 03"),
        ("evo-rd1", "framing 8e1", "02 05 50 31 03"),
        ("evo-rd1", "emulation dsp800", "02 05 43 33 03"),
        ("evo-rd1", "emulation ESC/POS", "02 05 43 31 03"),
        ("evo-rd1", "charset germany", "02 05 53 32 03"),
        ("evo-rd1", "charset windows-1250", "02 05 53 49 03"),
        ("evo-rd1", "version", "02 05 56 01 03"),
        ("evo-rd1 --emulation epson", "run-demo", "02 05 44 08 03"),
        ("evo-rd1 --emulation cd5220", "self-test", "1F 40"),
        (
            "evo-rd1 --emulation dsp800",
            "save-layer 5 A",
            "04 01 43 31 58 17 04 01 50 31 17 41 04 01 53 35 17",
        ),
        ("evo-rd1 --emulation dsp800", "play-layers 1,2,3,4,5 2", "04 01 44 4F 32 17"),
        ("cd8220", "baud 4800", "02 05 42 31 03"),
        ("cd8220", "baud 19200", "02 05 42 37 03"),
        ("cd8220", "framing 7O1", "02 05 50 36 03"),
        ("cd8220", "emulation dsp800", "02 05 43 30 03"),
        ("cd8220", "emulation adm787", "02 05 43 33 03"),
        ("cd8220", "charset denmark1", "02 05 53 34 03"),
        ("cd8220", "charset user-glyphs", "02 05 53 3F 03"),
        ("cd8220", "demo-message 2 Café", "02 05 4C 32 43 61 66 82 03"),
        ("cd8220", "run-demo", "02 05 44 08 03"),
        ("cd8220", "reset all", "02 05 07 31 03"),
        ("cd8220", "reset demo-row-2", "02 05 07 33 03"),
        (
            "cd8220 --glyphs lsb-top",
            "store-glyphs glyphs",
            "1B 26 01 7E 7E 05 01 01 7F 01 01 1B 3D 03 1B 73 01 1B 3D 02",
        ),
        ("cd8220 --emulation epson", "load-glyphs", "1B 64 01"),
        ("cd8220 --emulation dsp800", "self-test", "04 01 40 17"),
        ("firich", "power-on-message A B", "0C 1B 6C 01 01 41 1B 6C 01 02 42 1B 53 31"),
        ("firich", "save-layer 2 A", "0C 1B 6C 01 01 41 1B 53 32"),
        ("firich", "play-layers 1,2,3,5 1", "1B 44 17 31"),
        ("firich", "play-layers 1,3 3", "1B 44 05 33"),
        ("firich --emulation dsp800", "play-layers 5 1", "04 01 44 10 31 17"),
        (
            "firich --emulation epson --glyphs msb-top",
            "store-glyphs glyphs",
            "1B 26 01 7E 7E 05 40 40 7F 40 40 1B 73 01",
        ),
        ("dsp840", "self-test", "1F 40"),
        ("dsp840 --emulation dsp800", "baud 38400", "04 01 42 36 4E 17"),
        ("dsp840 --emulation dsp800", "framing 7E1", "04 01 42 30 45 17"),
        ("dsp840 --emulation dsp800", "charset hebrew", "04 01 49 3D 17"),
        ("dsp840 --emulation dsp800", "play-layers 1,3 vertical,blink", "04 01 44 35 36 17"),
        ("dsp840 --emulation dsp800", "power-on-style running", "04 01 4F 31 17"),
        ("dsp840 --emulation dsp800", "version", "04 01 56 17"),
    ];
    for (model, action, bytes) in cases {
        let output =
            shop.vfdd(&format!("setup --dry-run --model {model} {action}")).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap().trim(), bytes, "{model} {action}");
    }
}

#[test]
fn nothing_is_sent_for_a_bad_value_or_without_consent() {
    let shop = Shop::empty();
    let line = shop.bare_line();
    let cases = [
        ("evo-rd1 baud 2400", "use one of: 4800 9600 19200 38400"),
        ("dsp840 --emulation dsp800 save-layer 4 A", "use one of: 1 2 3"),
        ("dsp840 baud 9600", "only under dsp800"),
        ("firich baud 9600", "has no baud"),
        ("firich power-on-message A B C", "does not fit"),
        ("cd8220 demo-message 1 Итого", "--charset"),
        ("firich --emulation dsp800 play-layers 1,2,3,5 1", "17, which ends the command"),
        ("cd8220 reset", "usage: vfdd setup reset all|"),
    ];
    for (arguments, remedy) in cases {
        let line =
            complaint(&mut shop.vfdd(&format!("setup --yes --port port --model {arguments}")), 2);
        assert!(line.contains(remedy), "{line}");
    }
    for answer in ["", "n\n", "\n", "y\n"] {
        let mut command = shop.vfdd("setup --port port --model cd8220 reset all");
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(answer.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("will erase its EEPROM"));
        assert_eq!(output.status.success(), answer == "y\n");
    }
    eventually("only the last is sent", || line.bytes() == b"\x1b=\x02\x02\x05\x071\x03");
}

#[test]
fn it_follows_a_change_of_speed_and_of_command_set() {
    let mut shop = Shop::empty();
    shop.plug("--model cd8220 --baud 9600");
    assert!(
        shop.vfdd("setup -y --port port --model cd8220 baud 19200")
            .output()
            .unwrap()
            .status
            .success()
    );
    shop.shows("19200 8N1|cd5220");
    assert!(
        shop.vfdd("setup -y --port port --model cd8220 --baud 19200 emulation aedex")
            .output()
            .unwrap()
            .status
            .success()
    );
    shop.shows("19200 8N1|aedex");
}

#[test]
fn a_dsp840_answers_and_a_running_driver_is_named() {
    const DSP840: &str = "--model dsp840 --emulation dsp800";
    let mut shop = Shop::empty();
    shop.plug(DSP840);
    let version = format!("setup --port port {DSP840} version");
    assert!(shop.vfdd(&version).output().unwrap().stdout.starts_with(b"vfdd "));
    shop.serve(DSP840);
    assert!(complaint(&mut shop.vfdd(&version), 1).contains("systemctl stop vfdd"));
}
