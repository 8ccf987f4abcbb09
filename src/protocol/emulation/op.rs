//! What commands do, whichever set spells them.

use serde::{Deserialize, Serialize};

/// What the bytes on the line go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    Printer = 1,
    Display = 2,
    /// Programs ask for it. The driver never does: the display would run printer commands.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Left,
    Right,
    Up,
    Down,
    Home,
    RowStart,
    RowEnd,
    Last,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScrollMode {
    Overwrite,
    Vertical,
    Horizontal,
}

/// A [`super::Command`] as the tables name it: with only what its first bytes say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Init,
    SelfTest,
    Select,
    Clear,
    ClearLine,
    ClearToRowEnd,
    Backspace,
    ClearRow(u8),
    ClearRange,
    Move(Motion),
    Position,
    Mode(ScrollMode),
    Window,
    ScrollWindow,

    WriteRow(u8),
    StringRow(u8),
    WriteScreen,
    Marquee(u8),
    MarqueeOnce,
    Roll(Motion),

    Brightness,
    Cursor,
    Reverse,
    Blink,
    BlinkRow(bool),
    Punctuate(u8),
    DecimalPoint,
    Annunciator,
    Lamp,

    CodePage,
    National,
    DefineGlyphs,
    DeleteGlyph,
    UseGlyphs,
    StoreGlyphs,
    LoadGlyphs,

    SetClock,
    ShowClock,
    DefineMacro,
    RunMacro,
    SaveLayer,
    PlayLayers,
    PowerOnStyle,

    Attention,
    Switch(&'static str),
    ReadScreen,
    ReadVersion,
    Wake,
    StayAwake,
    PrinterPreamble,

    SetCommandSet,
    SetCharset,
    SetBaud,
    SetFraming,
    ShowVersion,
    SaveDemo,
    RunDemo,
    EraseEeprom,

    Ignored,
    Unknown,
}
