//! What display commands do, independent of the bytes that any command set uses for them.

use std::fmt;

use crate::protocol::saved::{self, saved_as};
use crate::protocol::screen::Dots;

/// An operation and its arguments, which [`Op`] describes for each operation.
///
/// If the command was parsed from bytes, a [`super::Syntax`] has already checked its arguments.
#[derive(Clone, PartialEq, Eq)]
pub struct Command {
    pub op: Op,
    pub args: Vec<u8>,
}

/// An operation. A variant's own field is whatever the first bytes of the command imply, such as
/// the row of `ESC Q A`. The brackets in the comments list the arguments that follow those bytes.
///
/// Rows, columns and cells count from 0. A switch is on if its lowest bit is set. A "number" is the
/// display's own number for that thing, which only the model can interpret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Init,
    SelfTest,
    /// `[device]`, as [`Device`] numbers them.
    Select,
    Clear,
    /// Clears the cursor's row.
    ClearLine,
    /// Clears from the cursor to the end of its row. The cursor stays where it is.
    ClearToRowEnd,
    /// Moves left, and clears that cell.
    Backspace,
    ClearRow(u8),
    /// `[first cell, last cell]`
    ClearRange,
    Move(Motion),
    /// `[cell]`
    Position,
    Mode(ScrollMode),
    /// `[index, left, top, right, bottom]` sets one of Epson's four windows, and `[index]` cancels
    /// it.
    Window,
    /// `[left, top, right, bottom]` sets CD5220's window, which is one row high, and `[]` cancels
    /// it.
    ScrollWindow,

    /// `[text...]` replaces the row.
    WriteRow(u8),
    /// `[text...]` replaces the row, and puts a CD5220 in its string mode.
    StringRow(u8),
    /// `[text...]` replaces all rows.
    WriteScreen,
    /// `[text...]` scrolls through the row repeatedly.
    Marquee(u8),
    /// `[text...]` scrolls through the top row once.
    MarqueeOnce,
    /// `[steps per row]`: the rows rotate up or down.
    Roll(Motion),

    /// `[level]`, from 0, the dimmest, to 3.
    Brightness,
    /// `[switch]`
    Cursor,
    /// `[switch]`
    Reverse,
    /// `[half of the period]`, in units of 50 ms. 0 stops the blinking, and FF darkens the screen.
    Blink,
    /// `[row]` starts or stops blinking.
    BlinkRow(bool),
    /// `[character]` is written with this `.`, `,` or `;` beside it in the same cell.
    Punctuate(u8),
    /// `[cell]` of the top row, counted from its right end.
    DecimalPoint,
    /// `[switch, column]`. Here columns count from 1, and 0 means all of them.
    Annunciator,
    /// `[lamp]` of an LED display: 0 for none, then price, total, paid and change.
    Lamp,
    /// `[switch, switch, switch, switch]` for the same four lamps.
    Lamps,

    /// `[number]`
    CodePage,
    /// `[number]`
    National,
    /// Turns on the model's double-byte font. The model's entry gives the bytes of this command.
    SelectFont,
    /// For each glyph, `[code, five columns of dots]` in the display's bit order.
    DefineGlyphs,
    /// `[code]`
    DeleteGlyph,
    /// `[switch]`
    UseGlyphs,
    StoreGlyphs,
    LoadGlyphs,

    /// `[hours, minutes]`
    SetClock,
    ShowClock,
    /// Starts recording a macro, or ends the recording.
    DefineMacro,
    /// `[pause after each character, pause at the end]`, in units of 20 ms and 50 ms.
    RunMacro,
    /// `[layer]` stores the screen in one of the display's slots, which the manuals call layers.
    SaveLayer,
    /// `[layers, effects]` plays stored screens as a slide show. Both bytes are the display's own
    /// codes.
    PlayLayers,
    /// `[switch]`: whether the power-on message scrolls or stands still.
    PowerOnStyle,

    /// `[first, second]`: the two bytes that start every command from now on.
    Attention,
    /// Changes to the command set of this name.
    Switch(&'static str),
    ReadScreen,
    ReadVersion,
    /// Readies the display for the other commands.
    Wake,
    /// Turns the display's screen saver off.
    StayAwake,
    /// The bytes that a printer driver sends first. They reveal that the program sends text in its
    /// platform's encoding, and not in one of the display's code pages.
    PrinterPreamble,

    /// `[function, data...]`: one of Epson's commands that start with `US (`.
    Extended,

    /// `[number]`
    SetCommandSet,
    /// `[number]`
    SetCharset,
    /// `[number]`, as for [`Op::CodePage`] in Epson's set. The display stores it.
    SetCodePage,
    /// `[number of the speed]`, and on some displays `[.., number of the framing]`.
    SetBaud,
    /// `[number]`
    SetFraming,
    ShowVersion,
    /// `[row as the digit 1 or 2, text...]`
    SaveDemo,
    RunDemo,
    /// `[number of the part]`
    EraseEeprom,

    /// A known command that has no effect on the virtual display.
    Ignored,
    /// An unknown command whose length could still be found.
    Unknown,
}

