//! A virtual display that gets the bytes which the real one gets.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::protocol::charset::Charset;
use crate::protocol::emulation::{BitOrder, CommandSet};
use crate::protocol::legacy::{Dialect, Program, SavedDisplay, VirtualDisplay};
use crate::protocol::model::{Catalog, Model};
use crate::protocol::names::quoted;
use crate::protocol::printer::Language;
use crate::protocol::screen::Frame;
use crate::protocol::time::Moment;
use crate::protocol::{Error, invalid};

/// What a display is, as opposed to what it has been sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub model: String,
    pub emulation: &'static CommandSet,
    pub switches: Charset,
    pub glyphs: Option<BitOrder>,
}

/// A mirror that is made from this does with the next bytes what its source would have done.
#[derive(Debug, Serialize, Deserialize)]
pub struct State {
    setup: Setup,
    program: Program,
    display: SavedDisplay,
}

/// It knows nothing of the encoder, so it shows the encoder's mistakes. The driver sends no
/// command that runs by the clock, so time stands still in it.
pub struct Mirror {
    setup: Setup,
    program: Program,
    display: VirtualDisplay,
}

impl Mirror {
    pub fn new(model: &Arc<Model>, setup: Setup) -> Self {
        let mut display =
            VirtualDisplay::new(model.size, Dialect::of_display(model, setup.emulation));
        display.set_switches(setup.switches);
        display.glyph_order = setup.glyphs;
        let mut program = Program::new(Language::Other);
        program.is_silent = true;
        Self { setup, program, display }
    }

    pub fn restore(state: State, catalog: &Catalog) -> Result<Self, Error> {
        let State { setup, program, display } = state;
        let remedy = "give its models file with --models";
        let model = catalog
            .named(&setup.model)
            .map_err(|_| invalid!("there is no model {}; {remedy}", quoted(&setup.model)))?;
        if model.profile(setup.emulation).is_err() {
            return Err(invalid!(
                "model {} has no {} emulation; {remedy}",
                model.name,
                setup.emulation.name
            ));
        }
        let mut mirror = Self { program, ..Self::new(model, setup) };
        mirror
            .display
            .restore(display)
            .map_err(|_| invalid!("this is no state of model {}", model.name))?;
        Ok(mirror)
    }

    pub fn state(&self) -> State {
        let (setup, program) = (self.setup.clone(), self.program.clone());
        State { setup, program, display: self.display.saved() }
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The same display turns out to have other switches, or another order of bits.
    pub fn adjust(&mut self, setup: Setup) {
        self.display.move_switches(self.setup.switches, setup.switches);
        self.display.glyph_order = setup.glyphs;
        self.setup = setup;
    }

    /// Returns how many commands among them the model's manual does not list.
    pub fn receive(&mut self, bytes: &[u8]) -> u64 {
        self.program.feed(bytes, &mut self.display, Moment::ZERO).unknown
    }

    pub fn frame(&self) -> Frame {
        self.display.frame(Moment::ZERO, Frame::FULL_BRIGHTNESS).0
    }
}
