//! The table of commands and code page numbers for each command set.
//!
//! Entries marked `optional` are always understood from legacy programs, but are sent only to a
//! model whose catalog entry names them. The encoder, the simulator and the parser for legacy
//! programs all use these tables. To add a command set:
//!
//! 1. Write its table, and add it to [`CommandSet::ALL`] and its name to `legacy/dialect.rs`. It
//!    needs a way to every cell: `Position`, `ClearRow` for each row, or `WriteScreen`.
//! 2. Add a model that lists it.
//! 3. Add bytes from the manual to `src/tests/golden.rs`. Only these can show a misreading.
//! 4. Spell its commands again in `src/tests/harness/contrary/spellings.rs`.

use super::Motion::*;
use super::Op::*;
use super::ScrollMode::*;
use super::syntax::*;
use super::{Behaviour, BitOrder, CommandSet, Op, Wrapping};
use crate::protocol::charset::CodePage::*;

impl CommandSet {
    pub const ALL: &[&Self] = &[
        &EPSON,
        &CD5220,
        &DSP800,
        &POS7300,
        &ADM,
        &AEDEX,
        &UTC_STANDARD,
        &UTC_ENHANCED,
        &BA63,
        &NCR5972,
        &SUREPOS,
        &IEE,
        &LED8,
    ];
}

/// Epson's ESC/POS for the DM-D displays.
static EPSON: CommandSet = CommandSet {
    name: "epson",
    aliases: &["esc/pos", "dm-d210", "dm-d110", "dm-d", "epson-d101"],
    commands: &[
        bare(Init, b"\x1b@"),
        bare(SelfTest, b"\x1f@"),
        with(Select, b"\x1b=", DEVICE),
        bare(Clear, b"\x0c"),
        bare(ClearLine, b"\x18"),
        bare(Move(Left), b"\x08"),
        bare(Move(Right), b"\x09"),
        bare(Move(Down), b"\x0a"),
        bare(Move(Home), b"\x0b"),
        bare(Move(RowStart), b"\x0d"),
        bare(Move(Up), b"\x1f\x0a"),
        bare(Move(RowEnd), b"\x1f\x0d"),
        bare(Move(Last), b"\x1fB"),
        with(Position, b"\x1f$", Args::ColumnRow),
        bare(Mode(Overwrite), b"\x1f\x01"),
        bare(Mode(Vertical), b"\x1f\x02"),
        bare(Mode(Horizontal), b"\x1f\x03"),
        with(Blink, b"\x1fE", BYTE),
        with(Reverse, b"\x1fr", FLAG),
        with(National, b"\x1bR", BYTE),
        with(CodePage, b"\x1bt", BYTE),
        with(Brightness, b"\x1fX", Args::OneOf(&[1, 2, 3, 4])).optional(),
        with(Cursor, b"\x1fC", FLAG).optional(),
        with(Window, b"\x1bW", Args::Window).optional(),
        bare(DefineMacro, b"\x1f:").optional(),
        with(RunMacro, b"\x1f^", Args::Bytes(&[ANY, ANY])).optional(),
        with(SetClock, b"\x1fT", Args::Bytes(&[(0, 23), (0, 59)])).optional(),
        with(SetClock, b"\x1bT", Args::Bytes(&[(0, 23), (0, 59)])).optional(),
        bare(ShowClock, b"\x1fU").optional(),
        with(Punctuate(b'.'), b"\x1f.", Args::Bytes(&[PRINTABLE])).optional(),
        with(Punctuate(b','), b"\x1f,", Args::Bytes(&[PRINTABLE])).optional(),
        with(Punctuate(b';'), b"\x1f;", Args::Bytes(&[PRINTABLE])).optional(),
        with(Annunciator, b"\x1f#", Args::Bytes(&[(0, b'1'), (0, 64)])).optional(),
        with(DefineGlyphs, b"\x1b&\x01", GLYPHS).optional(),
        with(DeleteGlyph, b"\x1b?", Args::Bytes(&[PRINTABLE])).optional(),
        with(UseGlyphs, b"\x1b%", FLAG).optional(),
        bare(StoreGlyphs, b"\x1bs\x01").optional(),
        bare(LoadGlyphs, b"\x1bd\x01").optional(),
        with(SetCommandSet, b"\x1b#", Args::Bytes(&[(b'0', b'7')])).optional(),
        // The remaining entries come from what programs send, not from the manuals.
        bare(Ignored, b"\0").optional(),
        with(Ignored, b"\x1fv", BYTE).optional(),
        // The NCR 5977's font commands start with `US (` like Epson's extended commands, but have
        // no length field. So this entry must come before the next.
        with(Ignored, b"\x1f(g", Args::Bytes(&[ANY; 2])).optional(),
        with(Extended, b"\x1f(", Args::Counted).optional(),
        // Datecs's displays have this position command too.
        with(Position, b"\x1bH", Args::Cells { base: 0, count: 1 }).optional(),
        bare(PrinterPreamble, b"\x1b(t\x03\x00\x01\x01\x00").optional(),
        with(Unknown, b"\x1b(", Args::Counted).optional(),
    ],
    start: &[Init],
    // The numbers from 13 on are those of Epson's printers, which libraries use for displays too.
    code_pages: &[
        (Cp437, 0),
        (Katakana, 1),
        (Cp850, 2),
        (Cp860, 3),
        (Cp863, 4),
        (Cp865, 5),
        (Cp857, 13),
        (Cp737, 14),
        (Iso8859_7, 15),
        (Cp1252, 16),
        (Cp866, 17),
        (Cp852, 18),
        (Cp858, 19),
        (Cp862, 36),
        (Iso8859_15, 40),
        (Cp1250, 45),
        (Cp1251, 46),
        (Cp1253, 47),
        (Cp1254, 48),
        (Cp1255, 49),
        (Cp1257, 51),
    ],
    // Epson's displays have no code pages 6 to 12, so a program that selects one was written for an
    // EVO-RD1 or a CD8220. The rest are further numbers of Epson's printers.
    rare_code_pages: &[
        (Slavonic, 6),
        (Russia, 7),
        (Greek, 8),
        (Cp852, 9),
        (Cp862, 10),
        (Cp866, 11),
        (Cp1251, 12),
        (Cp874, 21),
        (Cp855, 34),
        (Cp864, 37),
        (Cp869, 38),
        (Cp1256, 50),
        (Cp1258, 52),
        // Bixolon's numbers. As bytes they are ESC and US, which also start commands.
        (Cp864, 27),
        (Cp857, 31),
    ],
    nationals: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    glyph_order: BitOrder::MsbTop,
    ..CommandSet::PLAIN
};

