//! What a printer command does to the receipt.

use super::lengths::{ESC, FS, GS};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// It prints, or leaves something in the printer that a later command will print.
    Prints,
    Cuts,
    /// Settings, status requests, the drawer, the buzzer, and feeding blank paper.
    Nothing,
}

/// `header` is all of a command but its data.
pub fn effect(header: &[u8]) -> Effect {
    match *header {
        [GS, b'V', ..] | [ESC, b'i' | b'm'] => Effect::Cuts,
        [b'\t' | b' '..]
        | [ESC, b'*' | b'$' | b'\\' | b'L' | b'Z', ..]
        | [GS, b'v' | b'k' | b'/' | b'^' | b'8' | b'Q', ..]
        | [GS, b'(', b'A' | b'L' | b'k' | b'Q', ..]
        | [FS, b'p', ..] => Effect::Prints,
        _ => Effect::Nothing,
    }
}
