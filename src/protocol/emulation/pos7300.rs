//! POS7300, the EVO-RD1's own command set.

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*, ScrollMode::*};

pub static SET: CommandSet = CommandSet {
    name: "pos7300",
    commands: &[
        bare(Init, b"\x1b@"),
        with(Select, b"\x1b=", DEVICE),
        bare(Clear, b"\x0c"),
        bare(Clear, b"\x12"),
        bare(ClearLine, b"\x18"),
        bare(Move(Left), b"\x08"),
        bare(Move(Right), b"\x09"),
        bare(Move(Down), b"\x0a"),
        bare(Move(Home), b"\x0b"),
        bare(Move(RowStart), b"\x0d"),
        bare(Move(Up), b"\0H"),
        bare(Move(Left), b"\0K"),
        bare(Move(Right), b"\0M"),
        bare(Move(Down), b"\0P"),
        bare(Move(RowStart), b"\0G"),
        bare(Move(RowEnd), b"\0O"),
        with(Position, b"\x10", Args::Cells { base: 0, count: 1 }),
        with(Position, b"\x1bP", Args::ColumnRow),
        bare(Mode(Overwrite), b"\x1b\x11"),
        bare(Mode(Vertical), b"\x1b\x12"),
        bare(Mode(Horizontal), b"\x1b\x13"),
        with(Cursor, b"\x1b_", FLAG),
        line(WriteRow(0), b"\x1bFA"),
        line(WriteRow(1), b"\x1bFB"),
        line(Marquee(0), b"\x1bFD"),
        line(Marquee(1), b"\x1bFO"),
        with(Roll(Up), b"\x1f\x01", Args::Bytes(&[(1, 12)])),
        with(Roll(Down), b"\x1f\x02", Args::Bytes(&[(1, 12)])),
        with(Blink, b"\x1fE", BYTE),
        with(BlinkRow(true), b"\x1f\x11", Args::OneOf(b"12")),
        with(BlinkRow(false), b"\x1f\x12", Args::OneOf(b"12")),
    ],
    start: &[Init],
    ..CommandSet::PLAIN
};
