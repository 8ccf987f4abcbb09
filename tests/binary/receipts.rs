//! Receipts under the things that happen on a till: each arrives whole, or its writer is told.

use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

use nix::libc;
use nix::sys::signal::Signal;

use crate::shop::{Process, Shop, complaint, eventually};

const TILL: &str = "--model cd8220 --emulation epson --baud 38400";
const CUT: &[u8] = b"\x1dV\0";
const DRAWER: &[u8] = b"\x1bp\0\x32\x32";

fn lines(count: usize) -> Vec<u8> {
    (0..count).flat_map(|item| format!("item {item:03} ............ 1.00\n").into_bytes()).collect()
}

fn image(width: u8, height: u8) -> Vec<u8> {
    let dots = vec![b'U'; usize::from(width) * usize::from(height)];
    [&b"\x1dv0\0"[..], &[width, 0, height, 0], &dots].concat()
}

impl Shop {
    fn with_job(options: &str, job: &[u8]) -> Self {
        let shop = Self::open(options);
        fs::write(shop.path("job"), job).unwrap();
        shop
    }

    fn hold(&self, node: &str) -> File {
        let path = self.path("dev").join(node);
        OpenOptions::new().write(true).custom_flags(libc::O_NOCTTY).open(path).unwrap()
    }

    fn start(&self, script: &str) -> Process {
        Process(self.command("bash").args(["-c", script]).spawn().unwrap())
    }

    fn paper(&self) -> Vec<u8> {
        fs::read(self.path("receipt")).unwrap()
    }

    #[track_caller]
    fn prints(&self, job: &[u8]) {
        eventually("the job is printed", || self.paper().len() >= job.len());
        assert_eq!(self.paper().escape_ascii().to_string(), job.escape_ascii().to_string());
    }
}

#[test]
fn another_programs_stty_does_not_end_a_job_on_the_tty() {
    let (shop, job) = (Shop::open(TILL), [lines(3), image(48, 20), lines(3)].concat());
    let mut till = shop.hold("vfd-tty");
    till.write_all(b"\x1b=\x01").unwrap();
    for piece in job.chunks(300) {
        till.write_all(piece).unwrap();
        shop.run("stty -F dev/vfd-tty");
    }
    till.write_all(b"\x1b=\x02").unwrap();
    shop.prints(&job);
    shop.has_status("jobs=1");
    assert_eq!(shop.status("jobs_failed"), "0");
}

