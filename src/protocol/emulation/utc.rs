//! UTC's two command sets, each of which has a command that changes to the other.

use super::syntax::*;
use super::{CommandSet, Motion::*, Op::*, ScrollMode::*};

pub static STANDARD: CommandSet = CommandSet {
    name: "utc-s",
    aliases: &["utc", "utc-standard", "ultimate"],
    commands: &[
        bare(Clear, b"\x1f"),
        // It erases, say UTC's and Logic Controls' guides, so it is no way to move.
        bare(Backspace, b"\x08"),
        bare(Move(Right), b"\x09"),
        bare(Move(Down), b"\x0a"),
        bare(Move(RowStart), b"\x0d"),
        with(Position, b"\x10", Args::Cells { base: 0, count: 1 }),
        bare(Mode(Overwrite), b"\x11"),
        bare(Mode(Vertical), b"\x12"),
        with(Cursor, b"\x13", Args::Implied(1)),
        with(Cursor, b"\x14", Args::Implied(0)),
        bare(Switch("utc-p"), b"\x1bd"),
        // From UTC's and Logic Controls' own displays.
        bare(Clear, b"\x1e").optional(),
        bare(ClearToRowEnd, b"\x18").optional(),
        with(Brightness, b"\x04", Args::OneOf(b"\x20\x40\x60\xff")).optional(),
        line(Marquee(0), b"\x05").optional(),
    ],
    ..CommandSet::PLAIN
};

pub static ENHANCED: CommandSet = CommandSet {
    name: "utc-p",
    aliases: &["utc-enhanced"],
    commands: &[
        line(WriteRow(0), b"\x1buA"),
        line(WriteRow(1), b"\x1buB"),
        line(Marquee(0), b"\x1buD"),
        with(SetClock, b"\x1buE", Args::Time).ending(b"\r"),
        line(MarqueeOnce, b"\x1buF"),
        with(Attention, b"\x1buH", Args::Bytes(&[(1, 0xFF), (1, 0xFF)])).ending(b"\r"),
        line(WriteScreen, b"\x1buI"),
        bare(Switch("utc-s"), b"\x1b\x0f\r"),
        // The manuals name RS for this byte, but print 0F.
        bare(Switch("utc-s"), b"\x1b\x1e\r").optional(),
    ],
    attention: Some(*b"\x1bu"),
    ..CommandSet::PLAIN
};
