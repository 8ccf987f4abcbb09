//! The LED8: eight digits and four lamps. Its command that changes the speed is left out.

use super::syntax::*;
use super::{CommandSet, Op::*};

pub static SET: CommandSet = CommandSet {
    name: "led8",
    commands: &[
        bare(Init, b"\x1b@"),
        bare(Clear, b"\x0c"),
        line(WriteRow(0), b"\x1bQA"),
        with(Lamp, b"\x1bs", Args::Number { base: b'0', min: 0, max: 4 }),
    ],
    start: &[Init],
    ..CommandSet::PLAIN
};