#[test]
fn a_shells_ending_children_do_not_cut_its_job() {
    let job = lines(100);
    let shop = Shop::with_job(TILL, &job);
    shop.run(r#"job=$(< job); for i in $(seq 10 4 50); do sleep 0.$i & done; printf '%s\n' "$job" > dev/vfd-printer"#);
    shop.prints(&job);
}

#[test]
fn a_writer_may_be_stopped_and_continued() {
    let job = [lines(20), image(48, 50), lines(20)].concat();
    let shop = Shop::with_job(TILL, &job);
    let mut writer = shop.start("exec tee dev/vfd-printer < job > /dev/null");
    eventually("the writer ends", || {
        writer.signal(Signal::SIGSTOP);
        std::thread::sleep(std::time::Duration::from_millis(10));
        writer.signal(Signal::SIGCONT);
        writer.0.try_wait().unwrap().is_some()
    });
    assert!(writer.wait().success());
    shop.prints(&job);
}

#[test]
fn a_held_handle_keeps_its_receipt_together_and_then_gives_way() {
    let shop = Shop::open(TILL);
    let mut held = shop.hold("vfd-printer");
    held.write_all(b"card?\n").unwrap();
    shop.run(r"printf '\033=\001waiting\n\035V1\033=\002' > dev/vfd-tty; sleep 2.5");
    held.write_all(&[b"approved\n", CUT].concat()).unwrap();
    let both = [b"card?\napproved\n", CUT, b"waiting\n\x1dV1"].concat();
    shop.prints(&both);
    held.write_all(b"next\n").unwrap();
    shop.prints(&[&both[..], b"next\n"].concat());
}

/// As docs/printer.md has it.
#[test]
fn the_drawer_opens_while_another_program_holds_the_node() {
    let shop = Shop::open(TILL);
    shop.run(r"printf '\033p\000\062\062' > dev/vfd-printer");
    let _held = shop.hold("vfd-printer");
    shop.run(r"printf '\033=\001\033p\000\062\062\033=\002' > dev/vfd-tty");
    shop.prints(&DRAWER.repeat(2));
}

#[test]
fn a_restart_in_mid_job_brings_the_display_back() {
    let options = "--model generic --emulation dsp800 --baud 38400";
    let mut shop = Shop::with_job(options, &lines(1000));
    let mut writer = shop.start("exec cat job > dev/vfd-printer 2> /dev/null");
    eventually("the job begins", || shop.paper().len() > 100);
    shop.driver().stop(Signal::SIGKILL);
    assert!(!writer.wait().success());
    shop.serve(options);
    shop.run("echo Total > dev/vfd");
    eventually("the display is selected", || shop.rows() == "Total|");
}

#[test]
fn flock_makes_writers_queue() {
    let shop = Shop::with_job(TILL, &lines(30));
    shop.run_at_once(3, "flock dev/vfd-printer sh -c 'cat job > dev/vfd-printer'");
    shop.prints(&lines(30).repeat(3));
}

#[test]
fn a_compressed_file_fails_at_once_and_prints_nothing() {
    let shop = Shop::with_job(TILL, &lines(100));
    shop.fails("gzip < job > dev/vfd-printer", "gzip: stdout: ");
    assert!(shop.read("dev/vfd.d/status").contains("it is a gzip file"));
    shop.run("echo next > dev/vfd-printer");
    shop.prints(b"next\n");
}

#[test]
fn a_reload_cannot_change_the_flow_control_under_a_job() {
    let (mut shop, job) = (Shop::empty(), [lines(10), image(48, 20)].concat());
    fs::write(shop.path("config"), "flow = 'none'").unwrap();
    shop.plug(TILL);
    shop.serve(&format!("{TILL} --config config"));
    let (mut till, (start, rest)) = (shop.hold("vfd-printer"), job.split_at(600));
    till.write_all(start).unwrap();
    fs::write(shop.path("config"), "flow = 'xon-xoff'").unwrap();
    shop.driver().signal(Signal::SIGHUP);
    shop.has_logged("a print job is under way");
    till.write_all(rest).unwrap();
    till.sync_all().unwrap();
    shop.prints(&job);
}

#[test]
fn with_bands_the_display_is_updated_inside_an_image() {
    let shop = Shop::open(TILL);
    shop.run("echo bands > dev/vfd.d/printer_images");
    // 200 ms of this line are 768 bytes, which hold a header and 15 rows.
    let (mut till, job) = (shop.hold("vfd-printer"), image(48, 20));
    let (first_band, rest) = job.split_at(8 + 48 * 15);
    till.write_all(first_band).unwrap();
    shop.run("echo Total > dev/vfd");
    shop.shows("Total|");
    till.write_all(rest).unwrap();
    shop.prints(&[image(48, 15), image(48, 5)].concat());
}

#[test]
fn vfdd_print_sends_a_good_job_and_nothing_of_a_bad_one() {
    let shop = Shop::open(TILL);
    let print = format!("{} print --dev dev", crate::shop::VFDD);
    fs::write(shop.path("half"), [&lines(2000), &image(8, 8)[..40]].concat()).unwrap();
    shop.fails(&format!("{print} half"), "ends inside a command");
    shop.fails(&format!("head -c 17M /dev/zero | {print}"), "at most 16 MiB");
    shop.run(&format!("echo Shop | {print} --raw; {print} --drawer"));
    let expected = [b"Shop\n", DRAWER].concat();
    eventually("only those are printed", || fs::read(shop.path("receipt")).unwrap() == expected);
}

#[test]
fn vfdd_print_makes_a_receipt_of_text_and_no_command_of_what_a_customer_typed() {
    let shop = Shop::open(TILL);
    let print = format!("{} print --dev dev", crate::shop::VFDD);
    shop.fails(&format!("yes Tea | head -c 1025K | {print}"), "at most 1 MiB");
    shop.fails(&format!(r"printf '\033p' | {print} --drawer -"), "ends inside a command");
    shop.run("echo 16 > dev/vfd.d/printer_columns; echo cp1253=47 > dev/vfd.d/printer_code_pages");
    shop.run(&format!(r"printf 'A\033p\0\fΣ\t9' | {print} --text --drawer -"));
    let slip = b"\x1b@\x1c.\x1bR\0Ap\n\x1bt\x2f\xd3              9\n\x1bd\x06\x1dV\x01\x1b@";
    assert_eq!(fs::read(shop.path("receipt")).unwrap(), [slip, DRAWER].concat());

    assert!(shop.run(&format!("{print} --test")).contains("cp1253"));
    assert!(
        shop.read("receipt").contains("....:...40") && shop.read("receipt").contains("cp1253=47")
    );
    shop.run("echo other > dev/vfd.d/printer_language");
    shop.fails(&format!("echo Tea | {print} --text"), "printer_language");
}

#[test]
fn the_simulators_printer_confirms_a_job_and_a_check_counts_as_none() {
    let shop = Shop::open(TILL);
    shop.run(&format!("{} print --dev dev --check", crate::shop::VFDD));
    shop.run(r"printf 'Tea\n\035V\0' > dev/vfd-printer");
    shop.has_status("jobs=1");
    assert_eq!([shop.status("paper"), shop.status("printer_answers")], ["ok", "all"]);
}

#[test]
fn vfdd_print_says_when_a_job_was_only_delivered_or_the_printer_is_not_ready() {
    let mut shop = Shop::empty();
    let line = shop.bare_line();
    shop.serve(TILL);
    let said = complaint(&mut shop.vfdd("print --dev dev --drawer"), 0);
    assert!(said.contains("delivered"), "{said}");
    shop.run("echo on > dev/vfd.d/printer_confirm");
    let said = complaint(&mut shop.vfdd("print --dev dev --check"), 1);
    assert!(said.starts_with("vfdd: the printer does not answer"), "{said}");
    assert_eq!(line.bytes().windows(2).filter(|bytes| bytes == b"\x1bp").count(), 1);
}

#[test]
fn a_close_fails_inside_a_command_but_not_between_two_programs_of_one_job() {
    let shop = Shop::open(TILL);
    let job = image(8, 8);
    fs::write(shop.path("header"), &job[..8]).unwrap();
    fs::write(shop.path("dots"), &job[8..]).unwrap();
    shop.run("{ cat header; cat dots; } > dev/vfd-printer");
    shop.has_status("jobs=1");
    shop.fails("cat header > dev/vfd-printer", "Input/output error");
}

#[test]
fn the_serial_node_is_a_link_to_the_pty_unless_its_name_is_taken() {
    let mut shop = Shop::open(TILL);
    shop.run(r"printf '\033@Serial' > dev/vfd-serial");
    shop.shows("Serial|");
    shop.driver().stop(Signal::SIGTERM);
    shop.run("ln -s ../port dev/vfd-serial");
    shop.serve(TILL);
    shop.driver().stop(Signal::SIGTERM);
    assert_eq!(shop.run("readlink dev/vfd-serial"), "../port\n");
}

#[test]
fn an_fcntl_lock_ends_with_its_process_though_a_child_has_the_descriptor() {
    let script = "
import fcntl, os
gate, opener = os.pipe()
if os.fork() == 0:
    node = os.open('dev/vfd', os.O_RDWR)
    fcntl.lockf(node, fcntl.LOCK_EX)
    if os.fork() == 0:
        os.close(opener)
        os.read(gate, 1)
    os._exit(0)
os.wait()
fcntl.lockf(os.open('dev/vfd', os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB)";
    let shop = Shop::open(TILL);
    assert!(shop.command("python3").args(["-c", script]).status().unwrap().success());
}

#[test]
fn an_fcntl_upgrade_keeps_its_shared_lock_and_one_of_two_is_refused() {
    let script = "
import errno, fcntl, os
ready, tell = os.pipe()
gate, opener = os.pipe()
for _ in range(2):
    if os.fork() == 0:
        node = os.open('dev/vfd', os.O_RDWR)
        fcntl.lockf(node, fcntl.LOCK_SH)
        os.write(tell, b'.')
        os.read(gate, 1)
        try:
            fcntl.lockf(node, fcntl.LOCK_EX)
        except OSError as error:
            os._exit(error.errno)
        os._exit(0)
    os.read(ready, 1)
os.write(opener, b'..')
assert sorted(os.WEXITSTATUS(os.wait()[1]) for _ in range(2)) == [0, errno.EDEADLK]";
    let shop = Shop::open(TILL);
    assert!(shop.command("python3").args(["-c", script]).status().unwrap().success());
}
