//! Rejects cross-site requests, and defines [`HttpError`], the error type of every route.
//!
//! Any site that the kiosk's browser opens can make it call a loopback port. CORS only hides the
//! response from that site: the request would still take effect, and could open the cash drawer. So
//! the server itself checks three headers that a web page cannot forge: `Host`, `Origin` and
//! `Sec-Fetch-Site`.

use std::io;
use std::str::Utf8Error;

use nix::errno::Errno;
use ureq_proto::http::header::{HOST, ORIGIN};
use ureq_proto::http::uri::Authority;
use ureq_proto::http::{HeaderValue, Method, Request, StatusCode, Version};

use super::address::{Origin, loopback};
use super::limits;
use crate::protocol::names::quoted;
use crate::tools::client::{self, WriteError};

/// Fails if the request must be rejected. Otherwise returns its `Origin` header, if it has one, for
/// the response's `access-control-allow-origin`.
pub fn check(request: &Request<()>, allowed: &[Origin]) -> Result<Option<HeaderValue>, HttpError> {
    // Require a loopback host name, against DNS rebinding: a site that points its own name at
    // 127.0.0.1 would otherwise pass as the server's own origin.
    let host = host(request)?;
    if let Some(name) =
        host.iter().chain(request.uri().authority()).find(|name| loopback(name).is_none())
    {
        return Err(HttpError::Host(name.to_string()));
    }
    if let Some(origin) = header(request, ORIGIN.as_str()) {
        let is_own =
            host.is_some_and(|host| origin.eq_ignore_ascii_case(&format!("http://{host}")));
        if !is_own && !allowed.iter().any(|allowed| allowed.is(&origin)) {
            return Err(HttpError::Origin(origin));
        }
        return Ok(request.headers().get(ORIGIN).cloned());
    }
    // Browsers send no `Origin` for images, scripts, frames and links, so `Sec-Fetch-Site` decides.
    // Clients other than browsers send neither header, and are allowed.
    match header(request, "sec-fetch-site").as_deref() {
        None | Some("same-origin" | "none") => Ok(None),
        Some(_) if is_link_to_the_page(request) => Ok(None),
        Some(_) => Err(HttpError::OtherSite),
    }
}

/// Parses the `Host` header, which only HTTP/1.0 may leave out. Browsers always send it, so a
/// request without it cannot come from another site's page.
fn host(request: &Request<()>) -> Result<Option<Authority>, HttpError> {
    match header(request, HOST.as_str()).map(|host| host.parse()) {
        None if request.version() == Version::HTTP_10 => Ok(None),
        Some(Ok(host)) => Ok(Some(host)),
        None | Some(Err(_)) => Err(HttpError::Parameter("Host", "one header that names one host")),
    }
}

fn is_link_to_the_page(request: &Request<()>) -> bool {
    let is = |name, wanted| header(request, name).is_none_or(|value| value == wanted);
    request.method() == Method::GET
        && request.uri().path() == "/"
        && is("sec-fetch-mode", "navigate")
        && is("sec-fetch-dest", "document")
}

/// Returns a header's value. Repeated headers are joined with commas, so that the result never
/// equals a single allowed value.
fn header(request: &Request<()>, name: &str) -> Option<String> {
    let values = request.headers().get_all(name).iter();
    let values: Vec<_> = values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
    (!values.is_empty()).then(|| values.join(", "))
}

