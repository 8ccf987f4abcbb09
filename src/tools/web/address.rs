//! Parses the values of `--listen`, `--allow-origin` and `--forward`, and opens the listening
//! sockets. The server listens and forwards only on this machine, so the parsers reject any other
//! address for those two.

use std::ffi::OsString;
use std::fmt;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, bail};
use socket2::Socket;
use ureq_proto::http::Uri;
use ureq_proto::http::uri::Authority;

use crate::daemon::sys::take_passed_descriptors;
use crate::protocol::names::quoted;
use crate::protocol::{Error, invalid};

/// An address to listen on. It is never one that another machine can reach.
#[derive(Clone, Debug, PartialEq)]
pub enum Listen {
    Loopback(SocketAddr),
    Unix(PathBuf),
}

impl Listen {
    /// The address as `--listen` takes it.
    pub fn as_option(&self) -> OsString {
        match self {
            Self::Loopback(address) => address.to_string().into(),
            Self::Unix(path) => path.into(),
        }
    }
}

impl Default for Listen {
    fn default() -> Self {
        Self::Loopback((Ipv4Addr::LOCALHOST, 8220).into())
    }
}

impl FromStr for Listen {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if (text.contains('/') || text.ends_with(".sock")) && !text.contains("://") {
            return Ok(Self::Unix(text.into()));
        }
        let address = |authority: Authority| {
            Some(Self::Loopback((loopback(&authority)?, authority.port_u16()?).into()))
        };
        text.parse().ok().and_then(address).ok_or_else(|| {
            invalid!(
                "{} is neither a loopback address, as in 127.0.0.1:8220, nor the path of a Unix \
                 socket, as in ./web.sock",
                quoted(text)
            )
        })
    }
}

impl fmt::Display for Listen {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Loopback(address) => write!(out, "http://{address}/"),
            Self::Unix(path) => path.display().fmt(out),
        }
    }
}

/// One site, spelt as a browser spells it in `Origin`. It is never `null`, which any site can
/// make a browser send, nor a pattern.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin(String);

impl Origin {
    pub fn is(&self, header: &str) -> bool {
        self.0.eq_ignore_ascii_case(header)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl FromStr for Origin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (scheme, authority) = site(text).ok_or_else(|| {
            invalid!(
                "{} is not one site's origin, as in https://till.example or http://localhost:8069",
                quoted(text)
            )
        })?;
        Ok(Self(match (scheme.as_str(), authority.port_u16()) {
            ("http", Some(80)) | ("https", Some(443)) => format!("{scheme}://{}", authority.host()),
            _ => format!("{scheme}://{authority}"),
        }))
    }
}

/// The target of `--forward`: the HTTP server on this machine through which the till reaches its
/// other devices.
#[derive(Clone, Debug)]
pub struct Connector {
    pub authority: Authority,
    /// The addresses to try, in order. `localhost` gives both 127.0.0.1 and ::1, since the
    /// connector may listen on either.
    pub addresses: Vec<SocketAddr>,
}

impl FromStr for Connector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let connector = |(scheme, authority): (String, Authority)| {
            let ip = loopback(&authority).filter(|_| scheme == "http")?;
            let second = is_localhost(authority.host()).then_some(Ipv6Addr::LOCALHOST.into());
            let port = authority.port_u16().unwrap_or(80);
            let addresses = [ip].into_iter().chain(second).map(|ip| (ip, port).into()).collect();
            Some(Self { authority, addresses })
        };
        site(text).and_then(connector).ok_or_else(|| {
            invalid!(
                "{} is not plain HTTP on loopback with no path, as in http://127.0.0.1:8069",
                quoted(text)
            )
        })
    }
}

/// The IP address of `authority`, if its host is `localhost` or a loopback address. DNS is never
/// used, because any site can point its own name at 127.0.0.1 (DNS rebinding).
pub fn loopback(authority: &Authority) -> Option<IpAddr> {
    let host = Some(authority.host()).filter(|_| is_plain(authority))?;
    if is_localhost(host) {
        return Some(Ipv4Addr::LOCALHOST.into());
    }
    host.trim_matches(['[', ']']).parse().ok().filter(IpAddr::is_loopback)
}

/// RFC 6761 reserves the names under `localhost` too.
fn is_localhost(host: &str) -> bool {
    host.rsplit('.').next().is_some_and(|last| last.eq_ignore_ascii_case("localhost"))
}

/// Whether `authority` is only a host and an optional numeric port, with no user name or wildcard.
fn is_plain(authority: &Authority) -> bool {
    let port = authority.port_u16().map(|port| format!(":{port}")).unwrap_or_default();
    let host = authority.host();
    !host.is_empty() && !host.contains(['*', ',']) && authority.as_str() == format!("{host}{port}")
}

