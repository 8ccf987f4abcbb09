//! `vfdd report`: prints the running driver's settings, status and trace, to attach to a bug
//! report. `vfdd replay` can play the output back. The report must never contain print data.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use anyhow::Result;
use nix::sys::stat::{major, minor};

use super::flags;
use crate::daemon::config::{self, Source};
use crate::daemon::logger::printable;
use crate::driver::{CONTROLS, Form};
use crate::tools::client::Client;

const PREFACE: &str = "\
# vfdd report
# The trace below holds what the screen showed: read it before you share this.
# Print data is counted, never shown.";

#[derive(clap::Args)]
#[command(args = flags::only(&flags::NODES))]
pub struct ReportArgs {}

pub fn run(source: &Source) -> Result<()> {
    let client = Client::new(&config::paths(&source.values(&flags::NODES)?)?);
    let mut out = io::stdout().lock();
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    writeln!(out, "{PREFACE}\n\nversion={}", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "kernel={} {}", kernel.trim(), std::env::consts::ARCH)?;

    let snapshot = client.snapshot().inspect_err(|error| {
        writeln!(out, "problem={}", printable(&error.to_string())).ok();
    })?;
    let port = &snapshot.status.state.port;
    let usb = usb_device(Path::new(port)).unwrap_or("none".into());
    writeln!(out, "port={}\nusb={}", printable(port), printable(&usb))?;

    writeln!(out, "\n# Settings")?;
    // Skip the controls that hold the display's rows, because they may contain print data. The
    // trace has the same text, and withholds it when that is so.
    let is_row = |form| matches!(form, Form::Row(_));
    for control in CONTROLS.iter().filter(|control| control.is_writable() && !is_row(control.form))
    {
        // Values are quoted so that `vfdd replay` cannot mistake a line of one for a trace line.
        writeln!(out, "{}={:?}", control.name, client.read(control.name)?.trim_end_matches('\n'))?;
    }
    Ok(write!(out, "\n# Status\n{}\n{}", snapshot.status.text(), client.read("trace")?)?)
}

/// The ids and the name of the USB device behind a node, from sysfs. It does not open the node.
fn usb_device(node: &Path) -> Option<String> {
    let number = fs::metadata(node).ok().filter(|about| about.file_type().is_char_device())?.rdev();
    let device = fs::canonicalize(format!("/sys/dev/char/{}:{}", major(number), minor(number)));
    let device = device.ok()?;
    let usb = device.ancestors().find(|parent| parent.join("idVendor").exists())?;
    let [vendor, product, maker, name] = ["idVendor", "idProduct", "manufacturer", "product"]
        .map(|file| fs::read_to_string(usb.join(file)).unwrap_or_default().trim().to_owned());
    Some(format!("{vendor}:{product} {maker} {name}").trim_end().into())
}
