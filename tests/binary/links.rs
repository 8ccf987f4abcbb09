//! Ports that are no tty. USB needs a kernel of its own, so tests/guest/usb.sh has that.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::shop::{EVO, Process, Shop, TIMEOUT, complaint, eventually};

fn serve(shop: &mut Shop, port: u16, options: &str) {
    shop.serve_on(&format!("tcp://localhost:{port}"), options);
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

/// A driver, and the far end of its connection.
fn connected(options: &str) -> (Shop, TcpStream) {
    let (mut shop, (listener, port)) = (Shop::empty(), listen());
    serve(&mut shop, port, options);
    shop.has_status("link=up");
    let far_end = listener.accept().unwrap().0;
    far_end.set_read_timeout(Some(TIMEOUT)).unwrap();
    (shop, far_end)
}

/// Debian's device server, in front of the simulator.
fn ser2net(shop: &Shop, port: u16) -> Process {
    let config = format!(
        "connection: &display\n  accepter: tcp,127.0.0.1,{port}\n  connector: serialdev,{},38400n81,local\n",
        fs::canonicalize(shop.path("port")).unwrap().display()
    );
    fs::write(shop.path("ser2net.yaml"), config).unwrap();
    let mut server = shop.command("ser2net");
    server.args(["-d", "-u", "-c", "./ser2net.yaml"]).stdout(Stdio::null());
    Process(server.spawn().expect("ser2net is on the PATH, as under scripts/test"))
}

#[test]
fn ser2net_carries_screens_and_receipts_and_may_come_late_and_restart() {
    let (mut shop, port) = (Shop::empty(), listen().1);
    shop.plug(EVO);
    serve(&mut shop, port, EVO);
    shop.has_logged("cannot reach tcp://localhost");
    assert_eq!(shop.status("link"), "down");
    shop.run("printf 'Crème\\n4,20 €' > dev/vfd");

    let mut server = ser2net(&shop, port);
    shop.shows("Crème|4,20 €");
    shop.run("printf 'Total 4.20\\n' > dev/vfd-printer");
    eventually("the receipt is printed", || shop.read("receipt") == "Total 4.20\n");

    server.stop(Signal::SIGTERM);
    shop.has_status("link=down");
    shop.run("echo Again > dev/vfd");
    let _server = ser2net(&shop, port);
    shop.shows("Again|");
}

#[test]
fn setup_works_over_tcp() {
    let (shop, (listener, port)) = (Shop::empty(), listen());
    let setup = format!("setup --yes --model epson-dm-d --port tcp://127.0.0.1:{port} self-test");
    assert!(shop.vfdd(&setup).output().unwrap().status.success());
    let mut bytes = Vec::new();
    listener.accept().unwrap().0.read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, b"\x1b=\x02\x1f@");
}

#[test]
fn a_flood_shows_in_status_and_stalls_no_writer() {
    let (shop, mut far_end) = connected(EVO);
    let mut flood = far_end.try_clone().unwrap();
    std::thread::spawn(move || while flood.write_all(&[0x55; 4096]).is_ok() {});
    eventually("status names it", || shop.read("dev/vfd.d/status").contains("floods the link"));
    shop.run("echo Hello > dev/vfd");
    let (mut bytes, mut buffer) = (Vec::<u8>::new(), [0; 256]);
    eventually("the text arrives", || {
        let length = far_end.read(&mut buffer).unwrap();
        bytes.extend(&buffer[..length]);
        bytes.windows(5).any(|word| word == b"Hello")
    });
}

#[test]
fn a_handshake_that_tcp_cannot_carry_gets_a_warning() {
    let (shop, _far_end) = connected("--flow rts-cts");
    shop.has_logged("cannot see the handshake of flow = rts-cts");
}

#[test]
fn check_config_refuses_a_port_that_cannot_be() {
    let shop = Shop::empty();
    let check = |port: &str| {
        fs::write(shop.path("config"), format!("port = '{port}'")).unwrap();
        shop.vfdd("check-config --quiet config")
    };
    for (port, words) in [
        ("rfc2217://localhost:4001", "line 1: port: \"rfc2217://localhost:4001\" has an unknown"),
        ("tcp://localhost", "is not tcp://HOST:PORT"),
        ("COM1", "\"COM1\" is no file"),
        ("localhost:9100", "tcp://HOST:PORT"),
    ] {
        let said = complaint(&mut check(port), 2);
        assert!(said.contains(words), "{said}");
    }
    for port in ["tcp://localhost:9100", "/dev/ttyUSB99", "./later", "config"] {
        assert!(check(port).status().unwrap().success(), "{port}");
    }
}

/// At 300 baud the job would take over two hours, so this is no test of speed.
#[test]
fn a_network_printer_takes_a_job_at_its_own_pace_and_is_left_selected() {
    let (mut shop, mut far_end) =
        connected("--behind-printer --share-printer=false --baud 300 --exit-text Bye");
    let reader = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        far_end.read_to_end(&mut bytes).map(|_| String::from_utf8(bytes).unwrap()).unwrap()
    });
    shop.run("yes 'Tea 2.50' | head -n 30000 | timeout 60 dd of=dev/vfd-printer bs=4k");
    shop.has_status("jobs=1");
    assert!(shop.driver().stop(Signal::SIGTERM).success());
    let bytes = reader.join().unwrap();
    let turns = bytes.split("\x1b=").skip(1);
    let paper: String = turns.filter_map(|turn| turn.strip_prefix('\x01')).collect();
    assert!(paper.replace("\x10\x04\x02\0", "") == "Tea 2.50\n".repeat(30000));
    let last_update = bytes.strip_suffix("\x1b=\x01").unwrap().rsplit("\x1b=").next().unwrap();
    assert!(last_update.contains("Bye"), "{last_update:?}");
}

#[test]
fn a_printer_that_stops_reading_shows_in_status_and_stalls_no_writer_of_text() {
    let (shop, mut far_end) = connected("--behind-printer");
    let mut till = shop.command("sh");
    let _till = Process(till.args(["-c", "exec yes > dev/vfd-printer"]).spawn().unwrap());
    shop.has_status("line=held");
    shop.run("echo Stale > dev/vfd; echo Fresh > dev/vfd");
    let (mut bytes, mut buffer) = (Vec::<u8>::new(), vec![0; 1 << 16]);
    eventually("the newest text arrives", || {
        let length = far_end.read(&mut buffer).unwrap();
        bytes.extend(buffer[..length].iter().filter(|byte| !b"y\n".contains(byte)));
        String::from_utf8_lossy(&bytes).contains("Fresh")
    });
    assert!(!String::from_utf8_lossy(&bytes).contains("Stale"));
}

#[test]
fn a_shared_printer_is_left_free_and_found_again_with_no_new_start() {
    let (mut shop, (listener, port)) = (Shop::empty(), listen());
    let visit = || {
        let (mut far_end, mut bytes) = (listener.accept().unwrap().0, Vec::new());
        far_end.set_read_timeout(Some(TIMEOUT)).unwrap();
        far_end.read_to_end(&mut bytes).unwrap();
        bytes
    };
    serve(&mut shop, port, "--behind-printer --share-printer --refresh-s 0");
    assert!(visit().windows(2).any(|bytes| bytes == b"\x1b@"));
    shop.run("echo Tea > dev/vfd");
    assert_eq!(visit(), b"\x1b=\x02Tea\x1b=\x01");
    assert_eq!([shop.status("link"), shop.status("last_error")], ["up", ""]);
}
