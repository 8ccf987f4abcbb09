//! The command line: arguments and the subcommands.

mod check_config;
mod demo;
mod dialogue;
mod flags;
mod models;
mod print;
mod probe;
mod replay;
mod report;
mod setup;
mod status;
mod verify;
#[cfg(feature = "web")]
mod web;
#[cfg(feature = "web")]
mod web_demo;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, Command, CommandFactory, FromArgMatches};
use clap_complete::Shell;

use crate::daemon::config::ConfigError;
use crate::daemon::mount::Paths;
use crate::daemon::service::RootStep;
use crate::daemon::{self, logger};

pub fn run() -> ExitCode {
    let matches = Subcommand::command().get_matches();
    logger::install();
    let outcome = dispatch(&matches);
    log::logger().flush();
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // A reader that closes the pipe early, as in `vfdd models | head`, is not an error.
    if error
        .downcast_ref()
        .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    writeln!(io::stderr(), "vfdd: {}", logger::printable(&format!("{error:#}"))).ok();
    ExitCode::from(if error.is::<ConfigError>() { 2 } else { 1 })
}

fn dispatch(matches: &ArgMatches) -> Result<()> {
    let source = matches.subcommand().map(|(_, flags)| flags::source(flags)).unwrap_or_default();
    match Subcommand::from_arg_matches(matches)? {
        Subcommand::Serve => daemon::serve(&source),
        Subcommand::Demo(args) => demo::demo(&source, &args),
        Subcommand::Sim(args) => demo::simulate(&source, &args),
        Subcommand::Models(args) => models::list(&source, &args),
        Subcommand::Probe(args) => probe::run(&source, &args),
        Subcommand::Verify(args) => verify::run(&source, &args),
        Subcommand::Setup(args) => setup::run(&source, &args),
        Subcommand::Status(args) => status::run(&source, &args),
        Subcommand::Print(args) => print::run(&source, &args),
        Subcommand::Report(_) => report::run(&source),
        Subcommand::Replay(args) => replay::run(&args),
        #[cfg(feature = "web")]
        Subcommand::Web(args) => web::run(source, args),
        Subcommand::CheckConfig(args) => check_config::run(source, args),
        Subcommand::Nodes { step, name } => run_root_step(&step, &name),
        Subcommand::Manuals { directory } => write_manuals(&Subcommand::command(), &directory),
    }
}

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
  sudo vfdd serve --port usb:0403:6001 --model cd8220
  vfdd serve --port /dev/ttyUSB0 --dev ~/till --idle-text 'Welcome %H:%M'

Every option but --config is also a key of the config file, with _ for -.
SIGHUP reads that file again.";

/// Driver for the customer displays on shop tills, and the receipt printer that shares their cable
#[derive(clap::Parser)]
#[command(name = "vfdd", version, after_help = EXAMPLES)]
#[command(disable_help_subcommand = true, args_override_self = true)]
enum Subcommand {
    /// Run the driver in the foreground
    #[command(after_help = SERVE_EXAMPLES, arg = flags::config(), args = flags::all())]
    Serve,
    /// Run the driver against a simulated display, and play a short sale
    Demo(demo::DemoArgs),
    /// Run the simulated display alone, on a pty
    Sim(demo::SimArgs),
    /// List the models, with their command sets, code pages and features
    Models(models::ModelsArgs),
    /// Find a display's settings by asking what it shows; it stores nothing there
    Probe(probe::ProbeArgs),
    /// Check what the model assumes against a real display, and print a corrected entry
    Verify(verify::VerifyArgs),
    /// Change what a display keeps: its speed, command set, charset and stored messages
    Setup(setup::SetupArgs),
    /// Show the rows and the driver's health; exit 1 if something is wrong
    Status(status::StatusArgs),
    /// Print a receipt or open the cash drawer; exit 0 only if the whole job was sent
    Print(print::PrintArgs),
    /// Write what a bug report needs; it holds what the display has shown
    Report(report::ReportArgs),
    /// Play a report or a trace on a simulated display, and show its screens
    Replay(replay::ReplayArgs),
    /// Serve the display to browsers on this machine, over HTTP
    #[cfg(feature = "web")]
    Web(web::WebArgs),
    /// Check a config file without starting
    CheckConfig(check_config::CheckConfigArgs),
    /// The privileged steps of the systemd units
    #[command(hide = true)]
    Nodes {
        step: String,
        #[arg(long, default_value = "vfd")]
        name: String,
    },
    /// Write the man pages and completions
    #[command(hide = true)]
    Manuals { directory: PathBuf },
}

const SEE_ALSO: &str = "\
.fi
.SH FILES
.TP
/etc/vfdd/vfdd.toml
The service's config.
.TP
/etc/vfdd/models.toml
Your own models.
.SH SEE ALSO
.BR vfd (4),
and the manual in /usr/share/doc/vfdd.
";

/// Writes the man pages and the shells' completions.
fn write_manuals(grammar: &Command, directory: &Path) -> Result<()> {
    fs::create_dir_all(directory)?;
    let mut top = grammar.clone();
    top.build();
    let subcommands = top.get_subcommands().filter(|command| !command.is_hide_set());
    for command in [&top].into_iter().chain(subcommands) {
        let name = command.get_display_name().unwrap_or("vfdd");
        let mut page = Vec::new();
        let manual = clap_mangen::Man::new(command.clone())
            .section("8")
            .source(concat!("vfdd ", env!("CARGO_PKG_VERSION")));
        manual.manual("System Manager's Manual").render(&mut page)?;
        // roff would join the lines of the examples, so they go in a no-fill block (`.nf`).
        let page = String::from_utf8(page)?
            .replace(".SH EXTRA\n", ".SH NOTES\n.nf\n")
            .replace(".SH VERSION\n", ".fi\n.SH VERSION\n")
            + SEE_ALSO;
        fs::write(directory.join(format!("{name}.8")), page)?;
    }
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut grammar.clone(), "vfdd", directory)?;
    }
    Ok(())
}

fn run_root_step(step: &str, name: &str) -> Result<()> {
    let paths = Paths { dev: "/dev".into(), name: Paths::check_name(name).map_err(ConfigError)? };
    step.parse::<RootStep>().map_err(ConfigError::from)?.run(&paths)
}