/// Why a request failed. The message is the body of the response.
#[derive(Debug, thiserror::Error)]
pub enum HttpError {
    #[error("the request is not HTTP/1: {0}")]
    Http(#[from] ureq_proto::Error),
    #[error("the request ends early")]
    CutOff,
    #[error("the request has not arrived within {} s", limits::CLIENT_TIME.as_secs())]
    Slow,
    #[error("the headers are longer than {} KiB", limits::HEAD / 1024)]
    LongHead,
    #[error("the body is longer than {} KiB", .0 / 1024)]
    LongBody(usize),
    #[error("the request has no Content-Length")]
    NoLength,
    #[error("the text is not UTF-8: {0}")]
    Utf8(#[from] Utf8Error),
    #[error("the JSON is malformed: {0}")]
    Json(#[from] serde_json::Error),
    /// A parameter, and what it should have been.
    #[error("{0} must be {1}")]
    Parameter(&'static str, &'static str),

    #[error("the host {} is not a loopback name; use 127.0.0.1 or localhost", quoted(.0))]
    Host(String),
    #[error("the origin {} is not allowed; see --allow-origin", quoted(.0))]
    Origin(String),
    #[error("the request comes from another site, and names no origin; use fetch")]
    OtherSite,
    #[error("printing is off; see --allow-print")]
    NoPrinting,
    #[error("{0} may not be used so over TCP; use its file, or a Unix socket")]
    Restricted(&'static str),

    #[error("there is no route {}, and no --forward to pass it on to", quoted(.0))]
    NoRoute(String),
    #[error("there is no control {}", quoted(.0))]
    NoControl(String),
    /// The methods that the route does take.
    #[error("the method must be one of {0}")]
    Method(&'static str),

    /// A limit, and what it counts.
    #[error("{0} {1} are under way, which is the limit")]
    Busy(usize, &'static str),
    #[error(transparent)]
    Driver(#[from] client::ClientError),
    /// The driver has refused a value or a job.
    #[error("{0}")]
    Invalid(String),
    /// The driver has refused a value or a job for now, and a retry may succeed.
    #[error("{0}")]
    Unavailable(String),
    /// A print job was dropped because its client had left.
    #[error("{0}")]
    Abandoned(String),
    #[error("the connector behind --forward has failed: {0}")]
    Connector(io::Error),
}

impl HttpError {
    /// Whether to log this error as a warning. A till ignores the response, so only the log can
    /// tell the shop's owner what to allow or to fix.
    pub fn is_warning(&self) -> bool {
        self.status() == StatusCode::FORBIDDEN
            || matches!(self, Self::NoRoute(_) | Self::Abandoned(_) | Self::Connector(_))
    }

    pub fn status(&self) -> StatusCode {
        match self {
            Self::LongHead | Self::Http(ureq_proto::Error::HttpParseTooManyHeaders) => {
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE
            }
            Self::Http(_)
            | Self::CutOff
            | Self::Utf8(_)
            | Self::Json(_)
            | Self::Parameter(..)
            | Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::NoLength => StatusCode::LENGTH_REQUIRED,
            Self::Slow => StatusCode::REQUEST_TIMEOUT,
            Self::LongBody(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Host(_)
            | Self::Origin(_)
            | Self::OtherSite
            | Self::NoPrinting
            | Self::Restricted(_) => StatusCode::FORBIDDEN,
            Self::NoRoute(_)
            | Self::NoControl(_)
            | Self::Driver(client::ClientError::Missing(_)) => StatusCode::NOT_FOUND,
            Self::Method(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::Busy(..) | Self::Driver(_) | Self::Unavailable(_) | Self::Abandoned(_) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Self::Connector(_) => StatusCode::BAD_GATEWAY,
        }
    }
}

impl From<WriteError> for HttpError {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Refused { errno: Errno::EINVAL | Errno::EOPNOTSUPP, why } => {
                Self::Invalid(why)
            }
            WriteError::Refused { errno: Errno::ECANCELED, why } => Self::Abandoned(why),
            WriteError::Refused { why, .. } => Self::Unavailable(why),
            WriteError::Other(error) => error.into(),
        }
    }
}

/// Fails with status 405 unless `method` is in `allowed`, a list such as `"GET, HEAD"`.
pub fn only(method: &str, allowed: &'static str) -> Result<(), HttpError> {
    allowed.split(", ").find(|&own| own == method).map(drop).ok_or(HttpError::Method(allowed))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(target: &str, headers: &str) -> bool {
        let mut request = Request::get(target);
        for (name, value) in headers.split(' ').filter_map(|header| header.split_once('=')) {
            request = request.header(name, value);
        }
        check(&request.body(()).unwrap(), &["https://till.example".parse().unwrap()]).is_ok()
    }

    #[test]
    fn the_host_is_a_loopback_name() {
        for good in ["localhost", "LOCALHOST:1", "till.localhost", "127.0.0.1:8220", "[::1]:1"] {
            assert!(passes("/text", &format!("host={good}")), "{good}");
        }
        let bad =
            ["", "0.0.0.0:1", "127.0.0.1.example", "localhost.example", "a.example@localhost"];
        for bad in bad.into_iter().chain(["localhost host=a.example", "a.example host=a.localhost"])
        {
            assert!(!passes("/text", &format!("host={bad}")), "{bad}");
        }
        assert!(!passes("/text", ""));
        assert!(!passes("http://a.example/text", "host=localhost"));
    }

    #[test]
    fn the_origin_is_the_pages_own_or_allowed() {
        let from = |origin| passes("/text", &format!("host=localhost:1 origin={origin}"));
        assert!(
            from("http://localhost:1") && from("https://till.example sec-fetch-site=cross-site")
        );
        let bad = "null http://localhost:2 http://till.example https://till.example.org";
        for bad in bad.split(' ').chain(["", "https://till.example origin=https://a.example"]) {
            assert!(!from(bad), "{bad}");
        }
    }

    #[test]
    fn another_site_may_only_link_to_the_page() {
        let from = |target, rest| passes(target, &format!("host=localhost sec-fetch-site={rest}"));
        assert!(from("/text", "none") && from("/text", "same-origin"));
        assert!(from("/", "cross-site sec-fetch-mode=navigate sec-fetch-dest=document"));
        assert!(!from("/", "cross-site sec-fetch-mode=navigate sec-fetch-dest=iframe"));
        assert!(!from("/text", "cross-site sec-fetch-mode=navigate sec-fetch-dest=document"));
        assert!(!from("/text", "same-site"));
    }
}
