//! Parses and prints the `port` option (a path, a USB id, a TCP address or `auto`).

use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;

use crate::protocol::model::UsbId;
use crate::protocol::names::quoted;
use crate::protocol::{Error, invalid};

const FORMS: &str = "a path such as /dev/ttyUSB0, usb:VID:PID, tcp://HOST:PORT or auto";

#[derive(Clone, Debug, PartialEq)]
pub enum PortSpec {
    Path(PathBuf),
    Usb { id: UsbId, serial: Option<String> },
    Tcp(Address),
    Auto,
}

/// The host is a name or an IP address, with no brackets. The port is not 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl PortSpec {
    pub fn parse(text: &str) -> Result<Self, Error> {
        if text.is_empty() || text.contains(char::is_control) {
            return Err(invalid!("give {FORMS}"));
        }
        let (scheme, rest) = text.split_once(':').unwrap_or((text, ""));
        match scheme.to_ascii_lowercase().as_str() {
            "auto" if scheme == text => Ok(Self::Auto),
            "usb" => Self::parse_usb(rest).ok_or_else(|| {
                invalid!(
                    "{} is not usb:VID:PID or usb:VID:PID:SERIAL, as in usb:0403:6001",
                    quoted(text)
                )
            }),
            "tcp" if scheme != text => {
                let address = rest.strip_prefix("//").and_then(Address::parse);
                address.map(Self::Tcp).ok_or_else(|| {
                    invalid!(
                        "{} is not tcp://HOST:PORT with a port from 1 to 65535, as in \
                         tcp://192.0.2.7:9100 or tcp://[2001:db8::7]:9100",
                        quoted(text)
                    )
                })
            }
            _ if rest.starts_with("//") && !scheme.contains('/') => Err(invalid!(
                "{} has an unknown scheme; for a device server in raw mode give tcp://HOST:PORT",
                quoted(text)
            )),
            _ => Ok(Self::Path(text.into())),
        }
    }

    fn parse_usb(text: &str) -> Option<Self> {
        let mut parts = text.splitn(3, ':');
        let id = UsbId::from_hex(parts.next()?, parts.next()?)?;
        Some(Self::Usb { id, serial: parts.next().map(Into::into) })
    }

    /// A name with no folder that is no file, such as `COM1`, is nearly always a mistake. The
    /// driver waits for it all the same, as another program may be about to make it.
    pub fn check(&self) -> Result<(), Error> {
        match self {
            Self::Path(path) if !path.to_string_lossy().contains('/') && !path.exists() => {
                Err(invalid!("port {} is no file; give {FORMS}", quoted(&self.to_string())))
            }
            Self::Path(_) | Self::Usb { .. } | Self::Tcp(_) | Self::Auto => Ok(()),
        }
    }
}

impl Address {
    fn parse(text: &str) -> Option<Self> {
        let (host, port) = text.strip_suffix('/').unwrap_or(text).rsplit_once(':')?;
        let is_number = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_word = |word: &str| {
            (1..64).contains(&word.len())
                && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
        let name = host.strip_suffix('.').unwrap_or(host);
        let is_host = match bracketed {
            Some(host) => {
                let (ip, interface) = host.split_once('%').unwrap_or((host, "any"));
                ip.parse::<Ipv6Addr>().is_ok() && interface.split('.').all(is_word)
            }
            // The resolver would read 192.168.1 or 192.168.1.010 as some other machine's address.
            None if name.rsplit('.').next().is_some_and(is_number) => {
                host.parse::<Ipv4Addr>().is_ok()
            }
            None => name.len() < 254 && name.split('.').all(is_word),
        };
        let port = port.parse().ok().filter(|&number| number != 0 && is_number(port))?;
        is_host.then(|| Self { host: bracketed.unwrap_or(host).into(), port })
    }
}

impl fmt::Display for PortSpec {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Path(path) => write!(out, "{}", path.display()),
            Self::Auto => write!(out, "auto"),
            Self::Tcp(address) => write!(out, "{address}"),
            Self::Usb { id, serial } => {
                write!(out, "usb:{id}")?;
                serial.iter().try_for_each(|serial| write!(out, ":{serial}"))
            }
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(out, "tcp://[{host}]:{port}")
        } else {
            write!(out, "tcp://{host}:{port}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_good_spec_reads_back_as_it_was_written() {
        let specs = "auto usb:0403:6001 usb:0403:6001:A:1 tcp://192.0.2.7:9100 tcp://[::1]:1 \
                     tcp://[fe80::7%eth0]:4001 tcp://till-2.example.:65535 tcp p ./a://b \
                     /dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0";
        for text in specs.split_whitespace() {
            assert_eq!(PortSpec::parse(text).unwrap().to_string(), text);
        }
        assert_eq!(PortSpec::parse("TCP://till:9100/"), PortSpec::parse("tcp://till:9100"));
    }

    #[test]
    fn a_malformed_address_is_refused() {
        let addresses = "tcp: tcp:// tcp://till tcp://till: tcp://:9100 tcp://till:0 tcp://till:65536 \
                         tcp://till:+80 tcp://till:http tcp://till:9100/queue tcp://me@till:9100 \
                         tcp://::1:9100 tcp://[::1] tcp://[till]:9100 tcp://192.0.2:9100 \
                         tcp://192.0.2.300:9100 tcp://192.0.2.010:9100 tcp://a..b:1 tcp:till:9100 \
                         tcp:/till:9100";
        for text in addresses.split_whitespace().chain(["tcp://my till:9100"]) {
            assert!(
                PortSpec::parse(text).unwrap_err().to_string().contains("is not tcp://HOST:PORT")
            );
        }
        let telnet = "rfc2217://till:4001";
        assert!(PortSpec::parse(telnet).unwrap_err().to_string().contains("unknown scheme"));
    }
}
