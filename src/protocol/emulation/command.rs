//! Commands with their arguments, whichever set spells them.

use serde::{Deserialize, Serialize};

use crate::protocol::screen::Dots;

/// A part of the glass. All four bounds are inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Area {
    pub left: usize,
    pub top: usize,
    pub right: usize,
    pub bottom: usize,
}

/// Rows, columns and cells count from 0. A "number" is the display's own for that thing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Init,
    SelfTest,
    Select(Device),
    Clear,
    /// Clears the cursor's row.
    ClearLine,
    /// Clears from the cursor, which stays, to the end of its row.
    ClearToRowEnd,
    /// Moves left, and clears that cell.
    Backspace,
    ClearRow(u8),
    ClearRange {
        first: u8,
        last: u8,
    },
    Move(Motion),
    Position(u8),
    Mode(ScrollMode),
    /// Sets or cancels one of Epson's four windows.
    Window {
        index: u8,
        area: Option<Area>,
    },
    /// Sets or cancels CD5220's window, which is one row high.
    ScrollWindow(Option<Area>),

    WriteRow {
        row: u8,
        text: Vec<u8>,
    },
    /// Also enters string mode.
    StringRow {
        row: u8,
        text: Vec<u8>,
    },
    WriteScreen(Vec<u8>),
    Marquee {
        row: u8,
        text: Vec<u8>,
    },
    MarqueeOnce(Vec<u8>),
    Roll {
        towards: Motion,
        pace: u8,
    },

    /// From 1, the dimmest, to 4.
    Brightness(u8),
    Cursor(bool),
    Reverse(bool),
    /// Half the period in units of 50 ms; 0 stops it and FF darkens the glass.
    Blink(u8),
    BlinkRow {
        row: u8,
        on: bool,
    },
    /// Writes `byte` with a `.`, `,` or `;` beside it.
    Punctuate {
        mark: u8,
        byte: u8,
    },
    /// In the top row; 0 is its last cell.
    DecimalPoint {
        from_end: u8,
    },
    /// With no column, all of them.
    Annunciator {
        column: Option<u8>,
        on: bool,
    },
    /// A numeric display's: 0 for none, then price, total, paid and change.
    Lamp(u8),

    /// By number.
    CodePage(u8),
    /// By number.
    National(u8),
    /// Each with its code, in the display's bit order.
    DefineGlyphs(Vec<(u8, Dots)>),
    DeleteGlyph(u8),
    UseGlyphs(bool),
    StoreGlyphs,
    LoadGlyphs,

    SetClock {
        hours: u8,
        minutes: u8,
    },
    ShowClock,
    /// Starts a macro, or ends it.
    DefineMacro,
    /// The pause after a character in units of 20 ms, and at the end in units of 50 ms.
    RunMacro {
        step: u8,
        rest: u8,
    },
    SaveLayer(u8),
    /// Both coded as the display codes them.
    PlayLayers {
        layers: u8,
        effects: u8,
    },
    PowerOnStyle {
        runs: bool,
    },

    /// The new code that starts every command.
    Attention([u8; 2]),
    /// Changes to the command set of this name.
    Switch(&'static str),
    ReadScreen,
    ReadVersion,
    /// Readies the display for the other commands.
    Wake,
    StayAwake,
    /// A printer driver's preamble: its text is not in any of the display's code pages.
    PrinterPreamble,

    /// By number.
    SetCommandSet(u8),
    /// By number.
    SetCharset(u8),
    /// Both by number.
    SetBaud {
        baud: u8,
        framing: Option<u8>,
    },
    /// By number.
    SetFraming(u8),
    ShowVersion,
    SaveDemo {
        row: u8,
        text: Vec<u8>,
    },
    RunDemo,
    /// By the number of the part.
    EraseEeprom(u8),

    /// Known, and without effect on the host.
    Ignored,
    /// Not known, but its end could be found.
    Unknown,
}

