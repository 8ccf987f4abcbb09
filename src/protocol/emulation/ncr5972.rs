//! The NCR 5972. It starts dark, and goes dark again after five idle minutes unless told not to.

use super::syntax::*;
use super::{CommandSet, Op::*};
use crate::protocol::charset::CodePage::*;

pub static SET: CommandSet = CommandSet {
    name: "ncr5972",
    aliases: &["ncr"],
    commands: &[
        bare(Wake, b"\x1b\x05"),
        bare(StayAwake, b"\x1b\x0c"),
        bare(Clear, b"\x1b\x02"),
        with(Position, b"\x1b\x13", Args::Cells { base: 0, count: 1 }),
        // It has five levels; the middle one is left out.
        with(Brightness, b"\x1b\x17", Args::OneOf(&[1, 2, 4, 5])),
        with(CodePage, b"\x1b", Args::Bytes(&[(0x20, 0x22)])),
    ],
    code_pages: &[(Cp858, 0x20), (Katakana, 0x21), (Cp866, 0x22)],
    ..CommandSet::PLAIN
};