/// CD5220, which the CD8220's manual calls PTC and Firich's calls its own.
static CD5220: CommandSet = CommandSet {
    name: "cd5220",
    aliases: &["ptc", "firich", "cd5220ii"],
    commands: &[
        bare(Init, b"\x1b@"),
        with(Select, b"\x1b=", DEVICE),
        bare(Clear, b"\x0c"),
        bare(ClearLine, b"\x18"),
        bare(Move(Up), b"\x1b[A"),
        bare(Move(Down), b"\x1b[B"),
        bare(Move(Right), b"\x1b[C"),
        bare(Move(Left), b"\x1b[D"),
        bare(Move(Home), b"\x1b[H"),
        bare(Move(RowStart), b"\x1b[L"),
        bare(Move(RowEnd), b"\x1b[R"),
        bare(Move(Last), b"\x1b[K"),
        with(Position, b"\x1bl", Args::ColumnRow),
        bare(Mode(Overwrite), b"\x1b\x11"),
        bare(Mode(Vertical), b"\x1b\x12"),
        bare(Mode(Horizontal), b"\x1b\x13"),
        with(Cursor, b"\x1b_", FLAG),
        with(National, b"\x1bf", BYTE),
        with(CodePage, b"\x1bc", BYTE).optional(),
        with(Brightness, b"\x1b*", Args::OneOf(&[1, 2, 3, 4])).optional(),
        bare(Move(Left), b"\x08").optional(),
        bare(Move(Right), b"\x09").optional(),
        bare(Move(Down), b"\x0a").optional(),
        bare(Move(Home), b"\x0b").optional(),
        bare(Move(RowStart), b"\x0d").optional(),
        line(StringRow(0), b"\x1bQA").optional(),
        line(StringRow(1), b"\x1bQB").optional(),
        line(Marquee(0), b"\x1bQD").optional(),
        with(ScrollWindow, b"\x1bW", Args::ScrollWindow).optional(),
        with(DefineGlyphs, b"\x1b&\x01", GLYPHS).optional(),
        with(DeleteGlyph, b"\x1b?", Args::Bytes(&[PRINTABLE])).optional(),
        with(UseGlyphs, b"\x1b%", FLAG).optional(),
        bare(StoreGlyphs, b"\x1bs\x01").optional(),
        bare(LoadGlyphs, b"\x1bd\x01").optional(),
        with(SaveLayer, b"\x1bS", Args::OneOf(b"12345")).optional(),
        with(PlayLayers, b"\x1bD", Args::Bytes(&[(1, 0x1F), (b'1', b'3')])).optional(),
        with(SetCommandSet, b"\x1b#", Args::Bytes(&[(b'0', b'7')])).optional(),
        // The EVO-RD1 accepts these Epson commands in CD5220 mode too.
        bare(Mode(Overwrite), b"\x1f\x01").optional(),
        bare(Mode(Vertical), b"\x1f\x02").optional(),
        bare(Mode(Horizontal), b"\x1f\x03").optional(),
        bare(Move(Up), b"\x1f\x0a").optional(),
        bare(Move(RowEnd), b"\x1f\x0d").optional(),
        bare(Move(Last), b"\x1fB").optional(),
        with(Position, b"\x1f$", Args::ColumnRow).optional(),
        bare(SelfTest, b"\x1f@").optional(),
        with(Blink, b"\x1fE", BYTE).optional(),
        with(Brightness, b"\x1fX", Args::OneOf(&[1, 2, 3, 4])).optional(),
        // The remaining entries come from what programs send, not from the manuals.
        with(Cursor, b"\x1fC", FLAG).optional(),
        with(CodePage, b"\x1bt", BYTE).optional(),
        bare(Ignored, b"\x1b=").optional(),
        with(Unknown, b"\x1b[", Args::Bytes(&[PRINTABLE])).optional(),
        bare(PrinterPreamble, b"\x1b(t\x03\x00\x01\x01\x00").optional(),
        with(Unknown, b"\x1b(", Args::Counted).optional(),
    ],
    // A display that is in string mode ignores `Init`, so `Clear` comes first to end that mode.
    start: &[Clear, Init],
    code_pages: &[
        (Cp437, b'A'),
        (Katakana, b'J'),
        (Slavonic, b'L'),
        (Russia, b'R'),
        (Cp850, b'M'),
        (Cp858, b'P'),
        (Cp860, b'p'),
        (Cp863, b'F'),
        (Cp865, b'N'),
        (Cp852, b'u'),
        (Cp862, b'H'),
        (Cp866, b'C'),
        (Greek, b'G'),
        (Cp1251, b'c'),
        (Cp1252, b'W'),
        (Cp1255, b'h'),
        (Cp1257, b'B'),
        (Cp1253, b'g'),
        (Cp1250, b'E'),
    ],
    code_page_sets: &[(Cp852, 11), (Cp866, 12), (Cp862, 13)],
    nationals: b"AFGUDWISJNE",
    ..CommandSet::PLAIN
};

