//! ADM787 and ADM788, between which no manual makes a difference. Only a clear reaches a row.

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*};

pub static SET: CommandSet = CommandSet {
    name: "adm",
    aliases: &["adm787", "adm788", "adm787/788"],
    commands: &[
        bare(Clear, b"\x0c"),
        bare(Move(RowStart), b"\x0d"),
        bare(ClearRow(0), b"\x0e"),
        bare(ClearRow(1), b"\x0f"),
        with(DecimalPoint, b"\x10", Args::OneOf(b"1234567")),
        with(BlinkRow(true), b"\x11", Args::OneOf(b"12")),
        with(BlinkRow(false), b"\x12", Args::OneOf(b"12")),
        // The two fields. No manual gives their extents: they are read as rows, and never sent.
        bare(ClearRow(0), b"\x1e").optional(),
        bare(ClearRow(1), b"\x1f").optional(),
    ],
    ..CommandSet::PLAIN
};
