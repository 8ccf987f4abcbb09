//! Renders a layer as a frame: it lays a page out, substitutes the characters that the display
//! lacks, and fits the virtual display onto a narrower real one. For a numeric LED display it
//! extracts the amount instead.

use std::time::Duration;

use super::layer::{Content, Layer, Owner};
use crate::driver::controls::Settings;
use crate::protocol::charset::{Approximations, Repertoire};
use crate::protocol::emulation::Op;
use crate::protocol::legacy::VirtualDisplay;
use crate::protocol::screen::amount::{self, DecimalMark, Lamp};
use crate::protocol::screen::number::squeezed;
use crate::protocol::screen::{
    Align, Cell, Frame, Grapheme, Layout, Line, Size, Wrap, join_punctuation, spell_out_punctuation,
};
use crate::protocol::text::page_of;
use crate::protocol::time::{Moment, earliest};

/// A layer at one moment.
pub struct Rendering {
    /// The frame with every row lit.
    pub frame: Frame,
    /// The rows that a legacy program's blinking has put out, as a mask.
    pub dark_rows: u8,
    /// When it next changes by itself.
    pub next: Option<Moment>,
}

pub struct Renderer {
    pub repertoire: Repertoire,
    pub approximations: Approximations,
    has_punctuation: bool,
    joins_punctuation: bool,
    style: (Align, Wrap),
    /// The display has only digits, and shows the amount that it reads in the text.
    is_numeric: bool,
    lamp: Option<Lamp>,
    decimal_mark: DecimalMark,
    size: Size,
    brightness: u8,
    shows_cursor: bool,
}

impl Renderer {
    /// `approximations` is the count so far.
    pub fn new(settings: &Settings, approximations: Approximations) -> Self {
        let has_punctuation = settings.profile.has(Op::Punctuate(b'.'));
        Self {
            repertoire: settings.repertoire(),
            approximations,
            has_punctuation,
            is_numeric: settings.profile.is_numeric(),
            style: (settings.align, settings.wrap),
            joins_punctuation: has_punctuation && settings.punctuation,
            lamp: settings.lamp,
            decimal_mark: settings.decimal_mark,
            size: settings.model.size,
            brightness: settings.brightness.unwrap_or(Frame::FULL_BRIGHTNESS),
            shows_cursor: settings.cursor,
        }
    }

    /// A `step` of zero cuts the rows that are too wide.
    pub fn render(
        &mut self,
        layer: &mut Layer,
        display: &VirtualDisplay,
        step: Duration,
        now: Moment,
    ) -> Rendering {
        if self.is_numeric {
            let frame = amount_frame(layer, display, self.lamp, self.decimal_mark, now);
            return Rendering { frame, dark_rows: 0, next: None };
        }
        self.lay_out(layer, now);
        let brightness = self.brightness;
        let (mut frame, cursor, dark_rows, next) = match layer.content() {
            Content::Page(_) => {
                let layout = &layer.cache.layout;
                let (frame, next) = layout.frame(now, step);
                let cursor = self.shows_cursor.then(|| layout.end());
                let frame = Frame { cursor, brightness, ..frame };
                return Rendering { frame, dark_rows: 0, next };
            }
            Content::Typed(canvas, _) => {
                let frame = Frame { brightness, ..Frame::of(canvas.size, canvas.cells.clone()) };
                (frame, canvas.cursor(), 0, None)
            }
            Content::Display => {
                let (frame, next) = display.frame(now, brightness);
                let (dark_rows, blink) = display.dark_rows(now);
                (frame, display.canvas.cursor(), dark_rows, earliest([next, blink]))
            }
        };
        self.fit(&mut frame, &mut layer.cache.counted);
        frame.cursor = frame.cursor.or(self.shows_cursor.then_some(cursor));
        let frame = narrowed(frame, self.size);
        Rendering { frame, dark_rows, next }
    }

