//! `vfdd demo` runs the driver against a simulated display and plays a short sale. `vfdd sim` runs
//! only the simulated display, on a pty. Neither needs hardware.

use std::fs::{self, File};
use std::io::{self, PipeReader, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, mkdtemp};

use super::flags;
use crate::daemon::Daemon;
use crate::daemon::config::Source;
use crate::daemon::mount::Paths;
use crate::daemon::node::Pty;
use crate::daemon::sys::Signals;
use crate::tools::client::{Client, InputFormat, Writer};
use crate::tools::sim::{self, Viewer};

/// Where a step of the sale is written.
#[derive(Clone, Copy)]
enum To {
    Display,
    Control(&'static str),
}

/// The writes of the sale: the target, the text, and the pause after it in milliseconds.
const SALE: [(To, &str, u64); 9] = [
    (To::Display, "   Corner Bakery\n      Welcome!\n", 1000),
    (To::Display, "Café crème\t3.20\nTotal\t3.20 €\n", 900),
    (To::Display, "Smørrebrød\t6.90\nTotal\t10.10 €\n", 900),
    (To::Control("notice_s"), "1\n", 0),
    (To::Display, "Crème brûlée\t4.50\nTotal\t14.60 €\n", 900),
    // Nothing writes the total again: it comes back when the notice is over.
    (To::Control("notice"), "   Card declined\n", 1900),
    (To::Control("notice_s"), "5\n", 0),
    (To::Display, "Cash\t20.00 €\nChange\t5.40 €\n", 1000),
    (To::Display, "     Thank you!\n  Merci · Спасибо\n", 300),
];

/// The receipt, which is printed before the last write of the sale.
const RECEIPT: &str = "\tCorner Bakery\t\nCafé crème\t3.20\nSmørrebrød\t6.90\nCrème brûlée\t4.50\n\
    ---\nTotal\t14.60 €\n";

/// Set when the driver has stopped. It is locked during each write of the sale, because a process
/// hangs if it exits during a call on its own FUSE mount.
static HAS_ENDED: Mutex<bool> = Mutex::new(false);

const SIM_NOTES: &str = "\
Here --emulation, --charset and --glyphs stand for the display's switches and firmware.
With --baud, a client at another speed gets garbage; without it, any speed will do.";

#[derive(clap::Args)]
#[command(args = flags::only(&flags::DISPLAY), args = flags::only(&flags::NODES))]
#[command(mut_arg("dev", |arg| arg.help("Where the nodes appear [default: a temporary folder]")))]
pub struct DemoArgs {
    /// Stop after the sale
    #[arg(long)]
    once: bool,
    #[cfg(feature = "web")]
    #[command(flatten)]
    web: super::web_demo::DemoWebArgs,
}

#[derive(clap::Args)]
#[command(after_help = SIM_NOTES, args = flags::only(&flags::DISPLAY))]
pub struct SimArgs {
    /// Make this a link to the pty
    #[arg(long, value_name = "FILE")]
    link: Option<PathBuf>,
    /// Write what reaches the printer to this file, without the status requests
    #[arg(long, value_name = "FILE")]
    receipt: Option<PathBuf>,
}

pub fn demo(source: &Source, args: &DemoArgs) -> Result<()> {
    let once = args.once;
    let pty = Pty::open().context("cannot create a pty")?;
    let scratch = if source.flags.contains_key("dev") { None } else { Some(Scratch::directory()?) };
    let mut source = source.clone();
    source.flags.insert("port", pty.path().display().to_string());
    source.flags.extend(scratch.iter().map(|scratch| ("dev", scratch.0.display().to_string())));
    source.flags.entry("log_level").or_insert("error".into());
    // The sale has a euro sign and Russian text, which the default model, `generic`, could only
    // transliterate.
    if !source.load()?.has("model") {
        source.flags.insert("model", "evo-rd1".into());
        source.flags.entry("emulation").or_insert("epson".into());
    }

    let config = source.load()?;
    let (device, paths) = (config.settings.simulator(), config.paths.clone());
    let is_led = config.settings.profile.is_numeric();
    let daemon = Daemon::start(&source, config)?;
    #[cfg(feature = "web")]
    args.web.start(&paths)?;
    let (captions, viewer) = mpsc::channel();
    let (stop, stopper) = io::pipe()?;
    let (printed, receipt) = io::pipe()?;
    let display = thread::spawn(move || {
        sim::run(device, pty, Viewer::new(viewer), Some(receipt), stop.as_fd())
            .inspect_err(|_| stop_driver())
    });
    thread::spawn(move || {
        if play(&paths, &captions, printed, is_led, once).is_err() || once {
            stop_driver();
        }
    });
    let outcome = daemon.run(true);
    *HAS_ENDED.lock().unwrap_or_else(PoisonError::into_inner) = true;
    outcome?;
    drop(stopper);
    Ok(display.join().unwrap_or(Ok(()))?)
}

fn stop_driver() {
    kill(Pid::this(), Signal::SIGTERM).ok();
}

/// Plays the sale by writing to the real nodes, as any other program would.
fn play(
    paths: &Paths,
    captions: &Sender<String>,
    mut printed: PipeReader,
    is_led: bool,
    once: bool,
) -> io::Result<()> {
    let (node, controls) = (paths.display(), paths.controls());
    let (node_name, controls) = (node.display(), controls.display());
    let (text, value, control) =
        if is_led { ("12.50", "paid", "lamp") } else { ("Hello", "1", "brightness") };
    let invitation = format!(
        "\
Ctrl-C ends the demo. Until then, try these in another terminal:
  echo {text} > {node_name}
  printf 'Tea\\t2.50\\n' >> {node_name}
  echo {value} > {controls}/{control}
"
    );
    for (index, (to, text, milliseconds)) in SALE.into_iter().enumerate() {
        let path = match to {
            To::Display => paths.display(),
            To::Control(name) => paths.controls().join(name),
        };
        let escaped = text.replace('\n', "\\n").replace('\t', "\\t");
        let command = format!("$ printf '{escaped}' > {}\n", path.display());
        let has_ended = HAS_ENDED.lock().unwrap_or_else(PoisonError::into_inner);
        if *has_ended {
            break;
        }
        let caption = if index + 1 < SALE.len() {
            command
        } else {
            // Some models cannot have a printer, and their sale ends with no receipt.
            let paper = print_receipt(paths, &mut printed).unwrap_or_default();
            paper + if once { &command } else { &invitation }
        };
        captions.send(caption).ok();
        fs::write(path, text)?;
        drop(has_ended);
        thread::sleep(Duration::from_millis(milliseconds));
    }
    Ok(())
}

/// Prints as `vfdd print` does, and returns what the simulated printer has put on its paper.
fn print_receipt(paths: &Paths, printed: &mut PipeReader) -> Result<String> {
    let writer = Writer::new(Client::new(paths));
    let job = writer.client.make_job(RECEIPT.into(), InputFormat::Auto)?;
    writer.print(&job, Duration::ZERO, &|| false)?;
    let mut bytes = [0; 4096];
    let length = printed.read(&mut bytes)?;
    // Later jobs are not shown, but must not fill the pipe.
    let mut rest = printed.try_clone()?;
    thread::spawn(move || io::copy(&mut rest, &mut io::sink()));
    Ok(sim::paper(&bytes[..length]).lines().map(|line| format!("  ┆ {line:42} ┆\n")).collect())
}

pub fn simulate(source: &Source, args: &SimArgs) -> Result<()> {
    let (link, receipt) = (args.link.as_ref(), args.receipt.as_ref());
    let config = source.load()?;
    log::set_max_level(config.log_level);
    let settings = &config.settings;
    let mut device = settings.simulator();
    device.baud = config.has("baud").then_some(settings.framing.baud);
    let (signals, pty) = (Signals::catch()?, Pty::open().context("cannot create a pty")?);
    let create = |path: &PathBuf| {
        File::create(path).with_context(|| format!("cannot create {}", path.display()))
    };
    let receipt = receipt.map(create).transpose()?;
    let _link = link.map(|link| Scratch::link(link, pty.path())).transpose()?;

    let (captions, viewer) = mpsc::channel();
    let port = link.map_or(pty.path(), PathBuf::as_path).display();
    captions.send(format!(
        "A simulated {} in its {} command set is on {port}\n",
        settings.model.name, settings.profile.set.name
    ))?;
    Ok(sim::run(device, pty, Viewer::new(viewer), receipt, signals.as_fd())?)
}

/// A link or an empty directory that is removed at the end.
struct Scratch(PathBuf);

impl Scratch {
    fn directory() -> Result<Self> {
        let template = std::env::temp_dir().join("vfdd-XXXXXX");
        mkdtemp(&template).map(Self).context("cannot create a temporary directory")
    }

    fn link(path: &Path, target: &Path) -> Result<Self> {
        // Only the link of an earlier simulator is replaced.
        if fs::read_link(path).is_ok_and(|old| old.starts_with("/dev/pts")) {
            fs::remove_file(path).ok();
        }
        std::os::unix::fs::symlink(target, path)
            .with_context(|| format!("cannot create {}", path.display()))?;
        Ok(Self(path.into()))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_file(&self.0).or_else(|_| fs::remove_dir(&self.0)).ok();
    }
}
