//! The grammar of the command line, from which the help, the man pages and the completions come.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Arg, ArgAction, Command, value_parser};
use clap_complete::Shell;

use crate::config::{DEFAULT_FILE, OPTIONS};
use crate::driver::CONTROLS;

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

const SETUP_EXAMPLES: &str = "\
Examples:
  vfdd setup --model cd8220                          list what this model can do
  vfdd setup --model cd8220 --port /dev/ttyUSB0 baud 19200
  vfdd setup --model firich --dry-run power-on-message 'Corner Bakery' 'Open 7 to 18'";

const DISPLAY: [&str; 7] =
    ["model", "models", "emulation", "baud", "charset", "glyphs", "log_level"];
const LINE: [&str; 4] = ["port", "parity", "data_bits", "flow"];

const SIM_NOTES: &str = "\
Here --emulation, --charset and --glyphs stand for the display's switches and firmware.
With --baud, a client at another speed gets garbage; without it, any speed will do.";

pub fn command() -> Command {
    Command::new("vfdd")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Driver for the serial customer displays on shop tills, and the printer behind them")
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .disable_help_subcommand(true)
        .args_override_self(true)
        .subcommands([serve(), demo(), sim(), models(), probe(), setup(), check_config()])
        .subcommands([nodes(), manuals()])
}

fn serve() -> Command {
    Command::new("serve")
        .about("Run the driver in the foreground")
        .after_help(SERVE_EXAMPLES)
        .arg(config())
        .args(options())
}

fn demo() -> Command {
    Command::new("demo")
        .about("Run the driver against a simulated display, and play a short sale")
        .args(only(&DISPLAY))
        .args(only(&["dev", "name"]))
        .arg(switch("once", "Stop after the sale"))
}

fn sim() -> Command {
    Command::new("sim")
        .about("Run the simulated display alone, on a pty")
        .after_help(SIM_NOTES)
        .args(only(&DISPLAY))
        .arg(file("link", "Make this a link to the pty"))
        .arg(file("receipt", "Write what reaches the printer to this file"))
}

fn models() -> Command {
    Command::new("models")
        .about("List the models, with their emulations, pages and abilities")
        .args(only(&["models"]))
        .arg(operand("only", "MODEL", "List only this one"))
}

fn probe() -> Command {
    Command::new("probe")
        .about("Find a display's settings by asking what its glass shows; it stores nothing there")
        .args(only(&["port", "baud", "models"]))
        .arg(file("write", "Write the config to this file, keeping an old one as FILE.old"))
}

fn setup() -> Command {
    Command::new("setup")
        .about("Change what a display keeps: its speed, command set, charset and stored messages")
        .after_help(SETUP_EXAMPLES)
        .arg(config())
        .args(only(&[&DISPLAY[..], &LINE].concat()))
        .arg(switch("yes", "Do not ask first").short('y'))
        .arg(switch("dry-run", "Print the bytes, and send nothing"))
        .arg(operand("action", "ACTION", "What to do; without it, the model's actions are listed"))
        .arg(operand("values", "VALUE", "The action's values").num_args(0..))
}

fn check_config() -> Command {
    Command::new("check-config")
        .about("Check a config file without starting")
        .arg(operand("file", "FILE", "The file to check").default_value(DEFAULT_FILE))
        .arg(switch("quiet", "Print nothing unless it is bad").short('q'))
        .arg(config().hide(true))
}

fn nodes() -> Command {
    Command::new("nodes")
        .about("The privileged steps of the systemd units")
        .hide(true)
        .arg(Arg::new("step").required(true))
        .arg(Arg::new("name").long("name").default_value("vfd"))
}

fn manuals() -> Command {
    Command::new("manuals")
        .about("Write the man pages and completions")
        .hide(true)
        .arg(Arg::new("directory").required(true))
}

fn operand(id: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(id).value_name(value).help(help)
}

fn file(id: &'static str, help: &'static str) -> Arg {
    operand(id, "FILE", help).long(id).value_parser(value_parser!(PathBuf))
}

fn switch(id: &'static str, help: &'static str) -> Arg {
    Arg::new(id).long(id).action(ArgAction::SetTrue).help(help)
}

fn config() -> Arg {
    file("config", "A TOML file of options; a flag wins over its key")
}

fn only(keys: &[&str]) -> impl Iterator<Item = Arg> {
    options().filter(|option| keys.contains(&option.get_id().as_str()))
}

/// A flag for each key of the config. The values are checked where the file's are.
fn options() -> impl Iterator<Item = Arg> {
    let option = |key: &'static str, value, help| {
        operand(key, value, help).long(key.replace('_', "-")).allow_negative_numbers(true)
    };
    let own = OPTIONS.iter().map(move |&(key, value, help)| match value {
        "" => option(key, "BOOL", help)
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true"),
        _ => option(key, value, help),
    });
    let controls = CONTROLS.iter().filter(|control| control.is_writable());
    own.chain(controls.map(move |control| {
        option(control.name, "VALUE", control.help).help_heading("Start values of control files")
    }))
}

pub fn write_manuals(directory: &Path) -> Result<()> {
    fs::create_dir_all(directory)?;
    let mut top = command();
    top.build();
    let subcommands = top.get_subcommands().filter(|command| !command.is_hide_set());
    for command in [&top].into_iter().chain(subcommands) {
        let name = command.get_display_name().unwrap_or("vfdd");
        let mut page = Vec::new();
        let manual = clap_mangen::Man::new(command.clone())
            .section("8")
            .source(concat!("vfdd ", env!("CARGO_PKG_VERSION")));
        manual.manual("System Manager's Manual").render(&mut page)?;
        // The examples keep their lines only in a block that is not filled.
        let page = String::from_utf8(page)?
            .replace(".SH EXTRA\n", ".SH NOTES\n.nf\n")
            .replace(".SH VERSION\n", ".fi\n.SH VERSION\n");
        fs::write(directory.join(format!("{name}.8")), page)?;
    }
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut command(), "vfdd", directory)?;
    }
    Ok(())
}
