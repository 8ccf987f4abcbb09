//! Reads one HTTP request from a client's socket and writes the response. There is no keep-alive.
//!
//! `ureq_proto` does the parsing. This module enforces the size limits and timeouts of [`limits`].

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::mem::MaybeUninit;
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimePrinter;
use nix::poll::PollFlags;
use ureq_proto::http::header::CONTENT_LENGTH;
use ureq_proto::http::{HeaderValue, Method, Request, StatusCode, Version};
use ureq_proto::server::{RecvRequestResult, Reply};

use super::guard::HttpError;
use super::limits::{self, Arrival, ConnectionPermit};
use crate::daemon::sys;

pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";

/// Headers for the responses that vfdd itself produces. They stop the web page from being cached,
/// from being framed, and from loading anything from another origin.
const SECURITY_HEADERS: [Header; 4] = [
    ("cache-control", b"no-store"),
    ("x-content-type-options", b"nosniff"),
    ("x-frame-options", b"DENY"),
    (
        "content-security-policy",
        b"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
];

/// How every response begins.
const PROTOCOL: &str = "HTTP/1.1 ";

pub type Header<'a> = (&'a str, &'a [u8]);

/// A client's connection. No read or write blocks for longer than [`limits::CLIENT_TIME`].
pub struct Connection {
    permit: ConnectionPermit,
    /// What has arrived and is not parsed yet: at most [`limits::HEAD`] bytes.
    input: Vec<u8>,
    /// The time at which reads from the client time out.
    deadline: Instant,
    /// The parser's state after the headers. [`Self::read_body`] takes it.
    body: Option<RecvRequestResult>,
    wants_head_only: bool,
    is_http_1_0: bool,
    /// Set for an HTTP/1.0 `PUT` or `POST` with no `Content-Length`, whose body has no known end.
    lacks_length: bool,
    sent: Cell<Responded>,
    /// Set once the client has shut its sending side, whether or not it still reads.
    has_input_ended: Cell<bool>,
    /// The origin that may read the response. It is sent as `access-control-allow-origin`.
    pub origin: Option<HeaderValue>,
}

/// How much of the response has been sent.
#[derive(Clone, Copy, PartialEq)]
enum Responded {
    Nothing,
    Protocol,
    Head,
}

impl Connection {
    pub fn new(permit: ConnectionPermit) -> Self {
        permit.peer.socket.set_write_timeout(Some(limits::CLIENT_TIME)).ok();
        // Nagle's algorithm would delay a server-sent event until the previous one is acknowledged.
        // The call fails on a Unix socket, which does not need it.
        permit.peer.socket.set_tcp_nodelay(true).ok();
        let deadline = Instant::now() + limits::CLIENT_TIME;
        Self {
            permit,
            input: Vec::new(),
            deadline,
            body: None,
            wants_head_only: false,
            is_http_1_0: false,
            lacks_length: false,
            sent: Cell::new(Responded::Nothing),
            has_input_ended: Cell::new(false),
            origin: None,
        }
    }

    /// Whether the client is known to be in the nodes' group. The mode of a Unix socket keeps
    /// others out, but a loopback port is open to every user of the machine.
    pub fn is_of_group(&self) -> bool {
        self.permit.peer.socket.local_addr().is_ok_and(|address| address.is_unix())
    }

    /// Reads the request line and the headers. Returns `None` if the client sent nothing, which is
    /// not an error: browsers open spare connections in advance.
    pub fn read_head(&mut self) -> Result<Option<Request<()>>, HttpError> {
        let mut reply = Reply::new()?;
        // Accept a body with any method, because the request may be forwarded to the connector.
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
                self.is_http_1_0 = request.version() == Version::HTTP_10;
                self.lacks_length = self.is_http_1_0
                    && [Method::PUT, Method::POST].contains(request.method())
                    && !request.headers().contains_key(CONTENT_LENGTH);
                return Ok(Some(request));
            }
        }
    }

    /// Reads the whole body, of at most `limit` bytes. A partial body is an error, so that a
    /// request that is cut off has no effect.
    pub fn read_body(&mut self, limit: usize) -> Result<Vec<u8>, HttpError> {
        if self.lacks_length {
            return Err(HttpError::NoLength);
        }
        let mut part = [0; 4096];
        let (go_on, mut reader) = match self.body.take() {
            Some(RecvRequestResult::Send100(reply)) => reply.accept(&mut part)?,
            Some(RecvRequestResult::RecvBody(reader)) => (0, reader),
            Some(RecvRequestResult::ProvideResponse(_)) | None => return Ok(Vec::new()),
        };
        if reader.remaining().is_some_and(|length| length > limit as u64) {
            return Err(HttpError::LongBody(limit));
        }
        // HTTP/1.0 has no `100 Continue`, and its client would take that for the response.
        if !self.is_http_1_0 {
            self.send(&part[..go_on]).map_err(|_| HttpError::CutOff)?;
        }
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

    /// Reads the whole body as UTF-8, up to [`limits::TEXT`] bytes.
    pub fn read_text(&mut self) -> Result<String, HttpError> {
        Ok(String::from_utf8(self.read_body(limits::TEXT)?).map_err(|error| error.utf8_error())?)
    }

    pub fn arrival(&self) -> Arrival {
        self.permit.arrival()
    }

    /// Reads at least one more byte into `input`, or fails.
    fn receive(&mut self) -> Result<(), HttpError> {
        let peer = &self.permit.peer;
        let mut part = [0; limits::HEAD];
        let room = &mut part[self.input.len()..];
        let left = self.deadline.saturating_duration_since(Instant::now());
        if room.is_empty() {
            return Err(HttpError::LongHead);
        }
        // A socket timeout of zero means "wait forever", so an expired deadline is checked here.
        if left.as_millis() == 0 || peer.socket.set_read_timeout(Some(left)).is_err() {
            return Err(HttpError::Slow);
        }
        peer.is_awaited.store(true, Ordering::SeqCst);
        let read = peer.socket.peek(&mut [MaybeUninit::uninit()]).and_then(|_| {
            self.permit.arrival();
            (&peer.socket).read(room)
        });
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

    /// Whether the client has closed its connection. Call it only after the body has been read.
    ///
    /// A client such as `nc` shuts only its sending side, and waits for the response. Over TCP that
    /// looks like a close until something is sent, to which a closed socket answers with a reset.
    /// So this sends the first bytes of the response, which are the same for every status.
    pub fn is_abandoned(&self) -> bool {
        let is_ready = |events, timeout| {
            sys::wait([(self.as_fd(), events)], Some(timeout)).is_ok_and(|ready| !ready.is_empty())
        };
        // Stray bytes after the request, such as a line end, come before the end of the input.
        for _ in 0..2 {
            if is_ready(PollFlags::POLLIN, Duration::ZERO) {
                let read = (&self.permit.peer.socket).read(&mut [0; limits::HEAD]);
                self.has_input_ended.set(!matches!(read, Ok(1..)));
            }
        }
        if self.has_input_ended.get() && self.sent.get() == Responded::Nothing {
            self.sent.set(Responded::Protocol);
            return self.send(PROTOCOL.as_bytes()).is_err()
                || is_ready(PollFlags::empty(), limits::RESET_TIME);
        }
        is_ready(PollFlags::empty(), Duration::ZERO)
    }

    /// Waits until `other` has one of `events`. Fails after `timeout`, or when the client has left.
    pub fn wait_for(
        &self,
        other: BorrowedFd,
        events: PollFlags,
        timeout: Duration,
    ) -> io::Result<()> {
        let mut deadline = Instant::now() + timeout;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Err(ErrorKind::TimedOut.into());
            }
            // A socket at end of file always polls as readable, so from then on only `POLLHUP` and
            // `POLLERR` are waited for.
            let own =
                if self.has_input_ended.get() { PollFlags::empty() } else { PollFlags::POLLIN };
            let ready = sys::wait([(other, events), (self.as_fd(), own)], Some(left))?;
            if ready.has(self) {
                if self.is_abandoned() {
                    return Err(io::Error::other("it had not answered when the client left"));
                }
                // In the middle of a response there is nothing to send that would tell whether the
                // client still reads. It has probably left, so it gets only a short wait.
                if self.has_input_ended.get() && self.sent.get() == Responded::Head {
                    deadline = deadline.min(Instant::now() + limits::LINGER);
                }
            }
            if ready.has(other) {
                return Ok(());
            }
        }
    }

    /// Sends a complete response with the media type `kind`. Write errors are ignored, because
    /// there is no other way to reach the client.
    pub fn answer(&self, status: StatusCode, kind: &str, body: &str) {
        self.answer_with(status, &[("content-type", kind.as_bytes())], body);
    }

    /// Sends `error` as a plain-text response with the matching status.
    pub fn refuse(&self, error: &HttpError) {
        let mut headers = vec![("content-type", PLAIN.as_bytes())];
        if let HttpError::Method(allowed) = error {
            headers.push(("allow", allowed.as_bytes()));
        }
        self.answer_with(error.status(), &headers, &format!("{error}\n"));
    }

    pub fn answer_with(&self, status: StatusCode, headers: &[Header], body: &str) {
        let length = body.len().to_string();
        let headers =
            [headers, &SECURITY_HEADERS, &[("content-length", length.as_bytes())]].concat();
        let body = if self.wants_head_only { "" } else { body };
        self.send(&[&self.head(status, &headers), body.as_bytes()].concat()).ok();
    }

    /// Sends a response's status line and headers. The caller sends the body with [`Self::send`].
    pub fn begin(&self, status: StatusCode, headers: &[Header]) -> io::Result<()> {
        self.send(&self.head(status, headers))
    }

    pub fn send(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.permit.peer.socket).write_all(bytes)
    }

    fn head(&self, status: StatusCode, headers: &[Header]) -> Vec<u8> {
        let mut headers = [headers, &[("vary", b"origin")]].concat();
        if let Some(origin) = &self.origin {
            headers.push(("access-control-allow-origin", origin.as_bytes()));
            // A browser hides the response from a till that sends cookies unless this is there.
            headers.push(("access-control-allow-credentials", b"true"));
        }
        let mut head = response_head(status, &headers);
        if self.sent.replace(Responded::Head) == Responded::Protocol {
            head.drain(..PROTOCOL.len());
        }
        head
    }

    /// Closes the connection gracefully. Closing a socket that has unread input resets the
    /// connection, and the client could lose an error response. So input is first read and
    /// discarded, for up to [`limits::LINGER`].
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