impl Command {
    /// The command that `op` makes with the values that its syntax has read, if they suit it.
    pub fn from_values(op: Op, values: &[u8]) -> Option<Self> {
        let value = |index: usize| values.get(index).copied();
        let flag = || value(0).map(|value| value & 1 == 1);
        Some(match op {
            Op::Init => Self::Init,
            Op::SelfTest => Self::SelfTest,
            Op::Select => Self::Select(Device::numbered(value(0)?)?),
            Op::Clear => Self::Clear,
            Op::ClearLine => Self::ClearLine,
            Op::ClearToRowEnd => Self::ClearToRowEnd,
            Op::Backspace => Self::Backspace,
            Op::ClearRow(row) => Self::ClearRow(row),
            Op::ClearRange => Self::ClearRange { first: value(0)?, last: value(1)? },
            Op::Move(motion) => Self::Move(motion),
            Op::Position => Self::Position(value(0)?),
            Op::Mode(mode) => Self::Mode(mode),
            Op::Window => Self::Window { index: value(0)?, area: Area::of(&values[1..]) },
            Op::ScrollWindow => Self::ScrollWindow(Area::of(values)),
            Op::WriteRow(row) => Self::WriteRow { row, text: values.into() },
            Op::StringRow(row) => Self::StringRow { row, text: values.into() },
            Op::WriteScreen => Self::WriteScreen(values.into()),
            Op::Marquee(row) => Self::Marquee { row, text: values.into() },
            Op::MarqueeOnce => Self::MarqueeOnce(values.into()),
            Op::Roll(towards) => Self::Roll { towards, pace: value(0)? },
            Op::Brightness => Self::Brightness(value(0)?.checked_add(1)?),
            Op::Cursor => Self::Cursor(flag()?),
            Op::Reverse => Self::Reverse(flag()?),
            Op::Blink => Self::Blink(value(0)?),
            Op::BlinkRow(on) => Self::BlinkRow { row: value(0)?, on },
            Op::Punctuate(mark) => Self::Punctuate { mark, byte: value(0)? },
            Op::DecimalPoint => Self::DecimalPoint { from_end: value(0)? },
            Op::Annunciator => Self::Annunciator { column: value(1)?.checked_sub(1), on: flag()? },
            Op::Lamp => Self::Lamp(value(0)?),
            Op::CodePage => Self::CodePage(value(0)?),
            Op::National => Self::National(value(0)?),
            Op::DefineGlyphs => {
                let glyph = |&[code, columns @ ..]: &[u8; 1 + Dots::WIDTH]| (code, Dots(columns));
                Self::DefineGlyphs(values.as_chunks().0.iter().map(glyph).collect())
            }
            Op::DeleteGlyph => Self::DeleteGlyph(value(0)?),
            Op::UseGlyphs => Self::UseGlyphs(flag()?),
            Op::StoreGlyphs => Self::StoreGlyphs,
            Op::LoadGlyphs => Self::LoadGlyphs,
            Op::SetClock => Self::SetClock { hours: value(0)?, minutes: value(1)? },
            Op::ShowClock => Self::ShowClock,
            Op::DefineMacro => Self::DefineMacro,
            Op::RunMacro => Self::RunMacro { step: value(0)?, rest: value(1)? },
            Op::SaveLayer => Self::SaveLayer(value(0)?),
            Op::PlayLayers => Self::PlayLayers { layers: value(0)?, effects: value(1)? },
            Op::PowerOnStyle => Self::PowerOnStyle { runs: flag()? },
            Op::Attention => Self::Attention([value(0)?, value(1)?]),
            Op::Switch(name) => Self::Switch(name),
            Op::ReadScreen => Self::ReadScreen,
            Op::ReadVersion => Self::ReadVersion,
            Op::Wake => Self::Wake,
            Op::StayAwake => Self::StayAwake,
            Op::PrinterPreamble => Self::PrinterPreamble,
            Op::SetCommandSet => Self::SetCommandSet(value(0)?),
            Op::SetCharset => Self::SetCharset(value(0)?),
            Op::SetBaud => Self::SetBaud { baud: value(0)?, framing: value(1) },
            Op::SetFraming => Self::SetFraming(value(0)?),
            Op::ShowVersion => Self::ShowVersion,
            Op::SaveDemo => {
                Self::SaveDemo { row: value(0)?.checked_sub(b'1')?, text: values[1..].into() }
            }
            Op::RunDemo => Self::RunDemo,
            Op::EraseEeprom => Self::EraseEeprom(value(0)?),
            Op::Ignored => Self::Ignored,
            Op::Unknown => Self::Unknown,
        })
    }

    /// Which command it is, as the tables name it.
    pub fn op(&self) -> Op {
        self.to_values().0
    }

