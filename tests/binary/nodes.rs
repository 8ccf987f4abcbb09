//! The nodes, through the kernel.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use nix::errno::Errno;
use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::Signal;
use nix::sys::termios::{OutputFlags, tcgetattr};

use crate::shop::{EVO, Process, Shop, eventually, retry_if_slow};

fn open(shop: &Shop, name: &str, flags: i32) -> std::io::Result<File> {
    File::options().read(true).write(true).custom_flags(O_NOCTTY | flags).open(shop.path(name))
}

fn is_ready(file: &File, event: PollFlags, milliseconds: u16) -> bool {
    poll(&mut [PollFd::new(file.as_fd(), event)], milliseconds).unwrap() == 1
}

fn errno<T>(result: std::io::Result<T>) -> Option<Errno> {
    result.err()?.raw_os_error().map(Errno::from_raw)
}

#[test]
fn every_command_set_shows_hello() {
    for emulation in ["epson", "cd5220", "dsp800", "pos7300", "adm", "aedex", "utc-s", "utc-p"] {
        let shop = Shop::open(&format!("--model evo-rd1 --emulation {emulation}"));
        shop.run("echo Hello > dev/vfd");
        shop.shows("Hello|");
    }
}

#[test]
fn shell_tools_do_what_they_would_to_a_device() {
    let shop = Shop::open(EVO);
    let cases = [
        ("seq 100000 > dev/vfd", "99999|100000"),
        ("echo tee | tee dev/vfd", "tee|"),
        ("echo cp > file; cp file dev/vfd", "cp|"),
        ("echo dd | dd of=dev/vfd conv=fsync", "dd|"),
        ("touch dev/vfd; stty -F dev/vfd || true; echo more >> dev/vfd", "dd|more"),
        ("top=$(head -n 1 dev/vfd 2>&1); echo $top$(tail -n 1 dev/vfd) > dev/vfd", "dd more|"),
        (": > dev/vfd", "|"),
    ];
    for (script, rows) in cases {
        shop.run(script);
        shop.shows(rows);
    }
}

#[test]
fn only_owner_and_group_may_use_the_nodes() {
    let shop = Shop::open(EVO);
    for name in ["vfd", "vfd-printer", "vfd-tty", "vfd.d/brightness"] {
        assert_eq!(
            fs::metadata(shop.path("dev").join(name)).unwrap().permissions().mode() & 0o777,
            0o660,
            "{name}"
        );
    }
    for name in ["status", "mode_available", "brigthness"] {
        assert_eq!(
            errno(fs::write(shop.path("dev/vfd.d").join(name), "1")),
            Some(Errno::EACCES),
            "{name}"
        );
    }
}

#[test]
fn a_control_that_is_held_open_is_read_anew_from_its_start() {
    let shop = Shop::open(EVO);
    let (control, mut value) = (open(&shop, "dev/vfd.d/brightness", 0).unwrap(), [0; 2]);
    for level in [b"1\n", b"3\n"] {
        control.write_all_at(level, 0).unwrap();
        control.read_exact_at(&mut value, 0).unwrap();
        assert_eq!(&value, level);
    }
}

#[test]
fn text_that_is_written_at_the_start_of_a_control_is_a_new_value() {
    let shop = Shop::open(EVO);
    // After a pause this long, a write to `notice` is a new value wherever it starts.
    const NOTICE_PAUSE: Duration = Duration::from_millis(200);
    for name in ["line2", "notice", "idle_text", "exit_text"] {
        let path = format!("dev/vfd.d/{name}");
        retry_if_slow(NOTICE_PAUSE, || {
            let control = open(&shop, &path, 0).unwrap();
            for (text, offset) in [("1.250 kg", 0), ("0.5", 0), (" kg", 3)] {
                control.write_all_at(text.as_bytes(), offset).unwrap();
            }
            let value = std::io::read_to_string(control).unwrap();
            if value == "0.5 kg\n" { Ok(()) } else { Err(format!("{name} is {value:?}")) }
        });
    }
}

#[test]
fn no_printer_leaves_its_node_out() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve("--no-printer");
    eventually("the start-up", || line.bytes().starts_with(b"\x1b@"));
    assert!(!shop.path("dev/vfd-printer").exists());
}

#[test]
fn the_tty_is_raw_again_after_a_client_that_changed_it() {
    let shop = Shop::open(EVO);
    let observer = open(&shop, "dev/vfd-tty", 0).unwrap();
    // The tty starts raw, so the change must be known to have been made. `stty` reads its settings
    // back, and says so if the driver has undone them already.
    let stty = shop.shell("LC_ALL=C stty -F dev/vfd-tty sane");
    let was_undone = String::from_utf8_lossy(&stty.stderr).contains("unable to perform all");
    assert!(stty.status.success() || was_undone, "{stty:?}");
    eventually("it is raw", || {
        !tcgetattr(&observer).unwrap().output_flags.contains(OutputFlags::OPOST)
    });
    shop.run(r"printf '\x0c\x1f$\x0a\x02X' > dev/vfd-tty");
    shop.shows("|         X");
}

