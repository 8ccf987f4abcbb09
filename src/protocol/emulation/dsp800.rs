//! DSP800: every command is framed by EOT SOH and ETB, with text bare between them.

use super::syntax::*;
use super::{CommandSet, Op, Op::*};
use crate::protocol::charset::CodePage::*;

const fn framed(op: Op, prefix: &'static [u8], args: Args) -> Syntax {
    with(op, prefix, args).ending(b"\x17")
}

pub static SET: CommandSet = CommandSet {
    name: "dsp800",
    commands: &[
        framed(Position, b"\x04\x01P", Args::Cells { base: 0x31, count: 1 }),
        framed(ClearRange, b"\x04\x01C", Args::Cells { base: 0x31, count: 2 }),
        framed(National, b"\x04\x01I", BYTE),
        framed(SaveLayer, b"\x04\x01S", Args::OneOf(b"12345")),
        framed(PlayLayers, b"\x04\x01D", Args::Bytes(&[(1, 0x4F), (b'1', b'7')])),
        framed(Init, b"\x04\x01%", NONE).optional(),
        framed(SelfTest, b"\x04\x01@", NONE).optional(),
        framed(Select, b"\x04\x01=", Args::Number { base: b'0', min: 1, max: 3 }).optional(),
        framed(Brightness, b"\x04\x01A", Args::OneOf(b"1234")).optional(),
        framed(Blink, b"\x04\x01F", BYTE).optional(),
        framed(DefineGlyphs, b"\x04\x01&", Args::Bytes(&[PRINTABLE, ANY, ANY, ANY, ANY, ANY]))
            .optional(),
        framed(DeleteGlyph, b"\x04\x01?", Args::Bytes(&[PRINTABLE])).optional(),
        framed(ReadScreen, b"\x04\x01T", NONE).optional(),
        framed(ReadVersion, b"\x04\x01V", NONE).optional(),
        framed(SetBaud, b"\x04\x01B", Args::Bytes(&[(b'0', b'6'), (b'E', b'O')])).optional(),
        framed(SetCommandSet, b"\x04\x01#", Args::Bytes(&[(b'0', b'7')])).optional(),
        framed(PowerOnStyle, b"\x04\x01O", FLAG).optional(),
        framed(Unknown, b"\x04\x01", Args::Opaque),
        with(Select, b"\x1bG", Args::Implied(1)).optional(),
        with(Select, b"\x1bS", Args::Implied(2)).optional(),
    ],
    start: &[Init],
    code_page_sets: &[
        (Katakana, 0x38),
        (Cp852, 0x3B),
        (Cp866, 0x3C),
        (Cp862, 0x3D),
        (GreekCapitals, 0x3E),
    ],
    nationals: b"0123456789:",
    ..CommandSet::PLAIN
};
