//! A simulated display: a [`VirtualDisplay`] that accepts only what one model's manual lists.
//!
//! It serves `vfdd sim`, the tests, and the trace, which feeds it every byte sent to the real
//! display. It does not use the encoder's record of the screen, so it reveals bugs in the encoder.

use std::sync::Arc;

use super::charset::Charset;
use super::emulation::{BitOrder, CommandSet};
use super::legacy::saved;
use super::legacy::{Dialect, Effects, Program, VirtualDisplay};
use super::model::{Catalog, Model};
use super::names::quoted;
use super::printer::Language;
use super::saved::Save;
use super::saved::saved_as;
use super::screen::Frame;
use super::screen::amount::{self, Lamp};
use super::time::{Moment, earliest};
use super::{Error, invalid};

/// What the switches and the firmware of a display decide, as opposed to what it has been sent.
#[derive(Clone, Debug, PartialEq)]
pub struct Switches {
    pub model: String,
    pub emulation: &'static CommandSet,
    pub charset: Charset,
    pub glyphs: Option<BitOrder>,
}

saved_as!(struct Switches => saved::Switches { model, emulation, charset: switches, glyphs });

pub struct Simulator {
    model: Arc<Model>,
    switches: Switches,
    program: Program,
    display: VirtualDisplay,
    /// The speed that it listens at, or `None` if any speed will do.
    pub baud: Option<u32>,
    /// The number of commands received that the model's manual does not list.
    pub unknown: u64,
    /// The number of commands received that a real display may write to its EEPROM.
    pub stored: u64,
}

impl Simulator {
    pub fn new(model: &Arc<Model>, switches: Switches) -> Self {
        let dialect = Dialect::of_display(model, switches.emulation);
        let mut display = VirtualDisplay::new(model.size, dialect);
        display.set_switches(switches.charset);
        display.glyph_order = switches.glyphs;
        // A real display does not parse printer commands, so it obeys a select command even in the
        // middle of one. `Language::Other` does the same.
        let program = Program::new(Language::Other);
        Self { model: model.clone(), switches, program, display, baud: None, unknown: 0, stored: 0 }
    }

    /// Keeps the commands that it receives out of the debug log.
    pub fn silent(mut self) -> Self {
        self.program.is_silent = true;
        self
    }

    /// Returns the state from which [`Self::restore`] makes an equivalent simulator.
    pub fn save(&self) -> saved::Simulator {
        saved::Simulator {
            setup: self.switches.save(),
            program: self.program.save(),
            display: self.display.save(),
        }
    }

    pub fn restore(state: saved::Simulator, catalog: &Catalog) -> Result<Self, Error> {
        let (switches, remedy) =
            (Switches::load(state.setup), "give its models file with --models");
        let model = catalog
            .named(&switches.model)
            .map_err(|_| invalid!("there is no model {}; {remedy}", quoted(&switches.model)))?;
        if model.profile(switches.emulation).is_err() {
            let set = switches.emulation.name;
            return Err(invalid!("model {} has no {set} emulation; {remedy}", model.name));
        }
        let mut simulator =
            Self { program: Program::load(state.program), ..Self::new(model, switches) };
        let restored = simulator.display.restore(state.display);
        restored.map_err(|_| invalid!("this is no state of model {}", model.name))?;
        Ok(simulator)
    }

    pub fn switches(&self) -> &Switches {
        &self.switches
    }

    /// Changes the charset and the bit order of glyphs. What is on the screen stays.
    pub fn adjust(&mut self, switches: Switches) {
        self.display.move_switches(self.switches.charset, switches.charset);
        self.display.glyph_order = switches.glyphs;
        self.switches = switches;
    }

    /// Obeys bytes that were sent at `baud`. The result has its replies and what it passed on to
    /// the printer.
    pub fn receive(&mut self, bytes: &[u8], baud: u32, now: Moment) -> Effects {
        let mut bytes = bytes.to_vec();
        if self.baud.is_some_and(|own| own != baud) {
            // At the wrong speed a UART reads other bytes, mostly with their high bits set.
            for byte in &mut bytes {
                *byte = byte.wrapping_mul(37).wrapping_add((baud / 300) as u8) | 0x80;
            }
        }
        let effects = self.program.feed(&bytes, &mut self.display, now);
        self.unknown += effects.unknown;
        self.stored += effects.stored;
        let new_baud =
            effects.baud.and_then(|number| self.model.setup.name_for("baud", number)?.parse().ok());
        self.baud = self.baud.map(|own| new_baud.unwrap_or(own));
        effects
    }

    /// Whether it is passing bytes on to the printer.
    #[cfg(any(test, fuzzing))]
    pub fn is_forwarding(&self) -> bool {
        self.program.has_printer()
    }

    pub fn is_led(&self) -> bool {
        self.model.profile(self.switches.emulation).is_ok_and(|profile| profile.is_numeric())
    }

    /// The screen at `now`, and when it next changes by itself.
    pub fn frame(&self, now: Moment) -> (Frame, Option<Moment>) {
        let (mut frame, next) = self.display.frame(now, Frame::FULL_BRIGHTNESS);
        if self.is_led() {
            let lamp = self.display.lamp().unwrap_or(Lamp::None);
            return (amount::digit_frame(frame.row_text(0).trim_end(), lamp), None);
        }
        let (dark_rows, blink) = self.display.dark_rows(now);
        frame.darken_rows(dark_rows);
        (frame, earliest([next, blink]))
    }
}
