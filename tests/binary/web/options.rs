//! Where it listens, its config file, and the demo.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use nix::sys::signal::Signal;

use super::server::{Server, reply};
use crate::shop::{EVO, Process, Shop, complaint, eventually};

#[test]
fn a_unix_socket_replaces_only_a_dead_one() {
    let shop = Shop::open(EVO);
    let (path, command) = (shop.path("web.sock"), || shop.vfdd("web --dev dev --listen web.sock"));
    fs::write(&path, "mine").unwrap();
    assert!(complaint(&mut command(), 1).contains("cannot listen on web.sock"));
    assert_eq!(shop.read("web.sock"), "mine");
    fs::remove_file(&path).unwrap();

    for signal in [Signal::SIGKILL, Signal::SIGTERM] {
        let mut server = Process(command().spawn().unwrap());
        eventually("it listens", || UnixStream::connect(&path).is_ok());
        assert!(complaint(&mut command(), 1).contains("in use"));
        let mut stream = UnixStream::connect(&path).unwrap();
        stream.write_all(b"GET /status HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        assert_eq!(reply(stream).status, 200);
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o660);
        server.stop(signal);
    }
    assert!(!path.exists());
}

#[test]
fn options_come_from_a_file_too() {
    let shop = Shop::open(EVO);
    let config = "dev = 'dev'\nlisten = 'unused.sock'\nallow_print = true\n\
                  allow_origin = ['http://localhost:8069', 'https://till.example/']\n";
    fs::write(shop.path("web.toml"), config).unwrap();
    Server::announced(&shop, "web --config web.toml --listen 127.0.0.1:0").ask(
        200,
        "POST /print",
        "\n",
    );

    for (line, cause) in [
        ("listen = '0.0.0.0:0'", "line 2: listen: \"0.0.0.0:0\" is neither"),
        ("allow_origin = '*'", "line 2: allow_origin:"),
        ("allow_origins = ''", "the nearest is allow_origin"),
    ] {
        fs::write(shop.path("web.toml"), format!("\n{line}")).unwrap();
        for command in ["web --config web.toml", "check-config web.toml"] {
            let complaint = complaint(&mut shop.vfdd(command), 2);
            assert!(complaint.contains(cause), "{complaint}");
        }
    }
}

#[test]
fn check_config_tells_the_servers_file_from_the_drivers() {
    let shop = Shop::empty();
    let check = |name: &str, text: &str| {
        fs::write(shop.path(name), text).unwrap();
        shop.vfdd(&format!("check-config {name}"))
    };
    let printed =
        |name, text| String::from_utf8(check(name, text).output().unwrap().stdout).unwrap();
    let settings = printed("kiosk.toml", "allow_origin = 'HTTPS://Till.Example/'");
    assert!(settings.contains("\nallow_origin = [\"https://till.example\"]\n"), "{settings}");
    assert_eq!(printed("kiosk.toml", &settings), settings);
    assert!(printed("web.toml", "").contains("\nlisten = \"127.0.0.1:8220\"\n"));
    for (name, text, cause) in [
        ("web.toml", "forward = 'http://localhost:8220'", "this server itself"),
        ("vfdd.toml", "allow_print = true", "unknown key"),
        ("till.toml", "baud = 9600\nallow_print = true", "unknown key"),
    ] {
        assert!(complaint(&mut check(name, text), 2).contains(cause), "{name}");
    }
}

#[test]
fn the_packaged_config_allows_nothing() {
    let shop = Shop::empty();
    fs::write(shop.path("web.toml"), include_str!("../../../systemd/web.toml")).unwrap();
    let web = Server::announced(&shop, "web --config web.toml --dev dev --listen 127.0.0.1:0");
    assert_eq!(reply(web.begin("POST /print", "", b"")).status, 403);
    assert_eq!(reply(web.begin("GET /", super::server::TILL, b"")).status, 403);
}

#[test]
fn the_demo_serves_the_page_until_it_ends() {
    let shop = Shop::empty();
    let options = "--dev dev --web 127.0.0.1:0 --allow-origin https://till.example";
    let web = Server::announced(&shop, &format!("demo {options}"));
    assert!(web.ask(200, "GET /", "").contains("<canvas"));
    // The last screen stays. An earlier one could come and go between two requests.
    eventually("the sale is played", || web.ask(200, "GET /text", "").contains("Thank you!"));
    assert_eq!(reply(web.begin("GET /text", "Origin: https://other.example\r\n", b"")).status, 403);
    eventually("the hint is shown", || shop.read("web.log").contains("see --allow-origin"));
    let address = web.address.clone();
    drop(web);
    eventually("the server ends too", || TcpStream::connect(&address).is_err());
}

#[test]
fn the_config_of_each_release_is_taken() {
    let shop = Shop::open(EVO);
    for release in ["cdce21a", "41c6743"] {
        fs::copy(crate::samples::folder(release).join("web.toml"), shop.path("web.toml")).unwrap();
        Server::announced(&shop, "web --config web.toml").ask(200, "POST /print", "\n");
    }
}
