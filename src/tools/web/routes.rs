//! Routes each HTTP request to its handler, and streams the server-sent events of `/events`.
//!
//! Every request passes [`guard::check`] before it can reach the driver or the shop's connector
//! (the server behind `--forward`). `docs/web.md` describes the routes.

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;

use ureq_proto::http::header::{ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD};
use ureq_proto::http::{Request, StatusCode};

use super::address::{Connector, Origin};
use super::connection::{Connection, JSON, PLAIN};
use super::guard::{self, HttpError, only};
use super::limits::{self, Quota};
use super::writes::{Screens, Writes};
use super::{dolibarr, forward, odoo, page};
use crate::driver::Control;
use crate::protocol::names::same;
use crate::tools::client::{Client, Detail, InputFormat, Snapshot, Watch, Writer};

/// The media type of Prometheus's text format.
const METRICS: &str = "text/plain; version=0.0.4; charset=utf-8";

/// What the command line allows. By default only the server's own web page may call from a browser,
/// and printing is off.
#[derive(Default)]
pub struct WebOptions {
    /// Other sites whose pages may call the server (`--allow-origin`).
    pub origins: Vec<Origin>,
    pub may_print: bool,
    /// The server that gets the requests for which vfdd has no route (`--forward`).
    pub connector: Option<Connector>,
}

/// The state that all connections share: the driver's client, the options and the request quotas.
pub struct Router {
    writes: Arc<Writes>,
    options: WebOptions,
    streams: Quota,
    jobs: Quota,
    forwards: Quota,
}

/// A handler's result. On `Ok` it has sent the response. On `Err` the caller must send the error.
type Served = Result<(), HttpError>;

impl Router {
    pub fn new(client: Client, options: WebOptions) -> Self {
        let [streams, jobs, forwards] = Default::default();
        Self {
            writes: Arc::new(Writes::new(Writer::new(client))),
            options,
            streams,
            jobs,
            forwards,
        }
    }

    pub fn serve(&self, request: &Request<()>, connection: &mut Connection) -> Served {
        connection.origin = guard::check(request, &self.options.origins)?;
        let method = request.method().as_str();
        // Collapse leading slashes: a till appends its route to a configured address, which may
        // itself end in a slash.
        let path = &*format!("/{}", request.uri().path().trim_start_matches('/'));
        if method == "OPTIONS" && request.headers().contains_key(ACCESS_CONTROL_REQUEST_METHOD) {
            allow_after_preflight(request, connection);
            return Ok(());
        }
        if let Some(name) = path.strip_prefix("/controls/") {
            return self.control(method, name, connection);
        }
        if let Some(route) = odoo::Route::at(path)
            && (route.is_for_the_display() || self.options.connector.is_none())
        {
            let served = route.serve(method, &self.writes, connection);
            return served.inspect_err(|error| log::warn!("a call from Odoo is refused: {error}"));
        }
        if let Some((kind, text)) = page::file(path) {
            only(method, "GET, HEAD")?;
            connection.answer(StatusCode::OK, kind, text);
            return Ok(());
        }
        match path {
            "/text" => self.text(method, connection),
            "/status" => only(method, "GET, HEAD").map(|()| self.status(connection)),
            "/metrics" => only(method, "GET, HEAD").map(|()| {
                connection.answer(StatusCode::OK, METRICS, &self.writes.writer.client.metrics());
            }),
            "/events" => only(method, "GET").and_then(|()| self.events(Detail::Rows, connection)),
            "/vfdd/events" => {
                only(method, "GET").and_then(|()| self.events(Detail::Frame, connection))
            }
            "/print" => self.print(method, request.uri().query().unwrap_or_default(), connection),
            "/display/index.php" => {
                only(method, "GET")?;
                let screens = dolibarr::page(request.uri().query().unwrap_or_default())
                    .inspect_err(|error| log::warn!("a call from Dolibarr is refused: {error}"))?;
                // The reply is 200 even if the driver is down, as from TakePOS's own connector, so
                // that a faulty display does not hold up a sale.
                self.writes.show_soon(screens, connection.arrival());
                connection.answer(StatusCode::OK, PLAIN, "");
                Ok(())
            }
            _ => self.forward(request, connection),
        }
    }

    fn text(&self, method: &str, connection: &mut Connection) -> Served {
        only(method, "GET, HEAD, PUT, POST")?;
        if matches!(method, "PUT" | "POST") {
            return self.show(connection.read_text()?, connection);
        }
        connection.answer(StatusCode::OK, PLAIN, &self.writes.writer.client.rows()?);
        Ok(())
    }

    fn show(&self, text: String, connection: &Connection) -> Served {
        self.writes.show(&Screens::of_rows(text), connection.arrival())?;
        connection.answer(StatusCode::OK, PLAIN, "");
        Ok(())
    }

