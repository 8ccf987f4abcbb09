//! The virtual display: the cells and settings of a customer display, kept in the host's memory.
//!
//! A legacy program is till software that sends a display's own commands. Those are interpreted
//! here and never forwarded, so the program works with any real display. The virtual display also
//! serves plain text in the three display modes, and the simulator.
//!
//! Whatever it is sent, its cursor, windows and effects stay inside its screen, and its memory
//! stays within the limits of docs/legacy.md.

mod animation;
mod canvas;
mod characters;
mod commands;
mod dialect;
mod foreign;
mod parser;
mod program;
pub mod saved;

use std::collections::BTreeMap;
use std::time::Duration;

use crate::protocol::charset::Charset;
use crate::protocol::emulation::{BitOrder, Motion, ScrollMode};
use crate::protocol::saved::{Save, saved_as};
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::{Cell, Dots, Frame, Size};
use crate::protocol::time::Moment;
use crate::protocol::{Error, invalid};
use animation::{Clock, Running, Show};
pub use canvas::{Canvas, Typist};
use characters::Characters;
pub use characters::DialectCharset;
use commands::MAX_MACRO;
pub use dialect::Dialect;
use parser::Parser;
pub use program::{Effects, GUESS_WINDOW, Printed, Program, holds_display_command};

/// How many screens ("layers" in the manuals) a program can store.
const LAYERS: usize = 5;

/// The limit on times in restored state. No real time comes near it, and sums of times below it
/// cannot overflow.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

/// An emulated display. [`Program`] feeds it bytes, and [`Self::frame`] returns what it shows.
#[derive(Clone, Debug)]
pub struct VirtualDisplay {
    pub canvas: Canvas,
    /// Overrides the command set's bit order for glyphs.
    pub glyph_order: Option<BitOrder>,
    /// Whether a row that is cut off before a digit, a minus or a percent sign gets [`CUT`] as its
    /// last cell. It is set for a numeric LED display, which must not show a part of an amount.
    ///
    /// [`CUT`]: crate::protocol::screen::amount::CUT
    pub marks_cuts: bool,
    parser: Parser,
    /// The charset at start and after `Init`, which a real display takes from its switches.
    switches: DialectCharset,
    characters: Characters,
    running: Running,
    recorded: Macro,
    stored: Eeprom,
    /// No display mode has been chosen since the last reset, so the command set's `start_mode`
    /// applies.
    is_in_start_mode: bool,
}

