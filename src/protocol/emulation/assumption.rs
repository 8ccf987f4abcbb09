//! What the encoder assumes about a display's behaviour, and the evidence for each assumption.
//!
//! The manuals leave much unsaid, such as where a clear leaves the cursor. Each model therefore
//! records its evidence ([`Grounds`]), and the encoder never relies on a denied assumption.

use crate::protocol::names::keywords;

keywords! {
    /// A behaviour that a display may or may not have. [`Assumption::statement`] describes each.
    pub enum Assumption {
        Commands = "commands",
        InitIsQuick = "init-is-quick",
        ClearHomes = "clear-homes",
        ClearKeepsSettings = "clear-keeps-settings",
        ClearLineIsWhole = "clear-line-is-whole",
        ClearLineReturns = "clear-line-returns",
        RangeMovesCursor = "range-moves-cursor",
        TextWraps = "text-wraps",
        LeftOnlyMoves = "left-only-moves",
        LeftWraps = "left-wraps",
        RightOnlyMoves = "right-only-moves",
        RowsKeepColumn = "rows-keep-column",
        RowsWrap = "rows-wrap",
        ReturnKeepsRow = "return-keeps-row",
        JumpsLand = "jumps-land",
        SettingsKeepCursor = "settings-keep-cursor",
        CursorStaysOff = "cursor-stays-off",
        CodePageKeepsCursor = "code-page-keeps-cursor",
        CodePageTable = "code-page-table",
        CodePagesMix = "code-pages-mix",
        CodePageNeedsNoClear = "code-page-needs-no-clear",
        NationalIsVolatile = "national-is-volatile",
        GlyphsAreVolatile = "glyphs-are-volatile",
        GlyphFormat = "glyph-format",
        GlyphsAccumulate = "glyphs-accumulate",
        SelectNumbers = "select-numbers",
        JobLeavesDisplay = "job-leaves-display",
    }
}

keywords! {
    /// The evidence that an assumption holds for one model.
    pub enum Grounds {
        /// The model's manual states it.
        Manual = "manual",
        /// Two independent programs rely on it.
        Programs = "programs",
        /// An owner of the display has observed it.
        Owner = "owner",
        /// There is no evidence either way.
        None = "none",
        /// An owner has seen otherwise, or the manual suggests otherwise.
        Denied = "denied",
    }
}

impl Assumption {
    /// The assumption in words for the user, in which "it" is the display.
    pub fn statement(self) -> &'static str {
        match self {
            Self::Commands => "it has the listed commands, and text can fill every cell",
            Self::InitIsQuick => "it listens again within 100 ms of being initialised",
            Self::ClearHomes => "clearing the screen leaves the cursor at the top left",
            Self::ClearKeepsSettings => "clearing the screen changes no setting",
            Self::ClearLineIsWhole => "clearing the cursor's row clears all of it",
            Self::ClearLineReturns => "clearing the cursor's row leaves the cursor at its start",
            Self::RangeMovesCursor => "clearing a range leaves the cursor at its start",
            Self::TextWraps => "after the last column, text goes on in the other row",
            Self::LeftOnlyMoves => "moving left erases nothing",
            Self::LeftWraps => "left of the first column is the end of the other row",
            Self::RightOnlyMoves => "moving right goes one cell, and erases nothing",
            Self::RowsKeepColumn => "moving up or down keeps the column",
            Self::RowsWrap => "moving over the top or the bottom leads to the other row",
            Self::ReturnKeepsRow => "a carriage return stays in its row",
            Self::JumpsLand => "home, row end and last cell lead to those cells",
            Self::SettingsKeepCursor => "mode, brightness, cursor and reverse leave the cursor",
            Self::CursorStaysOff => "text does not bring a hidden cursor back",
            Self::CodePageKeepsCursor => "a change of code page leaves the cursor",
            Self::CodePageTable => "each code page has the number that the entry gives",
            Self::CodePagesMix => "a new code page or national set leaves what is shown",
            Self::CodePageNeedsNoClear => "the code page can change with no clear before it",
            Self::NationalIsVolatile => "choosing a national set stores nothing",
            Self::GlyphsAreVolatile => "defining a glyph stores nothing",
            Self::GlyphFormat => "it takes a glyph in the format that the entry gives",
            Self::GlyphsAccumulate => "defining a glyph keeps those defined before",
            Self::SelectNumbers => "it takes the select command's number as the entry spells it",
            Self::JobLeavesDisplay => "a print job leaves the screen, the cursor and the settings",
        }
    }

    /// Whether the encoder relies on this assumption, given these grounds.
    pub fn is_used_on(self, grounds: Grounds) -> bool {
        match grounds {
            Grounds::Manual | Grounds::Programs | Grounds::Owner => true,
            Grounds::None => self.is_needed(),
            Grounds::Denied => false,
        }
    }

    /// Whether the assumption is used even without evidence. Doing without one of these would lose
    /// characters or the use of the printer. Doing without any other costs only a few bytes or a
    /// short delay.
    fn is_needed(self) -> bool {
        use Assumption::*;
        matches!(self, Commands | CodePageTable | CodePagesMix)
            || matches!(self, GlyphsAreVolatile | SelectNumbers | JobLeavesDisplay)
            || matches!(
                self,
                CursorStaysOff | CodePageNeedsNoClear | GlyphFormat | GlyphsAccumulate
            )
    }
}
