//! Why a request is not served, and the status that says so.

use std::io;
use std::str::Utf8Error;

use nix::errno::Errno;
use ureq_proto::http::StatusCode;

use super::limits;
use crate::protocol::names::quoted;
use crate::tools::client::{self, WriteError};

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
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

    #[error("there is no such route, and no --forward")]
    NoRoute,
    #[error("there is no control {}", quoted(.0))]
    NoControl(String),
    /// The methods that the route does take.
    #[error("the method must be one of {0}")]
    Method(&'static str),

    /// A limit, and what it counts.
    #[error("{0} {1} are under way, which is the limit")]
    Busy(usize, &'static str),
    #[error(transparent)]
    Driver(#[from] client::Error),
    /// The driver has refused a value or a job.
    #[error("{0}")]
    Unfit(String),
    /// The driver may take it another time.
    #[error("{0}")]
    NotNow(String),
    #[error("the connector behind --forward has failed: {0}")]
    Connector(io::Error),
}

impl Refusal {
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
            | Self::Unfit(_) => StatusCode::BAD_REQUEST,
            Self::Slow => StatusCode::REQUEST_TIMEOUT,
            Self::LongBody(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Host(_) | Self::Origin(_) | Self::OtherSite | Self::NoPrinting => {
                StatusCode::FORBIDDEN
            }
            Self::NoRoute | Self::NoControl(_) | Self::Driver(client::Error::Missing(_)) => {
                StatusCode::NOT_FOUND
            }
            Self::Method(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::Busy(..) | Self::Driver(_) | Self::NotNow(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Connector(_) => StatusCode::BAD_GATEWAY,
        }
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Refused { errno: Errno::EINVAL | Errno::EOPNOTSUPP, why } => {
                Self::Unfit(why)
            }
            WriteError::Refused { why, .. } => Self::NotNow(why),
            WriteError::Other(error) => error.into(),
        }
    }
}

/// Refuses a method that is not in the list `allowed`.
pub fn only(method: &str, allowed: &'static str) -> Result<(), Refusal> {
    allowed.split(", ").find(|&own| own == method).map(drop).ok_or(Refusal::Method(allowed))
}
