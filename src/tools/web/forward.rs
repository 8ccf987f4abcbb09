//! Passes a request on to the shop's own connector, and its answer back.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

use ureq_proto::http::header::CONTENT_LENGTH;
use ureq_proto::http::{HeaderMap, Request, Response};
use ureq_proto::parser::try_parse_response;

use super::address::Connector;
use super::connection::{Connection, Header, head};
use super::guard::HttpError;
use super::limits;

/// The headers that concern one connection, not the message.
const OF_ONE_HOP: [&str; 5] = ["connection", "keep-alive", "proxy-connection", "te", "upgrade"];
/// The body is whole by now, and goes to another host.
const NOT_TO_THE_CONNECTOR: [&str; 4] = ["content-length", "expect", "host", "transfer-encoding"];
/// The guard has decided who may read the answer, and a browser refuses two of these.
const NOT_TO_THE_CLIENT: [&str; 1] = ["access-control-allow-origin"];
const MAX_HEADERS: usize = 128;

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

/// In HTTP/1.0, so that the answer is neither chunked nor preceded by an interim one.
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

/// Also gives what has come of the body.
fn read_head(stream: &mut TcpStream) -> io::Result<(Response<()>, io::Cursor<Vec<u8>>)> {
    let (mut input, mut length) = (vec![0; limits::HEAD], 0);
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
    // Some connectors keep the connection open, whatever they are asked.
    let length =
        response.headers().get(CONTENT_LENGTH).and_then(|own| own.to_str().ok()?.parse().ok());
    let (mut body, mut part) = (body.take(length.unwrap_or(u64::MAX)), [0; 8192]);
    while let length @ 1.. = body.read(&mut part)? {
        connection.send(&part[..length])?;
    }
    Ok(())
}

fn passed<'a>(headers: &'a HeaderMap, dropped: &[&str]) -> Vec<Header<'a>> {
    let all = headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    all.filter(|(name, _)| !OF_ONE_HOP.contains(name) && !dropped.contains(name)).collect()
}
