//! The serial Wincor Nixdorf BA63, which speaks a few VT100 sequences.

use super::syntax::*;
use super::{AfterClear, CommandSet, Op::*};
use crate::charset::CodePage::*;

pub static SET: CommandSet = CommandSet {
    name: "ba63",
    commands: &[
        bare(Clear, b"\x1b[2J"),
        with(Position, b"\x1b[", Args::Decimal).ending(b"H"),
        with(CodePage, b"\x1bR", BYTE),
    ],
    code_pages: &[(Cp437, 0x00), (Cp858, 0x34)],
    after_clear: AfterClear::CursorUnknown,
    ..CommandSet::PLAIN
};