impl Op {
    /// This operation as a command without arguments.
    pub fn bare(self) -> Command {
        self.with([])
    }

    pub fn with(self, args: impl Into<Vec<u8>>) -> Command {
        Command { op: self, args: args.into() }
    }

    /// This operation as a command whose one argument is on or off.
    pub fn switch(self, is_on: bool) -> Command {
        self.with([u8::from(is_on)])
    }
}

impl Command {
    /// `level` counts from 1, as the `brightness` control does.
    pub fn brightness(level: u8) -> Self {
        Op::Brightness.with([level.saturating_sub(1)])
    }

    pub fn select(device: Device) -> Self {
        Op::Select.with([device as u8])
    }

    /// `dots` must be in the display's bit order.
    pub fn define_glyph(code: u8, dots: Dots) -> Self {
        Op::DefineGlyphs.with([&[code], &dots.0[..]].concat())
    }

    /// The operation and its arguments, in a form that slice patterns can match.
    pub fn parts(&self) -> (Op, &[u8]) {
        (self.op, &self.args)
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.parts() {
            (op, []) => write!(out, "{op:?}"),
            (op, args) => write!(out, "{op:?} {args:?}"),
        }
    }
}

/// A rectangle of the screen. All four bounds are inclusive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub left: usize,
    pub top: usize,
    pub right: usize,
    pub bottom: usize,
}

saved_as!(struct Area => saved::Area { left, top, right, bottom });

impl Area {
    /// Reads the arguments of a window command. It gives `None` for no bounds, or an empty area.
    pub fn of(bounds: &[u8]) -> Option<Self> {
        let [left, top, right, bottom] = <[u8; 4]>::try_from(bounds).ok()?.map(usize::from);
        (left <= right && top <= bottom).then_some(Self { left, top, right, bottom })
    }
}

/// The device that receives the bytes after a select command. A printer can share the display's
/// serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    Printer = 1,
    Display = 2,
    /// Legacy programs select both devices at once. The driver never does, because the display
    /// would then execute printer commands.
    Both = 3,
    CustomerSide = 4,
    OperatorSide = 5,
}

impl Device {
    pub fn numbered(number: u8) -> Option<Self> {
        let all =
            [Self::Printer, Self::Display, Self::Both, Self::CustomerSide, Self::OperatorSide];
        all.into_iter().find(|&device| device as u8 == number)
    }
}

/// A cursor movement, or the direction in which text scrolls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Left,
    Right,
    Up,
    Down,
    Home,
    RowStart,
    RowEnd,
    /// To the last cell of the bottom row.
    Last,
}

/// The manuals' three display modes, which decide what happens when text reaches an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScrollMode {
    Overwrite,
    Vertical,
    Horizontal,
}

saved_as!(enum ScrollMode => saved::ScrollMode { Overwrite, Vertical, Horizontal });
