//! AEDEX: an attention code, a function, a line of text.

use super::syntax::*;
use super::{CommandSet, Op::*};

pub static SET: CommandSet = CommandSet {
    name: "aedex",
    aliases: &["emax", "aedex/emax"],
    commands: &[
        line(WriteRow(0), b"!#1").optional(),
        line(WriteRow(1), b"!#2").optional(),
        line(Marquee(0), b"!#4"),
        with(SetClock, b"!#5", Args::Time).ending(b"\r"),
        line(MarqueeOnce, b"!#6"),
        with(Attention, b"!#8", Args::Bytes(&[(1, 0xFF), (1, 0xFF)])).ending(b"\r"),
        line(WriteScreen, b"!#9"),
    ],
    attention: Some(*b"!#"),
    ..CommandSet::PLAIN
};
