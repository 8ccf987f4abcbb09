//! The cells and cursor of the virtual display, and how text moves in the manuals' three display
//! modes: overwrite, vertical scroll and horizontal scroll.
//!
//! [`Canvas`] keeps its cursor inside the screen. [`Typist`] writes plain Unicode text onto it.

use std::ops::Range;

use crate::protocol::emulation::{Area, Motion, ScrollMode, Wrapping};
use crate::protocol::saved::{self, saved_as};
use crate::protocol::screen::number::resized_rows;
use crate::protocol::screen::{
    Cell, ClusterEvent, Clusterer, Edit, Grapheme, Size, slide, visual_order,
};

/// [`Typist`] flushes its buffer at this many graphemes, even if the text goes on.
const MAX_RUN: usize = 256;

/// A grid of cells with a cursor, a display mode and windows.
#[derive(Clone, Debug)]
pub struct Canvas {
    pub size: Size,
    pub cells: Vec<Cell>,
    pub mode: ScrollMode,
    /// Epson's windows.
    pub windows: [Option<Area>; 4],
    /// CD5220's window, which only horizontal mode obeys.
    pub scroll_window: Option<Area>,
    col: usize,
    row: usize,
    /// In horizontal mode: the last cell is written, so the next character scrolls.
    is_row_full: bool,
    /// The cell of the last character, which an accent in a later write may still change.
    last: usize,
    /// The last cell of the row is written, and the cursor wraps before the next character.
    is_wrap_pending: bool,
}

saved_as!(struct Canvas => saved::Canvas {
    size, cells, mode, windows, scroll_window, col, row, is_row_full, last, is_wrap_pending,
});

impl Canvas {
    pub fn new(size: Size) -> Self {
        Self {
            size,
            cells: vec![Cell::BLANK; size.cells()],
            mode: ScrollMode::Overwrite,
            windows: [None; 4],
            scroll_window: None,
            col: 0,
            row: 0,
            is_row_full: false,
            last: 0,
            is_wrap_pending: false,
        }
    }

    /// Whether the canvas is of `size`, with its cursor and windows inside it. Only a restored one
    /// can fail this.
    pub fn fits(&self, size: Size) -> bool {
        let is_inside = |area: &Area| {
            (area.left..size.cols).contains(&area.right)
                && (area.top..size.rows).contains(&area.bottom)
        };
        (self.size, self.cells.len()) == (size, size.cells())
            && self.holds_cursor(&self.whole())
            && self.last < size.cells()
            && self.windows.iter().chain([&self.scroll_window]).flatten().all(is_inside)
    }

    /// The canvas resized to rows of `cols` cells. Plain text wraps at the real display's width,
    /// and a legacy program's text at the virtual display's. Where the real one is narrower, the
    /// canvas is resized when one kind of writer follows the other.
    pub fn with_columns(self, cols: usize) -> Self {
        let from = self.size.cols;
        if from == cols || !self.fits(self.size) {
            return self;
        }
        Self {
            size: Size { cols, ..self.size },
            cells: resized_rows(&self.cells, from, cols),
            col: self.col.min(cols - 1),
            last: self.last / from * cols + (self.last % from).min(cols - 1),
            windows: [None; 4],
            scroll_window: None,
            ..self
        }
    }

    pub fn cursor(&self) -> usize {
        self.row * self.size.cols + self.col
    }

    pub fn row(&self) -> usize {
        self.row
    }

    pub fn go_to(&mut self, cell: usize) {
        self.col = cell % self.size.cols;
        self.row = cell / self.size.cols;
        self.is_row_full = false;
        self.is_wrap_pending = false;
    }

    /// Whether `length` characters at the cursor would replace a digit, or stand next to one.
    pub fn would_touch_digit(&self, length: usize) -> bool {
        let (at, cells) = (self.cursor(), self.cells.len());
        let touched = at.saturating_sub(1)..=at + length;
        touched.into_iter().any(|cell| self.cells[cell % cells].ch.is_ascii_digit())
    }

    /// Changes the character that was written last, unless it is a wide one.
    pub fn amend(&mut self, change: impl FnOnce(&mut Cell)) {
        if !self.cells[self.last].is_continuation() {
            change(&mut self.cells[self.last]);
        }
    }