    /// The opposite of [`Self::from_values`].
    pub fn to_values(&self) -> (Op, Vec<u8>) {
        let bounds = |area: Option<Area>| {
            area.map_or(vec![], |area| {
                [area.left, area.top, area.right, area.bottom].map(|n| n as u8).into()
            })
        };
        match *self {
            Self::Init => (Op::Init, vec![]),
            Self::SelfTest => (Op::SelfTest, vec![]),
            Self::Select(device) => (Op::Select, vec![device as u8]),
            Self::Clear => (Op::Clear, vec![]),
            Self::ClearLine => (Op::ClearLine, vec![]),
            Self::ClearToRowEnd => (Op::ClearToRowEnd, vec![]),
            Self::Backspace => (Op::Backspace, vec![]),
            Self::ClearRow(row) => (Op::ClearRow(row), vec![]),
            Self::ClearRange { first, last } => (Op::ClearRange, vec![first, last]),
            Self::Move(motion) => (Op::Move(motion), vec![]),
            Self::Position(cell) => (Op::Position, vec![cell]),
            Self::Mode(mode) => (Op::Mode(mode), vec![]),
            Self::Window { index, area } => (Op::Window, [vec![index], bounds(area)].concat()),
            Self::ScrollWindow(area) => (Op::ScrollWindow, bounds(area)),
            Self::WriteRow { row, ref text } => (Op::WriteRow(row), text.clone()),
            Self::StringRow { row, ref text } => (Op::StringRow(row), text.clone()),
            Self::WriteScreen(ref text) => (Op::WriteScreen, text.clone()),
            Self::Marquee { row, ref text } => (Op::Marquee(row), text.clone()),
            Self::MarqueeOnce(ref text) => (Op::MarqueeOnce, text.clone()),
            Self::Roll { towards, pace } => (Op::Roll(towards), vec![pace]),
            Self::Brightness(level) => (Op::Brightness, vec![level.saturating_sub(1)]),
            Self::Cursor(on) => (Op::Cursor, vec![on.into()]),
            Self::Reverse(on) => (Op::Reverse, vec![on.into()]),
            Self::Blink(units) => (Op::Blink, vec![units]),
            Self::BlinkRow { row, on } => (Op::BlinkRow(on), vec![row]),
            Self::Punctuate { mark, byte } => (Op::Punctuate(mark), vec![byte]),
            Self::DecimalPoint { from_end } => (Op::DecimalPoint, vec![from_end]),
            Self::Annunciator { column, on } => {
                (Op::Annunciator, vec![on.into(), column.map_or(0, |column| column + 1)])
            }
            Self::Lamp(lamp) => (Op::Lamp, vec![lamp]),
            Self::CodePage(number) => (Op::CodePage, vec![number]),
            Self::National(number) => (Op::National, vec![number]),
            Self::DefineGlyphs(ref glyphs) => {
                let values = |&(code, dots): &(u8, Dots)| [code].into_iter().chain(dots.0);
                (Op::DefineGlyphs, glyphs.iter().flat_map(values).collect())
            }
            Self::DeleteGlyph(code) => (Op::DeleteGlyph, vec![code]),
            Self::UseGlyphs(on) => (Op::UseGlyphs, vec![on.into()]),
            Self::StoreGlyphs => (Op::StoreGlyphs, vec![]),
            Self::LoadGlyphs => (Op::LoadGlyphs, vec![]),
            Self::SetClock { hours, minutes } => (Op::SetClock, vec![hours, minutes]),
            Self::ShowClock => (Op::ShowClock, vec![]),
            Self::DefineMacro => (Op::DefineMacro, vec![]),
            Self::RunMacro { step, rest } => (Op::RunMacro, vec![step, rest]),
            Self::SaveLayer(layer) => (Op::SaveLayer, vec![layer]),
            Self::PlayLayers { layers, effects } => (Op::PlayLayers, vec![layers, effects]),
            Self::PowerOnStyle { runs } => (Op::PowerOnStyle, vec![runs.into()]),
            Self::Attention(code) => (Op::Attention, code.into()),
            Self::Switch(name) => (Op::Switch(name), vec![]),
            Self::ReadScreen => (Op::ReadScreen, vec![]),
            Self::ReadVersion => (Op::ReadVersion, vec![]),
            Self::Wake => (Op::Wake, vec![]),
            Self::StayAwake => (Op::StayAwake, vec![]),
            Self::PrinterPreamble => (Op::PrinterPreamble, vec![]),
            Self::SetCommandSet(number) => (Op::SetCommandSet, vec![number]),
            Self::SetCharset(number) => (Op::SetCharset, vec![number]),
            Self::SetBaud { baud, framing } => {
                (Op::SetBaud, [baud].into_iter().chain(framing).collect())
            }
            Self::SetFraming(number) => (Op::SetFraming, vec![number]),
            Self::ShowVersion => (Op::ShowVersion, vec![]),
            Self::SaveDemo { row, ref text } => (Op::SaveDemo, [&[b'1' + row], &text[..]].concat()),
            Self::RunDemo => (Op::RunDemo, vec![]),
            Self::EraseEeprom(part) => (Op::EraseEeprom, vec![part]),
            Self::Ignored => (Op::Ignored, vec![]),
            Self::Unknown => (Op::Unknown, vec![]),
        }
    }
}

impl Area {
    /// None if there are no bounds, or they hold nothing.
    fn of(bounds: &[u8]) -> Option<Self> {
        let [left, top, right, bottom] = <[u8; 4]>::try_from(bounds).ok()?.map(usize::from);
        (left <= right && top <= bottom).then_some(Self { left, top, right, bottom })
    }
}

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
