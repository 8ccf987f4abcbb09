//! `vfdd demo --web`: runs `vfdd web` as a child process that serves the demo's simulated display.
//! The child gets SIGTERM when the demo exits.

use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::net::Ipv4Addr;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::thread;

use anyhow::{Context, Result, ensure};
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::Signal;

use crate::daemon::mount::Paths;
use crate::tools::web::{Listen, Listener, Origin};

/// The flags with which `vfdd demo` serves the page too.
#[derive(clap::Args)]
#[group(skip)]
pub struct DemoWebArgs {
    /// Serve the web page and the routes of `vfdd web` too [default: 127.0.0.1:8220]
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1)]
    web: Option<Option<Listen>>,
    /// With --web: a site whose pages may call; may be repeated
    #[arg(long, value_name = "ORIGIN", requires = "web")]
    allow_origin: Vec<Origin>,
    /// With --web: take print jobs, which go to the simulator
    #[arg(long, requires = "web")]
    allow_print: bool,
}

impl DemoWebArgs {
    /// Starts `vfdd web` if `--web` was given, and prints its address.
    ///
    /// The server must be a separate process, not a thread. It uses the demo's FUSE mount, and a
    /// process that exits while one of its threads is in a call on its own mount hangs forever.
    pub fn start(&self, paths: &Paths) -> Result<()> {
        let Some(wanted) = &self.web else { return Ok(()) };
        let address = free_address(wanted.as_ref())?;
        let listen = address.as_option();
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["web", "--name", &paths.name, "--dev"]).arg(&paths.dev);
        command.arg("--listen").arg(listen).args(self.allow_print.then_some("--allow-print"));
        command.args(self.allow_origin.iter().map(|origin| format!("--allow-origin={origin}")));
        // SAFETY: between fork and exec, this makes one system call and allocates nothing.
        unsafe { command.pre_exec(|| Ok(set_pdeathsig(Signal::SIGTERM)?)) };
        let log = command.stderr(Stdio::piped()).spawn()?.stderr;
        let log = BufReader::new(log.context("the web server has no log")?);
        let mut lines = log.lines().map_while(Result::ok);
        // The child's first log line says that it is listening.
        let line = lines.next().unwrap_or_default();
        ensure!(line.ends_with(&format!(" on {address}")), "the web server has failed: {line}");
        writeln!(io::stdout(), "The page is at {address}")?;
        thread::spawn(move || lines.for_each(|line| show_log_line(&line)));
        Ok(())
    }
}

/// Passes on a line of the server's log, such as the hint for a refused origin.
///
/// On a terminal, the demo redraws its picture by moving the cursor up. So the line goes under the
/// picture, without wrapping, and leaves the cursor where it was.
fn show_log_line(line: &str) {
    let picture = io::stdout().lock();
    let mut log = io::stderr();
    if picture.is_terminal() && log.is_terminal() {
        write!(log, "\x1b[?7l{line}\x1b[K\x1b[?7h\r").ok();
    } else {
        writeln!(log, "{line}").ok();
    }
}

/// Returns an address that could be bound just now. If the user gave none and the default port is
/// taken, perhaps by the server of a real display, the kernel picks a free port.
fn free_address(wanted: Option<&Listen>) -> Result<Listen> {
    let any_port = Listen::Loopback((Ipv4Addr::LOCALHOST, 0).into());
    let listener = match wanted {
        Some(address) => Listener::bind(address)?,
        None => Listener::bind(&Listen::default()).or_else(|_| Listener::bind(&any_port))?,
    };
    Ok(listener.address.clone())
}