const fn framed(op: Op, prefix: &'static [u8], args: Args) -> Syntax {
    with(op, prefix, args).ending(b"\x17")
}

/// DSP800: every command is framed by EOT SOH and ETB, and text is sent unframed between commands.
static DSP800: CommandSet = CommandSet {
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

/// POS7300, the EVO-RD1's own command set.
static POS7300: CommandSet = CommandSet {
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

/// ADM787 and ADM788, which no manual tells apart. The only way to move the cursor to a given row
/// is to clear that row.
static ADM: CommandSet = CommandSet {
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
        // These clear the display's two "fields". No manual says which cells a field covers, so
        // they are parsed as clearing a row, and never sent.
        bare(ClearRow(0), b"\x1e").optional(),
        bare(ClearRow(1), b"\x1f").optional(),
    ],
    ..CommandSet::PLAIN
};

/// AEDEX: each command is an attention code, a function byte and a line of text.
static AEDEX: CommandSet = CommandSet {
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

/// UTC's two command sets, each of which has a command that changes to the other.
static UTC_STANDARD: CommandSet = CommandSet {
    name: "utc-s",
    aliases: &["utc", "utc-standard", "ultimate"],
    commands: &[
        bare(Clear, b"\x1f"),
        // UTC's and Logic Controls' guides say that 08 erases, so it cannot serve as a move left.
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
        // The following commands are those of UTC's and Logic Controls' own displays.
        bare(Clear, b"\x1e").optional(),
        bare(ClearToRowEnd, b"\x18").optional(),
        with(Brightness, b"\x04", Args::OneOf(b"\x20\x40\x60\xff")).optional(),
        line(Marquee(0), b"\x05").optional(),
        with(CodePage, b"\x1b%", BYTE).optional(),
    ],
    rare_code_pages: &[(Cp437, 1), (Cp850, 2), (Cp858, 3), (Cp863, 4), (Cp865, 5), (Cp852, 6)],
    ..CommandSet::PLAIN
};

static UTC_ENHANCED: CommandSet = CommandSet {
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
        // The manuals call the second byte RS, which is 1E, but print it as 0F. Both are accepted.
        bare(Switch("utc-s"), b"\x1b\x1e\r").optional(),
    ],
    attention: Some(*b"\x1bu"),
    ..CommandSet::PLAIN
};

/// The serial Wincor Nixdorf BA63, which speaks a few VT100 sequences.
static BA63: CommandSet = CommandSet {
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
        // Fujitsu's VF60 has brightness levels 0 to 5. The driver's four map to 1, 2, 4 and 5.
        with(Brightness, b"\x1b\\?LD", Args::OneOf(b"1245")).optional(),
        // The VF60's other settings have the same form, or begin like a terminal's sequence.
        with(Unknown, b"\x1b\\?", Args::Bytes(&[(b'A', b'Z'), (b'A', b'Z'), PRINTABLE])).optional(),
        with(Unknown, b"\x1b[cM", Args::Bytes(&[(b'0', b'9')])).optional(),
        // Further sequences that a program sends if it treats the display as a terminal.
        bare(ClearToRowEnd, b"\x1b[K").optional(),
        with(Position, b"\x1b[", Args::Decimal).ending(b"f").optional(),
        with(Unknown, b"\x1b[", Args::Terminal).optional(),
    ],
    nationals: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    // Number 0 is the national set of the USA, over a base table that is 437 without box drawing.
    code_pages: &[
        (Cp437, 0x00),
        (Cp850, 0x31),
        (Cp852, 0x32),
        (Cp857, 0x33),
        (Cp858, 0x34),
        (Cp866, 0x35),
        (Cp737, 0x36),
        (Cp862, 0x37),
        (Iso8859_7, 0x38),
        (Katakana, 0x63),
    ],
    rare_code_pages: &[(Cp437, 0x30), (Cp866, 0x29)],
    has_one_charset_command: true,
    // A real BA63 never wraps. A deferred wrap gives the same screen for rows that fit, and lets a
    // program fill two rows with one string.
    behaviour: Behaviour {
        wrapping: Wrapping::Deferred,
        line_feed_scrolls: true,
        ..Behaviour::EPSON
    },
    ..CommandSet::PLAIN
};

