//! The serial Wincor Nixdorf BA63, which speaks a few VT100 sequences.

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*};
use crate::protocol::charset::CodePage::*;

pub static SET: CommandSet = CommandSet {
    name: "ba63",
    commands: &[
        bare(Clear, b"\x1b[2J"),
        with(Position, b"\x1b[", Args::Decimal).ending(b"H"),
        with(CodePage, b"\x1bR", BYTE),
        with(National, b"\x1bR", Args::Bytes(&[(0, 10)])).optional(),
        bare(ClearToRowEnd, b"\x1b[0K").optional(),
        bare(Move(Left), b"\x08").optional(),
        bare(Move(Down), b"\x0a").optional(),
        bare(Move(RowStart), b"\x0d").optional(),
        // What else a program that takes it for a terminal sends.
        bare(ClearToRowEnd, b"\x1b[K").optional(),
        with(Position, b"\x1b[", Args::Decimal).ending(b"f").optional(),
        with(Unknown, b"\x1b[", Args::Terminal).optional(),
    ],
    nationals: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    code_pages: &[(Cp437, 0x00), (Cp858, 0x34)],
    ..CommandSet::PLAIN
};
