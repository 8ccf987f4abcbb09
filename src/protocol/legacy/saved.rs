//! The stored form of the virtual display, as JSON. The rules of [`crate::protocol::saved`] hold
//! here too: never rename or remove a field, and give each new one `#[serde(default)]`.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::protocol::charset::{self, CodePage, DoubleByte, National};
use crate::protocol::emulation::{BitOrder, CommandSet};
use crate::protocol::printer::Language;
use crate::protocol::saved::{Canvas, Cell, Clusterer, format_types, saved_as, saved_unchanged};
use crate::protocol::screen::amount::Lamp;

format_types! {
    pub struct Program {
        pub pending: Vec<u8>,
        pub give_up_at: Duration,
        pub to_display: bool,
        pub to_printer: Option<PrinterSelect>,
        pub language: Language,
        #[serde(default)]
        pub has_partial_char: bool,
    }

    pub struct PrinterSelect { pub set: &'static CommandSet, pub first_byte: u8 }

    pub struct Display {
        /// The values of the controls `dialect` and `dialect_charset` when it was saved.
        pub dialect: String,
        pub switches: String,
        pub habits: ParserState,
        pub canvas: Canvas,
        pub characters: Characters,
        pub running: Running,
        pub recorded: Macro,
        pub stored: Eeprom,
        #[serde(default)]
        pub is_in_start_mode: bool,
    }

    /// What the parser has learnt about the program.
    pub struct ParserState {
        pub switched_to: Option<&'static CommandSet>,
        pub last_used: Option<&'static CommandSet>,
        pub attention: Option<[u8; 2]>,
    }

    pub struct Characters {
        pub table: Table,
        pub reverse: bool,
        pub glyphs: BTreeMap<u8, [u8; 5]>,
        pub uses_glyphs: bool,
        pub encoding: ProgramEncoding,
        pub partial: Vec<u8>,
        pub clusterer: Clusterer,
        #[serde(default)]
        pub follows_preamble: bool,
    }

    pub enum ProgramEncoding { CodePage, Utf8, AlwaysUtf8(CodePage), DoubleByte(DoubleByte) }

    pub struct Table { pub code_page: CodePage, pub national: National }

    pub struct Charset { pub code_page: Option<CodePage>, pub national: Option<National> }

    pub struct Running {
        pub brightness: Option<u8>,
        pub shows_cursor: bool,
        pub annunciators: u64,
        pub blink: u8,
        pub blinking_rows: u8,
        pub blink_since: Duration,
        pub marquees: Vec<Marquee>,
        pub clock: Clock,
        pub show: Option<Show>,
        pub string_row: Option<usize>,
        #[serde(default)]
        pub lamp: Option<Lamp>,
    }

    pub struct Marquee {
        pub row: usize,
        pub cells: Vec<Cell>,
        pub runs_once: bool,
        pub since: Duration,
    }

    pub struct Clock { pub set_at: Duration, pub minutes: u16, pub is_shown: bool }

    pub struct Show { pub since: Duration, pub slides: Vec<(Vec<Cell>, Duration)> }

    pub struct Macro {
        pub steps: Vec<Vec<u8>>,
        pub is_recording: bool,
        pub due: Option<(u8, u8)>,
    }

    pub struct Eeprom {
        pub charset: Option<Charset>,
        pub glyphs: BTreeMap<u8, [u8; 5]>,
        pub layers: [Option<Vec<Cell>>; 5],
        pub demo: [Vec<Cell>; 2],
    }

    /// The `state` record of a trace.
    pub struct Simulator { pub setup: Switches, pub program: Program, pub display: Display }

    pub struct Switches {
        pub model: String,
        pub emulation: &'static CommandSet,
        pub switches: Charset,
        pub glyphs: Option<BitOrder>,
    }
}

saved_as!(struct charset::Table => Table { code_page, national });

saved_as!(struct charset::Charset => Charset { code_page, national });

saved_unchanged!(CodePage, National, BitOrder, Language, Lamp, &'static CommandSet);
