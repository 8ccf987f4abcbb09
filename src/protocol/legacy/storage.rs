//! The virtual display's EEPROM, which is only the host's memory.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Dialect;
use super::animation::Show;
use crate::protocol::charset::Charset;
use crate::protocol::emulation::Motion;
use crate::protocol::screen::{Cell, Dots, Size};
use crate::protocol::time::Moment;

const LAYERS: usize = 5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stored {
    /// Set where a program has overruled the switches.
    pub charset: Option<Charset>,
    pub glyphs: BTreeMap<u8, Dots>,
    pub layers: [Option<Vec<Cell>>; LAYERS],
    pub demo: [Vec<Cell>; 2],
}

impl Stored {
    pub fn erase(&mut self, part: u8) {
        match part {
            b'1' => *self = Self::default(),
            b'2' | b'3' => self.demo[usize::from(part - b'2')].clear(),
            _ => log::debug!("legacy: the EEPROM has no part {part:02X}"),
        }
    }

    pub fn play_layers(
        &self,
        layers: u8,
        effects: u8,
        dialect: &Dialect,
        size: Size,
        now: Moment,
    ) -> Show {
        // The DSP840 numbers the combinations of three; the others give each layer a bit.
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
