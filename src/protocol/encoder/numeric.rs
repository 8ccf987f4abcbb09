//! Writes the bytes for a display of digits and lamps, which takes its number only as a whole.

use crate::protocol::emulation::{Command, Profile};
use crate::protocol::screen::Frame;
use crate::protocol::screen::amount::Lamp;

/// What the display is known to show. The default knows nothing.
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
        if self.number.replace(number.clone()).as_ref() != Some(&number) {
            if number.is_empty() {
                // No source says whether a clear puts the lamp out.
                self.lamp = None;
                commands.push(Command::Clear);
            } else {
                commands.push(Command::WriteRow { row: 0, text: number });
            }
        }
        if self.lamp.replace(lamp) != Some(lamp) {
            commands.push(Command::Lamp(lamp as u8));
        }
        commands.iter().filter_map(|command| profile.encode(command)).flatten().collect()
    }
}