/// Splits a URL into its scheme and authority. Returns `None` if it also has a path or a query.
fn site(text: &str) -> Option<(String, Authority)> {
    let uri: Uri = text.trim().to_ascii_lowercase().parse().ok()?;
    let authority = uri.authority().filter(|authority| is_plain(authority))?;
    let is_bare = uri.path() == "/" && uri.query().is_none();
    Some((uri.scheme_str().filter(|_| is_bare)?.into(), authority.clone()))
}

/// A non-blocking listening socket, on loopback or at a Unix path.
pub struct Listener {
    pub(super) socket: Socket,
    pub address: Listen,
    /// Whether this process bound the socket, and so must unlink a Unix socket's path on drop. It
    /// is false for a socket that systemd passed.
    is_own: bool,
}

impl Listener {
    pub fn bind(address: &Listen) -> anyhow::Result<Self> {
        let socket = match address {
            Listen::Loopback(address) => TcpListener::bind(address).map(Socket::from),
            Listen::Unix(path) => bind_unix(path).map(|unix| OwnedFd::from(unix).into()),
        };
        Self::new(socket.with_context(|| format!("cannot listen on {address}"))?, true)
    }

    /// The sockets passed by systemd's socket activation, if any.
    pub fn inherited() -> anyhow::Result<Vec<Self>> {
        let adopt = |(_, descriptor): (_, OwnedFd)| Self::new(descriptor.into(), false);
        let listeners: anyhow::Result<_> =
            take_passed_descriptors()?.into_iter().map(adopt).collect();
        listeners.context("cannot use the socket that systemd has passed")
    }

    fn new(socket: Socket, is_own: bool) -> anyhow::Result<Self> {
        let bound = socket.local_addr()?;
        let address = match (bound.as_socket(), bound.as_pathname()) {
            (Some(address), _) if address.ip().is_loopback() => Listen::Loopback(address),
            (_, Some(path)) => Listen::Unix(path.into()),
            _ => bail!("it is neither on loopback nor has a path"),
        };
        socket.set_nonblocking(true)?;
        Ok(Self { socket, address, is_own })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let (Listen::Unix(path), true) = (&self.address, self.is_own) {
            fs::remove_file(path).ok();
        }
    }
}

/// Binds a Unix socket with mode 0660, like the device nodes. An existing file at `path` is
/// replaced only if it is a socket that nobody listens on.
fn bind_unix(path: &Path) -> io::Result<UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|about| about.file_type().is_socket());
    let is_dead = |error: io::Error| error.kind() == ErrorKind::ConnectionRefused;
    if is_socket && UnixStream::connect(path).is_err_and(is_dead) {
        fs::remove_file(path)?;
    }
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o660))?;
    Ok(listener)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_and_paths_are_listened_on() {
        for good in ["127.0.0.1:1", "127.8.0.1:0", "[::1]:8220", "localhost:80", "/run/w", "w.sock"]
        {
            assert!(good.parse::<Listen>().is_ok(), "{good}");
        }
        let bad = "0.0.0.0:1 [::]:1 192.0.2.1:1 till.example:1 :1 8220 127.0.0.1 127.0.0.1:99999 \
                   http://127.0.0.1:1/ localhost.example:1";
        for bad in bad.split(' ').chain([""]) {
            assert!(bad.parse::<Listen>().is_err(), "{bad}");
        }
    }

    #[test]
    fn an_origin_is_spelt_as_a_browser_sends_it() {
        let is = |given: &str, sent| given.parse::<Origin>().unwrap().is(sent);
        assert!(is("HTTPS://Till.Example:443/", "https://till.example"));
        assert!(is("http://localhost:8069", "http://localhost:8069"));
        assert!(!is("http://localhost:8069", "http://localhost"));
        for bad in ["*", "null", "till.example", "https://*.example", "https://a.example/pos", ""] {
            assert!(bad.parse::<Origin>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_connector_is_on_loopback() {
        let addresses = "http://localhost:8069/".parse::<Connector>().unwrap().addresses;
        assert_eq!(addresses, ["127.0.0.1:8069", "[::1]:8069"].map(|text| text.parse().unwrap()));
        let bad = "http://192.0.2.1 https://127.0.0.1 127.0.0.1:1 http://127.0.0.1/a \
                   http://127.0.0.1@till.example http://127.0.0.1.example http://localhost:x";
        for bad in bad.split(' ') {
            assert!(bad.parse::<Connector>().is_err(), "{bad}");
        }
    }
}