impl VirtualDisplay {
    pub fn new(size: Size, dialect: Dialect) -> Self {
        let switches = DialectCharset::default();
        Self {
            canvas: Canvas::new(size),
            glyph_order: None,
            marks_cuts: false,
            parser: Parser::new(dialect, size),
            switches,
            characters: Characters::new(switches),
            running: Running::default(),
            recorded: Macro::default(),
            stored: Eeprom::default(),
            is_in_start_mode: true,
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.parser = Parser::new(dialect, self.canvas.size);
    }

    /// The dialect that was set, or the command set that a program has switched to since.
    pub fn dialect_in_force(&self) -> String {
        self.parser.in_force()
    }

    /// Sets the code page and national set that apply now and after every `Init`.
    pub fn set_switches(&mut self, charset: Charset) {
        self.set_dialect_charset(DialectCharset::Charset(charset));
    }

    /// Like [`Self::set_switches`], but if the code page or the national set is the same in `from`
    /// and `to`, a program's own choice of it is kept.
    pub fn move_switches(&mut self, from: Charset, to: Charset) {
        let table = self.characters.table;
        self.set_switches(to);
        if from.code_page == to.code_page {
            self.characters.table.code_page = table.code_page;
        }
        if from.national == to.national {
            self.characters.table.national = table.national;
        }
    }

    /// Sets how text is read now and after every `Init`.
    pub fn set_dialect_charset(&mut self, charset: DialectCharset) {
        self.switches = charset;
        self.stored.charset = None;
        self.characters.set_switches(charset);
    }

    /// Undoes what a program has done to one setting.
    pub fn forget(&mut self, what: Aspect) {
        let running = &mut self.running;
        match what {
            Aspect::Brightness => running.brightness = None,
            Aspect::Cursor => running.shows_cursor = false,
            Aspect::Reverse => {
                self.characters.reverse = false;
                for cell in &mut self.canvas.cells {
                    cell.reverse = false;
                }
            }
            Aspect::Blinking => {
                running.blink = 0;
                running.blinking_rows = 0;
            }
            Aspect::Annunciators => running.annunciators = 0,
            Aspect::ScrollMode => self.enter_mode(ScrollMode::Overwrite),
        }
    }

    /// Ends marquees, shows, the clock, blinking, dimming and string mode.
    pub fn stop_effects(&mut self) {
        let clock = Clock { is_shown: false, ..self.running.clock };
        self.running = Running { clock, ..Running::default() };
    }

    /// Readies the canvas for text in one of the three display modes.
    pub fn enter_mode(&mut self, mode: ScrollMode) {
        self.canvas.mode = mode;
        self.is_in_start_mode = mode == ScrollMode::Overwrite;
        self.canvas.windows = [None; 4];
        self.canvas.scroll_window = None;
    }

    /// The screen at `now`, and when it next changes. `brightness` applies unless a program has set
    /// its own. If a program has chosen an LED display's lamp, the frame's annunciators hold it.
    pub fn frame(&self, now: Moment, brightness: u8) -> (Frame, Option<Moment>) {
        let mut frame = Frame {
            cursor: self.running.shows_cursor.then(|| self.canvas.cursor()),
            brightness,
            ..Frame::of(self.canvas.size, self.canvas.cells.clone())
        };
        let next = self.running.draw(&mut frame, now);
        (frame, next)
    }

    /// The lamp that a program for an LED display has chosen, if it has.
    pub fn lamp(&self) -> Option<Lamp> {
        self.running.lamp
    }

    /// The rows that are dark at `now`, as a mask, and when that next changes.
    pub fn dark_rows(&self, now: Moment) -> (u8, Option<Moment>) {
        self.running.dark_rows(now)
    }

    fn init(&mut self, now: Moment) {
        self.canvas = Canvas::new(self.canvas.size);
        self.is_in_start_mode = true;
        let glyphs = std::mem::take(&mut self.characters.glyphs);
        self.characters =
            Characters::new(self.stored.charset.map_or(self.switches, DialectCharset::Charset));
        if self.parser.behaviour().reset_keeps_glyphs {
            self.characters.glyphs = glyphs;
        }
        self.running = Running::default();
        self.recorded = Macro::default();
        self.running.clock.set_at = now;
    }

    pub fn save(&self) -> saved::Display {
        saved::Display {
            dialect: self.parser.dialect.to_string(),
            switches: self.switches.to_string(),
            habits: self.parser.state(),
            canvas: self.canvas.save(),
            characters: self.characters.save(),
            running: self.running.save(),
            recorded: self.recorded.save(),
            stored: self.stored.save(),
            is_in_start_mode: self.is_in_start_mode,
        }
    }

    /// Restores saved state. The caller must set the dialect and its charset first. If either
    /// differs from the saved one, it replaces the command set or the charset that a program had
    /// selected. An error leaves the display as it was.
    pub fn restore(&mut self, saved: saved::Display) -> Result<(), Error> {
        let loaded = Self {
            canvas: Save::load(saved.canvas),
            characters: Save::load(saved.characters),
            running: Save::load(saved.running),
            recorded: Save::load(saved.recorded),
            stored: Save::load(saved.stored),
            is_in_start_mode: saved.is_in_start_mode,
            ..self.clone()
        };
        if !loaded.fits(self.canvas.size) {
            let Size { cols, rows } = self.canvas.size;
            return Err(invalid!("the saved screen does not fit a display of {cols} by {rows}"));
        }
        *self = loaded;
        if saved.dialect == self.parser.dialect.to_string() {
            self.parser.resume(&saved.habits);
        }
        if saved.switches != self.switches.to_string() {
            self.set_dialect_charset(self.switches);
        }
        Ok(())
    }

    /// Whether all of the state is valid for a display of `size`. Only restored state can fail
    /// this.
    fn fits(&self, size: Size) -> bool {
        let running = &self.running;
        let moments = running.marquees.iter().map(|marquee| marquee.since);
        let mut rows = running.marquees.iter().map(|marquee| marquee.row).chain(running.string_row);
        self.canvas.fits(size)
            && rows.all(|row| row < size.rows)
            && moments.chain([running.blink_since, running.clock.set_at]).all(|at| at < CENTURY)
            && running.show.as_ref().is_none_or(|show| show.fits(size, CENTURY))
            && running.brightness.is_none_or(|level| (1..=Frame::FULL_BRIGHTNESS).contains(&level))
            && running.annunciators >> size.cols == 0
            && self.stored.layers.iter().flatten().all(|cells| cells.len() == size.cells())
            && self.recorded.steps.len() <= MAX_MACRO
    }
}

/// A setting that a legacy program may have changed, and that writing a control resets. See
/// [`VirtualDisplay::forget`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Brightness,
    Cursor,
    /// Reverse video, including that of the cells that are already written.
    Reverse,
    Blinking,
    Annunciators,
    /// The scroll mode and the windows.
    ScrollMode,
}

