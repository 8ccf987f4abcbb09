//! IBM's and Toshiba's SurePOS displays: UTC's standard set, with code pages in "IBM mode".

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*, ScrollMode::*};
use crate::protocol::charset::CodePage::*;

pub static SET: CommandSet = CommandSet {
    name: "ibm-surepos",
    aliases: &["surepos", "ibm"],
    commands: &[
        bare(Init, b"\x1f"),
        // IBM mode, without which the code page command has no effect.
        bare(Wake, b"\x00\x01"),
        with(CodePage, b"\x02", BYTE),
        with(Brightness, b"\x04", Args::OneOf(b"\x20\x40\x60\xff")),
        with(Position, b"\x10", Args::Cells { base: 0, count: 1 }),
        bare(Move(RowStart), b"\x0d"),
        bare(Mode(Overwrite), b"\x11"),
        bare(Mode(Vertical), b"\x12"),
        with(Cursor, b"\x13", Args::Implied(1)),
        with(Cursor, b"\x14", Args::Implied(0)),
        line(Marquee(0), b"\x05").optional(),
        bare(Backspace, b"\x08").optional(),
        bare(Move(Right), b"\x09").optional(),
        bare(Move(Down), b"\x0a").optional(),
    ],
    start: &[Init],
    // IBM calls each of them "modified", without saying how.
    code_pages: &[
        (Cp437, 0),
        (Katakana, 1),
        (Cp858, 2),
        (Cp852, 3),
        (Cp857, 5),
        (Cp862, 6),
        (Cp863, 7),
        (Cp865, 9),
    ],
    // Number 10 is IBM's 808, which differs from 866 only by having a euro sign.
    rare_code_pages: &[(Cp855, 4), (Cp864, 8), (Cp866, 10), (Cp869, 11)],
    ..CommandSet::PLAIN
};
