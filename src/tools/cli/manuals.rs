//! `vfdd manuals`: the man pages and completions, from the grammar of the command line.

use std::fs;
use std::path::Path;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;

pub fn write(grammar: &Command, directory: &Path) -> Result<()> {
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
        // The examples keep their lines only in a block that is not filled.
        let page = String::from_utf8(page)?
            .replace(".SH EXTRA\n", ".SH NOTES\n.nf\n")
            .replace(".SH VERSION\n", ".fi\n.SH VERSION\n");
        fs::write(directory.join(format!("{name}.8")), page)?;
    }
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut grammar.clone(), "vfdd", directory)?;
    }
    Ok(())
}
