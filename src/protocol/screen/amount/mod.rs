//! Finds the one amount in a screen of text, for a display that has only digits and lamps.

mod lamp;
mod number;
mod reading;
mod sign;

pub use lamp::Lamp;
pub use reading::{DIGITS, digit_frame, frame, frame_of_rows};
