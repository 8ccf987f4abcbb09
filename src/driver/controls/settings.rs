//! The methods of [`Settings`] that combine the hardware's facts with the controls' values.

use std::time::Duration;

use super::table::Settings;
use super::values::{Hardware, Images};
use crate::protocol::charset::{Charset, CodePage, DoubleByte, Repertoire, Table};
use crate::protocol::emulation::{BitOrder, Op};
use crate::protocol::legacy::Dialect;
use crate::protocol::printer::Rules;
use crate::protocol::screen::Frame;
use crate::protocol::simulator::{Simulator, Switches};

/// The longest that one band of an image keeps the display waiting.
const BAND_TIME: Duration = Duration::from_millis(200);

/// Most code asks what is in force, and need not care whether the hardware or a control decides it.
impl std::ops::Deref for Settings {
    type Target = Hardware;

    fn deref(&self) -> &Hardware {
        &self.hardware
    }
}

impl Settings {
    pub fn dialect(&self) -> Dialect {
        let auto = || {
            Dialect::parse("auto", &self.catalog).expect("the built-in models cannot be removed")
        };
        self.dialect.clone().unwrap_or_else(auto)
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

    /// The chosen charset, or `auto` if the display lacks that.
    pub fn charset(&self) -> Charset {
        self.usable(self.charset)
    }

    fn usable(&self, charset: Charset) -> Charset {
        if self.profile.check_charset(charset).is_ok() { charset } else { Charset::default() }
    }

    /// The code page in which bytes that are not UTF-8 are read.
    pub fn input_page(&self) -> Option<CodePage> {
        self.charset().code_page.filter(|&page| page != CodePage::Ascii)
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
        self.refresh_s.unwrap_or(Duration::from_secs(seconds))
    }

    /// Whether each update and each job is followed by a repaint.
    pub fn repaints(&self) -> bool {
        self.refresh_s != Some(Duration::ZERO)
    }

    pub fn can_print(&self) -> bool {
        self.has_printer_node && self.profile.has(Op::Select)
    }

    /// The tables that text may use, the preferred first. There is at least one.
    pub fn tables(&self) -> Vec<Table> {
        let mut charset = self.charset();
        if charset.is_auto() && self.profile.stores_national {
            charset = self.usable(self.stored_charset);
        }
        let mut tables = self.profile.tables(charset);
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
            .with_double_byte(self.double_byte())
    }

    /// The encoding of the display's double-byte font. A line of seven bits cannot carry one.
    pub fn double_byte(&self) -> Option<DoubleByte> {
        let font = self.profile.double_byte.as_ref();
        font.map(|font| font.encoding).filter(|_| self.framing.data_bits == 8)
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
