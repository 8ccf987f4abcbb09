//! The encoder for an LED display, which shows one number and one lamp.

use crate::protocol::emulation::{Op, Profile};
use crate::protocol::screen::Frame;
use crate::protocol::screen::amount::Lamp;

/// The encoder for a numeric LED display: the number and the lamp that it shows, or None where that
/// is unknown.
#[derive(Default)]
pub struct Numeric {
    number: Option<Vec<u8>>,
    lamp: Option<Lamp>,
}

impl Numeric {
    /// The bytes that make the display show `frame`, which must be from `screen::amount`.
    pub fn paint(&mut self, frame: &Frame, profile: &Profile) -> Vec<u8> {
        let is_shown = |byte: &u8| matches!(byte, b'0'..=b'9' | b'-' | b'.');
        let number: Vec<u8> = frame.row_text(0).bytes().filter(is_shown).collect();
        let lamp = Lamp::of_annunciators(frame.annunciators);
        let mut commands = Vec::new();
        if self.number.as_ref() != Some(&number) {
            self.number = Some(number.clone());
            if number.is_empty() {
                // No source says whether a clear turns the lamp off, so it is sent again.
                self.lamp = None;
                commands.push(Op::Clear.bare());
            } else {
                commands.push(Op::WriteRow(0).with(number));
            }
        }
        if self.lamp != Some(lamp) {
            self.lamp = Some(lamp);
            commands.push(Op::Lamp.with([lamp as u8]));
        }
        commands.iter().filter_map(|command| profile.encode(command)).flatten().collect()
    }
}
