//! What commands do, whichever set spells them.

/// What the bytes on the line go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    Printer = 1,
    Display = 2,
    CustomerSide = 4,
    OperatorSide = 5,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScrollMode {
    Overwrite,
    Vertical,
    Horizontal,
}

/// Rows, columns and cells count from 0. The comments list the arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Init,
    SelfTest,
    /// A [`super::Device`], or 3 for printer and display together.
    Select,
    Clear,
    /// Clears the cursor's row.
    ClearLine,
    /// Clears from the cursor, which stays, to the end of its row.
    ClearToRowEnd,
    /// Moves left, and clears that cell.
    Backspace,
    ClearRow(u8),
    /// First cell, last cell.
    ClearRange,
    Move(Motion),
    /// Cell.
    Position,
    Mode(ScrollMode),
    /// Number, 0 or 1; then, to set it, left, top, right and bottom, counted from 1.
    Window,
    /// 0 or 1; then, to set it, left, right and row, counted from 1.
    ScrollWindow,

    /// Text.
    WriteRow(u8),
    /// Text. Also enters string mode.
    StringRow(u8),
    /// Text.
    WriteScreen,
    /// Text.
    Marquee(u8),
    /// Text.
    MarqueeOnce,
    /// Pace.
    Roll(Motion),

    /// 0 for the dimmest to 3.
    Brightness,
    /// 0 or 1.
    Cursor,
    /// 0 or 1.
    Reverse,
    /// Half the period in units of 50 ms; 0 stops it and FF darkens the glass.
    Blink,
    /// Row.
    BlinkRow(bool),
    /// The character that the mark stands beside.
    Punctuate(u8),
    /// Cells from the end of the top row, less one.
    DecimalPoint,
    /// 0 or 1, then the column counted from 1, or 0 for all.
    Annunciator,

    /// The display's number for it.
    CodePage,
    /// The display's number for it.
    National,
    /// For each glyph its code and five columns.
    DefineGlyphs,
    /// Code.
    DeleteGlyph,
    /// 0 or 1.
    UseGlyphs,
    StoreGlyphs,
    LoadGlyphs,

    /// Hours, minutes.
    SetClock,
    ShowClock,
    DefineMacro,
    /// Pause after a character in units of 20 ms; pause at the end in units of 50 ms.
    RunMacro,
    /// Layer.
    SaveLayer,
    /// Layers and effects, coded as the display codes them.
    PlayLayers,
    /// 0 for a still power-on message, 1 for a running one.
    PowerOnStyle,

    /// The two bytes of the new code.
    Attention,
    /// Changes to the command set of this name.
    Switch(&'static str),
    ReadScreen,
    ReadVersion,
    /// Readies the display for the other commands.
    Wake,
    StayAwake,
    /// A printer driver's preamble: its text is not in any of the display's pages.
    PrinterPreamble,

    /// The display's number for it.
    SetCommandSet,
    /// The display's number for it.
    SetCharset,
    /// The display's number for it, and perhaps one for the framing.
    SetBaud,
    SetFraming,
    ShowVersion,
    /// Row, then text.
    SaveDemo,
    RunDemo,
    EraseEeprom,

    /// Known, and without effect on the host.
    Ignored,
    /// Not known, but its end can be found.
    Unknown,
}
