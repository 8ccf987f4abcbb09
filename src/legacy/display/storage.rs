//! The virtual display's EEPROM, which lasts as long as the driver runs.

use std::collections::BTreeMap;

use super::{VERSION, VirtualDisplay};
use crate::charset::Table;
use crate::emulation::{CommandSet, Motion, Op};
use crate::legacy::animation::Show;
use crate::legacy::parser::Command;
use crate::screen::{Cell, Dots};
use crate::time::Moment;

const LAYERS: usize = 5;

/// What a real display keeps in its switches and its EEPROM.
#[derive(Clone, Debug)]
pub struct Stored {
    pub table: Table,
    pub is_utf8: bool,
    glyphs: BTreeMap<u8, Dots>,
    layers: [Option<Vec<Cell>>; LAYERS],
    demo: [Vec<Cell>; 2],
}

impl Stored {
    pub const FACTORY: Self = Self {
        table: Table::DEFAULT,
        is_utf8: false,
        glyphs: BTreeMap::new(),
        layers: [const { None }; LAYERS],
        demo: [const { Vec::new() }; 2],
    };
}

impl VirtualDisplay {
    /// The commands that a real display answers from its EEPROM.
    pub(super) fn storage_command(&mut self, command: &Command, now: Moment) {
        let model = self.parser.dialect.setup_model.clone();
        let size = self.canvas.size;
        match (command.op, command.args.as_slice()) {
            (Op::StoreGlyphs, _) => self.stored.glyphs = self.state.glyphs.clone(),
            (Op::LoadGlyphs, _) => {
                self.state.glyphs = self.stored.glyphs.clone();
                self.state.uses_glyphs = true;
            }
            (Op::SaveLayer, &[layer]) => {
                self.stored.layers[usize::from(layer)] = Some(self.canvas.cells.clone());
            }
            (Op::PlayLayers, &[layers, effects]) => self.play_layers(layers, effects, now),
            (Op::SaveDemo, &[row @ (b'1' | b'2'), ref text @ ..]) => {
                self.stored.demo[usize::from(row - b'1')] = self.cells(text);
            }
            (Op::RunDemo, _) => {
                let rows = self.stored.demo.clone().into_iter().enumerate();
                for (row, cells) in rows.filter(|(_, cells)| !cells.is_empty()) {
                    self.start_marquee(row, cells, false, now);
                }
            }
            (Op::EraseEeprom, b"1") => self.stored = Stored::FACTORY,
            (Op::EraseEeprom, &[row @ (b'2' | b'3')]) => {
                self.stored.demo[usize::from(row - b'2')].clear();
            }
            (Op::ShowVersion, _) => self.write_rows(0, size.rows, VERSION.as_bytes()),
            (Op::SetCommandSet, &[number]) => {
                if let Some(Ok(set)) =
                    model.setup.name_for("emulation", number).map(CommandSet::named)
                {
                    self.parser.switch_to(set);
                    self.init(now);
                }
            }
            (Op::SetCharset, &[number]) => {
                if let Some(Ok(charset)) = model.setup.name_for("charset", number).map(str::parse) {
                    self.set_switches(charset);
                }
            }
            _ => {}
        }
    }

    fn play_layers(&mut self, layers: u8, effects: u8, now: Moment) {
        // The DSP840 numbers the combinations of three; the others give each layer a bit.
        const COMBINATIONS: [u8; 8] = [0, 0b001, 0b010, 0b100, 0b011, 0b101, 0b110, 0b111];
        let dialect = &self.parser.dialect;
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
        let (size, mut show) = (self.canvas.size, Show::new(now));
        let chosen =
            self.stored.layers.iter().enumerate().filter(|(layer, _)| layers >> layer & 1 == 1);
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
        self.state.running.show = Some(show);
    }
}