/// Epson's macro, as the bytes of each character and command.
#[derive(Clone, Debug, Default)]
pub struct Macro {
    pub steps: Vec<Vec<u8>>,
    pub is_recording: bool,
    /// The two pause arguments of a `RunMacro` whose animation has not been built yet.
    pub due: Option<(u8, u8)>,
}

saved_as!(struct Macro => saved::Macro { steps, is_recording, due });

/// What a real display would keep in its EEPROM. It survives `Init`.
#[derive(Clone, Debug, Default)]
pub struct Eeprom {
    /// The charset that a set-up command has stored, which overrides the switches.
    pub charset: Option<Charset>,
    pub glyphs: BTreeMap<u8, Dots>,
    pub layers: [Option<Vec<Cell>>; LAYERS],
    pub demo: [Vec<Cell>; 2],
}

saved_as!(struct Eeprom => saved::Eeprom { charset, glyphs, layers, demo });

impl Eeprom {
    pub fn erase(&mut self, part: u8) {
        match part {
            b'1' => *self = Self::default(),
            b'2' | b'3' => self.demo[usize::from(part - b'2')].clear(),
            _ => log::debug!("legacy: the EEPROM has no part {part:02X}"),
        }
    }

    /// Builds the animation for `Op::PlayLayers` from that command's two argument bytes.
    pub fn play_layers(
        &self,
        layers: u8,
        effects: u8,
        dialect: &Dialect,
        size: Size,
        now: Moment,
    ) -> Show {
        // The DSP840 has a number for each combination of three layers. The other models take a bit
        // mask.
        const COMBINATIONS: [u8; 8] = [0, 0b001, 0b010, 0b100, 0b011, 0b101, 0b110, 0b111];
        let uses_bits =
            dialect.names_model() && dialect.setup_model.setup.values("layers").next().is_none();
        let combination = |digit: u8| COMBINATIONS[usize::from(digit - b'0')];
        let is_numbered = !uses_bits && matches!(layers, b'1'..=b'7');
        let layers = if is_numbered {
            combination(layers)
        } else {
            layers.checked_sub(b'0').unwrap_or(layers)
        };
        // Only the DSP840 can blink: on the others, the third effect is the first two in turn.
        let effects = if !is_numbered && effects == b'3' { 0b011 } else { combination(effects) };
        let mut show = Show::new(now);
        let chosen = self.layers.iter().enumerate().filter(|(layer, _)| layers >> layer & 1 == 1);
        for cells in chosen.filter_map(|(_, cells)| cells.as_ref()) {
            for (bit, towards) in [(1, Motion::Left), (2, Motion::Up)] {
                if effects & bit != 0 {
                    show.add_passing(cells, size, towards);
                }
            }
            if effects & 4 != 0 {
                show.add_blinking(cells);
            }
        }
        show
    }
}