/// The NCR 5972. It starts dark, and goes dark again after five idle minutes unless told not to.
static NCR5972: CommandSet = CommandSet {
    name: "ncr5972",
    aliases: &["ncr"],
    commands: &[
        bare(Wake, b"\x1b\x05"),
        bare(StayAwake, b"\x1b\x0c"),
        bare(Clear, b"\x1b\x02"),
        with(Position, b"\x1b\x13", Args::Cells { base: 0, count: 1 }),
        // The display has five brightness levels and the driver four, so the middle one is left
        // out.
        with(Brightness, b"\x1b\x17", Args::OneOf(&[1, 2, 4, 5])),
        with(CodePage, b"\x1b", Args::Bytes(&[(0x20, 0x22)])),
        // The commands for low power, blinking on, blinking off and reading the display's ID.
        with(Ignored, b"\x1b", Args::OneOf(b"\x06\x0d\x0e\x18")).optional(),
    ],
    code_pages: &[(Cp858, 0x20), (Katakana, 0x21), (Cp866, 0x22)],
    ..CommandSet::PLAIN
};

const SUREPOS_GLYPHS: &[u8] = b"\x15\x16\x17\x18\x19\x1a\x1c\x1d\x1e";

/// IBM's and Toshiba's SurePOS displays: UTC's standard set, with code pages in "IBM mode".
static SUREPOS: CommandSet = CommandSet {
    name: "ibm-surepos",
    aliases: &["surepos", "ibm"],
    commands: &[
        bare(Init, b"\x1f"),
        // This enters IBM mode, without which the code page command has no effect.
        bare(Wake, b"\x00\x01"),
        with(CodePage, b"\x02", BYTE),
        with(Brightness, b"\x04", Args::OneOf(b"\x20\x40\x60\xff")),
        with(Position, b"\x10", Args::Cells { base: 0, count: 1 }),
        bare(Move(RowStart), b"\x0d"),
        bare(Mode(Overwrite), b"\x11"),
        bare(Mode(Vertical), b"\x12"),
        with(Cursor, b"\x13", Args::Implied(1)),
        with(Cursor, b"\x14", Args::Implied(0)),
        with(DefineGlyphs, b"\x03", Args::GlyphRows(SUREPOS_GLYPHS)).optional(),
        line(Marquee(0), b"\x05").optional(),
        bare(Backspace, b"\x08").optional(),
        bare(Move(Right), b"\x09").optional(),
        bare(Move(Down), b"\x0a").optional(),
    ],
    start: &[Init],
    // IBM calls each of these code pages "modified", without saying how.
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
    behaviour: Behaviour {
        start_mode: Vertical,
        glyph_codes: SUREPOS_GLYPHS,
        reset_keeps_glyphs: true,
        ..Behaviour::EPSON
    },
    ..CommandSet::PLAIN
};

