//! A scratch directory with a simulated display and a driver in it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

pub const VFDD: &str = env!("CARGO_BIN_EXE_vfdd");
pub const EVO: &str = "--model evo-rd1 --emulation epson --baud 38400";

/// Only there to end a test that has failed.
pub const TIMEOUT: Duration = Duration::from_secs(30);

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let end = Instant::now() + TIMEOUT;
    while !holds() {
        assert!(Instant::now() < end, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// For steps that must beat a timeout of vfdd's own, `limit`. A wrong result fails the test if the
/// attempt took less than that. Otherwise a busy machine may be the cause, and it is made again.
#[track_caller]
pub fn retry_if_slow<T>(limit: Duration, mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let end = Instant::now() + TIMEOUT;
    loop {
        let started = Instant::now();
        match attempt() {
            Ok(value) => return value,
            Err(wrong) => {
                assert!(started.elapsed() >= limit, "{wrong}");
                assert!(Instant::now() < end, "every attempt failed, the last with: {wrong}");
            }
        }
    }
}

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.0.try_wait().unwrap().is_none() {
            self.stop(Signal::SIGTERM);
        }
    }
}

pub struct Shop {
    pub driver: Option<Process>,
    pub sim: Option<Process>,
    directory: TempDir,
}

impl Shop {
    pub fn empty() -> Self {
        let shop = Self { driver: None, sim: None, directory: TempDir::new().unwrap() };
        fs::create_dir(shop.path("dev")).unwrap();
        shop
    }

    /// A display and a driver that have the same options.
    pub fn open(options: &str) -> Self {
        let mut shop = Self::empty();
        shop.plug(options);
        shop.serve(options);
        shop
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("TERM", "xterm").stdin(Stdio::null());
        command
    }

    pub fn vfdd(&self, arguments: &str) -> Command {
        let mut command = self.command(VFDD);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn plug(&mut self, options: &str) {
        let mut sim = self.vfdd(&format!("sim --link port --receipt receipt {options}"));
        self.sim =
            Some(Process(sim.stdout(File::create(self.path("screen")).unwrap()).spawn().unwrap()));
        eventually("the simulator starts", || self.path("port").exists());
    }

    pub fn serve(&mut self, options: &str) {
        self.serve_on("port", options);
    }

    pub fn serve_on(&mut self, port: &str, options: &str) {
        let mut driver = self.vfdd(&format!("serve --port {port} --dev dev {options}"));
        self.driver =
            Some(Process(driver.stderr(File::create(self.path("log")).unwrap()).spawn().unwrap()));
        eventually("the driver starts", || {
            assert!(
                self.driver.as_mut().unwrap().0.try_wait().unwrap().is_none(),
                "{}",
                self.read("log")
            );
            self.read("log").contains("serving")
        });
    }

    pub fn driver(&mut self) -> &mut Process {
        self.driver.as_mut().unwrap()
    }

    /// A file that cannot be read fails the test: taken as empty, it would pass any check that
    /// some text is absent.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match fs::read(self.path(name)) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into(),
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    pub fn shell(&self, script: &str) -> Output {
        self.command("bash").args(["-c", script]).output().unwrap()
    }

    /// Runs a script in which every command must succeed. `bash -e` overlooks a command after `!`,
    /// so use [`Self::fails`] for one that must not.
    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        let output = self.command("bash").args(["-ec", script]).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs one command that must fail, and give `reason` on its standard error.
    #[track_caller]
    pub fn fails(&self, command: &str, reason: &str) {
        let output =
            self.command("bash").args(["-c", command]).env("LC_ALL", "C").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(reason), "{command}: {output:?}");
    }

    /// Runs `count` copies of a command at once, all of which must succeed.
    #[track_caller]
    pub fn run_at_once(&self, count: usize, command: &str) {
        // Without a process id, `wait` discards the exit statuses.
        self.run(&format!(
            "for _ in $(seq {count}); do {command} & ids+=($!); done
            for id in ${{ids[@]}}; do wait $id; done"
        ));
    }

    /// What the simulator has last printed: the rows, and what follows them.
    pub fn picture(&self) -> Vec<String> {
        let text = self.read("screen");
        let last = text.split("\n\n").filter(|picture| picture.starts_with('|')).last();
        last.unwrap_or_default().lines().map(String::from).collect()
    }

    /// The screen as `top|bottom`, with no padding.
    pub fn rows(&self) -> String {
        let picture = self.picture();
        let rows = picture
            .iter()
            .filter_map(|row| Some(row.strip_prefix('|')?.strip_suffix('|')?.trim_end()));
        rows.collect::<Vec<_>>().join("|")
    }

    #[track_caller]
    pub fn shows(&self, rows: &str) {
        eventually(&format!("the screen shows {rows:?}"), || self.rows() == rows);
        assert!(!self.read("screen").contains("not in this model's manual"));
    }

    /// The value of a key in `status`, now.
    #[track_caller]
    pub fn status(&self, key: &str) -> String {
        let status = self.read("dev/vfd.d/status");
        let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        value.expect("status has the key").into()
    }

    /// Waits for a change. To check that a value has not changed, wait for an event that comes
    /// after the change would have, and then use [`Self::status`].
    #[track_caller]
    pub fn has_status(&self, line: &str) {
        eventually(line, || self.read("dev/vfd.d/status").lines().any(|own| own == line));
    }

    /// A thread of its own writes the log, so a line may come after what it tells of.
    #[track_caller]
    pub fn has_logged(&self, text: &str) {
        eventually(text, || self.read("log").contains(text));
    }

    pub fn nodes(&self) -> usize {
        fs::read_dir(self.path("dev")).unwrap().count()
    }

    /// A bare pty in place of the simulator.
    pub fn bare_line(&self) -> Line {
        let pty = nix::pty::openpty(None, None).unwrap();
        std::os::unix::fs::symlink(nix::unistd::ttyname(&pty.slave).unwrap(), self.path("port"))
            .unwrap();
        let (master, bytes) = (File::from(pty.master), Arc::new(Mutex::new(Vec::new())));
        let (mut reader, record) = (master.try_clone().unwrap(), bytes.clone());
        std::thread::spawn(move || {
            let mut buffer = [0; 256];
            while let Ok(length @ 1..) = reader.read(&mut buffer) {
                record.lock().unwrap().extend(&buffer[..length]);
            }
        });
        Line { master, slave: pty.slave, bytes }
    }
}

pub struct Line {
    master: File,
    pub slave: OwnedFd,
    bytes: Arc<Mutex<Vec<u8>>>,
}

impl Line {
    pub fn bytes(&self) -> Vec<u8> {
        self.bytes.lock().unwrap().clone()
    }

    pub fn answer(&self, bytes: &[u8]) {
        (&self.master).write_all(bytes).unwrap();
    }
}

/// The one line with which a command failed, after checking its exit code.
#[track_caller]
pub fn complaint(command: &mut Command, code: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), text.lines().count()), (Some(code), 1), "{text}");
    text
}

/// The command that runs another as root of a new mount namespace. Root itself takes no user
/// namespace, since none can be made in a chroot.
pub fn in_own_mounts() -> &'static [&'static str] {
    if nix::unistd::geteuid().is_root() {
        &["unshare", "--mount"]
    } else {
        &["unshare", "--mount", "--map-root-user"]
    }
}