    /// When the end of each of the layer's rows will have been in view, if any row scrolls.
    pub fn scrolled_through_at(
        &mut self,
        layer: &mut Layer,
        step: Duration,
        now: Moment,
    ) -> Option<Moment> {
        self.lay_out(layer, now);
        layer.cache.layout.scrolled_through_at(step).filter(|_| !self.is_numeric)
    }

    /// What each row of a layer holds, as the lines of a page.
    pub fn lines(&mut self, layer: &mut Layer, display: &VirtualDisplay, now: Moment) -> Vec<Line> {
        self.lay_out(layer, now);
        let canvas = match layer.content() {
            Content::Page(_) => return layer.cache.layout.lines(),
            Content::Typed(canvas, _) => canvas,
            Content::Display => &display.canvas,
        };
        let cols = layer.cache.layout.size().cols;
        canvas
            .cells
            .chunks(canvas.size.cols)
            .map(|row| Line::from_cells(&squeezed(row, cols)))
            .collect()
    }

    /// Like [`Self::lines`], for a writer that appends to the layer or replaces one row. A numeric
    /// LED display could read a wrong amount from a line that was wrapped or cut, so for it such a
    /// line is left out or marked as cut.
    pub fn lines_to_keep(
        &mut self,
        layer: &mut Layer,
        display: &VirtualDisplay,
        now: Moment,
    ) -> Vec<Line> {
        if !self.is_numeric {
            return self.lines(layer, display, now);
        }
        self.lay_out(layer, now);
        let canvas = match layer.content() {
            Content::Page(_) => {
                let lines = layer.cache.layout.whole_lines();
                return lines.map(|line| line.cloned().unwrap_or_default()).collect();
            }
            Content::Typed(canvas, _) => canvas,
            Content::Display => &display.canvas,
        };
        let rows = amount::text_of_rows(&canvas.cells, canvas.size.cols);
        rows.iter().map(|row| page_of(row, 1).lines()[0].clone()).collect()
    }

    /// The cells of a layer that holds a page, with its wide rows cut. For a display of digits, the
    /// rows that have only a part of their line are blank, and marked as cut if that may hide an
    /// amount.
    pub fn cells(&mut self, layer: &mut Layer, now: Moment) -> Vec<Cell> {
        self.lay_out(layer, now);
        let layout = &layer.cache.layout;
        let mut frame = layout.frame(now, Duration::ZERO).0;
        for (row, line) in layout.whole_lines().enumerate() {
            let is_whole = |line: &Line| line.text().trim_end().chars().count() <= frame.size.cols;
            if self.is_numeric && !line.is_some_and(is_whole) {
                let has_digits = line.is_none_or(|line| line.text().contains(char::is_numeric));
                let blanks = std::iter::repeat_n(Cell::BLANK, frame.size.cols - 1);
                frame.set_row(row, blanks.chain(has_digits.then_some(Cell::of(amount::CUT))));
            }
        }
        frame.cells
    }

    pub fn shape(&mut self, text: &[Grapheme]) -> Vec<Cell> {
        if self.is_numeric {
            return unshaped(text);
        }
        let cells = self.repertoire.shape(text, &mut self.approximations);
        join_punctuation(cells, self.joins_punctuation)
    }

    fn lay_out(&mut self, layer: &mut Layer, now: Moment) {
        let Some((page, layout)) = layer.take_stale_layout() else { return };
        if self.is_numeric {
            layout.update(page, self.style, now, |text, _| unshaped(text));
            return;
        }
        let chars = page.lines().iter().flat_map(Line::graphemes).map(|grapheme| grapheme.base);
        let narrowed = self.repertoire.narrowed_to(chars, page.is_japanese());
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        layout.update(page, self.style, now, |text, is_new| {
            let log =
                if is_new { &mut self.approximations } else { &mut Approximations::default() };
            join_punctuation(repertoire.shape(text, log), self.joins_punctuation)
        });
    }