    /// Writes a character of two cells at the cursor. If only one cell is left before the text
    /// wraps, that one is blanked and the character starts the next row.
    pub fn put_wide(&mut self, cell: Cell, wrapping: Wrapping) {
        if self.is_past_the_end() {
            return;
        }
        if self.is_wrap_pending {
            self.step(Motion::Right);
        }
        if self.mode != ScrollMode::Horizontal && self.col == self.area().right {
            self.put(Cell::BLANK, Wrapping::AtOnce);
        }
        let area = self.area();
        self.put(cell, wrapping);
        // Skip the second half if the window is one column wide, or if the cursor has moved into
        // another window, where that half would scroll apart from the first.
        if area.left < area.right && self.area() == area {
            self.put(Cell { reverse: cell.reverse, ..Cell::CONTINUATION }, wrapping);
        }
    }

    /// Whether the bottom row is full and its deferred wrap would lead back to the top row. Further
    /// text is then dropped, because it could overwrite an amount there.
    fn is_past_the_end(&self) -> bool {
        self.is_wrap_pending && self.mode == ScrollMode::Overwrite && self.row == self.area().bottom
    }

    /// Blanks the wide character, if there is one, whose second half is the cell `at`.
    fn break_at(&mut self, at: usize) {
        if Cell::is_split_at(&self.cells, at) {
            self.cells[at.saturating_sub(1)..=at].fill(Cell::BLANK);
        }
    }

    /// Writes at the cursor.
    pub fn put(&mut self, cell: Cell, wrapping: Wrapping) {
        if self.is_past_the_end() {
            return;
        }
        if self.is_wrap_pending {
            self.step(Motion::Right);
        }
        let area = self.area();
        let stays = self.mode == ScrollMode::Horizontal && self.col == area.right;
        if stays && self.is_row_full {
            self.shift(area, Motion::Left);
        }
        let at = self.cursor();
        self.erase(at..at + 1);
        self.cells[at] = cell;
        if wrapping == Wrapping::Deferred && self.col == area.right && !stays {
            self.is_wrap_pending = true;
            self.last = at;
            return;
        }
        let rolls =
            self.mode == ScrollMode::Vertical && (self.col, self.row) == (area.right, area.bottom);
        if !stays {
            self.step(Motion::Right);
        }
        self.is_row_full = stays;
        self.last = if rolls { at.saturating_sub(self.size.cols) } else { at };
    }

    /// Moves the cursor down. On the last row the text scrolls up, whatever the mode.
    pub fn step_down_or_scroll(&mut self) {
        let mode = std::mem::replace(&mut self.mode, ScrollMode::Vertical);
        self.step(Motion::Down);
        self.mode = mode;
    }

    /// Moves the cursor. At an edge it wraps, scrolls or stays, depending on the mode.
    pub fn step(&mut self, motion: Motion) {
        let area = self.area();
        let is_horizontal = self.mode == ScrollMode::Horizontal;
        self.is_row_full = false;
        self.is_wrap_pending = false;
        match motion {
            Motion::Left if self.col > area.left => self.col -= 1,
            Motion::Right if self.col < area.right => self.col += 1,
            Motion::Up if self.row > area.top => self.row -= 1,
            Motion::Down if self.row < area.bottom => self.row += 1,
            Motion::Home => (self.col, self.row) = (area.left, area.top),
            Motion::Last => (self.col, self.row) = (area.right, area.bottom),
            Motion::RowStart => self.col = area.left,
            Motion::RowEnd => self.col = area.right,
            // The remaining cases are moves over an edge. The CD5220 window is one row high, so a
            // move up or down leaves it.
            Motion::Up | Motion::Down if is_horizontal && Some(area) == self.scroll_window => {
                let row =
                    if motion == Motion::Up { self.row.saturating_sub(1) } else { self.row + 1 };
                self.row = row.min(self.size.rows - 1);
            }
            Motion::Left | Motion::Right | Motion::Up | Motion::Down if is_horizontal => {}
            Motion::Left => {
                self.step(Motion::Up);
                self.col = area.right;
            }
            Motion::Right => {
                self.step(Motion::Down);
                self.col = area.left;
            }
            Motion::Up if self.mode == ScrollMode::Vertical => self.shift(area, Motion::Down),
            Motion::Down if self.mode == ScrollMode::Vertical => self.shift(area, Motion::Up),
            Motion::Up => self.row = area.bottom,
            Motion::Down => self.row = area.top,
        }
    }