/// The response for a client that is over the connection limit. It fits in the send buffer of a new
/// socket, so sending it does not block the accept loop.
pub fn no_room() -> Vec<u8> {
    let head = response_head(too_many().status(), &[("content-type", PLAIN.as_bytes())]);
    [head, format!("{}\n", too_many()).into()].concat()
}

fn too_many() -> HttpError {
    HttpError::Busy(limits::CONNECTIONS, "connections")
}

/// Formats a response's status line and headers. It adds `date` unless `headers` has one, as a
/// forwarded response may.
fn response_head(status: StatusCode, headers: &[Header]) -> Vec<u8> {
    let now = DateTimePrinter::new().timestamp_to_rfc9110_string(&Timestamp::now());
    let mut headers = headers.to_vec();
    if let Ok(now) = &now
        && headers.iter().all(|&(name, _)| name != "date")
    {
        headers.push(("date", now.as_bytes()));
    }
    let reason = status.canonical_reason().unwrap_or_default();
    head(&format!("{PROTOCOL}{} {reason}", status.as_str()), &headers)
}

/// Formats a request or status line and its headers, and adds `connection: close`. Nothing is
/// escaped, so no name or value may contain CR or LF. Callers pass only constants, numbers, and
/// values that the HTTP parser has accepted.
pub fn head(first_line: &str, headers: &[Header]) -> Vec<u8> {
    let mut head = format!("{first_line}\r\nconnection: close\r\n").into_bytes();
    for (name, value) in headers {
        head.extend([name.as_bytes(), b": ", value, b"\r\n"].concat());
    }
    head.extend(b"\r\n");
    head
}
