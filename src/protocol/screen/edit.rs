//! The steps of text input: characters, and what a terminal's controls and sequences do.

/// One step of text input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    Char(char),
    Newline,
    Tab,
    Return,
    Back,
    Move {
        row: Step,
        column: Step,
    },
    /// Moves the cursor up. At the top it scrolls the lines down instead.
    ReverseNewline,
    SaveCursor,
    RestoreCursor,
    EraseToEnd,
    EraseFromStart,
    EraseChars(u8),
    EraseLine,
    EraseBelow,
    /// Inserts so many blanks at the cursor. A negative count deletes characters.
    InsertChars(i16),
    /// Inserts so many blank lines at the cursor. A negative count deletes lines.
    InsertLines(i16),
    /// Scrolls the lines down, or up if the count is negative.
    Scroll(i16),
    /// Confines scrolling to the rows from `top` to `bottom`, which count from 0 (DECSTBM). A
    /// curses program starts by setting this to its whole terminal, which reveals that terminal's
    /// height.
    Margins {
        top: u8,
        bottom: Option<u8>,
    },
    /// The program that set the margins has ended.
    EndMargins,
    /// Erases everything, and moves the cursor home.
    EraseAll,
    /// Like [`Self::EraseAll`], and ends the margins too.
    Clear,
}

/// A move along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// To this row or column, counted from 0.
    To(u8),
    By(i16),
    /// Back over so many tab stops, which are eight columns apart.
    BackTabs(u8),
}

impl Step {
    pub const STAY: Self = Self::By(0);

    /// Where the step leads from `at`, if it can go no further than `last`.
    pub fn target(self, at: usize, last: usize) -> usize {
        let target = match self {
            Self::To(target) => target.into(),
            Self::By(distance) => at.saturating_add_signed(distance.into()),
            Self::BackTabs(count) => at.div_ceil(8).saturating_sub(count.into()) * 8,
        };
        target.min(last)
    }
}

/// Shifts `items` towards their end by `count` places, or towards their start if it is negative.
/// `erase` is called on each item in the places that are vacated.
pub fn slide<T>(items: &mut [T], count: isize, erase: impl FnMut(&mut T)) {
    let places = count.unsigned_abs().min(items.len());
    if count < 0 {
        items[..places].iter_mut().for_each(erase);
        items.rotate_left(places);
    } else {
        items.rotate_right(places);
        items[..places].iter_mut().for_each(erase);
    }
}
