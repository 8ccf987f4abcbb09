//! A reverse proxy for `--forward`. It passes requests that vfdd has no route for to the shop's
//! connector, the HTTP server through which the till reaches its other devices.
//!
//! The request's body is read in full before the connector is contacted, so the connector never
//! gets a request that the client cut short. The response is streamed back.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

use ureq_proto::http::header::CONTENT_LENGTH;
use ureq_proto::http::{HeaderMap, Request, Response};
use ureq_proto::parser::try_parse_response;

use super::address::Connector;
use super::connection::{Connection, Header, head};
use super::guard::HttpError;
use super::limits;

/// Headers that apply to one connection only, and so are not forwarded in either direction.
const HOP_BY_HOP: [&str; 5] = ["connection", "keep-alive", "proxy-connection", "te", "upgrade"];
/// Request headers that no longer apply, because the body has been read and the host changes.
const NOT_TO_THE_CONNECTOR: [&str; 4] = ["content-length", "expect", "host", "transfer-encoding"];
/// vfdd sends its own CORS header (see [`super::guard`]), and a browser rejects a response that has
/// two.
const NOT_TO_THE_CLIENT: [&str; 1] = ["access-control-allow-origin"];
const MAX_HEADERS: usize = 128;

/// Forwards `request` and relays the response. After an error, no response has been started.
pub fn pass_on(
    request: &Request<()>,
    connector: &Connector,
    connection: &mut Connection,
) -> Result<(), HttpError> {
    let body = connection.read_body(limits::JOB)?;
    let mut stream = ask(request, &body, connector).map_err(HttpError::Connector)?;
    let (response, start) = read_head(&mut stream).map_err(HttpError::Connector)?;
    // Once the answer has begun, only closing early can tell the client of a failure.
    relay(&response, &mut start.chain(stream), connection).ok();
    Ok(())
}

/// Connects and sends the request. It uses HTTP/1.0 so that the response is neither chunked nor
/// preceded by a 1xx response.
fn ask(request: &Request<()>, body: &[u8], connector: &Connector) -> io::Result<TcpStream> {
    let mut stream = connect(connector)?;
    stream.set_read_timeout(Some(limits::CONNECTOR_TIME))?;
    stream.set_write_timeout(Some(limits::CONNECTOR_TIME))?;
    let length = body.len().to_string();
    let mut headers = passed(request.headers(), &NOT_TO_THE_CONNECTOR);
    headers.push(("host", connector.authority.as_str().as_bytes()));
    headers.push(("content-length", length.as_bytes()));
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    let head = head(&format!("{} {target} HTTP/1.0", request.method()), &headers);
    stream.write_all(&[&head, body].concat())?;
    Ok(stream)
}

fn connect(connector: &Connector) -> io::Result<TcpStream> {
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for address in &connector.addresses {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(address, limits::CLIENT_TIME));
    }
    outcome
}

/// Reads the response's status line and headers. Also returns any body bytes read with them.
fn read_head(stream: &mut TcpStream) -> io::Result<(Response<()>, io::Cursor<Vec<u8>>)> {
    let mut input = vec![0; limits::HEAD];
    let mut length = 0;
    loop {
        length += match stream.read(&mut input[length..]) {
            Ok(0) => return Err(io::Error::other("its answer's headers are cut off or too long")),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(ErrorKind::TimedOut)?,
            read => read?,
        };
        let parsed =
            try_parse_response::<MAX_HEADERS>(&input[..length]).map_err(io::Error::other)?;
        if let Some((used, response)) = parsed {
            return Ok((response, io::Cursor::new(input[used..length].into())));
        }
    }
}

fn relay(response: &Response<()>, body: &mut dyn Read, connection: &Connection) -> io::Result<()> {
    connection.begin(response.status(), &passed(response.headers(), &NOT_TO_THE_CLIENT))?;
    // Some connectors ignore `connection: close`, so stop at `content-length` rather than at EOF.
    let length =
        response.headers().get(CONTENT_LENGTH).and_then(|own| own.to_str().ok()?.parse().ok());
    let mut body = body.take(length.unwrap_or(u64::MAX));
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