    /// Replaces each character that the display lacks with a substitute of the same width. A longer
    /// spelling would shift the columns that the writer has counted.
    fn fit(&mut self, frame: &mut Frame, counted: &mut Vec<Cell>) {
        let narrowed = self.repertoire.narrowed_to(frame.cells.iter().map(|cell| cell.ch), false);
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        let before = std::mem::replace(counted, frame.cells.clone());
        let rows = frame.cells.chunks_mut(frame.size.cols);
        for character in rows.flat_map(|row| row.chunk_by_mut(|_, next| next.is_continuation())) {
            let is_new = !before.contains(&character[0]);
            let log =
                if is_new { &mut self.approximations } else { &mut Approximations::default() };
            repertoire.fit_character(character, log);
        }
        if !self.has_punctuation {
            for row in 0..frame.size.rows {
                spell_out_punctuation(frame, row);
            }
        }
    }
}

/// What a display of digits shows for `layer`. The `lamp` control wins over a legacy program's
/// choice, and that over the amount's label.
fn amount_frame(
    layer: &Layer,
    display: &VirtualDisplay,
    mut lamp: Option<Lamp>,
    decimal_mark: DecimalMark,
    now: Moment,
) -> Frame {
    let mut lines: Vec<_> = match layer.content() {
        Content::Page(page) => page.lines().iter().map(amount::text_of_line).collect(),
        Content::Typed(canvas, _) => amount::text_of_rows(&canvas.cells, canvas.size.cols),
        Content::Display => {
            let lit = display.frame(now, Frame::FULL_BRIGHTNESS).0.annunciators;
            lamp = lamp.or(Some(Lamp::of_annunciators(lit)).filter(|&lamp| lamp != Lamp::None));
            amount::text_of_rows(&display.canvas.cells, display.canvas.size.cols)
        }
    };
    // A notice, a banner or the idle text is prose, whose numbers are seldom prices.
    if layer.owner == Owner::Driver {
        lines.retain(|line| amount::states_an_amount(line));
    }
    amount::frame(&lines, lamp, decimal_mark)
}

/// One cell for each character as it was written. A stand-in could change how an amount is read.
fn unshaped(text: &[Grapheme]) -> Vec<Cell> {
    text.iter().map(|grapheme| Cell::of(grapheme.base)).collect()
}

/// Fits a frame of the virtual display, which may have more columns, onto a display of `size`.
fn narrowed(wide: Frame, size: Size) -> Frame {
    if wide.size == size {
        return wide;
    }
    let place =
        |at: usize| at / wide.size.cols * size.cols + (at % wide.size.cols).min(size.cols - 1);
    let mut frame = Frame {
        cursor: wide.cursor.map(place),
        annunciators: wide.annunciators & ((1 << size.cols) - 1),
        brightness: wide.brightness,
        ..Frame::blank(size)
    };
    let chars = |row| Vec::from_iter(wide.row(row).iter().map(|cell| cell.ch));
    let digits = |cells: &[Cell]| cells.iter().filter(|cell| cell.ch.is_numeric()).count();
    // The length of the rest of a number whose start was cut from the row above.
    let mut orphan = 0;
    for row in 0..size.rows {
        let mut cells = wide.row(row).to_vec();
        cells[..orphan].fill(Cell::BLANK);
        let fitted = squeezed(&cells, size.cols);
        let is_cut = digits(&fitted) < digits(&cells) && row + 1 < size.rows;
        orphan =
            is_cut.then(|| amount::overrun(&chars(row), &chars(row + 1))).flatten().unwrap_or(0);
        frame.set_row(row, fitted);
    }
    frame
}

/// The frame for the operator's side, if that has one of its own. It has no glyphs and stands still.
pub fn operator_frame(settings: &Settings) -> Option<Frame> {
    if !settings.profile.has_sides || settings.operator_text.is_empty() {
        return None;
    }
    let (size, now) = (settings.model.size, Moment::ZERO);
    let plain = Repertoire::new(settings.tables(), settings.profile.mixes_pages, None)
        .with_double_byte(settings.double_byte());
    let mut layout = Layout::empty(size);
    layout.update(
        &page_of(&settings.operator_text, size.rows),
        (settings.align, settings.wrap),
        now,
        |text, _| plain.shape(text, &mut Approximations::default()),
    );
    Some(layout.frame(now, Duration::ZERO).0)
}
