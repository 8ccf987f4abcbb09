//! Requests that are malformed, too large, too slow or too many.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::server::{Server, reply};
use crate::shop::{EVO, Shop, eventually, retry_if_slow};

const PUT: &str = "PUT /text HTTP/1.1\r\nHost: localhost\r\n";

#[test]
fn sizes_are_bounded_however_they_are_sent() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    let status = |request: String| reply(web.send(request.as_bytes())).status;
    web.ask(200, "PUT /text", "\n".repeat(65_532) + "Full");
    shop.shows("|Full");
    web.ask(413, "PUT /text", vec![b'x'; 65_537]);
    web.ask(413, "POST /print", vec![b'x'; 4 * 1024 * 1024 + 1]);
    let chunked = format!("{PUT}Transfer-Encoding: chunked\r\n\r\n");
    assert_eq!(status(format!("{chunked}{}", "1\r\nx\r\n".repeat(65_537))), 413);
    assert_eq!(status(format!("{PUT}Content-Length: 99999999999\r\n\r\n")), 413);
    assert_eq!(status(format!("{PUT}Cookie: {}\r\n\r\n", "x".repeat(16_384))), 431);
    assert_eq!(status(format!("{PUT}{}\r\n", "A: b\r\n".repeat(128))), 431);
    assert_eq!(status(format!("{PUT}Content-Length: -1\r\n\r\n")), 400);
    assert_eq!(status(format!("{chunked}zz\r\n")), 400);
    assert_eq!(status("\x16\x03\x01 hello\r\n\r\n".into()), 400);
    assert_eq!(shop.rows(), "|Full");
    // The simulator lags behind the driver, whose rows would show a wrong write at once.
    assert_eq!(shop.read("dev/vfd").trim(), "Full");

    assert_eq!(status(format!("{chunked}2\r\nTe\r\n1\r\na\r\n0\r\n\r\n")), 200);
    shop.shows("Tea|");
    let mut asking =
        web.send(format!("{PUT}Expect: 100-continue\r\nContent-Length: 2\r\n\r\n").as_bytes());
    let mut go_on = [0; 25];
    asking.read_exact(&mut go_on).unwrap();
    assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");
    asking.write_all(b"Go").unwrap();
    shop.shows("Go|");
}

#[test]
fn mangled_requests_never_end_the_server() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    let samples = [
        format!("{PUT}Transfer-Encoding: chunked\r\n\r\n3;a=b\r\nTea\r\n0\r\nA: b\r\n\r\n"),
        format!(
            "{PUT}Origin: http://localhost\r\nExpect: 100-continue\r\nContent-Length: 3\r\n\r\nTea"
        ),
        "GET http://[::1]:1/display/index.php?text=%C3%A8 HTTP/1.0\r\nHost: [::1]:1\r\n\r\n".into(),
    ];
    let mut dice = fastrand::Rng::with_seed(1);
    for sample in samples.iter().cycle().take(1500) {
        let mut bytes = sample.clone().into_bytes();
        for _ in 0..dice.usize(1..4) {
            let at = dice.usize(..bytes.len());
            bytes.splice(at..at + dice.usize(..2), dice.choice(*b"\r\n;:@[]% 0f\0\xff"));
        }
        let (mut stream, mut answer) = (web.send(&bytes), Vec::new());
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream.read_to_end(&mut answer).unwrap();
        assert!(answer.starts_with(b"HTTP/1.1 "), "{}", bytes.escape_ascii());
    }
    assert!(!shop.read("web.log").contains("panicked"));
}

#[test]
fn slow_clients_make_room_and_time_out() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    let unfinished = [PUT.into(), format!("{PUT}Content-Length: 9\r\n\r\nSlow")];
    let slow: Vec<_> = (0..200).map(|index| web.send(unfinished[index % 2].as_bytes())).collect();
    // The server refuses a new client if the thread of the evicted one takes longer than this.
    retry_if_slow(Duration::from_millis(200), || {
        match status_code(web.begin("PUT /text", "", b"Served")) {
            200 => Ok(()),
            503 => Err("the quick client found no room".into()),
            other => panic!("the quick client got {other}"),
        }
    });
    let statuses: Vec<_> = slow.into_iter().map(status_code).collect();
    assert!(statuses.iter().all(|status| [503, 408].contains(status)), "{statuses:?}");
    assert!(statuses[0] == 503 && statuses.contains(&408), "{statuses:?}");
    shop.shows("Served|");
}

/// Reads no further than the status code. The server closes a connection that it has no room for
/// with the request unread, so a reset follows the answer.
fn status_code(mut stream: TcpStream) -> u16 {
    let mut start = [0; "HTTP/1.1 200".len()];
    stream.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start).strip_prefix("HTTP/1.1 ").unwrap().parse().unwrap()
}

#[test]
fn streams_are_counted_and_given_back() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    let mut streams: Vec<_> = (0..32).map(|_| web.events()).collect();
    assert!(streams.iter_mut().all(|events| events.next().is_some()));
    assert!(web.ask(503, "GET /events", "").contains("32 streams"));
    web.ask(200, "PUT /text", "Served");
    drop(streams);
    shop.has_status("handles=1");
    eventually("there is room", || web.events().next().is_some());
}
