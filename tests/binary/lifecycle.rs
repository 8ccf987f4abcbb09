//! Starting, stopping, reloading, and losing the port.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::sys::signal::Signal;
use nix::sys::termios::{
    BaudRate, ControlFlags, InputFlags, LocalFlags, OutputFlags, SetArg, cfsetspeed, tcgetattr,
    tcsetattr,
};

use crate::shop::{EVO, Process, Shop, VFDD, complaint, eventually};

#[test]
fn sigterm_removes_the_nodes_even_while_one_is_held() {
    let mut shop = Shop::open(EVO);
    let _held = File::open(shop.path("dev/vfd")).unwrap();
    shop.run("echo 'Closed' > dev/vfd.d/exit_text");
    assert!(shop.driver().stop(Signal::SIGTERM).success());
    assert_eq!(shop.nodes(), 0);
    shop.shows("Closed|");
}

#[test]
fn a_start_repairs_what_kill_9_and_a_stray_write_left() {
    let mut shop = Shop::open(EVO);
    let _held = File::open(shop.path("dev/vfd")).unwrap();
    shop.driver().stop(Signal::SIGKILL);
    shop.run("rm dev/vfd; echo stray > dev/vfd");
    // The simulator lifts the dead driver's lock, as a real port would.
    eventually("the port is free", || File::open(shop.path("port")).is_ok());
    shop.serve(EVO);
    shop.run("echo Again > dev/vfd");
    shop.shows("Again|");
}

#[test]
fn the_users_own_files_are_never_lost() {
    let mut shop = Shop::empty();
    shop.run("cd dev; echo 1 > vfd; echo 2 > vfd.saved; mkdir vfd.d; echo 3 > vfd.d/.display");
    shop.run("ln -s nowhere dev/vfd-tty");
    let listing = "find dev -printf '%p %s\n' | sort";
    let before = shop.run(listing);
    complaint(&mut shop.vfdd("serve --dev dev --port /dev/null"), 1);
    assert_eq!(shop.run(listing), before);

    shop.serve("");
    shop.has_logged("dev/vfd was in the way, and is now dev/vfd.saved.2");
    shop.run("rm dev/vfd-printer; echo 4 > dev/vfd-printer");
    shop.driver().stop(Signal::SIGTERM);
    let kept = "cd dev; cat vfd.saved.2 vfd.saved vfd.d.saved/.display vfd-printer";
    assert_eq!(shop.run(&format!("{kept}; readlink vfd-tty.saved")), "1\n2\n3\n4\nnowhere\n");
}

#[test]
fn a_second_driver_is_refused_and_the_first_goes_on() {
    let shop = Shop::open(EVO);
    assert!(
        complaint(&mut shop.vfdd("serve --port other --dev dev"), 1)
            .contains("another driver serves")
    );
    let mut second = shop.vfdd("serve --port port --dev dev --name two --baud 300");
    let second = Process(second.spawn().unwrap());
    eventually("one with another name waits for the port", || {
        fs::read_to_string(shop.path("dev/two.d/status")).is_ok_and(|text| text.contains("is busy"))
    });
    drop(second);
    shop.run("echo First > dev/vfd");
    shop.shows("First|");
    assert_eq!(shop.nodes(), 5);
}

#[test]
fn a_port_that_is_missing_or_goes_away_is_waited_for() {
    let mut shop = Shop::empty();
    shop.serve(&format!("{EVO} --brightness 2"));
    shop.run("echo '5 €' > dev/vfd");
    for _ in 0..2 {
        shop.has_status("link=down");
        shop.plug(EVO);
        shop.shows("5 €|");
        assert!(shop.picture().contains(&"brightness: 2".into()));
        shop.sim = None;
    }
}