    /// Clears the Epson window that the cursor is in, or else the whole screen.
    pub fn clear(&mut self) {
        let area = self.window().unwrap_or(self.whole());
        for row in area.top..=area.bottom {
            self.erase(self.span(area, row));
        }
        self.go_to(area.top * self.size.cols + area.left);
    }

    pub fn clear_line(&mut self) {
        let cells = self.span(self.window().unwrap_or(self.whole()), self.row);
        self.go_to(cells.start);
        self.erase(cells);
    }

    /// Blanks `cells`, and the other half of a wide character at either end of them.
    pub fn erase(&mut self, cells: Range<usize>) {
        self.break_at(cells.start);
        self.break_at(cells.end);
        self.cells[cells].fill(Cell::BLANK);
    }

    /// Moves the text in `cells` forward by `count` places, or back. Blanks follow it.
    fn slide(&mut self, cells: Range<usize>, count: isize) {
        let places = count.unsigned_abs().min(cells.len());
        let edge = if count < 0 { cells.start + places } else { cells.end - places };
        for at in [cells.start, edge, cells.end] {
            self.break_at(at);
        }
        slide(&mut self.cells[cells], count, |cell| *cell = Cell::BLANK);
    }

    fn shift(&mut self, area: Area, towards: Motion) {
        if towards == Motion::Left {
            let cells = self.span(area, self.row);
            self.erase(cells.start..cells.start + 1);
            self.break_at(cells.end);
            self.cells[cells].rotate_left(1);
            return;
        }
        let mut rows: Vec<_> = (area.top..=area.bottom).map(|row| self.span(area, row)).collect();
        for row in &rows {
            self.break_at(row.start);
            self.break_at(row.end);
        }
        if towards == Motion::Down {
            rows.reverse();
        }
        for pair in rows.windows(2) {
            self.cells.copy_within(pair[1].clone(), pair[0].start);
        }
        self.erase(rows.pop().unwrap_or_default());
    }

    fn span(&self, area: Area, row: usize) -> Range<usize> {
        row * self.size.cols + area.left..row * self.size.cols + area.right + 1
    }

    fn whole(&self) -> Area {
        Area { left: 0, top: 0, right: self.size.cols - 1, bottom: self.size.rows - 1 }
    }

    fn holds_cursor(&self, area: &Area) -> bool {
        (area.left..=area.right).contains(&self.col) && (area.top..=area.bottom).contains(&self.row)
    }

    fn window(&self) -> Option<Area> {
        self.windows.into_iter().flatten().find(|area| self.holds_cursor(area))
    }

    /// The area within which the cursor wraps and text scrolls: its window, or else the screen.
    fn area(&self) -> Area {
        let scrolling = self
            .scroll_window
            .filter(|area| self.mode == ScrollMode::Horizontal && self.holds_cursor(area));
        scrolling.or(self.window()).unwrap_or(self.whole())
    }
}

/// Applies plain text and terminal controls to a [`Canvas`]. Characters are buffered, because
/// accents, right-to-left order and alignment after a tab depend on what follows.
#[derive(Clone, Debug, Default)]
pub struct Typist {
    clusterer: Clusterer,
    run: Vec<Grapheme>,
    /// The buffered text follows a tab, so it is aligned to the right.
    after_tab: bool,
    /// A full row has already moved the cursor to the next row, so a newline must not move it
    /// again.
    has_wrapped: bool,
    saved_cursor: usize,
}

saved_as!(struct Typist => saved::Typist { clusterer, run, after_tab, has_wrapped, saved_cursor });

