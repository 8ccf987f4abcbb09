//! One request and its answer, on a socket. `ureq_proto` does the parsing; the limits are here.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::Ordering;
use std::time::Instant;

use ureq_proto::http::{HeaderValue, Method, Request, StatusCode};
use ureq_proto::server::{RecvRequestResult, Reply};

use super::guard::HttpError;
use super::limits::{self, ConnectionPermit};

pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";

/// On every answer of our own. The page may load nothing from elsewhere, and cannot be framed.
const PRECAUTIONS: [Header; 4] = [
    ("cache-control", b"no-store"),
    ("x-content-type-options", b"nosniff"),
    ("x-frame-options", b"DENY"),
    (
        "content-security-policy",
        b"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
];

pub type Header<'a> = (&'a str, &'a [u8]);

/// No call on it waits for the client longer than [`limits::CLIENT_TIME`].
pub struct Connection {
    permit: ConnectionPermit,
    /// What has arrived and is not parsed yet: at most [`limits::HEAD`] bytes.
    input: Vec<u8>,
    deadline: Instant,
    /// Set between the request's head and its body.
    body: Option<RecvRequestResult>,
    wants_head_only: bool,
    /// The origin that may read the answer.
    pub origin: Option<HeaderValue>,
}

impl Connection {
    pub fn new(permit: ConnectionPermit) -> Self {
        permit.peer.socket.set_write_timeout(Some(limits::CLIENT_TIME)).ok();
        // An event must not wait for the one before it to be acknowledged. A Unix socket refuses.
        permit.peer.socket.set_tcp_nodelay(true).ok();
        let deadline = Instant::now() + limits::CLIENT_TIME;
        Self {
            permit,
            input: Vec::new(),
            deadline,
            body: None,
            wants_head_only: false,
            origin: None,
        }
    }

    /// None if nothing came: browsers open connections in case they need them.
    pub fn read_head(&mut self) -> Result<Option<Request<()>>, HttpError> {
        let mut reply = Reply::new()?;
        // Whatever the method, a body is the connector's to judge.
        reply.force_recv_body();
        loop {
            match self.receive() {
                Err(HttpError::Slow | HttpError::CutOff) if self.input.is_empty() => {
                    return Ok(None);
                }
                received => received?,
            }
            if let (used, Some(request)) = reply.try_request(&self.input)? {
                self.input.drain(..used);
                self.body = reply.proceed();
                self.wants_head_only = request.method() == Method::HEAD;
                return Ok(Some(request));
            }
        }
    }

    /// All of it or none, so that a request that is cut off has no effect.
    pub fn read_body(&mut self, limit: usize) -> Result<Vec<u8>, HttpError> {
        let mut part = [0; 4096];
        let (go_on, mut reader) = match self.body.take() {
            Some(RecvRequestResult::Send100(reply)) => reply.accept(&mut part)?,
            Some(RecvRequestResult::RecvBody(reader)) => (0, reader),
            Some(RecvRequestResult::ProvideResponse(_)) | None => return Ok(Vec::new()),
        };
        if reader.remaining().is_some_and(|length| length > limit as u64) {
            return Err(HttpError::LongBody(limit));
        }
        self.send(&part[..go_on]).map_err(|_| HttpError::CutOff)?;
        let mut body = Vec::new();
        while !reader.is_ended() {
            let (used, length) = reader.read(&self.input, &mut part)?;
            self.input.drain(..used);
            body.extend(&part[..length]);
            if body.len() > limit {
                return Err(HttpError::LongBody(limit));
            }
            if used == 0 {
                self.receive()?;
            }
        }
        Ok(body)
    }

    pub fn read_text(&mut self) -> Result<String, HttpError> {
        Ok(String::from_utf8(self.read_body(limits::TEXT)?).map_err(|error| error.utf8_error())?)
    }

    /// Adds at least a byte to the input.
    fn receive(&mut self) -> Result<(), HttpError> {
        let (peer, mut part) = (&self.permit.peer, [0; limits::HEAD]);
        let room = &mut part[self.input.len()..];
        let left = self.deadline.saturating_duration_since(Instant::now());
        if room.is_empty() {
            return Err(HttpError::LongHead);
        }
        // To the kernel, a timeout of zero is none.
        if left.as_millis() == 0 || peer.socket.set_read_timeout(Some(left)).is_err() {
            return Err(HttpError::Slow);
        }
        peer.is_awaited.store(true, Ordering::SeqCst);
        let read = (&peer.socket).read(room);
        peer.is_awaited.store(false, Ordering::SeqCst);
        match read.map_err(|error| error.kind()) {
            _ if peer.is_evicted.load(Ordering::SeqCst) => Err(too_many()),
            Ok(length @ 1..) => {
                self.input.extend(&room[..length]);
                Ok(())
            }
            Err(ErrorKind::Interrupted) => self.receive(),
            Err(ErrorKind::WouldBlock) => Err(HttpError::Slow),
            Ok(0) | Err(_) => Err(HttpError::CutOff),
        }
    }

    /// A client that does not take its answer has nobody to be told, so this cannot fail.
    pub fn answer(&self, status: StatusCode, kind: &str, body: &str) {
        self.answer_with(status, &[("content-type", kind.as_bytes())], body);
    }

    pub fn refuse(&self, error: &HttpError) {
        let mut headers = vec![("content-type", PLAIN.as_bytes())];
        if let HttpError::Method(allowed) = error {
            headers.push(("allow", allowed.as_bytes()));
        }
        self.answer_with(error.status(), &headers, &format!("{error}\n"));
    }

    pub fn answer_with(&self, status: StatusCode, headers: &[Header], body: &str) {
        let length = body.len().to_string();
        let headers = [headers, &PRECAUTIONS, &[("content-length", length.as_bytes())]].concat();
        let body = if self.wants_head_only { "" } else { body };
        self.send(&[&self.head(status, &headers), body.as_bytes()].concat()).ok();
    }

    /// Starts an answer whose body follows by [`Self::send`].
    pub fn begin(&self, status: StatusCode, headers: &[Header]) -> io::Result<()> {
        self.send(&self.head(status, headers))
    }

    pub fn send(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.permit.peer.socket).write_all(bytes)
    }

    fn head(&self, status: StatusCode, headers: &[Header]) -> Vec<u8> {
        let cors = self.origin.iter().map(|own| ("access-control-allow-origin", own.as_bytes()));
        let headers = headers.iter().copied().chain(cors).chain([("vary", &b"origin"[..])]);
        head(&status_line(status), &headers.collect::<Vec<_>>())
    }

    /// Closing on unread input resets the connection, and the client would lose a refusal.
    /// So what it still sends is dropped, for a moment.
    pub fn close(mut self) {
        self.permit.peer.socket.shutdown(Shutdown::Write).ok();
        self.deadline = Instant::now() + limits::LINGER;
        self.input.clear();
        while self.receive().is_ok() {
            self.input.clear();
        }
    }
}

impl AsFd for Connection {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.permit.peer.socket.as_fd()
    }
}

/// The answer for a client that gets no seat. It fits in the buffer of a new socket.
pub fn no_room() -> Vec<u8> {
    let head = head(&status_line(too_many().status()), &[("content-type", PLAIN.as_bytes())]);
    [head, format!("{}\n", too_many()).into()].concat()
}

fn too_many() -> HttpError {
    HttpError::Busy(limits::CONNECTIONS, "connections")
}

fn status_line(status: StatusCode) -> String {
    format!("HTTP/1.1 {} {}", status.as_str(), status.canonical_reason().unwrap_or_default())
}

/// The head of the only message on a connection. No name or value may hold a line's end:
/// each is a constant, a number, or has been through the parser.
pub fn head(first_line: &str, headers: &[Header]) -> Vec<u8> {
    let mut head = format!("{first_line}\r\nconnection: close\r\n").into_bytes();
    for (name, value) in headers {
        head.extend([name.as_bytes(), b": ", value, b"\r\n"].concat());
    }
    head.extend(b"\r\n");
    head
}