    /// Reads or writes a control file. `name` is looked up among the controls and never used as a
    /// path, because a path could reach the printer's node.
    fn control(&self, method: &str, name: &str, connection: &mut Connection) -> Served {
        let control = Control::named(name).ok_or_else(|| HttpError::NoControl(name.into()))?;
        only(method, if control.is_writable() { "GET, HEAD, PUT, POST" } else { "GET, HEAD" })?;
        let answer = if matches!(method, "PUT" | "POST") {
            let value = connection.read_text()?;
            let invalid = |error| HttpError::Invalid(format!("{name}: {error}"));
            if !connection.is_of_group() && !control.may_anyone_write(&value).map_err(invalid)? {
                return Err(HttpError::Restricted(control.name));
            }
            self.writes.set(control.name, &value, connection.arrival())?;
            String::new()
        } else if !connection.is_of_group() && !control.may_anyone_read() {
            return Err(HttpError::Restricted(control.name));
        } else {
            self.writes.writer.client.read(control.name)?
        };
        connection.answer(StatusCode::OK, PLAIN, &answer);
        Ok(())
    }

    fn status(&self, connection: &Connection) {
        let outcome = self.writes.writer.client.snapshot();
        let is_healthy = outcome.as_ref().is_ok_and(|snapshot| snapshot.problem.is_none());
        let status = if is_healthy { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
        connection.answer(status, JSON, &(Snapshot::json(&outcome) + "\n"));
    }

    /// Sends the display's state as server-sent events until the client disconnects.
    ///
    /// If the driver stops or restarts, that is sent as an event and the stream stays open. Were it
    /// closed, a browser's `EventSource` would reconnect, get a 503, and never try again.
    fn events(&self, detail: Detail, connection: &Connection) -> Served {
        let permit = self.streams.take(limits::STREAMS);
        let _permit = permit.ok_or(HttpError::Busy(limits::STREAMS, "streams of events"))?;
        match Watch::new(&self.writes.writer.client, detail) {
            Ok((watch, first)) => drop(follow(watch, first, connection)),
            // The web page shows whether the driver is not running or is hung, so it gets the error
            // as JSON.
            Err(error) if detail == Detail::Frame => {
                let json = Snapshot::json(&Err(error));
                connection.answer(StatusCode::SERVICE_UNAVAILABLE, JSON, &json);
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    fn print(&self, method: &str, query: &str, connection: &mut Connection) -> Served {
        if !self.options.may_print {
            return Err(HttpError::NoPrinting);
        }
        only(method, "POST")?;
        let is_as = |pair: &&str| pair.split('=').next().is_some_and(|name| same(name, "as"));
        let format = match query.split('&').filter(is_as).collect::<Vec<_>>()[..] {
            [] => InputFormat::Auto,
            ["as=text"] => InputFormat::Text,
            ["as=raw"] => InputFormat::Raw,
            _ => return Err(HttpError::Parameter("as", "text or raw")),
        };
        let _permit =
            self.jobs.take(limits::JOBS).ok_or(HttpError::Busy(limits::JOBS, "print jobs"))?;
        let body = connection.read_body(limits::JOB)?;
        let job = self.writes.writer.client.make_job(body, format)?;
        self.writes.writer.print(&job, limits::PRINTER_TIME, &|| connection.is_abandoned())?;
        connection.answer(StatusCode::OK, PLAIN, "");
        Ok(())
    }

    fn forward(&self, request: &Request<()>, connection: &mut Connection) -> Served {
        let connector = self
            .options
            .connector
            .as_ref()
            .ok_or_else(|| HttpError::NoRoute(request.uri().path().into()))?;
        let permit = self.forwards.take(limits::FORWARDS);
        let _permit =
            permit.ok_or(HttpError::Busy(limits::FORWARDS, "requests to the connector"))?;
        forward::pass_on(request, connector, connection)
    }
}

/// Answers a CORS preflight. The origin has already passed the guard, so every method and header
/// that it asks for is allowed. Each route checks the method of the real request.
fn allow_after_preflight(request: &Request<()>, connection: &Connection) {
    let asked = |name| request.headers().get(name).map_or(&b""[..], |value| value.as_bytes());
    let headers = [
        ("access-control-allow-methods", asked(ACCESS_CONTROL_REQUEST_METHOD)),
        ("access-control-allow-headers", asked(ACCESS_CONTROL_REQUEST_HEADERS)),
        // Chrome before 142 wants this before a public site may call loopback.
        ("access-control-allow-private-network", b"true"),
        ("access-control-max-age", b"7200"),
    ];
    connection.answer_with(StatusCode::OK, &headers, "");
}

/// Sends an event for each change until the client disconnects. Each event is the newest state, so
/// a slow client misses some but never builds up a queue.
fn follow(mut watch: Watch, first: Snapshot, connection: &Connection) -> io::Result<()> {
    let headers = [("content-type", &b"text/event-stream"[..]), ("cache-control", b"no-store")];
    connection.begin(StatusCode::OK, &headers)?;
    let send = |json: &str| connection.send(format!("data: {json}\n\n").as_bytes());
    let mut sent = Snapshot::json(&Ok(first));
    send(&sent)?;
    while watch.wait(connection.as_fd())? {
        let json = Snapshot::json(&watch.read());
        if json != sent {
            send(&json)?;
            sent = json;
        }
    }
    Ok(())
}
