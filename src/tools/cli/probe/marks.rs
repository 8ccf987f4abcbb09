//! The bytes that are sent while the command set is unknown.
//!
//! What is harmless in one set is stored by another, so these are only text, and commands that
//! place text. A byte 01 also turns a Logic Controls pass-through model over to its peripheral, so
//! none of them has one but DSP800's, where it cannot be helped.

/// Each set puts its letter in the first cell, and the last that the display understands wins. So a
/// set comes after those whose commands it also takes, or takes for a clear. To other sets a
/// carriage return is a way back to the first cell, so it comes first or last.
pub const MARKS: [(&str, char, &[u8]); 10] = [
    ("aedex", 'A', b"!#9A\r"),
    ("utc-p", 'C', b"\x1buIC\r"),
    ("epson", 'E', b"\x0bE"),
    ("cd5220", 'F', b"\x1b[HF"),
    ("utc-s", 'H', b"\x10\x00H"),
    ("dsp800", 'L', b"\x04\x01P1\x17L"),
    ("adm", 'M', b"\x0eM"),
    ("ba63", 'N', b"\x1b[1;1HN"),
    ("ncr5972", 'T', b"\x1b\x13\x00T"),
    ("pos7300", 'K', b"\x1bFAK\r"),
];

/// Sets that no mark tells from another, which is the first.
pub const ALIKE: [(&str, &str); 1] = [("utc-s", "ibm-surepos")];

/// Takes such a Logic Controls display back. The blank is for displays that wait for a second byte
/// after 02.
const RELEASE: &[u8] = b"!#\x02 ";

const CELLS: usize = 40;

/// `command`, and what undoes the harm that it might do to a display of another set.
pub fn made_harmless(command: &[u8]) -> Vec<u8> {
    [command, if command.contains(&0x01) { RELEASE } else { b"" }].concat()
}

/// Fills the glass with `baud` in every set.
pub fn speed(baud: u32) -> Vec<u8> {
    let text = format!("{baud} ").repeat(CELLS).into_bytes();
    // An NCR starts dark, and an AEDEX may be in the middle of a command.
    let (bare, line) = (&text[..2 * CELLS], &text[..CELLS]);
    [b"\x1b\x05\r", bare, b"!#9", line, b"\r\x1buI", line, b"\r"].concat()
}

pub fn all() -> Vec<u8> {
    let marks = MARKS.iter().flat_map(|(_, _, bytes)| made_harmless(bytes));
    [b'.'; 2 * CELLS].into_iter().chain(marks).collect()
}

#[cfg(test)]
mod tests {
    /// As Logic Controls' LDX9 manual has it, taking even a parameter for the command.
    fn passed_on(bytes: &[u8]) -> Vec<&[u8]> {
        let until_release = |rest: &[u8]| rest.windows(3).position(|three| three == b"!#\x02");
        let parts = bytes.split(|&byte| byte == 0x01).skip(1);
        parts.map(|rest| &rest[..until_release(rest).expect("it is never taken back")]).collect()
    }

    #[test]
    fn a_pass_through_display_misses_only_the_mark_of_dsp800() {
        assert_eq!(passed_on(&super::all()), [b"P1\x17L"]);
        assert!(passed_on(&super::speed(9600)).is_empty());
    }
}
