//! A running `vfdd web`, and a client that sends it just the bytes that it is given.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::shop::{Process, Shop, TIMEOUT, eventually};

pub const TILL: &str = "Origin: https://till.example\r\n";

pub struct Server {
    pub address: String,
    pub process: Process,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: String,
}

impl Server {
    pub fn start(shop: &Shop, options: &str) -> Self {
        let usual = "--dev dev --listen 127.0.0.1:0 --allow-origin https://till.example";
        Self::announced(shop, &format!("web {usual} {options}"))
    }

    /// Runs a command that prints the address of a server.
    pub fn announced(shop: &Shop, arguments: &str) -> Self {
        let log = File::create(shop.path("web.log")).unwrap();
        let mut command = shop.vfdd(arguments);
        let process =
            Process(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        let address =
            || Some(shop.read("web.log").split_once("http://")?.1.split_once("/\n")?.0.into());
        eventually("the server starts", || address().is_some());
        Self { address: address().unwrap(), process }
    }

    pub fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.write_all(bytes).unwrap();
        stream
    }

    /// `line` is the method and the target.
    pub fn begin(&self, line: &str, headers: &str, body: &[u8]) -> TcpStream {
        let length = body.len();
        let head = format!(
            "{line} HTTP/1.1\r\nHost: localhost\r\n{headers}Content-Length: {length}\r\n\r\n"
        );
        self.send(&[head.as_bytes(), body].concat())
    }

    #[track_caller]
    pub fn ask(&self, status: u16, line: &str, body: impl AsRef<[u8]>) -> String {
        let reply = reply(self.begin(line, TILL, body.as_ref()));
        assert_eq!(reply.status, status, "{line}: {reply:?}");
        assert!(reply.head.contains("access-control-allow-origin: https://till.example"));
        reply.body
    }

    pub fn events(&self) -> impl Iterator<Item = Value> + use<> {
        self.stream("GET /events")
    }

    pub fn stream(&self, line: &str) -> impl Iterator<Item = Value> + use<> {
        let lines = BufReader::new(self.begin(line, "", b"")).lines();
        lines.filter_map(|line| Some(line.unwrap().strip_prefix("data:")?.parse().unwrap()))
    }
}

pub fn reply(mut stream: impl Read) -> Reply {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Reply { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.into() }
}
