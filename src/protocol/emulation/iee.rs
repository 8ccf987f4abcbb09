//! IEE's displays. No model is driven in this set: it is here for programs that were written for one.

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*, ScrollMode::*};

pub static SET: CommandSet = CommandSet {
    name: "iee",
    commands: &[
        bare(Init, b"\x14"),
        bare(Clear, b"\x15"),
        bare(Move(Home), b"\x16"),
        bare(Move(Left), b"\x08"),
        bare(Move(Right), b"\x09"),
        bare(Move(Down), b"\x0a"),
        bare(Move(RowStart), b"\x0d"),
        with(Cursor, b"\x0e", Args::Implied(0)),
        with(Cursor, b"\x0f", Args::Implied(1)),
        bare(Mode(Vertical), b"\x11"),
        bare(Mode(Horizontal), b"\x13"),
        bare(Mode(Overwrite), b"\x1a"),
        // The nearest that the other sets have: this clear leaves the cursor where it is, and in
        // this mode a full row does not wrap.
        bare(Clear, b"\x0c").optional(),
        bare(Mode(Overwrite), b"\x12").optional(),
    ],
    start: &[Init],
    ..CommandSet::PLAIN
};
