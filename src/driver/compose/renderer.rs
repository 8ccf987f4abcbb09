//! From a layer to a frame whose cells the display can show.

use std::time::Duration;

use super::layer::{Content, Layer};
use crate::driver::controls::Settings;
use crate::protocol::charset::{Approximations, Repertoire};
use crate::protocol::emulation::Op;
use crate::protocol::legacy::{Canvas, VirtualDisplay};
use crate::protocol::screen::{
    Align, Cell, Frame, Grapheme, Layout, Line, Wrap, amount, join_punctuation,
    spell_out_punctuation,
};
use crate::protocol::text::page_of;
use crate::protocol::time::{Moment, earliest};

/// Nothing scrolls or blinks faster, whatever the controls say.
pub const MIN_STEP: Duration = Duration::from_millis(10);

/// A layer at one moment.
pub struct Rendering {
    /// With no row dark.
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
}

impl Renderer {
    /// `approximations` is the count so far.
    pub fn new(settings: &Settings, approximations: Approximations) -> Self {
        let has_punctuation = settings.profile.has(Op::Punctuate(b'.'));
        Self {
            repertoire: settings.repertoire(),
            approximations,
            has_punctuation,
            style: (settings.align, settings.wrap),
            joins_punctuation: has_punctuation && settings.punctuation,
        }
    }

    /// A `step` of zero cuts the rows that are too wide.
    pub fn render(
        &mut self,
        layer: &mut Layer,
        display: &VirtualDisplay,
        settings: &Settings,
        step: Duration,
        now: Moment,
    ) -> Rendering {
        if settings.profile.is_numeric() {
            let of_rows = |canvas: &Canvas| {
                let text = |row: &[Cell]| row.iter().flat_map(Cell::chars).collect();
                let rows: Vec<_> = canvas.cells.chunks(canvas.size.cols).map(text).collect();
                amount::frame_of_rows(&rows, settings.lamp)
            };
            let frame = match layer.content() {
                Content::Page(page) => {
                    let uncut: Vec<_> = page.lines().iter().map(Line::text).collect();
                    amount::frame(&uncut, settings.lamp)
                }
                Content::Typed(canvas, _) => of_rows(canvas),
                Content::Display => of_rows(&display.canvas),
            };
            return Rendering { frame, dark_rows: 0, next: None };
        }
        self.lay_out(layer, now);
        let brightness = settings.brightness.unwrap_or(Frame::FULL_BRIGHTNESS);
        let (mut frame, cursor, dark_rows, next) = match layer.content() {
            Content::Page(_) => {
                let layout = &layer.cache.layout;
                let (frame, next) = layout.frame(now, step);
                let cursor = settings.cursor.then(|| layout.end());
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
        frame.cursor = frame.cursor.or(settings.cursor.then_some(cursor));
        Rendering { frame, dark_rows, next }
    }

    /// What each row of a layer holds, as the lines of a page.
    pub fn lines(&mut self, layer: &mut Layer, display: &VirtualDisplay, now: Moment) -> Vec<Line> {
        self.lay_out(layer, now);
        let canvas = match layer.content() {
            Content::Page(_) => return layer.cache.layout.lines(),
            Content::Typed(canvas, _) => canvas,
            Content::Display => &display.canvas,
        };
        canvas.cells.chunks(canvas.size.cols).map(Line::from_cells).collect()
    }

    /// The cells of a layer that holds a page, with its wide rows cut.
    pub fn cells(&mut self, layer: &mut Layer, now: Moment) -> Vec<Cell> {
        self.lay_out(layer, now);
        layer.cache.layout.frame(now, Duration::ZERO).0.cells
    }

    pub fn shape(&mut self, text: &[Grapheme]) -> Vec<Cell> {
        let cells = self.repertoire.shape(text, &mut self.approximations);
        join_punctuation(cells, self.joins_punctuation)
    }

    fn lay_out(&mut self, layer: &mut Layer, now: Moment) {
        let Some((page, layout)) = layer.take_stale_layout() else { return };
        let chars = page.lines().iter().flat_map(Line::graphemes).map(|grapheme| grapheme.base);
        let narrowed = self.repertoire.narrowed_to(chars);
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        layout.update(page, self.style, now, |text, is_new| {
            let log =
                if is_new { &mut self.approximations } else { &mut Approximations::default() };
            join_punctuation(repertoire.shape(text, log), self.joins_punctuation)
        });
    }

    /// Makes each cell showable where it stands, as its writer has counted the columns.
    fn fit(&mut self, frame: &mut Frame, counted: &mut Vec<Cell>) {
        let narrowed = self.repertoire.narrowed_to(frame.cells.iter().map(|cell| cell.ch));
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        let before = std::mem::replace(counted, frame.cells.clone());
        for cell in &mut frame.cells {
            let is_new = !before.contains(cell);
            let log =
                if is_new { &mut self.approximations } else { &mut Approximations::default() };
            *cell = repertoire.fit(*cell, log);
        }
        if !self.has_punctuation {
            for row in 0..frame.size.rows {
                spell_out_punctuation(frame, row);
            }
        }
    }
}

/// The frame for the operator's side, if that has one of its own. It has no glyphs and stands still.
pub fn operator_frame(settings: &Settings) -> Option<Frame> {
    if !settings.profile.has_sides || settings.operator_text.is_empty() {
        return None;
    }
    let (size, now) = (settings.model.size, Moment::ZERO);
    let plain = Repertoire::new(settings.tables(), settings.profile.mixes_pages, None);
    let mut layout = Layout::empty(size);
    layout.update(
        &page_of(&settings.operator_text, size.rows),
        (settings.align, settings.wrap),
        now,
        |text, _| plain.shape(text, &mut Approximations::default()),
    );
    Some(layout.frame(now, Duration::ZERO).0)
}