#[test]
fn each_bad_start_ends_with_one_line_that_names_the_remedy() {
    let shop = Shop::empty();
    shop.run("touch file; mkdir dev/taken");
    let cases = [
        ("--port p --model dsp480", 2, "nearest: dsp840"),
        ("--port p --model firich --emulation adm", 2, "use one of: cd5220, aedex, dsp800, epson"),
        ("--port p --baud 9601", 2, "use one of: 300,"),
        ("--port p --baud -1", 2, "such as 9600"),
        ("--port p --flow rts", 2, "nearest: rts-cts"),
        ("--port p --model dsp840 --brightness 3", 2, "cannot dim"),
        ("--port usb:xyz", 2, "usb:0403:6001"),
        ("--port p --group no-such-group", 2, "there is no group"),
        ("--config absent.toml", 2, "cannot read absent.toml"),
        ("", 2, "give --port"),
        ("--port file", 1, "is not a serial port"),
        ("--port /dev/null", 1, "is not a serial port"),
        ("--port p --name taken", 1, "something else's"),
        ("--port p --dev absent", 1, "is not a directory"),
    ];
    for (options, code, remedy) in cases {
        let line = complaint(&mut shop.vfdd(&format!("serve --dev dev {options}")), code);
        assert!(line.contains(remedy), "{line}");
        assert_eq!(shop.nodes(), 1);
    }
}

#[test]
fn a_port_that_is_not_permitted_ends_the_start() {
    let shop = Shop::empty();
    let _line = shop.bare_line();
    shop.run(&format!("chmod 000 port; chmod 755 .; cp '{VFDD}' vfdd"));
    fs::set_permissions(shop.path("dev"), PermissionsExt::from_mode(0o777)).unwrap();
    let mut command = shop.command("./vfdd");
    if nix::unistd::Uid::effective().is_root() {
        command.uid(65534).gid(65534);
    }
    assert!(
        complaint(command.args(["serve", "--port", "port", "--dev", "dev"]), 1).contains("dialout")
    );
}

#[test]
fn the_port_is_raw_and_takes_each_kind_of_flow_control() {
    for flow in ["auto", "none", "rts-cts", "dtr-dsr", "xon-xoff"] {
        let mut shop = Shop::empty();
        let line = shop.bare_line();
        shop.serve(&format!("--flow {flow} --parity even --data-bits 7"));
        shop.run("printf '\\n         X' > dev/vfd");
        eventually("a column of 0A passes unchanged", || line.bytes().ends_with(b"\x1f$\x0a\x02X"));
        let settings = tcgetattr(&line.slave).unwrap();
        assert!(
            !settings.local_flags.contains(LocalFlags::ECHO)
                && !settings.output_flags.contains(OutputFlags::OPOST)
        );
        // The kernel would stop an update half way, and read a break as an answer.
        assert!(!settings.control_flags.contains(ControlFlags::CRTSCTS));
        assert!(settings.input_flags.contains(InputFlags::PARMRK | InputFlags::INPCK));
    }
}

#[test]
fn sighup_applies_a_good_config_and_refuses_a_bad_one() {
    let mut shop = Shop::empty();
    shop.run("echo 'idle_text = \"One\"' > config");
    shop.plug(EVO);
    shop.serve(&format!("{EVO} --config config"));
    shop.shows("One|");
    shop.run("echo 1 > dev/vfd.d/brightness; echo 'idle_text = \"Two\"' > config");
    shop.driver().signal(Signal::SIGHUP);
    shop.shows("Two|");
    shop.run("echo 'idle_txet = \"Three\"' > config");
    shop.driver().signal(Signal::SIGHUP);
    eventually("the complaint", || {
        shop.read("dev/vfd.d/status").contains("the nearest is idle_text")
    });
    assert_eq!(
        (shop.read("dev/vfd.d/idle_text").as_str(), shop.read("dev/vfd.d/brightness").as_str()),
        ("Two\n", "1\n")
    );
    assert!(complaint(&mut shop.vfdd("check-config config"), 2).contains("line 1"));
}

