//! The grammar of the command line, from which the help, the man pages and the completions come.

use std::path::PathBuf;

use super::{
    check_config, demo, flags, models, nodes, probe, replay, report, setup, status, verify,
};

const EXAMPLES: &str = "\
Examples:
  vfdd demo                                try it, with no display and no root
  sudo vfdd probe                          find a display's settings
  sudo vfdd serve --port /dev/ttyUSB0      run the driver; then:
    echo Hello > /dev/vfd
    printf 'Tea\\t2.50\\nTotal\\t7.10\\n' > /dev/vfd
    echo 2 > /dev/vfd.d/brightness
    cat receipt.bin > /dev/vfd-printer

Exit status: 0 on success, 1 if something failed, 2 for a mistake in the arguments or the config.";

const SERVE_EXAMPLES: &str = "\
Examples:
  sudo vfdd serve --port /dev/ttyUSB0
  sudo vfdd serve --port usb:0403:6001 --model cd8220 --flow rts-cts
  vfdd serve --port /dev/ttyUSB0 --dev ~/till --idle-text 'Welcome %H:%M'

Every option is also a key of the config file, with _ for -. SIGHUP reads that file again.";

/// Driver for the serial customer displays on shop tills, and the printer behind them
#[derive(clap::Parser)]
#[command(name = "vfdd", version, after_help = EXAMPLES)]
#[command(disable_help_subcommand = true, args_override_self = true)]
pub enum Subcommand {
    /// Run the driver in the foreground
    #[command(after_help = SERVE_EXAMPLES, arg = flags::config(), args = flags::all())]
    Serve,
    /// Run the driver against a simulated display, and play a short sale
    Demo(demo::DemoArgs),
    /// Run the simulated display alone, on a pty
    Sim(demo::SimArgs),
    /// List the models, with their emulations, pages and abilities
    Models(models::Args),
    /// Find a display's settings by asking what its glass shows; it stores nothing there
    Probe(probe::Args),
    /// Check what the model assumes against a real display, and print a corrected entry
    Verify(verify::Args),
    /// Change what a display keeps: its speed, command set, charset and stored messages
    Setup(setup::Args),
    /// Show the rows and the driver's health; exit 1 if something is wrong
    Status(status::Args),
    /// Print what a bug report needs; it holds what the glass has shown
    Report(report::Args),
    /// Play a report or a trace on a simulated display, and show its screens
    Replay(replay::Args),
    /// Serve the display to browsers on this machine, over HTTP
    #[cfg(feature = "web")]
    Web(super::web::Args),
    /// Check a config file without starting
    CheckConfig(check_config::Args),
    /// The privileged steps of the systemd units
    #[command(hide = true)]
    Nodes(nodes::Args),
    /// Write the man pages and completions
    #[command(hide = true)]
    Manuals { directory: PathBuf },
}
