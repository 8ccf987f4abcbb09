//! The virtual display: the cells and settings of a display, in the host's memory.
//! It serves the three display modes, legacy programs and the simulator.

use serde::{Deserialize, Serialize};

use super::animation::Clock;
use super::canvas::Canvas;
use super::characters::Characters;
use super::parser::Parser;
use super::running::Running;
use super::storage::Stored;
use super::{Dialect, DialectCharset};
use crate::protocol::charset::Charset;
use crate::protocol::emulation::{BitOrder, ScrollMode};
use crate::protocol::screen::{Frame, Size};
use crate::protocol::time::Moment;

/// What a program may have changed, and a control can make true again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Brightness,
    Cursor,
    /// Also of the cells that are already written.
    Reverse,
    Blinking,
    Annunciators,
    /// With the windows.
    ScrollMode,
}

/// Epson's macro, as the bytes of each character and command.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Macro {
    pub steps: Vec<Vec<u8>>,
    pub is_recording: bool,
    /// The two pauses of a run that has been asked for, and whose show has yet to be made.
    pub due: Option<(u8, u8)>,
}

/// Whatever it is sent, its cursor, windows and effects stay inside its glass, and its memory
/// stays within the limits of docs/legacy.md.
#[derive(Clone, Debug)]
pub struct VirtualDisplay {
    pub canvas: Canvas,
    /// Overrides the command set's bit order for glyphs.
    pub glyph_order: Option<BitOrder>,
    pub(super) parser: Parser,
    pub(super) switches: DialectCharset,
    pub(super) characters: Characters,
    pub(super) running: Running,
    pub(super) recorded: Macro,
    pub(super) stored: Stored,
}

impl VirtualDisplay {
    pub fn new(size: Size, dialect: Dialect) -> Self {
        let switches = DialectCharset::default();
        Self {
            canvas: Canvas::new(size),
            glyph_order: None,
            parser: Parser::new(dialect, size),
            switches,
            characters: Characters::new(switches),
            running: Running::default(),
            recorded: Macro::default(),
            stored: Stored::default(),
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.parser = Parser::new(dialect, self.canvas.size);
    }

    /// The dialect that was set, or the command set that a program has switched to since.
    pub fn dialect_in_force(&self) -> String {
        self.parser.in_force()
    }

    pub fn set_switches(&mut self, charset: Charset) {
        self.set_dialect_charset(DialectCharset::Charset(charset));
    }

    /// Likewise, but what a command has selected stays where its switch has not moved.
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
        (self.switches, self.stored.charset) = (charset, None);
        self.characters.set_switches(charset);
    }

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
            Aspect::Blinking => (running.blink, running.blinking_rows) = (0, 0),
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
        (self.canvas.windows, self.canvas.scroll_window) = ([None; 4], None);
    }

    /// The glass at `now`, and when it next changes. `brightness` holds unless a program set one.
    pub fn frame(&self, now: Moment, brightness: u8) -> (Frame, Option<Moment>) {
        let mut frame = Frame {
            cursor: self.running.shows_cursor.then(|| self.canvas.cursor()),
            brightness,
            ..Frame::of(self.canvas.size, self.canvas.cells.clone())
        };
        let next = self.running.draw(&mut frame, now);
        (frame, next)
    }

    /// The rows that are dark at `now`, as a mask, and when that next changes.
    pub fn dark_rows(&self, now: Moment) -> (u8, Option<Moment>) {
        self.running.dark_rows(now)
    }

    pub(super) fn init(&mut self, now: Moment) {
        self.canvas = Canvas::new(self.canvas.size);
        self.characters =
            Characters::new(self.stored.charset.map_or(self.switches, DialectCharset::Charset));
        (self.running, self.recorded) = (Running::default(), Macro::default());
        self.running.clock.set_at = now;
    }
}