#[test]
fn the_simulator_keeps_serving_a_client_that_opened_it_twice() {
    let mut shop = Shop::empty();
    shop.plug("--model dsp840 --emulation dsp800 --baud 38400");
    // While it is stopped, the kernel merges the two opens into one event.
    shop.sim.as_ref().unwrap().signal(Signal::SIGSTOP);
    let open = || {
        File::options()
            .read(true)
            .write(true)
            .custom_flags(O_NOCTTY | O_NONBLOCK)
            .open(shop.path("port"))
            .unwrap()
    };
    let (first, mut second) = (open(), open());
    let mut settings = tcgetattr(&second).unwrap();
    cfsetspeed(&mut settings, BaudRate::B38400).unwrap();
    tcsetattr(&second, SetArg::TCSANOW, &settings).unwrap();
    drop(first);
    second.write_all(b"one\x04\x01V\x17").unwrap();
    shop.sim.as_ref().unwrap().signal(Signal::SIGCONT);
    shop.shows("one|");
    assert_eq!(nix::unistd::read(&second, &mut [0; 2]), Ok(2));
    second.write_all(b" two").unwrap();
    shop.shows("one two|");
}

#[test]
fn only_the_journal_gets_priorities_in_the_log() {
    let shop = Shop::empty();
    for (stream, start) in [("log", "<4>"), ("config", "vfdd: ")] {
        let environment = format!("JOURNAL_STREAM=$(stat -c %d:%i {stream})");
        shop.run(&format!("touch log config; {environment} '{VFDD}' check-config config 2>log"));
        assert!(shop.read("log").starts_with(start), "{}", shop.read("log"));
    }
}

#[test]
fn the_demo_plays_a_sale_and_cleans_up() {
    let shop = Shop::empty();
    let output = shop.vfdd("demo --once").env("TMPDIR", shop.path("dev")).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && !text.contains('\x1b'), "{text}");
    assert_eq!(shop.nodes(), 0);
    let (before, after) = text.split_once("|   Card declined    |").expect(&text);
    assert!([before, after].iter().all(|part| part.contains("|Total        14.60 €|")), "{text}");
    assert!(after.contains(&format!("┆ Crème brûlée{:>30} ┆", "4.50")), "{text}");
}

#[test]
fn a_log_that_nobody_reads_holds_nothing_up() {
    let mut shop = Shop::empty();
    shop.plug(EVO);
    let mut serve = shop.vfdd(&format!("serve --port port --dev dev --log-level debug {EVO}"));
    shop.driver = Some(Process(serve.stderr(Stdio::piped()).spawn().unwrap()));
    eventually("the driver starts", || shop.path("dev/vfd").exists());
    let mut writer = shop.command("bash");
    writer.args(["-c", "printf '\\037\\001%.0s' {1..20000} > dev/vfd; echo Alive > dev/vfd"]);
    let _writer = Process(writer.spawn().unwrap());
    shop.shows("Alive|");
    assert!(shop.driver().stop(Signal::SIGTERM).success());
}

#[test]
fn the_idle_text_follows_the_locale_and_a_change_of_zone() {
    let mut shop = Shop::empty();
    // A locale in an 8-bit encoding, whose names must still reach the screen right.
    shop.run("mkdir locales; localedef -i fr_FR -f ISO-8859-1 locales/fr");
    shop.run(
        "ln -s /usr/share/zoneinfo/Asia/Tokyo zone; echo 'idle_text = \"%^a %B\\n%x %z\"' > config",
    );
    let environment =
        [("LOCPATH", shop.path("locales")), ("LC_ALL", "fr".into()), ("TZ", shop.path("zone"))];
    shop.plug(EVO);
    let mut serve = shop.vfdd(&format!("serve --port port --dev dev --config config {EVO}"));
    shop.driver = Some(Process(serve.envs(environment.clone()).spawn().unwrap()));
    for (zone, offset) in [("Asia/Tokyo", "+0900"), ("America/Lima", "-0500")] {
        shop.run(&format!("ln -sf /usr/share/zoneinfo/{zone} zone"));
        eventually(zone, || {
            let mut date = shop.command("date");
            let date = date.arg("+%^a %B|%x %z").envs(environment.clone()).output().unwrap().stdout;
            let date: String = date.trim_ascii().iter().map(|&byte| char::from(byte)).collect();
            assert!(date.ends_with(offset) && date.matches('/').count() == 2, "{date}");
            shop.rows() == date
        });
    }
}