/// IEE's displays. The driver never sends this set. It only parses it, for programs that were
/// written for such a display.
static IEE: CommandSet = CommandSet {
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
        // These two are mapped to the nearest operation. On a real IEE display, 0C leaves the
        // cursor where it is, and in mode 12 a full row does not wrap.
        bare(Clear, b"\x0c").optional(),
        bare(Mode(Overwrite), b"\x12").optional(),
    ],
    start: &[Init],
    ..CommandSet::PLAIN
};

/// The LED8: eight digits and four lamps.
static LED8: CommandSet = CommandSet {
    name: "led8",
    commands: &[
        bare(Init, b"\x1b@"),
        bare(Clear, b"\x0c"),
        line(WriteRow(0), b"\x1bQA"),
        with(Lamp, b"\x1bs", Args::Number { base: b'0', min: 0, max: 4 }),
        // 0x18 clears the cursor's row. The display has only one row, so that is a full clear.
        bare(Clear, b"\x18").optional(),
        bare(Move(RowStart), b"\x0d").optional(),
        with(Lamps, b"\x02L", Args::Bytes(&[(0, b'1'); 4])).optional(),
        with(SetBaud, b"\x02B", Args::Bytes(&[(b'0', b'5')])).optional(),
        // These open a cash drawer on the display's own socket, and switch a further lamp.
        bare(Ignored, b"\x02M").optional(),
        with(Ignored, b"\x1f_", Args::Bytes(&[(0, b'9'); 2])).optional(),
    ],
    behaviour: Behaviour { is_numeric: true, ..Behaviour::EPSON },
    start: &[Init],
    ..CommandSet::PLAIN
};
