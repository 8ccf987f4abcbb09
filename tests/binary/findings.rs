//! Each fault of `docs/troubleshooting.md` that the driver can see is caused, and `vfdd status` must
//! name it.

use std::fs::{self, File};
use std::io::Write;

use nix::sys::signal::Signal;

use crate::shop::{EVO, Process, Shop, VFDD, eventually};

/// What follows the keys.
fn findings(shop: &Shop) -> String {
    let output = shop.vfdd("status --dev dev").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("\nlink=") && !text.contains('\x1b'), "{text}");
    text.split_once("\n\n").map_or("", |(_, findings)| findings).into()
}

#[track_caller]
fn names(shop: &Shop, cause: &str) {
    eventually(cause, || findings(shop).contains(cause));
}

#[test]
fn a_dark_covered_or_stale_screen_is_explained_until_it_is_mended() {
    let shop = Shop::open(EVO);
    assert_eq!(findings(&shop), "");
    for (fault, cause, remedy) in [
        ("echo 0 > brightness", "because brightness is 0", "echo 4 > brightness"),
        ("echo 0 > idle_brightness; echo now > idle", "idle_brightness is 0", "echo Tea > ../vfd"),
        (
            "echo 1 > idle_after_s; echo same > idle_brightness",
            "Set idle_text",
            "echo 0 > idle_after_s",
        ),
        ("echo Closed > banner", "A banner covers", "echo > banner"),
        ("echo 0 > notice_s; echo Card > notice", "A notice covers", "echo > notice"),
        ("echo hold > idle", "idle is hold", "echo auto > idle"),
        (r"printf '\033@Tea\037~' > ../vfd-tty", "set dialect", "echo epson > dialect"),
        (
            r"printf %%PDF-1.4 > .printer",
            "last print job failed",
            r"printf 'Tea\n\035V\0' > .printer",
        ),
    ] {
        shop.shell(&format!("cd dev/vfd.d; {fault}"));
        names(&shop, cause);
        shop.run(&format!("cd dev/vfd.d; {remedy}"));
        eventually(remedy, || findings(&shop).is_empty());
    }
}

#[test]
fn dashes_on_an_led_display_are_explained() {
    let shop = Shop::open("--model led8");
    shop.run("echo 1,799 > dev/vfd");
    names(&shop, "two readings");
}

#[test]
fn a_second_writer_and_the_printers_holder_are_named_and_a_name_stays_text() {
    let shop = Shop::open(EVO);
    // A test runs on a thread of its own, whose id is not its process's.
    fs::write(shop.path("dev/vfd"), "Total\t9.60\n").unwrap();
    shop.has_status(&format!("writer_pid={}", std::process::id()));
    let script = r"printf 'clock\033[2J' > /proc/$$/comm; echo 12:00 > dev/vfd; read -t 60 <> <(:)";
    let clock = Process(shop.command("bash").args(["-c", script]).spawn().unwrap());
    names(&shop, &format!("(process {}) has replaced", clock.0.id()));
    drop(clock);
    assert_eq!(findings(&shop), "");

    let mut till = File::create(shop.path("dev/vfd-printer")).unwrap();
    till.write_all(b"\x1dv0\0\x02\0\x01\0a").unwrap();
    names(&shop, &format!("(process {}) has the printer", std::process::id()));
}

#[test]
fn a_bad_config_and_a_missing_port_are_named() {
    let mut shop = Shop::empty();
    shop.plug(EVO);
    shop.run("touch config");
    shop.serve(&format!("{EVO} --config config"));
    shop.run("echo 'model = \"cd5220\"' > config");
    shop.fails(&format!("{VFDD} check-config config"), "is a command set");
    shop.run("echo 'brigthness = 1' > config");
    shop.driver().signal(Signal::SIGHUP);
    names(&shop, "nearest is brightness");
    shop.sim = None;
    names(&shop, "is not there");
    shop.fails("echo 9 > dev/vfd.d/brightness", "Invalid argument");
    assert!(
        ["nearest is brightness", "is not there"]
            .iter()
            .all(|cause| findings(&shop).contains(cause))
    );
}

#[test]
fn a_changed_port_is_put_right_and_a_terminal_on_it_is_named() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve("--refresh-s 1");
    let on_port = |command: &str| {
        let mut bash = shop.command("bash");
        bash.args(["-c", command]).stdin(line.slave.try_clone().unwrap());
        bash
    };
    let settings = || on_port("stty -g").output().unwrap().stdout;
    let before = settings();
    assert!(on_port("stty 2400 opost echo").status().unwrap().success());
    names(&shop, "Another program has changed the settings");
    assert_eq!((settings(), shop.status("last_error_about")), (before, "link".into()));

    let getty = Process(on_port("exec setsid --ctty sleep 60").spawn().unwrap());
    names(&shop, &format!("sleep (process {}) uses", getty.0.id()));
}

#[test]
fn a_silent_empty_or_busy_printer_is_named() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve("");
    shop.run(r"printf 'Tea\n\035V\0' > dev/vfd-printer");
    names(&shop, "has never answered");

    // Offline, for lack of paper, to whichever `DLE EOT` is asked.
    let mut check = Process(shop.vfdd("print --dev dev --check").spawn().unwrap());
    let mut seen = line.bytes().len().saturating_sub(4);
    eventually("the check ends", || {
        let bytes = line.bytes();
        while let Some(request) = bytes.get(seen..seen + 3) {
            if let [0x10, 0x04, kind @ 1..=4] = *request {
                line.answer(&[[0x1A, 0x32, 0x12, 0x7E][usize::from(kind) - 1]]);
            }
            seen += 1;
        }
        if check.0.try_wait().unwrap().is_some() && shop.status("paper") != "out" {
            check = Process(shop.vfdd("print --dev dev --check").spawn().unwrap());
        }
        shop.status("paper") == "out"
    });
    names(&shop, "no paper");
    shop.run(r"printf '\033=\001Kept\n\035V\0' > dev/vfd-tty");
    names(&shop, "is stalled");
}

#[test]
fn a_held_line_is_named() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve("--flow xon-xoff");
    line.answer(b"\x13");
    eventually("the line is held", || {
        shop.run("date +%N > dev/vfd");
        findings(&shop).contains("Flow control holds")
    });
}
