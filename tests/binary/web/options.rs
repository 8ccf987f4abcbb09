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
        let complaint = complaint(&mut shop.vfdd("web --config web.toml"), 2);
        assert!(complaint.contains(cause), "{complaint}");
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
    let address = web.address.clone();
    drop(web);
    eventually("the server ends too", || TcpStream::connect(&address).is_err());
}

#[test]
fn the_config_of_release_cdce21a_is_taken() {
    let shop = Shop::open(EVO);
    fs::write(shop.path("web.toml"), include_str!("../../samples/cdce21a/web.toml")).unwrap();
    Server::announced(&shop, "web --config web.toml").ask(200, "POST /print", "\n");
}
