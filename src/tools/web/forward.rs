//! A reverse proxy for `--forward`. It passes requests that vfdd has no route for to the shop's
//! connector, the HTTP server through which the till reaches its other devices.
//!
//! The request's body is read in full before the connector is contacted, so the connector never
//! gets a request that the client cut short. The response is streamed back.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::AsFd;

use nix::poll::PollFlags;
use ureq_proto::http::header::CONTENT_LENGTH;
use ureq_proto::http::{HeaderMap, Method, Request, Response, StatusCode};
use ureq_proto::parser::try_parse_response;

use super::address::Connector;
use super::connection::{Connection, Header, head};
use super::guard::HttpError;
use super::limits;

/// Headers that apply to one connection only, and so are not forwarded in either direction.
const HOP_BY_HOP: [&str; 5] = ["connection", "keep-alive", "proxy-connection", "te", "upgrade"];
/// Request headers that no longer apply, because the body has been read and the host changes.
const NOT_TO_THE_CONNECTOR: [&str; 4] = ["content-length", "expect", "host", "transfer-encoding"];
/// vfdd sends its own CORS headers (see [`super::guard`]), and a browser rejects a response that
/// has one of them twice.
const NOT_TO_THE_CLIENT: [&str; 2] =
    ["access-control-allow-origin", "access-control-allow-credentials"];
const MAX_HEADERS: usize = 128;

/// The connection to the connector. A call that would block also watches the client, so a connector
/// that hangs holds a slot only for as long as the client waits.
struct Upstream<'a> {
    stream: TcpStream,
    client: &'a Connection,
}

impl Upstream<'_> {
    fn when_ready(
        &self,
        events: PollFlags,
        mut call: impl FnMut(&TcpStream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&self.stream) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.client.wait_for(self.stream.as_fd(), events, limits::CONNECTOR_TIME)?;
                }
                outcome => return outcome,
            }
        }
    }
}

impl Read for Upstream<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::POLLIN, |mut stream| stream.read(room))
    }
}

impl Write for Upstream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::POLLOUT, |mut stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Forwards `request` and relays the response. After an error, no response has been started.
pub fn pass_on(
    request: &Request<()>,
    connector: &Connector,
    connection: &mut Connection,
) -> Result<(), HttpError> {
    let body = connection.read_body(limits::JOB)?;
    let stream = connect(connector).map_err(HttpError::Connector)?;
    let mut stream = Upstream { stream, client: connection };
    ask(request, &body, connector, &mut stream).map_err(HttpError::Connector)?;
    let (response, start) = read_head(&mut stream).map_err(HttpError::Connector)?;
    // Once the response has begun, no error status can be sent. So a failure is ignored here, and
    // the client sees the connection close early.
    let mut body = start.chain(stream).take(body_length(request, &response));
    relay(&response, &mut body, connection).ok();
    Ok(())
}

/// Sends the request. It uses HTTP/1.0 so that the response is not chunked.
fn ask(
    request: &Request<()>,
    body: &[u8],
    connector: &Connector,
    stream: &mut Upstream,
) -> io::Result<()> {
    let length = body.len().to_string();
    let mut headers = passed(request.headers(), &NOT_TO_THE_CONNECTOR);
    headers.push(("host", connector.authority.as_str().as_bytes()));
    headers.push(("content-length", length.as_bytes()));
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    let head = head(&format!("{} {target} HTTP/1.0", request.method()), &headers);
    stream.write_all(&[&head, body].concat())
}

fn connect(connector: &Connector) -> io::Result<TcpStream> {
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for address in &connector.addresses {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(address, limits::CLIENT_TIME));
    }
    let stream = outcome?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}

/// Reads the response's status line and headers. Also returns any body bytes read with them.
fn read_head(stream: &mut Upstream) -> io::Result<(Response<()>, io::Cursor<Vec<u8>>)> {
    let mut input = vec![0; limits::HEAD];
    let (mut start, mut length) = (0, 0);
    loop {
        length += match stream.read(&mut input[length..]) {
            Ok(0) => return Err(io::Error::other("its answer's headers are cut off or too long")),
            read => read?,
        };
        while let Some((used, response)) =
            try_parse_response::<MAX_HEADERS>(&input[start..length]).map_err(io::Error::other)?
        {
            start += used;
            // Skip any 1xx response, as RFC 9110 allows. The final response follows it.
            if !response.status().is_informational() {
                return Ok((response, io::Cursor::new(input[start..length].into())));
            }
        }
    }
}

/// The most bytes that the response's body can have. Some connectors ignore `connection: close`, so
/// the end of the stream is waited for only when nothing else gives the length.
fn body_length(request: &Request<()>, response: &Response<()>) -> u64 {
    let has_no_body = request.method() == Method::HEAD
        || [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED].contains(&response.status());
    if has_no_body {
        return 0;
    }
    let length = response.headers().get(CONTENT_LENGTH);
    length.and_then(|length| length.to_str().ok()?.parse().ok()).unwrap_or(u64::MAX)
}

fn relay(response: &Response<()>, body: &mut dyn Read, connection: &Connection) -> io::Result<()> {
    connection.begin(response.status(), &passed(response.headers(), &NOT_TO_THE_CLIENT))?;
    let mut part = [0; 8192];
    while let length @ 1.. = body.read(&mut part)? {
        connection.send(&part[..length])?;
    }
    Ok(())
}

fn passed<'a>(headers: &'a HeaderMap, dropped: &[&str]) -> Vec<Header<'a>> {
    let all = headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    all.filter(|(name, _)| !HOP_BY_HOP.contains(name) && !dropped.contains(name)).collect()
}