impl Typist {
    /// Applies one character or control. `shape` converts graphemes into cells.
    pub fn apply(
        &mut self,
        edit: Edit,
        canvas: &mut Canvas,
        shape: &mut impl FnMut(&[Grapheme]) -> Vec<Cell>,
    ) {
        let Edit::Char(ch) = edit else {
            self.flush(canvas, shape);
            self.control(edit, canvas);
            return;
        };
        match (self.clusterer.push(ch), self.run.last_mut()) {
            (ClusterEvent::Starts(grapheme), _) => {
                if self.run.len() >= MAX_RUN {
                    self.flush(canvas, shape);
                }
                self.run.push(grapheme);
            }
            (ClusterEvent::Amends(grapheme), Some(last)) => *last = grapheme,
            (ClusterEvent::Amends(grapheme), None) => {
                if let [cell] = shape(&[grapheme])[..] {
                    canvas.amend(|last| *last = cell);
                }
            }
            (ClusterEvent::Nothing, _) => {}
        }
    }

    /// Writes the buffered text to the canvas.
    pub fn flush(&mut self, canvas: &mut Canvas, shape: &mut impl FnMut(&[Grapheme]) -> Vec<Cell>) {
        if self.run.is_empty() {
            return;
        }
        let mut cells = shape(&self.run);
        self.run.clear();
        visual_order(&mut cells);
        let cols = canvas.size.cols;
        if std::mem::take(&mut self.after_tab) {
            let column = canvas.cursor() % cols;
            let gap = (cols - column).saturating_sub(cells.len()).max(usize::from(column > 0));
            cells.splice(..0, vec![Cell::BLANK; gap]);
        }
        for character in cells.chunk_by(|_, next| next.is_continuation()) {
            let put = if character.len() == 1 { Canvas::put } else { Canvas::put_wide };
            put(canvas, character[0], Wrapping::AtOnce);
        }
        self.has_wrapped = canvas.cursor().is_multiple_of(cols);
    }

    fn control(&mut self, edit: Edit, canvas: &mut Canvas) {
        self.clusterer.reset();
        self.after_tab = edit == Edit::Tab;
        let has_wrapped = std::mem::take(&mut self.has_wrapped);
        let (size, at) = (canvas.size, canvas.cursor());
        let row = size.row(canvas.row());
        let lines = |count: i16| isize::from(count) * size.cols as isize;
        match edit {
            Edit::Char(_) | Edit::Tab | Edit::EndMargins => {}
            Edit::Newline if has_wrapped => {}
            Edit::Newline if canvas.mode == ScrollMode::Vertical => {
                canvas.step(Motion::Down);
                canvas.step(Motion::RowStart);
            }
            Edit::Newline => canvas.go_to(row.end % size.cells()),
            Edit::Return => {
                canvas.step(Motion::RowStart);
                self.has_wrapped = has_wrapped;
            }
            Edit::Back => canvas.go_to(at.saturating_sub(1)),
            Edit::Move { row, column } => {
                let row = size.row(row.target(canvas.row(), size.rows - 1));
                canvas.go_to(row.start + column.target(canvas.col, size.cols - 1));
            }
            Edit::ReverseNewline if row.start == 0 => canvas.slide(0..size.cells(), lines(1)),
            Edit::ReverseNewline => canvas.go_to(at - size.cols),
            Edit::SaveCursor => self.saved_cursor = at,
            Edit::RestoreCursor => canvas.go_to(self.saved_cursor.min(size.cells() - 1)),
            Edit::EraseToEnd => canvas.erase(at..row.end),
            Edit::EraseFromStart => canvas.erase(row.start..at + 1),
            Edit::EraseChars(count) => canvas.erase(at..row.end.min(at + usize::from(count))),
            Edit::EraseLine => canvas.erase(row),
            Edit::EraseBelow => canvas.erase(at..size.cells()),
            Edit::InsertChars(count) => canvas.slide(at..row.end, count.into()),
            Edit::InsertLines(count) => canvas.slide(row.start..size.cells(), lines(count)),
            Edit::Scroll(count) => canvas.slide(0..size.cells(), lines(count)),
            Edit::Margins { .. } => canvas.go_to(0),
            Edit::EraseAll | Edit::Clear => canvas.clear(),
        }
    }
}
