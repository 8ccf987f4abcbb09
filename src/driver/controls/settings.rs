//! What the choices come to on the hardware.

use std::sync::Arc;
use std::time::Duration;

use super::Hardware;
use crate::protocol::charset::{Charset, CodePage, Font, Repertoire, Table};
use crate::protocol::emulation::{BitOrder, Op, Profile, ScrollMode};
use crate::protocol::legacy::{Dialect, DialectCharset};
use crate::protocol::names::keywords;
use crate::protocol::printer::{Language, Policy, Rules};
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::{Align, Frame, Wrap};
use crate::protocol::simulator::{Simulator, Switches};

keywords! {
    pub enum Mode {
        Page = "page",
        Overwrite = "overwrite",
        Vertical = "vertical",
        Horizontal = "horizontal",
    }
}

impl Mode {
    pub fn scroll_mode(self) -> Option<ScrollMode> {
        match self {
            Self::Page => None,
            Self::Overwrite => Some(ScrollMode::Overwrite),
            Self::Vertical => Some(ScrollMode::Vertical),
            Self::Horizontal => Some(ScrollMode::Horizontal),
        }
    }
}

keywords! {
    /// How the display node is read.
    pub enum Input {
        Auto = "auto",
        Text = "text",
        Legacy = "legacy",
    }
}

keywords! {
    /// How a raster image goes to the printer.
    pub enum Images {
        Whole = "whole",
        Bands = "bands",
    }
}

/// The longest that one band of an image keeps the display waiting.
const BAND_TIME: Duration = Duration::from_millis(200);

/// A setting that the emulation cannot honour is kept, and comes back with one that can.
#[derive(Clone, Debug)]
pub struct Settings {
    pub hardware: Hardware,
    pub profile: Arc<Profile>,
    /// None for the maximum.
    pub brightness: Option<u8>,
    pub charset: Charset,
    pub mode: Mode,
    pub dialect: Dialect,
    pub input: Input,
    /// None for the model's default.
    pub glyphs: Option<Option<BitOrder>>,
    pub custom_glyphs: Arc<Font>,
    pub scroll_step: Duration,
    pub blink: Duration,
    /// None for all rows.
    pub blink_row: Option<usize>,
    pub cursor: bool,
    pub reverse: bool,
    pub annunciators: u64,
    /// None to go by the amount's label.
    pub lamp: Option<Lamp>,
    pub joins_punctuation: bool,
    pub idle_text: String,
    pub idle_after: Duration,
    pub exit_text: String,
    pub operator_text: String,
    /// None for the emulation's default.
    pub refresh: Option<Duration>,
    pub printer_timeout: Duration,
    pub printer_language: Language,
    pub printer_guard: Policy,
    pub idle_step: Duration,
    pub notice_time: Duration,
    pub wrap: Wrap,
    pub align: Align,
    pub printer_images: Images,
    pub dialect_charset: DialectCharset,
}

/// Most code asks what holds, and need not care whether that is a fact or a choice.
impl std::ops::Deref for Settings {
    type Target = Hardware;

    fn deref(&self) -> &Hardware {
        &self.hardware
    }
}

impl std::ops::DerefMut for Settings {
    fn deref_mut(&mut self) -> &mut Hardware {
        &mut self.hardware
    }
}

impl Settings {
    pub fn defaults(hardware: Hardware) -> Self {
        Self {
            profile: hardware.model.profiles[0].clone(),
            brightness: None,
            charset: Charset::default(),
            mode: Mode::Page,
            dialect: Dialect::parse("auto", &hardware.catalog)
                .expect("the built-in models cannot be removed"),
            input: Input::Auto,
            glyphs: None,
            custom_glyphs: Arc::default(),
            scroll_step: Duration::from_millis(300),
            blink: Duration::ZERO,
            blink_row: None,
            cursor: false,
            reverse: false,
            annunciators: 0,
            lamp: None,
            joins_punctuation: false,
            idle_text: String::new(),
            idle_after: Duration::ZERO,
            exit_text: String::new(),
            operator_text: String::new(),
            refresh: None,
            printer_timeout: Duration::from_secs(60),
            printer_language: Language::EscPos,
            printer_guard: Policy::ChangeDot,
            idle_step: Duration::from_secs(5),
            notice_time: Duration::from_secs(5),
            wrap: Wrap::Cells,
            align: Align::Left,
            printer_images: Images::Whole,
            dialect_charset: DialectCharset::default(),
            hardware,
        }
    }

    /// The lines that a page keeps. An amount is looked for in more than the rows would show.
    pub fn page_lines(&self) -> usize {
        if self.profile.is_numeric() { 8 } else { self.model.size.rows }
    }

    pub fn max_brightness(&self) -> u8 {
        if self.profile.has(Op::Brightness) { Frame::FULL_BRIGHTNESS } else { 1 }
    }

    pub fn brightness(&self) -> u8 {
        self.brightness.unwrap_or(u8::MAX).min(self.max_brightness())
    }

    pub fn charset(&self) -> Charset {
        if self.profile.tables(self.charset).is_ok() { self.charset } else { Charset::default() }
    }

    /// The page in which bytes that are not UTF-8 are read.
    pub fn input_page(&self) -> Option<CodePage> {
        self.charset
            .code_page
            .and_then(|_| self.charset().code_page)
            .filter(|&page| page != CodePage::Ascii)
    }

    pub fn glyphs(&self) -> Option<BitOrder> {
        self.glyphs
            .unwrap_or(self.profile.glyph_order)
            .filter(|_| self.profile.has(Op::DefineGlyphs))
    }

    pub fn refresh(&self) -> Duration {
        // A display that must clear a row to write it would flicker.
        let seconds =
            if self.profile.can_overwrite() || self.profile.is_numeric() { 30 } else { 0 };
        self.refresh.unwrap_or(Duration::from_secs(seconds))
    }

    pub fn can_print(&self) -> bool {
        self.has_printer_node && self.profile.has(Op::Select)
    }

    pub fn tables(&self) -> Vec<Table> {
        let mut charset = self.charset();
        if charset.is_auto() && self.profile.stores_national {
            charset = self.stored_charset;
        }
        let mut tables = self.profile.tables(charset).unwrap_or_default();
        if self.framing.data_bits < 8 {
            for table in &mut tables {
                table.code_page = CodePage::Ascii;
            }
            tables.dedup();
        }
        tables
    }

    pub fn repertoire(&self) -> Repertoire {
        let glyphs = self.glyphs().map(|_| self.custom_glyphs.clone());
        Repertoire::new(self.tables(), self.profile.mixes_pages, glyphs)
    }

    /// A simulated display whose switches and firmware agree with these settings.
    pub fn simulator(&self) -> Simulator {
        let model = self.model.name.clone();
        let switches = Switches {
            model,
            emulation: self.profile.set,
            charset: self.charset,
            glyphs: self.glyphs(),
        };
        Simulator::new(&self.model, switches)
    }

    pub fn printer_rules(&self) -> Rules {
        Rules {
            triggers: self.profile.triggers(),
            language: self.printer_language,
            policy: self.printer_guard,
            is_seven_bit: self.framing.data_bits < 8,
            band_bytes: (self.printer_images == Images::Bands)
                .then(|| BAND_TIME.div_duration_f64(self.framing.byte_time()) as usize),
        }
    }
}
