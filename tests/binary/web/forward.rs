//! Connectors behind `--forward` that hang, or that keep their connections open.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

use super::server::{Server, TILL, reply};
use crate::shop::{Shop, TIMEOUT};

fn start(shop: &Shop) -> (Server, TcpListener) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let web = Server::start(shop, &format!("--forward http://{}", listener.local_addr().unwrap()));
    (web, listener)
}

/// Takes a connection, and reads the head of its request.
fn take_request(connector: &TcpListener) -> TcpStream {
    let stream = connector.accept().unwrap().0;
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    assert!(BufReader::new(&stream).lines().any(|line| line.unwrap().is_empty()));
    stream
}

#[test]
fn a_request_ends_when_its_client_leaves() {
    let shop = Shop::empty();
    let (web, connector) = start(&shop);
    // There are more of them than the server has slots.
    for _ in 0..20 {
        let client = web.begin("GET /scale", TILL, b"");
        let mut hung = take_request(&connector);
        drop(client);
        io::copy(&mut hung, &mut io::sink()).expect("the server hangs up");
    }

    let client = web.begin("GET /scale", TILL, b"");
    let mut hung = take_request(&connector);
    hung.write_all(b"HTTP/1.0 200 OK\r\n\r\nHalf\n").unwrap();
    assert!(BufReader::new(client).lines().any(|line| line.unwrap() == "Half"));
    io::copy(&mut hung, &mut io::sink()).expect("the server hangs up");
}

#[test]
fn a_client_that_has_only_stopped_sending_gets_its_answer() {
    let shop = Shop::empty();
    let (web, connector) = start(&shop);
    let client = web.begin("GET /scale", TILL, b"");
    client.shutdown(Shutdown::Write).unwrap();
    let mut slow = take_request(&connector);
    client.peek(&mut [0]).expect("the server has noticed");
    slow.write_all(b"HTTP/1.0 200 OK\r\nContent-Length: 4\r\n\r\n1 kg").unwrap();
    let reply = reply(client);
    assert_eq!((reply.status, reply.body.as_str()), (200, "1 kg"));
}

#[test]
fn no_body_is_awaited_where_there_is_none_and_credentials_are_allowed() {
    let shop = Shop::empty();
    let (web, connector) = start(&shop);
    for (line, status) in [("HEAD /logo", 200), ("GET /logo", 304), ("GET /logo", 204)] {
        let client = web.begin(line, TILL, b"");
        let mut kept_open = take_request(&connector);
        let headers =
            "Content-Length: 9\r\nDate: its own\r\nAccess-Control-Allow-Credentials: true";
        write!(kept_open, "HTTP/1.1 {status} X\r\n{headers}\r\n\r\n").unwrap();
        let reply = reply(client);
        assert_eq!(reply.status, status);
        for header in ["date:", "access-control-allow-credentials: true"] {
            assert_eq!(reply.head.matches(header).count(), 1, "{reply:?}");
        }
    }
}