#[test]
fn replies_that_nobody_reads_neither_block_nor_echo() {
    let shop = Shop::open(EVO);
    let mut tty = open(&shop, "dev/vfd-tty", 0).unwrap();
    let mut settings = tcgetattr(&tty).unwrap();
    settings.local_flags |= nix::sys::termios::LocalFlags::ECHO;
    nix::sys::termios::tcsetattr(&tty, nix::sys::termios::SetArg::TCSANOW, &settings).unwrap();
    tty.write_all(&[&b"\x04\x01T\x17".repeat(20_000)[..], b"done"].concat()).unwrap();
    shop.shows("done|");
    drop(tty);
    eventually("the replies are gone", || {
        !is_ready(&open(&shop, "dev/vfd-tty", 0).unwrap(), PollFlags::POLLIN, 0)
    });
}

#[test]
fn the_debug_log_names_each_legacy_command() {
    let mut shop = Shop::empty();
    shop.serve("--log-level debug");
    shop.run(r"printf '\x1b@\x1b\x7f' > dev/vfd-tty");
    shop.has_status("unknown_commands=1");
    shop.has_logged("epson Init");
    shop.has_logged("unknown command 1B 7F");
}

#[test]
fn the_printer_node_polls_and_gives_status_bytes() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve(&format!("{EVO} --printer-confirm off"));
    let mut printer = open(&shop, "dev/vfd-printer", O_NONBLOCK).unwrap();
    assert_eq!(errno(open(&shop, "dev/vfd-printer", 0)), Some(Errno::EBUSY));
    assert_eq!(errno(printer.read(&mut [0])), Some(Errno::EAGAIN));
    line.answer(b"\x13\x12");
    assert!(is_ready(&printer, PollFlags::POLLIN, 30_000));
    let mut status = [0; 8];
    assert_eq!((printer.read(&mut status).unwrap(), status[0]), (1, 0x12));

    printer.write_all(&b"held up".repeat(400)).unwrap();
    assert_eq!(
        (errno(printer.write(b"x")), is_ready(&printer, PollFlags::POLLOUT, 0)),
        (Some(Errno::EAGAIN), false)
    );
    line.answer(b"\x11");
    assert!(is_ready(&printer, PollFlags::POLLOUT, 30_000));
    printer.sync_all().unwrap();
    eventually("the job", || line.bytes().windows(10).any(|bytes| bytes == b"\x1b=\x01held up"));
}

#[test]
fn ctrl_c_frees_a_writer_that_the_printer_has_stalled() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve(&format!("{EVO} --flow xon-xoff"));
    shop.run("yes 'A line of the receipt' | head -c 500000 > job");
    let node = File::create(shop.path("dev/vfd-printer")).unwrap();
    let mut writer = Process(
        shop.command("env").args(["--default-signal", "cat", "job"]).stdout(node).spawn().unwrap(),
    );
    shop.has_status("printer=printing");
    line.answer(b"\x13");
    shop.has_status("printer=stalled");
    shop.run("echo text > dev/vfd; echo 2 > dev/vfd.d/brightness");
    shop.fails("echo second > dev/vfd-printer", "Device or resource busy");
    assert_eq!(writer.stop(Signal::SIGINT).signal(), Some(Signal::SIGINT as i32));

    shop.run("echo 1 > dev/vfd.d/printer_timeout_s");
    assert_eq!(errno(fs::write(shop.path("dev/vfd-printer"), "late")), Some(Errno::EIO));
    line.answer(b"\x11");
    eventually("the display is back", || line.bytes().ends_with(b"text"));
}

#[test]
fn sigterm_ends_the_image_and_selects_the_display() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve(EVO);
    let mut printer = open(&shop, "dev/vfd-printer", 0).unwrap();
    printer.write_all(b"\x1b*\0\x04\0ab").unwrap();
    assert!(shop.driver().stop(Signal::SIGTERM).success());
    eventually("the padding", || line.bytes().ends_with(b"ab\0\0\x1b=\x02"));
}

