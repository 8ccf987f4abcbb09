//! Finds the length of a command that is not in the program's dialect.
//!
//! If only its first bytes were dropped, its parameters would be written at the cursor as text, and
//! could change an amount on the screen.

use super::canvas::Canvas;
use crate::protocol::emulation::ascii::{DLE, ESC, FS, GS, STX, US};
use crate::protocol::emulation::{CommandSet, Profile, STRAY_COMMANDS, Scan};
use crate::protocol::printer::{Language, Scanner};
use crate::protocol::screen::Size;

/// The most parameter bytes that an unknown command is assumed to have. A longer run is treated as
/// text, because four bytes can be a price, such as 2.50, which must not be lost.
const MAX_PARAMETERS: usize = 3;

/// The longest printer command, in bytes, that is skipped whole. What looks like a longer one may
/// be a stray control byte followed by text.
const MAX_PRINTER_COMMAND: usize = 256;

/// The printer's commands after ESC or GS whose parameter programs send as an ASCII digit, such as
/// those for alignment, bold type and the cut.
const TAKE_A_DIGIT: &[u8] = b"!-BEGHMVabfr{";

/// Matches the start of `input` against the commands of every set, and then a printer's. Gives
/// [`Scan::Other`] if none matches. Commands of one byte are left out, since they have no
/// parameters or, like DLE, differ from set to set.
pub fn scan(input: &[u8], size: Size, is_all: bool) -> Scan {
    let of_sets = CommandSet::ALL.iter().flat_map(|set| set.commands);
    let commands = of_sets.filter(|syntax| syntax.prefix.len() > 1).chain(STRAY_COMMANDS);
    let mut longest = None;
    for syntax in commands {
        match syntax.read(syntax.prefix, input, size) {
            Scan::More if !is_all => return Scan::More,
            Scan::Done(length, _) => longest = longest.max(Some(length)),
            Scan::More | Scan::Other | Scan::Bad(_) => {}
        }
    }
    longest.map_or_else(|| scan_as_printer(input, is_all), |length| Scan::Done(length, Vec::new()))
}

fn scan_as_printer(input: &[u8], is_all: bool) -> Scan {
    if !matches!(input, [ESC | GS | FS] | [ESC | GS | FS, b' '..=0xFF, ..]) {
        return Scan::Other;
    }
    let mut printer = Scanner::new(Language::EscPos);
    for (index, &byte) in input.iter().enumerate() {
        printer.step(byte);
        if printer.is_lost()
            || printer.dots_pending() > MAX_PRINTER_COMMAND as u64
            || index == MAX_PRINTER_COMMAND
        {
            return Scan::Other;
        }
        if printer.is_between_commands() {
            return match (index, input) {
                // A real display that lacks this command would show its parameter as text. So if
                // the parameter is a digit that starts a number, it is kept as text, unless the
                // command is in `TAKE_A_DIGIT`.
                (2, [_, code, b'0'..=b'9', rest @ ..]) if !TAKE_A_DIGIT.contains(code) => {
                    match rest {
                        [] if !is_all => Scan::More,
                        [b'0'..=b'9' | b'.' | b',', ..] => Scan::Done(2, Vec::new()),
                        _ => Scan::Done(3, Vec::new()),
                    }
                }
                _ => Scan::Done(index + 1, Vec::new()),
            };
        }
    }
    if is_all { Scan::Other } else { Scan::More }
}

/// Guesses the length of the unknown command at the start of `input`, of which the parser has
/// recognised `known` bytes. None if more input is needed to tell.
///
/// The bytes that follow may be its parameters or text. They count as parameters if there are at
/// most [`MAX_PARAMETERS`], a command or the end of the input follows them, and as text they would
/// overwrite or adjoin a digit on `canvas`. `set` is the program's command set, if only one is in
/// force.
pub fn guess_length(
    input: &[u8],
    known: usize,
    set: Option<&Profile>,
    canvas: &Canvas,
    is_all: bool,
) -> Option<usize> {
    // An introducer and a function byte come before the parameters.
    let limit = 2 + MAX_PARAMETERS;
    let is_introduced = [ESC, US, GS, FS, STX, DLE].contains(&input[0]);
    if !is_introduced || known > 2 || !canvas.would_touch_digit(limit - known) {
        return Some(known);
    }
    let starts_command = |byte: u8| {
        let is_of = |set: &Profile| set.commands.iter().any(|syntax| syntax.prefix[0] == byte);
        byte == ESC || byte != 0 && set.map_or(byte < b' ', is_of)
    };
    let end = match (known..input.len().min(limit + 1)).find(|&at| starts_command(input[at])) {
        Some(end) => end,
        None if input.len() > limit => return Some(known),
        None if is_all => input.len(),
        None => return None,
    };
    Some(if canvas.would_touch_digit(end - known) { end } else { known })
}