#[test]
fn a_change_of_the_rows_wakes_a_poller() {
    let shop = Shop::open(EVO);
    let (mut node, mut rows) = (File::open(shop.path("dev/vfd")).unwrap(), String::new());
    node.read_to_string(&mut rows).unwrap();
    let wakes = |node: &File, milliseconds: u16| {
        poll(&mut [PollFd::new(node.as_fd(), PollFlags::POLLPRI)], milliseconds) == Ok(1)
    };
    assert!(!wakes(&node, 50));
    std::thread::scope(|scope| {
        scope.spawn(|| shop.run("sleep 0.1; echo New > dev/vfd"));
        assert!(wakes(&node, 30_000));
    });
    node.read_to_string(&mut rows).unwrap();
    assert_eq!((rows.trim(), wakes(&node, 0)), ("New", false));
}

#[test]
fn another_programs_close_does_not_end_the_ttys_job() {
    let mut shop = Shop::open(EVO);
    let tty = shop.path("dev/vfd-tty").canonicalize().unwrap();
    let open = || File::options().write(true).custom_flags(nix::libc::O_NOCTTY).open(&tty).unwrap();
    // While the driver is stopped, the two opens pile up as like events.
    shop.driver().signal(Signal::SIGSTOP);
    let (mut till, other) = (open(), open());
    till.write_all(b"\x1b=\x01\x1dv00\x02\x00\x02\x00ab").unwrap();
    shop.driver().signal(Signal::SIGCONT);
    shop.has_status("printer_bytes=10");
    drop(other);
    shop.run("stty -F dev/vfd-tty");
    assert_eq!(shop.status("printer"), "printing");
    till.write_all(b"cd").unwrap();
    drop(till);
    shop.has_status("jobs=1");
    eventually("the image", || shop.read("receipt") == "\x1dv00\x02\0\x02\0abcd");
}

#[test]
fn a_shell_and_cp_are_told_of_a_bad_value_that_comes_in_parts() {
    let shop = Shop::open(EVO);
    shop.run("echo Welcome > dev/vfd.d/idle_text");
    shop.fails("printf 'a\\nb\\nc\\n' > dev/vfd.d/idle_text", "Invalid argument");
    shop.run("printf 'x\\n#####\\n' > glyphs");
    shop.fails("cp glyphs dev/vfd.d/custom_glyphs", "Invalid argument");
    assert_eq!(shop.run("cat dev/vfd.d/{idle_text,custom_glyphs}"), "Welcome\n\n");
}

#[test]
fn the_files_can_be_copied_and_archived() {
    let shop = Shop::open(EVO);
    shop.run("printf 'Tea\\nTotal 5 €\\n' > dev/vfd");
    shop.shows("Tea|Total 5 €");
    shop.run(
        "cp dev/vfd copy; cmp copy dev/vfd && test $(stat -Lc %i dev/vfd) = $(stat -Lc %i dev/vfd)",
    );
    assert_eq!(shop.run("tail -n 1 dev/vfd; tail -c 12 dev/vfd").split_whitespace().count(), 3);
    shop.run("tar -cf all.tar -C dev --exclude status --exclude trace vfd.d; tar -xf all.tar");
    assert_eq!(shop.run("cat vfd.d/{line2,brightness}; chmod u+w vfd.d"), "Total 5 €\n4\n");
}

#[test]
fn locks_exclude_on_the_nodes() {
    let shop = Shop::open(EVO);
    let print = "flock dev/vfd-printer sh -c 'seq 100 > dev/vfd-printer'";
    shop.run_at_once(3, print);
    let job = shop.run("seq 100");
    eventually("three receipts", || shop.read("receipt") == job.repeat(3));

    shop.fails("flock dev/vfd flock --verbose -n dev/vfd true", "failed to get lock");
    shop.fails("flock dev/vfd flock --verbose -w 0.1 dev/vfd true", "timeout while waiting");
    shop.run("flock -w 20 -s dev/vfd flock -n -s dev/vfd true");
    let lockf = "import fcntl; node = open('dev/vfd', 'a'); fcntl.lockf(node, fcntl.LOCK_EX | fcntl.LOCK_NB)";
    std::fs::write(shop.path("lock.py"), lockf).unwrap();
    shop.run("python3 lock.py");
    let second = "import subprocess; subprocess.run(['python3', 'lock.py'], check=True)";
    shop.fails(&format!("python3 -c \"{lockf}; {second}\""), "BlockingIOError");
}

#[test]
fn text_does_not_overtake_what_a_program_left_in_the_tty() {
    let shop = Shop::open(EVO);
    std::fs::write(shop.path("stream"), b"\x1b@legacy".repeat(4000)).unwrap();
    for round in 0..5 {
        shop.run(&format!("cat stream > dev/vfd-tty; echo text {round} > dev/vfd"));
        // An unknown command draws nothing, and shows when all before it has been read.
        shop.run("printf '\\033\\177' > dev/vfd-tty");
        shop.has_status(&format!("unknown_commands={}", round + 1));
        shop.shows(&format!("text {round}|"));
    }
}
